"""Small steps on symmetric matrices."""

from ..hints import Floats
from .jit import kernel

_TILE = 32  # a tile and its mirror image stay in the cache


@kernel
def mirror(matrix: Floats) -> None:
    """Copy the upper triangle down, and set the diagonal to one."""
    m = matrix.shape[0]
    for top in range(0, m, _TILE):
        for left in range(top, m, _TILE):
            for j in range(left, min(left + _TILE, m)):
                for i in range(top, min(top + _TILE, j)):
                    matrix[j, i] = matrix[i, j]
    for i in range(m):
        matrix[i, i] = 1.0


@kernel
def is_clean(matrix: Floats) -> bool:
    """Tell if a matrix is exactly symmetric, with ones on the diagonal and no entry beyond them."""
    clean = True
    for i in range(matrix.shape[0]):
        clean &= matrix[i, i] == 1
        for j in range(i):
            clean &= (matrix[i, j] == matrix[j, i]) & (abs(matrix[i, j]) <= 1)
    return clean
