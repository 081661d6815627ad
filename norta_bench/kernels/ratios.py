"""The t copula's ratios, x = Y / r: normals over one shared radius, which is a chi variable of df degrees of freedom.

A ratio is a t variable over sqrt(df). Short polynomials on cells turn it into its own normal, and back.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..hints import Floats, Ints, Words
from .draw import BLOCK, block_normals, correlate, emit
from .jit import inlined, kernel, whole_number
from .lookup import Indices, Lookup
from .normal import fill_quantiles

# Draws need the normal of a ratio, and the radius of a normal. Those have short polynomials on many cells.
QUICK_DEGREE = 5
OCTAVE_BITS = 6  # so many leading bits of 1 + |t| pick its cell within an octave
RADIAL_CELLS = 64  # for each unit of a normal
RADIAL_REACH = 14  # no normal of a draw is greater
ASINH_DEGREE = 7
ASINH_CELLS = 16
BEYOND = 40.0  # a normal whose tail underflows; it stands for every ratio beyond the cells
_PLACE_BITS = 52 - OCTAVE_BITS
_BITS_OF_ONE = 1023 << 52


class NormalCells(NamedTuple):
    """The normal of a ratio, on cells of 1 + |t| that double in width with each octave. The last cell is `BEYOND`."""

    root_df: float
    cells: Floats


@inlined
def _polynomial(cells: Floats, degree: int, cell: Any, place: float) -> float:
    """The cells lie end to end."""
    first = np.uint64(cell) * np.uint64(degree + 1)
    value = cells[first + np.uint64(degree)]
    for power in range(degree - 1, -1, -1):
        value = value * place + cells[first + np.uint64(power)]
    return value


@inlined
def _cell_and_place(size_of_t: float, last_cell: int) -> tuple[int, float]:
    bits: Any = np.float64(1 + size_of_t).view(np.int64)
    leading: Any = np.int64(bits >> _PLACE_BITS << _PLACE_BITS)
    fraction: Any = np.int64((bits - leading) << OCTAVE_BITS | _BITS_OF_ONE)
    return min((bits - _BITS_OF_ONE) >> _PLACE_BITS, last_cell), fraction.view(np.float64) - 1


@kernel
def normal_at(root_df: float, cells: Floats, ratio: float) -> float:
    cell, place = _cell_and_place(abs(ratio * root_df), cells.size // (QUICK_DEGREE + 1) - 1)
    return math.copysign(_polynomial(cells, QUICK_DEGREE, cell, place), ratio)


@kernel
def _from_cells(cells: Floats, index: Indices, places: Floats) -> None:
    """Replace each place by its cell's value there. Apart from this loop, the others vectorise."""
    for k in range(places.size):
        places[k] = _polynomial(cells, QUICK_DEGREE, index[k], places[k])


@kernel
def fill_normals_at(normals: NormalCells, ratios: Floats, out: Floats) -> None:
    root_df, cells = normals
    last_cell = cells.size // (QUICK_DEGREE + 1) - 1
    index = np.empty(out.size, np.uint32)
    for k in range(out.size):
        index[k], out[k] = _cell_and_place(abs(ratios[k] * root_df), last_cell)
    _from_cells(cells, index, out)
    for k in range(out.size):
        out[k] = math.copysign(out[k], ratios[k])


@kernel
def fill_inverse_radii(cells: Floats, z: Floats, out: Floats) -> None:
    index = np.empty(out.size, np.uint32)
    last_cell = 2.0 * RADIAL_REACH * RADIAL_CELLS - 1
    for k in range(out.size):
        place = (z[k] + RADIAL_REACH) * RADIAL_CELLS
        whole = np.floor(place) if place > 0 else 0.0
        whole = whole if whole < last_cell else last_cell
        index[k] = np.int32(whole)
        out[k] = place - whole
    _from_cells(cells, index, out)


@kernel
def _asinh_at(cells: Floats, size: float) -> float:
    place = min(size, BEYOND) * ASINH_CELLS
    cell = min(int(place), int(BEYOND) * ASINH_CELLS - 1)
    return _polynomial(cells, ASINH_DEGREE, cell, place - cell)


@kernel
def fill_asinh(cells: Floats, sizes: Floats, out: Floats) -> None:
    """Fill `out` with the asinh of the ratios of positive normals."""
    for k in range(out.size):
        out[k] = _asinh_at(cells, sizes[k])


@kernel
def ratio_at(asinh_cells: Floats, z: float) -> float:
    return math.copysign(math.sinh(_asinh_at(asinh_cells, abs(z))), z)


@kernel
def ridge_width(root_df: float, z: float) -> float:
    """Return how far in z a pair's conditional distribution spreads there, for each unit of the angle acos(rho)."""
    return 0.8 * min(1.0, root_df / (abs(z) + 0.5))


@kernel
def divide_by_radii(normals: NormalCells, radial_cells: Floats, radial: Floats, y: Floats, z: Floats) -> None:
    """Fill z with the normals of the ratios y / r, for the radii whose normals are `radial`. Overwrites y."""
    factors = np.empty(radial.size)
    fill_inverse_radii(radial_cells, radial, factors)
    for j in range(len(y)):
        row = y[j]
        for k in range(row.size):
            row[k] *= factors[k]
        fill_normals_at(normals, row, z[j])


@kernel
def draw_ratio_rows(
    lookup: Lookup,
    factor: Floats,
    normals: NormalCells,
    radial_cells: Floats,
    key: Words,
    start: int,
    out: Floats,
    missed: Ints,
) -> int:
    """Do as `draw_rows`. The first of a block's independent normals give its radii."""
    size = len(factor)
    independent = np.empty((size + 1, BLOCK))
    y = np.empty((size, BLOCK))
    z = np.empty((size, BLOCK))
    misses = whole_number(0)
    for block in range(start // BLOCK, (start + len(out) + BLOCK - 1) // BLOCK):
        block_normals(key, block, independent)
        correlate(factor, independent[1:], y)
        divide_by_radii(normals, radial_cells, independent[0], y, z)
        misses = emit(lookup, z, block * BLOCK - start, out, missed, misses)
    return misses


@kernel
def transform_ratio_rows(
    lookup: Lookup,
    factor: Floats,
    normals: NormalCells,
    radial_cells: Floats,
    points: Floats,
    at: int,
    out: Floats,
    missed: Ints,
) -> int:
    """Do as `transform_rows`. A point's first coordinate gives its radius."""
    independent = np.empty((len(points), BLOCK))
    y = np.empty((len(factor), BLOCK))
    z = np.empty((len(factor), BLOCK))
    misses = whole_number(0)
    for first in range(0, points.shape[1], BLOCK):
        for coordinate in range(len(points)):
            fill_quantiles(points[coordinate][first : first + BLOCK], independent[coordinate])
        correlate(factor, independent[1:], y)
        divide_by_radii(normals, radial_cells, independent[0], y, z)
        misses = emit(lookup, z, at + first, out, missed, misses)
    return misses
