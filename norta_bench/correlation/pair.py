"""One pair of variables on its own: the route for rho_z too near +-1 for the expansions."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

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
_BRIDGED_UP_TO = 0.999  # likewise; a rho_z that is at the limit up to rounding stays on the integral's side
_STEEPEST_BLUR = 0.01  # likewise; where two steps coincide, the slope is infinite at +-1
_FIRST_GUESS = 0.3
_GUESS_MARGIN = 0.9
_ZERO_RHO = 1e-15


class Pair(Protocol):
    """What a map asks of one pair. `PairMap` says what each answer means."""

    def at(self, rho: float) -> float: ...

    def error_at(self, rho: float) -> float: ...

    def sketch(self, rho: float) -> tuple[float, float]: ...

    def solve(self, goal: float) -> float: ...


class _Bridge(NamedTuple):
    """A polynomial in the blur, from the least that the integral serves down to the bound."""

    curve: Polynomial
    without_jumps: bool  # it leaves out what the pairs of jumps lose
    error: float


class PairMap:
    """The measure of two integrands, for rho_z of one sign, as a function of blur = sqrt(1 - |rho_z|).

    It is the bound, less what the pairs of jumps lose, less a smooth rest. The jumps' part is exact at
    any blur. The rest needs the double integral, and below that one's least blur is interpolated.
    """

    def __init__(self, left: Integrand, right: Integrand, sign: float) -> None:
        self.left = left
        self.right = right
        self.sign = sign
        self._octaves: dict[int, Chebyshev] = {}

    @lazy
    def bound(self) -> float:
        pair = [self.left, self.right]
        return float(self.left.couplings(pair, np.array([0]), np.array([1]), np.array([self.sign]))[0])

    def _rho(self, blur: float) -> float:
        return self.sign * (1 - blur * blur)

    def _jump_loss(self, blur: float) -> float:
        """Return what the pairs of jumps lose, or NaN if too many of them lie close."""
        found = self.left.shortfall(self.right, self._rho(blur))
        return math.nan if found is None else self.sign * found

    def _by_jumps(self, blur: float) -> float | None:
        """Return the value, if both variables are discrete and few of their steps lie close."""
        if not (self.left.discrete and self.right.discrete and abs(self._rho(blur)) >= LEAST_RHO):
            return None
        loss = self._jump_loss(blur)
        return None if math.isnan(loss) else self.bound - loss

    def _integral(self, blur: float) -> float:
        rho = self._rho(blur)
        return self.left.integral(self.right, rho) if abs(rho) > _ZERO_RHO else 0.0

    @lazy
    def _bridge(self) -> _Bridge:
        """Whatever happens at a smaller blur than the integral sees shifts all that it does see by as much.

        Two steps that nearly coincide do that. So the error is by how much the seen values alone miss the bound.
        """
        blurs = self.left.least_blur * _BRIDGE_BLURS
        values = np.array([self.bound, *map(self._integral, blurs[1:])])
        without_jumps = not math.isnan(self._jump_loss(blurs[-1]))
        if without_jumps:
            values += list(map(self._jump_loss, blurs))
        blind = Polynomial.fit(blurs[1:], values[1:], blurs.size - 2)
        error = 2 * abs(float(blind(0)) - self.bound)
        return _Bridge(Polynomial.fit(blurs, values, blurs.size - 1), without_jumps, error)

    def _is_bridged(self, blur: float) -> bool:
        return 0 < blur <= _BRIDGED_UP_TO * self.left.least_blur

    def _value(self, blur: float) -> float:
        if blur == 0:
            return self.bound
        exact = self._by_jumps(blur)
        if exact is not None:
            return exact
        if not self._is_bridged(blur):
            return self._integral(blur)
        smooth = float(self._bridge.curve(blur))
        return smooth - self._jump_loss(blur) if self._bridge.without_jumps else smooth

    def at(self, rho: float) -> float:
        return self._value(math.sqrt(1 - abs(rho)))

    def error_at(self, rho: float) -> float:
        blur = math.sqrt(1 - abs(rho))
        return self._bridge.error if self._is_bridged(blur) and self._by_jumps(blur) is None else 0.0

    def _octave(self, index: int) -> Chebyshev:
        """Return the interpolant from 2^index least blurs to twice that. Index -1 reaches down to zero."""
        if index not in self._octaves:
            high = min(self.left.least_blur * 2.0 ** (index + 1), 1.0)
            low = self.left.least_blur * 2**index if index >= 0 else 0.0
            blurs = low + (high - low) * 0.5 * (1 + chebpts2(_OCTAVE_NODES))
            value_at = self._integral if index >= 0 else self._value
            self._octaves[index] = Chebyshev.fit(blurs, list(map(value_at, blurs)), _OCTAVE_NODES - 1)
        return self._octaves[index]

    def sketch(self, rho: float) -> tuple[float, float]:
        """Return the value and the slope, interpolated: for a minimiser that asks again and again."""
        blur = math.sqrt(1 - abs(rho))
        least = self.left.least_blur
        curve = self._octave(-1 if blur < least else int(math.log2(blur / least)))
        slope_blur = max(blur, _STEEPEST_BLUR * least)
        return float(curve(blur)), -self.sign * float(curve.deriv()(slope_blur)) / (2 * slope_blur)

    def _bracket(self, excess: Callable[[float], float], goal: float) -> tuple[float, float]:
        """Return two blurs around the root. Small ones are costly, so close in from above.

        The loss from the bound goes as a power of the blur, between the first and the second.
        """
        wanted_loss = abs(self.bound - goal)
        high = 1.0
        loss_at_high = abs(self.bound)
        low = _FIRST_GUESS
        for _ in range(_MOST_GUESSES):
            if excess(low) >= 0:
                return low, high
            loss = wanted_loss - excess(low)
            power = min(max(math.log(loss_at_high / loss) / math.log(high / low), 1.0), 2.0)
            high = low
            loss_at_high = loss
            low = _GUESS_MARGIN * low * (wanted_loss / loss) ** (1 / power)
        return 0.0, high

    def solve(self, goal: float) -> float:
        """Return the rho_z that gives `goal`, which lies strictly between zero and the bound."""

        @functools.cache
        def excess(blur: float) -> float:
            gap = self.sign * (self._value(blur) - goal)
            return 0.0 if abs(gap) < 0.1 * self.left.tolerance else gap

        blur = brentq(excess, *self._bracket(excess, goal), xtol=1e-14, maxiter=200)
        return self.sign * (1 - blur**2)
