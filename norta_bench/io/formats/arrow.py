"""Arrow's own files (Feather), and what the formats that Arrow writes share."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...data.arrow_columns import know_pandas_types
from ...hints import Floats
from ...marginals.columns import DOUBLES, Levels
from .base import FileFormat, Output, OutputColumn, as_integers

Converter = Callable[[Floats], Any]  # from a variable's floats to the Arrow array that is written


class Arrow(FileFormat):
    name = "Arrow"
    mark = b"ARROW1"

    def read(self, path: Path) -> Any:
        import pyarrow as pa

        know_pandas_types()
        with path.open("rb") as file:
            return pa.ipc.open_file(file).read_all()


def converter(column: OutputColumn, list_levels: Callable[[Levels], Any]) -> Converter:
    """`list_levels` gives a column's levels as the Arrow array to choose from."""
    import pyarrow as pa

    kind = column.type
    if isinstance(kind, Levels):
        listed = list_levels(kind)
        return lambda floats: listed.take(
            pa.array(kind.positions(np.nan_to_num(floats)), mask=np.isnan(floats))
        )
    if kind != DOUBLES:
        return lambda floats: pa.array(kind.decode(floats))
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
