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
from .jit import kernel
from .normal import cdf, fill_quantiles, quantile
from .stream import start_stream, uniform

LEAST_VARIANCE = 1e-10  # a variable with less, given the earlier ones, is a function of them
LEAST_LOG_CHANCE = -1e5
MOST_PROPOSALS = 200_000
_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
_FAR = 30.0  # tails beyond it come near to underflow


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
    if z < _FAR:
        return math.log(cdf(-z))
    r = 1 / (z * z)
    return (
        -0.5 * z * z - math.log(z) - _LOG_ROOT_TWO_PI + math.log1p(r * (-1 + r * (3 + r * (-15 + 105 * r))))
    )


@kernel
def _is_narrow(low: float, high: float) -> bool:
    return (high - low) * (1 + abs(low)) < 1e-3


@kernel
def log_mass(low: float, high: float) -> float:
    if not low < high:
        return -math.inf
    if _is_narrow(low, high):
        centre, width = 0.5 * (low + high), high - low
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
def _moments(low: float, high: float) -> tuple[float, float]:
    """The mean and variance of a truncated normal."""
    if _is_narrow(low, high):
        variance = (high - low) ** 2 / 12
        return 0.5 * (low + high) * (1 - variance), variance
    near, far = min(abs(low), abs(high)), max(abs(low), abs(high))
    if low * high > 0 and near > 1e3:  # an exponential
        return math.copysign(near + min(1 / near, 0.5 * (far - near)), low), min(1 / near, far - near) ** 2
    scale = log_mass(low, high) + _LOG_ROOT_TWO_PI
    left, right = math.exp(-0.5 * low * low - scale), math.exp(-0.5 * high * high - scale)
    spread = (low * left if left else 0.0) - (high * right if right else 0.0)
    return left - right, min(max(1 + spread - (left - right) ** 2, 0.0), 1.0)


@kernel
def truncated_normal(low: float, high: float, u: float) -> float:
    """Its quantile at u, which keeps its digits in both tails."""
    sign = -1.0 if low > -high else 1.0
    a, b = (-high, -low) if sign < 0 else (low, high)
    u = 1 - u if sign < 0 else u
    if b > -_FAR:
        below = cdf(a)
        z = quantile(min(below + u * (cdf(b) - below), 1 - 2.0**-53))
    else:
        outer = _log_tail(-b)
        goal, z = outer + math.log(u + (1 - u) * math.exp(_log_tail(-a) - outer)), b
        for _ in range(6):  # Newton's method; the slope of the log tail is about -z - 1 / z
            z += (_log_tail(-z) - goal) / (z + 1 / z)
    return sign * min(max(z, a), b)


@kernel
def fill_truncated(low: float, high: float, u: Floats, out: Floats) -> None:
    """The same for many, vectorised where the tail allows. Overwrites `u`."""
    sign = -1.0 if low > -high else 1.0
    a, b = (-high, -low) if sign < 0 else (low, high)
    if b <= -_FAR:
        for k in range(u.size):
            out[k] = truncated_normal(low, high, u[k])
        return
    below, mass = cdf(a), cdf(b) - cdf(a)
    for k in range(u.size):
        u[k] = min(below + (1 - u[k] if sign < 0 else u[k]) * mass, 1 - 2.0**-53)
    fill_quantiles(u, out)
    for k in range(u.size):
        out[k] = sign * min(max(out[k], a), b)


@kernel
def _factorise(covariance: Floats, low: Floats, high: Floats, box: Box) -> None:
    """Cholesky's, taking next the variable least likely to meet its bounds (Gibson, Glasbey and Elston)."""
    size, order, factor = low.size, box.order, box.factor
    left, centres, columns = np.empty(size), np.zeros(size), np.zeros((size, size))
    for i in range(size):
        order[i], left[i] = i, covariance[i, i]
    for k in range(size):
        best, least = k, math.inf
        for place in range(k, size if k < size - 1 else k):
            i = order[place]
            deviation = math.sqrt(max(left[i], LEAST_VARIANCE))
            chance = log_mass((low[i] - centres[i]) / deviation, (high[i] - centres[i]) / deviation)
            if chance < least:
                best, least = place, chance
        order[k], order[best] = order[best], order[k]
        i = order[k]
        deviation = box.deviations[k] = math.sqrt(max(left[i], LEAST_VARIANCE))
        box.low[k], box.high[k] = low[i] / deviation, high[i] / deviation
        for j in range(size):
            factor[k, j] = columns[i, j] / deviation if j < k else 1.0 * (j == k)
        if left[i] > LEAST_VARIANCE:
            mean = _moments((low[i] - centres[i]) / deviation, (high[i] - centres[i]) / deviation)[0]
            for place in range(k + 1, size):
                other = order[place]
                entry = covariance[other, i]
                for j in range(k):
                    entry -= columns[other, j] * columns[i, j]
                columns[other, k] = entry = entry / deviation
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
    size, squares, logs = means.size, 0.0, 0.0
    for k in range(size):
        shift = 0.0
        for j in range(size):
            shift += coupling[k, j] * means[j]
        mean, variance = _moments(box.low[k] - shift, box.high[k] - shift)
        for j in range(size):
            system[k, j] = (1 - variance) * coupling[k, j] + (j == k)
        system[k, size] = mean - means[k]
        squares += (mean - means[k]) ** 2
        logs += log_mass(box.low[k] - shift, box.high[k] - shift)
    return squares, logs


