"""Distributions on the integers, with supports that may be huge or infinite.

Values are listed one by one as far as they carry any probability to speak of. A heavy tail beyond
that is lumped into runs of growing length, which serve for moments; a draw that lands there is
found by bisection, so that it is still exact.
"""

import math
from dataclasses import replace

import numpy as np

from ...hints import Floats, Recipe
from .base import Law, UnusableLaw
from .functions import Function, Functions
from .segments import Segments
from .strays import FARTHEST, LUMP, MOST_VALUES, by_scanning, by_tails, cell_masses, too_wide

_DISTANCES = np.unique(np.ceil(2 ** np.arange(0, 53.1, 0.25)))
_NEAR = 48  # of the distances; most tails end within them
_CHECKED = 3  # values on either side of the mode


def _run_edges(start: float, origin: float, stop: float) -> Floats:
    """Whole numbers from `start` to `stop`, whose gaps grow with the distance from `origin`."""
    count = math.ceil(LUMP * math.log((stop - origin) / (start - origin))) + 1
    return np.unique(np.round(origin + np.geomspace(start - origin, stop - origin, count)))


class Lattice(Law):
    def __init__(self, functions: Functions, pmf: Function) -> None:
        self.functions, self.pmf, self.support = functions, pmf, functions.support

    def recipe(self) -> Recipe | None:
        return self.functions.recipe

    def _reach(self, middle: float, side: int) -> tuple[float, float, float]:
        """Distances from `middle` at which a tail's mass is small and negligible, and the variance beyond."""
        room = abs(self.support[side > 0] - middle)
        if room <= 32:
            return room, room, 0.0
        every = np.append(_DISTANCES[room > _DISTANCES], min(room, FARTHEST))
        # A bounded support may gather mass again at its far end.
        for distance in (every,) if room < np.inf else (every[:_NEAR], every):
            mass = distance * np.nan_to_num(self.pmf(middle + side * distance), posinf=0)
            variance = mass * distance**2
            matters = (mass > 1e-19) | (variance > 1e-14 * variance.max())
            if not matters[-1] and matters.any():
                break
        last = distance.size - 1
        # Beyond the listed values a draw needs a bisection, which without a survival function is slow.
        listed = mass > (1e-7 if self.functions.exact_sf else 1e-10)
        small, negligible = (
            min(np.flatnonzero(test).max(initial=-1) + 1, last) for test in (listed, matters)
        )
        lost = 0.0
        if matters[-1] and room > FARTHEST:
            decay = math.log(variance[-10] / variance[-2]) / math.log(distance[-2] / distance[-10])
            lost = variance[-1] / decay if decay > 1e-3 else math.inf
        return distance[small], distance[negligible], lost

    def _median(self) -> float:
        try:
            median = float(self.functions.ppf(np.array([0.5]))[0])
        except (ArithmeticError, RuntimeError, MemoryError):
            median = math.nan
        if not abs(median) < FARTHEST / 2:
            raise UnusableLaw("has no median that SciPy can compute among the whole numbers below 2^52")
        return median

    def _body(self, median: float) -> tuple[Floats, float]:
        """The edges of the cells that probes of `pmf` call for, and the variance beyond the reach of doubles."""
        low = median - self._reach(median, -1)[1]
        small, negligible, lost = self._reach(median, 1)
        listed = negligible if negligible <= max(min(4 * small, 2**17), 4 * LUMP) else max(small, LUMP)
        if low + MOST_VALUES < median + min(listed, LUMP):
            if self.recipe():
                raise too_wide()
            low = median - LUMP  # a probe has met a far mode, which the search for strays will list
        high = min(median + listed, low + MOST_VALUES)
        edges = np.arange(low - 1, high + 1)
        if high < median + negligible:
            edges = np.append(edges, _run_edges(high, median, min(median + negligible, FARTHEST))[1:])
        return edges, lost

    def _ends(self, edges: Floats) -> Floats:
        """The mass beyond either end, by `pmf` as a geometric series."""
        k = np.array([edges[0], edges[-1] + 1, edges[0] - 1, edges[-1] + 2])
        inside, chances = (k >= self.support[0]) & (k <= self.support[1]), np.zeros(4)
        if inside.any():
            chances[inside] = self.pmf(k[inside])
        ratio = chances[2:] / np.maximum(chances[:2], 1e-300)
        return chances[:2] / np.maximum(1 - ratio, 1 / (edges[-1] - edges[0]))

    def _tails(self, edges: Floats, median: float) -> tuple[Floats, Floats]:
        """P(X <= k) and P(X > k) at each edge, and at infinity."""
        left, functions = edges[edges < median], self.functions
        lower = np.append(0, functions.cdf(left[1:])) if left[0] < self.support[0] else functions.cdf(left)
        upper = functions.sf(edges[left.size :])
        return np.concatenate([lower, 1 - upper, [1]]), np.concatenate([1 - lower, upper, [0]])

    def _with_strays(self, edges: Floats, median: float) -> Floats:
        functions = self.functions
        if functions.exact_sf:
            # A survival function that is one minus the other ends at zero, or stops, at their rounding.
            last, next_out = functions.sf(edges[-1:] - 1)[0], self.pmf(edges[-1:])[0]
            if last < 0.5 * next_out or (last < 1e-14 and (last * 2.0**53).is_integer() and last > 0):
                self.functions = functions = replace(functions, exact_sf=False, exact_cdf=True)
        return (by_tails if functions.exact_sf or functions.exact_cdf else by_scanning)(
            functions, edges, median
        )

    def find_segments(self) -> Segments:
        """Segment 0 is all that lies below the first cell, and the last is all that lies above the final one."""
        median = self._median()
        edges, lost = self._body(median)
        if not self.recipe():
            edges = self._with_strays(edges, median)
        width = np.diff(edges)
        halves = np.concatenate([[0], (width - 1) / 2, [0]])
        level, exact = (
            np.append(edges, edges[-1] + 1) - halves,
            np.concatenate([[False], width == 1, [False]]),
        )
        if self.functions.exact_sf:
            below, above = self._tails(edges, median)
            masses = np.where(below <= 0.5, np.diff(below, prepend=0), -np.diff(above, prepend=1))
        else:
            ends = self._ends(edges)
            masses = np.concatenate([ends[:1], cell_masses(self.pmf, edges[:-1], edges[1:]), ends[1:]])
        if not np.all(masses > -1e-15):
            raise UnusableLaw("has probabilities that SciPy computes as NaN or negative")
        self._check_likeliest(level[exact], masses[exact])
        if masses[~exact].sum() > (1e-3 if self.functions.exact_sf else 1e-7):
            raise too_wide()
        lost += float(masses[1:-1] @ (width - 1) ** 2)
        if self.functions.exact_sf:
            return Segments(below, above, level, exact, lost, halves).pruned()
        if abs(masses.sum() - 1) > 1e-8:
            raise UnusableLaw(
                f"has probabilities that sum to {masses.sum():.10g}, not 1"
                + "; if the rest lies far away, give it a distribution function" * bool(masses.sum() < 1)
            )
        return Segments.from_masses(np.maximum(masses, 0), level, exact, lost, halves)

    def _check_likeliest(self, values: Floats, masses: Floats) -> None:
        """Against the function that the masses did not come from."""
        mode, functions = int(masses.argmax()) if masses.size else 0, self.functions
        chosen = slice(max(mode - _CHECKED, 0), mode + _CHECKED)
        if functions.exact_sf:
            gaps = np.abs(self.pmf(values[chosen]) - masses[chosen])
        elif functions.exact_cdf:
            gaps = np.abs(functions.cdf(values[chosen]) - functions.cdf(values[chosen] - 1) - masses[chosen])
        else:
            return  # their sum is the check
        if gaps.size and gaps.max() > 1e-8:
            raise UnusableLaw(
                f"has a distribution function that disagrees with its probabilities, by {gaps.max():.1e} at "
                f"{values[chosen][gaps.argmax()]:.0f}"
            )

    def sf(self, x: Floats) -> Floats | None:
        return self.functions.sf(np.floor(x)) if self.functions.exact_sf else None

    def _summed_sf(self, k: float) -> float:
        stop = min(self.support[1], FARTHEST)
        if k >= stop:
            return 0.0
        edges = np.append(k, _run_edges(k + 1, k, stop))
        width = np.diff(edges)
        return float(width @ self.pmf(np.round(edges[1:] - (width - 1) / 2)))

    def survival(self, k: Floats) -> Floats:
        return (
            self.functions.sf(k) if self.functions.exact_sf else np.array([self._summed_sf(one) for one in k])
        )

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
        return self._listed_or_found(np.searchsorted(self.segments.below[:-1], p), self.functions.cdf, p)

    def isf(self, q: Floats) -> Floats:
        return self._listed_or_found(
            np.searchsorted(-self.segments.above[:-1], -q), lambda k: -self.survival(k), -q
        )
