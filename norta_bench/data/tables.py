"""Any table as a list of pandas columns."""

import sys
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..hints import Names, PandasSeries
from ..marginals.marginal import check_distinct


def from_arrow(column: Any) -> PandasSeries:
    """Whole numbers and booleans keep their type even where some are missing."""
    import pandas as pd
    import pyarrow as pa

    kind = column.type
    if pa.types.is_dictionary(kind):
        values = pa.large_string() if pa.types.is_string_view(kind.value_type) else kind.value_type
        column = column.cast(pa.dictionary(pa.int32(), values, kind.ordered))
    elif pa.types.is_string_view(kind):
        column = column.cast(pa.large_string())
    elif column.null_count and (pa.types.is_integer(kind) or pa.types.is_boolean(kind)):
        nullable = pd.array(np.empty(0, kind.to_pandas_dtype())).dtype
        return column.to_pandas(types_mapper={kind: nullable}.get)
    return column.to_pandas()


def _of_other_library(frame: Any) -> dict[str, PandasSeries] | None:
    import narwhals as nw
    import pyarrow as pa

    wrapped = nw.from_native(frame, pass_through=True)
    wrapped = wrapped.collect() if isinstance(wrapped, nw.LazyFrame) else wrapped
    if not isinstance(wrapped, nw.DataFrame):
        if not hasattr(frame, "__arrow_c_stream__") or not hasattr(frame, "schema"):
            return None
        wrapped = nw.from_native(pa.table(frame))
    table = wrapped.to_arrow()
    columns = {name: from_arrow(table[name]) for name in table.column_names}
    for name, kind in wrapped.schema.items():
        if isinstance(kind, nw.Enum):
            columns[name] = columns[name].cat.set_categories(kind.categories, ordered=True)
    return columns


def _plain(column: PandasSeries) -> PandasSeries:
    import pandas as pd
    import pyarrow as pa

    if isinstance(column.dtype, pd.SparseDtype):
        return column.sparse.to_dense()
    if isinstance(column.dtype, pd.ArrowDtype) and pa.types.is_dictionary(column.dtype.pyarrow_dtype):
        return from_arrow(pa.array(column))
    if column.dtype == object and pd.api.types.infer_dtype(column) != "string":
        whole = pd.api.types.infer_dtype(column) == "integer" and column.isna().any()
        return column if whole else column.infer_objects()  # floats would round large ones
    return column


def dense(data: Any) -> Any:
    sparse = sys.modules.get("scipy.sparse")
    return data.toarray() if sparse and sparse.issparse(data) else data


def columns_of(data: Any) -> tuple[Names, list[PandasSeries]]:
    """The names, if the table has any, and its columns. Their index counts from 0."""
    import pandas as pd

    data = dense(data)
    if not hasattr(data, "items") and not isinstance(data, np.ndarray | list):
        data = _of_other_library(data) or data
    named = hasattr(data, "items") or bool(getattr(getattr(data, "dtype", None), "names", None))
    if not named and np.ndim(data) != 2:
        raise ValueError(
            f"the data must be a data frame, a dict of columns or a 2-D array, not {np.ndim(data)}-D"
        )
    frame = pd.DataFrame(data, copy=False).reset_index(drop=True)
    if not frame.shape[1]:
        raise ValueError("the data has no columns")
    names = tuple(frame.columns) if named else None
    check_distinct(names)
    return names, [_plain(column) for _, column in frame.items()]


def frame_like(data: Any, names: Names, columns: Iterable[PandasSeries]) -> Any:
    """Undoes `columns_of`: a pandas frame, which keeps the axes of `data` if that is one."""
    import pandas as pd

    frame = pd.DataFrame(dict(enumerate(columns)))
    if isinstance(data, pd.DataFrame):
        return frame.set_axis(data.index).set_axis(data.columns, axis=1)
    return frame if names is None else frame.set_axis(list(names), axis=1)
