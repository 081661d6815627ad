"""Pearson's measure of two variables with few values, as a sum over the pairs of their steps.

As the angle opens, the chance of the quadrant below two ratios falls at the rate (1 + x' R^-1 x)^(-df / 2) / (2 pi).
"""

import math

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev

from ....correlation.integrands import ValueIntegrand
from ....hints import Floats
from ..ratios import Ratios
from .pair import Route, Value, ends_of, octave_of, quadratic_form

_MOST_PAIRS = 20_000
_OCTAVES = 44  # the angles below these lose less than 1e-13
_NODES = chebyshev.chebpts1(24)
_TO_INTEGRAL = chebyshev.chebint(np.linalg.inv(chebyshev.chebvander(_NODES, _NODES.size - 1)), lbnd=-1)
_NEGLIGIBLE = 1e-17  # of what one pair of steps loses


def has_few_steps(left: ValueIntegrand, right: ValueIntegrand) -> bool:
    return left.discrete and right.discrete and left.jumps[0].size * right.jumps[0].size <= _MOST_PAIRS


class BySteps(Route):
    def __init__(
        self, left: ValueIntegrand, right: ValueIntegrand, sign: float, ratios: Ratios, bound: float
    ) -> None:
        self._sign = sign
        self._bound = bound
        first, second = np.meshgrid(
            ratios.of_normals(left.jumps[0]), sign * ratios.of_normals(right.jumps[0])
        )
        weights = np.outer(right.jumps[1], left.jumps[1]) / (2 * math.pi)
        with np.errstate(over="ignore"):
            self._losses = self._within_octaves(first.ravel(), second.ravel(), weights.ravel(), ratios.df)

    @staticmethod
    def _within_octaves(first: Floats, second: Floats, weights: Floats, df: float) -> Floats:
        """Return the Chebyshev series of what is lost from the start of each octave on."""
        losses = np.zeros((_OCTAVES, _NODES.size + 1))
        for octave in range(_OCTAVES):
            low, high = ends_of(octave)
            halves = (low + (high - low) * (1 + _NODES[:, None]) / 2) / 2
            forms = quadratic_form(first, second, np.sin(halves), np.cos(halves))
            rates = weights * np.exp(-df / 2 * np.log1p(forms))
            losses[octave] = _TO_INTEGRAL @ rates.sum(axis=1) * (high - low) / 2
            # A rate has one peak, and below that it only falls.
            matters = (rates[0] * high > _NEGLIGIBLE) | (forms[0] <= forms[1])
            first, second, weights = first[matters], second[matters], weights[matters]
            if not weights.size:
                break
        return losses

    def curve(self, octave: int) -> Chebyshev:
        below = self._losses[octave + 1 :].sum()  # a Chebyshev series ends at the sum of its terms
        return self._bound - self._sign * (below + Chebyshev(self._losses[octave], ends_of(octave)))

    def integral(self, angle: float, roughly: bool = False) -> Value:
        return Value(float(self.curve(octave_of(angle))(angle)))
