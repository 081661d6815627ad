"""A repair by projected gradient steps, each of which takes several eigendecompositions."""

import numpy as np

from ..._util.progress import report
from ...hints import Floats
from ..map import CorrelationMap
from ..nearest import newton

_MOST_STEPS = 500
_MOST_HALVINGS = 25
_LEAST_FALL = 1e-4
_PATIENCE = 10  # steps, over which the SSE must keep falling


def _inner(first: Floats, second: Floats) -> float:
    return float(np.einsum("ij,ij->", first, second))


def by_projections(correlation_map: CorrelationMap, target: Floats, pairwise: Floats) -> tuple[Floats, bool]:
    """Sigma_Z, and whether the minimisation converged.

    From the nearest matrix to `pairwise`, by projected gradient steps of Barzilai and Borwein's length.
    The squared slopes of the map are close to a product w_i w_j. In that metric a step is nearly one
    of Gauss-Newton, and its projection is a weighted nearest correlation matrix.
    """
    size, slope = len(target), np.zeros(target.shape)
    negligible = (0.1 * correlation_map.rules.promise) ** 2

    def measure(matrix: Floats) -> tuple[float, Floats]:
        miss = correlation_map.evaluate(matrix, slope) - target
        return 0.5 * _inner(miss, miss), miss * slope

    nearest, multipliers = newton(pairwise, np.ones(size))
    current = nearest.matrix
    error, gradient = measure(current)
    weights = np.clip(np.mean(np.minimum(slope, 2) ** 2, axis=1), 1e-3, None)
    metric = np.outer(weights, weights) / weights.mean()
    length, errors, converged = 1.0, [np.inf] * _PATIENCE, True
    for _ in range(_MOST_STEPS):
        if error <= negligible or errors[-_PATIENCE] - error <= _LEAST_FALL * error:
            break
        errors.append(error)
        report(f"step {len(errors) - _PATIENCE}, SSE {error:.6g}")
        projected, multipliers = newton(current - length * gradient / metric, weights, length * multipliers)
        move, multipliers = projected.matrix - current, multipliers / length
        # Correlation matrices are a convex set, so a shorter move ends at one too.
        for _ in range(_MOST_HALVINGS):
            trial = np.clip(current + move, -1, 1)
            trial_error, trial_gradient = measure(trial)
            if trial_error <= error + 1e-4 * min(_inner(gradient, move), 0):
                break
            move /= 2
        else:  # no descent is left above rounding
            break
        curvature = _inner(move, trial_gradient - gradient)
        length = float(np.clip(_inner(move * metric, move) / curvature, 1e-4, 1e3)) if curvature > 0 else 10.0
        current, error, gradient = trial, trial_error, trial_gradient
    else:
        converged = False
    return current, converged
