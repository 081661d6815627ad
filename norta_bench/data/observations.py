"""A data set as floats: which columns and rows are used, and what their floats stand for."""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..errors import check_choice
from ..hints import Floats, Ints, Names, PandasSeries
from ..marginals.columns import Column, Levels, Numbers
from ..marginals.marginal import label_of
from .ordering import best_orders
from .scores import Scored, Unusable, score
from .tables import columns_of, dense

_LABELS_SHOWN = 12


@dataclass
class Observed:
    names: Names
    floats: list[Floats]  # one for each column; NaN only under the "pairwise" rule
    columns: list[Column]
    left_out: dict[Hashable, str] = field(default_factory=dict)  # columns, each with its reason
    notes: list[str] = field(default_factory=list)  # to warn of

    def varying(self) -> list[int]:
        return [k for k, column in enumerate(self.floats) if np.nanmin(column) < np.nanmax(column)]


def list_left_out(left_out: Mapping[Hashable, str]) -> str:
    return ", ".join(f"{name!r} ({reason})" for name, reason in left_out.items())


def is_plain(data: Any) -> bool:
    """Whether this is a 2-D array of numbers that doubles hold, which needs no pandas."""
    return (
        type(data) is np.ndarray
        and data.ndim == 2
        and data.dtype.kind in "biuf"
        and data.size > 0
        and (data.dtype.kind == "f" or -(2**53) < int(data.min()) <= int(data.max()) < 2**53)
    )


def _scored(
    data: Any, drop: bool, spellings: Mapping[Any, PandasSeries], insist: Collection[Hashable]
) -> tuple[Names, list[Scored], dict[Hashable, str]]:
    if is_plain(data) and not np.isnan(data).all(axis=0).any():
        return None, [Scored(column, None) for column in np.ascontiguousarray(data.T, dtype=float)], {}
    names, columns = columns_of(data)
    if len(columns[0]) < 2:
        raise ValueError(f"the data needs at least two rows, but has {len(columns[0])}")
    kept, left_out = dict[Hashable, Scored](), dict[Hashable, str]()
    for name, series in zip(names or range(len(columns)), columns, strict=True):
        try:
            one = score(series, spellings.get(name), name in insist)
            # Such as remarks: keeping them would cost most of the rows.
            if drop and one.unordered and name not in insist and np.isnan(one.floats).mean() > 0.5:
                raise Unusable("text that is mostly missing")
            kept[name] = one
        except Unusable as reason:
            left_out[name] = str(reason)
    if not kept:
        raise ValueError(f"no column can be imitated: {list_left_out(left_out)}")
    return (tuple(kept) if names or left_out else None), list(kept.values()), left_out


def _drop_incomplete(names: Names, scored: list[Scored]) -> list[str]:
    incomplete, counts = np.zeros(scored[0].floats.size, dtype=bool), []
    for one in scored:
        incomplete |= (absent := np.isnan(one.floats))
        counts.append(np.count_nonzero(absent))
    if not incomplete.any():
        return []
    worst = label_of(names, int(np.argmax(counts)))
    note = f"{incomplete.sum():,} of {incomplete.size:,} rows have a missing value, most of them in {worst}"
    if np.count_nonzero(~incomplete) < 2:
        raise ValueError(
            f'{note}; leave that column out, or use missing="pairwise" (--exclude, or --missing pairwise)'
        )
    for one in scored:
        one.floats = one.floats[~incomplete]
    return [f"{note}; those rows are left out"]


def _rescore(one: Scored, order: Ints) -> None:
    """These levels become 0, 1, 2, ...; no others may occur."""
    assert isinstance(one.column, Levels)
    new = np.full(one.column.scores.size + 1, np.nan)
    new[order] = np.arange(order.size)
    one.floats = new[np.nan_to_num(one.floats, nan=-1).astype(np.int64)]
    values = one.column.values.take(order).reset_index(drop=True)
    one.column = Levels("category", np.arange(float(order.size)), values)


def _order_categories(names: Names, scored: list[Scored], varying: list[int], by_ranks: bool) -> list[str]:
    unordered = [place for place, k in enumerate(varying) if scored[k].unordered]
    if not unordered:
        return []
    for one in (scored[varying[place]] for place in unordered):
        _rescore(one, np.unique(one.floats[~np.isnan(one.floats)]).astype(np.int64))
    told, orders = [], best_orders([scored[k].floats for k in varying], unordered, by_ranks)
    for k, order in zip((varying[place] for place in unordered), orders, strict=True):
        _rescore(scored[k], order)
        labels = [f"{label!s:.30}" for label in scored[k].column.values]  # type: ignore[union-attr]
        if len(labels) > _LABELS_SHOWN:
            labels[_LABELS_SHOWN - 2 : -1] = ["..."]
        told.append(f"{(names or range(len(scored)))[k]!r}: {' < '.join(labels)}")
    return [f"categories without an order got the one that keeps the most correlation; {'; '.join(told)}"]


def observe(
    data: Any,
    measure: str,
    missing: str,
    spellings: Mapping[Any, PandasSeries] | None = None,
    insist: Collection[Hashable] = (),
) -> Observed:
    """`spellings` has the text of columns that came from a file. Text columns to `insist` on are never left out."""
    check_choice("missing", missing, ("drop", "pairwise"))
    names, scored, left_out = _scored(dense(data), missing == "drop", spellings or {}, insist)
    for k, one in enumerate(scored):
        for row in np.flatnonzero(np.isinf(one.floats))[:1]:
            raise ValueError(f"{label_of(names, k)} is infinite in row {row}")
    notes = _drop_incomplete(names, scored) if missing == "drop" else []
    if scored[0].floats.size < 2:
        raise ValueError(f"the data needs at least two rows, but has {scored[0].floats.size}")
    observed = Observed(names, [one.floats for one in scored], [], left_out)
    varying = observed.varying()
    notes += _order_categories(names, scored, varying, measure != "pearson")
    columns = [one.column for one in scored]
    # A table of nothing but numbers and booleans gets its numbers as floats, as from any other model.
    if not left_out and all(not isinstance(one, Levels) or one.kind == "boolean" for one in columns):
        for k in varying if names else range(len(columns)):
            columns[k] = None if isinstance(columns[k], Numbers) else columns[k]
    return replace(observed, floats=[one.floats for one in scored], columns=columns, notes=notes)
