"""Upper triangles of symmetric matrices, and the differences between two."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from .._util.threads import run_tasks, slices
from ..hints import Flags, Floats, Ints

Result = TypeVar("Result")

SUFFICIENT_FALL = 1e-4  # Armijo's rule in every line search: of the fall that the gradient promises
# Working in strips spares copies of a large matrix.
_ROWS_PER_SUM = 256
_ROWS_PER_MAXIMUM = 64
_ENTRIES_PER_SCAN = 2**20


def scan_strips(work: Callable[[slice], Result], size: int) -> list[Result]:
    """Do light `work` on the strips of rows of a square matrix. Only a large one is worth several threads."""
    return run_tasks(work, slices(size, max(1, _ENTRIES_PER_SCAN // size)))


def pairs_where(test: Callable[..., Flags], *matrices: Floats) -> tuple[Ints, Ints]:
    """Return the pairs i < j whose entries in the matrices pass `test`, row by row."""

    def in_strip(rows: slice) -> Ints:
        passed = test(*(matrix[rows, rows.start :] for matrix in matrices))
        places = np.array(np.divmod(np.flatnonzero(passed), passed.shape[1]))
        return places[:, places[0] < places[1]] + rows.start

    i, j = np.concatenate(scan_strips(in_strip, len(matrices[0])), axis=1)
    return i, j


def variables_with_nan(matrix: Floats) -> Flags:
    """Tell which variables have a NaN in their row or column. None may lie below the diagonal."""
    found = np.zeros(len(matrix), bool)

    def in_strip(rows: slice) -> Ints:
        is_nan = np.isnan(matrix[rows, rows.start :])
        return np.append(np.flatnonzero(is_nan.any(axis=1)), np.flatnonzero(is_nan.any(axis=0))) + rows.start

    for variables in scan_strips(in_strip, len(matrix)):
        found[variables] = True
    return found


def upper(matrix: Floats) -> Floats:
    """Return the entries above the diagonal, row by row."""
    return matrix[np.triu_indices(len(matrix), 1)]


def from_upper(entries: Sequence[float] | Floats) -> Floats:
    """Return the symmetric matrix with a unit diagonal, and these entries above it."""
    size = (1 + math.isqrt(1 + 8 * len(entries))) // 2
    matrix = np.zeros((size, size))
    matrix[np.triu_indices(size, 1)] = entries
    return matrix + matrix.T + np.eye(size)


def sse(first: Floats, second: Floats) -> float:
    """Return the sum of squared differences over the pairs i < j."""
    strips = (first[rows] - second[rows] for rows in slices(len(first), _ROWS_PER_SUM))
    return 0.5 * sum(float(np.einsum("ij,ij->", strip, strip)) for strip in strips)


class Difference(NamedTuple):
    size: float
    i: int
    j: int


def largest_difference(left: Floats, right: Floats) -> Difference:
    """Return the largest difference between two entries, and their pair i <= j."""

    def in_strip(rows: slice) -> Difference:
        misses = np.abs(left[rows] - right[rows])
        row, column = divmod(int(misses.argmax()), misses.shape[1])
        i, j = sorted((rows.start + row, column))
        return Difference(float(misses[row, column]), i, j)

    return max(map(in_strip, slices(len(right), _ROWS_PER_MAXIMUM)))
