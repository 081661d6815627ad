"""What each measure makes of one marginal: its series, its double integral, and its bounds."""

import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, Self

import numpy as np
from scipy.special import ndtr

from ..kernels.jit import Floats, Ints
from ..kernels.pieces import (
    GAUSS_NODES,
    GAUSS_WEIGHTS,
    Pieces,
    fill_coupled_products,
    increments,
    mean_and_variance,
    outer_shares,
)
from ..kernels.series import hermite_coefficients
from ..kernels.smoothing import condensed, smoothed_signs, smoothed_values
from ..kernels.thresholds import BAND, concordance_shortfall, product_shortfall
from ..marginals.laws.segments import Segments
from ..marginals.marginal import Marginal
from ..marginals.tables.chebyshev import SHOULDER, tabulate
from ..marginals.tables.table import ZONES, Table, end_to_end
from ..progress import report
from ..threads import lazy, run_tasks, spans

_MOST_CLOSE_PAIRS = 200_000
_MANY_PIECES = 1000


def _grid(rho: float, step: float, radius: float) -> tuple[float, float, int, Floats]:
    """The blur, spacing, half-length and weights of the grid over the common factor W."""
    blur = math.sqrt(1 - abs(rho))
    half = math.ceil(radius / (step * blur))
    w = step * blur * np.arange(-half, half + 1)
    weights = step * blur * np.exp(-0.5 * w * w) / math.sqrt(2 * math.pi)
    return blur, step * blur * math.sqrt(abs(rho)), half, weights


def _facing(first: Floats, second: Floats, rho: float) -> tuple[Floats, slice] | None:
    """The second thresholds as they lie beside the first, and their order; None if too many lie close."""
    order, reach = slice(None, None, 1 if rho > 0 else -1), BAND * math.sqrt(1 - rho * rho)
    stride = 1 + first.size // 1000  # a sample of the thresholds tells
    sample = math.copysign(1, rho) * first[::stride]
    close = stride * np.sum(np.searchsorted(second, sample + reach) - np.searchsorted(second, sample - reach))
    return (math.copysign(1, rho) * second[order], order) if close <= _MOST_CLOSE_PAIRS else None


class Score(ABC):
    """A function of a variable's normal, of mean 0 and variance 1, whose product moment is the measure."""

    promise: ClassVar[float]  # the accuracy that users may count on
    tolerance: ClassVar[float]  # of series and roots
    lengths: ClassVar[tuple[int, ...]]  # of the series, tried in turn
    least_blur: ClassVar[float]  # of the double integral: sqrt(1 - |rho|)

    discrete: bool  # it has nothing but jumps
    jumps: tuple[Floats, Floats]  # their places and sizes
    outer_shares: Floats  # of its variance, beyond each of the tables' zones

    def __init__(self, error: float) -> None:
        self.error = error
        self._series: dict[int, tuple[Floats, Floats]] = {}

    @staticmethod
    @abstractmethod
    def groups(length: int) -> Ints:
        """Where the features of each power of rho start."""

    @abstractmethod
    def _features(self, length: int) -> Floats: ...

    @abstractmethod
    def integral(self, other: Self, rho: float) -> float:
        """The measure at 0 < |rho| < 1, as a double integral."""

    @abstractmethod
    def shortfall(self, other: Self, rho: float) -> float | None:
        """What the pairs of jumps lose from rho_z = +-1 to `rho`; None if they are too many."""

    @classmethod
    @abstractmethod
    def couplings(cls, scores: Sequence[Self], left: Ints, right: Ints, sign: Floats) -> Floats:
        """The measure of the comonotone (sign 1) or countermonotone (sign -1) coupling of each pair."""

    def series(self, length: int) -> tuple[Floats, Floats]:
        """The features up to the power `length`, and the norm of what is left after each power."""
        if length not in self._series:
            features = self._features(length)
            energy = np.add.reduceat(features**2, self.groups(length)[:-1])
            unlisted = max(1 - energy.sum(), 1e-15)  # the subtraction resolves no less
            self._series[length] = features, np.sqrt(unlisted + np.append(np.cumsum(energy[:0:-1])[::-1], 0))
        return self._series[length]


