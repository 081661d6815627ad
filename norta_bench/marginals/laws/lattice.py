"""SciPy's distributions on the integers, with supports that may be huge or infinite.

Values are listed one by one as far as they carry any probability to speak of. A heavy tail beyond
that is lumped into runs of growing length, which serve for moments; a draw that lands there is
found by bisection, so that it is still exact.
"""

import math

import numpy as np

from ...kernels.jit import Floats
from .base import Law, Recipe, UnusableLaw
from .functions import Function, Source
from .segments import Segments

MOST_VALUES = 2**22
_LUMP = 2**13  # a run is this many times shorter than its distance from the start
_FARTHEST = 2.0**53
_DISTANCES = np.unique(np.ceil(2 ** np.arange(0, 53.1, 0.25)))
_NEAR = 48  # of the distances; most tails end within them


def _run_edges(start: float, origin: float, stop: float) -> Floats:
    """Whole numbers from `start` to `stop`, whose gaps grow with the distance from `origin`."""
    count = math.ceil(_LUMP * math.log((stop - origin) / (start - origin))) + 1
    return np.unique(np.round(origin + np.geomspace(start - origin, stop - origin, count)))


class Lattice(Law):
    def __init__(self, source: Source, pmf: Function) -> None:
        self.source, self.pmf, self.support = source, pmf, source.support

    def recipe(self) -> Recipe | None:
        return self.source.recipe

    def _reach(self, middle: float, side: int) -> tuple[float, float, float]:
        """Distances from `middle` at which a tail's mass is small and negligible, and the variance beyond."""
        room = abs(self.support[side > 0] - middle)
        if room <= 32:
            return room, room, 0.0
        every = np.append(_DISTANCES[room > _DISTANCES], min(room, _FARTHEST))
        # A bounded support may gather mass again at its far end.
        for distance in (every,) if room < np.inf else (every[:_NEAR], every):
            mass = distance * np.nan_to_num(self.pmf(middle + side * distance), posinf=0)
            variance = mass * distance**2
            matters = (mass > 1e-19) | (variance > 1e-14 * variance.max())
            if not matters[-1] and matters.any():
                break
        last = distance.size - 1
        small, negligible = (
            min(np.flatnonzero(test).max(initial=-1) + 1, last) for test in (mass > 1e-10, matters)
        )
        lost = 0.0
        if matters[-1] and room > _FARTHEST:
            decay = math.log(variance[-10] / variance[-2]) / math.log(distance[-2] / distance[-10])
            lost = variance[-1] / decay if decay > 1e-3 else math.inf
        return distance[small], distance[negligible], lost

    def find_segments(self) -> Segments:
        source = self.source
        try:
            middle = float(source.ppf(0.5))
        except (ArithmeticError, RuntimeError, MemoryError):
            middle = math.nan
        if not abs(middle) < _FARTHEST / 2:
            raise UnusableLaw("has no median that SciPy can compute among the whole numbers below 2^52")
        low = middle - self._reach(middle, -1)[1]
        small, negligible, lost = self._reach(middle, 1)
        listed = negligible if negligible <= 4 * max(small, _LUMP) else max(small, _LUMP)
        high = min(middle + listed, low + MOST_VALUES)
        if high < middle + min(listed, _LUMP):
            raise self._too_wide()
        # Segment 0 is all that lies below `low`, and the last is all that lies above the final edge.
        edges = np.arange(low - 1, high + 1)
        if high < middle + negligible:
            edges = np.append(edges, _run_edges(high, middle, min(middle + negligible, _FARTHEST))[1:])
        width = np.diff(edges)
        level = np.concatenate([edges[:1], edges[1:] - (width - 1) / 2, edges[-1:] + 1])
        exact = np.concatenate([[False], width == 1, [False]])
        if source.exact_sf:
            left = edges < middle
            lower, upper = source.cdf(edges[left]), source.sf(edges[~left])
            below, above = np.concatenate([lower, 1 - upper, [1]]), np.concatenate([1 - lower, upper, [0]])
            masses = -np.diff(above, prepend=1)
        else:
            inner = width * self.pmf(np.floor(level[1:-1])) + width * self.pmf(np.ceil(level[1:-1]))
            # What lies beyond either end, as a geometric series.
            near, next_out = self.pmf(level[[0, -1]]), self.pmf(level[[0, -1]] + [-1, 1])
            ends = near / np.maximum(1 - next_out / np.maximum(near, 1e-300), 1 / (edges[-1] - edges[0]))
            masses = np.concatenate([ends[:1], inner / 2, ends[1:]])
        if not np.all(masses > -1e-15):
            raise UnusableLaw("has probabilities that SciPy computes as NaN or negative")
        if masses[~exact].sum() > (1e-3 if source.exact_sf else 1e-7):
            raise self._too_wide()
        lost += float(masses[1:-1] @ (width - 1) ** 2)
        if source.exact_sf:
            return Segments(below, above, level, exact, lost).pruned()
        if abs(masses.sum() - 1) > 1e-8:
            raise UnusableLaw(f"has probabilities that sum to {masses.sum():.10g}, not 1")
        return Segments.from_masses(np.maximum(masses, 0), level, exact, lost)

    @staticmethod
    def _too_wide() -> UnusableLaw:
        return UnusableLaw(
            f"spreads over more than {MOST_VALUES:,} whole numbers; use a continuous distribution"
        )

    def _summed_sf(self, k: float) -> float:
        stop = min(self.support[1], _FARTHEST)
        if k >= stop:
            return 0.0
        edges = np.append(k, _run_edges(k + 1, k, stop))
        width = np.diff(edges)
        return float(width @ self.pmf(np.round(edges[1:] - (width - 1) / 2)))

    def _sf(self, k: Floats) -> Floats:
        return self.source.sf(k) if self.source.exact_sf else np.array([self._summed_sf(one) for one in k])

    def _first_reaching(self, rising: Function, goal: Floats, start: Floats) -> Floats:
        """The least whole k with rising(k) >= goal, by doubling away from `start` and then bisection."""
        low, high = start - 1, start.copy()
        for doubling in range(1023):
            down, up = rising(low) >= goal, rising(high) < goal
            if not (down | up).any():
                break
            low, high = (
                np.where(down, low - 2.0**doubling, np.where(up, high, low)),
                np.where(up, high + 2.0**doubling, np.where(down, low, high)),
            )
        for _ in range(64):
            if np.all(high - low <= 1):
                break
            middle = np.floor(0.5 * (low + high))
            reached = rising(middle) >= goal
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return high

    def _listed_or_found(self, segment: np.ndarray, rising: Function, goal: Floats) -> Floats:
        values, unlisted = self.segments.level[segment], ~self.segments.exact[segment]
        if unlisted.any():
            values[unlisted] = self._first_reaching(rising, goal[unlisted], np.round(values[unlisted]))
        return values

    def ppf(self, p: Floats) -> Floats:
        return self._listed_or_found(np.searchsorted(self.segments.below[:-1], p), self.source.cdf, p)

    def isf(self, q: Floats) -> Floats:
        return self._listed_or_found(
            np.searchsorted(-self.segments.above[:-1], -q), lambda k: -self._sf(k), -q
        )
