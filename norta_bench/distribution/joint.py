"""The joint density and distribution function."""

import functools

import numpy as np
from scipy import stats
from scipy.special import logsumexp

from ..kernels.boxes import LEAST_VARIANCE, empty_box, fill_log_weights, prepare
from ..kernels.jit import Floats
from ..progress import report
from ..sampling.engines import inside
from ..threads import serial_blas
from .nataf import NormalSpace, inverse_of, times_lower
from .normals import alike_rows, regress
from .variable import log_densities, log_masses

MOST_INTEGRATED = 25  # variables
RELATIVE_ERROR = 1e-5
MOST_POINTS = 10**6  # of one integral
_RARE = 1e-7  # below this, SciPy's integral loses its digits
_RARE_POINTS = 2**15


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
    chance = _integral(correlation, low, high, 0.5)
    if chance < _RARE:
        return alone + _log_of_rare(correlation, low, high)
    if low.size > 2:
        chance = _integral(correlation, low, high, RELATIVE_ERROR * chance)
    return alone + float(np.log(min(chance, 1)))


def _log_boxes(covariance: Floats, low: Floats, high: Floats) -> Floats:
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
    boxes, back = np.unique(np.hstack([low, high]), axis=0, return_inverse=True)
    logs = np.empty(len(boxes))
    for k, box in enumerate(boxes):
        report(f"integral {k + 1:,} of {len(boxes):,}")
        logs[k] = _log_box(np.clip(correlation, -1, 1), *box.reshape(2, -1))
    return logs[back.ravel()]


def cdf(space: NormalSpace, x: Floats) -> Floats:
    high = space.intervals(x, off_ends=False)[1]
    chances, possible = np.zeros(len(x)), (high > -np.inf).all(axis=1)
    with serial_blas():
        logs = _log_boxes(space.normal_corr, np.full((possible.sum(), x.shape[1]), -np.inf), high[possible])
    chances[possible] = np.exp(logs)
    return chances


def logpdf(space: NormalSpace, x: Floats) -> Floats:
    """The density of the continuous values, times the chance of the atoms given them."""
    whole_inverse = space.inverse
    low, high = space.intervals(x)
    is_point, logs = low == high, np.zeros(len(x))
    for j, marginal in enumerate(space.marginals):
        rows = is_point[:, j] if marginal.segments.has_ties else slice(None)
        densities = log_densities(marginal, x[rows, j], low[rows, j])
        logs[rows] = np.where(
            (densities == -np.inf) | np.isinf(low[rows, j]),
            -np.inf,
            logs[rows] + np.nan_to_num(densities, neginf=0),
        )
    possible = np.flatnonzero(logs > -np.inf)
    with serial_blas():
        for kinds, group in alike_rows(is_point[possible]):
            rows, points, atoms = possible[group], np.flatnonzero(kinds), np.flatnonzero(~kinds)
            z = low if rows.size == len(x) and not atoms.size else low[np.ix_(rows, points)]
            if points.size:
                block = space.normal_corr[np.ix_(points, points)]
                inverse = inverse_of(np.linalg.cholesky(block)) if atoms.size else whole_inverse
                u = times_lower(np.ascontiguousarray(z), inverse)
                logs[rows] += 0.5 * np.einsum("ij,ij->i", z - u, z + u) + np.log(np.diag(inverse)).sum()
            if atoms.size:
                slopes, covariance = regress(space.normal_corr, points)
                means, place = z @ slopes[atoms].T, np.ix_(rows, atoms)
                logs[rows] += _log_boxes(
                    covariance[np.ix_(atoms, atoms)], low[place] - means, high[place] - means
                )
    return logs
