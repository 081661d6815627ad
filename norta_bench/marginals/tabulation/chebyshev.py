"""Adaptive Chebyshev tables of g(z), with a checked error.

Inside the core, pieces are split until they can be sampled from. Outside it they need only be good
enough for moments, and the table grows outward until the variance left in the tails is negligible.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import ndtr

from ...hints import Flags, Floats
from ...kernels.lookup import CORE
from ...kernels.pieces import DEGREE, Pieces, mean_and_variance
from ..laws.base import UnusableLaw
from ..laws.numerics import FARTHEST_Z, Curve, evaluate
from ..laws.segments import Segments
from .quantile_table import NO_VARIANCE_FROM, ZONES, QuantileTable, flat_rows

SHOULDER = 8.5  # Phi(-8.5) is 1e-17
_LARGEST = 1e150  # squares must not overflow
_GRID = np.array([-SHOULDER, -CORE, -4, -3, -1.5, 0, 1.5, 3, 4, CORE, SHOULDER])
_MOST_ROUNDS = 24  # of splitting in four
_MOST_SPLITS = 2000  # in one round
_NARROWEST = 1e-12
_NODES = chebyshev.chebpts2(DEGREE + 1)  # they include both ends, so no jump can hide
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, DEGREE)).T
_NODE_WEIGHTS = _TO_COEFFICIENTS @ [0 if k % 2 else 2 / (1 - k * k) for k in range(DEGREE + 1)]
_NODE_GAPS = np.diff(_NODES)
VALUE_ROUNDING = 64 * np.finfo(float).eps


class _Batch(NamedTuple):
    low: Floats
    high: Floats
    values: Floats  # at the nodes; zero in a piece that is not valid
    weights: Floats  # the probability that each node stands for
    error: Floats  # infinite in a piece that is not valid

    def take(self, rows: np.ndarray) -> "_Batch":
        return _Batch(*(part[rows] for part in self))


class _Scales(NamedTuple):
    centre: float
    spread: float
    deviation: float


def _join(batches: list[_Batch]) -> _Batch:
    if len(batches) == 1:
        return batches[0]
    joined = _Batch(*(np.concatenate(parts) for parts in zip(*batches, strict=True)))
    return joined.take(np.argsort(joined.low))


class _Builder:
    def __init__(
        self, curve: Curve, segments: Segments, support: tuple[float, float], core: float, monotone: bool
    ) -> None:
        self.support, self.beyond = (
            support,
            list[tuple[float, float]](),
        )  # each end, and the variance that it misses
        self.curve, self.segments, self.core, self.monotone = curve, segments, core, monotone
        self.atoms = ~np.isnan(segments.level)
        cuts = np.union1d(_GRID, segments.edges[np.abs(segments.edges) < SHOULDER])
        curved = ~self.atoms[np.searchsorted(segments.edges, cuts[1:])]
        if not curved.any():
            raise UnusableLaw("is continuous only on events rarer than 1e-17")
        first = self.sample(cuts[:-1][curved], cuts[1:][curved])
        self.scales = self.rough_scales(first)
        self.batch = self.refine(first)

    def sample(self, low: Floats, high: Floats) -> _Batch:
        half = 0.5 * (high - low)[:, None]
        z = low[:, None] + half * (1 + _NODES)
        if self.segments.edges.size > 1:  # g may jump at a segment's edge, so stay just inside
            for column, edge, inward in ((0, low, 1), (-1, high, -1)):
                step = np.minimum(3e-14 * (1 + np.abs(edge)), 1e-3 * half[:, 0])
                z[:, column] += inward * step * np.isin(edge, self.segments.edges)
        values = evaluate(self.curve, z)
        valid = np.all(np.abs(values) < _LARGEST, axis=1)
        values[~valid] = 0
        error = 4 * np.abs((values - values[:, :1]) @ _TO_COEFFICIENTS[:, -3:]).sum(axis=1)
        if self.monotone:
            fall = np.max(values[:, :-1] - values[:, 1:], axis=1)
            valid &= fall <= 0.1 * np.abs(values[:, -1] - values[:, 0]) + 1e-6 * np.abs(values[:, 0]) + 1e-12
            # An endless tail that stands still has run out of digits, and would pass for a light one.
            for end, beyond in ((0, high <= -CORE), (1, low >= CORE)):
                if math.isinf(self.support[end]):
                    valid &= ~beyond | np.all(values[:, 1:] != values[:, :-1], axis=1)
        weights = half * _NODE_WEIGHTS * np.exp(-0.5 * z * z) / math.sqrt(2 * math.pi)
        return _Batch(low, high, values, weights, np.where(valid, error, np.inf))

    def rough_scales(self, batch: _Batch) -> _Scales:
        usable = batch.weights * np.isfinite(batch.error)[:, None]
        values = np.append(batch.values, self.segments.level[self.atoms])
        weights = np.append(usable, self.segments.masses[self.atoms])
        order = np.argsort(values)
        values, weights = values[order], weights[order]
        rank = np.cumsum(weights)
        centre = values[np.searchsorted(rank, 0.5 * rank[-1])]
        distance = np.abs(values - centre)
        spread = (weights * (np.abs(rank - 0.5) < 0.48)) @ distance
        return _Scales(float(centre), float(spread), max(math.sqrt(weights @ distance**2), 1e-300))

    def allowed(self, batch: _Batch, of_spread: float, of_slope: float) -> Floats:
        """The error allowed to a piece. The slope term keeps ranks and small values right."""
        centre, spread, _ = self.scales
        size = np.maximum(spread, np.abs(batch.values - centre).min(axis=1))
        slope = np.min(np.abs(np.diff(batch.values)) / _NODE_GAPS, axis=1) * 2 / (batch.high - batch.low)
        return (
            np.minimum(of_spread * size, of_slope * slope)
            + VALUE_ROUNDING * np.abs(batch.values).max(axis=1)
            + 1e-300
        )

    def harm(self, batch: _Batch, deviation: float) -> Floats:
        """First-order effect of each piece's error on a correlation."""
        partner = 1 + np.abs(batch.low)[:, None] + np.abs(batch.values - self.scales.centre) / deviation
        return batch.error / deviation * (batch.weights * partner).sum(axis=1)

    @staticmethod
    def worst_harm(batch: _Batch) -> Floats:
        """The same, times the deviation, against a partner that has all its variance as far out as the piece.

        A monotone partner is at most sqrt(1 / P(Z > z)) at z, which limits the harm of a narrow piece.
        """
        masses = batch.weights.sum(axis=1)
        return batch.error * np.sqrt(
            masses * np.minimum(masses / ndtr(np.minimum(-batch.high, batch.low)), 1)
        )

    def failing(self, batch: _Batch) -> Flags:
        width, deviation = batch.high - batch.low, self.scales.deviation
        wanted = (batch.error > self.allowed(batch, 2e-10, 1e-8)) & (width > _NARROWEST)
        outside = (batch.low < -self.core) | (batch.high > self.core)
        if (wanted & outside).any():
            wanted &= (
                ~outside
                | (self.harm(batch, deviation) > 1e-12)
                | (self.worst_harm(batch) > 1e-10 * deviation)
            )
        return np.where(np.isfinite(batch.error), wanted, width > 0.25)

    def refine(self, batch: _Batch) -> _Batch:
        finished, split = [], self.failing(batch)
        for _ in range(_MOST_ROUNDS):
            if not 0 < split.sum() <= _MOST_SPLITS:
                break
            finished.append(batch.take(~split))
            parents = batch.take(split)
            cuts = parents.low[:, None] + (parents.high - parents.low)[:, None] * np.linspace(0, 1, 5)
            cuts[:, -1] = parents.high
            batch = self.sample(cuts[:, :-1].ravel(), cuts[:, 1:].ravel())
            split = self.failing(batch) & ~self.noisy(batch, parents)
        return _join([*finished, batch])

    def noisy(self, children: _Batch, parents: _Batch) -> Flags:
        """A kink troubles one child. Noise in the distribution's own code troubles most, and never ends."""
        errors = np.sort(children.error.reshape(-1, 4), axis=1)
        stuck = np.isfinite(errors[:, -1]) & (errors[:, 1] > parents.error / 32)
        # Many kinks look alike at first, but only rounding is this small or this far out.
        small = parents.error < 1e-5 * np.maximum(self.scales.spread, np.abs(parents.values).max(axis=1))
        return np.repeat(stuck & (small | (np.maximum(-parents.high, parents.low) >= 3)), 4)

    def drop_invalid_tails(self) -> None:
        """Keep what lies between the innermost pieces that could not be evaluated."""
        batch, invalid = self.batch, ~np.isfinite(self.batch.error)
        if not invalid.any():
            return
        left = batch.high[invalid & (batch.high <= 0)].max(initial=-np.inf)
        right = batch.low[invalid & (batch.high > 0)].min(initial=np.inf)
        keep = (batch.low >= left) & (batch.high <= right)
        if min(-left, right) < 2 or not keep.any():
            p = ndtr(left if -left < right else right)
            raise UnusableLaw(f"has a quantile function that fails, falls or overflows near p = {p:.3g}")
        self.batch = batch.take(keep)

    def tail_variance(self, side: int) -> tuple[float, float]:
        """The variance beyond one end of the table, from the rate at which its integrand decays there.

        And the part of it that is left once the table's end value stands in for that tail.
        """
        batch, end = self.batch, -1 if side > 0 else 0
        edge = batch.high[-1] if side > 0 else batch.low[0]
        following = np.searchsorted(self.segments.edges, edge + side * 1e-13 * (1 + abs(edge)))
        if self.atoms[following]:
            return 0.0, 0.0
        outer = abs(batch.values[end, end] - self.scales.centre)
        # A whole unit of z, so that noise in the last piece cannot pass for growth.
        back = int(np.argmin(np.abs((batch.low if side > 0 else batch.high) - (edge - side))))
        inner_edge = batch.low[back] if side > 0 else batch.high[back]
        inner = abs(batch.values[back, -1 - end] - self.scales.centre)
        at_most = (self.support[side > 0] - self.scales.centre) ** 2 * ndtr(-abs(edge))
        if outer == 0:
            return 0.0, 0.0
        growth = math.log(outer / max(inner, 1e-300))
        rate = 0.5 * (edge**2 - inner_edge**2) - 2 * growth
        if rate <= 0:
            return at_most, at_most
        integrand = outer**2 * math.exp(-0.5 * edge**2) / math.sqrt(2 * math.pi)
        lost = min(at_most, integrand * abs(edge - inner_edge) / rate)
        return lost, lost * min(2 * (growth / rate) ** 2, 1)

    def extend(self, side: int, least_reach: float) -> float:
        """Grow one tail while it matters. Returns the variance that stays beyond it."""
        reach = SHOULDER
        while True:  # `reach` grows to FARTHEST_Z
            lost, unmodelled = self.tail_variance(side)
            edge = self.batch.high[-1] if side > 0 else -self.batch.low[0]
            enough = lost <= 1e-13 * self.scales.deviation**2 and reach >= least_reach
            if enough or edge < reach or reach >= FARTHEST_Z:
                self.beyond.append((edge, unmodelled))
                return lost
            cuts = np.sort(side * np.linspace(reach, min(reach + 6, FARTHEST_Z), 7))
            reach = min(reach + 6, FARTHEST_Z)
            farther = self.sample(cuts[:-1], cuts[1:])
            self.scales = self.scales._replace(
                deviation=self.rough_scales(_join([self.batch, farther])).deviation
            )
            self.batch = _join([self.batch, self.refine(farther)])
            self.drop_invalid_tails()

    def flaws(self, deviation: float) -> Floats:
        batch, (edges, variances) = self.batch, zip(*self.beyond, strict=True)
        inner, sizes = np.maximum(np.maximum(batch.low, -batch.high), 0), self.worst_harm(batch)
        zones = np.searchsorted(ZONES, np.append(inner, np.maximum(edges, 0)), "right") - 1
        return np.bincount(zones, np.append(sizes, np.sqrt(variances)), ZONES.size) / deviation

    def pieces(self) -> Pieces:
        batch, segments = self.batch, self.segments
        upper = np.union1d(np.append(batch.high, batch.low[0]), segments.edges)
        segment = np.searchsorted(segments.edges, upper)
        level, trusted = segments.level[segment], segments.exact[segment]
        row = np.full(upper.size, -1)
        place = np.searchsorted(upper, batch.high)
        row[place] = np.arange(place.size)
        trusted[place] = batch.error <= self.allowed(batch, 5e-10, 1e-6)
        beyond = np.isnan(level) & (row < 0)
        level[beyond] = np.where(upper[beyond] <= batch.low[0], batch.values[0, 0], batch.values[-1, -1])
        trusted[beyond] = False
        coefficients = (batch.values - batch.values[:, :1]) @ _TO_COEFFICIENTS
        coefficients[:, 0] += batch.values[:, 0]
        return Pieces(upper, level, row, coefficients, trusted)


