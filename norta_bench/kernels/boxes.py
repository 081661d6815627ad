"""Exact, independent draws of a normal vector within a box, however rare the box.

Botev, "The normal law under linear restrictions: simulation and estimation via minimax tilting". With Z = L W,
each W_k is drawn from a normal of mean mu_k, truncated so that Z_k is within its bounds. The log of the target's
density over this proposal's is psi(W). A proposal is accepted with chance exp(psi(W) - max psi), and mu is chosen
to make that maximum least.
"""

import math
from typing import NamedTuple

import numpy as np

from ..hints import Floats, Ints, Words
from .jit import inlined, kernel
from .normal import cdf, fill_quantiles, quantile
from .stream import start_stream, uniform

LEAST_VARIANCE = 1e-10  # a variable with less, given the earlier ones, is a function of them
LEAST_LOG_CHANCE = -1e5
MOST_PROPOSALS = 200_000
_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
FAR = 30.0  # tails beyond it come near to underflow
_EXPONENTIAL_FROM = 1e3  # so far out, a normal's tail is an exponential's
_NARROW = 1e-3  # the density barely changes over such an interval
_BELOW_ONE = 1 - 2.0**-53
_MOST_NEWTON_STEPS = 200
_MOST_HALVINGS = 50
_SOLVED = 1e-18  # a squared residual
_GOOD_ENOUGH = 1e-12


class Box(NamedTuple):
    """In the order of drawing, and in units of each variable's deviation given the earlier ones."""

    order: Ints
    factor: Floats  # unit lower triangular
    deviations: Floats
    low: Floats
    high: Floats
    tilt: Floats
    bound: Floats  # its one entry is the maximum of psi


@kernel
def _log_tail(z: float) -> float:
    """log P(Z > z)."""
    if z < FAR:
        return math.log(cdf(-z))
    r = 1 / (z * z)
    correction = r * (-1 + r * (3 + r * (-15 + 105 * r)))  # the asymptotic series of Mills's ratio
    return -0.5 * z * z - math.log(z) - _LOG_ROOT_TWO_PI + math.log1p(correction)


@kernel
def _is_narrow(low: float, high: float) -> bool:
    return (high - low) * (1 + abs(low)) < _NARROW


@kernel
def log_mass(low: float, high: float) -> float:
    if not low < high:
        return -math.inf
    if _is_narrow(low, high):
        centre = 0.5 * (low + high)
        width = high - low
        return math.log(width) - 0.5 * centre**2 - _LOG_ROOT_TWO_PI + (centre**2 - 1) * width**2 / 24
    if low <= 0 <= high:
        return math.log1p(-cdf(low) - cdf(-high))
    near, far = (low, high) if low > 0 else (-high, -low)
    outer = _log_tail(near)
    return outer + math.log(-math.expm1(_log_tail(far) - outer))


@kernel
def fill_log_masses(low: Floats, high: Floats, out: Floats) -> None:
    for k in range(out.size):
        out[k] = log_mass(low[k], high[k])


@kernel
def truncated_moments(low: float, high: float) -> tuple[float, float]:
    """The mean and variance of a truncated normal."""
    if _is_narrow(low, high):
        variance = (high - low) ** 2 / 12
        return 0.5 * (low + high) * (1 - variance), variance
    near = min(abs(low), abs(high))
    far = max(abs(low), abs(high))
    if low * high > 0 and near > _EXPONENTIAL_FROM:
        size = near + min(1 / near, 0.5 * (far - near))
        return math.copysign(size, low), min(1 / near, far - near) ** 2
    scale = log_mass(low, high) + _LOG_ROOT_TWO_PI
    left = math.exp(-0.5 * low * low - scale)
    right = math.exp(-0.5 * high * high - scale)
    spread = (low * left if left else 0.0) - (high * right if right else 0.0)
    return left - right, min(max(1 + spread - (left - right) ** 2, 0.0), 1.0)


@kernel
def truncated_normal(low: float, high: float, u: float) -> float:
    """Return a truncated normal's quantile at u. It works in the lower tail, which keeps the digits of both."""
    sign = -1.0 if low > -high else 1.0
    a, b = (-high, -low) if sign < 0 else (low, high)
    u = 1 - u if sign < 0 else u
    if b > -FAR:
        below = cdf(a)
        z = quantile(min(below + u * (cdf(b) - below), _BELOW_ONE))
    else:
        outer = _log_tail(-b)
        goal = outer + math.log(u + (1 - u) * math.exp(_log_tail(-a) - outer))
        z = b
        for _ in range(6):  # Newton's method; the slope of the log tail is about -z - 1 / z
            z += (_log_tail(-z) - goal) / (z + 1 / z)
    return sign * min(max(z, a), b)


