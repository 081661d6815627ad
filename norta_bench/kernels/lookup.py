"""Inverse CDFs at one speed: short polynomials on even cells, or a guide table into the steps."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .jit import Floats, Ints, kernel
from .pieces import Pieces, find_piece, piece_value

CORE = 5.0  # cells and guides cover |z| < CORE, which holds all but 6e-7 of the draws
CELLS = 320
CELL_DEGREE = 5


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
    guide: NDArray[np.uint32]  # the first piece of each of a step table's even cells
    guide_starts: Ints


@kernel
def _search_value(pieces: Pieces, first: int, last: int, z: float) -> float:
    i = find_piece(pieces.upper, first, last, z)
    if not pieces.trusted[i]:
        return math.nan
    return piece_value(pieces.upper, pieces.level, pieces.row, pieces.coefficients, i, z)


@kernel
def _from_cells(cells: Floats, z: Floats, out: Floats) -> None:
    for k in range(z.size):
        place = z[k] * (CELLS / (2 * CORE)) + CELLS / 2
        if 0 <= place < CELLS:
            whole = np.floor(place)
            cell, t = np.uint32(np.int32(whole)), place - whole
            value = cells[cell, CELL_DEGREE]
            for power in range(CELL_DEGREE - 1, -1, -1):
                value = value * t + cells[cell, power]
            out[k] = value
        else:
            out[k] = math.nan


@kernel
def _from_steps(pieces: Pieces, guide: NDArray[np.uint32], z: Floats, out: Floats) -> None:
    upper, level, trusted = pieces.upper, pieces.level, pieces.trusted
    size = float(guide.size)
    per_z, middle = size / (2 * CORE), size / 2
    for k in range(z.size):
        place = z[k] * per_z + middle
        if 0 <= place < size:
            i = np.uint64(guide[np.uint32(np.int32(place))])
            i += np.uint64(z[k] > upper[i])  # most cells hold at most one step: no branch to mispredict
            while z[k] > upper[i]:  # ends at the table's last edge, which is infinite
                i += np.uint64(1)
            out[k] = level[i] if trusted[i] else math.nan
        else:
            out[k] = math.nan


@kernel
def _count_nan(values: Floats) -> int:
    count = 0
    for k in range(values.size):
        count += values[k] != values[k]
    return count


@kernel
def apply_marginal(lookup: Lookup, variable: int, z: Floats, out: Floats) -> int:
    """out = F^-1(Phi(z)). Leaves NaN where the table is not trusted, and returns how many."""
    kind = lookup.kind[variable]
    if lookup.cell_table[kind] >= 0:
        _from_cells(lookup.cells[lookup.cell_table[kind]], z, out)
    else:
        _from_steps(
            lookup.pieces, lookup.guide[lookup.guide_starts[kind] : lookup.guide_starts[kind + 1]], z, out
        )
    missed = 0
    if _count_nan(out):
        first, last = lookup.starts[kind], lookup.starts[kind + 1] - 1
        for k in range(z.size):
            if math.isnan(out[k]):
                out[k] = _search_value(lookup.pieces, first, last, z[k])
                missed += math.isnan(out[k])
    low, high = lookup.support[kind, 0], lookup.support[kind, 1]
    loc, scale = lookup.loc[variable], lookup.scale[variable]
    for k in range(z.size):
        # Rounding must not carry a value out of the support.
        value = low if out[k] < low else out[k]
        out[k] = loc + scale * (high if value > high else value)
    return missed
