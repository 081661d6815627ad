"""Swaps of two values within a column, kept where they bring a table's correlation nearer to its target.

With centred columns of length 1, swapping rows a and b of column j changes its Pearson correlation with
column k by -(x[a, j] - x[b, j]) (x[a, k] - x[b, k]). So a swap is priced from two rows, which is why the
table lies row by row. For Kendall's tau, the rows whose values lie between the two count as well.
"""

import math
from typing import NamedTuple

import numpy as np

from ..hints import Floats, Ints, Words
from .jit import dot, inlined, kernel
from .stream import uniform

_ROWS_PER_VISIT = 16  # of those between two values, which are cheap since they are read in order


class SwapState(NamedTuple):
    table: Floats  # (rows, columns)
    misses: Floats  # achieved less target; zero where the weight is
    weights: Floats  # 1 for a pair that has a target, else 0
    pair_units: Floats  # of each column, for Kendall's tau: 1 / sqrt(its untied pairs). Otherwise empty
    state: Words


@inlined
def _sign(difference: float) -> float:
    return (difference > 0) - 1.0 * (difference < 0)


@kernel
def _kendall_change(search: SwapState, j: int, between: Ints, a: int, b: int, out: Floats) -> None:
    """Row a has the smaller value; `between` has every row with a value from a's to b's."""
    table = search.table
    first = table[a]
    second = table[b]
    for k in range(out.size):
        out[k] = 2 * _sign(first[k] - second[k])
    for c in between:
        if c != a and c != b:
            other = table[c]
            weight = _sign(second[j] - other[j]) - _sign(first[j] - other[j])
            for k in range(out.size):
                out[k] += weight * (_sign(first[k] - other[k]) - _sign(second[k] - other[k]))
    for k in range(out.size):
        out[k] *= search.pair_units[j] * search.pair_units[k] * search.weights[j, k]


@kernel
def swap_in_column(
    search: SwapState, j: int, order: Ints, starts: Ints, reach: int, work: int, thrift: float
) -> None:
    """Try swaps across the steps between distinct values, until `work` rows have been visited.

    `order` lists the rows by their value, and `starts` says where in it each distinct value starts, and the
    last ends. Each of the two rows lies up to `reach` places from the step, or has a value next to it.
    A swap must gain `thrift` times its own square, which keeps large swaps of small use out.
    """
    table = search.table
    misses = search.misses[j]
    weights = search.weights[j]
    state = search.state
    change = np.empty(misses.size)
    steps = starts.size - 2
    log_reach = math.log(reach + 1.0)
    while work > 0:
        step = 1 + int(uniform(state) * steps)
        span = math.exp(uniform(state) * log_reach)  # every scale is as likely
        at = starts[step]
        low = at - 1 - int(uniform(state) * min(max(span, at - starts[step - 1]), at))
        high = at + int(uniform(state) * min(max(span, starts[step + 1] - at), order.size - at))
        a = order[low]
        b = order[high]
        first = table[a]
        second = table[b]
        work -= 1
        if search.pair_units.size:
            begin = step - 1
            end = step + 1
            while starts[begin] > low:
                begin -= 1
            while starts[end] <= high:
                end += 1
            _kendall_change(search, j, order[starts[begin] : starts[end]], a, b, change)
            work -= (starts[end] - starts[begin]) // _ROWS_PER_VISIT
        else:
            gap = second[j] - first[j]
            for k in range(change.size):
                change[k] = gap * (first[k] - second[k]) * weights[k]
        if -2 * dot(misses, change) > (1 + thrift) * dot(change, change):
            first[j], second[j] = second[j], first[j]
            order[low] = b
            order[high] = a
            for k in range(change.size):
                misses[k] += change[k]
    for k in range(misses.size):
        search.misses[k, j] = misses[k]


@kernel
def sum_by_rank(table: Floats, order: Ints, cuts: Ints, out: Floats) -> None:
    """out[b] is the sum of the rows order[cuts[b]:cuts[b + 1]]."""
    group = np.empty(order.size, np.int32)
    for b in range(cuts.size - 1):
        for k in range(cuts[b], cuts[b + 1]):
            group[order[k]] = b
    out[:] = 0
    for row in range(order.size):  # in the order of memory
        total = out[group[row]]
        values = table[row]
        for k in range(values.size):
            total[k] += values[k]
