"""The exact map from Sigma_Z to the correlation of the variables, and its inverse pair by pair."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from .._util.progress import report
from .._util.threads import lazy, run_tasks, spans
from ..errors import check_choice, warn
from ..hints import MEASURES, Floats, Ints
from ..kernels.expansion import Expansion, evaluate_rows, solve_rows
from ..kernels.matrices import mirror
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
from .matrices import pairs_where, scan_strips, variables_with_nan
from .pair import Pair, PairMap

_PAIRS_PER_TASK = 2**16
_ON_BOUND = 1e-12
_FEW_PAIRS = 3  # for these, integrals are quicker than the longest expansion
_GREATEST_ERROR = 2.0  # of any correlation

Places = tuple[Ints, Ints]  # the rows and the columns of some pairs


class _ClosedForm(NamedTuple):
    """A rank measure of two variables without ties, as a function of rho_z."""

    value: Curve
    slope: Curve
    inverse: Curve


_CLOSED_FORMS = {
    "spearman": _ClosedForm(
        value=lambda rho: np.clip(6 / np.pi * np.arcsin(rho / 2), -1, 1),
        slope=lambda rho: 6 / np.pi / np.sqrt(4 - rho**2),
        inverse=lambda value: np.where(np.abs(value) == 1, value, 2 * np.sin(np.pi / 6 * value)),
    ),
    "kendall": _ClosedForm(
        value=lambda rho: np.clip(2 / np.pi * np.arcsin(rho), -1, 1),
        slope=lambda rho: 2 / np.pi / np.sqrt(np.maximum(1 - rho**2, 1e-12)),
        inverse=lambda value: np.sin(np.pi / 2 * value),
    ),
}


def _has_many(pending: Floats) -> bool:
    return bool(np.count_nonzero(np.isnan(pending)) > _FEW_PAIRS)


class CorrelationMap:
    """Each pair takes the cheapest route that is exact for it: a closed form, an expansion, or an integral.

    While a matrix is being filled, NaN above the diagonal marks the pairs that are still to do.
    """

    is_hermite_series = True  # then a large repair may sum the integrands' own expansions
    _closed_measures: tuple[str, ...] = tuple(_CLOSED_FORMS)
    _most_features = 3e7  # numbers held for one length of the expansion

    def __init__(self, marginals: Sequence[Marginal], measure: str) -> None:
        check_choice("measure", measure, MEASURES)
        self.marginals = marginals
        self.measure = measure
        self.size = len(marginals)
        self.rules: type[Integrand] = SignIntegrand if measure == "kendall" else ValueIntegrand
        self._lengths: tuple[int, ...] = self.rules.lengths
        self._tolerance = self.rules.tolerance
        self.integral_error = 0.0  # the largest in the latest matrix
        # Variables of one kind share an integrand.
        self._distinct, self._kind = distinct_shapes(marginals)
        for marginal in self._distinct:
            check_varies(marginal, measure)
        self._untied = np.array(
            [measure in self._closed_measures and not one.segments.has_ties for one in marginals]
        )
        if measure != "pearson":  # ranks see only the masses of the ties
            first: dict[bytes, int] = {}
            same = [first.setdefault(tie_pattern(one.segments), k) for k, one in enumerate(self._distinct)]
            self._kind = np.array(same)[self._kind]
        self._pairs: dict[tuple[int, int, float], PairMap] = {}
        self._row_spans = spans(0, self.size, max(1, _PAIRS_PER_TASK // self.size))

    def restricted_to(self, variables: Iterable[int]) -> Self:
        """Return the same map for some of the variables."""
        return type(self)([self.marginals[k] for k in variables], self.measure)

    def _integrand_of(self, marginal: Marginal) -> Integrand:
        return integrand_of(marginal, self.measure)

    @lazy
    def _integrands(self) -> dict[int, Integrand]:
        return {kind: self._integrand_of(self._distinct[kind]) for kind in sorted(set(self._kind.tolist()))}

    @lazy
    def distinct_integrands(self) -> tuple[list[Integrand], Ints]:
        """The distinct integrands, and each variable's index among them."""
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
        of_worst_pair = float(np.sort(self.errors)[-2:].sum())
        return min(self._tolerance + self.integral_error + of_worst_pair, _GREATEST_ERROR)

    def warn_if_inaccurate(self) -> None:
        if self.accuracy <= self.rules.promise or self.size == 1:
            return
        by_tables = self.errors.max() > self.integral_error
        cause = self._errors.worst_cause() if by_tables else "a pair needs rho_z extremely near +-1"
        warn(f"correlations are accurate only to about {self.accuracy:.1e}, because {cause}")

    def pair(self, i: int, j: int, sign: float) -> Pair:
        """Return the map of one pair, for rho_z of one sign."""
        left, right = sorted((int(self._kind[i]), int(self._kind[j])))
        if (left, right, sign) not in self._pairs:
            self._pairs[left, right, sign] = PairMap(self._integrands[left], self._integrands[right], sign)
        return self._pairs[left, right, sign]

    def couplings(self, i: Ints, j: Ints, sign: Floats) -> Floats:
        """Return the measure of each pair (i, j) at rho_z = sign."""
        integrands, index = self.distinct_integrands
        # One number for each pair of kinds and its sign, so that equal ones are computed once.
        pair_number = np.minimum(index[i], index[j]) * len(integrands) + np.maximum(index[i], index[j])
        keys, back = np.unique(pair_number * 2 + (sign > 0), return_inverse=True)
        left, right = np.divmod(keys // 2, len(integrands))
        positive = keys % 2 == 1
        values = self.rules.couplings(integrands, left, right, np.where(positive, 1.0, -1.0))
        values[(left == right) & positive] = 1
        return np.clip(values, -1, 1)[back]

    def bounds(self, sign: float) -> Floats:
        return self.evaluate(np.full((self.size, self.size), sign))

    def _all_pending(self) -> Floats:
        matrix = np.zeros((self.size, self.size))

        def mark(rows: slice) -> None:
            for i in range(rows.start, rows.stop):
                matrix[i, i + 1 :] = np.nan

        scan_strips(mark, self.size)
        return matrix

    def _untied_rows(self) -> Iterator[tuple[int, Ints]]:
        """Yield each variable that has a closed form, and the later ones that have it too."""
        untied = np.flatnonzero(self._untied)
        return ((i, untied[k + 1 :]) for k, i in enumerate(untied.tolist()))

    def _groups(self, length: int) -> Ints:
        return self.rules.groups(length)

    def _features(self, kinds: Ints, length: int) -> tuple[Floats, Floats]:
        return expansions_of([self._integrands[kind] for kind in kinds.tolist()], length)

    def _is_too_large(self, kinds: int, length: int) -> bool:
        return kinds * self._groups(length)[-1] > self._most_features

    def _expansion(self, length: int, pending: Floats, tolerance: float) -> Expansion | None:
        """Return the expansions of the variables with a pair still to do; or None if they are none, or too many."""
        waiting = variables_with_nan(pending)
        if not waiting.any():
            return None
        kinds = np.flatnonzero(np.bincount(self._kind[waiting]))
        if length > self._lengths[0] and self._is_too_large(kinds.size, length):
            return None
        features, leftover = self._features(kinds, length)
        row = np.full(len(self._distinct), -1)
        row[kinds] = np.arange(kinds.size)
        return Expansion(row[self._kind], features, self._groups(length), leftover, tolerance)

    def _evaluate_by_expansion(
        self, length: int, normal: Floats, value: Floats, slope: Floats, tolerance: float
    ) -> None:
        expansion = self._expansion(length, value, tolerance or self._tolerance)
        if expansion is not None:
            run_tasks(lambda span: evaluate_rows(expansion, normal, *span, value, slope), self._row_spans)

    def _solve_by_expansion(self, length: int, target: Floats, normal: Floats, achieved: Floats) -> None:
        expansion = self._expansion(length, normal, self._tolerance)
        if expansion is not None:
            run_tasks(lambda span: solve_rows(expansion, target, *span, normal, achieved), self._row_spans)

    def _alike_pairs(self, pending: Floats, given: Floats) -> Iterator[tuple[Places, float, Pair]]:
        """Yield the pairs still to do, in sets that share their marginals and their given value."""
        alike: dict[tuple[int, int, float], list[tuple[int, int]]] = {}
        for i, j in np.transpose(pairs_where(np.isnan, pending)).tolist():
            alike.setdefault((self._kind[i], self._kind[j], float(given[i, j])), []).append((i, j))
        for index, ((_, _, value), pairs) in enumerate(alike.items()):
            report(f"pair {index + 1:,} of {len(alike):,} near its bound")
            pair = self.pair(*pairs[0], 1.0 if value > 0 else -1.0)
            rows, columns = np.array(pairs).T
            yield (rows, columns), value, pair

    def _discrete_pairs(
        self, pending: Floats, given: Floats, most_steps: int
    ) -> tuple[DiscretePairs, Places, Floats] | None:
        """Return the pending pairs that are discrete, with their places and their bounds.

        They lie near +-1, since the middle expansion has left them.
        """
        rows, columns = pairs_where(np.isnan, pending)
        if not rows.size:
            return None
        integrands, index = self.distinct_integrands
        if self._is_too_large(len(integrands), self._lengths[-2]):
            return None  # that expansion may have been left out, and then these pairs need not be near +-1
        pairs = DiscretePairs(integrands, index[rows], index[columns], most_steps)
        if not pairs.served.any():
            return None
        where = rows[pairs.served], columns[pairs.served]
        return pairs, where, self.couplings(*where, np.sign(given[where]))

    def _note_error(self, error: float) -> None:
        self.integral_error = max(self.integral_error, error)

    def _evaluate_discrete(
        self, normal: Floats, value: Floats, slope: Floats | None, most_steps: int
    ) -> None:
        if found := self._discrete_pairs(value, normal, most_steps):
            pairs, where, bound = found
            value[where], derivatives = pairs.evaluate(normal[where], bound)
            if slope is not None:
                slope[where] = derivatives

    def _values(self, normal: Floats, value: Floats, tolerance: float) -> None:
        """Fill the pending entries of `value`, exactly."""
        *shorter, longest = self._lengths
        no_slopes = np.empty((0, 0))
        at_bound = pairs_where(lambda found, rho: np.isnan(found) & (np.abs(rho) == 1), value, normal)
        if at_bound[0].size:
            value[at_bound] = self.couplings(at_bound[0], at_bound[1], normal[at_bound])
        for length in shorter:
            self._evaluate_by_expansion(length, normal, value, no_slopes, tolerance)
        self._evaluate_discrete(normal, value, None, FEW_STEPS)
        if _has_many(value):
            self._evaluate_by_expansion(longest, normal, value, no_slopes, tolerance)
        self._evaluate_discrete(normal, value, None, MOST_STEPS)
        for where, rho, pair in self._alike_pairs(value, normal):
            value[where] = pair.at(rho)
            self._note_error(pair.error_at(rho))

    def _values_and_slopes(self, normal: Floats, value: Floats, slope: Floats, tolerance: float) -> None:
        """Fill the pending entries of `value` and `slope`. Those very near +-1 are only interpolated."""
        *shorter, longest = self._lengths
        for length in shorter:
            self._evaluate_by_expansion(length, normal, value, slope, tolerance)
        self._evaluate_discrete(normal, value, slope, FEW_STEPS)
        self._evaluate_by_expansion(longest, normal, value, slope, tolerance)
        for where, rho, pair in self._alike_pairs(value, normal):
            value[where], slope[where] = pair.sketch(rho)

    def evaluate(self, normal: Floats, slope: Floats | None = None, tolerance: float = 0.0) -> Floats:
        """Return the measure that `normal` gives.

        `slope`, if given, gets each entry's derivative, and entries very near +-1 are then only interpolated.
        A `tolerance` replaces the expansions' own.
        """
        self.integral_error = 0.0
        value = self._all_pending()
        for i, others in self._untied_rows():
            form = _CLOSED_FORMS[self.measure]
            value[i, others] = form.value(normal[i, others])
            if slope is not None:
                slope[i, others] = form.slope(normal[i, others])
        if slope is None:
            self._values(normal, value, tolerance)
        else:
            self._values_and_slopes(normal, value, slope, tolerance)
            mirror(slope)
        mirror(value)
        return value

    def _settle_at_bounds(self, target: Floats, normal: Floats, achieved: Floats) -> None:
        """Give +-1 to each pending pair whose target is on its bound, or beyond."""
        rows, columns = pairs_where(np.isnan, normal)
        if not rows.size:
            return
        sign = np.where(target[rows, columns] < 0, -1.0, 1.0)
        bound = self.couplings(rows, columns, sign)
        slack = np.minimum(_ON_BOUND + self.errors[rows] + self.errors[columns], 0.1 * self.rules.promise)
        reached = sign * (target[rows, columns] - bound) >= -slack
        normal[rows[reached], columns[reached]] = sign[reached]
        achieved[rows[reached], columns[reached]] = bound[reached]

    def _solve_discrete(self, target: Floats, normal: Floats, achieved: Floats, most_steps: int) -> None:
        if found := self._discrete_pairs(normal, target, most_steps):
            pairs, where, bound = found
            normal[where], achieved[where] = pairs.solve(target[where], bound)
            self._note_error(float(np.abs(achieved[where] - target[where]).max()))

    def _solve_by_integrals(self, target: Floats, normal: Floats, achieved: Floats) -> None:
        for where, goal, pair in self._alike_pairs(normal, target):
            rho = pair.solve(goal)
            value = pair.at(rho)
            normal[where] = rho
            achieved[where] = value
            # Where the map is steep, even neighbouring doubles near +-1 give values that are far apart.
            self._note_error(pair.error_at(rho) + abs(value - goal))

    def solve(
        self, target: Floats, on_bounds: Callable[[Floats, Floats], None] | None = None
    ) -> tuple[Floats, Floats]:
        """Return the rho_z of each pair, or +-1 if its target is out of reach, and the measure that they give.

        `on_bounds` sees both as soon as every pair at +-1 is known, before the costly routes start.
        """
        self.integral_error = 0.0
        normal = self._all_pending()
        achieved = np.zeros(target.shape)
        for i, others in self._untied_rows():
            form = _CLOSED_FORMS[self.measure]
            normal[i, others] = form.inverse(np.clip(target[i, others], -1, 1))
            achieved[i, others] = form.value(normal[i, others])
        *shorter, longest = self._lengths
        for length in shorter:
            self._solve_by_expansion(length, target, normal, achieved)
        self._settle_at_bounds(target, normal, achieved)
        if on_bounds:
            on_bounds(normal, achieved)
        if np.isnan(normal).any():
            self._solve_discrete(target, normal, achieved, FEW_STEPS)
            if _has_many(normal):
                self._solve_by_expansion(longest, target, normal, achieved)
            self._solve_discrete(target, normal, achieved, MOST_STEPS)
            self._solve_by_integrals(target, normal, achieved)
        mirror(normal)
        mirror(achieved)
        return normal, achieved
