"""Curves through a few values of the double integral: Tsoukalas, Kossieris and Makropoulos's, and Papalexiou's."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
from numpy.polynomial import polynomial
from scipy import optimize

from ...errors import check_choice, check_count
from ...hints import Floats
from ..pairwise import Root, by_formula, solve_pairs
from ..protocol import FORMULAS, NO_ROOT, Method, Problem, Solution
from .rectangles import MOST_VALUES, by_rectangles, is_listable, listed
from .rules import Correlation, by_rotation, hermite_rule, panel_rule

_HERMITE_NODES = 21
_PANELS = 15
_FINE_PANELS = 60
_TABLE = np.linspace(0, 1, 5001)  # of the polynomial, at steps of 0.0002
_MOST_DEGREE = 20
_TRANSFORM_POINTS = np.append(np.arange(1, 10) / 10, 0.95)
_LEAST_PARAMETERS = (0.001, 0.0)
_NEAR_ONE = 1e-9


def _integral(problem: Problem, i: int, j: int, always_by_panels: bool) -> Correlation:
    """Choose a cubature that suits the marginals' steps, which Hermite's rule would not see."""
    marginals = problem.marginals
    if is_listable(marginals[i]) and is_listable(marginals[j]):
        return by_rectangles(listed(marginals[i]), listed(marginals[j]))
    if marginals[j].segments.has_ties and not marginals[i].segments.has_ties:
        i, j = j, i
    inner = hermite_rule(_HERMITE_NODES)
    has_few_steps = marginals[i].segments.has_ties and marginals[i].segments.level.size <= MOST_VALUES
    if not (has_few_steps or always_by_panels):
        return by_rotation(problem, i, j, inner, inner)
    if marginals[j].segments.has_ties or always_by_panels:
        inner = panel_rule(None, _FINE_PANELS)
    return by_rotation(problem, i, j, panel_rule(marginals[i] if has_few_steps else None, _PANELS), inner)


def _of_continuous(r: Floats | float, b: float, g: float, greatest: float) -> Floats:
    power = 1 - g
    if abs(power) < _NEAR_ONE:
        return np.log1p(b * r) / math.log1p(b * greatest)
    return np.expm1(power * np.log1p(b * r)) / math.expm1(power * math.log1p(b * greatest))


def _of_discrete(r: Floats | float, b: float, g: float, greatest: float) -> Floats:
    return 1 - (1 - np.minimum(r / greatest, 1) ** b) ** g


def fit_transform(achieved: Floats, greatest: float, is_discrete: bool) -> tuple[float, float]:
    """Return Papalexiou's two parameters, by least squares in the normals' correlation."""
    form = _of_discrete if is_discrete else _of_continuous
    found = optimize.least_squares(
        lambda parameters: form(achieved, parameters[0], parameters[1], greatest) - _TRANSFORM_POINTS,
        (1.0, 1.0 if is_discrete else 0.0),
        bounds=(_LEAST_PARAMETERS, np.inf),
        method="dogbox",
        max_nfev=1000,
    )
    return float(found.x[0]), float(found.x[1])


@dataclass(frozen=True, kw_only=True)
class FittedCurve(Method):
    """Integrates at a few correlations of the normals, fits a curve to the results, and reads the answer off it.

    Parameters
    ----------
    curve
        "polynomial" is that of Tsoukalas, Kossieris and Makropoulos. "papalexiou" has two parameters, and serves no
        negative target.
    points, degree
        Of the polynomial.

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_bench as nb
    >>> round(float(nb.fit([stats.expon()] * 2, 0.4, method=nb.methods.FittedCurve()).normal_corr[0, 1]), 5)
    0.44629
    """

    name = "fitted-curve"
    family = FORMULAS
    accuracies = tuple(
        {"points": points, "degree": degree} for points, degree in ((3, 2), (5, 4), (9, 6), (19, 8))
    )

    curve: Literal["polynomial", "papalexiou"] = "polynomial"
    points: int = 19
    degree: int = 8

    def __post_init__(self) -> None:
        check_choice("curve", self.curve, ("polynomial", "papalexiou"))
        object.__setattr__(self, "degree", check_count("degree", self.degree))
        object.__setattr__(self, "points", check_count("points", self.points, self.degree + 1))
        if self.degree > _MOST_DEGREE:
            raise ValueError(f"degree must be at most {_MOST_DEGREE}, not {self.degree}")

    def why_not(self, problem: Problem) -> str:
        is_served = self.curve == "polynomial" or problem.target.min() >= 0
        return "" if is_served else "has no negative correlations on Papalexiou's curve"

    def _by_polynomial(self, problem: Problem, i: int, j: int, goal: float) -> Root:
        correlation = _integral(problem, i, j, always_by_panels=False)
        sign = math.copysign(1, goal)
        sizes = np.linspace(0, 1, self.points)
        achieved = [sign * correlation(sign * size) for size in sizes.tolist()]
        table = np.maximum.accumulate(
            polynomial.polyval(_TABLE, polynomial.polyfit(sizes, achieved, self.degree))
        )
        if abs(goal) > table[-1]:
            return Root(sign, sign * table[-1] - goal, self.points, NO_ROOT)
        return Root(sign * float(np.interp(abs(goal), table, _TABLE)), math.nan, self.points)

    def _by_transform(self, problem: Problem, i: int, j: int, goal: float) -> Root:
        correlation = _integral(problem, i, j, always_by_panels=True)
        first, second = problem.marginals[i], problem.marginals[j]
        greatest = 1.0 if first.shape is second.shape else correlation(1.0)
        is_discrete = first.segments.is_discrete and second.segments.is_discrete
        achieved = np.maximum(list(map(correlation, _TRANSFORM_POINTS.tolist())), 0)
        form = _of_discrete if is_discrete else _of_continuous
        rho = float(form(goal, *fit_transform(achieved, greatest, is_discrete), greatest))
        return by_formula(rho, goal)._replace(evaluations=achieved.size)

    def solve(self, problem: Problem, rng: np.random.Generator) -> Solution:
        root = self._by_polynomial if self.curve == "polynomial" else self._by_transform
        return solve_pairs(problem, partial(root, problem))
