"""The correlation map of a few step functions, its inverse and its repair, with no step left to Python."""

import math
from typing import NamedTuple

import numpy as np

from ..hints import Floats, Ints
from .expansion import expansion_at, hermite_coefficients
from .jit import kernel, reduction, whole_number
from .thresholds import product_shortfall

TERMS = 512
EXACT = 1e-11  # the two tolerances of a pair's correlation
ROUGH = 1e-5
_ROUGH_UP_TO = 0.99  # in rho; from there to the bound, a rough value is a line in sqrt(1 - rho^2)
_LEAST_BLUR = 1e-4  # at which a slope is taken, since it may be infinite at the bound
_LEAST_UNLISTED = 1e-15
_ON_BOUND = 1e-12
_MOST_ROOT_STEPS = 100
_MOST_DESCENTS = 300
_PATIENCE = 10  # steps, over which the least SSE must keep falling
_LEAST_FALL = 5e-3
_MOST_SQUARED_SLOPE = 4.0
_LEAST_CURVATURE = 0.05
_MOST_LENGTH = 50.0


class StepFunctions(NamedTuple):
    """Function j has the steps from `first[j]` up to `stop[j]`, a mean of 0 and a variance of 1."""

    first: Ints
    stop: Ints
    upper: Floats  # the normal at which each step ends
    shares: Floats
    levels: Floats


class Series(NamedTuple):
    features: Floats
    leftover: Floats  # as in `expansion.Expansion`
    bounds: Floats  # a pair's greatest correlation above the diagonal, and its least below


@kernel
def _jumps(steps: StepFunctions, j: int, direction: int) -> tuple[Floats, Floats]:
    """The places and the sizes of function j's jumps, or with direction -1 those of its mirror image."""
    mirrored = direction < 0
    count = steps.stop[j] - steps.first[j] - 1
    places = np.empty(count)
    sizes = np.empty(count)
    for k in range(count):
        at = steps.first[j] + (count - 1 - k if mirrored else k)
        places[k] = -steps.upper[at] if mirrored else steps.upper[at]
        sizes[k] = steps.levels[at + 1] - steps.levels[at]
    return places, sizes


@kernel
def _coupled(steps: StepFunctions, i: int, j: int, direction: int) -> float:
    """The product moment when both rise together, or with direction -1 when j falls as i rises."""
    first, stop, _, shares, levels = steps
    a = first[i]
    b = first[j] if direction > 0 else stop[j] - 1
    left_of_a = shares[a]
    left_of_b = shares[b]
    total = 0.0
    for _step in range(stop[i] - first[i] + stop[j] - first[j]):
        share = min(left_of_a, left_of_b)
        total += share * levels[a] * levels[b]
        left_of_a -= share
        left_of_b -= share
        if left_of_a <= 0:
            a += 1
            if a == stop[i]:
                break
            left_of_a = shares[a]
        else:
            b += direction
            if not first[j] <= b < stop[j]:
                break
            left_of_b = shares[b]
    return total


@kernel
def fill_series(steps: StepFunctions, series: Series) -> None:
    features, leftover, bounds = series
    for j in range(len(features)):
        places, sizes = _jumps(steps, j, whole_number(1))
        hermite_coefficients(places, sizes, features[j])
        unlisted = 1.0
        for k in range(TERMS):
            unlisted -= features[j, k] ** 2
            leftover[j, k] = math.sqrt(max(unlisted, _LEAST_UNLISTED))
        for i in range(j):
            bounds[i, j] = _coupled(steps, i, j, whole_number(1))
            bounds[j, i] = _coupled(steps, i, j, whole_number(-1))


@kernel
def _near_bound(
    steps: StepFunctions, series: Series, i: int, j: int, rho: float, tolerance: float, terms: Floats
) -> tuple[float, float]:
    """The value and the slope of a pair i < j for which the series is too short."""
    sign = math.copysign(1.0, rho)
    bound = series.bounds[i, j] if rho > 0 else series.bounds[j, i]
    if tolerance == EXACT:
        places, sizes = _jumps(steps, i, whole_number(1))
        other_places, other_sizes = _jumps(steps, j, whole_number(sign))
        lost, slope = product_shortfall(places, sizes, other_places, other_sizes, abs(rho))
        return bound - sign * lost, slope
    inner = expansion_at(series.features, series.leftover, i, j, sign * _ROUGH_UP_TO, tolerance, terms)[0]
    loss_by_blur = (bound - inner) / math.sqrt(1 - _ROUGH_UP_TO**2)
    blur = math.sqrt((1 - rho) * (1 + rho))
    return bound - loss_by_blur * blur, loss_by_blur * rho / max(blur, _LEAST_BLUR)


