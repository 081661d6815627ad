"""Quantiles far out, where a distribution's own are rough or give out, by Newton's method on its normals."""

import math

import numpy as np

from ..hints import Floats
from .laws.base import Law, UnusableLaw
from .laws.numerics import FARTHEST_Z, log_normal_density

_MOST_STEPS = 60
_CLOSE = 1e-10  # in z; no step is taken for less
_ROUNDINGS = 8  # of a value, by which its normal may be off anyway
_MOST_LOG_STEP = 30
_AT_THE_END = 1e-9  # of the distance from the median to the end of the support
_SAFE_START = 5.0  # a normal whose tail probability does not vanish beside 1


def _misses(law: Law, x: Floats, z: Floats) -> tuple[Floats, Floats]:
    """Return how far the normals of x are from z, or 0 if doubles cannot do better; and dx / dz."""
    normals = law.normal_of(x)
    slopes = np.exp(log_normal_density(normals) - law.log_density(x, normals))
    misses = z - normals
    is_close = np.abs(misses) <= np.maximum(_CLOSE, _ROUNDINGS * np.abs(np.spacing(x) / slopes))
    return np.where(is_close, 0, misses), slopes


def _stepped(law: Law, x: Floats, z: Floats, steps: Floats) -> Floats:
    """Take steps. Towards a finite end they shrink the distance by a factor, and so never pass it."""
    end = np.where(z < 0, *law.support)
    factors = np.exp(np.clip(steps / (x - end), -_MOST_LOG_STEP, _MOST_LOG_STEP))
    return np.where(np.isfinite(end), end + (x - end) * factors, x + steps)


def polished(law: Law, x: Floats, z: Floats) -> tuple[Floats, Floats]:
    """Move continuous values until their normals are z. Return them with the misses that are left, in z.

    A miss is NaN where the law cannot tell it.
    """
    x = x.copy()
    with np.errstate(all="ignore"):
        try:
            misses, slopes = _misses(law, x, z)
            active = np.flatnonzero(np.abs(misses) > 0)
            for _ in range(_MOST_STEPS):
                if not active.size:
                    break
                trial = _stepped(law, x[active], z[active], misses[active] * slopes[active])
                trial_misses, trial_slopes = _misses(law, trial, z[active])
                gains = np.abs(trial_misses) < np.abs(misses[active])
                active = active[gains]
                x[active] = trial[gains]
                misses[active] = trial_misses[gains]
                slopes[active] = trial_slopes[gains]
                active = active[misses[active] != 0]
        except UnusableLaw:  # it has no density, or no normals
            return x, np.full(x.size, np.nan)
    return x, np.where(np.isfinite(misses), np.abs(misses), np.nan)


def far_quantiles(law: Law, z: Floats) -> Floats:
    """Return g(z) for any z beyond the law's own reach, or NaN where it cannot be found."""
    starts = law.quantile(np.copysign(FARTHEST_Z, z))
    values, misses = polished(law, starts, z)
    end = np.where(z < 0, *law.support)
    with np.errstate(invalid="ignore"):
        reach = np.abs(end - law.quantile(np.zeros(1)))
        is_at_end = (np.abs(starts - end) <= _AT_THE_END * reach) & (reach < math.inf)
    return np.where(misses == 0, values, np.where(is_at_end, end, np.nan))


def recovered_quantiles(law: Law, z: Floats) -> Floats:
    """Return g(z) where the law's own quantile function fails within its reach, or NaN if it cannot be found."""
    values, misses = polished(law, law.quantile(np.clip(z, -_SAFE_START, _SAFE_START)), z)
    return np.where(misses == 0, values, np.nan)
