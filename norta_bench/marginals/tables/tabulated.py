"""A law that is known by its table alone."""

import numpy as np
from scipy.special import ndtri

from ...kernels.jit import Floats
from ..laws.base import Law, Recipe
from ..laws.segments import Segments
from .table import Table

SEGMENT_PARTS = ("below", "above", "level", "exact")
TABLE_PARTS = ("centre", "spread", "mean", "deviation", "error")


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
        return table_recipe(self.table, self.segments)


def table_recipe(table: Table, segments: Segments) -> Recipe:
    return {
        "kind": "table",
        "pieces": table.pieces._asdict(),
        "segments": {part: getattr(segments, part) for part in SEGMENT_PARTS},
        "support": np.array(table.support),
        "summary": np.array([getattr(table, part) for part in TABLE_PARTS]),
    }
