"""What a measure must make of a marginal."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, Self

import numpy as np

from ..._util.progress import report
from ...hints import Floats, Ints
from ...kernels.thresholds import BAND

_MOST_CLOSE_PAIRS = 200_000
MANY_PIECES = 1000


def common_factor_grid(rho: float, step: float, radius: float) -> tuple[float, float, int, Floats]:
    """The blur, spacing, half-length and weights of the grid over the common factor W."""
    blur = math.sqrt(1 - abs(rho))
    half = math.ceil(radius / (step * blur))
    w = step * blur * np.arange(-half, half + 1)
    weights = step * blur * np.exp(-0.5 * w * w) / math.sqrt(2 * math.pi)
    return blur, step * blur * math.sqrt(abs(rho)), half, weights


def facing_thresholds(first: Floats, second: Floats, rho: float) -> tuple[Floats, slice] | None:
    """The second thresholds as they lie beside the first, and their order; None if too many lie close."""
    order, reach = slice(None, None, 1 if rho > 0 else -1), BAND * math.sqrt(1 - rho * rho)
    stride = 1 + first.size // 1000  # a sample of the thresholds tells
    sample = math.copysign(1, rho) * first[::stride]
    close = stride * np.sum(np.searchsorted(second, sample + reach) - np.searchsorted(second, sample - reach))
    return (math.copysign(1, rho) * second[order], order) if close <= _MOST_CLOSE_PAIRS else None


class Integrand(ABC):
    """A function of a variable's normal, of mean 0 and variance 1, whose product moment is the measure."""

    promise: ClassVar[float]  # the accuracy that users may count on
    tolerance: ClassVar[float]  # of series and roots
    lengths: ClassVar[tuple[int, ...]]  # of the series, tried in turn
    least_blur: ClassVar[float]  # of the double integral: sqrt(1 - |rho|)

    discrete: bool  # it has nothing but jumps
    jumps: tuple[Floats, Floats]  # their places and sizes
    outer_shares: Floats  # of its variance, beyond each of the tables' zones

    def __init__(self, error: float) -> None:
        self.error = error
        self._expansion: dict[int, tuple[Floats, Floats]] = {}

    @staticmethod
    @abstractmethod
    def groups(length: int) -> Ints:
        """Where the features of each power of rho start."""

    @abstractmethod
    def _features(self, length: int) -> Floats: ...

    @abstractmethod
    def integral(self, other: Self, rho: float) -> float:
        """The measure at 0 < |rho| < 1, as a double integral."""

    @abstractmethod
    def shortfall(self, other: Self, rho: float) -> float | None:
        """What the pairs of jumps lose from rho_z = +-1 to `rho`; None if they are too many."""

    @classmethod
    @abstractmethod
    def couplings(cls, integrands: Sequence[Self], left: Ints, right: Ints, sign: Floats) -> Floats:
        """The measure of the comonotone (sign 1) or countermonotone (sign -1) coupling of each pair."""

    def series(self, length: int) -> tuple[Floats, Floats]:
        """The features up to the power `length`, and the norm of what is left after each power."""
        if length not in self._expansion:
            features = self._features(length)
            energy = np.add.reduceat(features**2, self.groups(length)[:-1])
            unlisted = max(1 - energy.sum(), 1e-15)  # the subtraction resolves no less
            self._expansion[length] = (
                features,
                np.sqrt(unlisted + np.append(np.cumsum(energy[:0:-1])[::-1], 0)),
            )
        return self._expansion[length]


def expansions_of(integrands: Sequence[Integrand], length: int) -> tuple[Floats, Floats]:
    """`Integrand.series` with a row for each integrand."""
    parts = []
    for index, integrand in enumerate(integrands):
        report(f"series {index + 1:,} of {len(integrands):,}")
        parts.append(integrand.series(length))
    return np.array([part[0] for part in parts]), np.array([part[1] for part in parts])
