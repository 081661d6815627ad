"""g(z) = F^-1(Phi(z)) as flat and Chebyshev pieces, and the quadrature rules built on them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..hints import Floats, Ints
from .jit import kernel, whole_number
from .normal import density, mass

DEGREE = 18
GAUSS_NODES, GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(16)
_PANEL = 0.5  # narrow enough for the normal density out to |z| = 37


class Pieces(NamedTuple):
    """Piece i covers (upper[i-1], upper[i]]. A table starts and ends with a flat piece, out to infinity.

    Several tables may lie end to end in one `Pieces`.
    """

    upper: Floats
    level: Floats  # the value of a flat piece
    row: Ints  # a curved piece's row of `coefficients`; -1 for a flat one
    coefficients: Floats
    trusted: NDArray[np.bool_]  # accurate enough to sample from


@kernel
def piece_value(upper: Floats, level: Floats, row: Ints, coefficients: Floats, i: int, z: float) -> float:
    if row[i] < 0:
        return level[i]
    t = (2 * z - upper[i - 1] - upper[i]) / (upper[i] - upper[i - 1])
    near = far = 0.0
    for k in range(DEGREE, 0, -1):
        near, far = 2 * t * near + (coefficients[row[i], k] - far), near
    return t * near - far + coefficients[row[i], 0]


@kernel
def find_piece(upper: Floats, first: int, last: int, z: float) -> int:
    """The piece from `first` to `last` that holds z."""
    while first < last:
        middle = (first + last) >> 1
        if z > upper[middle]:
            first = middle + 1
        else:
            last = middle
    return first


@kernel
def fill_values(pieces: Pieces, z: Floats, out: Floats) -> None:
    upper, level, row, coefficients, _ = pieces
    for k in range(z.size):
        i = find_piece(upper, whole_number(0), upper.size - 1, z[k])
        out[k] = piece_value(upper, level, row, coefficients, i, z[k])


@kernel
def mean_and_variance(pieces: Pieces) -> tuple[float, float]:
    upper, level, row, coefficients, _ = pieces
    # Welford's update, which keeps its digits when the mean dwarfs the deviation.
    total = mean = squares = 0.0
    middle_piece = find_piece(upper, whole_number(0), upper.size - 1, 0.0)
    origin = piece_value(upper, level, row, coefficients, middle_piece, 0.0)
    for i in range(upper.size):
        low = upper[i - 1] if i else -math.inf
        flat = row[i] < 0
        panels = 1 if flat else math.ceil((upper[i] - low) / _PANEL)
        half = (upper[i] - low) / (2 * panels)
        for panel in range(panels):
            for q in range(1 if flat else GAUSS_NODES.size):
                z = 0.0 if flat else low + half * (2 * panel + 1 + GAUSS_NODES[q])
                weight = mass(low, upper[i]) if flat else half * GAUSS_WEIGHTS[q] * density(z)
                if weight > 0:
                    gap = piece_value(upper, level, row, coefficients, i, z) - origin - mean
                    squares += (weight * gap) * gap * (total / (total + weight))
                    total += weight
                    mean += gap * (weight / total)
    return origin + mean, squares


@kernel
def increments(pieces: Pieces, panel: float) -> tuple[Floats, Floats]:
    """The measure dg as (places, sizes): g's jumps, and Gauss nodes on panels no wider than `panel`."""
    upper, level, row, coefficients, _ = pieces
    count = upper.size - 1
    for i in range(upper.size):
        if row[i] >= 0:
            count += GAUSS_NODES.size * math.ceil((upper[i] - upper[i - 1]) / panel)
    places = np.empty(count)
    sizes = np.empty(count)
    n = 0
    for i in range(1, upper.size):
        low = upper[i - 1]
        places[n] = low
        sizes[n] = piece_value(upper, level, row, coefficients, i, low)
        sizes[n] -= piece_value(upper, level, row, coefficients, i - 1, low)
        n += 1
        if row[i] < 0:
            continue
        panels = math.ceil((upper[i] - low) / panel)
        for p in range(panels):
            for q in range(GAUSS_NODES.size):
                t = (2 * p + 1 + GAUSS_NODES[q]) / panels - 1
                near = far = 0.0
                for k in range(DEGREE, 0, -1):  # T_k' = k U_(k-1)
                    near, far = 2 * t * near + (k * coefficients[row[i], k] - far), near
                places[n] = low + 0.5 * (t + 1) * (upper[i] - low)
                sizes[n] = near * GAUSS_WEIGHTS[q] / panels
                n += 1
    return places, sizes


@kernel
def coupled_product(pieces: Pieces, starts: Ints, left: int, right: int, sign: float) -> float:
    """E[g_left(Z) g_right(sign Z)] for two of the tables that begin at `starts`."""
    upper, level, row, coefficients, _ = pieces
    i = starts[left]
    j = starts[right] if sign > 0 else starts[right + 1] - 1
    low = -math.inf
    total = 0.0
    for _step in range(upper.size * 2):
        mirrored = -upper[j - 1] if j > starts[right] else math.inf
        right_end = upper[j] if sign > 0 else mirrored
        high = min(upper[i], right_end)
        if row[i] < 0 and row[j] < 0:
            total += level[i] * (level[j] * mass(low, high))
        elif high > low:
            panels = math.ceil((high - low) / (_PANEL if max(-low, high) > 9 else 2 * _PANEL))
            half = (high - low) / (2 * panels)
            for panel in range(panels):
                for q in range(GAUSS_NODES.size):
                    z = low + half * (2 * panel + 1 + GAUSS_NODES[q])
                    term = half * GAUSS_WEIGHTS[q] * density(z)
                    term *= piece_value(upper, level, row, coefficients, i, z)
                    total += term * piece_value(upper, level, row, coefficients, j, sign * z)
        if high == math.inf:
            break
        if upper[i] == high:
            i += 1
        else:
            j += 1 if sign > 0 else -1
        low = high
    return total


@kernel
def fill_coupled_products(
    pieces: Pieces, starts: Ints, left: Ints, right: Ints, sign: Floats, out: Floats
) -> None:
    for k in range(out.size):
        out[k] = coupled_product(pieces, starts, left[k], right[k], sign[k])


@kernel
def outer_shares(upper: Floats, level: Floats, row: Ints, coefficients: Floats, zones: Floats) -> Floats:
    """E[g^2; |Z| > zone], roughly, for each of the ascending `zones`."""
    shares = np.zeros(zones.size)
    for i in range(upper.size):
        low = upper[i - 1] if i else -math.inf
        high = upper[i]
        farthest = max(-low, high)
        for k in range(zones.size):
            if farthest <= zones[k]:
                break
            for start, stop in ((low, min(high, -zones[k])), (max(low, zones[k]), high)):
                if stop > start:  # the value at the middle errs on the high side, since the density falls
                    middle = 0.5 * (start + stop) if row[i] >= 0 else 0.0
                    value = piece_value(upper, level, row, coefficients, i, middle)
                    shares[k] += value**2 * mass(start, stop)
    return shares
