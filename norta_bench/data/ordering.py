"""The order of a plain category in which its correlations with the other columns are greatest.

What is maximised is the sum of their squares. It depends on the data only through each level's share,
and its sums of the other columns. In a time series, the other columns count at each lag too, and so does the
category's own past, through the shares of the pairs of levels.
"""

from collections.abc import Sequence
from itertools import permutations
from typing import Self

import numpy as np
from scipy import linalg, sparse
from scipy.stats import rankdata

from ..hints import Floats, Ints

_ALL_ORDERS_UP_TO = 7  # levels
_MOVES_UP_TO = 60  # levels; beyond, the neighbours of an order are too many to try
_MOST_CELLS = 10**6  # of a table of two categories
_MOST_SWEEPS = 10
_MOST_MOVES = 200
_FIRST_GUESSES = 3
_MOST_LAGS = 24  # that count towards an order
_ROUNDING = 1e-9


class _Category:
    """A column that holds 0, 1, 2, ..., and the best order of those levels so far."""

    def __init__(self, floats: Floats, by_ranks: bool, lags: int) -> None:
        self.rows = np.flatnonzero(~np.isnan(floats))
        self.codes = floats[self.rows].astype(np.int64)
        self.by_ranks = by_ranks
        self.size = int(self.codes.max()) + 1
        self.shares = np.bincount(self.codes) / self.rows.size
        self.order = np.arange(self.size)
        # Times a column, this gives the column's sum in each level, over the number of rows.
        weights = np.full(self.rows.size, 1 / self.rows.size)
        self.averager = sparse.csr_array((weights, (self.codes, self.rows)), (self.size, floats.size))
        self.lags = range(1, lags + 1)
        # Between two copies of the scores, each of these gives an autocorrelation.
        self.pair_shares = np.array([self._pair_shares(lag) for lag in self.lags]).reshape(
            -1, self.size, self.size
        )

    def _pair_shares(self, lag: int) -> Floats:
        shares = (self.averager[:, lag:] @ self.averager[:, :-lag].T).toarray() * self.rows.size
        return (shares + shares.T) / 2

    def sums_of(self, columns: Floats) -> Floats:
        """Return each level's sums of standardised columns, also of their earlier and later values."""
        sums = [self.averager @ columns]
        for lag in self.lags:
            sums += [self.averager[:, lag:] @ columns[:-lag], self.averager[:, :-lag] @ columns[lag:]]
        return np.hstack(sums)

    def scores(self, orders: Ints) -> Floats:
        """Return each level's standardised score, in a row for each order of the levels."""
        shares = self.shares[orders]
        if self.by_ranks:
            placed = np.cumsum(shares, axis=1) - shares / 2
        else:
            placed = np.tile(np.arange(float(self.size)), (len(orders), 1))
        placed -= (shares * placed).sum(axis=1, keepdims=True)
        placed /= np.sqrt((shares * placed**2).sum(axis=1, keepdims=True))
        return np.take_along_axis(placed, np.argsort(orders, axis=1), axis=1)

    def _neighbours(self, order: Ints) -> Ints:
        """Return the order itself, and those with the level at place i moved to j, or swapped with j's."""
        i, j = (index.reshape(-1, 1) for index in np.indices((self.size, self.size)))
        k = np.arange(self.size)
        moved = np.where(k == j, i, k + ((i <= k) & (k < j)) - ((j < k) & (k <= i)))
        swapped = np.where(k == i, j, np.where(k == j, i, k))
        return order[np.vstack([moved, swapped])]

    def _best_of(self, orders: Ints, sums: Floats) -> Ints:
        """Return the first order, unless another gains more than rounding."""
        scores = self.scores(orders)
        kept = ((scores @ sums) ** 2).sum(axis=1)
        for shares in self.pair_shares:
            kept += ((scores @ shares) * scores).sum(axis=1) ** 2
        return orders[np.argmax(kept >= kept.max() * (1 - _ROUNDING))]

    def _by_local_search(self, sums: Floats) -> Ints:
        """Start from the best scores that need no even spacing, and then move levels while that gains."""
        root = np.sqrt(self.shares)[:, None]
        of_own_past = [
            (shares - np.outer(self.shares, shares.sum(axis=0))) / root.T for shares in self.pair_shares
        ]
        leading = np.linalg.svd(np.hstack([sums, *of_own_past]) / root, full_matrices=False)[0]
        free_scores = leading[:, :_FIRST_GUESSES] / root
        order = self._best_of(np.vstack([self.order, np.argsort(free_scores.T, kind="stable")]), sums)
        for _ in range(_MOST_MOVES):
            scores = self.scores(order[None])[0]
            partners = self.pair_shares @ scores
            pull = (sums @ (scores @ sums) + 2 * (partners @ scores) @ partners) / self.shares
            near = self._neighbours(order) if self.size <= _MOVES_UP_TO else order[None]
            better = self._best_of(np.vstack([near, np.argsort(pull, kind="stable")]), sums)
            if np.array_equal(better, order):
                break
            order = better
        return order

    def reorder(self, sums: Floats) -> bool:
        """Find the best order for these sums of the other columns, and tell if it is a new one."""
        sums = sums - np.outer(self.shares, sums.sum(axis=0))
        if sums.shape[1] > self.size:  # fewer columns with the same products
            sums = linalg.qr(sums.T, mode="economic")[1].T
        before = self.order
        if self.size <= _ALL_ORDERS_UP_TO:
            self.order = self._best_of(before[np.array(list(permutations(range(self.size))))], sums)
        else:
            self.order = self._by_local_search(sums)
        return not np.array_equal(before, self.order)

    def sums_of_levels(self, other: Self) -> Floats:
        """Return this category's sums of the scaled indicators of another's levels."""
        return (self.averager @ other.averager.T).toarray() * other.rows.size / np.sqrt(other.shares)

    def column(self) -> Floats:
        """Return each row's standardised score in the present order, and 0 where it is missing."""
        values = np.zeros(self.averager.shape[1])
        values[self.rows] = self.scores(self.order[None])[0][self.codes]
        return values


