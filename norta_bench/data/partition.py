"""Groups of a table's rows: by the values of some columns, and by the leaves of a tree."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._util.progress import report
from ..hints import Floats, Ints
from ..kernels.groups import best_split
from ..marginals.tallies import tally_columns

_MOST_DUMMIES = 30  # of a category; one with more labels takes part by its scores
_ROWS_THAT_CHOOSE = 2000  # a larger group's split is chosen on so many of its rows


class Part(NamedTuple):
    key: Floats  # its value of each column that it is grouped by; NaN for a gap
    rows: Ints


def _features(columns: Sequence[Floats], unordered: Sequence[bool]) -> Floats:
    """Return normal scores, and a dummy for each label of a category. A gap stands at the mean."""
    features = []
    for column, is_unordered in zip(columns, unordered, strict=True):
        table = tally_columns(column[None])
        labels = table.tallies.values.size
        if is_unordered and 2 < labels <= _MOST_DUMMIES:
            features += [table.cells(dummy)[0] for dummy in np.eye(labels)]
        elif labels > 1:
            features.append(table.cells(table.tallies.normal_scores)[0])
    if not features:
        return np.zeros((columns[0].size, 1))
    stacked = np.column_stack(features)
    return np.nan_to_num((stacked - np.nanmean(stacked, axis=0)) / np.nanstd(stacked, axis=0))


def _lower_side(features: Floats, rows: Ints, least_rows: int, rng: np.random.Generator) -> np.ndarray | None:
    """Tell which of the rows lie below their best split, or return None if they have none."""
    most = max(_ROWS_THAT_CHOOSE, 4 * least_rows)
    choosing = rows if rows.size <= most else rng.choice(rows, most, replace=False)
    own = features[choosing]
    orders = np.argsort(np.ascontiguousarray(own.T), axis=1, kind="stable")
    feature, count = best_split(own - own.mean(axis=0), orders, least_rows)
    return features[rows, feature] <= own[orders[feature, count - 1], feature] if count else None


def _leaves(features: Floats, rows: Ints, least_rows: int) -> list[Ints]:
    """Split the rows again and again, as long as both sides keep `least_rows`."""
    rng = np.random.default_rng(0)
    leaves: list[Ints] = []
    waiting = [rows]
    while waiting:  # every split leaves smaller parts
        report(f"finding group {len(leaves) + 1:,}")
        node = waiting.pop()
        is_lower = _lower_side(features, node, least_rows, rng) if node.size >= 2 * least_rows else None
        if is_lower is None:
            leaves.append(node)
        else:
            waiting += [node[~is_lower], node[is_lower]]
    return leaves


def _by_values(columns: Sequence[Floats], by: Sequence[int]) -> list[Part]:
    if not by:
        return [Part(np.empty(0), np.arange(columns[0].size))]
    keys = np.column_stack([columns[j] for j in by])
    comparable = np.where(np.isnan(keys), np.inf, keys)
    order = np.lexsort(comparable.T[::-1])
    changes = np.flatnonzero((comparable[order[1:]] != comparable[order[:-1]]).any(axis=1))
    return [Part(keys[rows[0]], rows) for rows in np.split(order, changes + 1)]


def partition(
    columns: Sequence[Floats], unordered: Sequence[bool], by: Sequence[int], least_rows: int | None
) -> list[Part]:
    """Group the rows by their values in the columns `by`. With `least_rows`, a tree splits those groups further."""
    parts = _by_values(columns, by)
    if least_rows is None:
        return parts
    features = _features(columns, unordered)
    return [Part(key, leaf) for key, rows in parts for leaf in _leaves(features, rows, least_rows)]
