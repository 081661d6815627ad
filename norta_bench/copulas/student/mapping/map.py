"""The maps from the t copula's matrix to the variables' correlation. The bounds are those of any copula."""

import functools
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np
from numpy.polynomial import Chebyshev

from ...._util.threads import lazy
from ....correlation.map import CorrelationMap
from ....hints import Floats, Ints
from ....marginals.marginal import Marginal
from ..ratios import Ratios
from . import series
from .means import ByMeans, ConditionalMeans
from .pair import Route, StudentPair
from .panels import LEAST_UNTIED, Panels, node_count, panels_cost
from .steps import BySteps, has_few_steps
from .strips import ByStrips, strips_cost

_KENDALL_TOLERANCE = 2e-7
_MOST_NODES = 1600  # of the panels
_STRIPS_PER_ROOT = 9  # the integrals that solving for one pair takes


class _StudentMap(CorrelationMap):
    is_hermite_series = False

    def __init__(self, marginals: Sequence[Marginal], measure: str, ratios: Ratios) -> None:
        super().__init__(marginals, measure)
        self._ratios = ratios
        self._own_pairs: dict[tuple[int, int], StudentPair] = {}

    def restricted_to(self, variables: Iterable[int]) -> Self:
        return type(self)([self.marginals[k] for k in variables], self.measure, self._ratios)

    @property
    def _listed(self) -> list[Any]:
        return self.distinct_integrands[0]

    @abstractmethod
    def _route(self, left: int, right: int, sign: float, bound: float) -> Route:
        """Return the route for two of the distinct integrands."""

    def pair(self, i: int, j: int, sign: float) -> StudentPair:
        left, right = sorted(self.distinct_integrands[1][[i, j]].tolist())
        if (left, right) not in self._own_pairs:

            @functools.cache
            def bound(side: float) -> float:
                return float(self.couplings(np.array([i]), np.array([j]), np.array([side]))[0])

            self._own_pairs[left, right] = StudentPair(
                lambda side: self._route(left, right, side, bound(side)), bound
            )
        return self._own_pairs[left, right]

    def _discrete_pairs(self, pending: Floats, given: Floats, most_steps: int) -> None:
        """That route is for normal pairs."""


class ValueMap(_StudentMap):
    """Pearson's and Spearman's measure. The latter has no closed form here."""

    _closed_measures = ()
    _most_features = 1.5e8

    def __init__(self, marginals: Sequence[Marginal], measure: str, ratios: Ratios) -> None:
        super().__init__(marginals, measure, ratios)
        self._lengths = series.LENGTHS
        self._tolerance = series.TOLERANCE
        self._means_of = functools.cache(
            lambda index: ConditionalMeans(self._listed[index], ratios, self._reach[0])
        )

    @lazy
    def _reach(self) -> tuple[float, float]:
        return series.reach_of(self._listed)

    @property
    def accuracy(self) -> float:
        return (
            super().accuracy + series.TOLERANCE + 4 * self._reach[1]
        )  # for the radial rule, and beyond its reach

    @lazy
    def _series(self) -> series.Series:
        return series.Series(self._listed, self._ratios, self._reach[0])

    def _groups(self, length: int) -> Ints:
        return self._series.groups(length)

    def _features(self, kinds: Ints, length: int) -> tuple[Floats, Floats]:
        return self._series.expansions(np.searchsorted(np.unique(self._kind), kinds).tolist(), length)

    @lazy
    def _at_zero(self) -> Floats:
        index = self.distinct_integrands[1]
        return self._series.constants[np.ix_(index, index)]

    def _evaluate_by_expansion(
        self, length: int, normal: Floats, value: Floats, slope: Floats, tolerance: float
    ) -> None:
        pending = np.isnan(value)
        super()._evaluate_by_expansion(length, normal, value, slope, tolerance)
        np.add(value, self._at_zero, out=value, where=pending)

    def _solve_by_expansion(self, length: int, target: Floats, normal: Floats, achieved: Floats) -> None:
        pending = np.isnan(normal)
        if pending.any():
            super()._solve_by_expansion(length, target - self._at_zero, normal, achieved)
            np.add(achieved, self._at_zero, out=achieved, where=pending & ~np.isnan(normal))

    def _route(self, left: int, right: int, sign: float, bound: float) -> Route:
        listed = self._listed
        if has_few_steps(listed[left], listed[right]):
            return BySteps(listed[left], listed[right], sign, self._ratios, bound)
        # The smoother a variable, the fewer pieces its conditional mean needs.
        inner, outer = sorted((left, right), key=lambda index: listed[index].jumps[0].size)
        return ByMeans(listed[outer], self._means_of(inner), sign)


class SignMap(_StudentMap):
    """Kendall's measure. Without ties it is the same function of rho as for normals."""

    def __init__(self, marginals: Sequence[Marginal], measure: str, ratios: Ratios) -> None:
        super().__init__(marginals, measure, ratios)
        if not self._untied.all():
            self._tolerance = _KENDALL_TOLERANCE
        self._node_count = functools.cache(functools.partial(node_count, ratios))
        self._panels = functools.cache(lambda octave: Panels(self._listed, ratios, octave))

    def _expansion(self, length: int, pending: Floats, tolerance: float) -> None:
        """Two draws have two radii, so a series would need too many terms."""

    def _by_panels(self, left: int, right: int, sign: float, octave: int) -> Chebyshev | None:
        """Return None where the panels do not serve, or where strips are quicker."""
        first = self._listed[left]
        second = self._listed[right]
        nodes = self._node_count(octave)
        if min(first.untied, second.untied) < LEAST_UNTIED or nodes > _MOST_NODES:
            return None
        partners = max(len(self._listed) / 2, 1)  # which share a variable's work on the panels
        if panels_cost(nodes) / partners > _STRIPS_PER_ROOT * strips_cost(first, second):
            return None
        return self._panels(octave).curve(left, right, sign)

    def _route(self, left: int, right: int, sign: float, bound: float) -> Route:
        by_panels = functools.partial(self._by_panels, left, right, sign)
        return ByStrips(self._listed[left], self._listed[right], sign, self._ratios, by_panels)
