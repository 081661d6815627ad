"""What the rest of the library needs to know of a distribution."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from ..._util.threads import lazy
from ...hints import Floats, Recipe
from .segments import Segments

_ONE_STRETCH = Segments.continuous()
_LAST_Z = 8.2  # beyond it, 1 - q is 1


def unit_for(size: float) -> float:
    """A power of two to measure values of this size in, so that their squares stay within doubles."""
    return 2.0 ** (math.frexp(size)[1] - 1) if 0 < size < 1e-30 or 1e30 < size < math.inf else 1.0


class UnusableLaw(ValueError):
    """Says what is wrong, as the rest of a sentence that starts with the variable's name."""


class Law(ABC):
    """A distribution on the line."""

    support: tuple[float, float] = (-np.inf, np.inf)
    disorder = 0.0  # the chance of a z at which g falls
    searches_for_quantiles = False  # so they are right only to a root finder's tolerance

    @abstractmethod
    def ppf(self, p: Floats) -> Floats: ...

    @abstractmethod
    def isf(self, q: Floats) -> Floats: ...

    def cdf(self, x: Floats) -> Floats | None:
        """P(X <= x) by a route other than the quantiles, to check them; None if there is no cheap one."""
        return None

    def sf(self, x: Floats) -> Floats | None:
        """Likewise P(X > x), if it keeps its digits in the far tail."""
        return None

    def tails(self, x: float) -> tuple[float, float]:
        """P(X <= x) and P(X > x), here by bisection on the quantiles. Needed only where a law has stretches."""
        low, high = -_LAST_Z, _LAST_Z
        for _ in range(60):
            middle = 0.5 * (low + high)
            low, high = (middle, high) if self.quantile(np.array([middle]))[0] <= x else (low, middle)
        z = -np.inf if low == -_LAST_Z else np.inf if high == _LAST_Z else low
        return float(ndtr(z)), float(ndtr(-z))

    def recipe(self) -> Recipe | None:
        """What rebuilds this law from a file, or None if only its table can be stored."""
        return None

    def find_segments(self) -> Segments:
        return _ONE_STRETCH

    def has_infinite_variance(self) -> bool:
        """By the law's own word, which may be slow to get."""
        return False

    def quantile(self, z: Floats) -> Floats:
        """g(z) by the slow exact route. The upper half uses the survival function, to keep its digits."""
        values = np.empty(z.shape)
        for side, inverse, sign in ((z <= 0, self.ppf, 1), (z > 0, self.isf, -1)):
            if side.any():
                values[side] = inverse(ndtr(sign * z[side]))
        return values

    @lazy
    def segments(self) -> Segments:
        return self.find_segments()


class Placed(NamedTuple):
    """The variable `loc + scale * X`, where X follows `law`."""

    law: Law
    loc: float = 0.0
    scale: float = 1.0


class OwnMarginal(ABC):
    """One of this package's own kinds of marginal."""

    @abstractmethod
    def _placed(self, law_of: Callable[[Any], Placed]) -> Placed:
        """`law_of` serves for the marginals inside this one."""
