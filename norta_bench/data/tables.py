"""The one reader of users' tables: arrays, dicts of columns, and data frames of any library."""

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._util.limits import check_variables
from .._util.quiet import quiet
from ..hints import DataFrame, Names, PandasSeries
from ..marginals.laws.arrays import WHOLE_DOUBLES_END
from .arrow_columns import frame_of
from .containers import (
    as_column,
    fits_doubles,
    in_memory,
    in_usual_type,
    is_pandas,
    with_gaps_for_mask,
)
from .names import check_distinct, keys_of


class Axes(NamedTuple):
    """The two indices of a pandas frame."""

    rows: Any
    columns: Any


@dataclass(frozen=True)
class Table:
    """Columns of equal length. A frame has `axes`, and the rest is known only of a table that came from a file."""

    names: Names
    columns: Sequence[PandasSeries] | np.ndarray  # an array has a row for each column, and needs no pandas
    spellings: Mapping[Hashable, PandasSeries] = field(default_factory=dict)  # the text of some columns
    chosen: Collection[Hashable] = ()  # the columns that the user asked for by name
    left_out: Mapping[Hashable, str] = field(default_factory=dict)  # columns, each with its reason
    layout: str = ""  # how the file was read, in words
    axes: Axes | None = None

    @property
    def size(self) -> int:
        """The number of columns."""
        return len(self.columns)

    @property
    def rows(self) -> int:
        return len(self.columns[0])

    @property
    def keys(self) -> Sequence[Hashable]:
        return keys_of(self.names, self.size)

    @property
    def name_levels(self) -> Names:
        """What the levels of the names are called, if the columns had a MultiIndex."""
        if self.axes is None or self.axes.columns.nlevels == 1:
            return None
        return tuple(self.axes.columns.names)

    def as_series(self) -> list[PandasSeries]:
        """Return the columns as pandas holds them, with an index that counts from 0."""
        if not isinstance(self.columns, np.ndarray):
            return list(self.columns)
        import pandas as pd

        return [pd.Series(column) for column in self.columns]

    def is_matched_by_name(self, names: Names, size: int) -> bool:
        """Tell if both this table and so many variables have names. Names that only count are none."""
        only_counts = self.names == tuple(range(size)) and not set(range(size)) & set(names or ())
        return names is not None and self.names is not None and not only_counts

    def places_of(self, names: Names, size: int, what: str) -> list[int]:
        """Return the column of each of so many variables: by name where both have names, and else by position."""
        if not self.is_matched_by_name(names, size):
            if self.size != size:
                raise ValueError(f"{what} must have {size} columns, not {self.size}")
            return list(range(size))
        place = {name: k for k, name in enumerate(self.keys)}
        for name in keys_of(names, size):
            if name not in place:
                raise ValueError(f"{what} has no column for variable {name!r}")
        return [place[name] for name in keys_of(names, size)]


def _is_plain_array(data: Any) -> bool:
    """Tell if this is a 2-D array of numbers that doubles hold."""
    if type(data) is not np.ndarray or data.ndim != 2 or data.size == 0:
        return False
    return data.dtype.kind == "f" or (data.dtype.kind in "biu" and fits_doubles(data))


def _has_fields(data: Any) -> bool:
    """Tell if this is a structured array."""
    return bool(getattr(getattr(data, "dtype", None), "names", None))


def _has_columns(data: Any) -> bool:
    """Tell if this is a frame, a dict of columns or a structured array."""
    return _has_fields(data) or (hasattr(data, "items") and not is_pandas(data, "Series"))


def _dimensions(data: Any) -> int:
    """Return the dimensions of any array or column, without making an array of it."""
    if isinstance(data, list | tuple) and data:
        return 1 + _dimensions(data[0])
    if hasattr(data, "shape"):
        return len(data.shape)
    return 1 if hasattr(data, "null_count") else np.ndim(data)  # Arrow's arrays have no shape


def _frame_of_columns(columns: Iterable[tuple[Hashable, Any]]) -> DataFrame:
    import pandas as pd

    names = []
    converted = {}
    for place, (name, values) in enumerate(columns):
        if _dimensions(values) > 1 and not isinstance(values, list | tuple):
            raise ValueError(f"the column {name!r} must be 1-D, not {_dimensions(values)}-D")
        names.append(name)
        converted[place] = as_column(values)
    lengths = {
        name: len(column)
        for name, column in zip(names, converted.values(), strict=True)
        if pd.api.types.is_list_like(column) and not hasattr(column, "items")
    }
    if len(set(lengths.values())) > 1:
        shortest, *_, longest = sorted(lengths, key=lengths.__getitem__)
        raise ValueError(
            f"the column {shortest!r} has {lengths[shortest]:,} rows, but {longest!r} has {lengths[longest]:,}"
        )
    frame = pd.DataFrame(converted, copy=False)
    # Names that are all tuples make a MultiIndex, as they do in pandas.
    return frame.set_axis(pd.Index(names), axis=1)


