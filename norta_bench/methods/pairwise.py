"""What the published root-finding methods share: solve each pair alone, then check the matrix."""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize

from ..correlation.factor import lower_factor
from ..correlation.nearest import nearest_correlation
from ..correlation.repair import definite
from ..hints import Floats
from .protocol import CONVERGED, MAX_ITERATIONS, NO_ROOT, Problem, Solution


class Root(NamedTuple):
    rho: float
    miss: float  # of the method's own estimate
    evaluations: int
    status: str = CONVERGED


def by_formula(rho: float, goal: float, beyond: float = 1.0) -> Root:
    """Return a formula's answer, which has no estimate of its miss. `beyond` stands for one that is no correlation."""
    if abs(rho) <= 1:
        return Root(rho, math.nan, 1)
    return Root(math.copysign(beyond, goal), math.nan, 1, NO_ROOT)


def by_brent(miss_at: Callable[[float], float], low: float, high: float, tolerance: float, most: int) -> Root:
    """Find a root by Brent's method. Without a change of sign, the end that misses less stands for it."""
    misses: dict[float, float] = {}

    def counted(rho: float) -> float:
        if rho not in misses:
            misses[rho] = miss_at(rho)
        return misses[rho]

    if counted(low) * counted(high) > 0:
        nearer = min(misses, key=lambda end: abs(misses[end]))
        return Root(nearer, misses[nearer], len(misses), NO_ROOT)
    rho, found = optimize.brentq(
        counted, low, high, xtol=tolerance, maxiter=most, full_output=True, disp=False
    )
    return Root(rho, counted(rho), len(misses), CONVERGED if found.converged else MAX_ITERATIONS)


def nearest_definite(normal: Floats) -> Floats:
    return definite(nearest_correlation(normal).matrix)


def solve_pairs(
    problem: Problem,
    root: Callable[[int, int, float], Root],
    flaws: tuple[str, ...] = (),
    counted: bool = False,
) -> Solution:
    """Find each pair's root. The papers stop there; we replace an indefinite result by the nearest valid one."""
    normal = np.eye(len(problem.target))
    roots = []
    for i, j in itertools.combinations(range(len(normal)), 2):
        goal = float(problem.target[i, j])
        roots.append(root(i, j, goal) if goal else Root(0.0, 0.0, 0))
        normal[i, j] = normal[j, i] = roots[-1].rho
    factor = lower_factor(normal)
    return Solution(
        normal if factor is not None else nearest_definite(normal),
        status=next((one.status for one in roots if one.status != CONVERGED), CONVERGED),
        evaluations=sum(one.evaluations for one in roots),
        search_sse=float(sum(one.miss**2 for one in roots)),
        repaired=factor is None,
        factor=factor,
        flaws=flaws,
        counted=counted and factor is not None,
    )
