"""A quicker exact draw for a box that is narrow or far out, as a few counts or tails make it.

A normal's log density lies under each of its tangent planes. Under a plane the variables are independent truncated
exponentials, and a proposal z is accepted with chance exp(-|L^-1 (z - touch)|^2 / 2). Any plane is exact; the
best has the least volume, which is where the proposals' mean is the point that it touches.
"""

import numpy as np

from ...hints import Floats
from ...kernels.conditional import Tangent
from .regression import inverse_of_lower

_LEAST_ACCEPTED = 0.1  # below it, tilting is quicker
_LEAST_DECAY = 1e-3  # over a whole interval; less would cost the draws digits
_MOST_DECAY = 500  # more changes nothing, and would overflow
_LEAST_RATE = 0.3  # in an endless interval
_LEAST_EIGENVALUE = 1e-6
_NEWTON_STEPS = 8


def _moments(rates: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Return the means and the variances of the density exp(-rate z) within each interval."""
    sizes = np.abs(rates)
    decay = np.minimum(sizes * (high - low), _MOST_DECAY)
    ratio = decay / np.expm1(decay)
    means = np.where(rates > 0, low, high) + (1 - ratio) / rates
    variances = (1 - ratio * (ratio + decay)) / sizes**2
    return means, variances


def _allowed(rates: Floats, low: Floats, high: Floats) -> Floats:
    """Move rates away from zero, and make each fall towards any end that is infinite."""
    signs = np.select([high == np.inf, low == -np.inf, rates < 0], [1, -1, -1], 1)
    least = np.where(np.isinf(high - low), _LEAST_RATE, _LEAST_DECAY / (high - low))
    return signs * np.maximum(signs * rates, least)


def tangent_for(covariance: Floats, low: Floats, high: Floats, typical: Floats) -> Tangent | None:
    """Find the best plane, from a point near the box's mean. Return None if too few proposals would be accepted."""
    if np.linalg.eigvalsh(covariance)[0] < _LEAST_EIGENVALUE:
        return None
    rates = _allowed(np.linalg.solve(covariance, typical), low, high)
    for _ in range(_NEWTON_STEPS):
        means, variances = _moments(rates, low, high)
        step = np.linalg.solve(covariance + np.diag(variances), means - covariance @ rates)
        rates = _allowed(rates + step, low, high)
    means, variances = _moments(rates, low, high)
    touch = covariance @ rates
    whitening = inverse_of_lower(np.linalg.cholesky(covariance))
    # By Jensen's inequality, at least exp(-loss) of the proposals are accepted.
    loss = 0.5 * (np.sum((whitening @ (means - touch)) ** 2) + (whitening**2).sum(axis=0) @ variances)
    if not np.exp(-loss) > _LEAST_ACCEPTED:
        return None
    return Tangent(np.where(rates > 0, low, high), rates, high - low, touch, whitening)
