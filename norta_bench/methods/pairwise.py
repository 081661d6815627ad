"""What the published root-finding methods share: solve each pair alone, then check the matrix."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..correlation.factor import lower_factor
from ..correlation.nearest import nearest_correlation
from ..correlation.repair import definite
from .protocol import CONVERGED, Problem, Solution


class Root(NamedTuple):
    rho: float
    miss: float  # of the method's own estimate
    evaluations: int
    status: str = CONVERGED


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
        normal if factor is not None else definite(nearest_correlation(normal).matrix),
        status=next((one.status for one in roots if one.status != CONVERGED), CONVERGED),
        evaluations=sum(one.evaluations for one in roots),
        search_sse=float(sum(one.miss**2 for one in roots)),
        repaired=factor is None,
        factor=factor,
        flaws=flaws,
        counted=counted and factor is not None,
    )
