"""Exact matching: invert the exact map for each pair, and repair the matrix only if it needs it."""

from dataclasses import dataclass, replace

import numpy as np

from ..correlation.factor import is_definite, lower_factor
from ..correlation.feasibility import check_definite, solve_pairwise
from ..correlation.floored import FlooredMap, with_floor
from ..correlation.matrices import largest_difference, sse
from ..correlation.open_pairs import solve_given_pairs
from ..correlation.repair import is_far_from_definite, repair
from ..hints import MEASURES, Floats
from .protocol import CONVERGED, MAX_ITERATIONS, Method, Problem, Solution


@dataclass(frozen=True)
class Exact(Method):
    """Meets any attainable target to 1e-8 (Kendall's tau to 1e-6).

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_bench as nb
    >>> nb.fit([stats.uniform(), stats.expon()], 0.5, method=nb.methods.Exact(), rng=0).status
    'converged'
    """

    name = "exact"
    measures = MEASURES

    def check(self, problem: Problem) -> None:
        """Check nothing beforehand: `solve` finds an infeasible target on its way, at no extra cost."""

    def solve(self, problem: Problem, rng: np.random.Generator) -> Solution:
        correlation_map = problem.map
        target = problem.target
        if not problem.strict and is_far_from_definite(correlation_map, target):
            return self._repaired(problem, None)
        normal, achieved = solve_pairwise(correlation_map, target, problem.strict, problem.rounding)
        factor = lower_factor(normal)
        if factor is not None:
            return Solution(normal, search_sse=sse(achieved, target), achieved=achieved, factor=factor)
        if problem.strict:
            check_definite(correlation_map, target, problem.rounding)
        del achieved  # a copy of the matrix less, for the repair
        return self._repaired(problem, normal)

    @staticmethod
    def _repaired(problem: Problem, pairwise: Floats | None) -> Solution:
        normal, factor, converged = repair(problem.map, problem.target, pairwise)
        achieved = problem.map.evaluate(normal)
        return Solution(
            normal,
            CONVERGED if converged else MAX_ITERATIONS,
            search_sse=sse(achieved, problem.target),
            # A singular target can come out indefinite by rounding alone; that is no miss.
            repaired=largest_difference(achieved, problem.target).size > problem.map.rules.promise,
            achieved=achieved,
            factor=factor,
        )


def solve_open_pairs(problem: Problem) -> tuple[Problem, Solution]:
    """Solve for a target with open pairs. The problem that is returned has what those pairs achieve."""
    found = solve_given_pairs(problem.map, problem.target, problem.strict, problem.rounding)
    solution = Solution(
        found.normal,
        CONVERGED if found.converged else MAX_ITERATIONS,
        search_sse=sse(found.achieved, found.target),
        repaired=found.repaired,
        achieved=found.achieved,
    )
    return problem.with_target(found.target), solution


def solve_above(problem: Problem, floor: float) -> tuple[Problem, Solution]:
    """Find the closest Sigma_Z with no eigenvalue below `floor`. As in `solve_open_pairs`, open pairs are filled."""
    floored = problem.with_map(FlooredMap(problem.map, floor))
    if np.isnan(problem.target).any():
        plain = solve_open_pairs(problem)
        if is_definite(plain[1].normal_corr, -floor):
            return plain
        floored, found = solve_open_pairs(floored)
    else:
        problem.check_feasible()
        found = Exact().solve(floored, np.random.default_rng(0))
    assert found.achieved is not None
    solution = replace(
        found,
        normal_corr=with_floor(found.normal_corr, floor),
        factor=None,
        repaired=largest_difference(found.achieved, floored.target).size > problem.map.rules.promise,
    )
    return problem.with_target(floored.target), solution
