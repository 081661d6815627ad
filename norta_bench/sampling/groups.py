"""Draws from groups in their shares.

A point's first coordinate picks the group. Its place within that group's share is uniform again, so it serves the
group too, and a point needs no more coordinates than there are variables.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ..hints import Floats, Ints, Words
from ..kernels.conditional import random_inputs
from ..kernels.draw import BLOCK
from .engines import inside
from .quantiles import blocks_covering
from .sampler import Points, Sampler


class GroupChooser:
    def __init__(self, shares: Floats) -> None:
        running = np.cumsum(shares)
        self._edges = np.append(0, running / running[-1])

    def groups_of(self, uniforms: Floats) -> Ints:
        return np.searchsorted(self._edges[1:-1], uniforms, side="right")

    def choose(self, uniforms: Floats) -> Ints:
        """Return the groups, and stretch each uniform in place."""
        groups = self.groups_of(uniforms)
        uniforms[:] = inside((uniforms - self._edges[groups]) / np.diff(self._edges)[groups])
        return groups


def rows_by_group(groups: Ints) -> list[tuple[int, Ints]]:
    """Return each group that occurs, with its rows in their order."""
    order = np.argsort(groups, kind="stable")
    present, firsts = np.unique(groups[order], return_index=True)
    return list(zip(present.tolist(), np.split(order, firsts[1:]), strict=False))


class MixedSampler(Sampler):
    """Hands each point to its group's own sampler."""

    def __init__(self, shares: Floats, samplers: Sequence[Sampler]) -> None:
        super().__init__(samplers[0].size, samplers[0].width)
        self._chooser = GroupChooser(shares)
        self._samplers = samplers

    def draw(self, key: Words, start: int, count: int) -> Floats:
        return self.from_points(
            lambda block, out: random_inputs(key, block, out, np.empty((0, 0))), start, count
        )

    def from_points(self, points: Points, start: int, count: int) -> Floats:
        blocks = blocks_covering(start, count)
        uniforms = np.empty((len(blocks), self.size, BLOCK))
        for block, part in zip(blocks, uniforms, strict=True):
            points(block, part)
        rows = uniforms.transpose(0, 2, 1).reshape(-1, self.size)[start % BLOCK :][:count].copy()
        return self._by_group(rows, lambda sampler, own: sampler.transform(own))

    def of_unit_cube(self, points: Floats) -> Floats:
        return self._by_group(points.copy(), lambda sampler, own: sampler.of_unit_cube(own))

    def _by_group(self, points: Floats, vectors_of: Callable[[Sampler, Floats], Floats]) -> Floats:
        out = np.empty((len(points), self.width))
        for group, rows in rows_by_group(self._chooser.choose(points[:, 0])):
            out[rows] = vectors_of(self._samplers[group], points[rows])
        return out
