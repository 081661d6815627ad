"""One pair of variables on its own: the route for rho_z too near +-1 for the series."""

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from numpy.polynomial.chebyshev import chebpts2
from scipy.optimize import brentq

from .._util.threads import lazy
from ..kernels.thresholds import LEAST_RHO
from .integrands import Integrand

_OCTAVE_NODES = 7
_MOST_GUESSES = 8
_BRIDGE_BLURS = np.array([0, 1, 1.5, 2, 2.5, 3, 4])  # in units of the least


class PairMap:
    """The measure of two integrands, for rho_z of one sign, as a function of blur = sqrt(1 - |rho_z|).

    It is the bound, less what the pairs of jumps lose, less a smooth rest. The jumps' part is exact at
    any blur. The rest needs the double integral, and below that one's least blur is interpolated.
    """

    def __init__(self, left: Integrand, right: Integrand, sign: float) -> None:
        self.left, self.right, self.sign = left, right, sign
        self._octaves: dict[int, Chebyshev] = {}

    @lazy
    def bound(self) -> float:
        pair = [self.left, self.right]
        return float(self.left.couplings(pair, np.array([0]), np.array([1]), np.array([self.sign]))[0])

    def _by_jumps(self, blur: float) -> float | None:
        """The value, if both variables are discrete and few of their steps lie close."""
        if not (self.left.discrete and self.right.discrete and 1 - blur * blur >= LEAST_RHO):
            return None
        found = self.left.shortfall(self.right, self.sign * (1 - blur * blur))
        return None if found is None else self.bound - self.sign * found

    def _integral(self, blur: float) -> float:
        rho = self.sign * (1 - blur * blur)
        return self.left.integral(self.right, rho) if abs(rho) > 1e-15 else 0.0

    def _jump_loss(self, blur: float) -> float:
        found = self.left.shortfall(self.right, self.sign * (1 - blur * blur))
        return math.nan if found is None else self.sign * found

    @lazy
    def _bridge(self) -> tuple[Polynomial, bool, float]:
        """A polynomial in blur up to the bound; whether it leaves out the jumps' part; and its error.

        Whatever happens at a smaller blur than the integral sees, such as two steps that nearly coincide,
        shifts all that it does see by as much. So the error is by how much those values alone miss the bound.
        """
        blurs = self.left.least_blur * _BRIDGE_BLURS
        values = np.array([self.bound, *map(self._integral, blurs[1:])])
        apart = not math.isnan(self._jump_loss(blurs[-1]))
        if apart:
            values += list(map(self._jump_loss, blurs))
        blind = Polynomial.fit(blurs[1:], values[1:], blurs.size - 2)
        return Polynomial.fit(blurs, values, blurs.size - 1), apart, 2 * abs(float(blind(0)) - self.bound)

    def _is_bridged(self, blur: float) -> bool:
        # The slack keeps a rho_z that is at the limit up to rounding on the integral's side.
        return 0 < blur <= 0.999 * self.left.least_blur

    def _value(self, blur: float) -> float:
        if blur == 0:
            return self.bound
        if (exact := self._by_jumps(blur)) is not None:
            return exact
        if not self._is_bridged(blur):
            return self._integral(blur)
        curve, apart, _ = self._bridge
        return float(curve(blur)) - (self._jump_loss(blur) if apart else 0.0)

    def at(self, rho: float) -> float:
        return self._value(math.sqrt(1 - abs(rho)))

    def error_at(self, rho: float) -> float:
        blur = math.sqrt(1 - abs(rho))
        return self._bridge[2] if self._is_bridged(blur) and self._by_jumps(blur) is None else 0.0

    def _octave(self, index: int) -> Chebyshev:
        if index not in self._octaves:
            high = min(self.left.least_blur * 2.0 ** (index + 1), 1.0)
            low = self.left.least_blur * 2**index if index >= 0 else 0.0
            blurs = low + (high - low) * 0.5 * (1 + chebpts2(_OCTAVE_NODES))
            self._octaves[index] = Chebyshev.fit(
                blurs, list(map(self._integral if index >= 0 else self._value, blurs)), _OCTAVE_NODES - 1
            )
        return self._octaves[index]

    def sketch(self, rho: float) -> tuple[float, float]:
        """The value and the slope, interpolated: for a minimiser that asks again and again."""
        blur, least = math.sqrt(1 - abs(rho)), self.left.least_blur
        # Where two steps coincide, the slope is infinite at +-1.
        steepest = max(blur, 0.01 * least)
        curve = self._octave(-1 if blur < least else int(math.log2(blur / least)))
        return float(curve(blur)), -self.sign * float(curve.deriv()(steepest)) / (2 * steepest)

    def solve(self, goal: float) -> float:
        """The rho_z that gives `goal`, which lies strictly between zero and the bound."""
        known: dict[float, float] = {}

        def excess(blur: float) -> float:
            if blur not in known:
                gap = self.sign * (self._value(blur) - goal)
                known[blur] = 0.0 if abs(gap) < 0.1 * self.left.tolerance else gap
            return known[blur]

        # Small blurs are costly, so close in from above: the loss from the bound goes as a power of the blur.
        wanted, high, low, loss = abs(self.bound - goal), 1.0, 0.3, abs(self.bound)
        for _ in range(_MOST_GUESSES):
            if excess(low) >= 0:
                break
            before, loss = loss, wanted - excess(low)
            power = min(max(math.log(before / loss) / math.log(high / low), 1.0), 2.0)
            high, low = low, 0.9 * low * (wanted / loss) ** (1 / power)
        else:
            low = 0.0
        return self.sign * (1 - brentq(excess, low, high, xtol=1e-14, maxiter=200) ** 2)
