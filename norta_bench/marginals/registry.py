"""Every kind of law that is saved under its own name, or knows another library's objects. An import adds one."""

# ruff: noqa: F401

from .._util.registry import subclasses_in
from ..hints import Recipe
from .laws.atoms import Atoms
from .laws.base import Law
from .laws.families import read_catalogue_recipe
from .laws.histogram import Histogram
from .laws.inflated import InflatedLaw
from .laws.kernel_density import KernelDensity
from .laws.polynomial import PolynomialLaw
from .laws.truncation import TruncatedLaw
from .tabulation.tabulated import Tabulated

LAWS: list[type[Law]] = subclasses_in(globals(), Law)


def law_from_recipe(recipe: Recipe) -> Law:
    readers = {"scipy": read_catalogue_recipe} | {law.kind: law.from_recipe for law in LAWS}
    if recipe["kind"] not in readers:
        raise ValueError(f"unknown kind of marginal {recipe['kind']!r}")
    return readers[recipe["kind"]](recipe, law_from_recipe)
