"""`rearrange`: any table, with its own correlation put on target."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass

import numpy as np

from .._pickles import PickledByRecipe
from .._util.progress import working
from .._util.threads import run_tasks, serial_blas
from ..data.containers import in_memory
from ..data.matrices import ROUNDING
from ..data.names import Positions, label_of, pair_label
from ..data.scores import Unusable, score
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
    PandasSeries,
    Rng,
    TableLike,
    Target,
    Unspecified,
    Vectors,
)
from .search import Outcome, improve
from .start import first_order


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


def _scores(column: PandasSeries | np.ndarray, label: str, kept: bool) -> Floats | None:
    """Return a column's floats; or None for a kept column that has no correlation, and is only carried along."""
    if isinstance(column, np.ndarray):
        return column
    try:
        scored = score(column)
    except Unusable as reason:
        fault = str(reason)
    else:
        if not scored.unordered or np.all(scored.floats == 0):
            return scored.floats
        fault = "text without an order"
    if not kept:
        raise ValueError(
            f"{label} has no correlation ({fault}); keep it, drop it, or make it an ordered category"
        )
    return None


def _kept_columns(table: Table, keep: Iterable[Hashable]) -> Flags:
    positions = Positions(table.names, table.size, "keep")
    keys = [keep] if isinstance(keep, str | int) else keep
    kept = np.zeros(table.size, dtype=bool)
    kept[[positions[key] for key in keys]] = True
    return kept


def _as_floats(table: Table, kept: Flags) -> tuple[Floats, Flags]:
    """Return a row of floats for each column, and which columns are only carried along. Those are all zero."""
    floats = np.zeros((table.size, table.rows))
    carried = np.zeros(table.size, dtype=bool)
    for j, column in enumerate(table.columns):
        label = label_of(table.names, j)
        scores = _scores(column, label, kept[j])
        if scores is None:
            carried[j] = True
            continue
        floats[j] = scores
        wrong = ~np.isfinite(floats[j])
        if wrong.any():
            raise ValueError(f"{label} is missing or infinite in row {wrong.argmax()}")
    return floats, carried


def _checked_target(target: Target, names: Names, unspecified: str, kept: Flags, carried: Flags) -> Floats:
    check_choice("unspecified", unspecified, UNSPECIFIED)
    matrix = read_target(target, names, kept.size, "complete")
    too_large = np.abs(matrix) > 1 + ROUNDING
    if too_large.any():
        i, j = np.argwhere(too_large)[0]
        raise ValueError(f"the target is {matrix[i, j]:g} for {pair_label(names, i, j)}, outside -1 to 1")
    with_carried = carried[:, None] | carried
    both_kept = kept[:, None] & kept
    matrix[with_carried & ~np.eye(kept.size, dtype=bool)] = np.nan
    lacking = np.isnan(matrix) & ~both_kept & ~with_carried
    if unspecified == "raise":
        check_given(lacking, names)
    return np.where(lacking, 0, matrix) if unspecified == "zero" else matrix


def find_sources(
    table: Table, target: Target, measure: str, keep: Iterable[Hashable], unspecified: str, rng: Rng
) -> tuple[Ints, Outcome]:
    """Return, for each column, the old row of each of its new rows; and the correlation that those give."""
    check_choice("measure", measure, MEASURES)
    generator = np.random.default_rng(rng)
    if min(table.size, table.rows) < 2:
        raise ValueError(
            f"a correlation needs two rows and two columns, but there are {table.rows} and {table.size}"
        )
    kept = _kept_columns(table, keep)
    floats, carried = _as_floats(table, kept)
    matrix = _checked_target(target, table.names, unspecified, kept, carried)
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
    keep: Iterable[Hashable] = (),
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
        Columns that stay as they are, by name or position. Pairs among them need no target.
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
