"""A repair by projected gradient steps, each of which takes several eigendecompositions."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._util.progress import report
from ...hints import Floats
from ..map import CorrelationMap
from ..matrices import SUFFICIENT_FALL
from ..nearest_search import newton

_MOST_STEPS = 500
_MOST_HALVINGS = 25
_LEAST_FALL = 1e-4
_PATIENCE = 10  # steps, over which the SSE must keep falling
_MOST_SLOPE = 2  # that counts in the metric
_LEAST_WEIGHT = 1e-3
_LENGTH_LIMITS = (1e-4, 1e3)
_LENGTH_WITHOUT_CURVATURE = 10.0


class _Point(NamedTuple):
    matrix: Floats
    error: float
    gradient: Floats


def _inner(first: Floats, second: Floats) -> float:
    return float(np.einsum("ij,ij->", first, second))


def _line_search(measure: Callable[[Floats], _Point], current: _Point, move: Floats) -> _Point | None:
    """Halve `move` in place until the SSE falls. Return None if no descent is left above rounding.

    Correlation matrices are a convex set, so a shorter move ends at one too.
    """
    for _ in range(_MOST_HALVINGS):
        trial = measure(np.clip(current.matrix + move, -1, 1))
        if trial.error <= current.error + SUFFICIENT_FALL * min(_inner(current.gradient, move), 0):
            return trial
        move /= 2
    return None


def _next_length(move: Floats, gradient_change: Floats, metric: Floats) -> float:
    curvature = _inner(move, gradient_change)
    if not curvature > 0:
        return _LENGTH_WITHOUT_CURVATURE
    return float(np.clip(_inner(move * metric, move) / curvature, *_LENGTH_LIMITS))


def by_projections(correlation_map: CorrelationMap, target: Floats, pairwise: Floats) -> tuple[Floats, bool]:
    """Return Sigma_Z, and whether the minimisation converged.

    It starts from the nearest matrix to `pairwise`, and takes projected gradient steps of Barzilai and Borwein's
    length. The squared slopes of the map are close to a product w_i w_j. In that metric a step is nearly one
    of Gauss-Newton, and its projection is a weighted nearest correlation matrix.
    """
    slope = np.zeros(target.shape)
    negligible = (0.1 * correlation_map.rules.promise) ** 2

    def measure(matrix: Floats) -> _Point:
        miss = correlation_map.evaluate(matrix, slope) - target
        return _Point(matrix, 0.5 * _inner(miss, miss), miss * slope)

    nearest, multipliers = newton(pairwise, np.ones(len(target)))
    current = measure(nearest.matrix)
    weights = np.clip(np.mean(np.minimum(slope, _MOST_SLOPE) ** 2, axis=1), _LEAST_WEIGHT, None)
    metric = np.outer(weights, weights) / weights.mean()
    length = 1.0
    errors = [np.inf] * _PATIENCE
    for step in range(1, _MOST_STEPS + 1):
        if current.error <= negligible or errors[-_PATIENCE] - current.error <= _LEAST_FALL * current.error:
            return current.matrix, True
        errors.append(current.error)
        report(f"step {step}, SSE {current.error:.6g}")
        downhill = current.matrix - length * current.gradient / metric
        projected, multipliers = newton(downhill, weights, length * multipliers)
        multipliers = multipliers / length
        move = projected.matrix - current.matrix
        following = _line_search(measure, current, move)
        if following is None:
            return current.matrix, True
        length = _next_length(move, following.gradient - current.gradient, metric)
        current = following
    return current.matrix, False
