"""From a problem and a method to a model, with a warning of every miss."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from .._util.threads import lazy
from ..correlation.matrices import Difference, largest_difference, sse
from ..data.variables import Variables
from ..errors import warn
from ..hints import Floats, Measure, Rng
from ..methods.exact import Exact, solve_above, solve_open_pairs
from ..methods.protocol import MISSED, Method, Problem, Solution, default_sse_target
from .vectors import Model

_FLAWS_SHOWN = 3
_CLEAR_MISS = 10  # times the accuracy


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
        size, i, j = self.largest_miss
        target = self.problem.target
        first, second = (self.problem.marginals[k].label for k in (i, j))
        return (
            f"the largest miss is {size:.2e}, for {first} and {second} "
            f"({self.achieved[i, j]:.6g} for {target[i, j]:.6g}), and the SSE is {sse(self.achieved, target):.3e}"
        )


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


def _warn_of_misses(match: Match) -> None:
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


def model_of(variables: Variables, match: Match, matched: Sequence[int] | None = None) -> Model:
    """Make the model. If only the variables at `matched` were in the problem, the others have correlation 0."""

    def widened(matrix: Floats) -> Floats:
        if matched is None or len(matched) == variables.size:
            return matrix
        whole = np.eye(variables.size)
        whole[np.ix_(matched, matched)] = matrix
        return whole

    _warn_of_misses(match)
    problem = match.problem
    solution = match.solution
    return Model(
        measure=cast(Measure, problem.map.measure),
        method=match.method.name,
        target=widened(problem.target),
        normal_corr=widened(solution.normal_corr),
        achieved_corr=widened(match.achieved),
        accuracy=problem.map.accuracy,
        status=match.status,
        evaluations=solution.evaluations,
        search_sse=solution.search_sse,
        repaired=solution.repaired,
        _variables=variables,
        _copula=problem.copula,
        _factor=None if solution.factor is None else widened(solution.factor),
    )
