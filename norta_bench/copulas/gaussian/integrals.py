"""The chance that a normal vector lies in a box."""

import functools

import numpy as np
from scipy import stats
from scipy.special import logsumexp, ndtr, owens_t

from ..._util.progress import report
from ...hints import Floats
from ...kernels.boxes import LEAST_VARIANCE, empty_box, fill_log_weights, prepare
from ...marginals.intervals import log_masses
from ...sampling.engines import inside

MOST_INTEGRATED = 25  # variables
RELATIVE_ERROR = 1e-5
MOST_POINTS = 10**6  # of one integral
_RARE = 1e-7  # below this, SciPy's integral loses its digits
_RARE_OF_TWO = 1e-10
_RARE_POINTS = 2**15


def _quadrant(h: Floats, k: Floats, rho: float) -> Floats:
    """P(Z1 <= h, Z2 <= k), by Owen's formula. It has removable singularities at 0."""
    h, k = (np.where(one == 0, 1e-100, np.clip(one, -40, 40)) for one in (h, k))
    root = max(np.sqrt((1 - rho) * (1 + rho)), 1e-100)
    wedges = owens_t(h, (k - rho * h) / (h * root)) + owens_t(k, (h - rho * k) / (k * root))
    return 0.5 * (ndtr(h) + ndtr(k) - (h * k < 0)) - wedges


def _rectangles(low: Floats, high: Floats, rho: float) -> Floats:
    """To 1e-15. Older SciPy takes these by quasi-Monte Carlo too, and newer SciPy one at a time."""
    (a, c), (b, d) = low.T, high.T
    return np.clip(
        _quadrant(b, d, rho) - _quadrant(a, d, rho) - _quadrant(b, c, rho) + _quadrant(a, c, rho), 0, 1
    )


def _integral(correlation: Floats, low: Floats, high: Floats, error: float) -> float:
    """By SciPy, with a seed of its own: no answer depends on the points before it."""
    normal = stats.multivariate_normal(
        cov=correlation, allow_singular=True, seed=0, maxpts=MOST_POINTS, abseps=error, releps=0
    )
    return max(float(normal.cdf(high, lower_limit=low)), 0.0)


def _log_of_rare(correlation: Floats, low: Floats, high: Floats) -> float:
    """By the tilted proposals of conditional draws, whose relative error does not grow in the tails."""
    box, logs = empty_box(low.size), np.empty(_RARE_POINTS)
    prepare(np.ascontiguousarray(correlation), low, high, box)
    fill_log_weights(box, _sobol_points(low.size), logs)
    return float(logsumexp(logs) - np.log(_RARE_POINTS))


@functools.lru_cache(maxsize=4)
def _sobol_points(size: int) -> Floats:
    return np.ascontiguousarray(inside(stats.qmc.Sobol(size, bits=52, rng=0).random(_RARE_POINTS)))


def _log_box(correlation: Floats, low: Floats, high: Floats) -> float:
    bounded = (low > -np.inf) | (high < np.inf)
    # Upper tails are mirrored, since differences of numbers near 1 lose their digits.
    signs = np.where(low > -high, -1, 1)[bounded]
    correlation = correlation[np.ix_(bounded, bounded)] * np.outer(signs, signs)
    low, high = np.sort([signs * low[bounded], signs * high[bounded]], axis=0)
    linked = np.count_nonzero(correlation, axis=0) > 1
    alone = float(log_masses(low[~linked], high[~linked]).sum())
    correlation, low, high = correlation[np.ix_(linked, linked)], low[linked], high[linked]
    if not low.size or alone == -np.inf:
        return alone
    if low.size > MOST_INTEGRATED:
        raise ValueError(
            f"this needs an integral over {low.size} variables, and the limit is {MOST_INTEGRATED}"
        )
    if low.size == 2:
        chance = float(_rectangles(low, high, correlation[0, 1]))
    elif (chance := _integral(correlation, low, high, 0.5)) >= _RARE:
        chance = _integral(correlation, low, high, RELATIVE_ERROR * chance)
    # Tilting blurs a singular normal a little, which would give an empty box a chance.
    if (
        chance < (_RARE_OF_TWO if low.size == 2 else _RARE)
        and np.linalg.eigvalsh(correlation)[0] > LEAST_VARIANCE
    ):
        return alone + _log_of_rare(correlation, low, high)
    return alone + float(np.log(min(chance, 1))) if chance else -np.inf


def log_boxes(covariance: Floats, low: Floats, high: Floats) -> Floats:
    """The log probability of each row's box, for a normal with mean 0."""
    deviations = np.sqrt(np.maximum(np.diag(covariance), LEAST_VARIANCE))
    low, high, correlation = (
        low / deviations,
        high / deviations,
        covariance / np.outer(deviations, deviations),
    )
    np.fill_diagonal(correlation, 1)
    if np.count_nonzero(correlation) == len(correlation):
        return log_masses(low, high).sum(axis=1)
    correlation = np.clip(correlation, -1, 1)
    chances = _rectangles(low, high, correlation[0, 1]) if len(correlation) == 2 else np.zeros(len(low))
    logs, left = np.log(np.maximum(chances, _RARE_OF_TWO)), chances < _RARE_OF_TWO
    boxes, back = np.unique(np.hstack([low[left], high[left]]), axis=0, return_inverse=True)
    each = np.empty(len(boxes))
    for k, box in enumerate(boxes):
        report(f"integral {k + 1:,} of {len(boxes):,}")
        each[k] = _log_box(correlation, *box.reshape(2, -1))
    logs[left] = each[back.ravel()]
    return logs
