"""The laws of SciPy's distribution objects, and of any other object with a `ppf`."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from ...hints import Recipe
from .arrays import as_doubles
from .atoms import Atoms, atoms_of
from .base import Law, LawReader, Placed, UnusableLaw
from .continuous import Continuous
from .functions import Functions, catalogue_name, classic_functions
from .histogram import Histogram
from .lattice import Lattice
from .numerics import unit_for
from .strays import MOST_VALUES

CLASSIC = (stats.rv_continuous, stats.rv_discrete)
ARRAY_PARAMETERS = "has array parameters; give one distribution for each variable"
_TABLE_OF_VALUES = type(stats.rv_discrete(values=([0], [1])))
_TYPICAL_CHANCES = np.array([0.05, 0.95])


class Parameters(NamedTuple):
    shapes: tuple[Any, ...]
    loc: float
    scale: float


def shape_names(family: Any) -> list[str]:
    return family.shapes.replace(",", " ").split() if family.shapes else []


def is_frozen(given: Any) -> bool:
    """Tell if this is one of SciPy's classic distributions with its parameters, such as `stats.gamma(2)`."""
    return isinstance(getattr(given, "dist", None), CLASSIC) and hasattr(given, "kwds")


def is_modern(given: Any) -> bool:
    """Tell if this is one of SciPy's newer distribution objects, such as `stats.Normal()`."""
    return callable(getattr(given, "iccdf", None)) and not isinstance(given, type)


def arguments_of(frozen: Any) -> dict[str, Any]:
    """Return what a frozen distribution was given, by name."""
    names = [*shape_names(frozen.dist), "loc", "scale"]
    return dict(zip(names, frozen.args, strict=False)) | frozen.kwds


def own_dimensions(family: Any, parameter: str) -> int:
    """Return the number of dimensions that this parameter has in a single distribution."""
    return 1 if family.name == "poisson_binom" and parameter == "p" else 0


def checked_parameters(family: Any, given: dict[str, Any]) -> Parameters:
    names = shape_names(family)
    if any(name not in given for name in names):
        raise UnusableLaw(f"needs its parameters: write {family.name}({', '.join(names)})")
    # Copies, since the caller's may change.
    arrays = {name: np.array(value) for name, value in given.items() if type(value) not in (int, float)}
    if any(value.ndim > own_dimensions(family, name) for name, value in arrays.items()):
        raise UnusableLaw(ARRAY_PARAMETERS)
    loc = float(given.get("loc", 0))
    scale = float(given.get("scale", 1))
    if not (math.isfinite(loc) and 0 < scale < math.inf):
        raise UnusableLaw(
            f"needs a finite loc and a positive finite scale, not loc={loc:g} and scale={scale:g}"
        )
    return Parameters(
        tuple(arrays[name].tolist() if name in arrays else given[name] for name in names), loc, scale
    )


def law_of_functions(functions: Functions) -> Placed:
    if not functions.support[0] <= functions.support[1]:
        raise UnusableLaw("has parameters outside their valid range")
    if functions.pmf is not None:
        return Placed(Lattice(functions, functions.pmf))
    if functions.recipe:  # the catalogue's standard forms are of a safe size
        return Placed(Continuous(functions))
    unit = unit_for(float(np.abs(functions.ppf(_TYPICAL_CHANCES)).max()))
    return Placed(Continuous(functions, unit), scale=unit)


def law_of_family(family: Any, shapes: tuple[Any, ...], name: str | None) -> Placed:
    """Return the law of a classic family in its standard form. `name` is its name in the catalogue."""
    if type(family) is stats.rv_histogram:
        # From what it computed: its arguments may have changed since, and it has its own rule for reading them.
        bins = np.asarray(family._hbins, dtype=float)
        unit = unit_for(np.abs(bins).max())
        return Placed(Histogram(np.diff(family._hcdf), bins / unit), scale=unit)
    if type(family)._ppf is _TABLE_OF_VALUES._ppf:
        return atoms_of(as_doubles(family.xk), np.asarray(family.pk))
    if name == "zipfian" and 1 <= family.support(*shapes)[1] <= MOST_VALUES:
        power, count = shapes
        ranks = np.arange(1.0, count + 1)  # SciPy sums all n terms again for each value
        return Placed(Atoms(ranks, ranks ** -float(power)))
    listed = getattr(stats, name) if name else family
    return law_of_functions(classic_functions(listed, shapes, name))


def read_catalogue_recipe(recipe: Recipe, read_law: LawReader) -> Law:
    """Make the law of a recipe that names one of SciPy's families."""
    family = getattr(stats, recipe["name"], None)
    if not isinstance(family, CLASSIC):
        raise ValueError(f"this SciPy has no distribution {recipe['name']!r}")
    given = dict(zip(shape_names(family), recipe["shapes"], strict=True))
    return law_of_family(family, checked_parameters(family, given).shapes, catalogue_name(family)).law