def series_of(scores: Sequence[Score], length: int) -> tuple[Floats, Floats]:
    """`Score.series` with a row for each score."""
    parts = []
    for index, score in enumerate(scores):
        report(f"series {index + 1:,} of {len(scores):,}")
        parts.append(score.series(length))
    return np.array([part[0] for part in parts]), np.array([part[1] for part in parts])


def _standardised(pieces: Pieces, mean: float, deviation: float) -> Pieces:
    coefficients = pieces.coefficients.copy()
    coefficients[:, 0] -= mean
    return pieces._replace(level=(pieces.level - mean) / deviation, coefficients=coefficients / deviation)


class ValueScore(Score):
    """Pearson's measure, of values or of mid-ranks."""

    promise, tolerance, lengths, least_blur = 1e-8, 1e-11, (64, 512, 8192), 5e-4

    def __init__(self, table: Table, error: float) -> None:
        super().__init__(error)
        self.pieces = _standardised(table.pieces, table.mean, table.deviation)
        if abs(table.mean) > 1e5 * table.deviation:  # the mean's own rounding shows
            self.pieces = _standardised(self.pieces, mean_and_variance(self.pieces)[0], 1.0)
        self.discrete = not len(self.pieces.coefficients)

    @lazy
    def outer_shares(self) -> Floats:  # type: ignore[override]
        return np.minimum(outer_shares(*self.pieces[:4], ZONES[1:]) + self.error, 1)

    @lazy
    def jumps(self) -> tuple[Floats, Floats]:  # type: ignore[override]
        if self.discrete:
            return self.pieces.upper[:-1], np.diff(self.pieces.level)
        places, sizes = increments(self.pieces, 1e3)
        at_edges = np.isin(places, self.pieces.upper) & (sizes > 1e-7)
        return places[at_edges], sizes[at_edges]

    def shortfall(self, other: Self, rho: float) -> float | None:
        facing = _facing(self.jumps[0], other.jumps[0], rho)
        if facing is None:
            return None
        return product_shortfall(*self.jumps, facing[0], other.jumps[1][facing[1]].copy(), abs(rho))[0]

    @lazy
    def _many_jumps(self) -> tuple[Floats, Floats]:
        return condensed(*self.jumps, self.least_blur * 4 / 3)

    def _increments(self, panel: float) -> tuple[Floats, Floats]:
        """The measure dg, for functions that Gauss's rule integrates over such a panel."""
        if self.pieces.upper.size < _MANY_PIECES:
            return increments(self.pieces, panel)
        return condensed(*(self._many_jumps if self.discrete else increments(self.pieces, panel)), panel / 3)

    @staticmethod
    def groups(length: int) -> Ints:
        return np.arange(length + 1)

    def _features(self, length: int) -> Floats:
        coefficients = np.empty(length)
        hermite_coefficients(*self._increments(min(1.0, 12 / math.sqrt(length))), coefficients)
        return coefficients

    def integral(self, other: Self, rho: float) -> float:
        farthest = max(abs(score.pieces.upper[end]) for score in (self, other) for end in (0, -2))
        blur, spacing, half, weights = _grid(rho, 0.55, min(max(farthest, SHOULDER) + 1, 38.0))

        def centred(score: ValueScore) -> Floats:
            values = smoothed_values(*score._increments(min(4 * blur, 1.0)), blur, spacing, half)
            return values - weights @ values

        first = centred(self)
        second = first if other is self else centred(other)
        return float((weights * first) @ (second if rho > 0 else second[::-1]))

    @classmethod
    def couplings(cls, scores: Sequence[Self], left: Ints, right: Ints, sign: Floats) -> Floats:
        products = np.ones(left.size)
        if all(score is scores[0] for score in scores) and np.all(sign > 0):  # a variable with its like
            return products
        pieces, starts = end_to_end([score.pieces for score in scores])

        def fill(span: tuple[int, int]) -> None:
            part = slice(*span)
            fill_coupled_products(pieces, starts, left[part], right[part], sign[part], products[part])

        run_tasks(fill, spans(0, left.size, 1024))
        return products


