"""Normal vectors of which each entry is known, lies in an interval, or is free: one for each row of bounds."""

import math

import numpy as np

from ..hints import Floats, Ints, Words
from .boxes import truncated_normal
from .jit import kernel, reduction, whole_number
from .stream import normal, start_stream, uniform

_TRIES = 3  # of a cheap proposal, before the quantile is computed
_WIDE = 1.5  # a wider interval is proposed to by the normal itself, and a narrower one evenly


@kernel
def _within(state: Words, low: float, high: float) -> float:
    """A standard normal that is truncated to an interval."""
    nearest = min(max(0.0, low), high)
    for _ in range(_TRIES):
        if high - low > _WIDE:
            z = normal(state)
            if low < z <= high:
                return z
        else:
            z = low + (high - low) * uniform(state)
            if uniform(state) < math.exp(0.5 * (nearest - z) * (nearest + z)):
                return z
    return truncated_normal(low, high, uniform(state))


@kernel
def _list_unknown(low: Floats, high: Floats, row: int, unknown: Ints) -> tuple[int, int]:
    """List a row's free entries, and then those in intervals. Return where each of the two lists ends."""
    count = 0
    for j in range(low.shape[1]):
        if low[row, j] == -math.inf and high[row, j] == math.inf:
            unknown[count] = j
            count += 1
    free = count
    for j in range(low.shape[1]):
        if low[row, j] < high[row, j] and (low[row, j] > -math.inf or high[row, j] < math.inf):
            unknown[count] = j
            count += 1
    return free, count


@reduction
def _sum_of_products(matrix: Floats, row: int, vector: Floats, first: int, stop: int) -> float:
    total = 0.0
    for k in range(np.uint64(first), np.uint64(stop)):
        total += matrix[row, k] * vector[k]
    return total


@kernel
def integrate_out(system: Floats, pull: Floats, free: int, count: int) -> None:
    """Gauss's elimination of the first `free` of `count` entries, in the density exp(pull' w - w' system w / 2)."""
    for pivot in range(free):
        for a in range(pivot + 1, count):
            ratio = system[pivot, a] / system[pivot, pivot]
            pull[a] -= ratio * pull[pivot]
            for b in range(np.uint64(pivot + 1), np.uint64(count)):
                system[a, b] -= ratio * system[pivot, b]


@kernel
def redraw_rows(
    precision: Floats,
    centres: Floats,
    low: Floats,
    high: Floats,
    sweeps: int,
    key: Words,
    first: int,
    z: Floats,
) -> None:
    """Move each row of z, which lies within its bounds, by so many sweeps of Gibbs's sampler.

    The free entries would slow its mixing. So they are integrated out first, and drawn exactly at the end.
    """
    size = z.shape[1]
    state = np.empty(4, np.uint64)
    unknown = np.empty(size, np.int64)
    system = np.empty((size, size))
    known = np.empty(size)
    pull = np.empty(size)
    w = np.empty(size)  # the unknown entries, less their centres
    zero = whole_number(0)
    start_stream(key, first, state)
    for row in range(len(z)):
        free, count = _list_unknown(low, high, row, unknown)
        for j in range(size):
            known[j] = z[row, j] - centres[j]
        for a in range(count):
            w[a] = known[unknown[a]]
            known[unknown[a]] = 0.0
        for a in range(count):
            pull[a] = -_sum_of_products(precision, unknown[a], known, zero, size)
            for b in range(count):
                system[a, b] = precision[unknown[a], unknown[b]]
        integrate_out(system, pull, free, count)
        for _ in range(sweeps if count > free + 1 else 1):
            for a in range(free, count):
                j = unknown[a]
                mean = w[a] + (pull[a] - _sum_of_products(system, a, w, free, count)) / system[a, a]
                steepness = math.sqrt(system[a, a])
                shift = centres[j] + mean
                drawn = _within(state, (low[row, j] - shift) * steepness, (high[row, j] - shift) * steepness)
                w[a] = mean + drawn / steepness
        for a in range(free - 1, -1, -1):
            mean = (pull[a] - _sum_of_products(system, a, w, a + 1, count)) / system[a, a]
            w[a] = mean + normal(state) / math.sqrt(system[a, a])
        for a in range(count):
            z[row, unknown[a]] = centres[unknown[a]] + w[a]


@kernel
def fill_log_densities(precision: Floats, centres: Floats, z: Floats, out: Floats) -> None:
    """The log density of each row's entries that are not NaN, less half the log determinant of `precision`.

    The powers of 2 pi are left out too.
    """
    size = z.shape[1]
    absent = np.empty(size, np.int64)
    system = np.empty((size, size))
    known = np.empty(size)
    pull = np.empty(size)
    zero = whole_number(0)
    for row in range(len(z)):
        free = zero
        for j in range(size):
            known[j] = z[row, j] - centres[j]
            if math.isnan(known[j]):
                known[j] = 0.0
                absent[free] = j
                free += 1
        square = 0.0
        for j in range(size):
            square += known[j] * _sum_of_products(precision, j, known, zero, size)
        for a in range(free):
            pull[a] = _sum_of_products(precision, absent[a], known, zero, size)
            for b in range(free):
                system[a, b] = precision[absent[a], absent[b]]
        integrate_out(system, pull, free, free)
        for a in range(free):
            square += math.log(system[a, a]) - pull[a] ** 2 / system[a, a]
        out[row] = -0.5 * square
