"""A repair as Sigma_Z = L L' with unit rows: every L gives a correlation matrix, so nothing is projected.

A step is two matrix products and one pass of the map. Where many eigenvalues were negative, the
answer has low rank, and L is narrow.
"""

import math
from functools import partial
from itertools import islice

import numpy as np

from ..._util.progress import report
from ...hints import Floats
from ..map import CorrelationMap
from ..tiles import Reals, gram, product
from .descent import descend
from .misses import Misses
from .spectrum import leading

_WHOLE_SPECTRUM_UP_TO = 2000  # variables
_FIRST_RANK = 1024  # beyond that
_STAGES = (10, 15, *[25] * 38)  # steps; between stages the metric is renewed, and L may widen
_SPARE_COLUMNS = 8
_PATIENCE = 5  # steps, over which the SSE must keep falling
_HISTORY_COPIES = 1.5  # of the matrix, that L-BFGS may hold


def _unit_rows(rows: Reals) -> Reals:
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def _start(guess: Floats) -> Reals:
    if len(guess) <= _WHOLE_SPECTRUM_UP_TO:
        values, vectors = np.linalg.eigh(guess.astype(np.float32))
        rank = math.ceil(0.7 * min(int(np.sum(values > 0)), len(guess) // 2))
    else:
        (values, vectors), rank = leading(guess, _FIRST_RANK), _FIRST_RANK
    factor = vectors[:, -rank:] * np.sqrt(np.maximum(values[-rank:], 1e-3))
    # A variable that is independent of the rest may have no part in these vectors.
    return _unit_rows(
        factor + 1e-3 / math.sqrt(rank) * np.random.default_rng(0).standard_normal(factor.shape, np.float32)
    )


def _sse_and_gradient(misses: Misses, rows: Reals) -> tuple[float, Reals]:
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    factor = rows / lengths
    error, pulls = misses(factor)
    gradient = product(pulls, factor)
    gradient -= factor * np.einsum("ij,ij->i", gradient, factor)[:, None]
    gradient *= 2 / lengths
    return error, gradient


def _widened(factor: Reals, stage: int) -> Reals:
    extra = min(factor.shape[1] // 3 + 4, len(factor) - factor.shape[1])
    noise = np.random.default_rng(stage).standard_normal((len(factor), extra)) * 0.05 / math.sqrt(extra)
    return _unit_rows(np.hstack([factor, noise.astype(factor.dtype)]))


def _principal(factor: Reals, weights: Floats) -> tuple[Reals, Floats]:
    """L turned so that its columns are orthogonal under the weights, and their squared lengths."""
    sizes, turn = np.linalg.eigh(gram((factor * np.sqrt(weights)[:, None].astype(factor.dtype)).T))
    return product(factor, turn), np.maximum(sizes, 0)


def by_factor(correlation_map: CorrelationMap, target: Floats, guess: Floats) -> tuple[Floats, bool]:
    """Sigma_Z, from the leading eigenvectors of `guess`, and whether the minimisation converged."""
    size, misses, factor = len(target), Misses(correlation_map, target), _start(guess)
    # Steps cost as the cube of the size, so larger problems stop sooner.
    least_fall = max(3e-5 * (size / 1000) ** 1.8, 1e-6)
    curvature, errors, stalled = np.empty(size), list[float](), False
    for stage, steps in enumerate(_STAGES):
        typical_miss = math.sqrt(2 * misses(factor, curvature)[0]) / size
        misses.tolerance = min(max(1e-3 * typical_miss, 1e-10), 1e-5)
        if typical_miss < 1e-4:  # single precision would show
            factor = factor.astype(float)
        weights = curvature / curvature.mean() + 1e-3
        factor, sizes = _principal(factor, weights)
        # While even the shortest column has some length, the answer may need more of them.
        if stage and factor.shape[1] < size and sizes[0] > 0.01 * np.median(sizes):
            factor, sizes = _principal(_widened(factor, stage), weights)
        elif stalled or typical_miss < 0.1 * correlation_map.rules.promise:
            break
        elif (
            stage
        ):  # columns that have died away only cost time; a few stay, to show that they are not needed
            dead = max(int(np.sum(sizes < 2e-3 * np.median(sizes))) - _SPARE_COLUMNS, 0)
            factor, sizes = _unit_rows(factor[:, dead:]), sizes[dead:]
        by_row, by_column = (
            size / (2 * curvature.mean()) * weights[:, None] ** -0.75,
            1 / (sizes + 5 * sizes.mean()),
        )
        metric = by_row.astype(factor.dtype) * by_column.astype(factor.dtype)
        memory = int(np.clip(_HISTORY_COPIES * 8 * size**2 // (2 * factor.nbytes), 2, 8))
        path = descend(partial(_sse_and_gradient, misses), factor, metric.__mul__, memory, 0.3)
        stalled, first = True, len(errors)
        for error, factor in islice(path, steps + 1):  # noqa: B007  (the last point is kept)
            errors.append(error)
            report(f"step {len(errors)}, SSE {error:.6g}")
            if len(errors) > first + _PATIENCE and errors[-1 - _PATIENCE] - error < least_fall * error:
                break
        else:
            stalled = len(errors) <= first + steps
        path.close()
        factor = _unit_rows(factor)
    else:
        stalled = False
    del misses
    normal = gram(_unit_rows(factor.astype(float)), out=None if guess is target else guess)
    return np.clip(normal, -1, 1, out=normal), stalled or typical_miss < correlation_map.rules.promise
