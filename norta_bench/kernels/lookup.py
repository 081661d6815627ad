"""Inverse CDFs at one speed: short polynomials on even cells, or a guide table into the steps."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..hints import Floats, Ints
from .jit import inlined, kernel, whole_number
from .pieces import Pieces, find_piece, piece_value

CORE = 5.0  # cells and guides cover |z| < CORE, which holds all but 6e-7 of the draws
CELLS = 320
CELL_DEGREE = 5
FEW_STEPS = 20
APART = -2  # in `cell_table`: this variable stays z, for a look-up of its own

Indices = NDArray[np.uint32]


class Lookup(NamedTuple):
    """Variable j is `loc[j] + scale[j] * g(z)`, with g the table `kind[j]`."""

    kind: Ints
    loc: Floats
    scale: Floats
    pieces: Pieces
    starts: Ints  # of each table in `pieces`
    support: Floats  # (tables, 2)
    cell_table: Ints  # a table's place in `cells`; -1 if it is all steps
    cells: Floats  # (curved tables, CELLS, CELL_DEGREE + 1); NaN where one polynomial will not do
    # Of each table of steps: the first piece of each even cell; or, if few, the core's first and last.
    guide: Indices
    guide_starts: Ints


class Steps(NamedTuple):
    """A long list of observations."""

    upper: Floats
    level: Floats
    guide: Indices  # the step at each edge of even cells


@inlined
def _search_value(pieces: Pieces, first: int, last: int, z: float) -> float:
    i = find_piece(pieces.upper, first, last, z)
    if not pieces.trusted[i]:
        return math.nan
    return piece_value(pieces.upper, pieces.level, pieces.row, pieces.coefficients, i, z)


@kernel
def _locate(z: Floats, cells: int, index: Indices, offset: Floats) -> None:
    """Each z's even cell and its place in it, which is NaN outside the core. Apart, this part vectorises."""
    for k in range(z.size):
        place = z[k] * (cells / (2 * CORE)) + cells / 2
        inside = (place >= 0) & (place < cells)
        whole = np.floor(place) if inside else 0.0
        index[k] = np.int32(whole)
        offset[k] = place - whole if inside else math.nan


@inlined
def _from_cells(cells: Floats, z: Floats, out: Floats) -> None:
    index = np.empty(z.size, np.uint32)
    flat = cells.reshape(cells.size)
    _locate(z, whole_number(CELLS), index, out)
    for k in range(z.size):
        first = np.uint64(index[k]) * np.uint64(CELL_DEGREE + 1)
        t = out[k]
        value = flat[first + np.uint64(CELL_DEGREE)]
        for power in range(CELL_DEGREE - 1, -1, -1):
            value = value * t + flat[first + np.uint64(power)]
        out[k] = value


@inlined
def _from_many_steps(pieces: Pieces, guide: Indices, z: Floats, out: Floats) -> None:
    upper = pieces.upper
    level = pieces.level
    trusted = pieces.trusted
    index = np.empty(z.size, np.uint32)
    _locate(z, guide.size, index, out)
    for k in range(z.size):
        i = np.uint64(guide[index[k]])
        i += np.uint64(z[k] > upper[i])  # nearly all cells hold at most one step: no branch to mispredict
        out[k] = level[i] if (z[k] <= upper[i]) & trusted[i] & (out[k] >= 0) else math.nan


@inlined
def _from_few_steps(pieces: Pieces, first: int, last: int, z: Floats, out: Floats) -> None:
    """Comparing with every threshold, four at a time, vectorises and beats any look-up."""
    upper = pieces.upper
    level = pieces.level
    lowest = level[first]
    for k in range(z.size):
        out[k] = lowest if abs(z[k]) < CORE else math.nan
    for i in range(first, last, 4):
        # Four thresholds, and the values above them. At the end the last one repeats.
        a = min(i + 1, last - 1)
        b = min(i + 2, last - 1)
        c = min(i + 3, last - 1)
        t0 = upper[i]
        t1 = upper[a]
        t2 = upper[b]
        t3 = upper[c]
        v0 = level[i + 1]
        v1 = level[a + 1]
        v2 = level[b + 1]
        v3 = level[c + 1]
        for k in range(z.size):
            value = v0 if z[k] > t0 else out[k]
            value = v1 if z[k] > t1 else value
            value = v2 if z[k] > t2 else value
            value = v3 if z[k] > t3 else value
            out[k] = value if z[k] < CORE else math.nan


@inlined
def _count_nan(values: Floats) -> int:
    count = 0
    for k in range(values.size):
        count += values[k] != values[k]
    return count


@kernel
def apply_marginal(lookup: Lookup, variable: int, z: Floats, out: Floats) -> int:
    """out = F^-1(Phi(z)). Leaves NaN where the table is not trusted, and returns how many."""
    kind = lookup.kind[variable]
    guide = lookup.guide[lookup.guide_starts[kind] : lookup.guide_starts[kind + 1]]
    if lookup.cell_table[kind] >= 0:
        _from_cells(lookup.cells[lookup.cell_table[kind]], z, out)
    elif lookup.cell_table[kind] == APART:
        for k in range(z.size):
            out[k] = z[k]
        return 0
    elif guide.size == 2:
        _from_few_steps(lookup.pieces, whole_number(guide[0]), whole_number(guide[1]), z, out)
    else:
        _from_many_steps(lookup.pieces, guide, z, out)
    missed = 0
    if _count_nan(out):
        first = lookup.starts[kind]
        last = lookup.starts[kind + 1] - 1
        for k in range(z.size):
            if math.isnan(out[k]):
                out[k] = _search_value(lookup.pieces, first, last, z[k])
                missed += math.isnan(out[k])
    low = lookup.support[kind, 0]
    high = lookup.support[kind, 1]
    loc = lookup.loc[variable]
    scale = lookup.scale[variable]
    for k in range(z.size):
        # Rounding must not carry a value out of the support.
        value = low if out[k] < low else out[k]
        out[k] = loc + scale * (high if value > high else value)
    return missed
