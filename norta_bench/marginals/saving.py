"""Laws as plain data, for saved models."""

import numpy as np
from scipy import stats

from ..kernels.pieces import DEGREE, Pieces
from .laws.atoms import Atoms
from .laws.base import Law, Placed, Recipe
from .laws.from_object import LawFinder
from .laws.polynomial import PolynomialLaw
from .laws.segments import Segments
from .laws.zero_inflated import InflatedLaw
from .tables.chebyshev import SHOULDER, tabulate
from .tables.shape import Shape
from .tables.table import Table
from .tables.tabulated import SEGMENT_PARTS, TABLE_PARTS, Tabulated, table_recipe


def to_recipe(shape: Shape) -> Recipe:
    law = shape.law
    recipe = law.recipe()
    if recipe is not None:
        return recipe
    # No exact route survives the save, so the tails must be fit to sample from too.
    deep = tabulate(law.quantile, law.segments, law.support, core=SHOULDER)
    table = Table(deep.pieces, *(getattr(shape.table, part) for part in ("support", *TABLE_PARTS)))
    return table_recipe(table, law.segments)


def _checked_pieces(parts: Recipe) -> Pieces:
    """Kernels check no index, so a damaged table must not reach them."""
    types = {"row": np.int64, "trusted": bool}
    pieces = Pieces(
        **{part: np.array(parts[part], dtype=types.get(part, float), order="C") for part in Pieces._fields}
    )
    upper, level, row, coefficients, trusted = pieces
    if not (
        upper.ndim == 1
        and upper.shape == level.shape == row.shape == trusted.shape
        and coefficients.shape[1:] == (DEGREE + 1,)
        and upper[-1] == np.inf
        and np.all(np.diff(upper) > 0)
        and max(row[0], row[-1]) < 0
        and row.max() < len(coefficients)
    ):
        raise ValueError("a marginal's table is inconsistent")
    return pieces


def from_recipe(recipe: Recipe) -> Law:
    match recipe["kind"]:
        case "scipy":
            family = getattr(stats, recipe["name"], None)
            if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
                raise ValueError(f"this SciPy has no distribution {recipe['name']!r}")
            return LawFinder()(family(*recipe["shapes"])).law
        case "histogram":
            histogram = stats.rv_histogram((recipe["heights"], recipe["bins"]), density=recipe["density"])
            return LawFinder()(histogram).law
        case "polynomial":
            return PolynomialLaw(recipe["coefficients"])
        case "atoms":
            return Atoms(recipe["values"], recipe["weights"])
        case "zero-inflated":
            base = Placed(from_recipe(recipe["base"]), recipe["loc"], recipe["scale"])
            return InflatedLaw(base, recipe["p"])
        case "table":
            low, high = recipe["support"].tolist()
            table = Table(_checked_pieces(recipe["pieces"]), (low, high), *recipe["summary"].tolist())
            return Tabulated(table, Segments(*(recipe["segments"][part] for part in SEGMENT_PARTS)))
    raise ValueError(f"unknown kind of marginal {recipe['kind']!r}")
