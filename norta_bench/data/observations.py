"""A data set as floats: which columns and rows are used, and what their floats stand for."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._util.words import first_few, folded
from ..errors import check_choice
from ..hints import MISSING, Ints, Names, PandasSeries
from ..marginals.columns import DOUBLES, Levels, Numbers, is_numeric, narrow_float_of
from ..marginals.laws.atoms import tally
from .names import keys_of, label_of
from .ordering import best_orders
from .scores import Scored, Unusable, score_text_as_dates
from .tables import Table
from .timeline import Timeline
from .variables import Variables, as_marginals

_LABELS_SHOWN = 12
_MOSTLY_MISSING = 0.5


@dataclass(frozen=True)
class Observations:
    names: Names
    columns: Sequence[Scored]  # with NaN for a gap, unless the rule is "drop"
    left_out: Mapping[Hashable, str]  # columns, each with its reason
    notes: tuple[str, ...] = ()  # to warn of
    name_levels: Names = None

    @property
    def keys(self) -> Sequence[Hashable]:
        return keys_of(self.names, len(self.columns))

    @property
    def varying(self) -> list[int]:
        return [k for k, scored in enumerate(self.columns) if scored.varies]

    def variables(self) -> Variables:
        """Return variables that have each column's own values, with their own shares."""
        laws = [tally(scored.floats[~np.isnan(scored.floats)]) for scored in self.columns]
        types = tuple(scored.column for scored in self.columns)
        return Variables(self.names, as_marginals(self.names, laws), types, self.name_levels)


def list_left_out(left_out: Mapping[Hashable, str]) -> str:
    return ", ".join(f"{name!r} ({reason})" for name, reason in left_out.items())


def _scored_column(table: Table, key: Hashable, column: PandasSeries, drops_rows: bool) -> Scored:
    chosen = key in table.chosen
    scored = score_text_as_dates(column, table.spellings.get(key), insist=chosen)
    # Such as remarks: keeping them would cost most of the rows.
    if drops_rows and scored.unordered and not chosen and np.isnan(scored.floats).mean() > _MOSTLY_MISSING:
        raise Unusable("text that is mostly missing")
    return scored


def _usable_columns(table: Table, drops_rows: bool) -> Observations:
    if table.rows < 2:
        raise ValueError(f"the data needs at least two rows, but has {table.rows}")
    if isinstance(table.columns, np.ndarray) and not np.isnan(table.columns).all(axis=1).any():
        floats = np.ascontiguousarray(table.columns, dtype=float)
        column_type = Numbers(DOUBLES.dtype, narrow_float_of(table.columns))
        return Observations(None, [Scored(column, column_type) for column in floats], {})
    kept: dict[Hashable, Scored] = {}
    left_out: dict[Hashable, str] = {}
    for key, column in zip(table.keys, table.as_series(), strict=True):
        try:
            kept[key] = _scored_column(table, key, column, drops_rows)
        except Unusable as reason:
            left_out[key] = str(reason)
    if not kept:
        raise ValueError(f"no column can be imitated: {list_left_out(left_out)}")
    names = tuple(kept) if table.names or left_out else None
    return Observations(names, list(kept.values()), left_out, name_levels=table.name_levels)


def _check_finite(observed: Observations) -> None:
    for k, scored in enumerate(observed.columns):
        infinite = np.isinf(scored.floats)
        if infinite.any():
            raise ValueError(f"{label_of(observed.names, k)} is infinite in row {infinite.argmax()}")


def _complete_rows(observed: Observations) -> Observations:
    incomplete = np.zeros(observed.columns[0].floats.size, dtype=bool)
    gaps = []
    for scored in observed.columns:
        absent = np.isnan(scored.floats)
        incomplete |= absent
        gaps.append(np.count_nonzero(absent))
    if not incomplete.any():
        return observed
    worst = label_of(observed.names, int(np.argmax(gaps)))
    remedy = 'leave that column out, or use missing="pairwise" or "imitate" (--exclude, or --missing)'
    note = f"{incomplete.sum():,} of {incomplete.size:,} rows have a missing value, most of them in {worst}"
    if np.count_nonzero(~incomplete) < 2:
        raise ValueError(f"{note}; {remedy}")
    columns = [replace(scored, floats=scored.floats[~incomplete]) for scored in observed.columns]
    return replace(
        observed,
        columns=columns,
        notes=(*observed.notes, f"{note}; those rows are left out. To keep them, {remedy}"),
    )


