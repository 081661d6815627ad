"""Groups of rows: where to split one, and draws from many."""

from typing import NamedTuple

import numpy as np

from ..hints import Floats, Ints
from .jit import kernel, reduction
from .lookup import Indices

_RUN = 128  # rows of one group that are worked on together


@reduction
def best_split(features: Floats, orders: Ints, least_rows: int) -> tuple[int, int]:
    """Return the feature, and the number of its lowest rows, whose split explains the most variance of all features.

    The features are centred, and `orders` has a row of row numbers for each. The number is 0 if no split leaves
    `least_rows` on both sides.
    """
    rows, size = features.shape
    sums = np.empty(size)
    best_feature = best_count = 0
    best_gain = 0.0
    for feature in range(size):
        for k in range(size):
            sums[k] = 0.0
        for count in range(1, rows - least_rows + 1):
            row = orders[feature, count - 1]
            squares = 0.0
            for k in range(size):
                sums[k] += features[row, k]
                squares += sums[k] * sums[k]
            gain = squares / (count * (rows - count))
            is_between_values = features[row, feature] < features[orders[feature, count], feature]
            if count >= least_rows and is_between_values and gain > best_gain:
                best_feature = feature
                best_count = count
                best_gain = gain
    return best_feature, best_count


class Stack(NamedTuple):
    """Every group's step functions. Of a group's variables, those that vary come first in each array of two axes."""

    varying: Ints  # their number in each group
    columns: Ints  # of each variable, in a vector
    roots: Floats  # of Sigma_Z among those that vary
    upper: Floats  # the normal at which each step ends
    values: Floats
    guide: Indices  # the first step that reaches into each of some even cells
    middle: Ints  # the place in `guide` of the cell that starts at z = 0
    reach: Floats  # the cells on either side of that
    scale: Floats  # cells for each unit of z


@kernel
def sorted_by_group(groups: Ints, first: int, stop: int, count: int) -> tuple[Ints, Ints]:
    """List the rows from `first` to `stop` group by group. Return where each group's list ends too."""
    ends = np.zeros(count + 1, np.int64)
    for row in range(first, stop):
        ends[groups[row] + 1] += 1
    for group in range(count):
        ends[group + 1] += ends[group]
    rows = np.empty(stop - first, np.int64)
    for row in range(first, stop):
        rows[ends[groups[row]]] = row
        ends[groups[row]] += 1
    return rows, ends


@kernel
def _emit_run(
    stack: Stack, group: int, rows: Ints, normals: Floats, at: int, room: Floats, out: Floats
) -> None:
    varying, columns, roots, upper, values, guide, middle, reach, scale = stack
    count = varying[group]
    size = np.uint64(rows.size)
    z = room[-1]
    for k in range(count):
        for r in range(size):
            room[k, r] = normals[k, np.uint64(rows[r])]
    for j in range(count):
        for r in range(size):
            z[r] = 0.0
        for k in range(count):
            weight = roots[group, j, k]
            for r in range(size):
                z[r] += weight * room[k, r]
        cells_per_z = scale[group, j]
        farthest = reach[group, j]
        centre = middle[group, j]
        column = np.uint64(columns[group, j])
        for r in range(size):
            cell = min(max(np.floor(z[r] * cells_per_z), -farthest), farthest)
            step = np.uint64(guide[np.uint64(centre + np.int64(cell))])
            step += np.uint64(z[r] > upper[step])  # most cells hold at most one step
            while z[r] > upper[step]:  # the last step ends at infinity
                step += np.uint64(1)
            out[np.uint64(at + rows[r]), column] = values[step]
    for j in range(count, out.shape[1]):
        constant = values[guide[middle[group, j]]]
        column = np.uint64(columns[group, j])
        for r in range(size):
            out[np.uint64(at + rows[r]), column] = constant


@kernel
def emit_groups(stack: Stack, groups: Ints, normals: Floats, at: int, out: Floats) -> None:
    """Write the vectors of independent normals, which have a row for each variable, to the rows of `out` from `at`."""
    first = max(-at, 0)
    rows, ends = sorted_by_group(
        groups, first, max(min(groups.size, len(out) - at), first), stack.varying.size
    )
    room = np.empty((len(normals) + 1, _RUN))
    start = 0
    for group in range(stack.varying.size):
        for run in range(start, ends[group], _RUN):
            _emit_run(stack, group, rows[run : min(run + _RUN, ends[group])], normals, at, room, out)
        start = ends[group]


@kernel
def cut_gaps(rows: Floats, indicators: Ints, out: Floats) -> None:
    """Copy the first columns of `rows`, with NaN wherever a column's indicator is 1. An indicator of -1 is none."""
    for row in range(len(out)):
        for j in range(indicators.size):
            is_gap = indicators[j] >= 0 and rows[row, indicators[j]] == 1
            out[row, j] = np.nan if is_gap else rows[row, j]
