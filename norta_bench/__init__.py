"""Correlated random vectors and time series by NORTA: any marginals, exact correlations.

Names load on first use, so that the command line starts without SciPy or numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._pickles import keep_old_paths
from .errors import InfeasibleCorrelation, NortaWarning

if TYPE_CHECKING:
    from . import methods
    from .bench.benchmark import benchmark
    from .correlation.nearest import nearest_correlation
    from .correlation.queries import achieved_correlation, correlation_bounds
    from .marginals.polynomial_fits import PolynomialMarginal
    from .marginals.public.categories import Categories
    from .marginals.public.changed import Truncated, ZeroInflated
    from .marginals.public.stated import from_moments, from_quantiles, pert, triangular
    from .methods.estimator import QmcEstimator
    from .models.fitting import fit
    from .models.fitting_series import fit_series
    from .models.imitating import fit_data
    from .models.loading import load
    from .models.series import SeriesModel
    from .models.vectors import Model
    from .rearranging.rearrange import rearrange

__version__ = "1.0.0"
__all__ = [
    "Categories",
    "InfeasibleCorrelation",
    "Model",
    "NortaWarning",
    "PolynomialMarginal",
    "QmcEstimator",
    "SeriesModel",
    "Truncated",
    "ZeroInflated",
    "achieved_correlation",
    "benchmark",
    "correlation_bounds",
    "fit",
    "fit_data",
    "fit_series",
    "from_moments",
    "from_quantiles",
    "load",
    "methods",
    "nearest_correlation",
    "pert",
    "rearrange",
    "triangular",
]

_HOMES = {
    "Categories": "marginals.public.categories",
    "Model": "models.vectors",
    "PolynomialMarginal": "marginals.polynomial_fits",
    "QmcEstimator": "methods.estimator",
    "SeriesModel": "models.series",
    "Truncated": "marginals.public.changed",
    "ZeroInflated": "marginals.public.changed",
    "achieved_correlation": "correlation.queries",
    "benchmark": "bench.benchmark",
    "correlation_bounds": "correlation.queries",
    "fit": "models.fitting",
    "fit_data": "models.imitating",
    "fit_series": "models.fitting_series",
    "from_moments": "marginals.public.stated",
    "from_quantiles": "marginals.public.stated",
    "load": "models.loading",
    "nearest_correlation": "correlation.nearest",
    "pert": "marginals.public.stated",
    "rearrange": "rearranging.rearrange",
    "triangular": "marginals.public.stated",
}


def __getattr__(name: str) -> Any:
    if name == "methods":
        return import_module(".methods", __name__)
    if name in _HOMES:
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


keep_old_paths()
