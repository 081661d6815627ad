"""From independent normals to vectors: a fused kernel for few variables, and BLAS for many."""

import hashlib
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..._util.threads import lazy, serial_blas, spans
from ...hints import Floats, Ints, Words
from ...kernels.draw import BLOCK, block_normals, draw_rows, emit, transform_rows
from ...kernels.normal import fill_quantiles
from ...sampling.engines import hypercube, inside
from ...sampling.quantiles import FUSED_UP_TO, Fill, Quantiles, blocks_covering
from ...sampling.sampler import Design, Points, QuantileSampler

_PANEL = 128  # rows of the factor in one matrix product, which skips the zeros to their right


class _Repeat(NamedTuple):
    """A row of the factor that is an earlier one times a sign."""

    follower: int
    leader: int
    sign: float


class LowerFactor:
    def __init__(self, matrix: Floats) -> None:
        self.matrix = matrix

    @lazy
    def _repeats(self) -> list[_Repeat]:
        if self.matrix.diagonal().all():
            return []
        leaders: dict[bytes, tuple[int, float]] = {}
        repeats = []
        for index, row in enumerate(self.matrix):
            sign = float(np.sign(row[np.flatnonzero(row)[0]]))
            digest = hashlib.sha256(sign * row + 0.0).digest()  # adding 0.0 turns -0.0 into 0.0
            leader, leaders_sign = leaders.setdefault(digest, (index, sign))
            if leader != index:
                repeats.append(_Repeat(index, leader, sign * leaders_sign))
        return repeats

    def copy_repeats(self, z: Floats) -> None:
        """Make variables at correlation +-1 equal to the last bit. BLAS may round their rows differently."""
        for follower, leader, sign in self._repeats:
            z[follower] = sign * z[leader]

    def times(self, normals: Floats, out: Floats) -> None:
        """Fill `out` with L times independent normals, by BLAS. Both have a row for each variable."""
        for top, bottom in spans(0, len(self.matrix), _PANEL):
            np.matmul(self.matrix[top:bottom, :bottom], normals[:bottom], out=out[top:bottom])
        self.copy_repeats(out)


def points_covering(points: Points, size: int, first: int, count: int) -> tuple[Floats, int]:
    """Return the whole blocks that hold these points, and where they start beside the first of those.

    Many blocks go to one call of a kernel, since between calls the threads take turns.
    """
    blocks = blocks_covering(first, count)
    uniforms = np.empty((size, len(blocks) * BLOCK))
    points(blocks.start, uniforms)
    return uniforms, blocks.start * BLOCK - first


def normals_of_points(points: Points, block: int, out: Floats) -> None:
    uniforms = np.empty(out.shape)
    points(block, uniforms)
    fill_quantiles(uniforms.ravel(), out.ravel())


def stratified_in_order(
    draws: Floats, factor: LowerFactor, quantiles: Quantiles, rng: np.random.Generator
) -> Design:
    """Put each variable's strata in the order of its row of `draws`, which are overwritten.

    See Stein, "Large sample properties of simulations using Latin hypercube sampling".
    """
    count = draws.shape[1]
    for variable in draws:
        strata = (np.arange(count) + rng.random(count)) / max(count, 1)
        variable[np.argsort(variable)] = ndtri(inside(strata))
    factor.copy_repeats(draws)
    return lambda rows: quantiles.values_of(draws.T[rows])


class GaussianSampler(QuantileSampler):
    """z = L y for independent normals y. Uniform points u give y = Phi^-1(u), which is QUARTA."""

    def __init__(self, quantiles: Quantiles, factor: Floats) -> None:
        super().__init__(quantiles)
        self._factor = LowerFactor(factor)

    def draw(self, key: Words, start: int, count: int) -> Floats:
        def fused(first: int, out: Floats, missed: Ints) -> int:
            return draw_rows(self.quantiles.lookup, self._factor.matrix, key, first, out, missed)

        fill = fused if self.size <= FUSED_UP_TO else self._by_blas(partial(block_normals, key))
        return self.quantiles.rows(start, count, fill)

    def from_points(self, points: Points, start: int, count: int) -> Floats:
        def fused(first: int, out: Floats, missed: Ints) -> int:
            uniforms, at = points_covering(points, self.size, first, len(out))
            return transform_rows(self.quantiles.lookup, self._factor.matrix, uniforms, at, out, missed)

        fill = fused if self.size <= FUSED_UP_TO else self._by_blas(partial(normals_of_points, points))
        return self.quantiles.rows(start, count, fill)

    def _by_blas(self, fill_block: Callable[[int, Floats], None]) -> Fill:
        """`fill_block` gives a block's independent normals, with a row for each variable."""

        def fill(first: int, out: Floats, missed: Ints) -> int:
            normals = np.empty((self.size, BLOCK))
            z = np.empty((self.size, BLOCK))
            misses = 0
            for block in blocks_covering(first, len(out)):
                fill_block(block, normals)
                self._factor.times(normals, z)
                misses = emit(self.quantiles.lookup, z, block * BLOCK - first, out, missed, misses)
            return misses

        return fill

    def stratified(self, count: int, rng: np.random.Generator) -> Design:
        with serial_blas():
            z = self._factor.matrix @ ndtri(hypercube(self.size, count, rng)).T
        return stratified_in_order(z, self._factor, self.quantiles, rng)
