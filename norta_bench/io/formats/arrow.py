"""Arrow's own files (Feather), and what the formats that Arrow writes share."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...data.arrow_columns import know_pandas_types
from ...hints import Floats
from ...marginals.columns import DOUBLES, Levels
from .base import FileFormat, Output, OutputColumn, Times, as_integers

Converter = Callable[[Floats], Any]  # from a variable's floats to the Arrow array that is written


def _read_all(path: Path) -> Any:
    import pyarrow as pa

    with path.open("rb") as file:
        return pa.ipc.open_file(file).read_all()


def _as_intervals(column: Any, field: Any) -> Any:
    """Make intervals of a column, or of its categories, that Arrow has read as pairs of ends."""
    import pandas as pd
    import pyarrow as pa

    whole = column.combine_chunks()
    is_category = pa.types.is_dictionary(whole.type)
    left, right = (end.to_pandas() for end in (whole.dictionary if is_category else whole).flatten())
    closed = json.loads(field.metadata[b"ARROW:extension:metadata"])["closed"]
    intervals = pa.array(pd.arrays.IntervalArray.from_arrays(left, right, closed))
    return (
        pa.DictionaryArray.from_arrays(whole.indices, intervals, ordered=whole.type.ordered)
        if is_category
        else intervals
    )


class Arrow(FileFormat):
    name = "Arrow"
    mark = b"ARROW1"

    def read(self, path: Path) -> Any:
        import pyarrow as pa

        intervals = know_pandas_types()
        try:
            return _read_all(path)
        except (
            TypeError
        ):  # Arrow hands categories of intervals, as `pandas.cut` makes them, to pandas as plain ones
            pa.unregister_extension_type(intervals.extension_name)
        try:
            table = _read_all(path)
        finally:
            pa.register_extension_type(intervals)
        for k, field in enumerate(table.schema):
            if (field.metadata or {}).get(b"ARROW:extension:name") == intervals.extension_name.encode():
                table = table.set_column(k, field.name, _as_intervals(table.column(k), field))
        return table


def _converter_of_times(times: Times) -> Converter:
    """Write dates alone, or whole seconds, where the first times show that no row has more."""
    import pyarrow as pa

    first = times.of_rows(np.arange(2))
    if first.tz is None and first.is_normalized:
        kind = pa.date32()
    else:
        kind = pa.array(first.as_unit("us" if first.microsecond.any() else "s")).type
    return lambda rows: pa.array(times.of_rows(rows.astype(np.int64))).cast(kind)


def converter(column: OutputColumn, list_levels: Callable[[Levels], Any]) -> Converter:
    """`list_levels` gives a column's levels as the Arrow array to choose from."""
    import pyarrow as pa

    kind = column.type
    if isinstance(kind, Times):
        return _converter_of_times(kind)
    if isinstance(kind, Levels):
        listed = list_levels(kind)
        return lambda floats: listed.take(
            pa.array(kind.positions(np.nan_to_num(floats)), mask=np.isnan(floats))
        )
    if kind != DOUBLES:
        return lambda floats: pa.array(kind.decode(floats))
    if column.is_count and column.has_gaps:
        return lambda floats: pa.array(as_integers(np.nan_to_num(floats)), mask=np.isnan(floats))
    return lambda floats: pa.array(as_integers(floats) if column.is_count else floats, from_pandas=True)


def write_batches(output: Output, converters: Sequence[Converter], open_writer: Callable[[Any], Any]) -> None:
    """Write every chunk with the Arrow writer that `open_writer` makes for a schema."""
    import pyarrow as pa

    types = [convert(np.empty(0)).type for convert in converters]
    schema = pa.schema([(column.name, kind) for column, kind in zip(output.columns, types, strict=True)])
    with open_writer(schema) as writer:
        for chunk in output.chunks:
            arrays = [convert(floats) for convert, floats in zip(converters, chunk.T, strict=True)]
            writer.write_batch(pa.record_batch(arrays, schema=schema))