def tabulate(
    curve: Curve,
    segments: Segments,
    support: tuple[float, float],
    core: float = CORE,
    monotone: bool = True,
    reach: tuple[float, ...] = (SHOULDER, SHOULDER),
) -> QuantileTable:
    """The table of g, which is `curve` on the stretches of `segments`. It tries to `reach` so far down and up."""
    with np.errstate(all="ignore"):
        if not np.isnan(segments.level).any():
            rows = flat_rows(segments.level.size)
            pieces = Pieces(segments.edges, segments.level, rows, np.empty((0, DEGREE + 1)), segments.exact)
            mean, deviation, error = _moments(pieces, segments.lost_variance)
            return QuantileTable(pieces, support, mean, 0.0, mean, deviation, error)
        builder = _Builder(curve, segments, support, core, monotone)
        builder.drop_invalid_tails()
        lost = segments.lost_variance + builder.extend(-1, reach[0]) + builder.extend(1, reach[1])
        pieces = builder.pieces()
        mean, deviation, error = _moments(pieces, lost)
        table = QuantileTable(
            pieces, support, builder.scales.centre, builder.scales.spread, mean, deviation, error
        )
        if not 0 < deviation < math.inf:
            return table
        harm = float(builder.harm(builder.batch, deviation).sum())
        return replace(table, error=error + harm, flaws=builder.flaws(deviation))


def _moments(pieces: Pieces, lost_variance: float) -> tuple[float, float, float]:
    mean, variance = mean_and_variance(pieces)
    if variance == 0:
        return mean, 0.0, 0.0
    share = lost_variance / variance
    return mean, math.sqrt(variance) if share < NO_VARIANCE_FROM else math.inf, share
