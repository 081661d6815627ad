"""The chance that ratios lie in a box."""

import functools
import math
from functools import partial

import numpy as np
from scipy import stats
from scipy.special import logsumexp, ndtri

from ..._util.threads import run_tasks
from ...hints import Floats
from ...kernels.ratio_boxes import fill_log_acceptances
from ...kernels.sequences import SOBOL_BITS
from ...marginals.intervals import log_masses
from ...sampling.engines import inside
from ..gaussian.integrals import (
    MOST_POINTS,
    RARE_OF_TWO,
    RELATIVE_ERROR,
    check_integrable,
    one_by_one,
    rectangles,
    standardised_boxes,
)
from ..gaussian.rows import alike_rows
from .boxes import Envelope, envelope_of
from .radii import radial_rule
from .ratios import ratios_with

_REACH = 9.5  # of the radial rule
_REPLICATIONS = 8
_FIRST_POINTS = 2**10
_STANDARD_ERRORS = 3


@functools.lru_cache(maxsize=4 * _REPLICATIONS)
def _first_points(size: int, replication: int) -> Floats:
    return _points(size, replication, 0, _FIRST_POINTS)


def _points(size: int, replication: int, start: int, count: int) -> Floats:
    sequence = stats.qmc.Sobol(size + 1, bits=SOBOL_BITS, rng=replication)
    return inside(sequence.random(start + count)[start:])


def _log_sum(envelope: Envelope, df: float, start: int, count: int, replication: int) -> float:
    """Sum the chances of acceptance over some points of one scrambled sequence."""
    size = envelope.box.low.size
    points = _points(size, replication, start, count) if start else _first_points(size, replication)
    gammas = ratios_with(2 * df).inverse_radii(ndtri(points[:, 0])) ** -2 / 2
    logs = np.empty(count)
    fill_log_acceptances(*envelope[:3], gammas / envelope.rate, np.ascontiguousarray(points[:, 1:]), logs)
    return float(logsumexp(logs))


def _log_by_proposals(correlation: Floats, df: float, low: Floats, high: Floats) -> float:
    """Integrate over the proposals of conditional draws, whose relative error does not grow in the tails."""
    check_integrable(low.size)
    envelope = envelope_of(correlation, low, high, df)
    if envelope is None:
        return -math.inf
    sums = np.full(_REPLICATIONS, -np.inf)
    done = 0
    while done * _REPLICATIONS < MOST_POINTS:
        count = max(done, _FIRST_POINTS)
        sums = np.logaddexp(
            sums, run_tasks(partial(_log_sum, envelope, df, done, count), range(_REPLICATIONS))
        )
        done += count
        if np.isfinite(sums).all() and _STANDARD_ERRORS * stats.sem(sums) < RELATIVE_ERROR:
            break
    return min(envelope.log_mass + float(logsumexp(sums)) - math.log(done * _REPLICATIONS), 0.0)


def _log_bounded(correlation: Floats, df: float, low: Floats, high: Floats) -> Floats:
    if len(correlation) < 2:
        ratios = ratios_with(df)
        return log_masses(ratios.normals_of(low), ratios.normals_of(high)).sum(axis=1)
    by_proposals = partial(_log_by_proposals, correlation, df)
    if len(correlation) > 2:
        return one_by_one(by_proposals, low, high)
    radii, weights, _ = radial_rule(df, _REACH)
    chances = np.zeros(len(low))
    for radius, weight in zip(radii, weights, strict=True):
        chances += weight * rectangles(radius * low, radius * high, correlation[0, 1])
    rare = chances < RARE_OF_TWO
    logs = np.log(np.clip(chances, RARE_OF_TWO, 1))
    logs[rare] = one_by_one(by_proposals, low[rare], high[rare])
    return logs


def log_ratio_boxes(covariance: Floats, df: float, low: Floats, high: Floats) -> Floats:
    """Return the log probability of each row's box, for ratios whose normals Y have this covariance."""
    correlation, low, high = standardised_boxes(covariance, low, high)
    logs = np.empty(len(low))
    for bounded, rows in alike_rows((low > -np.inf) | (high < np.inf)):
        box = np.ix_(rows, bounded)
        logs[rows] = _log_bounded(correlation[np.ix_(bounded, bounded)], df, low[box], high[box])
    return logs
