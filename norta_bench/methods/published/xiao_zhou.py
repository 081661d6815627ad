"""Xiao and Zhou's series in Hermite's polynomials."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from ...errors import check_count
from ...hints import Floats
from ...kernels.quadrature import fill_hermite_sums
from ...marginals.laws.numerics import log_normal_density
from ...marginals.marginal import distinct_shapes
from ..pairwise import Root, solve_pairs
from ..protocol import FORMULAS, NO_ROOT, Method, Problem, Solution
from .rules import hermite_rule, standard_values

_MOST_DEGREE = 200
_MOST_NODES = 1024
_ROOT_ROUNDING = 1e-9
_NEGLIGIBLE_COEFFICIENT = 1e-18


def _nearest_root(coefficients: Floats, goal: float) -> Root:
    """Solve for the real root from -1 to 1 that is nearest to the target. `coefficients` start with the linear one."""
    equation = polynomial.polytrim(np.append(-goal, coefficients), _NEGLIGIBLE_COEFFICIENT)
    roots = polynomial.polyroots(equation)
    real = roots.real[(np.abs(roots.imag) < _ROOT_ROUNDING) & (np.abs(roots.real) <= 1 + _ROOT_ROUNDING)]
    if not real.size:
        rho = math.copysign(1, goal)
        return Root(rho, float(polynomial.polyval(rho, equation)), 1, NO_ROOT)
    return Root(float(np.clip(real[np.abs(real - goal).argmin()], -1, 1)), 0.0, 1)


@dataclass(frozen=True, kw_only=True)
class XiaoZhou(Method):
    """Xiao and Zhou's polynomial equation, from each marginal's first coefficients in Hermite's polynomials.

    Parameters
    ----------
    degree
        Of the equation.
    nodes
        Of the quadrature for a marginal that is not discrete.

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_bench as nb
    >>> round(float(nb.fit([stats.beta(2, 3)] * 2, -0.9, method=nb.methods.XiaoZhou()).normal_corr[0, 1]), 3)
    -0.914
    """

    name = "xiao-zhou"
    family = FORMULAS
    accuracies = tuple({"degree": degree} for degree in (2, 5, 10, 20, 40, 80))

    degree: int = 20
    nodes: int = 128

    def __post_init__(self) -> None:
        for name, most in (("degree", _MOST_DEGREE), ("nodes", _MOST_NODES)):
            object.__setattr__(self, name, check_count(name, getattr(self, name)))
            if getattr(self, name) > most:
                raise ValueError(f"{name} must be at most {most:,}, not {getattr(self, name):,}")

    def _coefficients(self, problem: Problem, variable: int) -> Floats:
        """Return A_k / (sqrt(k!) deviation), for k from 1 on."""
        marginal = problem.marginals[variable]
        segments = marginal.segments
        sums = np.empty(self.degree + 1)
        if not segments.is_discrete:
            rule = hermite_rule(self.nodes)
            fill_hermite_sums(rule.nodes, rule.weights * standard_values(problem, variable, rule.nodes), sums)
            return sums[1:]
        cuts = segments.edges[:-1]
        fill_hermite_sums(cuts, np.diff(segments.level) * np.exp(log_normal_density(cuts)), sums)
        return sums[:-1] / np.sqrt(np.arange(1, self.degree + 1)) / marginal.table.deviation

    def solve(self, problem: Problem, rng: np.random.Generator) -> Solution:
        _, kind = distinct_shapes(problem.marginals)
        firsts = np.unique(kind, return_index=True)[1].tolist()
        series = [self._coefficients(problem, variable) for variable in firsts]
        return solve_pairs(problem, lambda i, j, goal: _nearest_root(series[kind[i]] * series[kind[j]], goal))
