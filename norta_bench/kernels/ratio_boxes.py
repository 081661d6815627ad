"""Exact, independent draws of the t copula's ratios Y / r within a box, however rare the box.

Given the radius r, Y is a normal within the box times r, and `boxes` proposes it. The radius is proposed as a gamma
variable of shape df. The log of the target's density over the proposal's is then concave in r and Y together, so its
greatest value is where its gradient vanishes. The gamma's rate puts that point at the radius that the tilt is for.
"""

import math
from typing import NamedTuple

import numpy as np

from ..hints import Floats, Words
from .boxes import (
    LEAST_LOG_CHANCE,
    MOST_PROPOSALS,
    Box,
    factorise,
    find_tilt,
    log_mass,
    propose,
    truncated_moments,
)
from .jit import kernel, whole_number
from .stream import normal, start_stream, uniform
from .unions import box_at, chosen_box

_MOST_STEPS = 80
_NEAR_ENOUGH = 0.2  # deviations between the proposals' mean radius and the one that the tilt is for
_MOST_TRIES = 1000  # nearly every try of a gamma variable succeeds


class Radial(NamedTuple):
    """The radius is proposed as `touch` times a gamma variable of this rate. Arrays have an entry for each box."""

    df: float
    touch: Floats
    rate: Floats


@kernel
def _elasticity(low: float, high: float, shift: float) -> tuple[float, float]:
    """Return a truncated normal's mean, and the slope of its log mass as the two bounds grow by a common factor."""
    mean = truncated_moments(low - shift, high - shift)[0]
    near, far = (low, high) if abs(low - shift) < abs(high - shift) else (high, low)
    slope = 0.0 if math.isinf(near) else -near * mean
    if not math.isinf(far):
        at_far = math.exp(-0.5 * (far - shift) ** 2 - log_mass(low - shift, high - shift))
        slope += (high - low) * at_far / math.sqrt(2 * math.pi)
    return mean, slope


@kernel
def _rate_at(covariance: Floats, low: Floats, high: Floats, radius: float, box: Box) -> float:
    """Prepare the box for this radius, and return the rate that makes it the point of the greatest ratio."""
    size = low.size
    w = np.empty(size)
    stretched = np.empty(size)
    for k in range(size):
        w[k] = radius * low[k]
        stretched[k] = radius * high[k]
    factorise(covariance, w, stretched, box)
    is_tilted = find_tilt(box)
    rate = radius * radius
    for k in range(size):
        shift = box.tilt[k]
        for j in range(k):
            shift += box.factor[k, j] * w[j]
        if is_tilted or k == 0:
            mean, slope = _elasticity(box.low[k], box.high[k], shift)
        else:  # the bound without a tilt has each interval centred
            half = 0.5 * (box.high[k] - box.low[k])
            mean, slope = _elasticity(-half, half, 0.0)
        w[k] = box.tilt[k] + mean
        rate -= slope
    return rate


@kernel
def prepare_ratio_box(
    covariance: Floats, low: Floats, high: Floats, df: float, box: Box
) -> tuple[float, float]:
    """Return the radius that the box is prepared for, and the rate. Any radius is exact, if its rate is positive."""
    distance = 0.0
    for k in range(low.size):
        distance = max(distance, max(low[k], -high[k]) / math.sqrt(covariance[k, k]))
    radius = math.sqrt(df) / math.hypot(1.0, distance)
    least = 0.0
    most = math.inf
    for _ in range(_MOST_STEPS):
        rate = _rate_at(covariance, low, high, radius, box)
        if abs(rate - df) < _NEAR_ENOUGH * math.sqrt(df):
            return radius, rate
        least, most = (radius, most) if rate < df else (least, radius)
        radius *= math.sqrt(df / rate) if rate > df / 4 else 2.0
        if not least < radius < most:
            radius = math.sqrt(least) * math.sqrt(most)
    # The rate jumps where the order of the variables changes.
    return most, _rate_at(covariance, low, high, most, box)


@kernel
def _gamma(state: Words, shape: float) -> float:
    """Marsaglia and Tsang, "A simple method for generating gamma variables"; for a shape of at least 1."""
    centre = shape - 1 / 3
    for _ in range(_MOST_TRIES):
        z = normal(state)
        step = z / math.sqrt(9 * centre)
        if step > -1:
            rise = step * (3 + step * (3 + step))  # the cube of 1 + step, less 1
            if math.log(uniform(state)) < 0.5 * z * z + centre * (3 * math.log1p(step) - rise):
                return centre * (1 + rise)
    return math.nan


@kernel
def _log_acceptance(
    box: Box, touch: float, rate: float, stretch: float, u: Floats, w: Floats, out: Floats
) -> float:
    """Fill `out` with the proposed ratios at the radius `touch` times `stretch`."""
    psi = propose(box, stretch, u, w, out)
    for k in range(out.size):
        out[k] /= touch * stretch
    return psi - box.bound[0] + (stretch - 1) * (rate - 0.5 * touch * touch * (stretch + 1))


@kernel
def _draw(boxes: Box, radial: Radial, shares: Floats, state: Words, w: Floats, out: Floats) -> bool:
    for _ in range(MOST_PROPOSALS):
        k = chosen_box(shares, uniform(state))
        stretch = _gamma(state, radial.df) / radial.rate[k]
        for j in range(w.size):
            w[j] = uniform(state)
        log = _log_acceptance(box_at(boxes, k), radial.touch[k], radial.rate[k], stretch, w, w, out)
        if math.log(uniform(state)) <= log:
            return True
    return False


@kernel
def fill_from_ratio_boxes(boxes: Box, radial: Radial, shares: Floats, seeds: Floats, out: Floats) -> bool:
    """Draw a row of `out` within a union of boxes, as in `unions`, for each row of two uniform `seeds`."""
    key = np.zeros(3, np.uint64)
    state = np.empty(4, np.uint64)
    w = np.empty(out.shape[1])
    for row in range(len(out)):
        key[0] = np.uint64(seeds[row, 0] * 2.0**63)
        key[1] = np.uint64(seeds[row, 1] * 2.0**63)
        start_stream(key, whole_number(0), state)
        if not _draw(boxes, radial, shares, state, w, out[row]):
            return False
    return True


@kernel
def draw_ratios_for_rows(
    covariance: Floats,
    low: Floats,
    high: Floats,
    boxes: Box,
    radial: Radial,
    key: Words,
    first: int,
    out: Floats,
) -> None:
    """Draw once within each row's own bounds, or leave NaN there. `boxes` and `radial` are room for one box."""
    state = np.empty(4, np.uint64)
    w = np.empty(out.shape[1])
    shares = np.zeros(2)
    box = box_at(boxes, whole_number(0))
    start_stream(key, first, state)
    for row in range(len(out)):
        radial.touch[0], radial.rate[0] = prepare_ratio_box(covariance, low[row], high[row], radial.df, box)
        is_possible = box.bound[0] > LEAST_LOG_CHANCE and radial.rate[0] > 0
        if not (is_possible and _draw(boxes, radial, shares, state, w, out[row])):
            out[row, 0] = math.nan
            return


@kernel
def fill_log_acceptances(
    box: Box, touch: float, rate: float, stretches: Floats, points: Floats, out: Floats
) -> None:
    """Fill `out` with the log chance that the proposal of each uniform point is accepted."""
    w = np.empty(points.shape[1])
    x = np.empty(points.shape[1])
    for k in range(out.size):
        out[k] = _log_acceptance(box, touch, rate, stretches[k], points[k], w, x)
