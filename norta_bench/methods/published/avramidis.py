"""Avramidis, Channouf and L'Ecuyer's four root finders for two discrete marginals."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
from scipy.special import ndtr

from ...errors import check_choice, check_count, check_positive
from ...kernels.staircases import staircase_slope
from ...marginals.marginal import Marginal
from ..pairwise import Root, by_brent, solve_pairs
from ..protocol import MAX_ITERATIONS, NO_ROOT, ROOT_FINDERS, Method, Problem, Solution
from .rectangles import Listed, covariance, listed, why_not_listable

_MARGIN = 1e-4  # the derivative is not taken nearer to +-1
_PANEL_WIDTH = 0.01  # of NI2a
_PANELS_FROM_ZERO = 5  # of NI2b
_FAR_FROM_ZERO = 1e-6  # of the range of the values

Point = tuple[float, float]  # a correlation of the normals, and the product moment there


class _Pair:
    """The product moment g of two marginals whose supports are cut off without renormalising."""

    def __init__(self, first: Marginal, second: Marginal, tail: float, goal: float) -> None:
        both = [_from_near_zero(listed(marginal, tail)) for marginal in (first, second)]
        self._stairs = [one.staircase for one in both]
        self.product_of_means = both[0].mean * both[1].mean
        self.scale = math.sqrt(math.prod(one.masses @ one.values**2 - one.mean**2 for one in both))
        self.wanted = goal * self.scale + self.product_of_means
        self._if_independent = math.prod(one.rises @ ndtr(-one.cuts) for one in self._stairs)
        self.evaluations = 0

    def moment(self, rho: float) -> float:
        self.evaluations += 1
        return self._if_independent + covariance(self._stairs[0], self._stairs[1], rho)

    def slope(self, rho: float) -> float:
        self.evaluations += 1
        return staircase_slope(self._stairs[0], self._stairs[1], rho)

    def miss(self, rho: float) -> float:
        return (self.moment(rho) - self.wanted) / self.scale


def _from_near_zero(one: Listed) -> Listed:
    """The method takes the least value for 0, as it nearly is for ranks. Values that start elsewhere are moved."""
    is_far = abs(one.values[0]) > _FAR_FROM_ZERO * (one.values[-1] - one.values[0])
    return one._replace(values=one.values - one.values[0]) if is_far else one


def _on_parabola(points: list[Point], wanted: float) -> float:
    """Return where the parabola through three points takes this value, between the last two."""
    (x0, y0), (x1, y1), (x2, y2) = points
    slope = (y2 - y1) / (x2 - x1)
    curvature = 0.0 if x0 in (x1, x2) else (slope - (y1 - y0) / (x1 - x0)) / (x2 - x0)
    linear = slope - curvature * (x2 - x1)  # in the distance from x1
    root = math.sqrt(max(linear**2 + 4 * curvature * (wanted - y1), 0))
    return x1 + 2 * (wanted - y1) / (linear + root)


def _by_integration(pair: _Pair, start: Point, end: float, panels: int) -> Root:
    """Integrate g' by Simpson's rule, one panel at a time, until g passes the wanted value."""
    width = (end - start[0]) / panels
    points = [(0.0, 0.0), start]  # as in SSJ, the origin stands in for the third point of the first panel
    slope = pair.slope(start[0])
    for panel in range(1, panels + 1):
        before = points[-1][1]
        rho = start[0] + panel * width
        middle = pair.slope(rho - width / 2)
        last = pair.slope(rho)
        points.append((rho, before + width / 6 * (slope + 4 * middle + last)))
        if (points[-1][1] - pair.wanted) * (before - pair.wanted) <= 0:
            return Root(_on_parabola(points[-3:], pair.wanted), math.nan, pair.evaluations)
        slope = last
    rho = math.copysign(1 - _MARGIN / 2, end) if end else 0.0
    return Root(rho, (points[-1][1] - pair.wanted) / pair.scale, pair.evaluations, NO_ROOT)


@dataclass(frozen=True, kw_only=True)
class Avramidis(Method):
    """Avramidis, Channouf and L'Ecuyer's root finders on the double sum of two discrete marginals.

    Parameters
    ----------
    algorithm
        "NI1" is Brent's method, and "NI3" Newton's with a safeguard. "NI2a" and "NI2b" integrate the derivative,
        from a first guess and from 0.
    tolerance, max_iterations
        When NI1 and NI3 stop, for each pair. The tolerance is in the normals' correlation.
    tail
        The probability that is cut off the top of each support.

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_bench as nb
    >>> round(float(nb.fit([stats.poisson(0.8)] * 2, 0.4, method=nb.methods.Avramidis()).normal_corr[0, 1]), 3)
    0.471
    """

    name = "avramidis"
    family = ROOT_FINDERS
    accuracies = tuple(
        {"tolerance": 10.0**-digits, "tail": 10.0 ** -(digits + 2)} for digits in (1, 2, 4, 7, 10)
    )

    algorithm: Literal["NI1", "NI2a", "NI2b", "NI3"] = "NI3"
    tolerance: float = 1e-4
    max_iterations: int = 100
    tail: float = 1e-6

    def __post_init__(self) -> None:
        check_choice("algorithm", self.algorithm, ("NI1", "NI2a", "NI2b", "NI3"))
        check_positive("tolerance", self.tolerance)
        if check_positive("tail", self.tail) > 0.01:
            raise ValueError(f"tail must be at most 0.01, not {self.tail!r}")
        object.__setattr__(self, "max_iterations", check_count("max_iterations", self.max_iterations))

    def why_not(self, problem: Problem) -> str:
        if reason := why_not_listable(problem, self.tail):
            return reason
        constant = next((one for one in problem.marginals if listed(one, self.tail).values.size < 2), None)
        return (
            ""
            if constant is None
            else f"cuts off a tail of {self.tail:g}, which leaves {constant.label} constant"
        )

    def _by_newton(self, pair: _Pair, rho: float, low: float, high: float) -> Root:
        step = step_before = high - low
        for _ in range(self.max_iterations):
            excess = pair.moment(rho) - pair.wanted
            slope = pair.slope(math.copysign(min(abs(rho), 1 - _MARGIN), rho))
            if excess < 0:
                low = rho
            else:
                high = rho
            is_safe = (
                slope > 0
                and low <= rho - excess / slope <= high
                and abs(2 * excess) <= abs(step_before * slope)
            )
            step_before = step
            step = excess / slope if is_safe else rho - (low + high) / 2
            rho -= step
            if abs(step) < self.tolerance:
                return Root(rho, math.nan, pair.evaluations)
        return Root(rho, math.nan, pair.evaluations, MAX_ITERATIONS)

    def _root(self, problem: Problem, i: int, j: int, goal: float) -> Root:
        pair = _Pair(problem.marginals[i], problem.marginals[j], self.tail, goal)
        sign = math.copysign(1, goal)
        low, high = sorted((0.0, sign))
        guess = math.copysign(min(2 * math.sin(math.pi * abs(goal) / 6), 1 - _MARGIN), goal)
        if self.algorithm == "NI1":
            return by_brent(pair.miss, low, high, self.tolerance, self.max_iterations)
        if self.algorithm == "NI3":
            return self._by_newton(pair, guess, low, high)
        if self.algorithm == "NI2b":
            return _by_integration(
                pair, (0.0, pair.product_of_means), sign * (1 - _MARGIN), _PANELS_FROM_ZERO
            )
        moment = pair.moment(guess)
        end = sign * (1 - _MARGIN) if sign * (moment - pair.wanted) < 0 else 0.0
        if end == guess:
            return Root(
                sign * (1 - _MARGIN / 2), (moment - pair.wanted) / pair.scale, pair.evaluations, NO_ROOT
            )
        return _by_integration(pair, (guess, moment), end, math.ceil(abs(end - guess) / _PANEL_WIDTH))

    def solve(self, problem: Problem, rng: np.random.Generator) -> Solution:
        return solve_pairs(problem, partial(self._root, problem))
