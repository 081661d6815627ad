"""One pair of variables, as a function of the angle acos(|rho|) on either side of zero."""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev
from numpy.polynomial.chebyshev import chebpts2
from scipy.optimize import brentq

from ...._util.threads import lazy
from ....hints import Floats
from ..ratios import Ratios

RIGHT_ANGLE = math.pi / 2
_LEAST_ANGLE = 1e-8  # its cosine rounds to 1
_SKETCH_NODES = 7
_LAST_SKETCHED = 9  # this octave's sketch reaches down to zero
_STEEPEST_ANGLE = 1e-5  # where two steps coincide, the slope is infinite at +-1
_SOLVED = 1e-11

# The right angle, then the lower end of each octave, from just inside it. The last gives the bound.
_EDGES = np.append(RIGHT_ANGLE, RIGHT_ANGLE * (1 + 1e-12) / 2.0 ** np.arange(1, 29))


def octave_of(angle: float) -> int:
    return int(math.log2(RIGHT_ANGLE / angle))


def ends_of(octave: int) -> tuple[float, float]:
    return RIGHT_ANGLE / 2 ** (octave + 1), RIGHT_ANGLE / 2**octave


def even_scale(ratios: Ratios) -> float:
    """Return the factor of asinh(x), by which a pair's ridge is as wide as its angle everywhere."""
    return math.sqrt(ratios.df + 1)


def quadratic_form(first: Floats, second: Floats, half_sine: Floats, half_cosine: Floats) -> Floats:
    """Return x' R^-1 x for two ratios, given the sine and the cosine of half their angle. No digits cancel."""
    return ((first - second) / (2 * half_sine)) ** 2 + ((first + second) / (2 * half_cosine)) ** 2


class Value(NamedTuple):
    measure: float
    error: float = 0.0  # beyond the map's own tolerance


class Route(ABC):
    """A way to a pair's measure, for one sign of rho."""

    def curve(self, octave: int) -> Chebyshev | None:
        """Return the measure over a whole octave of angles, if that is cheap."""
        return None

    @abstractmethod
    def integral(self, angle: float, roughly: bool = False) -> Value:
        """Return the measure at one angle."""


class _Side:
    def __init__(self, route: Route, bound: float) -> None:
        self.bound = bound
        self._route = route
        self._curve = functools.cache(route.curve)
        self._integral = functools.lru_cache(maxsize=64)(route.integral)
        self._sketches: dict[int, tuple[Chebyshev, Chebyshev]] = {}

    def at(self, angle: float, roughly: bool = False) -> Value:
        if angle < _LEAST_ANGLE:
            return Value(self.bound)
        curve = self._curve(octave_of(angle))
        return self._integral(angle, roughly) if curve is None else Value(float(curve(angle)))

    def sketch(self, angle: float) -> tuple[Chebyshev, Chebyshev]:
        """Return a curve around this angle, and its derivative."""
        octave = min(octave_of(max(angle, _LEAST_ANGLE)), _LAST_SKETCHED)
        if octave not in self._sketches:
            low, high = ends_of(octave)
            curve = self._curve(octave)
            if octave == _LAST_SKETCHED:
                low = 0.0
                curve = None
            if curve is None:
                angles = low + (high - low) * (1 + chebpts2(_SKETCH_NODES)) / 2
                values = [self.at(one, roughly=True).measure for one in angles.tolist()]
                curve = Chebyshev.fit(angles, values, _SKETCH_NODES - 1)
            self._sketches[octave] = curve, curve.deriv()
        return self._sketches[octave]


class StudentPair:
    """The map of one pair, on both sides of rho = 0."""

    def __init__(self, route: Callable[[float], Route], bound: Callable[[float], float]) -> None:
        """Both functions take the sign of rho."""
        self._side = functools.cache(lambda sign: _Side(route(sign), bound(sign)))

    def _at(self, rho: float) -> Value:
        return self._side(math.copysign(1, rho)).at(math.acos(abs(rho)))

    def at(self, rho: float) -> float:
        return self._at(rho).measure

    def error_at(self, rho: float) -> float:
        return self._at(rho).error

    def sketch(self, rho: float) -> tuple[float, float]:
        sign = math.copysign(1, rho)
        angle = math.acos(abs(rho))
        curve, derivative = self._side(sign).sketch(angle)
        sloped = max(angle, _STEEPEST_ANGLE)
        return float(curve(angle)), -sign * float(derivative(sloped)) / math.sin(sloped)

    @lazy
    def _at_zero(self) -> float:
        return self.at(0.0)

    def solve(self, goal: float) -> float:
        """Return the rho that gives `goal`, which lies strictly between the bounds."""
        sign = math.copysign(1, goal - self._at_zero)
        side = self._side(sign)

        def excess(angle: float, roughly: bool = False) -> float:
            value = side.at(angle, roughly)
            gap = sign * (value.measure - goal)
            return 0.0 if abs(gap) < max(_SOLVED, 0.1 * value.error) else gap

        # Small angles are costly, so close in from above, and at first only roughly.
        last = _EDGES.size - 1
        below = next((k for k in range(1, last) if excess(_EDGES[k], roughly=True) >= 0), last)
        while below < last and excess(_EDGES[below]) < 0:
            below += 1
        while below > 0 and excess(_EDGES[below - 1]) >= 0:
            below -= 1
        if below == 0:
            return 0.0
        return sign * math.cos(brentq(excess, _EDGES[below], _EDGES[below - 1], xtol=1e-13))
