"""The sum of step 7: the mean over Halton points of F_i^-1(u1) g_j(rho y1 + sqrt(1 - rho^2) y2).

Every point is visited. The points are ordered into small tiles of the (y1, y2) plane, so that for
any rho a tile's z lie in one short window, where g is one polynomial or a few steps. The inner
loops then need no table look-up per point, and vectorise.
"""

import math
from typing import NamedTuple

import numpy as np

from .jit import Floats, Ints, dot, kernel, reduction
from .lookup import Lookup, apply_marginal

WINDOWS = 65
WINDOW_SPACING = 0.125
WINDOW_HALF_WIDTH = 0.5
WINDOW_DEGREE = 9
WINDOW_STEPS = 4
TILE_RADIUS = WINDOW_HALF_WIDTH - WINDOW_SPACING / 2
TILE_MULTIPLE = 32  # whole vectors, four at a time


class QmcSum(NamedTuple):
    y1: Floats
    y2: Floats
    tile_starts: Ints  # points after the last tile are loose, and use `lookup`
    tile_centres: Floats  # (tiles, 2)
    first_factor: Floats  # (variables, points)
    windows: Floats  # (variables, WINDOWS, WINDOW_DEGREE + 1); NaN where no window serves
    mean: Floats
    deviation: Floats
    lookup: Lookup


@reduction
def _polynomial_sum(
    weight: Floats, y1: Floats, y2: Floats, a: float, b: float, centre: float, c: Floats
) -> float:
    c0, c1, c2, c3, c4, c5, c6, c7, c8, c9 = c[0], c[1], c[2], c[3], c[4], c[5], c[6], c[7], c[8], c[9]
    total = 0.0
    for k in range(weight.size):
        t = a * y1[k] + (b * y2[k] - centre)
        high = c5 + t * (c6 + t * (c7 + t * (c8 + t * c9)))
        total += weight[k] * (c0 + t * (c1 + t * (c2 + t * (c3 + t * (c4 + t * high)))))
    return total


@reduction
def _step_sum(weight: Floats, y1: Floats, y2: Floats, a: float, b: float, c: Floats) -> float:
    """`c` alternates values and thresholds: v0, t0, v1, ... v4."""
    v0, t0, v1, t1, v2, t2, v3, t3, v4 = c[0], c[1], c[2], c[3], c[4], c[5], c[6], c[7], c[8]
    total = 0.0
    for k in range(weight.size):
        z = a * y1[k] + b * y2[k]
        value = v1 if z > t0 else v0
        value = v2 if z > t1 else value
        value = v3 if z > t2 else value
        total += weight[k] * (v4 if z > t3 else value)
    return total


@kernel
def _lookup_sum(lookup: Lookup, j: int, weight: Floats, y1: Floats, y2: Floats, a: float, b: float) -> float:
    z, values = np.empty(weight.size), np.empty(weight.size)
    for k in range(weight.size):
        z[k] = a * y1[k] + b * y2[k]
    apply_marginal(lookup, j, z, values)
    return dot(weight, values)


@kernel
def qmc_correlation(qmc: QmcSum, i: int, j: int, rho: float) -> float:
    """The step-7 estimate of the correlation of variables i and j."""
    y1, y2, weight, starts = qmc.y1, qmc.y2, qmc.first_factor[i], qmc.tile_starts
    stepped = qmc.lookup.cell_table[qmc.lookup.kind[j]] < 0
    rest = math.sqrt(1 - rho * rho)
    total = 0.0
    for tile in range(starts.size - 1):
        part = slice(starts[tile], starts[tile + 1])
        offset = round((rho * qmc.tile_centres[tile, 0] + rest * qmc.tile_centres[tile, 1]) / WINDOW_SPACING)
        window = offset + WINDOWS // 2
        if not 0 <= window < WINDOWS or math.isnan(qmc.windows[j, window, 0]):
            total += _lookup_sum(qmc.lookup, j, weight[part], y1[part], y2[part], rho, rest)
        elif stepped:
            total += _step_sum(weight[part], y1[part], y2[part], rho, rest, qmc.windows[j, window])
        else:
            centre = offset * WINDOW_SPACING
            total += _polynomial_sum(
                weight[part], y1[part], y2[part], rho, rest, centre, qmc.windows[j, window]
            )
    loose = slice(starts[-1], y1.size)
    total += _lookup_sum(qmc.lookup, j, weight[loose], y1[loose], y2[loose], rho, rest)
    return (total / y1.size - qmc.mean[i] * qmc.mean[j]) / (qmc.deviation[i] * qmc.deviation[j])
