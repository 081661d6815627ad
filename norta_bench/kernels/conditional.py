"""The steps of conditional draws. In each array a variable is one row."""

import math
from typing import NamedTuple

import numpy as np

from ..hints import Floats, Ints, Words
from .boxes import Box, draw_in_box, fill_truncated
from .draw import BLOCK
from .jit import kernel, whole_number
from .lookup import Lookup, apply_marginal
from .stream import fill_normals, fill_uniforms, start_stream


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
    size, filled, state = out.shape[0], 0, np.empty(4, np.uint64)
    z, normals, room, term = np.empty((size, BLOCK)), np.empty(2 * BLOCK), np.empty(BLOCK), np.empty(BLOCK)
    start_stream(key, index, state)
    for _ in range(100 * (1 + out.shape[1] // BLOCK)):
        _fill_exponentials(state, normals, room)
        for j in range(size):
            row, scale, width = z[j], 1 / abs(tangent.rates[j]), min(tangent.widths[j], 1e300)
            start, sign, per_width = tangent.starts[j], math.copysign(1.0, tangent.rates[j]), 1 / width
            _fill_exponentials(state, normals, row)
            for k in range(BLOCK):  # an exponential modulo the width is a truncated one
                distance = row[k] * scale
                row[k], term[k] = start + sign * (distance - width * np.floor(distance * per_width)), 0.0
            for i in range(j + 1):
                source, weight, centre = z[i], tangent.whitening[j, i], tangent.touch[i]
                for k in range(BLOCK):
                    term[k] += weight * (source[k] - centre)
            for k in range(BLOCK):
                room[k] -= 0.5 * term[k] ** 2
        for j in range(size):
            target, row, place = out[j], z[j], filled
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
    """Draws within the box, from uniform points, which it overwrites. False if one fails.

    One range takes its quantile. For more, no quantile is exact, and each point seeds its own proposals.
    """
    if out.shape[0] == 1:
        fill_truncated(box.low[0], box.high[0], points[0], out[0])
        for k in range(out.shape[1]):
            out[0, k] *= box.deviations[0]
        return True
    key, state = np.zeros(3, np.uint64), np.empty(4, np.uint64)
    w, z = np.empty(out.shape[0]), np.empty(out.shape[0])
    for k in range(out.shape[1]):
        key[0], key[1] = np.uint64(points[0, k] * 2.0**63), np.uint64(points[1, k] * 2.0**63)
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


@kernel
def _write(
    lookup: Lookup, j: int, z: Floats, ends: Floats, at: int, out: Floats, missed: Ints, misses: int
) -> int:
    """Variable j's values, to the rows of `out` from `at`. As in `emit`, a miss is left as z."""
    values, low, high = np.empty(z.size), ends[j, 0], ends[j, 1]
    if apply_marginal(lookup, j, z, values):
        for k in range(z.size):
            if math.isnan(values[k]):
                values[k], missed[misses] = z[k], (at + k) * out.shape[1] + j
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
                column, value = out[at + first : at + first + count, j], ends[j, 0]
                for k in range(count):
                    column[k] = value
                continue
            offset = offsets[j]
            for k in range(count):
                z[k] = offset
            for i in range(0 if weights.size else j, inputs.shape[0] if weights.size else j + 1):
                source, weight = inputs[i, first : first + count], weights[j, i] if weights.size else 1.0
                for k in range(count if weight else 0):
                    z[k] += weight * source[k]
            misses = _write(lookup, j, z, ends, at + first, out, missed, misses)
    return misses