@kernel
def _value_and_slope(
    steps: StepFunctions, series: Series, i: int, j: int, rho: float, tolerance: float, terms: Floats
) -> tuple[float, float]:
    if abs(rho) <= _ROUGH_UP_TO:
        value, slope, is_enough = expansion_at(series.features, series.leftover, i, j, rho, tolerance, terms)
        if is_enough or tolerance != EXACT:
            return value, slope
    return _near_bound(steps, series, i, j, rho, tolerance, terms)


@kernel
def fill_achieved(steps: StepFunctions, series: Series, normal: Floats, out: Floats) -> None:
    terms = np.empty(TERMS)
    for j in range(len(out)):
        out[j, j] = 1.0
        for i in range(j):
            value = _value_and_slope(steps, series, i, j, normal[i, j], EXACT, terms)[0]
            out[i, j] = out[j, i] = min(max(value, -1.0), 1.0)


@kernel
def solve_pairs(
    steps: StepFunctions, series: Series, target: Floats, tolerance: float, normal: Floats
) -> None:
    """Improve each entry of `normal` by Newton's method inside a bracket. An open pair, which is NaN, gets 0."""
    terms = np.empty(TERMS)
    for j in range(len(normal)):
        normal[j, j] = 1.0
        for i in range(j):
            goal = target[i, j]
            low = -1.0
            high = 1.0
            rho = 0.0 if math.isnan(goal) else normal[i, j]
            if goal >= series.bounds[i, j] - _ON_BOUND:
                rho = 1.0
            elif goal <= series.bounds[j, i] + _ON_BOUND:
                rho = -1.0
            elif not math.isnan(goal):
                for _ in range(_MOST_ROOT_STEPS):
                    if not low < rho < high:
                        rho = 0.5 * (low + high)
                    value, slope = _value_and_slope(steps, series, i, j, rho, tolerance, terms)
                    if abs(value - goal) <= tolerance or high - low < _LEAST_UNLISTED:
                        break
                    low, high = (low, rho) if value > goal else (rho, high)
                    rho -= (value - goal) / slope
            normal[i, j] = normal[j, i] = min(max(rho, low), high)


@reduction
def _row_product(left: Floats, i: int, right: Floats, j: int) -> float:
    total = 0.0
    for k in range(left.shape[1]):
        total += left[i, k] * right[j, k]
    return total


@kernel
def _sse_and_pull(
    steps: StepFunctions, series: Series, target: Floats, scale: float, root: Floats, pull: Floats
) -> float:
    """Scale the rows of `root` to length 1, and return the SSE at Sigma_Z = scale root root'.

    `pull` gets the gradient along the rows' spheres, over each row's curvature.
    """
    size, rank = root.shape
    terms = np.empty(TERMS)
    curvature = np.zeros(size)
    for j in range(size):
        length = math.sqrt(_row_product(root, j, root, j))
        for k in range(rank):
            root[j, k] /= length
            pull[j, k] = 0.0
    total = 0.0
    for j in range(size):
        for i in range(j):
            if math.isnan(target[i, j]):
                continue
            cosine = min(max(_row_product(root, i, root, j), -1.0), 1.0)
            value, slope = _value_and_slope(steps, series, i, j, scale * cosine, ROUGH, terms)
            miss = value - target[i, j]
            total += miss * miss
            squared_slope = min(slope * slope, _MOST_SQUARED_SLOPE)
            curvature[i] += squared_slope
            curvature[j] += squared_slope
            for k in range(rank):
                pull[i, k] += miss * slope * (root[j, k] - cosine * root[i, k])
                pull[j, k] += miss * slope * (root[i, k] - cosine * root[j, k])
    for j in range(size):
        for k in range(rank):
            pull[j, k] /= max(curvature[j], _LEAST_CURVATURE)
    return total


@kernel
def descend(steps: StepFunctions, series: Series, target: Floats, scale: float, best: Floats) -> None:
    """Move the root `best` of Sigma_Z / scale towards the least SSE, by steps of Barzilai and Borwein's length."""
    size, rank = best.shape
    pull = np.empty((size, rank))
    least = _sse_and_pull(steps, series, target, scale, best, pull)
    root = best.copy()
    earlier_least = least
    length = 1.0
    for step in range(1, _MOST_DESCENTS + 1):
        last_pull = pull.copy()
        for j in range(size):
            for k in range(rank):
                root[j, k] -= length * pull[j, k]
        error = _sse_and_pull(steps, series, target, scale, root, pull)
        along = change = 0.0
        for j in range(size):
            for k in range(rank):
                along += last_pull[j, k] * (last_pull[j, k] - pull[j, k])
                change += (last_pull[j, k] - pull[j, k]) ** 2
                if error < least:
                    best[j, k] = root[j, k]
        least = min(least, error)
        length = min(length * along / change if along > 0 else 2 * length, _MOST_LENGTH)
        if step % _PATIENCE == 0:
            if earlier_least - least <= _LEAST_FALL * least + ROUGH**2:
                break
            earlier_least = least
