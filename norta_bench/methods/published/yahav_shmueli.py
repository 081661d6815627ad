"""Yahav and Shmueli's exponential curve through a pair's two bounds."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...kernels.samples import pearson
from ..pairwise import Root, by_formula, solve_pairs
from ..protocol import FORMULAS, Problem, Solution
from .simulation import Simulating, normals

_BEYOND = 0.99  # stands for an answer that is no correlation, as in SimMultiCorrData
_SYMMETRIC = 1e-12  # a smaller sum of the bounds is rounding


def through_bounds(goal: float, low: float, high: float) -> float:
    """Invert r = a (exp(b z) - 1), the curve that is `low` at z = -1 and `high` at 1. NaN if it never is `goal`."""
    if not low < 0 < high:
        return math.nan
    if abs(high + low) < _SYMMETRIC:
        return goal / high
    size = -high * low / (high + low)
    return math.log1p(goal / size) / math.log1p(high / size) if goal / size > -1 else math.nan


@dataclass(frozen=True, kw_only=True)
class YahavShmueli(Simulating):
    """Yahav and Shmueli's formula for Poisson marginals, from each pair's simulated least and greatest correlation.

    Parameters
    ----------
    vectors
        The size of the sample that gives those bounds.

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_bench as nb
    >>> model = nb.fit([stats.poisson(0.8)] * 2, 0.4, method=nb.methods.YahavShmueli(), rng=0)
    >>> round(float(model.normal_corr[0, 1]), 2)
    0.45
    """

    name = "yahav-shmueli"
    family = FORMULAS

    def why_not(self, problem: Problem) -> str:
        other = next(
            (one for one in problem.marginals if (one.law.recipe() or {}).get("name") != "poisson"), None
        )
        return "" if other is None else f"serves Poisson marginals, and {other.label} is none"

    def solve(self, problem: Problem, rng: np.random.Generator) -> Solution:
        (z,) = normals(rng, 1, self.vectors)  # a uniform's complement has the opposite normal
        opposite = -z

        def root(i: int, j: int, goal: float) -> Root:
            first = problem.values(i, z)
            low, high = (pearson(first, problem.values(j, normal)) for normal in (opposite, z))
            return by_formula(through_bounds(goal, low, high), goal, _BEYOND)

        return solve_pairs(problem, root)
