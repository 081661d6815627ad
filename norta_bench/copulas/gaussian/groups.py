"""Draws from many groups of observed values, in one kernel."""

from collections.abc import Callable

import numpy as np

from ..._util.threads import run_tasks, serial_blas
from ...hints import Floats, Ints, Words
from ...kernels.conditional import random_inputs
from ...kernels.groups import Stack, emit_groups
from ...kernels.normal import fill_quantiles
from ...marginals.tallies import Tallies
from ...sampling.groups import GroupChooser
from ...sampling.quantiles import blocks_covering
from ...sampling.sampler import Points, Sampler
from .regression import symmetric_root

_ROWS_PER_PART = 2**13  # enough for each group to have a run of them
_CELLS_PER_STEP = 3  # on either side of zero
_LEAST_REACH = 1.0  # of a guide, in z


def _roots(matrices: Floats, columns: Ints, varying: Ints) -> Floats:
    roots = np.zeros(matrices.shape)
    with serial_blas():
        for root, matrix, order, count in zip(roots, matrices, columns, varying, strict=True):
            root[:count, :count] = symmetric_root(matrix[np.ix_(order[:count], order[:count])])
    return roots


def _stack_of(matrices: Floats, tallies: Tallies) -> Stack:
    jumps = tallies.sizes - 1
    reach = _CELLS_PER_STEP * jumps
    sizes_of_edges = np.where(np.isinf(tallies.upper), _LEAST_REACH, np.abs(tallies.upper))
    scale = np.maximum(reach, 1) / np.maximum.reduceat(sizes_of_edges, tallies.starts[:-1])
    ends = np.cumsum(2 * reach + 1)
    middle = ends - reach - 1
    own_reach = tallies.of_each_value(reach)
    cells = np.clip(np.floor(tallies.upper * tallies.of_each_value(scale)), -own_reach, own_reach)
    guide = np.searchsorted(cells + tallies.of_each_value(middle), np.arange(ends[-1]))
    is_constant = jumps.reshape(matrices.shape[:2]) == 0
    columns = np.argsort(is_constant, axis=1, kind="stable")
    varying = np.count_nonzero(~is_constant, axis=1)

    def by_group(of_variables: np.ndarray) -> np.ndarray:
        return np.take_along_axis(of_variables.reshape(columns.shape), columns, axis=1)

    return Stack(
        varying=varying,
        columns=columns,
        roots=_roots(matrices, columns, varying),
        upper=tallies.upper,
        values=tallies.values,
        guide=guide.astype(np.uint32),
        middle=by_group(middle),
        reach=by_group(reach.astype(float)),
        scale=by_group(scale),
    )


class StackedSampler(Sampler):
    def __init__(self, shares: Floats, matrices: Floats, tallies: Tallies) -> None:
        super().__init__(matrices.shape[1])
        self._chooser = GroupChooser(shares)
        self._stack = _stack_of(matrices, tallies)
        self._normals_per_row = max(int(self._stack.varying.max()), 1)

    def _rows(self, source: Callable[[int, Floats], Ints], start: int, count: int) -> Floats:
        """`source` fills a part's independent normals, and returns its groups."""
        out = np.empty((count, self.size))

        def work(part: int) -> None:
            normals = np.empty((self._normals_per_row, _ROWS_PER_PART))
            groups = source(part, normals)
            emit_groups(self._stack, groups, normals, part * _ROWS_PER_PART - start, out)

        run_tasks(work, blocks_covering(start, count, _ROWS_PER_PART))
        return out

    def draw(self, key: Words, start: int, count: int) -> Floats:
        def source(part: int, normals: Floats) -> Ints:
            uniforms = np.empty((1, _ROWS_PER_PART))
            random_inputs(key, part, uniforms, normals)
            return self._chooser.groups_of(uniforms[0])

        return self._rows(source, start, count)

    def from_points(self, points: Points, start: int, count: int) -> Floats:
        def source(part: int, normals: Floats) -> Ints:
            uniforms = np.empty((self.size, _ROWS_PER_PART))
            points(blocks_covering(part * _ROWS_PER_PART, 1).start, uniforms)
            groups = self._chooser.choose(uniforms[0])
            fill_quantiles(uniforms[: len(normals)].ravel(), normals.ravel())
            return groups

        return self._rows(source, start, count)
