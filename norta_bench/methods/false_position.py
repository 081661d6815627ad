"""Xiao's false position on the Halton estimate."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..errors import check_count, check_positive
from ..kernels.qmc import QmcSum, qmc_correlation
from .estimator import PAPER_POINTS
from .pairwise import Root, solve_pairs
from .protocol import MAX_ITERATIONS, NO_ROOT, ROOT_FINDERS, Method, Problem, Solution

_ENDS = 2  # the evaluations that make the first bracket


@dataclass(frozen=True, kw_only=True)
class FalsePosition(Method):
    """Plain regula falsi between 0 and +-1, until the estimate is within `tolerance` of the target.

    For a discrete marginal the estimate is a staircase that may step over the target, so a bracket
    narrower than `tolerance` ends the search too.

    Parameters
    ----------
    points
        The number of Halton points.
    tolerance, max_iterations
        When to stop, for each pair.

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_bench as nb
    >>> nb.fit([stats.uniform(), stats.expon()], 0.5, method=nb.methods.FalsePosition(), rng=0).status
    'converged'
    """

    name = "false-position"
    family = ROOT_FINDERS
    accuracies = tuple({"points": points} for points in (500, 5_000, PAPER_POINTS, 500_000))
    points: int = PAPER_POINTS
    tolerance: float = 1e-5
    max_iterations: int = 200  # for each pair

    def __post_init__(self) -> None:
        check_positive("tolerance", self.tolerance)
        for count in ("points", "max_iterations"):
            object.__setattr__(self, count, check_count(count, getattr(self, count)))

    def _root(self, qmc: QmcSum, i: int, j: int, goal: float) -> Root:
        def miss_at(rho: float) -> float:
            return qmc_correlation(qmc, i, j, rho) - goal

        inner = 0.0
        inner_miss = miss_at(inner)
        outer = -math.copysign(1, inner_miss)  # not the target's sign: the estimate at 0 is not quite 0
        outer_miss = miss_at(outer)
        if abs(outer_miss) <= self.tolerance:
            return Root(outer, outer_miss, _ENDS)
        if inner_miss * outer_miss > 0:
            return Root(outer, outer_miss, _ENDS, NO_ROOT)
        for iteration in range(1, self.max_iterations + 1):
            rho = (inner * outer_miss - outer * inner_miss) / (outer_miss - inner_miss)
            miss = miss_at(rho)
            if abs(miss) <= self.tolerance or abs(outer - inner) <= self.tolerance:
                return Root(rho, miss, _ENDS + iteration)
            if miss * inner_miss > 0:
                inner = rho
                inner_miss = miss
            else:
                outer = rho
                outer_miss = miss
        return Root(rho, miss, _ENDS + self.max_iterations, MAX_ITERATIONS)

    def solve(self, problem: Problem, rng: np.random.Generator) -> Solution:
        return solve_pairs(problem, partial(self._root, problem.qmc_sum(self.points)), counted=True)
