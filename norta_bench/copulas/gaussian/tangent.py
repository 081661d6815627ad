"""A quicker exact draw for a box that is narrow or far out, as a few counts or tails make it.

A normal's log density lies under each of its tangent planes. Under a plane the variables are independent truncated
exponentials, and a proposal z is accepted with chance exp(-|L^-1 (z - touch)|^2 / 2). Any plane is exact; the
best has the least volume, which is where the proposals' mean is the point that it touches.
"""

import numpy as np
from scipy import linalg

from ...hints import Floats
from ...kernels.conditional import Tangent

_LEAST_ACCEPTED = 0.1  # below it, tilting is quicker
_LEAST_DECAY = 1e-3  # over a whole interval; less would cost the draws digits


def _moments(rates: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Of the density exp(-rate z) within each interval."""
    sizes, decay = np.abs(rates), np.minimum(np.abs(rates) * (high - low), 500)
    ratio = decay / np.expm1(decay)
    return np.where(rates > 0, low, high) + (1 - ratio) / rates, (1 - ratio * (ratio + decay)) / sizes**2


def tangent_for(covariance: Floats, low: Floats, high: Floats, inside: Floats) -> Tangent | None:
    """`inside` is a point near the box's mean. None where too few proposals would be accepted."""
    if np.linalg.eigvalsh(covariance)[0] < 1e-6:
        return None

    def allowed(rates: Floats) -> Floats:
        signs = np.where(high == np.inf, 1, np.where(low == -np.inf, -1, np.where(rates < 0, -1, 1)))
        least = np.where(np.isinf(high - low), 0.3, _LEAST_DECAY / (high - low))
        return signs * np.maximum(signs * rates, least)

    rates = allowed(np.linalg.solve(covariance, inside))
    for _ in range(8):  # Newton's method
        means, variances = _moments(rates, low, high)
        rates = allowed(rates + np.linalg.solve(covariance + np.diag(variances), means - covariance @ rates))
    whitening = linalg.solve_triangular(np.linalg.cholesky(covariance), np.eye(low.size), lower=True)
    (means, variances), touch = _moments(rates, low, high), covariance @ rates
    # By Jensen's inequality, at least exp(-loss) of the proposals are accepted.
    loss = 0.5 * (np.sum((whitening @ (means - touch)) ** 2) + (whitening**2).sum(axis=0) @ variances)
    if not np.exp(-loss) > _LEAST_ACCEPTED:
        return None
    return Tangent(np.where(rates > 0, low, high), rates, high - low, touch, np.ascontiguousarray(whitening))
