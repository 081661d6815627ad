"""What pickles name. This module, and `rebuild` in it, must stay where they are.

A public object is pickled as its public name and a recipe, so the code behind it is free to move.

Release 1.0.0 pickled objects under the paths of their modules. Most of those have moved since, so an import
of such a path gets a stand-in that knows the new places.
"""

import dataclasses
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from importlib.machinery import ModuleSpec
from operator import attrgetter
from types import ModuleType
from typing import Any, ClassVar, Self, SupportsIndex, cast

_PACKAGE = "norta_bench"

# From "module:name" in release 1.0.0 to the same today. A public name needs no module.
_MOVED = {
    "benchmarking:Benchmark": "Benchmark",
    "benchmarking:benchmark": "benchmark",
    "columns.types:Levels": "marginals.columns:Levels",
    "columns.types:Numbers": "marginals.columns:Numbers",
    "correlation.queries:achieved_correlation": "achieved_correlation",
    "correlation.queries:correlation_bounds": "correlation_bounds",
    "distribution.marginal:Distribution": "Distribution",
    "distribution.marginal:_ByName": "Distribution._ByName",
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
    "model:_from_content": "Model._from_recipe",
    "rearranging.tables:Rearranged": "Rearranged",
    "rearranging.tables:rearrange": "rearrange",
    "report.results:Results": "bench.report.results:Results",
    "report.table_one:short_table": "bench.report.table_one:short_table",
    "series.fitting:fit_series": "fit_series",
    "series.model:SeriesModel": "SeriesModel",
    "series.model:series_from_content": "SeriesModel._from_recipe",
}


def _find(place: str) -> Any:
    module, _, name = place.rpartition(":")
    return attrgetter(name)(import_module(f"{_PACKAGE}.{module}" if module else _PACKAGE))


def rebuild(public_name: str, recipe: dict[str, Any]) -> Any:
    return _find(public_name)._from_recipe(recipe)


class PickledByRecipe:
    """The base of every public class. By default the recipe is the fields of a dataclass."""

    _public_module: ClassVar[str] = ""  # within the package

    def _recipe(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(cast(Any, self))}

    @classmethod
    def _from_recipe(cls, recipe: dict[str, Any]) -> Self:
        return cls(**recipe)

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        public_name = f"{self._public_module}:{type(self).__qualname__}".removeprefix(":")
        with suppress(AttributeError):
            if _find(public_name) is type(self):
                return rebuild, (public_name, self._recipe())
        return super().__reduce_ex__(protocol)  # a user's subclass, or a class that is not public


def first_module(module: str, name: str) -> str:
    """Return the module that one of our public functions had in release 1.0.0. Any other keeps its own."""
    if module.startswith(f"{_PACKAGE}."):
        for old, new in _MOVED.items():
            if new == name:
                return f"{_PACKAGE}.{old.partition(':')[0]}"
    return module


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
