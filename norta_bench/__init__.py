"""Correlated random vectors and time series by NORTA: any marginals, exact correlations.

Names load on first use, so that the command line starts without SciPy or numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._pickles import keep_old_paths
from ._version import __version__ as __version__
from .errors import InfeasibleCorrelation as InfeasibleCorrelation
from .errors import NortaWarning as NortaWarning

if TYPE_CHECKING:
    from . import methods as methods
    from .bench.benchmark import Benchmark as Benchmark
    from .bench.benchmark import benchmark as benchmark
    from .copulas.gaussian.copula import GaussianCopula as GaussianCopula
    from .copulas.student.copula import TCopula as TCopula
    from .correlation.nearest import NearestCorrelation as NearestCorrelation
    from .correlation.nearest import nearest_correlation as nearest_correlation
    from .marginals.public.categories import Categories as Categories
    from .marginals.public.changed import Truncated as Truncated
    from .marginals.public.changed import ZeroInflated as ZeroInflated
    from .marginals.public.distribution import Distribution as Distribution
    from .marginals.public.polynomial_marginal import PolynomialMarginal as PolynomialMarginal
    from .marginals.public.seasonal import Seasonal as Seasonal
    from .marginals.public.stated import from_moments as from_moments
    from .marginals.public.stated import from_quantiles as from_quantiles
    from .marginals.public.three_points import pert as pert
    from .marginals.public.three_points import triangular as triangular
    from .methods.estimator import QmcEstimator as QmcEstimator
    from .models.fitting import fit as fit
    from .models.fitting_series import fit_series as fit_series
    from .models.imitating import fit_data as fit_data
    from .models.loading import load as load
    from .models.queries import achieved_correlation as achieved_correlation
    from .models.queries import correlation_bounds as correlation_bounds
    from .models.series import SeriesModel as SeriesModel
    from .models.vectors import Model as Model
    from .rearranging.rearrange import Rearranged as Rearranged
    from .rearranging.rearrange import rearrange as rearrange
    from .sampling.expectation import Expectation as Expectation


_HOMES = {
    "Benchmark": "bench.benchmark",
    "Categories": "marginals.public.categories",
    "Distribution": "marginals.public.distribution",
    "Expectation": "sampling.expectation",
    "GaussianCopula": "copulas.gaussian.copula",
    "Model": "models.vectors",
    "NearestCorrelation": "correlation.nearest",
    "PolynomialMarginal": "marginals.public.polynomial_marginal",
    "QmcEstimator": "methods.estimator",
    "Rearranged": "rearranging.rearrange",
    "Seasonal": "marginals.public.seasonal",
    "SeriesModel": "models.series",
    "TCopula": "copulas.student.copula",
    "Truncated": "marginals.public.changed",
    "ZeroInflated": "marginals.public.changed",
    "achieved_correlation": "models.queries",
    "benchmark": "bench.benchmark",
    "correlation_bounds": "models.queries",
    "fit": "models.fitting",
    "fit_data": "models.imitating",
    "fit_series": "models.fitting_series",
    "from_moments": "marginals.public.stated",
    "from_quantiles": "marginals.public.stated",
    "load": "models.loading",
    "nearest_correlation": "correlation.nearest",
    "pert": "marginals.public.three_points",
    "rearrange": "rearranging.rearrange",
    "triangular": "marginals.public.three_points",
}
if not TYPE_CHECKING:  # a type checker cannot read this list, and takes the imports above
    __all__ = sorted([*_HOMES, "InfeasibleCorrelation", "NortaWarning", "methods"])


def __getattr__(name: str) -> Any:
    if name == "methods":
        return import_module(".methods", __name__)
    if name in _HOMES:
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*globals()["__all__"], "__version__"]


keep_old_paths()
