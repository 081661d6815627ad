"""Ferrari and Barbiero's fixed-point iteration for discrete marginals."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...errors import check_count, check_positive
from ..pairwise import Root, solve_pairs
from ..protocol import MAX_ITERATIONS, NO_ROOT, ROOT_FINDERS, Method, Problem, Solution
from .rectangles import Listed, by_rectangles, listed, why_not_listable
from .rules import Correlation

_CAUTIOUS_STEP = 0.1


def rescale_until_met(correlation: Correlation, goal: float, tolerance: float, most: int) -> Root:
    """Multiply rho by the ratio of the target to what it achieves, again and again."""
    rho = goal
    achieved = correlation(rho)
    would_pass_one = goal**2 >= achieved > 0
    for iteration in range(most + 1):
        if abs(achieved - goal) <= tolerance:
            return Root(rho, achieved - goal, iteration + 1)
        if iteration == most:
            break
        if would_pass_one:
            rho *= 1 + _CAUTIOUS_STEP * (1 - rho) * math.copysign(1, goal - achieved)
        else:
            rho *= goal / achieved if achieved else math.inf
        if abs(rho) > 1:  # the original has no guard against this, and fails
            return Root(math.copysign(1, goal), math.nan, iteration + 1, NO_ROOT)
        achieved = correlation(rho)
    return Root(rho, achieved - goal, most + 1, MAX_ITERATIONS)


def _by_ranks(one: Listed) -> Listed:
    return one._replace(values=np.cumsum(one.masses) - one.masses / 2)


@dataclass(frozen=True, kw_only=True)
class FerrariBarbiero(Method):
    """Ferrari and Barbiero's rescaling, on the sum over normal rectangles. It matches Pearson's or Spearman's measure.

    Parameters
    ----------
    tolerance, max_iterations
        When to stop, for each pair.

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_bench as nb
    >>> nb.fit([stats.binom(3, 0.5)] * 2, 0.4, method=nb.methods.FerrariBarbiero(), measure="spearman").sse < 1e-12
    True
    """

    name = "ferrari-barbiero"
    family = ROOT_FINDERS
    measures = ("pearson", "spearman")
    accuracies = tuple({"tolerance": 10.0**-digits} for digits in (2, 4, 6, 8, 10))

    tolerance: float = 1e-6
    max_iterations: int = 100

    def __post_init__(self) -> None:
        check_positive("tolerance", self.tolerance)
        object.__setattr__(self, "max_iterations", check_count("max_iterations", self.max_iterations))

    def why_not(self, problem: Problem) -> str:
        return why_not_listable(problem)

    def _root(self, marginals: list[Listed], i: int, j: int, goal: float) -> Root:
        return rescale_until_met(
            by_rectangles(marginals[i], marginals[j]), goal, self.tolerance, self.max_iterations
        )

    def solve(self, problem: Problem, rng: np.random.Generator) -> Solution:
        marginals = list(map(listed, problem.marginals))
        if problem.measure == "spearman":
            marginals = list(map(_by_ranks, marginals))
        return solve_pairs(problem, partial(self._root, marginals))