@kernel
def fill_truncated(low: float, high: float, u: Floats, out: Floats) -> None:
    """Fill `out` with `truncated_normal` of each u, for an interval that comes nearer than FAR. Overwrites `u`."""
    sign = -1.0 if low > -high else 1.0
    a, b = (-high, -low) if sign < 0 else (low, high)
    below = cdf(a)
    mass = cdf(b) - cdf(a)
    for k in range(u.size):
        u[k] = min(below + (1 - u[k] if sign < 0 else u[k]) * mass, _BELOW_ONE)
    fill_quantiles(u, out)
    for k in range(u.size):
        out[k] = sign * min(max(out[k], a), b)


@kernel
def fill_far_truncated(low: float, high: float, u: Floats, out: Floats) -> None:
    """Do as `fill_truncated`, for any interval, but without vectorising."""
    for k in range(u.size):
        out[k] = truncated_normal(low, high, u[k])


@kernel
def factorise(covariance: Floats, low: Floats, high: Floats, box: Box) -> None:
    """Find Cholesky's factor, taking next the variable least likely to meet its bounds (Gibson, Glasbey and Elston)."""
    size = low.size
    order = box.order
    factor = box.factor
    left = np.empty(size)
    centres = np.zeros(size)
    columns = np.zeros((size, size))
    for i in range(size):
        order[i] = i
        left[i] = covariance[i, i]
    for k in range(size):
        best = k
        least = math.inf
        for place in range(k, size):
            i = order[place]
            deviation = math.sqrt(max(left[i], LEAST_VARIANCE))
            chance = log_mass((low[i] - centres[i]) / deviation, (high[i] - centres[i]) / deviation)
            if chance < least:
                best = place
                least = chance
        order[k], order[best] = order[best], order[k]
        i = order[k]
        deviation = box.deviations[k] = math.sqrt(max(left[i], LEAST_VARIANCE))
        box.low[k] = low[i] / deviation
        box.high[k] = high[i] / deviation
        for j in range(size):
            factor[k, j] = columns[i, j] / deviation if j < k else 0.0
        factor[k, k] = 1.0
        if left[i] > LEAST_VARIANCE:
            mean = truncated_moments((low[i] - centres[i]) / deviation, (high[i] - centres[i]) / deviation)[0]
            for place in range(k + 1, size):
                other = order[place]
                entry = covariance[other, i]
                for j in range(k):
                    entry -= columns[other, j] * columns[i, j]
                entry /= deviation
                columns[other, k] = entry
                left[other] -= entry * entry
                centres[other] += entry * mean


@kernel
def _solve(system: Floats) -> None:
    """Gauss's elimination. The last column is the right side, and becomes the solution."""
    size = system.shape[0]
    for k in range(size):
        for i in range(k + 1, size):
            ratio = system[i, k] / system[k, k]
            for j in range(k, size + 1):
                system[i, j] -= ratio * system[k, j]
    for k in range(size - 1, -1, -1):
        for j in range(k + 1, size):
            system[k, size] -= system[k, j] * system[j, size]
        system[k, size] /= system[k, k]


@kernel
def _residual(box: Box, coupling: Floats, means: Floats, system: Floats) -> tuple[float, float]:
    """At the saddle point, means = M(bounds - coupling @ means), where M gives truncated normals' means.

    Fills in Newton's system for that, and returns the squared residual and the sum of the log masses.
    """
    size = means.size
    squares = 0.0
    logs = 0.0
    for k in range(size):
        shift = 0.0
        for j in range(size):
            shift += coupling[k, j] * means[j]
        mean, variance = truncated_moments(box.low[k] - shift, box.high[k] - shift)
        for j in range(size):
            system[k, j] = (1 - variance) * coupling[k, j] + (j == k)
        system[k, size] = mean - means[k]
        squares += (mean - means[k]) ** 2
        logs += log_mass(box.low[k] - shift, box.high[k] - shift)
    return squares, logs


