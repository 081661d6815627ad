"""Autoregressions and marginals that change with the season."""

import math

import numpy as np

from ..hints import Floats, Ints, Words
from .groups import sorted_by_group
from .jit import kernel, reduction, whole_number
from .lookup import CORE, Lookup, apply_marginal
from .stream import fill_normals

_STEPS = 2048  # at a time, so that the noise stays in the cache
_LONG = 12  # from so many terms on, a vectorised sum beats a plain loop


@reduction
def _long_sum(weights: Floats, first: int, values: Floats, at: int, count: int) -> float:
    total = 0.0
    for k in range(count):
        total += weights[np.uint64(first + k)] * values[np.uint64(at + k)]
    return total


@kernel
def _one_series(weights: Floats, held: int, windows: Ints, values: Floats) -> None:
    """The latest value stays in a register, and is added last: only that sum waits for the step before."""
    latest = values[held - 1]
    for t in range(windows.size):
        first = windows[t] * (held + 1)
        total = weights[np.uint64(first + held)] * values[np.uint64(t + held)]
        if held < _LONG:
            for k in range(held - 1):
                total += weights[np.uint64(first + k)] * values[np.uint64(t + k)]
        else:
            total += _long_sum(weights, first, values, t, held - 1)
        latest = total + weights[np.uint64(first + held - 1)] * latest
        values[np.uint64(t + held)] = latest


@kernel
def _several_series(weights: Floats, held: int, size: int, windows: Ints, values: Floats) -> None:
    vector = np.empty(size)
    for t in range(windows.size):
        for i in range(size):
            vector[i] = _long_sum(
                weights, (windows[t] * size + i) * (held + size), values, t * size, held + size
            )
        for i in range(size):
            values[np.uint64(t * size + held + i)] = vector[i]


@kernel
def follow_windows(following: Ints, window: int, seasons: Ints, out: Ints) -> int:
    """Fill `out` with the window that ends at each step. Return the last, or -1 if there is none for some step.

    Each step must wait for the one before, so `following` is flat, and its entries say where their own rows start.
    """
    last_column = following.shape[1] - 1
    flat = following.reshape(following.size)
    row = window * following.shape[1]
    for t in range(seasons.size):
        row = flat[np.uint64(row + min(seasons[t], last_column))]
        if row < 0 or seasons[t] < 0:
            return -1
        out[t] = row
    per_row = 1 / following.shape[1]
    for t in range(seasons.size):
        out[t] = np.int32(np.int32(out[t]) * per_row + 0.5)
    return row // following.shape[1]


@kernel
def continue_seasons(weights: Floats, windows: Ints, states: Words, history: Floats, out: Floats) -> None:
    """Fill each path's row of `out` with a vector for each of the `windows`.

    That vector is its window's weights times the path's history, oldest first, and then its noise.
    """
    size = weights.shape[1]
    held = history.shape[1]
    flat = weights.reshape(weights.size)
    values = np.empty(held + min(_STEPS, windows.size) * size)
    for path in range(len(out)):
        for k in range(held):
            values[k] = history[path, k]
        for start in range(0, windows.size, _STEPS):
            own = windows[start : start + _STEPS]
            count = own.size * size
            drawn = values[held : held + count]
            fill_normals(states[path], drawn)
            if size == 1:
                _one_series(flat, held, own, values)
            else:
                _several_series(flat, held, size, own, values)
            target = out[path, start * size :]
            for k in range(count):
                target[k] = drawn[k]
            for k in range(held):
                values[k] = values[count + k]
        for k in range(held):
            history[path, k] = values[k]


@kernel
def map_seasons(lookup: Lookup, seasons: Ints, rows: Floats, missed: Ints) -> int:
    """Do as `map_rows` in place, where the look-up has each season's variables in turn."""
    size = rows.shape[1]
    count = lookup.kind.size // size
    order, ends = sorted_by_group(seasons, whole_number(0), seasons.size, count)
    z = np.empty(seasons.size)
    values = np.empty(seasons.size)
    misses = 0
    for season in range(count):
        own = order[ends[season - 1] if season else 0 : ends[season]]
        for j in range(size if own.size else 0):
            variable = season * size + j
            for k in range(own.size):
                z[k] = rows[np.uint64(own[k]), j]
            apply_marginal(lookup, variable, z[: own.size], values[: own.size])
            reach = CORE if lookup.cell_table[lookup.kind[variable]] >= 0 else math.inf
            for k in range(own.size):
                if math.isnan(values[k]) or abs(z[k]) > reach:
                    missed[misses] = own[k] * size + j
                    misses += 1
                else:
                    rows[np.uint64(own[k]), j] = values[k]
    return misses
