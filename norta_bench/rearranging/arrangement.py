"""Columns of values, and the order in which the rows get them."""

from collections.abc import Callable, Sequence

import numpy as np

from .._util.threads import run_tasks, slices
from ..correlation.empirical import column_correlation, standardised
from ..hints import Floats, Ints

_VALUES_PER_TASK = 2**19
_MOST_PARTS = 12  # into which the least gap between values is cut, to find their common step
_UNIT_ROUNDING = 1e-6
_STARTS_OF_TWO_VALUES = 3


def _products(left: Floats, right: Floats) -> Floats:
    """Return left @ right.T, summed over fixed parts, so that no thread count changes a bit."""
    parts = slices(left.shape[1], max(_VALUES_PER_TASK // len(left), 4 * len(left)))
    return np.sum(run_tasks(lambda part: left[:, part] @ right[:, part].T, parts), axis=0)


def _value_starts(ascending: Floats) -> Ints:
    """Return where each distinct value starts, and where the last ends."""
    return np.flatnonzero(np.concatenate([[True], ascending[1:] != ascending[:-1], [True]]))


def _doubled_mid_ranks(starts: Ints) -> Ints:
    return np.repeat(starts[1:] + starts[:-1], np.diff(starts))


class Arrangement:
    """Arrays have a row for each of the table's columns, none of which is constant."""

    def __init__(self, ascending: Floats, order: Ints, measure: str) -> None:
        self.measure = measure
        self.order = order  # row order[j, k] has the k-th smallest value of column j
        self.size, self.rows = ascending.shape
        self.starts = list(map(_value_starts, ascending))
        if measure != "pearson":
            ascending = np.array(list(map(_doubled_mid_ranks, self.starts)), dtype=float)
        self.ascending = standardised(ascending)  # centred, and of length 1
        self.columns = np.empty(ascending.shape)
        self.each(self.place, range(self.size))

    def each(self, work: Callable[[int], object], columns: Sequence[int]) -> None:
        """Do `work` for these columns, on all threads."""
        parts = slices(len(columns), 1 + _VALUES_PER_TASK // (8 * self.rows))
        run_tasks(lambda part: [work(j) for j in columns[part]], parts)

    def place(self, j: int) -> None:
        """Give column j's values to the rows, in its present order."""
        self.columns[j, self.order[j]] = self.ascending[j]

    def restore(self, order: Ints, columns: Sequence[int]) -> None:
        """Go back to an earlier order, which differs only in these columns."""
        self.order[:] = order
        self.each(self.place, columns)

    def achieved(self) -> Floats:
        if self.measure == "kendall":
            matrix = column_correlation(self.columns, "kendall")
        else:
            matrix = _products(self.columns, self.columns)
        np.fill_diagonal(matrix, 1)
        return np.clip(matrix, -1, 1)

    def bounds(self) -> tuple[Floats, Floats]:
        """Return each pair's correlation with its values in opposite orders, and in the same."""
        descending = self.ascending[:, ::-1]
        if self.measure != "kendall":
            return _products(self.ascending, descending.copy()), _products(self.ascending, self.ascending)
        if all(starts.size > self.rows for starts in self.starts):  # there are no ties
            return np.full((self.size, self.size), -1.0), np.ones((self.size, self.size))
        both = column_correlation(np.vstack([self.ascending, descending]), "kendall")
        return both[: self.size, self.size :], both[: self.size, : self.size]

    def _unit(self, j: int) -> float:
        """Return the step of which all differences of column j's values are multiples, or 0 if there is none."""
        gaps = np.diff(self.ascending[j, self.starts[j][:-1]])
        for parts in range(1, _MOST_PARTS + 1):
            multiples = gaps / gaps.min() * parts
            if np.abs(multiples - np.round(multiples)).max() < _UNIT_ROUNDING:
                return float(gaps.min() / parts)
        return 0.0

    def steps(self) -> Floats:
        """Return the steps in which each pair's correlation moves, as that of counts does; 0 where none is known."""
        units = np.array([self._unit(j) for j in range(self.size)])
        if self.measure == "kendall":  # between two columns of two values, it is Pearson's
            units *= [starts.size == _STARTS_OF_TWO_VALUES for starts in self.starts]
        return np.outer(units, units)
