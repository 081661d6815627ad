"""The sum of step 7: the mean over Halton points of F_i^-1(u1) g_j(rho y1 + sqrt(1 - rho^2) y2).

Every point is visited. The points are ordered into small tiles of the (y1, y2) plane, so that for
any rho a tile's z lie in one short window, where g is one polynomial or a few steps. The inner
loops then need no table look-up per point, and vectorise.
"""

import math
from typing import NamedTuple

import numpy as np

from ..hints import Floats, Ints, Word
from .jit import dot, inlined, kernel, reduction
from .lookup import Lookup, apply_marginal

WINDOWS = 65
WINDOW_SPACING = 0.125
WINDOW_HALF_WIDTH = 0.5
WINDOW_DEGREE = 9
WINDOW_STEPS = 4
TILE_RADIUS = WINDOW_HALF_WIDTH - WINDOW_SPACING / 2
TILE_MULTIPLE = 32  # whole vectors, four at a time

Span = tuple[Word, Word]  # unsigned, so that indexing needs no test for a negative
Window = tuple[float, ...]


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
    weight: Floats, y1: Floats, y2: Floats, span: Span, a: float, b: float, centre: float, c: Window
) -> float:
    total = 0.0
    for k in range(span[0], span[1]):
        t = a * y1[k] + (b * y2[k] - centre)
        high = c[5] + t * (c[6] + t * (c[7] + t * (c[8] + t * c[9])))
        total += weight[k] * (c[0] + t * (c[1] + t * (c[2] + t * (c[3] + t * (c[4] + t * high)))))
    return total


@reduction
def _step_sum(weight: Floats, y1: Floats, y2: Floats, span: Span, a: float, b: float, c: Window) -> float:
    """`c` alternates values and thresholds."""
    total = 0.0
    for k in range(span[0], span[1]):
        z = a * y1[k] + b * y2[k]
        value = c[2] if z > c[1] else c[0]
        value = c[4] if z > c[3] else value
        value = c[6] if z > c[5] else value
        total += weight[k] * (c[8] if z > c[7] else value)
    return total


@inlined
def _window(windows: Floats, w: int) -> Window:
    """As a tuple, which stays in registers."""
    low = windows[w, 0], windows[w, 1], windows[w, 2], windows[w, 3], windows[w, 4]
    return (*low, windows[w, 5], windows[w, 6], windows[w, 7], windows[w, 8], windows[w, 9])


@kernel
def qmc_correlation(qmc: QmcSum, i: int, j: int, rho: float) -> float:
    """The step-7 estimate of the correlation of variables i and j."""
    y1 = qmc.y1
    y2 = qmc.y2
    weight = qmc.first_factor[i]
    starts = qmc.tile_starts
    centres = qmc.tile_centres
    windows = qmc.windows[j]
    stepped = qmc.lookup.cell_table[qmc.lookup.kind[j]] < 0
    rest = math.sqrt(1 - rho * rho)
    # The points that no window serves are gathered, and looked up together.
    loose_z = np.empty(y1.size)
    loose_weight = np.empty(y1.size)
    loose = np.uint64(0)
    total = 0.0
    for tile in range(starts.size):
        span = np.uint64(starts[tile]), np.uint64(starts[tile + 1] if tile + 1 < starts.size else y1.size)
        offset = WINDOWS
        if tile + 1 < starts.size:
            offset = round((rho * centres[tile, 0] + rest * centres[tile, 1]) / WINDOW_SPACING)
        w = offset + WINDOWS // 2
        if not 0 <= w < WINDOWS or math.isnan(windows[w, 0]):
            for k in range(span[0], span[1]):
                loose_z[loose] = rho * y1[k] + rest * y2[k]
                loose_weight[loose] = weight[k]
                loose += np.uint64(1)
            continue
        c = _window(windows, w)
        if stepped:
            total += _step_sum(weight, y1, y2, span, rho, rest, c)
        else:
            total += _polynomial_sum(weight, y1, y2, span, rho, rest, offset * WINDOW_SPACING, c)
    values = np.empty(loose)
    apply_marginal(qmc.lookup, j, loose_z[:loose], values)
    total += dot(loose_weight[:loose], values)
    return (total / y1.size - qmc.mean[i] * qmc.mean[j]) / (qmc.deviation[i] * qmc.deviation[j])


@kernel
def fill_correlations(qmc: QmcSum, normal: Floats, first: int, stop: int, out: Floats) -> None:
    """The estimates of variables `first` to `stop - 1` with those before them, on both sides of the diagonal."""
    for j in range(first, stop):
        out[j, j] = 1.0
        for i in range(j):
            out[i, j] = out[j, i] = qmc_correlation(qmc, i, j, normal[i, j])
