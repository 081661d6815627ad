"""`rearrange`: any table, with its own correlation put on target."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._util.progress import working
from .._util.threads import run_tasks, serial_blas
from ..correlation.matrices import ROUNDING, pair_label
from ..data.observations import is_plain
from ..data.scores import Unusable, score
from ..data.tables import columns_of, dense, frame_like
from ..data.targets import check_given, read_target
from ..errors import check_choice
from ..hints import (
    MEASURES,
    UNSPECIFIED,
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
from ..marginals.marginal import Positions, label_of
from .search import Outcome, improve
from .start import first_order


@dataclass(frozen=True)
class Rearranged:
    data: Vectors  # an array for an array, and otherwise a pandas DataFrame
    achieved_corr: Floats  # of `data`
    largest_miss: float  # over the pairs that have a target


def _floats(series: PandasSeries, label: str, kept: bool) -> Floats | None:
    """None for a kept column that has no correlation, which is only carried along."""
    try:
        scored = score(series)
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


def _checked_target(
    target: Any, names: Names, unspecified: str, kept: np.ndarray, carried: np.ndarray
) -> Floats:
    check_choice("unspecified", unspecified, UNSPECIFIED)
    matrix = read_target(target, names, kept.size, "complete")[1]
    for i, j in np.argwhere(np.abs(matrix) > 1 + ROUNDING)[:1]:
        raise ValueError(f"the target is {matrix[i, j]:g} for {pair_label(names, i, j)}, outside -1 to 1")
    others = ~np.eye(kept.size, dtype=bool)
    matrix[(carried[:, None] | carried) & others] = np.nan
    needed = np.isnan(matrix) & ~(kept[:, None] & kept) & ~(carried[:, None] | carried)
    if unspecified == "raise":
        check_given(needed, names)
    return np.where(needed, 0, matrix) if unspecified == "zero" else matrix


def find_sources(
    names: Names,
    columns: Sequence[PandasSeries] | Floats,
    target: Any,
    measure: str,
    keep: Iterable[Hashable],
    unspecified: str,
    rng: Any,
) -> tuple[Ints, Outcome]:
    """For each column, the old row of each of its new rows."""
    check_choice("measure", measure, MEASURES)
    size, rows, generator = len(columns), len(columns[0]), np.random.default_rng(rng)
    if min(size, rows) < 2:
        raise ValueError(f"a correlation needs two rows and two columns, but there are {rows} and {size}")
    kept, carried, positions = np.zeros(size, bool), np.zeros(size, bool), Positions(names, size, "keep")
    kept[[positions[name] for name in ([keep] if isinstance(keep, str | int) else keep)]] = True
    floats = np.zeros((size, rows))
    for j, column in enumerate(columns):
        scores = column if isinstance(column, np.ndarray) else _floats(column, label_of(names, j), kept[j])
        carried[j], floats[j] = scores is None, 0 if scores is None else scores
        for row in np.flatnonzero(~np.isfinite(floats[j]))[:1]:
            raise ValueError(f"{label_of(names, j)} is missing or infinite in row {row}")
    matrix = _checked_target(target, names, unspecified, kept, carried)
    with serial_blas(), working("Rearranging"):
        old = np.array(run_tasks(np.argsort, list(floats)))
        ascending = np.take_along_axis(floats, old, axis=1)
        order = first_order(floats, ascending, matrix, measure, kept, generator)
        del floats
        outcome = improve(ascending, order, matrix, measure, names, generator, kept)
    sources = np.empty_like(old)
    np.put_along_axis(sources, order, old, axis=1)
    sources[kept] = np.arange(rows)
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
    table = dense(data)
    names, columns = (None, table.T) if is_plain(table) else columns_of(table)
    sources, outcome = find_sources(names, columns, target, measure, keep, unspecified, rng)
    if names is None:
        return Rearranged(np.take_along_axis(np.asarray(table).T, sources, axis=1).T.copy(), *outcome)
    parts = (column.take(rows).reset_index(drop=True) for column, rows in zip(columns, sources, strict=True))
    return Rearranged(frame_like(data, names, parts), *outcome)
