"""Small numerical steps that laws share."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, ndtri

from ...hints import Floats

Curve = Callable[[Floats], Floats]

FARTHEST_Z = 37.0  # Phi underflows just beyond
_SAFE_SIZES = (1e-30, 1e30)


def unit_for(size: float) -> float:
    """Return a power of two to measure values of this size in, so that their squares stay within doubles."""
    if 0 < size < _SAFE_SIZES[0] or _SAFE_SIZES[1] < size < math.inf:
        return 2.0 ** (math.frexp(size)[1] - 1)
    return 1.0


def evaluate(curve: Curve, z: Floats) -> Floats:
    """Return `curve(z)`, with NaN for the rows of `z` on which a distribution's own code gives up."""
    try:
        return curve(z)
    except (ArithmeticError, RuntimeError, ValueError):
        if len(z) == 1:
            return np.full(z.shape, np.nan)
        return np.concatenate([evaluate(curve, half) for half in np.array_split(z, 2)])


def normal_from_tails(below: Floats, above: Floats) -> Floats:
    """Return the z with these chances below and above it. The smaller one decides, since it has more digits."""
    return np.where(below <= above, 1, -1) * ndtri(np.minimum(below, above))


def normal_mass(low: Floats, high: Floats) -> Floats:
    """Return P(low < Z <= high), from the nearer tail so that small masses keep their digits."""
    return np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low))


def log_normal_density(z: Floats) -> Floats:
    return -0.5 * (z * z + math.log(2 * math.pi))
