"""The one reader of users' tables: arrays, dicts of columns, and data frames of any library."""

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..hints import DataFrame, Names, PandasSeries
from ..marginals.laws.arrays import WHOLE_DOUBLES_END
from .containers import columns_of_other_library, dense, in_usual_type
from .names import check_distinct, keys_of


@dataclass(frozen=True)
class Table:
    """Columns of equal length. The rest is known only of a table that came from a file."""

    names: Names
    columns: Sequence[PandasSeries] | np.ndarray  # an array has a row for each column, and needs no pandas
    spellings: Mapping[Hashable, PandasSeries] = field(default_factory=dict)  # the text of some columns
    chosen: Collection[Hashable] = ()  # the columns that the user asked for by name
    left_out: Mapping[Hashable, str] = field(default_factory=dict)  # columns, each with its reason
    layout: str = ""  # how the file was read, in words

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

    def as_series(self) -> list[PandasSeries]:
        """Return the columns as pandas holds them, with an index that counts from 0."""
        if not isinstance(self.columns, np.ndarray):
            return list(self.columns)
        import pandas as pd

        return [pd.Series(column) for column in self.columns]

    def places_of(self, names: Names, size: int, what: str) -> list[int]:
        """Return the column of each of so many variables: by name where both have names, and else by position."""
        only_counts = self.names == tuple(range(size)) and not set(range(size)) & set(names or ())
        if names is None or self.names is None or only_counts:
            if self.size != size:
                raise ValueError(f"{what} must have {size} columns, not {self.size}")
            return list(range(size))
        place = {name: k for k, name in enumerate(self.names)}
        for name in names:
            if name not in place:
                raise ValueError(f"{what} has no column for variable {name!r}")
        return [place[name] for name in names]


def _is_plain_array(data: Any) -> bool:
    """Tell if this is a 2-D array of numbers that doubles hold."""
    if type(data) is not np.ndarray or data.ndim != 2 or data.size == 0:
        return False
    if data.dtype.kind in "biu":
        return max(-int(data.min()), int(data.max())) < WHOLE_DOUBLES_END
    return data.dtype.kind == "f"


def _has_fields(data: Any) -> bool:
    """Tell if this is a structured array."""
    return bool(getattr(getattr(data, "dtype", None), "names", None))


def read_table(data: Any) -> Table:
    data = dense(data)
    if _is_plain_array(data):
        return Table(None, data.T)
    import pandas as pd

    if not hasattr(data, "items") and not isinstance(data, np.ndarray | list):
        data = columns_of_other_library(data) or data
    named = hasattr(data, "items") or _has_fields(data)
    if not named and np.ndim(data) != 2:
        raise ValueError(
            f"the data must be a data frame, a dict of columns or a 2-D array, not {np.ndim(data)}-D"
        )
    frame = pd.DataFrame(data, copy=False).reset_index(drop=True)
    if not frame.shape[1]:
        raise ValueError("the data has no columns")
    names = tuple(frame.columns) if named else None
    check_distinct(names)
    return Table(names, [in_usual_type(column) for _, column in frame.items()])


def read_table_or_column(data: Any) -> tuple[Table, bool]:
    """Read a table, of which a 1-D array is the only column. Tell too if it was one."""
    data = dense(data)
    if hasattr(data, "columns") or isinstance(data, dict) or _has_fields(data) or np.ndim(data) != 1:
        return read_table(data), False
    if isinstance(data, np.ndarray | list | tuple):
        return read_table(np.asarray(data)[:, None]), True
    return read_table(data.to_frame() if hasattr(data, "to_frame") else {0: data}), True


def read_table_or_point(data: Any, size: int, what: str, dtype: type | None = None) -> tuple[Table, bool]:
    """Read points of `size` values: a table, or a single one. Tell too if it was a single one.

    A list becomes an array of `dtype`.
    """
    data = dense(data)
    if hasattr(data, "columns"):
        return read_table(data), False
    if hasattr(data, "items"):
        single = all(np.ndim(value) == 0 for _, value in data.items())
        return read_table({name: [value] for name, value in data.items()} if single else data), single
    array = np.asarray(data, dtype=None if isinstance(data, np.ndarray) else dtype)
    if array.ndim not in (1, 2) or array.shape[-1] != size:
        raise ValueError(f"{what} must have shape ({size},) or (n, {size}), not {array.shape}")
    return Table(None, array.reshape(-1, size).T), array.ndim == 1


def frame_like(data: Any, names: Names, columns: Iterable[PandasSeries]) -> DataFrame:
    """Undo `read_table`. The result is a pandas frame, which keeps the axes of `data` if that is one."""
    import pandas as pd

    frame = pd.DataFrame(dict(enumerate(columns)))
    if isinstance(data, pd.DataFrame):
        return frame.set_axis(data.index).set_axis(data.columns, axis=1)
    return frame if names is None else frame.set_axis(list(names), axis=1)
