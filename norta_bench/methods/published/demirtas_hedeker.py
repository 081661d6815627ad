"""Demirtas and Hedeker's factors: generate, sort and correlate."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...kernels.samples import pearson
from ..pairwise import Root, by_formula, solve_pairs
from ..protocol import FORMULAS, Problem, Solution
from .simulation import Simulating, normals


@dataclass(frozen=True, kw_only=True)
class DemirtasHedeker(Simulating):
    """Divides each target by both marginals' greatest correlations with a normal, which sorted samples give.

    Parameters
    ----------
    vectors
        The size of each sample.

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_bench as nb
    >>> nb.fit([stats.poisson(0.8), stats.norm()], 0.4, method=nb.methods.DemirtasHedeker(), rng=0).sse < 1e-5
    True
    """

    name = "demirtas-hedeker"
    family = FORMULAS

    def _factor(self, problem: Problem, variable: int, rng: np.random.Generator) -> float:
        own, other = np.sort(normals(rng, 2, self.vectors))  # a quantile function keeps the order
        return pearson(problem.values(variable, own), other)

    def solve(self, problem: Problem, rng: np.random.Generator) -> Solution:
        factors = [self._factor(problem, variable, rng) for variable in range(len(problem.target))]

        def root(i: int, j: int, goal: float) -> Root:
            both = factors[i] * factors[j]
            return by_formula(goal / both if both else math.inf, goal)

        return solve_pairs(problem, root)
