"""The chance that a normal vector lies in a box."""

import functools
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import stats
from scipy.special import logsumexp, ndtr, owens_t

from ..._util.progress import report
from ...hints import Floats
from ...kernels.boxes import LEAST_VARIANCE, fill_log_weights, tilted_box
from ...kernels.sequences import SOBOL_BITS
from ...marginals.intervals import log_masses
from ...sampling.engines import inside

MOST_INTEGRATED = 25  # variables
RELATIVE_ERROR = 1e-5
MOST_POINTS = 10**6  # of one integral
_RARE = 1e-7  # below this, SciPy's integral loses its digits
RARE_OF_TWO = 1e-10
_RARE_POINTS = 2**15
_ALMOST_ZERO = 1e-100
_AS_GOOD_AS_INFINITE = 40
_ROUGH_ERROR = 0.5  # SciPy then stops after its first points


def _quadrant(h: Floats, k: Floats, rho: float) -> Floats:
    """Return P(Z1 <= h, Z2 <= k) by Owen's formula, which has removable singularities at 0."""

    def usable(bound: Floats) -> Floats:
        return np.where(bound == 0, _ALMOST_ZERO, np.clip(bound, -_AS_GOOD_AS_INFINITE, _AS_GOOD_AS_INFINITE))

    h = usable(h)
    k = usable(k)
    root = max(np.sqrt((1 - rho) * (1 + rho)), _ALMOST_ZERO)
    wedges = owens_t(h, (k - rho * h) / (h * root)) + owens_t(k, (h - rho * k) / (k * root))
    return 0.5 * (ndtr(h) + ndtr(k) - (h * k < 0)) - wedges


def rectangles(low: Floats, high: Floats, rho: float) -> Floats:
    """Return the chances of boxes of two variables, to 1e-15.

    Older SciPy takes these by quasi-Monte Carlo too, and newer SciPy one at a time.
    """
    left, bottom = low.T
    right, top = high.T
    corner = partial(_quadrant, rho=rho)
    return np.clip(
        corner(right, top) - corner(left, top) - corner(right, bottom) + corner(left, bottom), 0, 1
    )


def _by_scipy(correlation: Floats, low: Floats, high: Floats) -> float:
    """Integrate roughly, and then to the relative error. Each has its own seed, so none depends on earlier ones."""

    def integral(error: float) -> float:
        normal = stats.multivariate_normal(
            cov=correlation, allow_singular=True, seed=0, maxpts=MOST_POINTS, abseps=error, releps=0
        )
        return max(float(normal.cdf(high, lower_limit=low)), 0.0)

    rough = integral(_ROUGH_ERROR)
    return integral(RELATIVE_ERROR * rough) if rough >= _RARE else rough


@functools.lru_cache(maxsize=4)
def _sobol_points(size: int) -> Floats:
    return np.ascontiguousarray(inside(stats.qmc.Sobol(size, bits=SOBOL_BITS, rng=0).random(_RARE_POINTS)))


def _log_of_rare(correlation: Floats, low: Floats, high: Floats) -> float:
    """Integrate by the tilted proposals of conditional draws, whose relative error does not grow in the tails."""
    box = tilted_box(np.ascontiguousarray(correlation), low, high)
    logs = np.empty(_RARE_POINTS)
    fill_log_weights(box, _sobol_points(low.size), logs)
    return float(logsumexp(logs) - np.log(_RARE_POINTS))


def check_integrable(size: int) -> None:
    if size > MOST_INTEGRATED:
        raise ValueError(f"this needs an integral over {size} variables, and the limit is {MOST_INTEGRATED}")


def _log_of_linked(correlation: Floats, low: Floats, high: Floats) -> float:
    check_integrable(low.size)
    if low.size == 2:
        chance = float(rectangles(low, high, correlation[0, 1]))
        is_rare = chance < RARE_OF_TWO
    else:
        chance = _by_scipy(correlation, low, high)
        is_rare = chance < _RARE
    # Tilting blurs a singular normal a little, which would give an empty box a chance.
    if is_rare and np.linalg.eigvalsh(correlation)[0] > LEAST_VARIANCE:
        return _log_of_rare(correlation, low, high)
    return float(np.log(min(chance, 1))) if chance else -np.inf


def _log_box(correlation: Floats, low: Floats, high: Floats) -> float:
    """Drop the variables without bounds, take the uncorrelated ones alone, and integrate over the rest."""
    bounded = (low > -np.inf) | (high < np.inf)
    # Upper tails are mirrored, since differences of numbers near 1 lose their digits.
    signs = np.where(low > -high, -1, 1)[bounded]
    correlation = correlation[np.ix_(bounded, bounded)] * np.outer(signs, signs)
    low, high = np.sort([signs * low[bounded], signs * high[bounded]], axis=0)
    linked = np.count_nonzero(correlation, axis=0) > 1
    alone = float(log_masses(low[~linked], high[~linked]).sum())
    if not linked.any() or alone == -np.inf:
        return alone
    return alone + _log_of_linked(correlation[np.ix_(linked, linked)], low[linked], high[linked])


def one_by_one(log_box: Callable[[Floats, Floats], float], low: Floats, high: Floats) -> Floats:
    """Take each distinct box once."""
    boxes, back = np.unique(np.hstack([low, high]), axis=0, return_inverse=True)
    logs = np.empty(len(boxes))
    for k, box in enumerate(boxes):
        report(f"integral {k + 1:,} of {len(boxes):,}")
        logs[k] = log_box(*box.reshape(2, -1))
    return logs[back.ravel()]


def standardised_boxes(covariance: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the correlation, and the bounds in units of the deviations."""
    deviations = np.sqrt(np.maximum(np.diag(covariance), LEAST_VARIANCE))
    correlation = np.clip(covariance / np.outer(deviations, deviations), -1, 1)
    np.fill_diagonal(correlation, 1)
    return correlation, low / deviations, high / deviations


def log_boxes(covariance: Floats, low: Floats, high: Floats) -> Floats:
    """Return the log probability of each row's box, for a normal with mean 0."""
    correlation, low, high = standardised_boxes(covariance, low, high)
    if np.count_nonzero(correlation) == len(correlation):
        return log_masses(low, high).sum(axis=1)
    if len(correlation) > 2:
        return one_by_one(partial(_log_box, correlation), low, high)
    chances = rectangles(low, high, correlation[0, 1])
    rare = chances < RARE_OF_TWO
    logs = np.log(np.maximum(chances, RARE_OF_TWO))
    logs[rare] = one_by_one(partial(_log_box, correlation), low[rare], high[rare])
    return logs