@kernel
def _find_tilt(box: Box) -> None:
    size, factor = box.low.size, box.factor
    coupling, system = np.zeros((size, size)), np.empty((size, size + 1))
    means, trial, step = np.zeros(size), np.empty(size), np.empty(size)
    for i in range(size):
        shift = 0.0
        for j in range(i + 1):
            for k in range(j + (j < i)):
                coupling[i, j] += factor[i, k] * factor[j, k]
            coupling[j, i] = coupling[i, j]
            shift += factor[i, j] * means[j]
        means[i] = _moments(box.low[i] - shift, box.high[i] - shift)[0]
    squares, logs = _residual(box, coupling, means, system)
    for _ in range(200):
        if not squares > 1e-18:
            break
        _solve(system)
        for k in range(size):
            step[k] = system[k, size]
        before, length = squares, 1.0
        for _ in range(50):
            for k in range(size):
                trial[k] = means[k] + length * step[k]
            squares, logs = _residual(box, coupling, trial, system)
            if squares < before:
                break
            length /= 2
        means, trial = trial, means
        if not squares < before:
            break
    box.bound[0], size_of_means = logs, 0.0
    for k in range(size):
        box.tilt[k] = 0
        for i in range(k + 1, size):
            box.tilt[k] += factor[i, k] * means[i]
        box.bound[0] -= box.tilt[k] * (0.5 * box.tilt[k] + means[k])
        size_of_means += means[k] ** 2
    if not squares < 1e-12 * (
        1 + size_of_means
    ):  # as with a singular covariance. Without a tilt, this bound always holds
        box.bound[0] = log_mass(box.low[0], box.high[0])
        for k in range(size):
            half = 0.5 * (box.high[k] - box.low[k])
            box.tilt[k], box.bound[0] = 0, box.bound[0] + (log_mass(-half, half) if k else 0.0)


@kernel
def prepare_box(covariance: Floats, low: Floats, high: Floats, box: Box) -> None:
    _factorise(covariance, low, high, box)
    _find_tilt(box)


@kernel
def _propose(box: Box, u: Floats, w: Floats, out: Floats) -> float:
    """From uniforms, in the variables' own order. Returns psi."""
    size, factor, psi = out.size, box.factor, 0.0
    for k in range(size):
        centre, tilt = 0.0, box.tilt[k]
        for j in range(k):
            centre += factor[k, j] * w[j]
        low, high = box.low[k] - centre - tilt, box.high[k] - centre - tilt
        w[k] = tilt + truncated_normal(low, high, u[k])
        psi += log_mass(low, high) + tilt * (0.5 * tilt - w[k])
        own = w[k] if box.deviations[k] ** 2 > 1.01 * LEAST_VARIANCE else 0.0
        out[box.order[k]] = (centre + own) * box.deviations[k]
    return psi


@kernel
def draw_in_box(box: Box, state: Words, w: Floats, out: Floats) -> bool:
    """One draw; `w` is room to work in. False if no proposal was accepted."""
    for _ in range(MOST_PROPOSALS if box.bound[0] > LEAST_LOG_CHANCE else 0):
        for k in range(w.size):
            w[k] = uniform(state)
        psi = _propose(box, w, w, out)
        if out.size == 1 or math.log(uniform(state)) <= psi - box.bound[0]:
            return True
    return False


@kernel
def fill_log_weights(box: Box, points: Floats, out: Floats) -> None:
    """Over uniform points, the mean of their exponentials is the box's probability."""
    w, z = np.empty(points.shape[1]), np.empty(points.shape[1])
    for k in range(out.size):
        out[k] = _propose(box, points[k], w, z)


@kernel
def draw_for_rows(
    covariance: Floats, low: Floats, high: Floats, box: Box, key: Words, first: int, out: Floats
) -> int:
    """Each row has its own bounds. Returns the first row that fails, or -1."""
    state, w = np.empty(4, np.uint64), np.empty(out.shape[1])
    start_stream(key, first, state)
    for row in range(out.shape[0]):
        same = row > 0
        for k in range(w.size if same else 0):
            same &= (low[row, k] == low[row - 1, k]) & (high[row, k] == high[row - 1, k])
        if not same:
            prepare_box(covariance, low[row], high[row], box)
        if not draw_in_box(box, state, w, out[row]):
            return row
    return -1


def empty_box(size: int) -> Box:
    deviations, low, high, tilt = np.empty((4, size))
    return Box(np.empty(size, np.int64), np.empty((size, size)), deviations, low, high, tilt, np.empty(1))
