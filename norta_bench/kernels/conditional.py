"""The steps of conditional draws. In each array a variable is one row."""

import math
from typing import NamedTuple

import numpy as np

from ..hints import Floats, Ints, Words
from .boxes import Box, draw_in_box
from .draw import BLOCK
from .jit import inlined, kernel, whole_number
from .lookup import Lookup, apply_marginal
from .stream import fill_normals, fill_uniforms, start_stream

_MOST_PROPOSALS_PER_DRAW = 100
_WIDEST = 1e300  # stands for an endless interval


class Tangent(NamedTuple):
    """Proposals start at one end of each interval, and their density falls by `rates`."""

    starts: Floats
    rates: Floats
    widths: Floats
    touch: Floats
    whitening: Floats  # lower triangular


@kernel
def _fill_exponentials(state: Words, normals: Floats, out: Floats) -> None:
    """Half the sum of two squared normals, which needs no logarithm."""
    fill_normals(state, normals)
    for k in range(out.size):
        out[k] = 0.5 * (normals[k] ** 2 + normals[out.size + k] ** 2)


@kernel
def fill_under_tangent(tangent: Tangent, key: Words, index: int, out: Floats) -> bool:
    """Draws within the box, from stream `index` of `key`. False if too few are accepted."""
    size = out.shape[0]
    filled = 0
    state = np.empty(4, np.uint64)
    z = np.empty((size, BLOCK))
    normals = np.empty(2 * BLOCK)
    room = np.empty(BLOCK)
    term = np.empty(BLOCK)
    start_stream(key, index, state)
    for _ in range(_MOST_PROPOSALS_PER_DRAW * (1 + out.shape[1] // BLOCK)):
        _fill_exponentials(state, normals, room)
        for j in range(size):
            row = z[j]
            scale = 1 / abs(tangent.rates[j])
            width = min(tangent.widths[j], _WIDEST)
            start = tangent.starts[j]
            sign = math.copysign(1.0, tangent.rates[j])
            per_width = 1 / width
            _fill_exponentials(state, normals, row)
            for k in range(BLOCK):  # an exponential modulo the width is a truncated one
                distance = row[k] * scale
                row[k] = start + sign * (distance - width * np.floor(distance * per_width))
                term[k] = 0.0
            for i in range(j + 1):
                source = z[i]
                weight = tangent.whitening[j, i]
                centre = tangent.touch[i]
                for k in range(BLOCK):
                    term[k] += weight * (source[k] - centre)
            for k in range(BLOCK):
                room[k] -= 0.5 * term[k] ** 2
        for j in range(size):
            target = out[j]
            row = z[j]
            place = filled
            for k in range(BLOCK):
                if place < target.size:
                    target[place] = row[k]
                    place += room[k] >= 0
        filled = place
        if filled == out.shape[1]:
            return True
    return False


@kernel
def fill_from_box(box: Box, points: Floats, out: Floats) -> bool:
    """Draws within a box of several variables, from uniform points. False if one fails.

    No quantile is exact for such a box, so each point seeds its own proposals.
    """
    key = np.zeros(3, np.uint64)
    state = np.empty(4, np.uint64)
    w = np.empty(out.shape[0])
    z = np.empty(out.shape[0])
    for k in range(out.shape[1]):
        key[0] = np.uint64(points[0, k] * 2.0**63)
        key[1] = np.uint64(points[1, k] * 2.0**63)
        start_stream(key, whole_number(0), state)
        if not draw_in_box(box, state, w, z):
            return False
        for j in range(z.size):
            out[j, k] = z[j]
    return True


@kernel
def random_inputs(key: Words, index: int, uniforms: Floats, normals: Floats) -> None:
    state = np.empty(4, np.uint64)
    start_stream(key, index, state)
    fill_uniforms(state, uniforms.reshape(uniforms.size))
    fill_normals(state, normals.reshape(normals.size))


@inlined
def _write(
    lookup: Lookup, j: int, z: Floats, ends: Floats, at: int, out: Floats, missed: Ints, misses: int
) -> int:
    """Variable j's values, to the rows of `out` from `at`. As in `emit`, a miss is left as z."""
    values = np.empty(z.size)
    low = ends[j, 0]
    high = ends[j, 1]
    if apply_marginal(lookup, j, z, values):
        for k in range(z.size):
            if math.isnan(values[k]):
                values[k] = z[k]
                missed[misses] = (at + k) * out.shape[1] + j
                misses += 1
            else:
                values[k] = min(max(values[k], low), high)
    elif low > -math.inf or high < math.inf:
        for k in range(z.size):
            value = low if values[k] < low else values[k]
            values[k] = high if value > high else value
    column = out[at : at + z.size, j]
    for k in range(z.size):
        column[k] = values[k]
    return misses


@inlined
def _add_multiple(weight: float, source: Floats, total: Floats) -> None:
    if weight:
        for k in range(total.size):
            total[k] += weight * source[k]


@kernel
def emit_within(
    lookup: Lookup,
    weights: Floats,
    inputs: Floats,
    offsets: Floats,
    ends: Floats,
    at: int,
    out: Floats,
    missed: Ints,
    misses: int,
) -> int:
    """The values at z = offsets + weights @ inputs, none of which passes its variable's two `ends`.

    Without `weights`, the inputs are that product already. The first belongs in row `at` of `out`.
    """
    block = np.empty(BLOCK)
    for first in range(max(-at, 0), min(inputs.shape[1], out.shape[0] - at), BLOCK):
        count = min(BLOCK, inputs.shape[1] - first, out.shape[0] - at - first)
        z = block[:count]
        for j in range(out.shape[1]):
            if ends[j, 0] == ends[j, 1]:
                column = out[at + first : at + first + count, j]
                value = ends[j, 0]
                for k in range(count):
                    column[k] = value
                continue
            offset = offsets[j]
            for k in range(count):
                z[k] = offset
            if weights.size:
                for i in range(inputs.shape[0]):
                    _add_multiple(weights[j, i], inputs[i, first : first + count], z)
            else:
                _add_multiple(1.0, inputs[j, first : first + count], z)
            misses = _write(lookup, j, z, ends, at + first, out, missed, misses)
    return misses
