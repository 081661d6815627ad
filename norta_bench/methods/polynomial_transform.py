"""Xiao's polynomial normal transformation."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.polynomial import polynomial as power_series

from ..errors import check_choice
from ..hints import Floats
from ..marginals.marginal import Marginal, distinct_shapes
from ..marginals.polynomial_fits import (
    PolynomialFit,
    checked_degree,
    hermite_form,
    match_percentiles,
    match_pwm,
    paper_percentiles,
)
from .pairwise import Root, solve_pairs
from .protocol import CONVERGED, FORMULAS, NO_ROOT, Method, Problem, Solution

_NEGLIGIBLE_COEFFICIENT = 1e-16
_ROOT_ROUNDING = 1e-9
_USUAL_DEGREES = {"pwm": 9, "percentile": 19}
_DEGREE_WITH_ATOMS = 3


def polynomial_root(equation: Floats, goal: float) -> Root:
    """Return the rho_z of least size with rho_z rho_x >= 0 and |rho_z| <= 1 (equation 18), or else the bound."""
    sign = math.copysign(1, goal)
    shifted = power_series.polytrim(power_series.polysub(equation, [goal]), _NEGLIGIBLE_COEFFICIENT)
    roots = power_series.polyroots(shifted)
    sizes = sign * roots.real[np.abs(roots.imag) < _ROOT_ROUNDING]
    valid = sizes[(sizes >= 0) & (sizes <= 1 + _ROOT_ROUNDING)]
    rho = sign * float(valid.min(initial=1.0))
    return Root(rho, float(power_series.polyval(rho, shifted)), 1, CONVERGED if valid.size else NO_ROOT)


@dataclass(frozen=True, kw_only=True)
class Polynomial(Method):
    """Fits a polynomial of a normal to each marginal, and solves equation 17 for each pair.

    The model still draws from the true marginals. The paper treats continuous ones only: a polynomial
    of high degree swings wildly around steps, so by default a marginal with atoms gets a cubic.

    Parameters
    ----------
    matching
        Of probability weighted moments, or of percentiles.
    degree
        By default 9 for "pwm", and 19 for "percentile".
    alpha
        The outermost percentile.

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_bench as nb
    >>> nb.fit([stats.norm(), stats.t(8)], 0.5, method=nb.methods.Polynomial(degree=3)).status
    'converged'
    """

    name = "polynomial"
    family = FORMULAS
    accuracies = tuple({"degree": degree} for degree in (3, 5, 7, 9))
    matching: Literal["pwm", "percentile"] = "pwm"
    degree: int | None = None
    alpha: float = 1e-4

    def __post_init__(self) -> None:
        check_choice("matching", self.matching, ("pwm", "percentile"))
        paper_percentiles(self.alpha)
        if self.degree is not None:
            object.__setattr__(self, "degree", checked_degree(self.degree))

    def _fit_standardised(self, marginal: Marginal) -> PolynomialFit:
        table = marginal.table
        standard = replace(marginal, loc=-table.mean / table.deviation, scale=1 / table.deviation)
        usual_degree = _DEGREE_WITH_ATOMS if marginal.segments.has_ties else _USUAL_DEGREES[self.matching]
        degree = self.degree or usual_degree
        if self.matching == "pwm":
            return match_pwm(standard, degree)
        return match_percentiles(standard, degree, paper_percentiles(self.alpha))

    def solve(self, problem: Problem, rng: np.random.Generator) -> Solution:
        distinct, kind = distinct_shapes(problem.marginals)
        forms = []
        flaws = []
        for marginal in distinct:
            fitted = self._fit_standardised(marginal)
            forms.append(hermite_form(fitted.coefficients))
            flaws += [f"the polynomial of {marginal.label} {flaw}" for flaw in fitted.flaws]

        def root(i: int, j: int, goal: float) -> Root:
            first = forms[kind[i]]
            second = forms[kind[j]]
            terms = min(first.size, second.size)
            return polynomial_root(first[:terms] * second[:terms], goal)

        return solve_pairs(problem, root, tuple(flaws))
