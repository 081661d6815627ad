"""Autoregressions of normals. Arrays of values have the shape (paths, times, series)."""

import numpy as np

from ..hints import Floats, Words
from .jit import dot, inlined, kernel
from .stream import fill_normals, start_stream

_STEPS = 2048  # at a time, so that the noise stays in the cache
_LONG = 16  # from so many terms on, a vectorised sum beats a plain loop


@kernel
def levinson_step(coefficients: Floats, backwards: Floats, order: int, variance: float) -> float:
    """Raise a predictor of `order` - 1 lags by one, in place. Returns its new error variance.

    `backwards` has the autocorrelations from the last lag down to lag 1.
    """
    known = order - 1
    half = (order - 1) // 2
    predicted = dot(coefficients[:known], backwards[backwards.size - known :])
    partial = (backwards[backwards.size - order] - predicted) / variance
    near = coefficients[:half]
    far = coefficients[known - half : known]
    for j in range(half):
        own = near[j]
        mirrored = far[half - 1 - j]
        near[j] = own - partial * mirrored
        far[half - 1 - j] = mirrored - partial * own
    if known % 2:
        coefficients[half] *= 1 - partial
    coefficients[known] = partial
    return variance * (1 - partial) * (1 + partial)


@kernel
def start_paths(key: Words, states: Words) -> None:
    for path in range(states.shape[0]):
        start_stream(key, path, states[path])


@kernel
def fill_noise(states: Words, out: Floats) -> None:
    for path in range(states.shape[0]):
        fill_normals(states[path], out[path])


@kernel
def _one_series(weights: Floats, deviation: float, values: Floats, count: int) -> None:
    """Turn the `count` normals that follow the history in `values` into the next values of a single series.

    The latest value stays in a register, and is added last: only that sum waits for the step before.
    """
    order = weights.size
    latest = values[order - 1]
    newest_weight = weights[order - 1]
    if order <= 2:
        before = values[0]
        weight = weights[0] if order == 2 else 0.0
        for t in range(order, order + count):
            before, latest = latest, newest_weight * latest + (weight * before + deviation * values[t])
            values[t] = latest
        return
    for t in range(count):
        total = deviation * values[order + t]
        past = values[t : t + order]
        if order < _LONG:
            for k in range(order - 1):
                total += weights[k] * past[k]
        else:
            total += dot(weights[: order - 1], past)
        latest = total + newest_weight * latest
        values[order + t] = latest


@inlined
def _several_series(weights: Floats, root: Floats, values: Floats, count: int, noise: Floats) -> None:
    """Turn the `count` normals that follow the history in `values` into the next vectors."""
    size, held = weights.shape
    for t in range(0, count, size):
        for i in range(size):
            noise[i] = values[held + t + i]
        for i in range(size):
            total = 0.0
            for j in range(i + 1):
                total += root[i, j] * noise[j]
            if held < _LONG:
                for k in range(held):
                    total += weights[i, k] * values[t + k]
            else:
                total += dot(weights[i], values[t : t + held])
            values[held + t + i] = total


@kernel
def continue_paths(
    weights: Floats, root: Floats, states: Words, history: Floats, out: Floats, first: int, stop: int
) -> None:
    """Fill out[:, first:stop]. `history` has each path's last values, oldest first, and is kept so.

    The next vector is weights @ history + root @ noise. `out` and `history` have times and series in one axis.
    """
    size, held = weights.shape
    values = np.empty(held + min(_STEPS * size, out.shape[1]))
    noise = np.empty(size)
    for path in range(out.shape[0]):
        for k in range(held):
            values[k] = history[path, k]
        for start in range(first, stop, _STEPS * size):
            count = min(_STEPS * size, stop - start)
            fill_normals(states[path], values[held : held + count])
            if size == 1:
                _one_series(weights[0], root[0, 0], values, count)
            else:
                _several_series(weights, root, values, count, noise)
            target = out[path, start : start + count]
            source = values[held:]
            for k in range(count):
                target[k] = source[k]
            for k in range(held):
                values[k] = values[count + k]
        for k in range(held):
            history[path, k] = values[k]
