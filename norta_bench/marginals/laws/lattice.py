"""Distributions on the integers, with supports that may be huge or infinite.

The runs that stand for a heavy tail serve for moments. A draw that lands in one is found by bisection,
so that it is still exact.
"""

import math
from dataclasses import replace

import numpy as np

from ...hints import Flags, Floats, Ints, Recipe
from .atoms import cut_atoms
from .base import Cut, DiscreteLaw, UnusableLaw
from .functions import Function, Functions
from .lattice_cells import masses_beyond, probed_edges, run_edges
from .numerics import normal_from_tails
from .segments import Segments, masses_between
from .strays import FARTHEST, by_scanning, by_tails, cell_masses, too_wide
from .truncation import LEAST_MASS, Range, describe_truncation, truncation_recipe

_CHECKED = 3  # values on either side of the mode
_TOLERANCE = 1e-8  # of the sum of the probabilities, and between two ways to one of them
_NEGATIVE_ROUNDING = -1e-15
_PLACING_ERROR = 4 * np.finfo(float).eps  # relative; what undoing a location and a scale may leave
_MOST_UNLISTED = 1e-3  # of the mass
_MOST_UNLISTED_WITHOUT_SF = 1e-7
_ROUNDED_TAIL = 1e-14  # below this, one minus `cdf` is a few units of rounding
_LEAST_LISTED_TAIL = 1e-9  # farther out, the law's own tail has more digits than the list
_MOST_DOUBLINGS = 1023  # the greatest power of two among doubles
_MOST_HALVINGS = 64
_MOST_CUT_AS_ATOMS = 2**16
_LEAST_MASS_BY_CDF = 1e-3  # of a truncation; with less, differences of `cdf` alone are too rough


def _first_reaching(rising: Function, goal: Floats, start: Floats) -> Floats:
    """Return the least whole k with rising(k) >= goal, by doubling away from `start` and then bisection."""
    low = start - 1
    high = start.copy()
    for doubling in range(_MOST_DOUBLINGS):
        down = rising(low) >= goal
        up = rising(high) < goal
        if not (down | up).any():
            break
        new_low = np.where(down, low - 2.0**doubling, np.where(up, high, low))
        high = np.where(up, high + 2.0**doubling, np.where(down, low, high))
        low = new_low
    for _ in range(_MOST_HALVINGS):
        if np.all(high - low <= 1):
            break
        middle = np.floor(0.5 * (low + high))
        reached = rising(middle) >= goal
        low = np.where(reached, low, middle)
        high = np.where(reached, middle, high)
    return high


def _check_sum(total: float) -> None:
    if abs(total - 1) > _TOLERANCE:
        advice = "; if the rest lies far away, give it a distribution function" if total < 1 else ""
        raise UnusableLaw(f"has probabilities that sum to {total:.10g}, not 1{advice}")


