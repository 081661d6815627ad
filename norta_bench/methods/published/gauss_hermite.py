"""Gauss's quadrature of the double integral, inside a root finder."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from ...errors import check_choice, check_count, check_positive
from ...kernels.quadrature import density_sum
from ..pairwise import Root, by_brent, solve_pairs
from ..protocol import ROOT_FINDERS, Method, Problem, Solution
from .rules import Correlation, by_rotation, hermite_rule, legendre_rule, standard_values

_USUAL_NODES = {"hermite": 7, "legendre": 1024}
_MOST_NODES = 4096
_SQUARE = 8.0  # Legendre's nodes reach so far
_MOST_ITERATIONS = 100


def _on_square(problem: Problem, i: int, j: int, count: int) -> Correlation:
    unit = legendre_rule(count)
    nodes = _SQUARE * unit.nodes
    first, second = (_SQUARE * unit.weights * standard_values(problem, k, nodes) for k in (i, j))
    return partial(density_sum, nodes, first, second)


@dataclass(frozen=True, kw_only=True)
class GaussHermite(Method):
    """Brent's method on Gauss's quadrature of the double integral. It is made for continuous marginals.

    Parameters
    ----------
    rule
        "hermite" sums over two independent normals, and "legendre" over the density on a square out to 8.
    nodes
        Along each axis. By default 7 for "hermite", and 1,024 for "legendre".
    tolerance
        Of the root, in the normals' correlation.

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_bench as nb
    >>> round(float(nb.fit([stats.expon()] * 2, 0.4, method=nb.methods.GaussHermite()).normal_corr[0, 1]), 6)
    0.446294
    """

    name = "gauss-hermite"
    family = ROOT_FINDERS
    accuracies = tuple({"nodes": nodes} for nodes in (3, 5, 7, 11, 21, 48, 128))

    rule: Literal["hermite", "legendre"] = "hermite"
    nodes: int | None = None
    tolerance: float = 1e-12

    def __post_init__(self) -> None:
        check_choice("rule", self.rule, _USUAL_NODES)
        check_positive("tolerance", self.tolerance)
        if self.nodes is not None:
            object.__setattr__(self, "nodes", check_count("nodes", self.nodes, 2))
            if self.nodes > _MOST_NODES:
                raise ValueError(f"nodes must be at most {_MOST_NODES:,}, not {self.nodes:,}")

    def compile(self) -> None:
        density_sum(np.zeros(1), np.zeros(1), np.zeros(1), 0.0)

    def _root(self, problem: Problem, i: int, j: int, goal: float) -> Root:
        count = self.nodes or _USUAL_NODES[self.rule]
        if self.rule == "hermite":
            correlation = by_rotation(problem, i, j, hermite_rule(count), hermite_rule(count))
            end = 1.0
        else:
            correlation = _on_square(problem, i, j, count)
            end = 1 - 1 / count**2  # the density has no value at +-1
        return by_brent(lambda rho: correlation(rho) - goal, -end, end, self.tolerance, _MOST_ITERATIONS)

    def solve(self, problem: Problem, rng: np.random.Generator) -> Solution:
        return solve_pairs(problem, partial(self._root, problem))
