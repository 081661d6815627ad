"""The correlation matrix of normals whose achieved correlation is nearest to the target."""

import numpy as np

from ..kernels.jit import Floats
from ..threads import serial_blas, spans
from .map import CorrelationMap
from .nearest import newton

_MOST_STEPS = 500
_MOST_HALVINGS = 25
_LEAST_FALL = 1e-4
_POLISHED_UP_TO = 100  # variables


def sse(first: Floats, second: Floats) -> float:
    """The sum of squared differences over the pairs i < j."""
    strips = (first[a:b] - second[a:b] for a, b in spans(0, len(first), 256))
    return 0.5 * sum(_inner(strip, strip) for strip in strips)


def definite(matrix: Floats) -> Floats:
    """A singular matrix moved just inside, so that other tools' Cholesky accepts it; +-1 entries forbid that."""
    if np.count_nonzero(np.abs(matrix) > 1 - 1e-6) > len(matrix):
        return matrix
    moved = matrix * (1 - 1e-11)
    np.fill_diagonal(moved, 1)
    return moved


def _inner(first: Floats, second: Floats) -> float:
    return float(np.einsum("ij,ij->", first, second))


def repair(correlation_map: CorrelationMap, target: Floats, pairwise: Floats) -> tuple[Floats, Floats, bool]:
    """Sigma_Z, what it achieves, and whether the minimisation converged.

    From the nearest matrix to `pairwise`, by projected gradient steps of Barzilai and Borwein's length.
    The squared slopes of the map are close to a product w_i w_j. In that metric a step is nearly one
    of Gauss-Newton, and its projection is a weighted nearest correlation matrix.
    """
    size, slope = len(target), np.zeros(target.shape)
    patience = 10 if size <= _POLISHED_UP_TO else 2  # steps, over which the SSE must keep falling
    negligible = (0.1 * correlation_map.rules.promise) ** 2

    def measure(matrix: Floats) -> tuple[float, Floats]:
        miss = correlation_map.evaluate(matrix, slope) - target
        return 0.5 * _inner(miss, miss), miss * slope

    with serial_blas():
        nearest, multipliers = newton(pairwise, np.ones(size))
        current = nearest.matrix
        error, gradient = measure(current)
        weights = np.clip(np.mean(np.minimum(slope, 2) ** 2, axis=1), 1e-3, None)
        metric = np.outer(weights, weights) / weights.mean()
        length, errors, converged = 1.0, [np.inf] * patience, True
        for _ in range(_MOST_STEPS):
            if error <= negligible or errors[-patience] - error <= _LEAST_FALL * error:
                break
            errors.append(error)
            projected, multipliers = newton(
                current - length * gradient / metric, weights, length * multipliers
            )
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
            length = (
                float(np.clip(_inner(move * metric, move) / curvature, 1e-4, 1e3)) if curvature > 0 else 10.0
            )
            current, error, gradient = trial, trial_error, trial_gradient
        else:
            converged = False
    best = definite(current)
    return best, correlation_map.evaluate(best), converged