class Lattice(DiscreteLaw):
    def __init__(self, functions: Functions, pmf: Function) -> None:
        self.functions = functions
        self.pmf = pmf
        self.support = functions.support

    def describe(self, loc: float, scale: float) -> str:
        return self.functions.describe(loc, scale)

    def recipe(self) -> Recipe | None:
        return self.functions.recipe

    def _median(self) -> float:
        try:
            median = float(self.functions.ppf(np.array([0.5]))[0])
        except (ArithmeticError, RuntimeError, MemoryError):
            median = math.nan
        if not abs(median) < FARTHEST / 2:
            raise UnusableLaw("has no median that SciPy can compute among the whole numbers below 2^52")
        return median

    def _tails_at(self, edges: Floats, median: float) -> tuple[Floats, Floats]:
        """Return P(X <= k) and P(X > k) at each edge, and at infinity."""
        left = edges[edges < median]
        starts_outside = left[0] < self.support[0]
        lower = np.append(0, self.functions.cdf(left[1:])) if starts_outside else self.functions.cdf(left)
        upper = self.functions.sf(edges[left.size :])
        return np.concatenate([lower, 1 - upper, [1]]), np.concatenate([1 - lower, upper, [0]])

    def _sf_is_complement(self, last_edge: Floats) -> bool:
        """Tell if `sf` is only one minus `cdf`. It then ends at zero, or stops, at their rounding."""
        tail = self.functions.sf(last_edge - 1)[0]
        if tail < 0.5 * self.pmf(last_edge)[0]:
            return True
        return 0 < tail < _ROUNDED_TAIL and (tail * 2.0**53).is_integer()

    def _with_strays(self, edges: Floats, median: float) -> Floats:
        if self.functions.exact_sf and self._sf_is_complement(edges[-1:]):
            self.functions = replace(self.functions, exact_sf=False, exact_cdf=True)
        if self.functions.exact_sf or self.functions.exact_cdf:
            return by_tails(self.functions, edges, median)
        return by_scanning(self.functions, edges, median)

    def find_segments(self) -> Segments:
        """List the cells. Segment 0 is all that lies below the first, and the last all that lies above them."""
        median = self._median()
        edges, lost = probed_edges(self.functions, self.pmf, median)
        if not self.recipe():
            edges = self._with_strays(edges, median)
        width = np.diff(edges)
        halves = np.concatenate([[0], (width - 1) / 2, [0]])
        level = np.append(edges, edges[-1] + 1) - halves
        exact = np.concatenate([[False], width == 1, [False]])
        if self.functions.exact_sf:
            below, above = self._tails_at(edges, median)
            masses = masses_between(below, above)
        else:
            first, last = masses_beyond(self.pmf, self.support, edges)
            masses = np.concatenate([[first], cell_masses(self.pmf, edges[:-1], edges[1:]), [last]])
        self._check_masses(masses, level, exact)
        lost += float(masses[1:-1] @ (width - 1) ** 2)
        if self.functions.exact_sf:
            return Segments(below, above, level, exact, lost, halves).pruned()
        _check_sum(masses.sum())
        return Segments.from_masses(np.maximum(masses, 0), level, exact, lost, halves)

    def _check_masses(self, masses: Floats, level: Floats, exact: Flags) -> None:
        if not np.all(masses > _NEGATIVE_ROUNDING):
            raise UnusableLaw("has probabilities that SciPy computes as NaN or negative")
        self._check_likeliest(level[exact], masses[exact])
        most_unlisted = _MOST_UNLISTED if self.functions.exact_sf else _MOST_UNLISTED_WITHOUT_SF
        if masses[~exact].sum() > most_unlisted:
            raise too_wide()

    def _check_likeliest(self, values: Floats, masses: Floats) -> None:
        """Check the masses around the mode against the function that they did not come from."""
        mode = int(masses.argmax()) if masses.size else 0
        chosen = slice(max(mode - _CHECKED, 0), mode + _CHECKED)
        k = values[chosen]
        if self.functions.exact_sf:
            expected = self.pmf(k)
        elif self.functions.exact_cdf:
            before, at = self.functions.cdf(np.concatenate([k - 1, k])).reshape(2, -1)
            expected = at - before
        else:
            return  # their sum is the check
        gaps = np.abs(expected - masses[chosen])
        if gaps.size and gaps.max() > _TOLERANCE:
            raise UnusableLaw(
                f"has a distribution function that disagrees with its probabilities, by {gaps.max():.1e} at "
                f"{k[gaps.argmax()]:.0f}"
            )

    def sf(self, x: Floats) -> Floats | None:
        return self.functions.sf(np.floor(x)) if self.functions.exact_sf else None

    def _summed_sf(self, k: float) -> float:
        stop = min(self.support[1], FARTHEST)
        if k >= stop:
            return 0.0
        edges = np.append(k, run_edges(k + 1, k, stop))
        width = np.diff(edges)
        return float(width @ self.pmf(np.round(edges[1:] - (width - 1) / 2)))

    def survival(self, k: Floats) -> Floats:
        """Return P(X > k) with all its digits, by summing `pmf` if there is no better way."""
        if self.functions.exact_sf:
            return self.functions.sf(k)
        return np.array([self._summed_sf(one) for one in k])

    def _listed_or_found(self, segment: Ints, rising: Function, goal: Floats) -> Floats:
        values = self.segments.level[segment]
        unlisted = ~self.segments.exact[segment]
        if unlisted.any():
            values[unlisted] = _first_reaching(rising, goal[unlisted], np.round(values[unlisted]))
        return values

    def ppf(self, p: Floats) -> Floats:
        segment = np.searchsorted(self.segments.below[:-1], p)
        return self._listed_or_found(segment, self.functions.cdf, p)

    def isf(self, q: Floats) -> Floats:
        segment = np.searchsorted(-self.segments.above[:-1], -q)
        return self._listed_or_found(segment, lambda k: -self.survival(k), -q)

    def _normal_inside(self, x: Floats, strict: bool) -> Floats:
        k = np.ceil(x) - 1 if strict else np.floor(x)
        segments = self.segments
        place = np.minimum(np.searchsorted(segments.level, k), segments.level.size - 1)
        listed = segments.exact[place] & (segments.level[place] == k)
        listed &= segments.above[place] > _LEAST_LISTED_TAIL
        below = segments.below[place]
        above = segments.above[place]
        upper = ~listed & (k > self.ppf(np.array([0.5]))[0])
        if upper.any():
            above[upper] = self.survival(k[upper])
            below[upper] = 1 - above[upper]
        lower = ~listed & ~upper
        if lower.any():
            below[lower] = self.functions.cdf(k[lower])
            above[lower] = 1 - below[lower]
        return normal_from_tails(below, above)

    def log_mass(self, x: Floats) -> Floats:
        k = np.round(x)
        is_whole = np.abs(x - k) <= _PLACING_ERROR * np.maximum(np.abs(k), 1)
        with np.errstate(divide="ignore"):
            return np.where(is_whole, np.log(self.pmf(k)), -np.inf)

    def tails_at_whole(self, k: float) -> tuple[float, float]:
        """Return P(X <= k) and P(X > k), for a whole number or infinity."""
        if math.isinf(k):
            return float(k > 0), float(k < 0)
        above = float(self.survival(np.array([k]))[0])
        below = float(self.functions.cdf(np.array([k]))[0]) if above > 0.5 else 1 - above
        return below, above

    def cut(self, low: float, high: float) -> Cut | None:
        low = float(np.ceil(low))
        high = float(np.floor(high))
        if low > high:
            return None
        if high - low < _MOST_CUT_AS_ATOMS:
            values = np.arange(low, high + 1)
            return cut_atoms(values, self.pmf(values), low, high)
        part = Range(self.tails_at_whole(low - 1), self.tails_at_whole(high))
        if not part.mass > LEAST_MASS:
            return None
        return Cut(_TruncatedLattice(self, part, low, high), part.mass)


