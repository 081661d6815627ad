"""Kendall's tau-b of columns of data, from their ranks.

A pair with few distinct values takes its table of counts, in O(n + cells). Any other walks the rows in
the order of its first column, and counts the smaller values of the second in a binary tree, in O(n log n).
"""

import math
from typing import Any

import numpy as np

from ..hints import Floats, Ints
from .jit import kernel

Ranks = np.ndarray[Any, np.dtype[np.int32]]  # (columns, rows): 0, 1, ... by distinct value; -1 if missing


@kernel
def _by_table(x: Ranks, y: Ranks, x_levels: int, y_levels: int, space: Ranks) -> float:
    width = y_levels + 1
    table = space[: (x_levels + 1) * width]  # row 0 and column 0 take the missing values
    table[:] = 0
    for k in range(x.size):
        table[np.uint32((x[k] + 1) * width + y[k] + 1)] += 1
    seen = np.zeros(width, np.int64)  # the counts of y in the rows so far
    surplus = 0  # concordant pairs less discordant ones
    total = x_untied = 0
    for row in range(1, x_levels + 1):
        smaller = count = 0
        for column in range(1, width):
            here = table[row * width + column]
            equal = seen[column]
            surplus += here * (2 * smaller + equal - total)
            seen[column] += here
            smaller += equal
            count += here
        x_untied += count * total
        total += count
    return surplus / math.sqrt(x_untied * 0.5 * float(total * total - np.sum(seen * seen)))


@kernel
def _by_tree(x: Ranks, order: Ranks, y: Ranks, y_levels: int, space: Ranks) -> float:
    depth = 1
    while (1 << depth) < y_levels:
        depth += 1
    leaves = np.uint32(1 << depth)
    one = np.uint32(1)
    tree = space[: 2 * leaves]  # node k counts the values below it, and has the children 2k and 2k + 1
    tree[:] = 0
    surplus = total = x_untied = y_untied = start = 0
    while start < order.size:  # a group of equal x is counted before any of it is entered
        stop = start + 1
        while stop < order.size and x[order[stop]] == x[order[start]]:
            stop += 1
        for k in range(start, stop):
            if y[order[k]] >= 0:
                node = np.uint32(leaves + y[order[k]])
                surplus = surplus + tree[node] - total
                x_untied += total
                for _ in range(depth):
                    surplus += 2 * (node & one) * tree[node ^ one]
                    node >>= one
        for k in range(start, stop):
            if y[order[k]] >= 0:
                node = np.uint32(leaves + y[order[k]])
                y_untied = y_untied + total - tree[node]
                total += 1
                for _ in range(depth):
                    tree[node] += 1
                    node >>= one
        start = stop
    return surplus / math.sqrt(float(x_untied) * y_untied)


@kernel
def fill_taus(ranks: Ranks, levels: Ints, i: int, order: Ranks, first: int, stop: int, out: Floats) -> None:
    """Fill in tau of column i with the columns from `first` to `stop`. `order` sorts the rows that column i has."""
    rows = ranks.shape[1]
    space = np.empty(4 * rows + 16, np.int32)
    for j in range(first, stop):
        if (levels[i] + 1) * (levels[j] + 1) <= space.size:
            out[j] = _by_table(ranks[i], ranks[j], levels[i], levels[j], space)
        else:
            out[j] = _by_tree(ranks[i], order, ranks[j], levels[j], space)
