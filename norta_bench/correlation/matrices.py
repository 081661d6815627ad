"""Upper triangles of symmetric matrices, and the differences between two."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._util.threads import slices
from ..hints import Floats

SUFFICIENT_FALL = 1e-4  # Armijo's rule in every line search: of the fall that the gradient promises
# Working in strips spares copies of a large matrix.
_ROWS_PER_SUM = 256
_ROWS_PER_MAXIMUM = 64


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
