"""Arrow's columns and tables as pandas holds them, with no value changed."""

from typing import Any

import numpy as np

from ..hints import DataFrame, PandasSeries

_NARROW_DECIMALS = ("decimal32", "decimal64")
_NANOSECONDS_PER_MICROSECOND = 1000


def _usual_type(kind: Any) -> Any:
    """Return the type that serves in place of one for which pandas or Arrow lacks operations."""
    import pyarrow as pa

    if pa.types.is_string_view(kind):
        return pa.large_string()
    if pa.types.is_binary_view(kind):
        return pa.large_binary()
    if pa.types.is_dictionary(kind):
        return pa.dictionary(pa.int32(), _usual_type(kind.value_type), kind.ordered)
    if str(kind).startswith(_NARROW_DECIMALS):
        return pa.decimal128(kind.precision, kind.scale)
    return kind


def _has_nanoseconds(times: Any) -> bool:
    import pyarrow as pa

    ticks = np.asarray(times.cast(pa.int64()).drop_null())
    return bool(np.any(ticks % _NANOSECONDS_PER_MICROSECOND))


def in_usual_arrow_type(column: Any) -> Any:
    """Return an Arrow column in a type that pandas can work with, and in which NaN counts as missing."""
    import pyarrow as pa
    from pyarrow import compute

    if pa.types.is_run_end_encoded(column.type):
        column = compute.run_end_decode(column)
    kind = column.type
    if kind == pa.time64("ns") and _has_nanoseconds(column):
        # Python's times of day end at microseconds, so these become durations since midnight.
        return column.cast(pa.int64()).cast(pa.duration("ns"))
    if pa.types.is_floating(kind):
        return pa.array(np.asarray(column), kind, from_pandas=True)
    usual = _usual_type(kind)
    return column if usual == kind else column.cast(usual)


def _of_dictionary(column: Any) -> PandasSeries:
    """Arrow's own conversion cannot make categories of intervals or periods."""
    import pandas as pd
    import pyarrow as pa

    whole = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    codes = whole.indices.fill_null(-1).to_numpy()
    places, categories = pd.factorize(of_arrow_column(whole.dictionary))
    return pd.Series(pd.Categorical.from_codes(np.append(places, -1)[codes], categories, whole.type.ordered))


def of_arrow_column(column: Any) -> PandasSeries:
    """Convert an Arrow column. Whole numbers and booleans keep their type even where some are missing."""
    import pandas as pd
    import pyarrow as pa

    if not pa.types.is_floating(column.type):
        column = in_usual_arrow_type(column)
    kind = column.type
    if pa.types.is_dictionary(kind):
        return _of_dictionary(column)
    if column.null_count and (pa.types.is_integer(kind) or pa.types.is_boolean(kind)):
        nullable = pd.array(np.empty(0, kind.to_pandas_dtype())).dtype
        return column.to_pandas(types_mapper={kind: nullable}.get).rename(None)
    return column.to_pandas().rename(None)


def know_pandas_types() -> Any:
    """Make Arrow read intervals and periods as such, and return a type of intervals.

    pandas registers those types only when it first writes one.
    """
    import pandas as pd
    import pyarrow as pa

    return pa.array(pd.interval_range(0, 1).array).type


def frame_of(names: Any, columns: Any) -> DataFrame:
    """Return a frame of these columns. Unlike a dict, it keeps names that repeat."""
    import pandas as pd

    labels = names if isinstance(names, pd.Index) else pd.Index(list(names), tupleize_cols=False)
    return pd.DataFrame(dict(enumerate(columns)), copy=False).set_axis(labels, axis=1)


def _as_pandas_wrote_it(table: Any) -> DataFrame:
    """Restore the index and the types that pandas has noted in the table."""
    import pyarrow as pa

    index_fields = table.schema.pandas_metadata["index_columns"]
    own: dict[int, PandasSeries] = {}  # the columns that Arrow's conversion would round or fail on
    data_fields = [(k, field) for k, field in enumerate(table.schema) if field.name not in index_fields]
    for place, (k, field) in enumerate(data_fields):
        if pa.types.is_dictionary(field.type):
            own[place] = of_arrow_column(table.column(k))
            table = table.set_column(k, field.name, pa.nulls(table.num_rows))
    frame = table.to_pandas(integer_object_nulls=True)
    for place, column in own.items():
        frame.isetitem(place, column.array)
    return frame


def of_arrow_table(table: Any) -> DataFrame:
    """Convert an Arrow table. If it came from pandas, the result has the index that it had there."""
    if table.schema.pandas_metadata:
        return _as_pandas_wrote_it(table)
    return frame_of(table.column_names, map(of_arrow_column, table.columns))
