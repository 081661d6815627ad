"""The order of a plain category in which its correlations with the other columns are greatest.

What is maximised is the sum of their squares. It depends on the data only through each level's share,
and its sums of the other columns.
"""

from collections.abc import Sequence
from itertools import permutations

import numpy as np
from scipy import linalg, sparse
from scipy.stats import rankdata

from ..hints import Floats, Ints

_ALL_ORDERS_UP_TO = 7  # levels
_MOVES_UP_TO = 60
_MOST_CELLS = 10**6
_MOST_SWEEPS = 10
_MOST_MOVES = 200


class _Category:
    def __init__(self, floats: Floats, by_ranks: bool) -> None:
        rows = np.flatnonzero(~np.isnan(floats))
        self.rows, self.codes, self.by_ranks = rows, floats[rows].astype(np.int64), by_ranks
        self.size = int(self.codes.max()) + 1
        self.averager = sparse.csr_array(
            (np.full(rows.size, 1 / rows.size), (self.codes, rows)), (self.size, floats.size)
        )
        self.shares, self.order = np.bincount(self.codes) / rows.size, np.arange(self.size)

    def scores(self, orders: Ints) -> Floats:
        """Of each level, standardised, for each order of the levels."""
        shares = self.shares[orders]
        placed = (
            np.cumsum(shares, axis=1) - shares / 2 if self.by_ranks else np.arange(self.size) + 0 * shares
        )
        placed -= (shares * placed).sum(axis=1, keepdims=True)
        placed /= np.sqrt((shares * placed**2).sum(axis=1, keepdims=True))
        return np.take_along_axis(placed, np.argsort(orders, axis=1), axis=1)

    def _neighbours(self, order: Ints) -> Ints:
        """The order itself, and those with one level moved or two swapped."""
        i, j = (index.reshape(-1, 1) for index in np.indices((self.size, self.size)))
        k = np.arange(self.size)
        moved = np.where(k == j, i, k + ((i <= k) & (k < j)) - ((j < k) & (k <= i)))
        return order[np.vstack([moved, np.where(k == i, j, np.where(k == j, i, k))])]

    def reorder(self, sums: Floats) -> bool:
        """Tells whether it found a better order."""
        sums = sums - np.outer(self.shares, sums.sum(axis=0))
        if sums.shape[1] > self.size:
            sums = linalg.qr(sums.T, mode="economic")[1].T

        def best_of(orders: Ints) -> Ints:
            """The first, unless another gains more than rounding."""
            kept = ((self.scores(orders) @ sums) ** 2).sum(axis=1)
            return orders[np.argmax(kept >= kept.max() * (1 - 1e-9))]

        before = self.order
        if self.size <= _ALL_ORDERS_UP_TO:
            self.order = best_of(before[np.array(list(permutations(range(self.size))))])
            return not np.array_equal(before, self.order)
        root = np.sqrt(self.shares)[:, None]
        free_scores = np.linalg.svd(sums / root, full_matrices=False)[0][:, :3] / root
        self.order = best_of(np.vstack([before, np.argsort(free_scores.T, kind="stable")]))
        for _ in range(_MOST_MOVES):
            pull = sums @ (self.scores(self.order[None])[0] @ sums) / self.shares
            near = self._neighbours(self.order) if self.size <= _MOVES_UP_TO else self.order[None]
            last, self.order = self.order, best_of(np.vstack([near, np.argsort(pull, kind="stable")]))
            if np.array_equal(last, self.order):
                break
        return not np.array_equal(before, self.order)

    def column(self) -> Floats:
        values = np.zeros(self.averager.shape[1])
        values[self.rows] = self.scores(self.order[None])[0][self.codes]
        return values


def _standardised(column: Floats, by_ranks: bool) -> Floats:
    values = rankdata(column, nan_policy="omit") if by_ranks else column / np.nanmax(np.abs(column))
    values = values - np.nanmean(values)
    return np.nan_to_num(values / np.nanstd(values))


def best_orders(columns: Sequence[Floats], unordered: Sequence[int], by_ranks: bool) -> list[Ints]:
    """For each of the `unordered` columns, which hold 0, 1, 2, ..., those levels from lowest to highest."""
    categories = {k: _Category(columns[k], by_ranks) for k in unordered}
    if len(columns) == 1 or all(one.size == 2 for one in categories.values()):
        return [one.order for one in categories.values()]
    others = np.zeros((columns[0].size, len(columns)))
    for k, column in enumerate(columns):
        if k not in categories:
            others[:, k] = _standardised(column, by_ranks)
    for sweep in range(_MOST_SWEEPS):
        changed = not sweep
        for k, one in categories.items():
            others[:, k] = 0
            # A category that has no order yet takes part by all of its levels.
            tables = [
                (one.averager @ later.averager.T).toarray() * later.rows.size / np.sqrt(later.shares)
                for index, later in categories.items()
                if not sweep and index > k and one.size * later.size <= _MOST_CELLS
            ]
            changed |= one.reorder(np.hstack([one.averager @ others, *tables]))
            others[:, k] = one.column()
        if not changed:
            break
    return [one.order if one.order[0] < one.order[-1] else one.order[::-1] for one in categories.values()]
