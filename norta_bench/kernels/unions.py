"""Exact draws of a normal vector within a union of boxes that do not overlap.

A box is proposed with a chance in proportion to its bound on psi, and a point within it as in `boxes`. A refused
proposal starts again with the choice of the box, which makes the draw exact without any box's probability.
"""

import math

import numpy as np

from ..hints import Floats, Words
from .boxes import MOST_PROPOSALS, Box, propose, truncated_normal
from .jit import inlined, kernel, whole_number
from .stream import start_stream, uniform

_LEAST_SHARE = 2.0**-53


@inlined
def box_at(boxes: Box, k: int) -> Box:
    """Every array of `boxes` has a leading axis."""
    return Box(
        boxes.order[k],
        boxes.factor[k],
        boxes.deviations[k],
        boxes.low[k],
        boxes.high[k],
        boxes.tilt[k],
        boxes.bound[k],
    )


@inlined
def chosen_box(shares: Floats, u: float) -> int:
    """`shares` rise from 0 to 1, with a step for each box."""
    k = 0
    while k < shares.size - 2 and shares[k + 1] < u:
        k += 1
    return k


@kernel
def _draw_in_union(boxes: Box, shares: Floats, state: Words, w: Floats, out: Floats) -> bool:
    for _ in range(MOST_PROPOSALS):
        box = box_at(boxes, chosen_box(shares, uniform(state)))
        for k in range(w.size):
            w[k] = uniform(state)
        psi = propose(box, 1.0, w, w, out)
        if math.log(uniform(state)) <= psi - box.bound[0]:
            return True
    return False


@kernel
def fill_from_union(boxes: Box, shares: Floats, points: Floats, out: Floats) -> bool:
    """Do as `fill_from_box`. For one variable the bounds are the boxes' probabilities, and it takes its quantile."""
    key = np.zeros(3, np.uint64)
    state = np.empty(4, np.uint64)
    w = np.empty(out.shape[0])
    z = np.empty(out.shape[0])
    for row in range(out.shape[1]):
        if out.shape[0] == 1:
            k = chosen_box(shares, points[0, row])
            within = (points[0, row] - shares[k]) / (shares[k + 1] - shares[k])
            within = min(max(within, _LEAST_SHARE), 1 - _LEAST_SHARE)
            z[0] = truncated_normal(boxes.low[k, 0], boxes.high[k, 0], within) * boxes.deviations[k, 0]
        else:
            key[0] = np.uint64(points[0, row] * 2.0**63)
            key[1] = np.uint64(points[1, row] * 2.0**63)
            start_stream(key, whole_number(0), state)
            if not _draw_in_union(boxes, shares, state, w, z):
                return False
        for j in range(z.size):
            out[j, row] = z[j]
    return True
