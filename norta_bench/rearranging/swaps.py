"""The second stage: swaps of values of nearby rank, which reach further only when those gain no more."""

import numpy as np

from .._util.progress import report
from ..hints import Floats, Ints
from ..kernels.stream import new_key, start_stream
from ..kernels.swaps import SwapState, swap_in_column
from .arrangement import Arrangement

_EXACT = 1e-12
_TINY_MISS = 7e-8  # it is worth only a little more work
_MOST_SWEEPS = 2000
# Work counts the values that are read.
_MOST_WORK = 4e9  # some seconds
_LITTLE_WORK = 1e7
_LITTLE_WORK_PER_VALUE = 500
_MOST_VALUES_COUNTED = 10**5
_WORK_PER_TRY = 30  # besides a row of the table

# A stall is so many sweeps without a clear gain. Each doubles the tries, and how far a swap may reach.
_PATIENCE = 6
_CLEAR_GAIN = 0.7  # of the SSE at the last one
_MOST_STALLS = 7
_LEAST_TRIES = 1000  # in a column, each sweep
_TRIES_PER_COLUMN = 30
_MOST_TRIES_PER_ROW = 50
_LEAST_REACH = 4  # ranks
_ROWS_PER_REACH = 100
_THRIFTY_STALLS = 3  # until then a swap must gain clearly
_THRIFT = 0.5
_NO_THRIFT = 1e-9

# While the SSE falls to less than this share in a sweep, no overshoot is needed, and it fades quickly.
_QUICK_FALL = 0.3
_QUICK_FADE = 0.5
_SLOW_FADE = 0.997
_OVERSHOOT_PER_MISS = 0.7


def _is_enough(largest: float, work: float, arrangement: Arrangement) -> bool:
    if largest < _EXACT:
        return True
    if largest < max(_TINY_MISS, 0.5 / arrangement.rows**2):
        return work > _LITTLE_WORK + _LITTLE_WORK_PER_VALUE * min(
            arrangement.order.size, _MOST_VALUES_COUNTED
        )
    return work > _MOST_WORK


def _first_state(
    arrangement: Arrangement, goal: Floats, weights: Floats, rng: np.random.Generator
) -> SwapState:
    pair_units = np.empty(0)
    if arrangement.measure == "kendall":
        untied = [
            (arrangement.rows**2 - float(np.sum(np.diff(starts) ** 2))) / 2 for starts in arrangement.starts
        ]
        pair_units = np.array(untied) ** -0.5
    stream = np.empty(4, np.uint64)
    start_stream(new_key(rng), 0, stream)
    misses = weights * (arrangement.achieved() - goal)
    return SwapState(np.ascontiguousarray(arrangement.columns.T), misses, weights, pair_units, stream)


def _sweep(arrangement: Arrangement, state: SwapState, free: Ints, stalls: int, largest: float) -> int:
    """Try swaps in each free column, and return the work that took."""
    rows = arrangement.rows
    usual_tries = _LEAST_TRIES + _TRIES_PER_COLUMN * arrangement.size
    tries = min(usual_tries * 2**stalls, _LEAST_TRIES + _MOST_TRIES_PER_ROW * rows)
    # A swap across k ranks changes a correlation by about k / rows^2.
    useful_reach = _LEAST_REACH + int(largest * rows**2)
    reach = min(max(rows // _ROWS_PER_REACH, _LEAST_REACH) * 2**stalls, useful_reach)
    thrift = _THRIFT if stalls < _THRIFTY_STALLS else _NO_THRIFT
    for j in free.tolist():
        swap_in_column(state, j, arrangement.order[j], arrangement.starts[j], reach, tries, thrift)
    return tries * free.size * (arrangement.size + _WORK_PER_TRY)


def swap_towards(
    arrangement: Arrangement, goal: Floats, weights: Floats, free: Ints, rng: np.random.Generator
) -> None:
    """Swap within the free columns, and leave the best arrangement that was seen.

    Some misses yield to no single swap, as along a small eigenvalue of the goal. So what stays of the misses is
    added up, and the swaps aim past the goal by that much: the method of multipliers.
    """
    state = _first_state(arrangement, goal, weights, rng)
    misses = state.misses  # the kernel keeps them up to date
    overshoot = np.zeros(misses.shape)
    best = arrangement.order.copy()
    largest = float(np.abs(misses).max())
    least_error = last_error = error_at_last_gain = float(np.vdot(misses, misses))
    work = idle = stalls = 0
    for sweep in range(_MOST_SWEEPS):
        if stalls == _MOST_STALLS or _is_enough(largest, work, arrangement):
            break
        report(f"swaps, round {sweep + 1}, largest miss {largest:.1e}")
        misses += overshoot
        work += _sweep(arrangement, state, free, stalls, largest)
        misses -= overshoot

        error = float(np.vdot(misses, misses))
        if error > _QUICK_FALL * last_error:
            overshoot = _SLOW_FADE * overshoot + _OVERSHOOT_PER_MISS * misses
        else:
            overshoot = _QUICK_FADE * overshoot
        last_error = error
        if error < least_error:
            least_error = error
            largest = float(np.abs(misses).max())
            best[:] = arrangement.order

        idle += 1
        if least_error < _CLEAR_GAIN * error_at_last_gain:
            error_at_last_gain = least_error
            idle = 0
        if idle == _PATIENCE:
            stalls += 1
            idle = 0
            overshoot = np.zeros(misses.shape)
    arrangement.restore(best, free.tolist())
