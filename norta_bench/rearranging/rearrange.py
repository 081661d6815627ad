"""`rearrange`: any table, with its own correlation put on target."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Iterable
from dataclasses import dataclass

import numpy as np

from .._pickles import PickledByRecipe
from .._util.limits import check_memory
from .._util.progress import working
from .._util.threads import run_tasks, serial_blas
from ..data.containers import in_memory
from ..data.matrices import ROUNDING
from ..data.names import pair_label
from ..data.tables import Table, array_like, frame_like, read_table
from ..data.targets import check_given, read_target
from ..errors import check_choice
from ..hints import (
    MEASURES,
    UNSPECIFIED,
    Flags,
    Floats,
    Ints,
    Measure,
    Names,
    Rng,
    TableLike,
    Target,
    Unspecified,
    Vectors,
)
from .columns import Column, kept_columns, read_columns
from .search import Outcome, improve
from .start import first_order

_COPIES_AT_ONCE = 7  # of the table, as doubles or as orders


@dataclass(frozen=True)
class Rearranged(PickledByRecipe):
    """What `rearrange` returns.

    Attributes
    ----------
    data
        The table in its new order: an array for an array, and otherwise a pandas DataFrame.
    achieved_corr
        Its correlation.
    largest_miss
        Among the pairs that have a target.

    Examples
    --------
    >>> import numpy as np
    >>> import norta_bench as nb
    >>> nb.rearrange(np.random.default_rng(0).random((500, 2)), 0.7, rng=0).largest_miss < 1e-4
    True
    """

    data: Vectors
    achieved_corr: Floats
    largest_miss: float


def _check_carried(matrix: Floats, columns: list[Column], names: Names, kept: Flags) -> None:
    """Refuse to drop a pair that was asked for. A target of 0 is what a random order gives anyway."""
    for j, column in enumerate(columns):
        asked = (np.nan_to_num(matrix[j]) != 0) & ~kept
        if column.floats is None and asked.any():
            raise ValueError(
                f"the target pairs {pair_label(names, j, int(asked.argmax()))}, but the former has no correlation "
                f"({column.fault}); leave that pair out, or make the column an ordered category without gaps"
            )


def _checked_target(
    target: Target, names: Names, unspecified: str, kept: Flags, columns: list[Column]
) -> Floats:
    """Return the target, with NaN for the pairs that are left as they come."""
    check_choice("unspecified", unspecified, UNSPECIFIED)
    matrix = read_target(target, names, kept.size, "complete")
    too_large = np.abs(matrix) > 1 + ROUNDING
    if too_large.any():
        i, j = np.argwhere(too_large)[0]
        raise ValueError(f"the target is {matrix[i, j]:g} for {pair_label(names, i, j)}, outside -1 to 1")
    if not isinstance(target, numbers.Real):  # one number stands for every pair that has a correlation
        _check_carried(matrix, columns, names, kept)
    carried = np.array([column.floats is None for column in columns])
    matrix[(carried[:, None] | carried) & ~np.eye(kept.size, dtype=bool)] = np.nan
    kept_text = kept & [column.is_text for column in columns]
    needs_none = (kept[:, None] & kept) | kept_text[:, None] | kept_text
    lacking = np.isnan(matrix) & ~needs_none
    if unspecified == "raise":
        check_given(lacking, names)
    return np.where(lacking, 0, matrix) if unspecified == "zero" else matrix


def _as_floats(columns: list[Column], rows: int) -> Floats:
    """Return a row of floats for each column. One that is only carried along is all zero."""
    floats = np.zeros((len(columns), rows))
    for j, column in enumerate(columns):
        if column.floats is not None:
            floats[j] = column.floats
    return floats


def find_sources(
    table: Table,
    target: Target,
    measure: str,
    keep: Hashable | Iterable[Hashable],
    unspecified: str,
    rng: Rng,
) -> tuple[Ints, Outcome]:
    """Return, for each column, the old row of each of its new rows; and the correlation that those give."""
    check_choice("measure", measure, MEASURES)
    generator = np.random.default_rng(rng)
    if min(table.size, table.rows) < 2:
        raise ValueError(
            f"a correlation needs two rows and two columns, but there are {table.rows} and {table.size}"
        )
    check_memory(_COPIES_AT_ONCE * table.size * table.rows, f"rearranging {table.rows:,} rows")
    kept = kept_columns(table, keep)
    columns = read_columns(table, kept)
    matrix = _checked_target(target, table.names, unspecified, kept, columns)
    floats = _as_floats(columns, table.rows)
    del columns
    with serial_blas(), working("Rearranging"):
        old_order = np.array(run_tasks(np.argsort, list(floats)))
        ascending = np.take_along_axis(floats, old_order, axis=1)
        order = first_order(floats, ascending, matrix, measure, kept, generator)
        del floats
        outcome = improve(ascending, order, matrix, measure, table.names, generator, kept)
    sources = np.empty_like(old_order)
    np.put_along_axis(sources, order, old_order, axis=1)
    sources[kept] = np.arange(table.rows)
    return sources, outcome


def rearrange(
    data: TableLike,
    target: Target,
    *,
    measure: Measure = "pearson",
    keep: Hashable | Iterable[Hashable] = (),
    unspecified: Unspecified = "raise",
    rng: Rng = None,
) -> Rearranged:
    """Reorder each column, so that the table's own correlation is the target. No value changes.

    Parameters
    ----------
    data
        Any table that `fit_data` takes, without missing values. It is not changed.
    target, measure, unspecified
        As for `fit`. The target need not be one that NORTA can reach.
    keep
        Columns that stay as they are, by name, by position or as a mask. Pairs among them need no target.
    rng
        A seed or a generator. A seed gives the same answer at any thread count.

    Returns
    -------
    Rearranged
        With `data`, its `achieved_corr`, and the `largest_miss`.

    Warns
    -----
    NortaWarning
        If these values cannot reach a pair's target, or the largest miss exceeds 0.001.

    Examples
    --------
    >>> import numpy as np
    >>> import norta_bench as nb
    >>> x = np.random.default_rng(0).exponential(size=(200, 2))
    >>> result = nb.rearrange(x, 0.7, keep=[0], rng=0)
    >>> round(float(np.corrcoef(result.data.T)[0, 1]), 5)
    0.7
    """
    data = in_memory(data, all_are_variables=True)
    table = read_table(data, all_are_variables=True)
    sources, outcome = find_sources(table, target, measure, keep, unspecified, rng)
    if table.names is None:
        columns = (np.asarray(data) if isinstance(data, np.ndarray) else array_like(table.as_series())).T
        return Rearranged(np.take_along_axis(columns, sources, axis=1).T.copy(), *outcome)
    parts = (
        column.take(rows).reset_index(drop=True)
        for column, rows in zip(table.as_series(), sources, strict=True)
    )
    return Rearranged(frame_like(table, parts), *outcome)
