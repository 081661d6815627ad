"""One pair of variables by its double integral: the route for rho_z too near +-1 for the series."""

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from numpy.polynomial.chebyshev import chebpts2
from scipy.optimize import brentq

from ..threads import lazy
from .scores import Score

_OCTAVE_NODES = 7


class PairMap:
    """The measure of two scores, for rho_z of one sign, as a function of blur = sqrt(1 - |rho_z|)."""

    def __init__(self, left: Score, right: Score, sign: float) -> None:
        self.left, self.right, self.sign = left, right, sign
        self._octaves: dict[int, Chebyshev] = {}

    @lazy
    def bound(self) -> float:
        pair = [self.left, self.right]
        return float(self.left.couplings(pair, np.array([0]), np.array([1]), np.array([self.sign]))[0])

    def _integral(self, blur: float) -> float:
        rho = self.sign * (1 - blur * blur)
        return self.left.integral(self.right, rho) if abs(rho) > 1e-15 else 0.0

    @lazy
    def _last_stretch(self) -> tuple[Polynomial, Polynomial]:
        """Two polynomials in blur that bridge the gap to the bound; their difference gauges the error."""
        blurs = self.left.least_blur * np.array([0, 1, 1.5, 2, 3])
        values = [self.bound, *map(self._integral, blurs[1:])]
        return Polynomial.fit(blurs, values, 4), Polynomial.fit(blurs[:-1], values[:-1], 3)

    def _is_bridged(self, blur: float) -> bool:
        # The slack keeps a rho_z that is at the limit up to rounding on the integral's side.
        return 0 < blur <= 0.999 * self.left.least_blur

    def _value(self, blur: float) -> float:
        if blur == 0:
            return self.bound
        if not self._is_bridged(blur):
            return self._integral(blur)
        return float(self._last_stretch[0](blur))

    def at(self, rho: float) -> float:
        return self._value(math.sqrt(1 - abs(rho)))

    def error_at(self, rho: float) -> float:
        blur = math.sqrt(1 - abs(rho))
        if not self._is_bridged(blur):
            return 0.0
        fine, rough = self._last_stretch
        return 10 * abs(float(fine(blur) - rough(blur)))

    def _octave(self, index: int) -> Chebyshev:
        if index not in self._octaves:
            low = self.left.least_blur * 2**index
            blurs = low + (min(2 * low, 1.0) - low) * 0.5 * (1 + chebpts2(_OCTAVE_NODES))
            self._octaves[index] = Chebyshev.fit(blurs, list(map(self._integral, blurs)), _OCTAVE_NODES - 1)
        return self._octaves[index]

    def sketch(self, rho: float) -> tuple[float, float]:
        """The value and the slope, interpolated: for a minimiser that asks again and again."""
        blur, least = math.sqrt(1 - abs(rho)), self.left.least_blur
        curve = self._last_stretch[0] if blur < least else self._octave(int(math.log2(blur / least)))
        # Where two steps coincide, the slope is infinite at +-1.
        steepest = max(blur, 0.01 * least)
        return float(curve(blur)), -self.sign * float(curve.deriv()(steepest)) / (2 * steepest)

    def solve(self, goal: float) -> float:
        """The rho_z that gives `goal`, which lies strictly between zero and the bound."""
        known: dict[float, float] = {}

        def excess(blur: float) -> float:
            if blur not in known:
                gap = self.sign * (self._value(blur) - goal)
                known[blur] = 0.0 if abs(gap) < 0.1 * self.left.tolerance else gap
            return known[blur]

        # Small blurs are costly, so close in on them from above.
        least, high = self.left.least_blur, 1.0
        for low in (*np.geomspace(0.1, least, 4).tolist(), 0.0):
            if excess(low) >= 0:
                break
            high = low
        return self.sign * (1 - brentq(excess, low, high, xtol=1e-14, maxiter=200) ** 2)
