"""The lower factor of a correlation matrix, the same to the last bit at any thread count."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg

from .._util.progress import report
from .._util.threads import run_tasks, serial_blas, slices, spans
from ..hints import Floats, Ints

_TILE = 512
_LEAST_PIVOT = 1e-7  # below this, a pivot is mostly rounding
_BY_EIGENVALUES_UP_TO = 2048  # the choice of a singular matrix's factor is part of what a seed draws
_ROUNDING = 1e-10  # of an eigenvalue
_CLEARLY_INDEFINITE = 1e-6  # if a matrix is so even with this on its diagonal
_EIGENVALUE_NOISE = 8 * np.finfo(float).eps
_ROWS_PER_STRIP = 256


def _eliminate(matrix: Floats, factor: Floats, columns: slice, span: tuple[int, int]) -> None:
    """Fill one tile of the factor with the matrix, less what the earlier columns explain."""
    rows = slice(*span)
    done = slice(columns.start)
    factor[rows, columns] = matrix[rows, columns] - factor[rows, done] @ factor[columns, done].T


def _cholesky(matrix: Floats, shift: float = 0.0) -> Floats | None:
    """Factor matrix + shift I in fixed tiles. LAPACK's own threads would split the sums by their number."""
    size = len(matrix)
    factor = np.zeros(matrix.shape)
    for first, stop in spans(0, size, _TILE):
        report(f"factoring, column {first:,} of {size:,}")
        if size <= _TILE:  # nothing comes before the only tile
            factor[:] = matrix
        else:
            run_tasks(partial(_eliminate, matrix, factor, slice(first, stop)), spans(first, size, _TILE))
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


class Twins(NamedTuple):
    followers: Ints  # the variables at +-1 to an earlier one
    leaders: Ints  # the first such one for each
    signs: Floats

    def copy_rows(self, factor: Floats) -> None:
        factor[self.followers] = self.signs[:, None] * factor[self.leaders]


def twins(matrix: Floats, least: float = 1.0) -> Twins:
    """Find the variables whose correlation with an earlier one is at least `least` in size."""
    strips = (np.abs(matrix[rows]) >= least for rows in slices(len(matrix), _ROWS_PER_STRIP))
    leaders = np.concatenate([np.argmax(strip, axis=1) for strip in strips])
    # Rounding may link a to b and b to c, but not a to c.
    for variable, leader in enumerate(leaders.tolist()):
        leaders[variable] = leaders[leader]
    followers = np.flatnonzero(leaders < np.arange(len(matrix)))
    return Twins(followers, leaders[followers], np.sign(matrix[followers, leaders[followers]]))


def _with_twins_apart(matrix: Floats, found: Twins) -> Floats | None:
    """Factor the matrix with the followers made independent."""
    for follower, leader, sign in zip(*found, strict=True):
        if not np.allclose(matrix[follower], sign * matrix[leader], rtol=0, atol=_ROUNDING):
            return None
    apart = matrix.copy()
    apart[found.followers] = 0
    apart[:, found.followers] = 0
    apart[found.followers, found.followers] = 1
    return _cholesky(apart)


def _by_eigenvalues(matrix: Floats) -> Floats | None:
    if _cholesky(matrix, _CLEARLY_INDEFINITE) is None:  # far cheaper than the eigenvalues
        return None
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < -_ROUNDING:
        return None
    values[values < _EIGENVALUE_NOISE * values[-1] * np.sqrt(len(matrix))] = 0
    root = vectors * np.sqrt(values)
    factor = linalg.qr(root.T[::-1], mode="r", overwrite_a=True)[0].T
    factor *= np.where(np.diag(factor) < 0, -1, 1)
    return np.ascontiguousarray(factor / np.linalg.norm(factor, axis=1, keepdims=True))


def lower_factor(matrix: Floats) -> Floats | None:
    """Return a lower triangular L with L L^T = matrix, which may be singular; or None if it is indefinite."""
    with serial_blas():
        factor = _cholesky(matrix)
        if factor is not None:
            return factor
        found = twins(matrix)
        if len(matrix) > _BY_EIGENVALUES_UP_TO and found.followers.size:
            factor = _with_twins_apart(matrix, found)
        if factor is None:
            factor = _by_eigenvalues(matrix)
    if factor is not None:
        found.copy_rows(factor)
    return factor