def _standardised(column: Floats, by_ranks: bool) -> Floats:
    values = rankdata(column, nan_policy="omit") if by_ranks else column / np.nanmax(np.abs(column))
    values = values - np.nanmean(values)
    return np.nan_to_num(values / np.nanstd(values))


def _sweep(categories: dict[int, _Category], standardised: Floats, is_first: bool) -> bool:
    """Reorder each category in turn, and write its scores into `standardised`. Tell if any order changed."""
    changed = False
    for k, category in categories.items():
        standardised[:, k] = 0
        sums = [category.sums_of(standardised)]
        if is_first:  # a category that has no order yet takes part by all of its levels
            later = (other for index, other in categories.items() if index > k)
            sums += [
                category.sums_of_levels(other) for other in later if category.size * other.size <= _MOST_CELLS
            ]
        changed |= category.reorder(np.hstack(sums))
        standardised[:, k] = category.column()
    return changed


def best_orders(
    columns: Sequence[Floats], unordered: Sequence[int], by_ranks: bool, lags: int = 0
) -> list[Ints]:
    """For each of the `unordered` columns, which hold 0, 1, 2, ..., return those levels from lowest to highest."""
    lags = min(lags, _MOST_LAGS, columns[0].size - 1)
    categories = {k: _Category(columns[k], by_ranks, lags) for k in unordered}
    if (len(columns) == 1 and not lags) or all(one.size == 2 for one in categories.values()):
        return [one.order for one in categories.values()]
    standardised = np.zeros((columns[0].size, len(columns)))
    for k, column in enumerate(columns):
        if k not in categories:
            standardised[:, k] = _standardised(column, by_ranks)
    _sweep(categories, standardised, is_first=True)
    for _ in range(_MOST_SWEEPS - 1):
        if not _sweep(categories, standardised, is_first=False):
            break
    # An order and its reverse keep as much. Take the one that is nearer to the order of first appearance.
    return [one.order if one.order[0] < one.order[-1] else one.order[::-1] for one in categories.values()]
