"""The exact map from Sigma_Z to the correlation of the variables, and its inverse pair by pair."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from .._util.progress import report
from .._util.threads import lazy, run_tasks, spans
from ..errors import check_choice, warn
from ..hints import MEASURES, Floats, Ints
from ..kernels.expansion import Expansion, evaluate_rows, mirror, solve_rows
from ..marginals.laws.numerics import Curve
from ..marginals.marginal import Marginal, distinct_shapes
from .accuracy import Errors
from .discrete import FEW_STEPS, MOST_STEPS, DiscretePairs
from .integrands import (
    Integrand,
    SignIntegrand,
    ValueIntegrand,
    check_varies,
    expansions_of,
    integrand_of,
    tie_pattern,
)
from .pair import PairMap

_MOST_FEATURES = 3e7  # numbers held for one length of the series
_PAIRS_PER_TASK = 2**16
_ON_BOUND = 1e-12

# For two variables without ties: rho_z -> measure, its slope, and its inverse.
_CLOSED_FORMS: dict[str, tuple[Curve, Curve, Curve]] = {
    "spearman": (
        lambda rho: 6 / np.pi * np.arcsin(rho / 2),
        lambda rho: 6 / np.pi / np.sqrt(4 - rho**2),
        lambda value: np.where(np.abs(value) == 1, value, 2 * np.sin(np.pi / 6 * value)),
    ),
    "kendall": (
        lambda rho: 2 / np.pi * np.arcsin(rho),
        lambda rho: 2 / np.pi / np.sqrt(np.maximum(1 - rho**2, 1e-12)),
        lambda value: np.sin(np.pi / 2 * value),
    ),
}


def _has_many(pending: Floats) -> bool:
    """For a few pairs, integrals are quicker than the longest series."""
    return bool(np.count_nonzero(np.isnan(pending)) > 3)


class CorrelationMap:
    """Each pair takes the cheapest route that is exact for it: a closed form, a series, or an integral.

    While a matrix is being filled, NaN above the diagonal marks the pairs that are still to do.
    """

    def __init__(self, marginals: Sequence[Marginal], measure: str) -> None:
        check_choice("measure", measure, MEASURES)
        self.marginals, self.measure, self.size = marginals, measure, len(marginals)
        self.rules: type[Integrand] = SignIntegrand if measure == "kendall" else ValueIntegrand
        self._distinct, self._kind = distinct_shapes(marginals)
        for marginal in self._distinct:
            check_varies(marginal, measure)
        self._untied = np.array([measure != "pearson" and not one.segments.has_ties for one in marginals])
        if measure != "pearson":  # ranks see only the masses of the ties
            first: dict[bytes, int] = {}
            same = [first.setdefault(tie_pattern(one.segments), k) for k, one in enumerate(self._distinct)]
            self._kind = np.array(same)[self._kind]
        self._pairs: dict[tuple[int, int, float], PairMap] = {}
        self._row_spans = spans(0, self.size, max(1, _PAIRS_PER_TASK // self.size))
        self.integral_error = 0.0  # the largest in the latest matrix

    @lazy
    def _integrands(self) -> dict[int, Integrand]:
        return {int(kind): integrand_of(self._distinct[kind], self.measure) for kind in np.unique(self._kind)}

    @lazy
    def distinct_integrands(self) -> tuple[list[Integrand], Ints]:
        """And each variable's index among them."""
        kinds, index = np.unique(self._kind, return_inverse=True)
        return [self._integrands[kind] for kind in kinds.tolist()], index

    @lazy
    def _errors(self) -> Errors:
        return Errors(self.marginals, [self._integrands[kind] for kind in self._kind.tolist()], self.measure)

    @property
    def errors(self) -> Floats:
        """How far each variable may move a correlation."""
        return self._errors.of_variables

    @property
    def accuracy(self) -> float:
        """A bound on the error of an entry of the latest matrix."""
        return min(self.rules.tolerance + self.integral_error + float(np.sort(self.errors)[-2:].sum()), 2.0)

    def warn_if_inaccurate(self) -> None:
        if self.accuracy <= self.rules.promise or self.size == 1:
            return
        by_tables = self.errors.max() > self.integral_error
        cause = self._errors.worst_cause() if by_tables else "a pair needs rho_z extremely near +-1"
        warn(f"correlations are accurate only to about {self.accuracy:.1e}, because {cause}")

    def pair(self, i: int, j: int, sign: float) -> PairMap:
        left, right = sorted((int(self._kind[i]), int(self._kind[j])))
        if (left, right, sign) not in self._pairs:
            self._pairs[left, right, sign] = PairMap(self._integrands[left], self._integrands[right], sign)
        return self._pairs[left, right, sign]

    def couplings(self, i: Ints, j: Ints, sign: Floats) -> Floats:
        """The measure of each pair (i, j) at rho_z = sign."""
        integrands, index = self.distinct_integrands
        low, high = np.minimum(index[i], index[j]), np.maximum(index[i], index[j])
        keys, back = np.unique((low * len(integrands) + high) * 2 + (sign > 0), return_inverse=True)
        left, right = np.divmod(keys // 2, len(integrands))
        values = self.rules.couplings(integrands, left, right, keys % 2 * 2.0 - 1)
        values[(left == right) & (keys % 2 == 1)] = 1
        return np.clip(values, -1, 1)[back]

    def bounds(self, sign: float) -> Floats:
        return self.evaluate(np.full((self.size, self.size), sign))

    def _blank(self) -> Floats:
        matrix = np.zeros((self.size, self.size))
        for i in range(self.size):
            matrix[i, i + 1 :] = np.nan
        return matrix

    def _untied_rows(self) -> Iterator[tuple[int, Ints]]:
        untied = np.flatnonzero(self._untied)
        return ((i, untied[k + 1 :]) for k, i in enumerate(untied.tolist()))

    def _expansion(self, length: int, pending: Floats, tolerance: float) -> Expansion | None:
        """The series of the variables with a pair still to do; None if there are none, or too many."""
        waiting = np.isnan(pending)
        kinds = np.unique(self._kind[waiting.any(axis=0) | waiting.any(axis=1)])
        groups = self.rules.groups(length)
        if kinds.size == 0 or (kinds.size * groups[-1] > _MOST_FEATURES and length > self.rules.lengths[0]):
            return None
        features, leftover = expansions_of([self._integrands[kind] for kind in kinds], length)
        row = np.full(len(self._distinct), -1)
        row[kinds] = np.arange(kinds.size)
        return Expansion(row[self._kind], features, groups, leftover, tolerance)

    def _by_expansion(
        self,
        length: int,
        kernel: Callable[..., None],
        given: Floats,
        *results: Floats,
        tolerance: float = 0.0,
    ) -> None:
        series = self._expansion(length, results[0], tolerance or self.rules.tolerance)
        if series is not None:
            run_tasks(lambda span: kernel(series, given, *span, *results), self._row_spans)

    def _alike_pairs(
        self, pending: Floats, given: Floats
    ) -> Iterator[tuple[tuple[Ints, Ints], float, PairMap]]:
        """The pairs still to do, in sets that share their marginals and their given value."""
        alike: dict[tuple[int, int, float], list[tuple[int, int]]] = {}
        for i, j in np.argwhere(np.isnan(pending)).tolist():
            alike.setdefault((self._kind[i], self._kind[j], float(given[i, j])), []).append((i, j))
        for index, ((_, _, value), pairs) in enumerate(alike.items()):
            report(f"pair {index + 1:,} of {len(alike):,} near its bound")
            pair = self.pair(*pairs[0], 1.0 if value > 0 else -1.0)
            rows, columns = np.array(pairs).T
            yield (rows, columns), value, pair

    def _discrete_pairs(
        self, pending: Floats, given: Floats, most_steps: int
    ) -> tuple[DiscretePairs, tuple[Ints, Ints], Floats] | None:
        """Those pairs still to do, which the middle series has left; their places; and their bounds."""
        rows, columns = np.nonzero(np.isnan(pending))
        if not rows.size:
            return None
        integrands, index = self.distinct_integrands
        if len(integrands) * self.rules.groups(self.rules.lengths[-2])[-1] > _MOST_FEATURES:
            return None  # that series may have been left out, and then these pairs need not be near +-1
        pairs = DiscretePairs(integrands, index[rows], index[columns], most_steps)
        where = rows[pairs.served], columns[pairs.served]
        return (pairs, where, self.couplings(*where, np.sign(given[where]))) if where[0].size else None

    def _evaluate_discrete(
        self, normal: Floats, value: Floats, slope: Floats | None, most_steps: int
    ) -> None:
        if found := self._discrete_pairs(value, normal, most_steps):
            pairs, where, bound = found
            value[where], derivatives = pairs.evaluate(normal[where], bound)
            if slope is not None:
                slope[where] = derivatives

    def _solve_discrete(self, target: Floats, normal: Floats, achieved: Floats, most_steps: int) -> None:
        if found := self._discrete_pairs(normal, target, most_steps):
            pairs, where, bound = found
            normal[where], achieved[where] = pairs.solve(target[where], bound)
            self.integral_error = max(
                self.integral_error, float(np.abs(achieved[where] - target[where]).max())
            )

    def _by_integral(self, pair: PairMap, rho: float) -> float:
        self.integral_error = max(self.integral_error, pair.error_at(rho))
        return pair.at(rho)

    def evaluate(self, normal: Floats, slope: Floats | None = None, tolerance: float = 0.0) -> Floats:
        """The measure that `normal` gives.

        `slope`, if given, gets each entry's derivative, and entries very near +-1 are then only interpolated.
        A `tolerance` replaces the series' own.
        """
        value, self.integral_error = self._blank(), 0.0
        for i, others in self._untied_rows():
            forward, derivative, _ = _CLOSED_FORMS[self.measure]
            value[i, others] = np.clip(forward(normal[i, others]), -1, 1)
            if slope is not None:
                slope[i, others] = derivative(normal[i, others])
        if slope is None:
            rows, columns = np.nonzero(np.isnan(value) & ((normal == 1) | (normal == -1)))
            if rows.size:
                value[rows, columns] = self.couplings(rows, columns, normal[rows, columns])
        slopes = np.empty((0, 0)) if slope is None else slope
        for length in self.rules.lengths[:-1]:
            self._by_expansion(length, evaluate_rows, normal, value, slopes, tolerance=tolerance)
        self._evaluate_discrete(normal, value, slope, FEW_STEPS)
        if slope is not None or _has_many(value):
            self._by_expansion(
                self.rules.lengths[-1], evaluate_rows, normal, value, slopes, tolerance=tolerance
            )
        if slope is None:
            self._evaluate_discrete(normal, value, slope, MOST_STEPS)
        for where, rho, pair in self._alike_pairs(value, normal):
            if slope is None:
                value[where] = self._by_integral(pair, rho)
            else:
                value[where], slope[where] = pair.sketch(rho)
        mirror(value)
        if slope is not None:
            mirror(slope)
        return value

    def solve(self, target: Floats, on_bounds: Callable[[Floats, Floats], None]) -> tuple[Floats, Floats]:
        """The rho_z of each pair, or +-1 if its target is out of reach, and the measure that they give.

        `on_bounds` sees both as soon as every pair at +-1 is known, before the costly routes start.
        """
        normal, achieved, self.integral_error = self._blank(), np.zeros(target.shape), 0.0
        for i, others in self._untied_rows():
            forward, _, inverse = _CLOSED_FORMS[self.measure]
            normal[i, others] = inverse(np.clip(target[i, others], -1, 1))
            achieved[i, others] = np.clip(forward(normal[i, others]), -1, 1)
        for length in self.rules.lengths[:-1]:
            self._by_expansion(length, solve_rows, target, normal, achieved)
        rows, columns = np.nonzero(np.isnan(normal))
        if rows.size:
            sign = np.sign(target[rows, columns])
            bound = self.couplings(rows, columns, sign)
            slack = _ON_BOUND + self.errors[rows] + self.errors[columns]
            reached = sign * (target[rows, columns] - bound) >= -np.minimum(slack, 0.1 * self.rules.promise)
            normal[rows[reached], columns[reached]] = sign[reached]
            achieved[rows[reached], columns[reached]] = bound[reached]
        on_bounds(normal, achieved)
        self._solve_discrete(target, normal, achieved, FEW_STEPS)
        if _has_many(normal):
            self._by_expansion(self.rules.lengths[-1], solve_rows, target, normal, achieved)
        self._solve_discrete(target, normal, achieved, MOST_STEPS)
        for where, goal, pair in self._alike_pairs(normal, target):
            normal[where] = rho = pair.solve(goal)
            achieved[where] = value = self._by_integral(pair, rho)
            # Where the map is steep, even neighbouring doubles near +-1 give values that are far apart.
            self.integral_error = max(self.integral_error, pair.error_at(rho) + abs(value - goal))
        mirror(normal)
        mirror(achieved)
        return normal, achieved
