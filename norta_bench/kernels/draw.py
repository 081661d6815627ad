"""NORTA draws, a block of rows at a time. Within a block each variable is one contiguous row."""

import math

import numpy as np

from ..hints import Floats, Ints, Words
from .jit import inlined, kernel, whole_number
from .lookup import CORE, Lookup, Steps, apply_marginal
from .normal import fill_quantiles
from .pieces import find_piece
from .stream import fill_normals, start_stream

BLOCK = 512  # part of what a seed means: block b of a sample comes from stream b of its key
_GROUP = 8  # variables written together: one cache line of each output row


@inlined
def combine(weights: Floats, normals: Floats, variable: int, out: Floats) -> None:
    """out = row `variable` of L Y, where `weights` is that row of the lower factor L."""
    first = normals[0]
    weight = weights[0]
    for k in range(out.size):
        out[k] = weight * first[k]
    for j in range(1, variable + 1):
        source = normals[j]
        weight = weights[j]
        for k in range(out.size):
            out[k] += weight * source[k]


@inlined
def block_normals(key: Words, block: int, out: Floats) -> None:
    state = np.empty(4, np.uint64)
    start_stream(key, block, state)
    fill_normals(state, out.reshape(out.size))


@inlined
def correlate(factor: Floats, normals: Floats, out: Floats) -> None:
    for variable in range(factor.shape[0]):
        combine(factor[variable], normals, variable, out[variable])


@inlined
def emit(lookup: Lookup, z: Floats, at: int, out: Floats, missed: Ints, misses: int) -> int:
    """Write the marginals of block `z` to the rows of `out` from `at`, as far as those rows exist.

    Where no table serves, z itself is written, and its flat position goes to `missed[misses:]`.
    Returns the new number of misses.
    """
    m = z.shape[0]
    values = np.empty((_GROUP, BLOCK))
    first = max(0, -at)
    stop = min(BLOCK, out.shape[0] - at)
    for base in range(0, m, _GROUP):
        width = min(_GROUP, m - base)
        for j in range(width):
            if apply_marginal(lookup, base + j, z[base + j], values[j]):
                for k in range(first, stop):
                    if math.isnan(values[j, k]):
                        values[j, k] = z[base + j, k]
                        missed[misses] = (at + k) * m + base + j
                        misses += 1
        for j in range(width):
            source = values[j, first:stop]
            column = out[at + first : at + stop, base + j]
            for k in range(source.size):
                column[k] = source[k]
    return misses


@kernel
def draw_rows(lookup: Lookup, factor: Floats, key: Words, start: int, out: Floats, missed: Ints) -> int:
    """Rows `start` onward of the sample of `key`, in one pass that stays in the cache."""
    m = factor.shape[0]
    normals = np.empty((m, BLOCK))
    z = np.empty((m, BLOCK))
    misses = whole_number(0)
    for block in range(start // BLOCK, (start + out.shape[0] + BLOCK - 1) // BLOCK):
        block_normals(key, block, normals)
        correlate(factor, normals, z)
        misses = emit(lookup, z, block * BLOCK - start, out, missed, misses)
    return misses


@kernel
def transform_rows(lookup: Lookup, factor: Floats, points: Floats, at: int, out: Floats, missed: Ints) -> int:
    """Turn whole blocks of uniform points into vectors. The first belongs in row `at` of `out`."""
    m = factor.shape[0]
    normals = np.empty((m, BLOCK))
    z = np.empty((m, BLOCK))
    misses = whole_number(0)
    for first in range(0, points.shape[1], BLOCK):
        for variable in range(m):
            fill_quantiles(points[variable][first : first + BLOCK], normals[variable])
        correlate(factor, normals, z)
        misses = emit(lookup, z, at + first, out, missed, misses)
    return misses


@kernel
def apply_steps(steps: Steps, loc: float, scale: float, out: Floats, column: int) -> None:
    """Replace a column of z by its values."""
    upper, level, guide = steps
    cells = guide.size - 1
    for k in range(out.shape[0]):
        z = out[k, column]
        cell = int(min(max((z + CORE) * (cells / (2 * CORE)), 0), cells - 1))
        first = whole_number(guide[cell])
        last = whole_number(guide[min(cell + 1, cells)])
        # The search widens where rounding, or a z outside the core, has left the cell.
        if first > 0 and not upper[first - 1] < z:
            first = 0
        if not z <= upper[last]:
            last = upper.size - 1
        out[k, column] = loc + scale * level[find_piece(upper, first, last, z)]


@kernel
def map_rows(lookup: Lookup, z: Floats, out: Floats, missed: Ints) -> int:
    """The marginals of given rows of z. Far out, where tables are rougher, continuous values count as misses."""
    rows, m = z.shape
    given = np.empty(min(rows, BLOCK))
    values = np.empty(min(rows, BLOCK))
    misses = 0
    for first in range(0, rows, BLOCK):
        count = min(BLOCK, rows - first)
        for j in range(m):
            for k in range(count):
                given[k] = z[first + k, j]
            apply_marginal(lookup, j, given[:count], values[:count])
            reach = CORE if lookup.cell_table[lookup.kind[j]] >= 0 else math.inf
            for k in range(count):
                out[first + k, j] = values[k]
                if math.isnan(values[k]) or abs(given[k]) > reach:
                    out[first + k, j] = given[k]
                    missed[misses] = (first + k) * m + j
                    misses += 1
    return misses
