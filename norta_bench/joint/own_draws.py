"""What a condition asks of a variable's values beyond its normal: a draw from its own law, or a value of a set."""

from collections.abc import Callable, Mapping

import numpy as np
from scipy.special import ndtri

from ..hints import Floats, Words
from ..kernels.draw import BLOCK, block_normals
from ..sampling.quantiles import blocks_covering
from ..sampling.sampler import Points, Sampler
from .conditions import Reading


def _nearest(allowed: Floats, values: Floats) -> Floats:
    return allowed[np.searchsorted((allowed[1:] + allowed[:-1]) / 2, values)]


class _OwnDraws(Sampler):
    """Finishes another sampler's rows. A variable whose normal is a point is independent of the others."""

    def __init__(self, inner: Sampler, conditions: Mapping[int, Reading]) -> None:
        super().__init__(inner.size, inner.width)
        self._inner = inner
        self._laws = {j: one.own_law for j, one in conditions.items() if one.own_law is not None}
        self._sets = {j: one.allowed for j, one in conditions.items() if one.allowed is not None}

    def _finished(self, rows: Floats, start: int, normals_of: Callable[[int], Floats]) -> Floats:
        """`normals_of` gives a block's independent normals, with a row for each variable that has its own law."""
        for j, allowed in self._sets.items():  # rounding may have carried a normal just past its interval
            rows[:, j] = _nearest(allowed, rows[:, j])
        if self._laws and len(rows):
            normals = np.hstack([normals_of(block) for block in blocks_covering(start, len(rows))])
            for (j, (law, loc, scale)), z in zip(self._laws.items(), normals, strict=True):
                rows[:, j] = loc + scale * law.quantile(z[start % BLOCK :][: len(rows)])
        return rows

    def draw(self, key: Words, start: int, count: int) -> Floats:
        def normals_of(block: int) -> Floats:
            normals = np.empty((len(self._laws), BLOCK))
            block_normals(~key, block, normals)  # another key, for another stream
            return normals

        return self._finished(self._inner.draw(key, start, count), start, normals_of)

    def from_points(self, points: Points, start: int, count: int) -> Floats:
        def normals_of(block: int) -> Floats:
            uniforms = np.empty((self.size, BLOCK))
            points(block, uniforms)
            return ndtri(
                uniforms[-len(self._laws) :]
            )  # each given point leaves one of the last coordinates unused

        return self._finished(self._inner.from_points(points, start, count), start, normals_of)


def with_own_draws(sampler: Sampler, conditions: Mapping[int, Reading]) -> Sampler:
    is_needed = any(one.own_law is not None or one.allowed is not None for one in conditions.values())
    return _OwnDraws(sampler, conditions) if is_needed else sampler