def _hermite_functions(z: Floats, length: int) -> Floats:
    """Row k is phi(z) H_k(z), for orthonormal H; zero at infinite z."""
    finite = np.where(np.isfinite(z), z, 0)
    rows = np.zeros((length + 1, z.size))
    rows[0] = np.exp(-0.5 * z * z) / math.sqrt(2 * math.pi)
    for k in range(length):
        rows[k + 1] = (finite * rows[k] - math.sqrt(k) * rows[k - 1]) / math.sqrt(k + 1)
    return rows


def _hermite_integrals(z: Floats, length: int) -> Floats:
    """Row k is the integral of phi H_k up to z."""
    return np.vstack(
        [ndtr(z), -_hermite_functions(z, length - 1) / np.sqrt(np.arange(1, length + 1))[:, None]]
    )


class SignScore(Score):
    """Kendall's tau-b: the product moment of sign(X - X'), for an independent copy X'."""

    promise, tolerance, lengths, least_blur = 1e-6, 1e-8, (32, 128, 384), 5e-3

    def __init__(self, segments: Segments, error: float) -> None:
        super().__init__(error)
        atoms, high = ~np.isnan(segments.level), segments.edges
        low, masses = np.append(-np.inf, high[:-1]), segments.masses
        self.low, self.high = low[atoms], high[atoms]
        others = np.append(0, segments.below[:-1]) + segments.above
        self.untied = float(masses @ np.where(atoms, others, 1))
        self.discrete = bool(atoms.all())
        # Series and integrals see the order within a cell only to (mass^2 x width / blur). So the smallest
        # of many atoms may count as continuous there; `untied` and the bounds keep them all.
        seen = atoms
        if atoms.size >= _MANY_PIECES:
            effects = atoms * masses**2 * np.minimum((high - low) / self.least_blur, 1) / self.untied
            ranked = np.sort(effects)
            seen = atoms & (effects >= ranked[np.searchsorted(np.cumsum(ranked[:-1]), 5 * self.tolerance)])
            self.error += float(effects[~seen].sum())
        starts, stops = ~seen & np.append(True, seen[:-1]), ~seen & np.append(seen[1:], True)
        self.stretches = np.clip([low[starts], high[stops]], -SHOULDER, SHOULDER).T
        self.cells = low[seen], high[seen], masses[seen]
        self.jumps = self.high[:-1], np.broadcast_to(self.untied**-0.5, self.high[:-1].shape)

    def shortfall(self, other: Self, rho: float) -> float | None:
        facing = _facing(self.high[:-1], other.high[:-1], rho) if self.discrete and other.discrete else None
        if facing is None:
            return None
        return concordance_shortfall(self.high[:-1], facing[0], abs(rho))[0] / math.sqrt(
            self.untied * other.untied
        )

    def _nodes(self, panel: float) -> tuple[Floats, Floats]:
        """Gauss nodes and weights over the continuous stretches."""
        nodes, weights = [np.empty(0)], [np.empty(0)]
        for low, high in self.stretches[self.stretches[:, 0] < self.stretches[:, 1]]:
            cuts = np.linspace(low, high, math.ceil((high - low) / panel) + 1)
            half = 0.5 * np.diff(cuts)[:, None]
            nodes.append((cuts[:-1, None] + half * (1 + GAUSS_NODES)).ravel())
            weights.append((half * GAUSS_WEIGHTS).ravel())
        return np.concatenate(nodes), np.concatenate(weights)

    @staticmethod
    def groups(length: int) -> Ints:
        return np.cumsum((np.arange(length + 1) + 1) // 2)

    def _features(self, length: int) -> Floats:
        """E[sign(X - X') H_k(Z) H_l(Z')] for k < l, in order of the power k + l."""
        nodes, weights = self._nodes(min(1.0, 8 / math.sqrt(length)))
        greater = np.zeros((length + 1, length + 1))
        if nodes.size:
            greater += (_hermite_functions(nodes, length) * weights) @ _hermite_integrals(nodes, length).T
        for span in spans(0, self.cells[0].size, 4096):
            low, high, masses = (part[slice(*span)] for part in self.cells)
            both = _hermite_integrals(np.append(low, high), length)
            below, within = both[:, : low.size], both[:, low.size :] - both[:, : low.size]
            within[0] = masses
            greater += within @ below.T
        groups = self.groups(length)
        power = np.repeat(np.arange(1, length + 1), np.diff(groups))
        k = np.arange(power.size) - groups[power - 1]
        return (greater - greater.T)[k, power - k] * math.sqrt(2 / self.untied)

    def integral(self, other: Self, rho: float) -> float:
        radius = math.sqrt(2 * math.log(1e8 / min(self.untied, other.untied)))
        blur, spacing, half, weights = _grid(rho, 0.7, radius)

        def signs(score: SignScore) -> Floats:
            nodes, widths = score._nodes(min(5 * blur, 1.0))
            low, high = np.append(score.cells[0], nodes), np.append(score.cells[1], nodes)
            return smoothed_signs(
                low, high, np.append(np.zeros(score.cells[0].size), widths), blur, spacing, half
            )

        product = signs(self)
        second = product if other is self else signs(other)
        product = product * (second if rho > 0 else second[::-1, ::-1])
        return float(weights @ product @ weights) / math.sqrt(self.untied * other.untied)

    def _coupled(self, other: Self, sign: float) -> float:
        """Under a monotone coupling every pair of draws agrees, unless either variable ties."""
        if other is self and sign > 0:
            return 1.0
        low, high = (other.low, other.high) if sign > 0 else (-other.high[::-1], -other.low[::-1])
        cuts = np.unique(np.concatenate([self.low, self.high, low, high, [-np.inf, np.inf]]))
        start, stop = cuts[:-1], cuts[1:]
        overlap = np.where(start > 0, ndtr(-start) - ndtr(-stop), ndtr(stop) - ndtr(start))
        both_tie = np.ones(overlap.size, dtype=bool)
        for lows, highs in ((self.low, self.high), (low, high)):
            both_tie &= np.append(lows, np.inf)[np.searchsorted(highs, stop)] <= start
        outside = ndtr(start) + ndtr(-stop)
        either_differs = float(overlap @ np.where(both_tie, outside, 1))
        return sign * (self.untied + other.untied - either_differs) / math.sqrt(self.untied * other.untied)

    @classmethod
    def couplings(cls, scores: Sequence[Self], left: Ints, right: Ints, sign: Floats) -> Floats:
        return np.array(
            [scores[a]._coupled(scores[b], side) for a, b, side in zip(left, right, sign, strict=True)]
        )


def _merged(segments: Segments) -> Segments:
    """Neighbouring stretches as one, since ranks do not see kinks."""
    stretch = np.isnan(segments.level)
    keep = ~(stretch & np.append(stretch[1:], False))
    if keep.all():
        return segments
    return Segments(segments.below[keep], segments.above[keep], segments.level[keep], segments.exact[keep])


def tie_pattern(segments: Segments) -> bytes:
    """Equal for marginals that rank measures cannot tell apart."""
    if not segments.has_ties:
        return b""
    merged = _merged(segments)
    return hashlib.sha256(merged.edges.tobytes() + np.isnan(merged.level).tobytes()).digest()


def _mid_ranks(segments: Segments) -> Table:
    centred = 0.5 * (np.append(0, segments.below[:-1]) - segments.above)
    level = np.where(np.isnan(segments.level), np.nan, centred)
    return tabulate(
        lambda z: ndtr(z) - 0.5, Segments(segments.below, segments.above, level, segments.exact), (-0.5, 0.5)
    )


def check_varies(marginal: Marginal, measure: str) -> None:
    """Refuse a marginal for which the measure is not defined."""
    constant = marginal.segments.level.size == 1 and marginal.segments.has_ties
    if constant:
        raise ValueError(f"{marginal.label} is constant, so it has no correlation")
    if measure != "pearson" or 1e-140 < marginal.table.deviation < math.inf:
        return
    fault = marginal.table.cause or "has no finite variance, or none that double precision can reach"
    if marginal.table.deviation < 1:
        fault = "has values so close together that their variance underflows"
    raise ValueError(
        f"{marginal.label} {fault}, so it has no Pearson correlation here; use a rank measure, 'spearman' or 'kendall'"
    )


def score_of(marginal: Marginal, measure: str) -> Score:
    if measure == "pearson":
        return ValueScore(marginal.table, marginal.table.error)
    segments = _merged(marginal.segments)
    if measure == "kendall":
        return SignScore(segments, 0.0)
    ranks = _mid_ranks(segments)
    return ValueScore(ranks, ranks.error)
