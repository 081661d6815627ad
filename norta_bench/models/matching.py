"""From a problem and a method to Sigma_Z, with a warning of every miss."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self, cast

import numpy as np

from .._util.threads import lazy
from ..copulas.base import Copula
from ..copulas.estimate import Estimate
from ..correlation.matrices import Difference, largest_difference, sse
from ..data.variables import Variables
from ..errors import warn
from ..hints import Floats, Measure, Rng
from ..joint.base import Joint
from ..joint.distribution import JointDistribution
from ..joint.gaps import Gaps
from ..methods.exact import Exact, solve_above, solve_open_pairs
from ..methods.protocol import CONVERGED, MISSED, Method, Problem, Solution, default_sse_target
from .vectors import Model

_FLAWS_SHOWN = 3
_CLEAR_MISS = 10  # times the accuracy


def miss_in_words(achieved: Floats, target: Floats, labels: Sequence[str]) -> str:
    size, i, j = largest_difference(achieved, target)
    return (
        f"the largest miss is {size:.2e}, for {labels[i]} and {labels[j]} "
        f"({achieved[i, j]:.6g} for {target[i, j]:.6g}), and the SSE is {sse(achieved, target):.3e}"
    )


def widened(matrix: Floats, places: Sequence[int], size: int) -> Floats:
    """Return the correlation of so many variables, of which all but those at `places` have none."""
    if len(places) == size:
        return matrix
    whole = np.eye(size)
    whole[np.ix_(np.array(places, int), np.array(places, int))] = matrix
    return whole


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a fit came to, as a model reports it."""

    measure: str
    method: str
    target: Floats
    achieved: Floats
    accuracy: float
    repaired: bool = False
    status: str = CONVERGED
    evaluations: int = 0
    search_sse: float = float("nan")

    def model(self, joint: Joint, gaps: Gaps | None = None) -> Model:
        return Model(
            measure=cast(Measure, self.measure),
            method=self.method,
            target=self.target,
            achieved_corr=self.achieved,
            accuracy=self.accuracy,
            status=self.status,
            evaluations=self.evaluations,
            search_sse=self.search_sse,
            repaired=self.repaired,
            _variables=joint.variables,
            _joint=joint,
            _gaps=gaps,
        )


@dataclass(frozen=True, eq=False)
class Fit:
    """One Sigma_Z, and its outcome."""

    outcome: Outcome
    matrix: Floats
    factor: Floats | None = None

    def widened(self, places: Sequence[int], size: int) -> Self:
        outcome = replace(
            self.outcome,
            target=widened(self.outcome.target, places, size),
            achieved=widened(self.outcome.achieved, places, size),
        )
        factor = None if self.factor is None else widened(self.factor, places, size)
        return type(self)(outcome, widened(self.matrix, places, size), factor)

    def joint(
        self, variables: Variables, copula: Copula, estimate: Estimate | None = None
    ) -> JointDistribution:
        return JointDistribution(
            variables,
            copula,
            self.matrix,
            factor=self.factor,
            repaired=self.outcome.repaired,
            estimate=estimate,
        )


@dataclass(frozen=True)
class Match:
    """A method's answer, judged by the exact map."""

    problem: Problem  # its target has no open pair
    method: Method
    solution: Solution
    achieved: Floats
    status: str
    floor: float = 0.0  # of the eigenvalues of Sigma_Z

    @lazy
    def largest_miss(self) -> Difference:
        return largest_difference(self.achieved, self.problem.target)

    def miss_in_words(self) -> str:
        return miss_in_words(
            self.achieved, self.problem.target, [one.label for one in self.problem.marginals]
        )

    def fit(self) -> Fit:
        solution = self.solution
        outcome = Outcome(
            measure=self.problem.measure,
            method=self.method.name,
            target=self.problem.target,
            achieved=self.achieved,
            accuracy=self.problem.map.accuracy,
            repaired=solution.repaired,
            status=self.status,
            evaluations=solution.evaluations,
            search_sse=solution.search_sse,
        )
        return Fit(outcome, solution.normal_corr, solution.factor)


def find_match(problem: Problem, method: Method, rng: Rng = None, floor: float = 0.0) -> Match:
    """Open pairs are settled exactly. Any other method then aims at what they came to."""
    solution = None
    if floor:
        if not isinstance(method, Exact):
            raise ValueError(f"min_eigenvalue needs the method 'exact', not {method.name!r}")
        problem, solution = solve_above(problem, floor)
    elif np.isnan(problem.target).any():
        problem, solution = solve_open_pairs(problem)
    if solution is None or not isinstance(method, Exact):
        method.check(problem)
        solution = method.solve(problem, np.random.default_rng(rng))
    achieved = problem.map.evaluate(solution.normal_corr) if solution.achieved is None else solution.achieved
    status = solution.status
    if method.foreign:  # a function has no stopping rule that we know of, so its answer is judged
        status = solution.verdict(sse(achieved, problem.target), default_sse_target(len(achieved)))
    return Match(problem, method, solution, achieved, status, floor)


def warn_of_misses(match: Match) -> None:
    correlation_map = match.problem.map
    accuracy = correlation_map.accuracy
    allowed_miss = max(correlation_map.rules.promise, accuracy)
    solution = match.solution
    miss_says_it_all = solution.repaired and match.largest_miss.size > _CLEAR_MISS * accuracy
    if not miss_says_it_all:
        correlation_map.warn_if_inaccurate()
    if solution.flaws:
        more = len(solution.flaws) - _FLAWS_SHOWN
        warn("; ".join(solution.flaws[:_FLAWS_SHOWN]) + (f"; and {more} more" if more > 0 else ""))
    if solution.repaired and match.floor:
        warn(f"this is the closest model with no eigenvalue below {match.floor:g}: {match.miss_in_words()}")
    elif solution.repaired:
        warn(
            f"the pairwise Sigma_Z is no correlation matrix, and was repaired: {match.miss_in_words()}; "
            f"sample(n, rearrange=True), or --rearrange, aims at the target itself"
        )
    elif match.status == MISSED:
        warn(f"the answer of {match.method.name!r} does not meet the target: {match.miss_in_words()}")
    elif isinstance(match.method, Exact) and match.largest_miss.size > allowed_miss:
        warn(f"the target is out of reach, so this is the closest model: {match.miss_in_words()}")


def model_of(variables: Variables, match: Match) -> Model:
    warn_of_misses(match)
    fit = match.fit()
    return fit.outcome.model(fit.joint(variables, match.problem.copula))
