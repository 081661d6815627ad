"""Cario and Nelson's bisection on the double integral."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..correlation.pair import PairMap
from ..errors import check_count, check_positive
from .pairwise import Root, solve_pairs
from .protocol import CONVERGED, MAX_ITERATIONS, NO_ROOT, ROOT_FINDERS, Method, Problem, Solution


@dataclass(frozen=True, kw_only=True)
class Bisection(Method):
    """Halves [0, 1] or [-1, 0] until the integral is within `tolerance` of the pair's target.

    Parameters
    ----------
    tolerance, max_iterations
        When to stop, for each pair.

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_bench as nb
    >>> nb.fit([stats.uniform(), stats.expon()], 0.5, method=nb.methods.Bisection(tolerance=1e-4), rng=0).status
    'converged'
    """

    name = "bisection"
    family = ROOT_FINDERS
    accuracies = tuple({"tolerance": 10.0**-digits} for digits in (2, 4, 6, 8, 10))
    tolerance: float = 1e-6
    max_iterations: int = 60  # for each pair

    def __post_init__(self) -> None:
        check_positive("tolerance", self.tolerance)
        object.__setattr__(self, "max_iterations", check_count("max_iterations", self.max_iterations))

    def _root(self, problem: Problem, i: int, j: int, goal: float) -> Root:
        sign = math.copysign(1, goal)
        pair = problem.map.pair(i, j, sign)
        assert isinstance(pair, PairMap)  # the copula is Gaussian
        if sign * (goal - pair.bound) >= -self.tolerance:
            miss = pair.bound - goal
            return Root(sign, miss, 1, CONVERGED if abs(miss) <= self.tolerance else NO_ROOT)
        inner = 0.0
        outer = sign
        for iteration in range(1, self.max_iterations + 1):
            rho = 0.5 * (inner + outer)
            miss = pair.at(rho) - goal
            if abs(miss) <= self.tolerance:
                return Root(rho, miss, iteration)
            if sign * miss > 0:
                outer = rho
            else:
                inner = rho
        return Root(rho, miss, self.max_iterations, MAX_ITERATIONS)

    def solve(self, problem: Problem, rng: np.random.Generator) -> Solution:
        return solve_pairs(problem, partial(self._root, problem))
