"""Adaptive Chebyshev tables of g(z), with a checked error.

A table starts between the shoulders, and grows outward until the variance left in the tails is negligible.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ...hints import Floats
from ...kernels.lookup import CORE
from ...kernels.pieces import DEGREE, Pieces, mean_and_variance
from ..laws.base import UnusableLaw
from ..laws.numerics import FARTHEST_Z, Curve
from ..laws.segments import Segments
from .batch import TINY, Batch, Scales, Tolerance, join
from .quantile_table import NO_VARIANCE_FROM, ZONES, QuantileTable, flat_rows
from .refining import Fitter

SHOULDER = 8.5  # Phi(-8.5) is 1e-17
NEGLIGIBLE_VARIANCE = 1e-13  # as a share of the whole

_FIRST_CUTS = np.array([-SHOULDER, -CORE, -4, -3, -1.5, 0, 1.5, 3, 4, CORE, SHOULDER])
_TRUSTED = Tolerance(of_spread=5e-10, of_slope=1e-6)  # a rougher piece is left to the law's own quantiles
_GROWTH = 6  # in z, at each step into a tail
_LEAST_VALID_Z = 2  # a curve that fails nearer to the middle is of no use
_BULK = 0.48  # the probability on each side of the median that the spread is taken from


class _Tail(NamedTuple):
    """What lies beyond one end of a table."""

    edge: float  # the |z| of that end
    variance: float
    unmodelled: float  # what is left of that variance once the table's end value stands in for the tail


class _Builder:
    def __init__(self, fitter: Fitter) -> None:
        self.fitter = fitter
        self.segments = fitter.segments
        self.is_atom = ~np.isnan(self.segments.level)
        edges = self.segments.edges
        cuts = _FIRST_CUTS if edges.size == 1 else np.union1d(_FIRST_CUTS, edges[np.abs(edges) < SHOULDER])
        curved = ~self.is_atom[np.searchsorted(edges, cuts[1:])]
        if not curved.any():
            raise UnusableLaw("is continuous only on events rarer than 1e-17")
        first = fitter.fit(cuts[:-1][curved], cuts[1:][curved])
        self.scales = self._rough_scales(first)
        self.batch = fitter.refine(first, self.scales)
        self._drop_invalid_tails()

    def _rough_scales(self, batch: Batch) -> Scales:
        values = np.append(batch.values, self.segments.level[self.is_atom])
        weights = np.append(batch.weights * batch.valid[:, None], self.segments.masses[self.is_atom])
        order = np.argsort(values)
        values = values[order]
        weights = weights[order]
        rank = np.cumsum(weights)
        centre = values[np.searchsorted(rank, 0.5 * rank[-1])]
        distance = np.abs(values - centre)
        spread = (weights * (np.abs(rank - 0.5) < _BULK)) @ distance
        return Scales(float(centre), float(spread), max(math.sqrt(weights @ distance**2), TINY))

    def _drop_invalid_tails(self) -> None:
        """Keep what lies between the innermost pieces that could not be evaluated."""
        batch = self.batch
        invalid = ~batch.valid
        if not invalid.any():
            return
        left = batch.high[invalid & (batch.high <= 0)].max(initial=-np.inf)
        right = batch.low[invalid & (batch.high > 0)].min(initial=np.inf)
        keep = (batch.low >= left) & (batch.high <= right)
        if min(-left, right) < _LEAST_VALID_Z or not keep.any():
            p = ndtr(left if -left < right else right)
            raise UnusableLaw(f"has a quantile function that fails, falls or overflows near p = {p:.3g}")
        self.batch = batch.take(keep)

    def _tail(self, side: int) -> _Tail:
        """Estimate the variance beyond one end, from the rate at which its integrand decays there."""
        batch = self.batch
        centre = self.scales.centre
        end = -1 if side > 0 else 0
        outer_edges = batch.high if side > 0 else batch.low
        inner_edges = batch.low if side > 0 else batch.high
        edge = outer_edges[end]
        just_beyond = edge + side * 1e-13 * (1 + abs(edge))
        outer = abs(batch.values[end, end] - centre)
        if outer == 0 or self.is_atom[np.searchsorted(self.segments.edges, just_beyond)]:
            return _Tail(side * edge, 0.0, 0.0)
        # Go back a whole unit of z, so that noise in the last piece cannot pass for growth.
        back = int(np.argmin(np.abs(inner_edges - (edge - side))))
        inner_edge = inner_edges[back]
        inner = abs(batch.values[back, -1 - end] - centre)
        at_most = (self.fitter.support[end] - centre) ** 2 * ndtr(-abs(edge))
        growth = math.log(outer / max(inner, TINY))
        decay = 0.5 * (edge**2 - inner_edge**2) - 2 * growth
        if decay <= 0:
            return _Tail(side * edge, at_most, at_most)
        integrand = outer**2 * math.exp(-0.5 * edge**2) / math.sqrt(2 * math.pi)
        variance = min(at_most, integrand * abs(edge - inner_edge) / decay)
        return _Tail(side * edge, variance, variance * min(2 * (growth / decay) ** 2, 1))

    def extend(self, side: int, least_reach: float) -> _Tail:
        """Grow one end of the table while its tail matters, and return what stays beyond."""
        reach = SHOULDER
        tail = self._tail(side)
        while reach < FARTHEST_Z:
            negligible = tail.variance <= NEGLIGIBLE_VARIANCE * self.scales.deviation**2
            gave_out = tail.edge < reach
            if gave_out or (negligible and reach >= least_reach):
                break
            farther = min(reach + _GROWTH, FARTHEST_Z)
            self._add_pieces(np.sort(side * np.linspace(reach, farther, _GROWTH + 1)))
            reach = farther
            tail = self._tail(side)
        return tail

    def _add_pieces(self, cuts: Floats) -> None:
        added = self.fitter.fit(cuts[:-1], cuts[1:])
        deviation = self._rough_scales(join([self.batch, added])).deviation
        self.scales = self.scales._replace(deviation=deviation)
        self.batch = join([self.batch, self.fitter.refine(added, self.scales)])
        self._drop_invalid_tails()

    def pieces(self) -> Pieces:
        """Return the curved pieces with the atoms between them, and a flat piece for each tail."""
        batch = self.batch
        upper = np.concatenate([batch.low[:1], batch.high, self.segments.edges])
        if self.segments.edges.size > 1:  # a single stretch ends at infinity, so they ascend already
            upper = np.unique(upper)
        segment = np.searchsorted(self.segments.edges, upper)
        level = self.segments.level[segment]
        trusted = self.segments.exact[segment]

        curved = np.searchsorted(upper, batch.high)
        row = np.full(upper.size, -1)
        row[curved] = np.arange(curved.size)
        trusted[curved] = batch.error <= batch.allowed_error(self.scales, _TRUSTED)

        in_tail = np.isnan(level) & (row < 0)
        level[in_tail] = np.where(upper[in_tail] <= batch.low[0], batch.values[0, 0], batch.values[-1, -1])
        trusted[in_tail] = False
        return Pieces(upper, level, row, batch.coefficients(), trusted)


def _flaws_by_zone(batch: Batch, tails: list[_Tail]) -> Floats:
    piece_starts = np.maximum(np.maximum(batch.low, -batch.high), 0)
    starts = np.append(piece_starts, [max(tail.edge, 0) for tail in tails])
    sizes = np.append(batch.worst_harm(), np.sqrt([tail.unmodelled for tail in tails]))
    zones = np.searchsorted(ZONES, starts, "right") - 1
    return np.asarray(np.bincount(zones, sizes, ZONES.size), dtype=float)


def _moments(pieces: Pieces, lost_variance: float) -> tuple[float, float, float]:
    """Return the mean, the deviation, and the share of the variance that the table lacks."""
    mean, variance = mean_and_variance(pieces)
    if variance == 0:
        return mean, 0.0, 0.0
    share = lost_variance / variance
    deviation = math.sqrt(variance) if share < NO_VARIANCE_FROM else math.inf
    return mean, deviation, share


def _table_of_steps(segments: Segments, support: tuple[float, float]) -> QuantileTable:
    rows = flat_rows(segments.level.size)
    pieces = Pieces(segments.edges, segments.level, rows, np.empty((0, DEGREE + 1)), segments.exact)
    mean, deviation, error = _moments(pieces, segments.lost_variance)
    return QuantileTable(pieces, support, mean, 0.0, mean, deviation, error)


def _curved_table(fitter: Fitter, reach: Sequence[float]) -> QuantileTable:
    builder = _Builder(fitter)
    lower = builder.extend(-1, reach[0])
    upper = builder.extend(1, reach[1])
    pieces = builder.pieces()
    lost_variance = fitter.segments.lost_variance + lower.variance + upper.variance
    mean, deviation, error = _moments(pieces, lost_variance)
    centre, spread, _ = builder.scales
    table = QuantileTable(pieces, fitter.support, centre, spread, mean, deviation, error)
    if not table.has_variance:
        return table
    harm = float(builder.batch.harm(centre, deviation).sum())
    flaws = _flaws_by_zone(builder.batch, [lower, upper]) / deviation
    return replace(table, error=error + harm, flaws=flaws)


def tabulate(
    curve: Curve,
    segments: Segments,
    support: tuple[float, float],
    core: float = CORE,
    monotone: bool = True,
    reach: Sequence[float] = (SHOULDER, SHOULDER),
) -> QuantileTable:
    """Make the table of g, which is `curve` between the atoms of `segments`. Try to `reach` so far down and up."""
    with np.errstate(all="ignore"):
        if not np.isnan(segments.level).any():
            return _table_of_steps(segments, support)
        return _curved_table(Fitter(curve, segments, support, core, monotone), reach)
