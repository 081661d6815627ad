"""One pass of a large repair: for a tile of Sigma_Z, the SSE of the achieved correlation and its gradient.

A row's pairs share their first variable, so Horner's rule for Mehler's series runs over the whole row
at once, and vectorises. The few pairs that need more terms than their row then go one by one.
"""

from typing import Any, NamedTuple

import numpy as np

from ..hints import Floats, Ints
from .expansion import expansion_at
from .jit import kernel, reduction, whole_number
from .pieces import Pieces, coupled_product
from .thresholds import LEAST_RHO, STEEPEST, Jumps, pair_shortfall

FEWEST_TERMS = 16
MOST_SQUARED_SLOPE = 4.0  # that counts in a preconditioner
_WORTH_A_ROW = 10  # a pair alone costs about as much as this many within their row


class ExpansionColumns(NamedTuple):
    """A series with a column for each variable, and what serves beyond its reach."""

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
        a0, a1, a2, a3 = terms[k, i], terms[k + 1, i], terms[k + 2, i], terms[k + 3, i]
        b0, b1, b2, b3 = terms[k][first:], terms[k + 1][first:], terms[k + 2][first:], terms[k + 3][first:]
        for j in range(rho.size):
            x, v, d = rho[j], value[j], slope[j]
            d, v = d * x + v, v * x + a3 * b3[j]
            d, v = d * x + v, v * x + a2 * b2[j]
            d, v = d * x + v, v * x + a1 * b1[j]
            slope[j], value[j] = d * x + v, v * x + a0 * b0[j]
    for j in range(rho.size):  # the series starts at the first power
        slope[j], value[j] = slope[j] * rho[j] + value[j], value[j] * rho[j]


@reduction
def _square_and_count(power: Floats, leftover: Floats, limit: float) -> int:
    count = 0
    for j in range(power.size):
        power[j] = power[j] * power[j] if power[j] > 1e-100 else 0.0  # denormals are slow
        count += power[j] * leftover[j] > limit
    return count


@reduction
def _write_gradient(value: Floats, slope: Floats, target: Floats, out: Any) -> float:
    total = 0.0
    for j in range(value.size):
        miss = value[j] - target[j]
        total += miss * miss
        gradient = miss * slope[j]
        out[j] = gradient if abs(gradient) > 1e-25 else 0.0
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
    columns: ExpansionColumns, target: Floats, top: int, tile: Any, tolerance: float, curvature: Floats
) -> float:
    """`tile` holds rows of Sigma_Z from `top`, and columns from `top` on.

    Above the diagonal each entry becomes miss x slope, and elsewhere 0. Returns the SSE of those pairs,
    and adds their squared slopes to both variables' `curvature`.
    """
    size, terms, leftover = target.shape[0], columns.terms, columns.leftover
    space, work, total = np.empty((4, size)), np.empty(terms.shape[0]), 0.0
    for row in range(tile.shape[0]):
        i, count = top + row, size - top - row - 1
        rho, power, value, slope = space[0][:count], space[1][:count], space[2][:count], space[3][:count]
        entries = tile[row][row + 1 :]
        for j in range(count):
            rho[j] = min(max(entries[j], -1.0), 1.0)
            square = rho[j] * rho[j]
            power[j] = (square * square) * (square * square)
        depth, unserved = whole_number(0), 0
        for depth in range(leftover.shape[0]):
            unserved = _square_and_count(power, leftover[depth][i + 1 :], tolerance / leftover[depth, i])
            if unserved * _WORTH_A_ROW <= count:
                break
        _horner(terms, i, i + 1, FEWEST_TERMS << depth, rho, value, slope)
        for j in range(count if unserved else 0):
            if power[j] * leftover[depth, i + 1 + j] * leftover[depth, i] > tolerance:
                value[j], slope[j] = _alone(
                    columns, columns.kind[i], columns.kind[i + 1 + j], rho[j], tolerance, work
                )
        total += _write_gradient(value, slope, target[i][i + 1 :], entries)
        tile[row][: row + 1] = 0
        if curvature.size:
            for j in range(count):
                square = min(slope[j] * slope[j], MOST_SQUARED_SLOPE)
                curvature[i] += square
                curvature[i + 1 + j] += square
    return total
