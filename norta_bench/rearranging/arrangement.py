"""Columns of values, and the order in which the rows get them."""

from collections.abc import Callable, Sequence

import numpy as np

from .._util.threads import run_tasks, spans
from ..correlation.empirical import column_correlation, standardised
from ..hints import Floats, Ints

_VALUES_PER_TASK = 2**19


def _products(left: Floats, right: Floats) -> Floats:
    """left @ right.T, summed over fixed parts, so that no thread count changes a bit."""
    parts = [
        slice(*span) for span in spans(0, left.shape[1], max(_VALUES_PER_TASK // len(left), 4 * len(left)))
    ]
    return np.sum(run_tasks(lambda part: left[:, part] @ right[:, part].T, parts), axis=0)


class Arrangement:
    """Arrays have a row for each of the table's columns, none of which is constant."""

    def __init__(self, ascending: Floats, order: Ints, measure: str) -> None:
        self.measure, self.order = measure, order  # row order[j, k] has the k-th smallest value of column j
        self.size, self.rows = ascending.shape
        # Where each distinct value starts, and where the last ends.
        self.starts = [np.flatnonzero(np.r_[True, column[1:] != column[:-1], True]) for column in ascending]
        if measure != "pearson":
            ascending = np.array(
                [np.repeat(at[1:] + at[:-1], np.diff(at)) for at in self.starts], dtype=float
            )
        self.ascending = standardised(ascending)  # centred, and of length 1
        self.columns = np.empty(ascending.shape)
        self.each(self.place)

    def each(self, work: Callable[[int], object], chosen: Sequence[int] | None = None) -> None:
        """Do `work` for every column, or the chosen ones, on all threads."""
        columns = range(self.size) if chosen is None else chosen
        parts = spans(0, len(columns), 1 + _VALUES_PER_TASK // (8 * self.rows))
        run_tasks(lambda span: [work(j) for j in columns[slice(*span)]], parts)

    def place(self, j: int) -> None:
        self.columns[j, self.order[j]] = self.ascending[j]

    def linear(self) -> Floats:
        """The Pearson correlation of the values, or of their ranks."""
        return _products(self.columns, self.columns)

    def achieved(self) -> Floats:
        matrix = column_correlation(self.columns, "kendall") if self.measure == "kendall" else self.linear()
        np.fill_diagonal(matrix, 1)
        return np.clip(matrix, -1, 1)

    def bounds(self) -> tuple[Floats, Floats]:
        """Of each pair alone: with its values in opposite orders, and in the same."""
        if self.measure != "kendall":
            return _products(self.ascending, self.ascending[:, ::-1].copy()), _products(
                self.ascending, self.ascending
            )
        if all(starts.size > self.rows for starts in self.starts):
            return np.full((self.size, self.size), -1.0), np.ones((self.size, self.size))
        both = column_correlation(np.vstack([self.ascending, self.ascending[:, ::-1]]), "kendall")
        return both[: self.size, self.size :], both[: self.size, : self.size]
