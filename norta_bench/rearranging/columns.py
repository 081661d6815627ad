"""Which of a table's columns move, which are kept, and which of those have a correlation at all."""

from typing import Any, NamedTuple

import numpy as np

from ..data.containers import in_memory, is_pandas
from ..data.names import Positions, label_of
from ..data.scores import Scored, Unusable, score_text_as_dates
from ..data.tables import Table
from ..hints import Flags, Floats, PandasSeries
from ..marginals.columns import Levels


class Column(NamedTuple):
    floats: Floats | None  # None if it has no correlation
    fault: str = ""  # why not
    is_text: bool = False  # then, if it is kept, its pairs need no target


def _is_mask(keys: list[Any], table: Table) -> bool:
    are_names = table.names is not None and all(isinstance(name, bool) for name in table.names)
    return bool(keys) and all(isinstance(key, bool | np.bool_) for key in keys) and not are_names


def kept_columns(table: Table, keep: Any) -> Flags:
    """Read one name or position, several of those, or a mask."""
    keep = in_memory(keep)
    if isinstance(keep, np.ndarray):
        keep = keep.tolist()
    is_name = isinstance(keep, str | bytes) or (isinstance(keep, tuple) and keep in table.keys)
    keys = [keep] if is_name or not np.iterable(keep) else list(keep)
    if _is_mask(keys, table):
        if len(keys) != table.size:
            raise ValueError(f"keep is a mask of {len(keys)} values, but there are {table.size} columns")
        is_labelled = is_pandas(keep, "Series") and set(keep.index) == set(table.keys)
        return np.array(keep.loc[list(table.keys)] if is_labelled else keys, dtype=bool)
    positions = Positions(table.names, table.size, "keep")
    kept = np.zeros(table.size, dtype=bool)
    kept[[positions[key] for key in keys]] = True
    return kept


def _two_labels_in_order(scored: Scored) -> Floats:
    """Score the later of two labels 1, as pandas would code it, whichever comes first in the rows."""
    assert isinstance(scored.column, Levels)
    labels = scored.column.values
    first, second = labels.cat.codes if str(labels.dtype) == "category" else map(str, labels)
    return scored.floats if first < second else 1 - scored.floats


def _read(column: PandasSeries | np.ndarray, spelled: PandasSeries | None) -> Column:
    if isinstance(column, np.ndarray):
        return Column(column)
    try:
        scored = score_text_as_dates(column, spelled, insist=True)
    except Unusable as reason:
        return Column(None, str(reason), is_text=True)
    if not scored.unordered:
        was_text = isinstance(scored.column, Levels) and scored.column.texts is not None and spelled is None
        return Column(scored.floats, is_text=was_text)
    labels = np.nanmax(scored.floats) + 1
    if labels > 2:
        return Column(None, "text without an order", is_text=True)
    return Column(_two_labels_in_order(scored) if labels == 2 else scored.floats, is_text=True)


def read_columns(table: Table, kept: Flags) -> list[Column]:
    """A kept column of text may lack a correlation. Any other such column is an error."""
    columns = []
    for j, (key, given) in enumerate(zip(table.keys, table.columns, strict=True)):
        column = _read(given, table.spellings.get(key))
        label = label_of(table.names, j)
        if column.floats is None and not kept[j]:
            raise ValueError(
                f"{label} has no correlation ({column.fault}); keep it, drop it, or make it an ordered category"
            )
        if column.floats is not None and not np.isfinite(column.floats).all():
            fault = f"missing or infinite in row {np.argmin(np.isfinite(column.floats))}"
            if not (kept[j] and column.is_text):
                raise ValueError(f"{label} is {fault}")
            column = Column(None, fault, is_text=True)
        columns.append(column)
    return columns
