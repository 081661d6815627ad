"""Other libraries' frames and columns as pandas columns."""

import sys
from typing import Any

import numpy as np

from ..hints import PandasSeries


def dense(data: Any) -> Any:
    """Return a sparse matrix as an array, and anything else as it is."""
    module = sys.modules.get("scipy.sparse")
    return data.toarray() if module and module.issparse(data) else data


def _of_arrow(column: Any) -> PandasSeries:
    """Convert an Arrow column. Whole numbers and booleans keep their type even where some are missing."""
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


def columns_of_other_library(frame: Any) -> dict[str, PandasSeries] | None:
    """Return the columns of a frame that narwhals or Arrow knows, or None for anything else."""
    import narwhals as nw
    import pyarrow as pa

    wrapped = nw.from_native(frame, pass_through=True)
    if isinstance(wrapped, nw.LazyFrame):
        wrapped = wrapped.collect()
    if not isinstance(wrapped, nw.DataFrame):
        if not hasattr(frame, "__arrow_c_stream__") or not hasattr(frame, "schema"):
            return None
        wrapped = nw.from_native(pa.table(frame))
    table = wrapped.to_arrow()
    columns = {name: _of_arrow(table[name]) for name in table.column_names}
    for name, kind in wrapped.schema.items():
        if isinstance(kind, nw.Enum):
            columns[name] = columns[name].cat.set_categories(kind.categories, ordered=True)
    return columns


def in_usual_type(column: PandasSeries) -> PandasSeries:
    """Convert a sparse column, an Arrow dictionary, or objects that are all of one better type."""
    import pandas as pd
    import pyarrow as pa

    if isinstance(column.dtype, pd.SparseDtype):
        return column.sparse.to_dense()
    if isinstance(column.dtype, pd.ArrowDtype) and pa.types.is_dictionary(column.dtype.pyarrow_dtype):
        return _of_arrow(pa.array(column))
    if column.dtype != object:
        return column
    content = pd.api.types.infer_dtype(column)
    if content == "string" or (content == "integer" and column.isna().any()):  # floats would round large ones
        return column
    return column.infer_objects()
