"""From independent normals to vectors under the t copula."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import ndtri

from ..._util.threads import serial_blas
from ...hints import Floats, Ints, Words
from ...kernels.draw import BLOCK, block_normals, emit
from ...kernels.ratios import divide_by_radii, draw_ratio_rows, transform_ratio_rows
from ...sampling.engines import hypercube
from ...sampling.quantiles import FUSED_UP_TO, Fill, Quantiles, blocks_covering
from ...sampling.sampler import Design, Points, QuantileSampler
from ..gaussian.sampler import LowerFactor, normals_of_points, points_covering, stratified_in_order
from .ratios import Ratios


class StudentSampler(QuantileSampler):
    """A point has one coordinate more than there are variables: its first, which gives the radius."""

    def __init__(
        self,
        quantiles: Quantiles,
        factor: Floats,
        ratios: Ratios,
        from_independent: Callable[[Floats], Floats],
    ) -> None:
        super().__init__(quantiles, further=1)
        self._factor = LowerFactor(factor)
        self._ratios = ratios
        self._from_independent = from_independent
        self._cells = ratios.normal_cells, ratios.radial_cells

    def _by_blocks(self, fill_block: Callable[[int, Floats], None]) -> Fill:
        """`fill_block` gives a block's independent normals, with a row for each coordinate."""

        def fill(first: int, out: Floats, missed: Ints) -> int:
            normals = np.empty((self.size, BLOCK))
            y, z = np.empty((2, self.width, BLOCK))
            misses = 0
            for block in blocks_covering(first, len(out)):
                fill_block(block, normals)
                self._factor.times(normals[1:], y)
                divide_by_radii(*self._cells, normals[0], y, z)
                misses = emit(self.quantiles.lookup, z, block * BLOCK - first, out, missed, misses)
            return misses

        return fill

    def draw(self, key: Words, start: int, count: int) -> Floats:
        fused = partial(draw_ratio_rows, self.quantiles.lookup, self._factor.matrix, *self._cells, key)
        fill = fused if self.width <= FUSED_UP_TO else self._by_blocks(partial(block_normals, key))
        return self.quantiles.rows(start, count, fill)

    def from_points(self, points: Points, start: int, count: int) -> Floats:
        def fused(first: int, out: Floats, missed: Ints) -> int:
            uniforms, at = points_covering(points, self.size, first, len(out))
            return transform_ratio_rows(
                self.quantiles.lookup, self._factor.matrix, *self._cells, uniforms, at, out, missed
            )

        fill = fused if self.width <= FUSED_UP_TO else self._by_blocks(partial(normals_of_points, points))
        return self.quantiles.rows(start, count, fill)

    def of_unit_cube(self, points: Floats) -> Floats:
        return self.quantiles.values_of(self._from_independent(ndtri(points)), in_place=True)

    def stratified(self, count: int, rng: np.random.Generator) -> Design:
        normals = ndtri(hypercube(self.size, count, rng)).T
        with serial_blas():
            x = self._factor.matrix @ normals[1:] * self._ratios.inverse_radii(normals[0])
        return stratified_in_order(x, self._factor, self.quantiles, rng)
