"""What a measure must make of a marginal."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple, Self

import numpy as np

from ..._util.progress import report
from ...hints import Floats, Ints
from ...kernels.thresholds import BAND

_MOST_CLOSE_PAIRS = 200_000
MANY_PIECES = 1000
_SAMPLED_THRESHOLDS = 1000
_LEAST_UNLISTED = 1e-15  # of the variance; subtracting from 1 resolves no less


class FactorGrid(NamedTuple):
    """The trapezoid rule over the common factor W, as `kernels.smoothing` describes it."""

    blur: float
    spacing: float
    half: int  # the points on either side of zero
    weights: Floats


def common_factor_grid(rho: float, step: float, radius: float) -> FactorGrid:
    """`step` is in units of the blur, and the grid reaches to |W| = `radius`."""
    blur = math.sqrt(1 - abs(rho))
    half = math.ceil(radius / (step * blur))
    w = step * blur * np.arange(-half, half + 1)
    weights = step * blur * np.exp(-0.5 * w * w) / math.sqrt(2 * math.pi)
    return FactorGrid(blur, step * blur * math.sqrt(abs(rho)), half, weights)


def facing_thresholds(first: Floats, second: Floats, rho: float) -> tuple[Floats, slice] | None:
    """Return the second thresholds as they lie beside the first, and their order; or None if too many lie close."""
    sign = math.copysign(1, rho)
    reach = BAND * math.sqrt(1 - rho * rho)
    stride = 1 + first.size // _SAMPLED_THRESHOLDS
    sample = sign * first[::stride]
    close = stride * np.sum(np.searchsorted(second, sample + reach) - np.searchsorted(second, sample - reach))
    if close > _MOST_CLOSE_PAIRS:
        return None
    order = slice(None, None, 1 if rho > 0 else -1)
    return sign * second[order], order


def leftover_of(features: Floats, groups: Ints, variance: float, least_unlisted: float) -> Floats:
    """Return the norm of what is left of this variance after each power."""
    energy = np.add.reduceat(features**2, groups[:-1])
    unlisted = max(variance - energy.sum(), least_unlisted)
    in_later_powers = np.append(np.cumsum(energy[:0:-1])[::-1], 0)
    return np.sqrt(unlisted + in_later_powers)


class Integrand(ABC):
    """A function of a variable's normal, of mean 0 and variance 1, whose product moment is the measure."""

    promise: ClassVar[float]  # the accuracy that users may count on
    tolerance: ClassVar[float]  # of expansions and roots
    lengths: ClassVar[tuple[int, ...]]  # of the expansions, tried in turn
    least_blur: ClassVar[float]  # of the double integral: sqrt(1 - |rho|)

    discrete: bool  # it has nothing but jumps
    jumps: tuple[Floats, Floats]  # their places and sizes
    outer_shares: Floats  # of its variance, beyond each of the tables' zones

    def __init__(self, error: float) -> None:
        self.error = error
        self._expansions: dict[int, tuple[Floats, Floats]] = {}

    @staticmethod
    @abstractmethod
    def groups(length: int) -> Ints:
        """Return where the features of each power of rho start."""

    @abstractmethod
    def _features(self, length: int) -> Floats: ...

    @abstractmethod
    def integral(self, other: Self, rho: float) -> float:
        """Return the measure at 0 < |rho| < 1, as a double integral."""

    @abstractmethod
    def shortfall(self, other: Self, rho: float) -> float | None:
        """Return what the pairs of jumps lose from rho_z = +-1 to `rho`, or None if they are too many."""

    @classmethod
    @abstractmethod
    def couplings(cls, integrands: Sequence[Self], left: Ints, right: Ints, sign: Floats) -> Floats:
        """Return the measure of the comonotone (sign 1) or countermonotone (sign -1) coupling of each pair."""

    def expansion(self, length: int) -> tuple[Floats, Floats]:
        """Return the features up to the power `length`, and the norm of what is left after each power."""
        if length not in self._expansions:
            features = self._features(length)
            self._expansions[length] = (
                features,
                leftover_of(features, self.groups(length), 1, _LEAST_UNLISTED),
            )
        return self._expansions[length]


def expansions_of(integrands: Sequence[Integrand], length: int) -> tuple[Floats, Floats]:
    """Return `Integrand.expansion` with a row for each integrand."""
    parts = []
    for index, integrand in enumerate(integrands):
        report(f"expansion {index + 1:,} of {len(integrands):,}")
        parts.append(integrand.expansion(length))
    return np.array([features for features, _ in parts]), np.array([leftover for _, leftover in parts])