def _as_frame(data: Any) -> DataFrame:
    import pandas as pd

    if isinstance(data, pd.DataFrame):
        return data
    if _has_fields(data):
        return _frame_of_columns((name, np.atleast_1d(data[name])) for name in data.dtype.names)
    if _has_columns(data):
        return _frame_of_columns(data.items())
    if _dimensions(data) != 2:
        raise ValueError(
            f"the data must be a data frame, a dict of columns or a 2-D array, not {_dimensions(data)}-D"
        )
    if isinstance(data, list | tuple):
        if len(set(map(len, data))) > 1:
            raise ValueError(
                f"the data's rows have from {min(map(len, data))} to {max(map(len, data))} values"
            )
        return _frame_of_columns(enumerate(zip(*data, strict=True)))
    return _frame_of_columns(enumerate(np.asanyarray(data).T))


def _width(data: Any) -> int:
    """Count the columns without touching them."""
    if isinstance(data, Mapping):
        return len(data)
    if _dimensions(data) != 2:
        return 1
    return len(data[0]) if isinstance(data, list | tuple) else np.shape(data)[1]


def read_table(data: Any, all_are_variables: bool = False) -> Table:
    """Read any table. With `all_are_variables`, too many columns are refused before any is read."""
    data = in_memory(data, all_are_variables)
    if all_are_variables:
        check_variables(_width(data))
    if isinstance(data, np.ndarray) and not _has_fields(data):
        data = with_gaps_for_mask(data)
    if _is_plain_array(data):
        return Table(None, data.T)
    frame = _as_frame(data)
    if not frame.shape[1]:
        raise ValueError("the data has no columns")
    names = tuple(frame.columns) if _has_columns(data) else None
    check_distinct(names)
    columns = [in_usual_type(column) for _, column in frame.reset_index(drop=True).items()]
    return Table(names, columns, axes=Axes(frame.index, frame.columns))


def read_table_or_column(data: Any) -> tuple[Table, bool]:
    """Read a table of series, of which a 1-D array is the only column. Tell too if it was one."""
    data = in_memory(data, all_are_variables=True)
    if _has_columns(data) or _dimensions(data) != 1:
        return read_table(data, all_are_variables=True), False
    if isinstance(data, np.ndarray):
        return read_table(data[:, None]), True
    name = getattr(data, "name", None)
    return read_table({0 if name is None else name: data}), True


def _is_one_point(entries: Mapping[Any, Any]) -> bool:
    """Tell a dict of values from a dict of columns. Tuples are columns, unless a plain value stands beside them."""
    plain = [_dimensions(value) == 0 for value in entries.values() if not isinstance(value, tuple)]
    return bool(plain) and all(plain)


def read_table_or_point(data: Any, size: int, what: str) -> tuple[Table, bool]:
    """Read points of `size` values: a table, or a single one. Tell too if it was a single one."""
    data = in_memory(data)
    if is_pandas(data, "Series") or (isinstance(data, Mapping) and _is_one_point(data)):
        return read_table(
            {name: [None if value is np.ma.masked else value] for name, value in data.items()}
        ), True
    if _has_columns(data):
        return read_table(data), _has_fields(data) and np.ndim(data) == 0
    array = _as_array(data)
    if array.ndim not in (1, 2) or array.shape[-1] != size:
        raise ValueError(f"{what} must have shape ({size},) or (n, {size}), not {array.shape}")
    return Table(None, array.reshape(-1, size).T), array.ndim == 1


def _as_array(data: Any) -> np.ndarray:
    """Return points as an array. A list that holds more than plain numbers keeps each value's own type."""
    if isinstance(data, np.ndarray):
        return with_gaps_for_mask(data)
    with suppress(ValueError), quiet():
        array = np.asarray(data)
        if array.dtype.kind in "biuf" and not np.any(np.abs(array, dtype=float) >= WHOLE_DOUBLES_END):
            return array
    return np.array(data, dtype=object)


def frame_like(table: Table, columns: Iterable[PandasSeries]) -> DataFrame:
    """Undo `read_table`, with other columns. The result is a pandas frame, with the table's axes if it has any."""
    if table.axes is None:
        return frame_of(table.keys, columns)
    return frame_of(table.axes.columns, columns).set_axis(table.axes.rows).copy()


def array_like(columns: Sequence[PandasSeries]) -> np.ndarray:
    """Undo `read_table` for a table without names. The array holds objects if no other type holds every value."""
    frame = frame_of(range(len(columns)), columns).infer_objects()
    whole = [column for _, column in frame.items() if column.dtype.kind in "iu"]
    may_be_rounded = len(set(frame.dtypes)) > 1 and not all(map(fits_doubles, whole))
    return frame.to_numpy(object if may_be_rounded else None, copy=True)