class _TruncatedLattice(Lattice):
    """A lattice law within a range that is too long to list."""

    def __init__(self, base: Lattice, part: Range, low: float, high: float) -> None:
        whole = base.functions

        def tails(k: Floats) -> tuple[Floats, Floats]:
            above = whole.sf(k)
            if whole.exact_sf and not whole.exact_cdf:  # SciPy would sum `cdf` term by term, however far out
                return 1 - above, above
            return whole.cdf(k), above

        def pmf(k: Floats) -> Floats:
            return np.where((k >= low) & (k <= high), base.pmf(k) / part.mass, 0)

        functions = replace(
            whole,
            ppf=lambda p: np.clip(part.quantile(base, p, 1 - p), low, high),
            isf=lambda q: np.clip(part.quantile(base, 1 - q, q), low, high),
            cdf=lambda k: part.below(*tails(k)),
            sf=lambda k: part.above(*tails(k)),
            pmf=pmf,
            support=(low, high),
            exact_cdf=whole.exact_cdf and (whole.exact_sf or part.mass > _LEAST_MASS_BY_CDF),
            recipe=truncation_recipe(base, low, high),
        )
        super().__init__(functions, pmf)
        self._base = base

    def describe(self, loc: float, scale: float) -> str:
        return describe_truncation(self._base, self.support, loc, scale)
