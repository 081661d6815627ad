"""The lower factor of a correlation matrix, the same to the last bit at any thread count."""

from functools import partial

import numpy as np
from scipy import linalg

from .._util.progress import report
from .._util.threads import run_tasks, serial_blas, spans
from ..hints import Floats, Ints

_TILE = 512
_LEAST_PIVOT = 1e-7  # below this, a pivot is mostly rounding
_BY_EIGENVALUES_UP_TO = 2048  # the choice of a singular matrix's factor is part of what a seed draws
_ROUNDING = 1e-10  # of an eigenvalue


def _eliminate(matrix: Floats, factor: Floats, columns: tuple[int, int], rows: tuple[int, int]) -> None:
    done, tile = slice(columns[0]), (slice(*rows), slice(*columns))
    factor[tile] = matrix[tile] - factor[tile[0], done] @ factor[tile[1], done].T


def _cholesky(matrix: Floats, shift: float = 0.0) -> Floats | None:
    """Of matrix + shift I, in fixed tiles: LAPACK's own threads would split the sums by their number."""
    size, factor = len(matrix), np.zeros(matrix.shape)
    for first, stop in spans(0, size, _TILE):
        report(f"factoring, column {first:,} of {size:,}")
        run_tasks(partial(_eliminate, matrix, factor, (first, stop)), spans(first, size, _TILE))
        if shift:
            factor[range(first, stop), range(first, stop)] += shift
        corner, failed = linalg.lapack.dpotrf(factor[first:stop, first:stop], lower=True, clean=True)
        if failed or np.diag(corner).min() < _LEAST_PIVOT:
            return None
        factor[first:stop, first:stop] = corner
        if stop < size:
            below = factor[stop:, first:stop]
            below[:] = linalg.solve_triangular(corner, below.T, lower=True, check_finite=False).T
    return factor


def is_definite(matrix: Floats, shift: float) -> bool:
    with serial_blas():
        return _cholesky(matrix, shift) is not None


def twins(matrix: Floats, least: float = 1.0) -> tuple[Ints, Ints, Floats]:
    """The variables at +-1 to an earlier one, the first such one for each, and the signs."""
    leaders = np.concatenate(
        [np.argmax(np.abs(matrix[a:b]) >= least, axis=1) for a, b in spans(0, len(matrix), 256)]
    )
    for variable, leader in enumerate(
        leaders.tolist()
    ):  # rounding may link a to b and b to c, but not a to c
        leaders[variable] = leaders[leader]
    followers = np.flatnonzero(leaders < np.arange(len(matrix)))
    return followers, leaders[followers], np.sign(matrix[followers, leaders[followers]])


def _without_twins(matrix: Floats, followers: Ints, leaders: Ints, signs: Floats) -> Floats | None:
    """Factors the matrix with the followers made independent, and then gives them their leaders' rows."""
    if not all(
        np.allclose(matrix[f], s * matrix[k], 0, _ROUNDING)
        for f, k, s in zip(followers, leaders, signs, strict=True)
    ):
        return None
    apart = matrix.copy()
    apart[followers], apart[:, followers], apart[followers, followers] = 0, 0, 1
    factor = _cholesky(apart)
    if factor is not None:
        factor[followers] = signs[:, None] * factor[leaders]
    return factor


def lower_factor(matrix: Floats) -> Floats | None:
    """Lower triangular L with L L^T = matrix, which may be singular; None if it is indefinite."""
    with serial_blas():
        factor = _cholesky(matrix)
        if factor is not None:
            return factor
        size, (followers, leaders, signs) = len(matrix), twins(matrix)
        if size > _BY_EIGENVALUES_UP_TO and followers.size:
            factor = _without_twins(matrix, followers, leaders, signs)
            if factor is not None:
                return factor
        if _cholesky(matrix, 1e-6) is None:  # far cheaper than the eigenvalues
            return None
        values, vectors = np.linalg.eigh(matrix)
        if values[0] < -_ROUNDING:
            return None
        values[values < 8 * np.finfo(float).eps * values[-1] * np.sqrt(size)] = 0
        factor = linalg.qr((vectors * np.sqrt(values)).T[::-1], mode="r", overwrite_a=True)[0].T
        factor *= np.where(np.diag(factor) < 0, -1, 1)
        factor = np.ascontiguousarray(factor / np.linalg.norm(factor, axis=1, keepdims=True))
        factor[followers] = signs[:, None] * factor[leaders]
        return factor
