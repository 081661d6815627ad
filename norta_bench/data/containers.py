"""Other libraries' frames and columns as those of pandas or NumPy. No reader needs to know any others."""

import math
import sys
from typing import Any

import numpy as np

from .._util.limits import check_memory, check_variables
from ..errors import brief
from ..hints import DataFrame, PandasSeries
from ..marginals.laws.arrays import WHOLE_DOUBLES_END
from .arrow_columns import frame_of, in_usual_arrow_type, of_arrow_column, of_arrow_table

_PLAIN = (np.ndarray, np.generic, list, tuple, dict, str, int, float, type(None))


def is_pandas(data: Any, *classes: str) -> bool:
    """Tell if this is one of these classes of pandas, without importing it."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(data, tuple(getattr(pandas, name) for name in classes))


def _of_wrapped_column(column: Any) -> PandasSeries:
    """Convert a series of narwhals."""
    import narwhals as nw
    import pandas as pd
    import pyarrow as pa

    if column.dtype in (nw.Object, nw.Unknown) or str(column.dtype).endswith("Int128"):
        return pd.Series(column.to_list(), dtype=object)
    try:
        converted = of_arrow_column(column.to_arrow())
    except (pa.ArrowException, ValueError, TypeError) as error:
        raise ValueError(f"the column {column.name!r} cannot be read: {brief(error)}") from None
    if isinstance(column.dtype, nw.Enum):
        return converted.cat.set_categories(column.dtype.categories, ordered=True)
    return converted


def _with_named_index_as_columns(frame: DataFrame) -> DataFrame:
    """Arrow lists a named index among the columns, so it counts as one, unless it repeats a column."""
    levels = [k for k, name in enumerate(frame.index.names) if name is not None and name not in frame.columns]
    return frame.reset_index(levels) if levels else frame


def _of_other_library(data: Any, all_are_variables: bool) -> DataFrame | PandasSeries | None:
    """Convert a frame or a column that Arrow or narwhals knows. Return None for anything else."""
    import narwhals as nw
    import pyarrow as pa

    if isinstance(data, pa.Array | pa.ChunkedArray):
        return of_arrow_column(data)
    if not isinstance(data, pa.Table):
        wrapped = nw.from_native(data, pass_through=True, allow_series=True)
        if isinstance(wrapped, nw.Series):
            return _of_wrapped_column(wrapped)
        if isinstance(wrapped, nw.DataFrame | nw.LazyFrame):
            frame = wrapped.collect() if isinstance(wrapped, nw.LazyFrame) else wrapped
            if all_are_variables:
                check_variables(frame.shape[1])
            return frame_of(frame.columns, map(_of_wrapped_column, frame.iter_columns()))
        if not hasattr(data, "__arrow_c_stream__") or not hasattr(data, "schema"):
            return None
        data = pa.table(data)
    if all_are_variables:
        check_variables(data.num_columns)
    return _with_named_index_as_columns(of_arrow_table(data))


def _may_be_frame_or_column(data: Any) -> bool:
    """Tell without importing narwhals, which a list of distributions should not cost."""
    signs = ("__arrow_c_stream__", "__arrow_c_array__", "__narwhals_dataframe__", "collect_schema", "columns")
    return any(hasattr(type(data), sign) for sign in signs)


def in_memory(data: Any, all_are_variables: bool = False) -> Any:
    """Return a sparse, lazy or foreign table or column as one of NumPy or pandas, and anything else as it is.

    With `all_are_variables`, too many columns are refused before any is converted.
    """
    if isinstance(data, _PLAIN) or is_pandas(data, "DataFrame", "Series", "Index"):
        return data
    if hasattr(type(data), "__dask_graph__"):
        return data.compute()
    sparse = sys.modules.get("scipy.sparse")
    if sparse and sparse.issparse(data):
        if all_are_variables and data.ndim == 2:
            check_variables(data.shape[1])
        check_memory(math.prod(data.shape), f"a sparse matrix of shape {data.shape}, once it is dense,")
        return data.toarray()
    converted = _of_other_library(data, all_are_variables) if _may_be_frame_or_column(data) else None
    return data if converted is None else converted


def with_gaps_for_mask(array: np.ndarray) -> np.ndarray:
    """Return a masked array as a plain one, with NaN, NaT or None for each masked value."""
    values = np.asarray(array)
    if not np.ma.is_masked(array):
        return values
    mask = np.ma.getmaskarray(array)
    kind = values.dtype.kind
    if kind in "mM":
        return np.where(mask, values.dtype.type("NaT"), values)
    if kind == "f" or (kind in "iu" and fits_doubles(values[~mask])):
        return np.where(mask, np.nan, values)
    return np.where(mask, np.array(None), values.astype(object))


def fits_doubles(whole: Any) -> bool:
    """Tell if doubles hold all these whole numbers, and those between them."""
    return not len(whole) or max(-int(whole.min()), int(whole.max())) < WHOLE_DOUBLES_END


def as_column(values: Any) -> Any:
    """Return an entry of a dict as pandas may take it. Only pandas' own series bring an index to align by."""
    import pandas as pd

    column = in_memory(values)
    if isinstance(column, np.ndarray):
        return with_gaps_for_mask(column)
    if isinstance(column, list | tuple):
        inferred = pd.Series(column)
        may_be_rounded = inferred.dtype.kind == "f" and inferred.abs().max() >= WHOLE_DOUBLES_END
        return np.array(column, dtype=object) if may_be_rounded else inferred.array
    has_own_index = column is values or hasattr(values, "index")
    return column if has_own_index else column.array


def in_usual_type(column: PandasSeries) -> PandasSeries:
    """Convert a sparse column, a rare type of Arrow's, or objects that are all of one better type."""
    import pandas as pd
    import pyarrow as pa

    if isinstance(column.dtype, pd.SparseDtype):
        return column.sparse.to_dense()
    if isinstance(column.dtype, pd.ArrowDtype):
        array = in_usual_arrow_type(pa.array(column.array))
        if pa.types.is_dictionary(array.type):
            return of_arrow_column(array)
        return pd.Series(pd.arrays.ArrowExtensionArray(array))
    if column.dtype != object:
        return column
    content = pd.api.types.infer_dtype(column)
    if content == "string" or (content == "integer" and column.isna().any()):  # floats would round large ones
        return column
    if content == "integer-na":
        return column.where(column.notna(), None)
    return column.infer_objects()
