"""Laws as plain data, for saved models."""

import numpy as np
from scipy import stats
from scipy.special import ndtri

from ..kernels.jit import Floats
from ..kernels.pieces import DEGREE, Pieces
from .adapt import as_marginal
from .atoms import Atoms
from .law import Law, Marginal, Recipe
from .polynomial import PolynomialMarginal
from .table import Segments, Table
from .tabulate import SHOULDER, tabulate
from .zero_inflated import InflatedLaw

_SEGMENT_PARTS = ("below", "above", "level", "exact")
_TABLE_PARTS = ("centre", "spread", "mean", "deviation", "error")


class Tabulated(Law):
    """A law known only by its stored table, which is complete out to tail probability 1e-17."""

    def __init__(self, table: Table, segments: Segments) -> None:
        self.table, self.segments, self.support = table, segments, table.support

    def quantile(self, z: Floats) -> Floats:
        pieces = self.table.pieces
        piece = np.searchsorted(pieces.upper, z)
        known = pieces.trusted[piece] | (pieces.row[piece] >= 0)
        return np.where(known, np.clip(self.table(z), *self.support), np.nan)

    def ppf(self, p: Floats) -> Floats:
        return self.quantile(ndtri(p))

    def isf(self, q: Floats) -> Floats:
        return self.quantile(-ndtri(q))

    def recipe(self) -> Recipe:
        return _table_recipe(self.table, self.segments)


def _table_recipe(table: Table, segments: Segments) -> Recipe:
    return {
        "kind": "table",
        "pieces": table.pieces._asdict(),
        "segments": {part: getattr(segments, part) for part in _SEGMENT_PARTS},
        "support": np.array(table.support),
        "summary": np.array([getattr(table, part) for part in _TABLE_PARTS]),
    }


def to_recipe(law: Law) -> Recipe:
    recipe = law.recipe()
    if recipe is not None:
        return recipe
    # No exact route survives the save, so the tails must be fit to sample from too.
    deep = tabulate(law.quantile, law.segments, law.support, core=SHOULDER)
    table = Table(deep.pieces, *(getattr(law.table, part) for part in ("support", *_TABLE_PARTS)))
    return _table_recipe(table, law.segments)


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
    label = "a stored marginal"
    match recipe["kind"]:
        case "scipy":
            family = getattr(stats, recipe["name"], None)
            if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
                raise ValueError(f"this SciPy has no distribution {recipe['name']!r}")
            return as_marginal(family(*recipe["shapes"]), label).law
        case "histogram":
            histogram = stats.rv_histogram((recipe["heights"], recipe["bins"]), density=recipe["density"])
            return as_marginal(histogram, label).law
        case "polynomial":
            return as_marginal(PolynomialMarginal(recipe["coefficients"]), label).law
        case "atoms":
            return Atoms(recipe["values"], recipe["weights"])
        case "zero-inflated":
            base = Marginal(label, from_recipe(recipe["base"]), recipe["loc"], recipe["scale"])
            return InflatedLaw(base, recipe["p"])
        case "table":
            low, high = recipe["support"].tolist()
            table = Table(_checked_pieces(recipe["pieces"]), (low, high), *recipe["summary"].tolist())
            return Tabulated(table, Segments(*(recipe["segments"][part] for part in _SEGMENT_PARTS)))
    raise ValueError(f"unknown kind of marginal {recipe['kind']!r}")
