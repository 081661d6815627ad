"""From values back to their normals: a short polynomial in x for each even cell of z."""

import math
from typing import NamedTuple

from ..hints import Floats, Ints
from .jit import kernel

CELLS = 512
REACH = 8.0  # the cells cover |z| < REACH
DEGREE = 7


class Inverses(NamedTuple):
    """Variable j is `loc[j] + scale[j] * g(z)`, with g of the kind `kind[j]`."""

    kind: Ints
    loc: Floats
    scale: Floats
    edges: Floats  # (kinds, CELLS + 1): g at the edges of the cells
    cells: Floats  # (kinds, CELLS, DEGREE + 2): 1 / width, then the powers; NaN where no polynomial will do


@kernel
def fill_normals_of(inverses: Inverses, x: Floats, out: Floats) -> int:
    """Fill `out` with the normals of `x`. Leaves NaN where no cell serves, and returns how many."""
    missed = 0
    for j in range(x.shape[1]):
        edges = inverses.edges[inverses.kind[j]]
        cells = inverses.cells[inverses.kind[j]]
        loc = inverses.loc[j]
        scale = inverses.scale[j]
        for row in range(x.shape[0]):
            value = (x[row, j] - loc) / scale
            cell = 0
            # A binary search of the CELLS cells, without branches.
            for half in (256, 128, 64, 32, 16, 8, 4, 2, 1):
                cell += half * (value >= edges[cell + half])
            t = (value - edges[cell]) * cells[cell, 0]
            z = cells[cell, DEGREE + 1]
            for power in range(DEGREE, 0, -1):
                z = z * t + cells[cell, power]
            z = z if 0 <= t <= 1 else math.nan
            out[row, j] = z
            missed += z != z
    return missed


@kernel
def triangular_product(lower: Floats, rows: Floats, out: Floats) -> None:
    """out = rows @ lower.T, for few variables."""
    for row in range(rows.shape[0]):
        for i in range(rows.shape[1]):
            total = 0.0
            for j in range(i + 1):
                total += lower[i, j] * rows[row, j]
            out[row, i] = total
