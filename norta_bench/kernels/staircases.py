"""Two discrete variables as staircases in their normals: X = x_0 + the sum of the rises whose cuts lie below Z."""

import math
from typing import NamedTuple

from ..hints import Floats
from .jit import reduction


class Staircase(NamedTuple):
    cuts: Floats
    rises: Floats


@reduction
def staircase_slope(first: Staircase, second: Staircase, rho: float) -> float:
    """The derivative of the covariance by rho: the sum of the bivariate densities at the cuts, times both rises."""
    rest = (1 - rho) * (1 + rho)
    total = 0.0
    for i in range(first.cuts.size):
        a = first.cuts[i]
        row = 0.0
        for j in range(second.cuts.size):
            gap = second.cuts[j] - rho * a
            row += second.rises[j] * math.exp(-0.5 * (a * a + gap * gap / rest))
        total += first.rises[i] * row
    return total / (2 * math.pi * math.sqrt(rest))


@reduction
def staircase_covariance(
    first: Staircase, second: Staircase, sign: float, angles: Floats, weights: Floats
) -> float:
    """The sum of the normal quadrants' excess over independence, times both rises.

    A quadrant's excess is an integral over the angle whose cosine is |rho|, for which these are the nodes.
    """
    total = 0.0
    for k in range(angles.size):
        rho = sign * math.cos(angles[k])
        half_precision = 0.5 / math.sin(angles[k]) ** 2
        for i in range(first.cuts.size):
            a = first.cuts[i]
            row = 0.0
            for j in range(second.cuts.size):
                gap = second.cuts[j] - rho * a
                row += second.rises[j] * math.exp(-0.5 * a * a - half_precision * gap * gap)
            total += weights[k] * first.rises[i] * row
    return sign * total / (2 * math.pi)
