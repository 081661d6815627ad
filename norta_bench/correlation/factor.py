"""The lower factor of a correlation matrix, the same to the last bit at any thread count."""

from functools import partial

import numpy as np
from scipy import linalg

from ..kernels.jit import Floats, Ints
from ..threads import run_tasks, serial_blas, spans

_TILE = 512
_LEAST_PIVOT = 1e-7  # below this, a pivot is mostly rounding
_ROUNDING = 1e-10  # of an eigenvalue


def _eliminate(matrix: Floats, factor: Floats, columns: tuple[int, int], rows: tuple[int, int]) -> None:
    done, tile = slice(columns[0]), (slice(*rows), slice(*columns))
    factor[tile] = matrix[tile] - factor[tile[0], done] @ factor[tile[1], done].T


def _cholesky(matrix: Floats) -> Floats | None:
    """In fixed tiles, each on one thread: LAPACK's own threads would split the sums by their number."""
    size, factor = len(matrix), np.zeros(matrix.shape)
    for first, stop in spans(0, size, _TILE):
        run_tasks(partial(_eliminate, matrix, factor, (first, stop)), spans(first, size, _TILE))
        corner, failed = linalg.lapack.dpotrf(factor[first:stop, first:stop], lower=True, clean=True)
        if failed or np.diag(corner).min() < _LEAST_PIVOT:
            return None
        factor[first:stop, first:stop] = corner
        if stop < size:
            below = factor[stop:, first:stop]
            below[:] = linalg.solve_triangular(corner, below.T, lower=True, check_finite=False).T
    return factor


def twins(matrix: Floats) -> tuple[Ints, Ints, Floats]:
    """The variables at +-1 to an earlier one, the first such one for each, and the signs."""
    leaders = np.concatenate(
        [np.argmax(np.abs(matrix[a:b]) >= 1, axis=1) for a, b in spans(0, len(matrix), 256)]
    )
    for variable, leader in enumerate(
        leaders.tolist()
    ):  # rounding may link a to b and b to c, but not a to c
        leaders[variable] = leaders[leader]
    followers = np.flatnonzero(leaders < np.arange(len(matrix)))
    return followers, leaders[followers], np.sign(matrix[followers, leaders[followers]])


def lower_factor(matrix: Floats) -> Floats | None:
    """Lower triangular L with L L^T = matrix, which may be singular; None if it is indefinite."""
    with serial_blas():
        factor = _cholesky(matrix)
        if factor is not None:
            return factor
        size = len(matrix)
        if _cholesky(matrix + 1e-6 * np.eye(size)) is None:  # far cheaper than the eigenvalues
            return None
        values, vectors = np.linalg.eigh(matrix)
        if values[0] < -_ROUNDING:
            return None
        values[values < 8 * np.finfo(float).eps * values[-1] * np.sqrt(size)] = 0
        factor = linalg.qr((vectors * np.sqrt(values)).T[::-1], mode="r", overwrite_a=True)[0].T
        factor *= np.where(np.diag(factor) < 0, -1, 1)
        factor = np.ascontiguousarray(factor / np.linalg.norm(factor, axis=1, keepdims=True))
        followers, leaders, signs = twins(matrix)
        factor[followers] = signs[:, None] * factor[leaders]
        return factor
