"""The lower tail of a sum of unit normals with sorted centres, and its inverse."""

import math

import numpy as np

from ..hints import Floats
from .jit import kernel
from .normal import cdf, density, quantile

_REACH = 9.0  # farther centres change no digit
_MOST_STEPS = 200
_LAST_STEP = 1e-9  # the one after it would be below rounding


@kernel
def tail_and_density(centres: Floats, weights: Floats, before: Floats, x: float) -> tuple[float, float]:
    """`before[k]` is the sum of the weights before centre k."""
    first = np.searchsorted(centres, x - _REACH)
    stop = np.searchsorted(centres, max(x, centres[0]) + _REACH)
    tail = before[first]
    height = 0.0
    for k in range(first, stop):
        tail += weights[k] * cdf(x - centres[k])
        height += weights[k] * density(x - centres[k])
    return tail, height


@kernel
def fill_tails(centres: Floats, weights: Floats, before: Floats, x: Floats, out: Floats) -> None:
    for k in range(x.size):
        out[k] = tail_and_density(centres, weights, before, x[k])[0]


@kernel
def fill_inverses(centres: Floats, weights: Floats, before: Floats, p: Floats, out: Floats) -> None:
    """Newton's method on the logarithm of the tail, inside a bracket."""
    for k in range(p.size):
        low = centres[0] + quantile(p[k])
        high = centres[-1] + quantile(p[k])
        x = min(max(centres[min(np.searchsorted(before[1:], p[k]), centres.size - 1)], low), high)
        if not 0 < p[k] < 1:
            out[k] = x
            continue
        for _ in range(_MOST_STEPS):
            tail, height = tail_and_density(centres, weights, before, x)
            low, high = (low, x) if tail > p[k] else (x, high)
            step = math.log(tail / p[k]) * tail / height
            if abs(step) < _LAST_STEP:
                x -= step
                break
            if high - low <= 1e-15 * abs(x):
                break
            x = x - step if low < x - step < high else 0.5 * (low + high)
        out[k] = x
