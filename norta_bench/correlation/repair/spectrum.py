"""The ends of a large symmetric matrix's spectrum, from products with it alone."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...hints import Floats
from ..tiles import Reals, product

_DEPTH = 10  # blocks of a Krylov space
_FIRST_BLOCK = 8
_MOST_RESTARTS = 3
_VARIABLES_PER_VECTOR = 30  # a larger block is no cheaper than all eigenvalues


class Eigenpairs(NamedTuple):
    values: Floats  # ascending
    vectors: Reals


def _orthonormal(block: Reals) -> Reals:
    return np.ascontiguousarray(linalg.qr(block, mode="economic", check_finite=False)[0])


def _ritz(basis: Reals, image: Reals) -> Eigenpairs:
    values, turn = np.linalg.eigh(product(basis.T, image))
    return Eigenpairs(values, product(basis, turn))


def lowest(matrix: Floats, count: int, start: Floats | None = None) -> Eigenpairs:
    """Find the lowest eigenpairs in a block Krylov space, where those that stand apart converge in a few steps."""
    block = np.random.default_rng(0).standard_normal((len(matrix), count))
    if start is not None:
        block[:, : start.shape[1]] = start
    basis = np.empty((len(matrix), 0))
    images = []
    for _ in range(max(min(_DEPTH, len(matrix) // count), 1)):
        for _ in range(2):  # twice is enough, even where the space has run out of new directions
            block = _orthonormal(block - basis @ (basis.T @ block))
        basis = np.hstack([basis, block])
        block = product(matrix, block)
        images.append(block)
    values, vectors = _ritz(basis, np.hstack(images))
    return Eigenpairs(values[:count], vectors[:, :count])


def negative_part(matrix: Floats) -> Eigenpairs | None:
    """Return the negative eigenpairs, or None if they are too many, or too near zero, to find this way."""
    count = _FIRST_BLOCK
    while count <= max(len(matrix) // _VARIABLES_PER_VECTOR, _FIRST_BLOCK):
        values, vectors = lowest(matrix, count)
        for _ in range(_MOST_RESTARTS):  # one just below zero may lie close to many just above
            if values[0] >= 0:
                values, vectors = lowest(matrix, count, vectors)
        negative = int(np.sum(values < 0))
        if negative == 0:
            return None
        if negative <= count // 2:
            return Eigenpairs(values[:negative], vectors[:, :negative])
        count *= 4
    return None


def leading(matrix: Floats, count: int) -> Eigenpairs:
    """Find the largest eigenpairs roughly, in single precision, by a short subspace iteration."""
    image = np.random.default_rng(0).standard_normal((len(matrix), count), np.float32)
    image = product(matrix, image)
    for _ in range(2):
        basis = _orthonormal(image)
        image = product(matrix, basis)
    return _ritz(basis, image)
