"""What pickles name. This module, and every name in it, must stay where it is.

Release 1.0.0 pickled its objects under the paths of their modules. Most of those have moved since, so an
import of such a path gets a stand-in that knows the new places.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from operator import attrgetter
from types import ModuleType
from typing import Any

_PACKAGE = "norta_bench"

# From "module:name" in release 1.0.0 to the same today. A public name needs no module.
_MOVED = {
    "benchmarking:Benchmark": "bench.benchmark:Benchmark",
    "benchmarking:benchmark": "benchmark",
    "columns.types:Levels": "marginals.columns:Levels",
    "columns.types:Numbers": "marginals.columns:Numbers",
    "distribution.marginal:Distribution": "marginals.public.distribution:Distribution",
    "distribution.marginal:_ByName": "marginals.public.distribution:_ByName",
    "fitting:fit": "fit",
    "harness.records:Records": "bench.harness.records:Records",
    "imitating:fit_data": "fit_data",
    "loading:load": "load",
    "marginals.laws.categories:Categories": "Categories",
    "marginals.laws.truncated:Truncated": "Truncated",
    "marginals.laws.truncated:TruncatedLaw": "marginals.laws.truncation:TruncatedLaw",
    "marginals.laws.truncated:_Range": "marginals.laws.truncation:Range",
    "marginals.laws.zero_inflated:InflatedLaw": "marginals.laws.inflated:InflatedLaw",
    "marginals.laws.zero_inflated:ZeroInflated": "ZeroInflated",
    "marginals.polynomial:PolynomialMarginal": "PolynomialMarginal",
    "marginals.stated:from_moments": "from_moments",
    "marginals.stated:from_quantiles": "from_quantiles",
    "marginals.stated:pert": "pert",
    "marginals.stated:triangular": "triangular",
    "marginals.tables.shape:Shape": "marginals.tabulation.shape:Shape",
    "marginals.tables.table:Table": "marginals.tabulation.quantile_table:QuantileTable",
    "marginals.tables.tabulated:Tabulated": "marginals.tabulation.tabulated:Tabulated",
    "methods.polynomial:Polynomial": "methods.polynomial_transform:Polynomial",
    "model:Model": "Model",
    "model:_from_content": "models.vectors:_from_content",
    "rearranging.tables:Rearranged": "rearranging.rearrange:Rearranged",
    "rearranging.tables:rearrange": "rearrange",
    "report.results:Results": "bench.report.results:Results",
    "report.table_one:short_table": "bench.report.table_one:short_table",
    "series.fitting:fit_series": "fit_series",
    "series.model:SeriesModel": "SeriesModel",
    "series.model:series_from_content": "models.series:series_from_content",
}


def _find(place: str) -> Any:
    module, _, name = place.rpartition(":")
    return attrgetter(name)(import_module(f"{_PACKAGE}.{module}" if module else _PACKAGE))


class _OldModules:
    """A finder and loader of modules. Python asks it last, so it serves only the paths that no longer exist."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        package, _, module = name.partition(".")
        if package == _PACKAGE and any(old.startswith((f"{module}:", f"{module}.")) for old in _MOVED):
            return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        """Leave that to Python."""

    def exec_module(self, module: ModuleType) -> None:
        old_path = module.__name__.removeprefix(f"{_PACKAGE}.")

        def moved_name(name: str) -> Any:
            if f"{old_path}:{name}" not in _MOVED:
                raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
            return _find(_MOVED[f"{old_path}:{name}"])

        vars(module)["__getattr__"] = moved_name


def keep_old_paths() -> None:
    sys.meta_path.append(_OldModules())
