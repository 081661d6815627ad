"""One pass of a large repair: for a tile of Sigma_Z, the SSE of the achieved correlation and its gradient.

A row's pairs share their first variable, so Horner's rule for Mehler's expansion runs over the whole row
at once, and vectorises. The few pairs that need more terms than their row then go one by one.
"""

from typing import NamedTuple

import numpy as np

from ..hints import Floats, Ints
from .expansion import expansion_at
from .jit import kernel, reduction, whole_number
from .pieces import Pieces, coupled_product
from .thresholds import LEAST_RHO, STEEPEST, Jumps, pair_shortfall

FEWEST_TERMS = 16
MOST_SQUARED_SLOPE = 4.0  # that counts in a preconditioner
_WORTH_A_ROW = 10  # a pair alone costs about as much as this many within their row
# Smaller numbers count as zero, since denormals are slow.
_LEAST_POWER = 1e-100
_LEAST_GRADIENT = 1e-25  # in single precision


class ExpansionColumns(NamedTuple):
    """An expansion with a column for each variable, and what serves beyond its reach."""

    terms: Floats  # (length, variables)
    leftover: Floats  # [d, variable]: the norm of what is left after FEWEST_TERMS * 2^d terms
    features: Floats  # a row for each kind of variable, as in `Expansion`
    row_leftover: Floats
    kind: Ints
    jumps: Jumps  # empty lists for the kinds that are not discrete, or have many steps
    pieces: Pieces
    starts: Ints


@kernel
def _horner(terms: Floats, i: int, first: int, count: int, rho: Floats, value: Floats, slope: Floats) -> None:
    for j in range(rho.size):
        value[j] = slope[j] = 0.0
    for k in range(count - 4, -1, -4):
        a0 = terms[k, i]
        a1 = terms[k + 1, i]
        a2 = terms[k + 2, i]
        a3 = terms[k + 3, i]
        b0 = terms[k][first:]
        b1 = terms[k + 1][first:]
        b2 = terms[k + 2][first:]
        b3 = terms[k + 3][first:]
        for j in range(rho.size):
            x = rho[j]
            v = value[j]
            d = slope[j]
            d = d * x + v
            v = v * x + a3 * b3[j]
            d = d * x + v
            v = v * x + a2 * b2[j]
            d = d * x + v
            v = v * x + a1 * b1[j]
            slope[j] = d * x + v
            value[j] = v * x + a0 * b0[j]
    for j in range(rho.size):  # the expansion starts at the first power
        slope[j] = slope[j] * rho[j] + value[j]
        value[j] = value[j] * rho[j]


@reduction
def _square_and_count(power: Floats, leftover: Floats, limit: float) -> int:
    count = 0
    for j in range(power.size):
        power[j] = power[j] * power[j] if power[j] > _LEAST_POWER else 0.0
        count += power[j] * leftover[j] > limit
    return count


@reduction
def _write_gradient(value: Floats, slope: Floats, target: Floats, out: Floats) -> float:
    total = 0.0
    for j in range(value.size):
        miss = value[j] - target[j]
        total += miss * miss
        gradient = miss * slope[j]
        out[j] = gradient if abs(gradient) > _LEAST_GRADIENT else 0.0
    return total


@kernel
def _alone(
    columns: ExpansionColumns, a: int, b: int, rho: float, tolerance: float, work: Floats
) -> tuple[float, float]:
    value, slope, enough = expansion_at(columns.features, columns.row_leftover, a, b, rho, tolerance, work)
    starts = columns.jumps.starts
    pairs = (starts[2 * a + 1] - starts[2 * a]) * (starts[2 * b + 1] - starts[2 * b])
    if enough or pairs == 0 or abs(rho) < LEAST_RHO:
        return value, slope
    sign = 1.0 if rho > 0 else -1.0
    lost, slope = pair_shortfall(columns.jumps, a, b, sign * min(abs(rho), STEEPEST))
    return coupled_product(columns.pieces, columns.starts, a, b, sign) - sign * lost, slope


@kernel
def miss_tile(
    columns: ExpansionColumns, target: Floats, top: int, tile: Floats, tolerance: float, curvature: Floats
) -> float:
    """`tile` holds rows of Sigma_Z from `top`, and columns from `top` on.

    Above the diagonal each entry becomes miss x slope, and elsewhere 0. Returns the SSE of those pairs,
    and adds their squared slopes to both variables' `curvature`.
    """
    size = target.shape[0]
    terms = columns.terms
    leftover = columns.leftover
    space = np.empty((4, size))
    work = np.empty(terms.shape[0])
    total = 0.0
    for row in range(tile.shape[0]):
        i = top + row
        count = size - top - row - 1
        rho = space[0][:count]
        power = space[1][:count]
        value = space[2][:count]
        slope = space[3][:count]
        entries = tile[row][row + 1 :]
        for j in range(count):
            rho[j] = min(max(entries[j], -1.0), 1.0)
            square = rho[j] * rho[j]
            power[j] = (square * square) * (square * square)
        depth = whole_number(0)
        unserved = 0
        for depth in range(leftover.shape[0]):
            unserved = _square_and_count(power, leftover[depth][i + 1 :], tolerance / leftover[depth, i])
            if unserved * _WORTH_A_ROW <= count:
                break
        _horner(terms, i, i + 1, FEWEST_TERMS << depth, rho, value, slope)
        if unserved:
            for j in range(count):
                if power[j] * leftover[depth, i + 1 + j] * leftover[depth, i] > tolerance:
                    partner = columns.kind[i + 1 + j]
                    value[j], slope[j] = _alone(columns, columns.kind[i], partner, rho[j], tolerance, work)
        total += _write_gradient(value, slope, target[i][i + 1 :], entries)
        tile[row][: row + 1] = 0
        if curvature.size:
            for j in range(count):
                square = min(slope[j] * slope[j], MOST_SQUARED_SLOPE)
                curvature[i] += square
                curvature[i + 1 + j] += square
    return total
