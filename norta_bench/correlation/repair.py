"""The correlation matrix of normals whose achieved correlation is nearest to the target."""

import numpy as np
from scipy.optimize import minimize

from ..kernels.jit import Floats
from ..threads import spans
from .map import CorrelationMap
from .nearest import nearest_correlation, unit_gram

_MOST_STEPS = 1000


def sse(first: Floats, second: Floats) -> float:
    """The sum of squared differences over the pairs i < j."""
    strips = (first[a:b] - second[a:b] for a, b in spans(0, len(first), 256))
    return 0.5 * sum(float(np.einsum("ij,ij->", strip, strip)) for strip in strips)


def definite(matrix: Floats) -> Floats:
    """A singular matrix moved just inside, so that other tools' Cholesky accepts it; +-1 entries forbid that."""
    if np.count_nonzero(np.abs(matrix) > 1 - 1e-6) > len(matrix):
        return matrix
    moved = matrix * (1 - 1e-11)
    np.fill_diagonal(moved, 1)
    return moved


def repair(correlation_map: CorrelationMap, target: Floats, pairwise: Floats) -> tuple[Floats, Floats, bool]:
    """Sigma_Z, what it achieves, and whether the minimisation converged.

    Sigma_Z is the Gram matrix of unit vectors, so every step is a correlation matrix. The start is
    the nearest one to `pairwise`, with some extra rank in case the best one needs it.
    """
    start = definite(nearest_correlation(pairwise).matrix)
    achieved = correlation_map.evaluate(start)
    start_sse, size = sse(achieved, target), len(target)
    if np.abs(achieved - target).max() <= 0.1 * correlation_map.rules.promise:
        return start, achieved, True
    values, vectors = np.linalg.eigh(start)
    rank = int(np.count_nonzero(values > 1e-8))
    columns = min(size, rank + max(10, rank // 5))
    unit = min(np.sqrt(start_sse), 1.0)  # the first step has length one
    root = vectors[:, -columns:] * np.sqrt(np.maximum(values[-columns:], 1e-2 * unit / size))
    slope = np.zeros(target.shape)

    def objective(step: Floats) -> tuple[float, Floats]:
        moved = root + unit * step.reshape(root.shape)
        lengths = np.linalg.norm(moved, axis=1, keepdims=True)
        rows = moved / lengths
        miss = correlation_map.evaluate(unit_gram(rows), slope) - target
        pull = 2 * (miss * slope) @ rows
        gradient = (pull - rows * np.einsum("ij,ij->i", pull, rows)[:, None]) / lengths
        return 0.5 * float(np.einsum("ij,ij->", miss, miss)) / start_sse, gradient.ravel() * unit / start_sse

    options = {
        "maxiter": _MOST_STEPS,
        "maxfun": 2 * _MOST_STEPS,
        "ftol": 1e-10 if size <= 30 else 1e-6,
        "gtol": 0,
    }
    result = minimize(objective, np.zeros(root.size), jac=True, method="L-BFGS-B", options=options)
    best = definite(unit_gram(root + unit * result.x.reshape(root.shape))) if result.fun < 1 else start
    return best, correlation_map.evaluate(best), result.status != 1