@kernel
def find_tilt(box: Box) -> bool:
    """Find the tilt, by a damped Newton's method, and the bound on psi that goes with it. Tell if it was found."""
    size = box.low.size
    factor = box.factor
    coupling = np.zeros((size, size))
    system = np.empty((size, size + 1))
    means = np.zeros(size)
    trial = np.empty(size)
    step = np.empty(size)
    for i in range(size):
        shift = 0.0
        for j in range(i + 1):
            for k in range(j + 1 if j < i else j):
                coupling[i, j] += factor[i, k] * factor[j, k]
            coupling[j, i] = coupling[i, j]
            shift += factor[i, j] * means[j]
        means[i] = truncated_moments(box.low[i] - shift, box.high[i] - shift)[0]
    squares, logs = _residual(box, coupling, means, system)
    for _ in range(_MOST_NEWTON_STEPS):
        if not squares > _SOLVED:
            break
        _solve(system)
        for k in range(size):
            step[k] = system[k, size]
        before = squares
        length = 1.0
        for _ in range(_MOST_HALVINGS):
            for k in range(size):
                trial[k] = means[k] + length * step[k]
            squares, logs = _residual(box, coupling, trial, system)
            if squares < before:
                break
            length /= 2
        means, trial = trial, means
        if not squares < before:
            break
    box.bound[0] = logs
    size_of_means = 0.0
    for k in range(size):
        box.tilt[k] = 0
        for i in range(k + 1, size):
            box.tilt[k] += factor[i, k] * means[i]
        box.bound[0] -= box.tilt[k] * (0.5 * box.tilt[k] + means[k])
        size_of_means += means[k] ** 2
    if squares < _GOOD_ENOUGH * (1 + size_of_means):
        return True
    # The search failed, as it does with a singular covariance. Without a tilt, this bound always holds.
    box.tilt[0] = 0
    box.bound[0] = log_mass(box.low[0], box.high[0])
    for k in range(1, size):
        half = 0.5 * (box.high[k] - box.low[k])
        box.tilt[k] = 0
        box.bound[0] += log_mass(-half, half)
    return False


@kernel
def propose(box: Box, stretch: float, u: Floats, w: Floats, out: Floats) -> float:
    """Turn uniforms into a proposal, in the variables' own order, and return its psi. `stretch` scales the bounds."""
    size = out.size
    factor = box.factor
    psi = 0.0
    for k in range(size):
        centre = 0.0
        tilt = box.tilt[k]
        for j in range(k):
            centre += factor[k, j] * w[j]
        low = stretch * box.low[k] - centre - tilt
        high = stretch * box.high[k] - centre - tilt
        w[k] = tilt + truncated_normal(low, high, u[k])
        psi += log_mass(low, high) + tilt * (0.5 * tilt - w[k])
        own = w[k] if box.deviations[k] ** 2 > 1.01 * LEAST_VARIANCE else 0.0
        out[box.order[k]] = (centre + own) * box.deviations[k]
    return psi


@kernel
def draw_in_box(box: Box, state: Words, w: Floats, out: Floats) -> bool:
    """One draw; `w` is room to work in. False if no proposal was accepted."""
    if not box.bound[0] > LEAST_LOG_CHANCE:
        return False
    for _ in range(MOST_PROPOSALS):
        for k in range(w.size):
            w[k] = uniform(state)
        psi = propose(box, 1.0, w, w, out)
        if out.size == 1 or math.log(uniform(state)) <= psi - box.bound[0]:
            return True
    return False


@kernel
def fill_log_weights(box: Box, points: Floats, out: Floats) -> None:
    """Fill `out` with psi at uniform points. The mean of its exponential is the box's probability."""
    w = np.empty(points.shape[1])
    z = np.empty(points.shape[1])
    for k in range(out.size):
        out[k] = propose(box, 1.0, points[k], w, z)


@inlined
def _same_as_previous(low: Floats, high: Floats, row: int) -> bool:
    same = True
    for k in range(low.shape[1]):
        same &= (low[row, k] == low[row - 1, k]) & (high[row, k] == high[row - 1, k])
    return same


@kernel
def draw_for_rows(
    covariance: Floats, low: Floats, high: Floats, box: Box, key: Words, first: int, out: Floats
) -> int:
    """Draw once within each row's own bounds. Returns the first row that fails, or -1."""
    state = np.empty(4, np.uint64)
    w = np.empty(out.shape[1])
    start_stream(key, first, state)
    for row in range(out.shape[0]):
        if row == 0 or not _same_as_previous(low, high, row):
            factorise(covariance, low[row], high[row], box)
            find_tilt(box)
        if not draw_in_box(box, state, w, out[row]):
            return row
    return -1


def empty_box(size: int) -> Box:
    deviations, low, high, tilt = np.empty((4, size))
    return Box(np.empty(size, np.int64), np.empty((size, size)), deviations, low, high, tilt, np.empty(1))


def tilted_box(covariance: Floats, low: Floats, high: Floats) -> Box:
    box = empty_box(low.size)
    factorise(covariance, low, high, box)
    find_tilt(box)
    return box
