"""A quadrature over the radius: the trapezoid rule in its log, which converges geometrically."""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from ...hints import Floats

_ERROR = 1e-12  # relative, of the chance of any quadrant


class RadialRule(NamedTuple):
    radii: Floats  # they descend
    weights: Floats
    reaches: Floats  # at each radius, a normal beyond this is as rare as one beyond the rule's own reach


def _step(df: float) -> float:
    """The rule's error is the Fourier transform of the density at the step's frequency, which is a gamma function."""
    shape = df / 2 + 1  # a quadrant's chance steepens the density a little

    def excess(frequency: float) -> float:
        return special.loggamma(shape + 1j * frequency).real - special.gammaln(shape) - math.log(_ERROR)

    return math.pi / optimize.brentq(excess, 1, 50 + 10 * math.sqrt(shape), rtol=1e-3)


@functools.lru_cache(maxsize=32)
def radial_rule(df: float, reach: float) -> RadialRule:
    """Return the rule that leaves out only what is as rare as a normal beyond `reach`."""
    step = _step(df)
    extent = reach / math.sqrt(df)
    logs = step * np.arange(math.ceil(math.log1p(extent) / step), -(extent + extent**2 / 2) / step - 1, -1)
    log_densities = df * (logs - np.expm1(2 * logs) / 2)
    kept = reach**2 + 2 * log_densities > 0
    weights = np.exp(log_densities[kept])
    reaches = np.sqrt(reach**2 + 2 * log_densities[kept])
    return RadialRule(math.sqrt(df) * np.exp(logs[kept]), weights / weights.sum(), reaches)
