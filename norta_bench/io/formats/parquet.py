"""Parquet files."""

from datetime import time
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from ...data.arrow_columns import know_pandas_types
from ...marginals.columns import Levels
from ..size import check_counts
from .arrow import converter, write_batches
from .base import FileFormat, Output


def _typed_levels(levels: Levels) -> Any:
    import pandas as pd
    import pyarrow as pa

    values = levels.values
    if isinstance(values.iloc[0], pd.Interval):  # Parquet cannot hold categories of those
        values = values.cat.rename_categories(str) if values.dtype == "category" else values.astype(str)
    are_long = values.dtype == object and levels.kind == "number" and isinstance(values[0], int)
    candidates = (pa.int64(), pa.uint64(), pa.decimal128(38)) if are_long else (None,)
    # Arrow would drop the zone of a time of day, and make a list of a tuple.
    is_changed = isinstance(values.iloc[0], tuple) or (
        isinstance(values.iloc[0], time) and values.iloc[0].tzinfo
    )
    for kind in () if is_changed else candidates:
        try:
            array = pa.array(values, kind)
        except (pa.ArrowException, OverflowError, TypeError):
            continue
        return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
    return pa.array(list(map(str, values)))  # of mixed or rare types


class Parquet(FileFormat):
    name = "Parquet"
    mark = b"PAR1\x15"
    suffix = ".parquet"

    def read(self, path: Path) -> Any:
        from pyarrow import parquet

        know_pandas_types()
        with path.open("rb") as file:
            # Spark's times span more centuries than nanoseconds can, and would wrap round.
            reader = parquet.ParquetFile(file, coerce_int96_timestamp_unit="us")
            rows = reader.metadata.num_rows
            check_counts(path, rows, rows * reader.metadata.num_columns)
            return reader.read()

    def write(self, file: BinaryIO, output: Output) -> None:
        from pyarrow import parquet

        converters = [converter(column, _typed_levels) for column in output.columns]
        with_few_values = [column.name for column in output.columns if column.is_count]
        write_batches(
            output, converters, partial(parquet.ParquetWriter, file, use_dictionary=with_few_values)
        )
