"""A law that is known by its table."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from ..._util.threads import lazy
from ...hints import Flags, Floats, Recipe
from ...kernels.lookup import CORE
from ...kernels.pieces import DEGREE, Pieces
from ..laws.base import Law
from ..laws.segments import Segments
from .chebyshev import evaluate
from .quantile_table import QuantileTable

_SEGMENT_PARTS = ("below", "above", "level", "exact")
_TABLE_PARTS = ("centre", "spread", "mean", "deviation", "error")
_SIGNATURE_Z = np.array([-2.1, -0.3, 0.9, 3.3])


def _signature(law: Law) -> bytes:
    x = evaluate(law.quantile, _SIGNATURE_Z)
    return b"".join(part.tobytes() for part in (x, law.cdf(x), law.sf(x)) if part is not None)


class Tabulated(Law):
    """The table is complete out to tail probability 1e-17, if the law's own quantiles were.

    Beyond that, and where it is inexact, the `original` law answers, unless its owner has changed it
    since. A saved model has none.
    """

    def __init__(self, table: QuantileTable, segments: Segments, original: Law | None = None) -> None:
        self.table, self.segments, self.support = table, segments, table.support
        self._original = original
        self._signature = b"" if original is None else _signature(original)

    @lazy
    def _loose(self) -> Flags:
        """The pieces short of the far tails that the fit left inexact, as with countless kinks."""
        upper, _, row, _, trusted = self.table.pieces
        return (row >= 0) & ~trusted & (upper > -CORE) & (upper <= CORE)

    @property
    def borrowed_mass(self) -> float:
        """The chance that a draw needs the original law to be exact."""
        masses = np.diff(ndtr(self.table.pieces.upper), prepend=0)
        return 0.0 if self._original is None else float(masses[self._loose].sum())

    def _within_runs(self, z: Floats, run: np.ndarray) -> Floats:
        """A run of whole numbers is short beside its distance, so a cubic through four runs' ends inverts it."""
        segments, half = self.segments, self.segments.half_widths
        near = np.clip(run - 2, 0, max(segments.level.size - 5, 0))[:, None] + np.arange(4)
        near = np.minimum(near, segments.level.size - 2)
        edges, top = segments.edges[near], segments.level[run] + half[run]
        rises, rise = segments.level[near] + half[near] - top[:, None], np.zeros(z.size)
        with np.errstate(all="ignore"):
            for k in range(4):
                others = np.delete(edges, k, axis=1)
                rise += rises[:, k] * np.prod((z[:, None] - others) / (edges[:, [k]] - others), axis=1)
        return top + np.clip(np.ceil(np.nan_to_num(rise)), -2 * half[run], 0)

    def quantile(self, z: Floats) -> Floats:
        pieces, segments = self.table.pieces, self.segments
        piece, segment = np.searchsorted(pieces.upper, z), np.searchsorted(segments.edges, z)
        known = pieces.trusted[piece] | (pieces.row[piece] >= 0)
        values = np.where(known, np.clip(self.table(z), *self.support), np.nan)
        in_run = ~segments.exact[segment] & (segment > 0) & (segment < segments.level.size - 1)
        if in_run.any():
            values[in_run] = self._within_runs(z[in_run], segment[in_run])
        wanted = np.isnan(values) | self._loose[piece]
        if wanted.any() and (original := self.unchanged_original()):
            values[wanted] = original.quantile(z[wanted])
        return values

    def unchanged_original(self) -> Law | None:
        return self._original if self._original and _signature(self._original) == self._signature else None

    def ppf(self, p: Floats) -> Floats:
        return self.quantile(ndtri(p))

    def isf(self, q: Floats) -> Floats:
        return self.quantile(-ndtri(q))

    def recipe(self) -> Recipe:
        return {
            "kind": "table",
            "pieces": self.table.pieces._asdict(),
            "segments": {part: getattr(self.segments, part) for part in (*_SEGMENT_PARTS, "run_halves")},
            "support": np.array(self.support),
            "summary": np.array([getattr(self.table, part) for part in _TABLE_PARTS]),
        }

    @classmethod
    def from_recipe(cls, recipe: Recipe) -> "Tabulated":
        low, high = recipe["support"].tolist()
        table = QuantileTable(_checked_pieces(recipe["pieces"]), (low, high), *recipe["summary"].tolist())
        parts = recipe["segments"]
        segments = Segments(
            **{part: parts[part] for part in _SEGMENT_PARTS}, run_halves=parts.get("run_halves")
        )
        return cls(table, segments if "run_halves" in parts else _with_adjoining_runs(segments))


def _with_adjoining_runs(segments: Segments) -> Segments:
    """Format 1 did not keep the widths of runs, but there each starts where the one before it ends."""
    half, level = np.zeros(segments.level.size), segments.level
    for run in np.flatnonzero(~segments.exact[1:-1]) + 1:
        half[run] = max(level[run] - level[run - 1] - half[run - 1] - 1, 0)
    return replace(segments, run_halves=half)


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
