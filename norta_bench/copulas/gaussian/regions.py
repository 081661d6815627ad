"""Where the normals that have ranges may lie: in an interval, a box, or for sets of values a union of boxes."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import optimize

from ...hints import Floats
from ...kernels.boxes import (
    FAR,
    LEAST_LOG_CHANCE,
    LEAST_VARIANCE,
    Box,
    fill_far_truncated,
    fill_truncated,
    log_mass,
    tilted_box,
)
from ...kernels.unions import fill_from_union
from .regression import narrow_root

MOST_BOXES = 10_000
_LEAST_ROOM = 1e-6  # of an interval's width; boxes that leave less only touch
_SETTLED = 1e-5  # a variable with a smaller deviation is a function of the given points


def has_room(covariance: Floats, low: Floats, high: Floats) -> bool:
    """Tell if a box meets a singular normal in more than an edge. Draws blur that normal a little, and cannot tell.

    A linear program finds the point of the normal's subspace that lies farthest inside the box.
    """
    root = narrow_root(covariance)
    if root.shape[1] in (0, low.size):
        return True
    varies = np.linalg.norm(root, axis=1) > _SETTLED
    widths = np.tile(np.minimum(high - low, 1)[varies], 2)
    sides = np.vstack([root[varies], -root[varies]])
    bounds = np.concatenate([high[varies], -low[varies]])
    finite = np.isfinite(bounds)
    found = optimize.linprog(
        np.append(np.zeros(root.shape[1]), -1),
        np.column_stack([sides, widths])[finite],
        bounds[finite],
        bounds=[(None, None)] * root.shape[1] + [(None, 1)],
    )
    return not found.success or bool(-found.fun > _LEAST_ROOM)


class Interval(NamedTuple):
    """The range of a single normal, in units of its deviation. It needs no tilt, and so compiles little."""

    low: float
    high: float
    deviation: float

    @property
    def is_far(self) -> bool:
        return self.low >= FAR or self.high <= -FAR

    def fill(self, uniforms: Floats, out: Floats) -> bool:
        if self.is_far:
            fill_far_truncated(self.low, self.high, uniforms[0], out[0])
        else:
            fill_truncated(self.low, self.high, uniforms[0], out[0])
        out *= self.deviation
        return True


def interval_of(variance: float, low: float, high: float) -> Interval | None:
    """Return the interval, or None if it has no probability."""
    deviation = math.sqrt(max(variance, LEAST_VARIANCE))
    interval = Interval(low / deviation, high / deviation, deviation)
    if not interval.low < interval.high:
        return None
    if interval.is_far and not log_mass(interval.low, interval.high) > LEAST_LOG_CHANCE:
        return None
    return interval


class Union(NamedTuple):
    boxes: Box  # each of its arrays has a leading axis
    shares: Floats  # of the proposals: they rise from 0 to 1, with a step for each box

    def fill(self, uniforms: Floats, out: Floats) -> bool:
        return fill_from_union(self.boxes, self.shares, uniforms, out)


def boxes_of(runs: Sequence[Floats]) -> Iterator[Floats]:
    """Yield the lower and the upper bounds of every choice of a run for each variable."""
    count = math.prod(map(len, runs))
    if count > MOST_BOXES:
        raise ValueError(
            f"the sets of values make {count:,} combinations of separate ranges; the limit is {MOST_BOXES:,}"
        )
    return (np.array(chosen).T.copy() for chosen in product(*runs))


def stacked(boxes: Sequence[Box]) -> Box:
    return Box(*(np.array(parts) for parts in zip(*boxes, strict=True)))


def union_of(covariance: Floats, runs: Sequence[Floats]) -> Union | None:
    """Return the `boxes_of` the runs, or None if none of them has any probability."""
    boxes = []
    for low, high in boxes_of(runs):
        box = tilted_box(covariance, low, high)
        if box.bound[0] > LEAST_LOG_CHANCE and has_room(covariance, low, high):
            boxes.append(box)
    if not boxes:
        return None
    # One variable takes its quantile, which needs the boxes in order.
    boxes.sort(key=lambda box: -box.bound[0] if len(runs) > 1 else box.low[0])
    together = stacked(boxes)
    weights = np.cumsum(np.exp(together.bound[:, 0] - together.bound.max()))
    return Union(together, np.append(0, weights / weights[-1]))