def _in_order(scored: Scored, order: Ints) -> Scored:
    """Give these levels of a category the scores 0, 1, 2, ... No others may occur."""
    assert isinstance(scored.column, Levels)
    new_scores = np.full(scored.column.scores.size + 1, np.nan)  # the last is for a missing value
    new_scores[order] = np.arange(order.size)
    floats = new_scores[np.nan_to_num(scored.floats, nan=-1).astype(np.int64)]
    values = scored.column.values.take(order).reset_index(drop=True)
    return Scored(floats, Levels("category", np.arange(float(order.size)), values), unordered=True)


def _without_unused_levels(scored: Scored) -> Scored:
    return _in_order(scored, np.unique(scored.floats[~np.isnan(scored.floats)]).astype(np.int64))


def _labels(scored: Scored) -> PandasSeries:
    assert isinstance(scored.column, Levels)
    return scored.column.values


def _order_in_words(scored: Scored) -> str:
    labels = [f"{label!s:.30}" for label in _labels(scored)]
    if len(labels) > _LABELS_SHOWN:
        labels[_LABELS_SHOWN - 2 : -1] = ["..."]
    return " < ".join(labels)


def _alike_in_words(scored: Scored) -> str:
    """List the first labels that differ only in case or spaces, if there are any."""
    spellings = defaultdict(list)
    for label in _labels(scored):
        if isinstance(label, str):
            spellings[folded(label)].append(repr(label))
    return next((first_few(alike) for alike in spellings.values() if len(alike) > 1), "")


def _with_ordered_categories(observed: Observations, by_ranks: bool, lags: int = 0) -> Observations:
    varying = observed.varying
    columns = list(observed.columns)
    unordered = [k for k in varying if columns[k].unordered]
    if not unordered:
        return observed
    for k in unordered:
        columns[k] = _without_unused_levels(columns[k])
    orders = best_orders(
        [columns[k].floats for k in varying], list(map(varying.index, unordered)), by_ranks, lags
    )
    for k, order in zip(unordered, orders, strict=True):
        columns[k] = _in_order(columns[k], order)
    notes = list(observed.notes)
    # Two labels keep the same correlation in either order.
    told = [
        f"{observed.keys[k]!r}: {_order_in_words(columns[k])}"
        for k in unordered
        if len(_labels(columns[k])) > 2
    ]
    if told:
        notes.append(
            f"categories without an order got the one that keeps the most correlation; {'; '.join(told)}"
        )
    alike = [f"{observed.keys[k]!r}: {words}" for k in unordered if (words := _alike_in_words(columns[k]))]
    if alike:
        notes.append(
            f"labels that differ only in case or spaces count as different categories; {'; '.join(alike)}"
        )
    return replace(observed, columns=columns, notes=tuple(notes))


def _with_numbers_as_doubles(observed: Observations) -> Observations:
    """A table of nothing but numbers and booleans gets its numbers as floats, as from any other model."""
    if observed.left_out or not all(is_numeric(scored.column) for scored in observed.columns):
        return observed

    def converted(scored: Scored) -> Scored:
        if isinstance(scored.column, Levels) or scored.column == DOUBLES:
            return scored
        is_named_constant = observed.names is not None and not scored.varies
        return (
            scored
            if is_named_constant
            else replace(scored, column=Numbers(DOUBLES.dtype, scored.column.narrow))
        )

    return replace(observed, columns=list(map(converted, observed.columns)))


def observe(table: Table, measure: str, missing: str) -> Observations:
    check_choice("missing", missing, MISSING)
    observed = _usable_columns(table, drops_rows=missing == "drop")
    _check_finite(observed)
    if missing == "drop":
        observed = _complete_rows(observed)
    observed = _with_ordered_categories(observed, by_ranks=measure != "pearson")
    return _with_numbers_as_doubles(observed)


def observe_series(timeline: Timeline, measure: str, lags: int) -> Observations:
    """Observe rows that are steps in time. Columns that only tell the time, or never change, are left out."""
    observed = _usable_columns(timeline.table, drops_rows=False)
    _check_finite(observed)
    left_out = {**timeline.left_out, **observed.left_out}
    observed = _with_numbers_as_doubles(replace(observed, left_out=left_out))
    kept: dict[Hashable, Scored] = {}
    for key, scored in zip(observed.keys, observed.columns, strict=True):
        if scored.varies:
            kept[key] = replace(scored, floats=timeline.spread(scored.floats))
        else:
            left_out[key] = "constant"
    if not kept:
        raise ValueError(f"no column is a series: {list_left_out(left_out)}")
    names = tuple(kept) if observed.names or left_out else None
    series = Observations(names, list(kept.values()), left_out, timeline.notes, observed.name_levels)
    return _with_ordered_categories(series, by_ranks=measure != "pearson", lags=lags)
