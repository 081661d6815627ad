"""A law that is known by its table."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np
from scipy.special import ndtr, ndtri

from ..._util.threads import lazy
from ...hints import Flags, Floats, Ints, Recipe
from ...kernels.lookup import CORE
from ...kernels.pieces import DEGREE, Pieces
from ..laws.base import Law, LawReader, UnusableLaw
from ..laws.continuous import NO_DENSITY_SO_FAR_OUT
from ..laws.numerics import evaluate, log_normal_density
from ..laws.segments import Segments
from .quantile_table import QuantileTable
from .valleys import Valley, fill_log_densities, find_valleys

_SEGMENT_PARTS = ("below", "above", "level", "exact")
_TABLE_PARTS = ("centre", "spread", "mean", "deviation", "error")
_SIGNATURE_Z = np.array([-2.1, -0.3, 0.9, 3.3])
_RUNS_IN_A_CUBIC = 4
_GAP = 1e-6  # relative; a value that the table misses by more lies in a gap of the support


def _signature(law: Law) -> bytes:
    """Return a few of a law's answers, which show if its owner changes it."""
    x = evaluate(law.quantile, _SIGNATURE_Z)
    return b"".join(part.tobytes() for part in (x, law.cdf(x), law.sf(x)) if part is not None)


class Tabulated(Law):
    """The table is complete out to tail probability 1e-17, if the law's own quantiles were.

    Beyond that, and where it is inexact, the `original` law answers, unless its owner has changed it
    since. A saved model has none.
    """

    kind = "table"
    _valleys: Sequence[Valley] = ()  # a pickle of release 1.0.0 has none

    def __init__(self, table: QuantileTable, segments: Segments, original: Law | None = None) -> None:
        self.table = table
        self.segments = segments
        self.support = table.support
        self._original = original
        self._signature = b"" if original is None else _signature(original)
        if original is not None:
            self._valleys = find_valleys(table, original)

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

    def _within_runs(self, z: Floats, run: Ints) -> Floats:
        """Find whole numbers within runs. A run is short beside its distance, so a cubic through four ends serves."""
        segments = self.segments
        half = segments.half_widths
        count = segments.level.size
        first_near = np.clip(run - 2, 0, max(count - 1 - _RUNS_IN_A_CUBIC, 0))
        near = np.minimum(first_near[:, None] + np.arange(_RUNS_IN_A_CUBIC), count - 2)
        edges = segments.edges[near]
        top = segments.level[run] + half[run]
        rises = segments.level[near] + half[near] - top[:, None]
        rise = np.zeros(z.size)
        with np.errstate(all="ignore"):
            for k in range(_RUNS_IN_A_CUBIC):  # Lagrange's formula
                others = np.delete(edges, k, axis=1)
                rise += rises[:, k] * np.prod((z[:, None] - others) / (edges[:, [k]] - others), axis=1)
        return top + np.clip(np.ceil(np.nan_to_num(rise)), -2 * half[run], 0)

    def quantile(self, z: Floats, beyond_table: bool = True) -> Floats:
        pieces = self.table.pieces
        piece = np.searchsorted(pieces.upper, z)
        known = pieces.trusted[piece] | (pieces.row[piece] >= 0)
        values = np.where(known, np.clip(self.table(z), *self.support), np.nan)
        segment = np.searchsorted(self.segments.edges, z)
        in_run = ~self.segments.exact[segment] & (segment > 0) & (segment < self.segments.level.size - 1)
        if in_run.any():
            values[in_run] = self._within_runs(z[in_run], segment[in_run])
        wanted = (np.isnan(values) & beyond_table) | self._loose[piece]
        if wanted.any() and (original := self._unchanged_original()):
            values[wanted] = original.quantile(z[wanted])
        return values

    def _unchanged_original(self) -> Law | None:
        if self._original is None or _signature(self._original) != self._signature:
            return None
        return self._original

    def most_exact(self) -> Law:
        return self._unchanged_original() or self

    def log_mass(self, x: Floats) -> Floats:
        original = self._unchanged_original()
        return super().log_mass(x) if original is None else original.log_mass(x)

    def _law_of_far_tails(self) -> Law | None:
        original = self._unchanged_original()
        return original if original and original.knows_far_tails else None

    def _normal_inside(self, x: Floats, strict: bool) -> Floats:
        # Far out, the original's own quantiles can take a second each, and its normals need none of them.
        knows_far_tails = self._original is not None and self._original.knows_far_tails
        z = self._normal_by_bisection(x, strict, partial(self.quantile, beyond_table=not knows_far_tails))
        starts_with_stretch = np.isnan(self.segments.level[0])
        at_start = (x == self.support[0]) & starts_with_stretch
        z[at_start] = -np.inf
        beyond = np.isinf(z) & ~at_start
        if beyond.any() and (original := self._law_of_far_tails()):
            z[beyond] = original.normal_of(x[beyond], strict)
        return z

    def _log_density_inside(self, x: Floats, z: Floats | None) -> Floats:
        """Use that f(g(z)) g'(z) is the normal density."""
        if z is None:
            z = self.normal_of(x)
        curved, slope = self.table.slopes(z)
        miss = np.abs(self.table(z[curved]) - x[curved])
        in_gap = miss > _GAP * np.maximum(self.table.spread, np.abs(x[curved]))
        logs = np.full(x.size, -np.inf)
        logs[curved] = np.where(in_gap | (slope <= 0), -np.inf, log_normal_density(z[curved]) - np.log(slope))
        tail_is_continuous = np.isnan(self.segments.level[np.where(z < 0, 0, -1)])
        beyond = ~curved & tail_is_continuous & (np.abs(z) > CORE)
        if beyond.any():
            original = self._law_of_far_tails()
            if original is None:
                raise UnusableLaw(NO_DENSITY_SO_FAR_OUT)
            logs[beyond] = original.log_density(x[beyond], z[beyond])
        fill_log_densities(self._valleys, x, logs)
        return logs

    def ppf(self, p: Floats) -> Floats:
        return self.quantile(ndtri(p))

    def isf(self, q: Floats) -> Floats:
        return self.quantile(-ndtri(q))

    def recipe(self) -> Recipe:
        return {
            "kind": self.kind,
            "pieces": self.table.pieces._asdict(),
            "segments": {part: getattr(self.segments, part) for part in (*_SEGMENT_PARTS, "run_halves")},
            "support": np.array(self.support),
            "valleys": [np.array(valley) for valley in self._valleys],
            "summary": np.array([getattr(self.table, part) for part in _TABLE_PARTS]),
        }

    @classmethod
    def from_recipe(cls, recipe: Recipe, read_law: LawReader) -> Self:
        low, high = recipe["support"].tolist()
        table = QuantileTable(_checked_pieces(recipe["pieces"]), (low, high), *recipe["summary"].tolist())
        parts = recipe["segments"]
        segments = Segments(
            **{part: parts[part] for part in _SEGMENT_PARTS}, run_halves=parts.get("run_halves")
        )
        if "run_halves" not in parts:
            segments = _with_adjoining_runs(segments)
        law = cls(table, segments)
        law._valleys = [Valley(*stored) for stored in recipe.get("valleys", ())]
        return law


def _with_adjoining_runs(segments: Segments) -> Segments:
    """Infer the widths of runs. Format 1 did not keep them, but there each run starts where the last one ends."""
    level = segments.level
    half = np.zeros(level.size)
    for run in np.flatnonzero(~segments.exact[1:-1]) + 1:
        half[run] = max(level[run] - level[run - 1] - half[run - 1] - 1, 0)
    return replace(segments, run_halves=half)


def _checked_pieces(parts: Recipe) -> Pieces:
    """Rebuild stored pieces. Kernels check no index, so a damaged table must not reach them."""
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
