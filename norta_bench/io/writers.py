"""Samples to CSV, TSV, Parquet or NPY, one chunk at a time."""

import csv
import io
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .._util.atomic import replacing
from ..data.scores import Scored, Unusable, score
from ..errors import unknown
from ..hints import Floats, Ints
from ..marginals.columns import Column, Levels
from .data import DataFile
from .numbers import is_number
from .text import as_text_cell

FORMATS = (".csv", ".tsv", ".parquet", ".npy")

Converter = Callable[[Floats], Any]  # from a variable's floats to the array that is written


def check_format(path: Path) -> str:
    if path.suffix.lower() not in FORMATS:
        raise ValueError(f"cannot write {path}: {unknown('format', path.suffix, FORMATS)}")
    return path.suffix.lower()


def _whole(values: Floats) -> np.ndarray:
    if values.size and np.abs(values).max() >= 2**63:
        raise ValueError("a count is too large for a 64-bit integer")
    return values.astype(np.int64)


def _typed_levels(levels: Levels) -> Any:
    import pyarrow as pa

    values = levels.values
    large = values.dtype == object and levels.kind == "number" and isinstance(values[0], int)
    for kind in (pa.int64(), pa.uint64(), pa.decimal128(38)) if large else (None,):
        try:
            array = pa.array(values, kind)
        except (pa.ArrowException, OverflowError, TypeError):
            continue
        return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
    return pa.array(list(map(str, values)))  # of mixed types


def _spelled_levels(levels: Levels) -> Any:
    import pyarrow as pa

    if levels.texts is not None:
        return pa.array(levels.texts.tolist())
    if levels.kind == "time":
        return pa.array(levels.values.astype(str).tolist())
    return pa.array([as_text_cell(one) if isinstance(one, str) else str(one) for one in levels.values])


def _arrow_converter(column: Column, count: bool, as_text: bool) -> tuple[Converter, bool]:
    """And whether it gives text that needs quotes."""
    import pyarrow as pa
    from pyarrow import compute

    if isinstance(column, Levels):
        listed = _spelled_levels(column) if as_text else _typed_levels(column)
        quotes = as_text and compute.any(compute.match_substring_regex(listed, '[,"\t\r\n]')).as_py()
        return lambda floats: listed.take(
            pa.array(column.positions(np.nan_to_num(floats)), mask=np.isnan(floats))
        ), bool(quotes)
    if column is not None:
        return lambda floats: pa.array(column.decode(floats)), False
    return lambda floats: pa.array(_whole(floats) if count else floats, from_pandas=True), False


def _header_line(names: Sequence[str], delimiter: str) -> bytes:
    line = io.StringIO()
    # Quotes tell names that look like numbers from a first row of data.
    quoting: Any = csv.QUOTE_ALL if any(map(is_number, names)) else csv.QUOTE_MINIMAL
    csv.writer(line, delimiter=delimiter, quoting=quoting).writerow(map(as_text_cell, names))
    return f"{line.getvalue().removesuffix(csv.excel.lineterminator)}\n".encode()


def _write_arrow(
    file: BinaryIO,
    kind: str,
    chunks: Iterable[Floats],
    names: Sequence[str],
    counts: Sequence[bool],
    columns: Sequence[Column],
) -> None:
    import pyarrow as pa

    converters, quotes = zip(
        *(_arrow_converter(*one, kind != ".parquet") for one in zip(columns, counts, strict=True)),
        strict=True,
    )
    schema = pa.schema(
        [(name, convert(np.empty(0)).type) for name, convert in zip(names, converters, strict=True)]
    )
    if kind == ".parquet":
        from pyarrow import parquet

        few = [name for name, count in zip(names, counts, strict=True) if count]
        writer = parquet.ParquetWriter(file, schema, use_dictionary=few)
    else:
        from pyarrow import csv as arrow_csv

        delimiter = "," if kind == ".csv" else "\t"
        file.write(_header_line(names, delimiter))
        style = "needed" if any(quotes) else "none"
        options = arrow_csv.WriteOptions(include_header=False, delimiter=delimiter, quoting_style=style)
        writer = arrow_csv.CSVWriter(file, schema, write_options=options)
    with writer:
        for chunk in chunks:
            arrays = [convert(part) for convert, part in zip(converters, chunk.T, strict=True)]
            writer.write_batch(pa.record_batch(arrays, schema=schema))


def _npy_levels(levels: Levels, name: str, dtype: Any) -> np.ndarray:
    values = levels.values.tolist()
    try:
        if (
            all(not isinstance(one, str) for one in values)
            and (array := np.array(values, dtype)).tolist() == values
        ):
            return array
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f"an NPY file of {dtype.__name__} cannot hold the column {name!r}; write CSV or Parquet")


def _write_npy(
    file: BinaryIO,
    chunks: Iterable[Floats],
    rows: int,
    names: Sequence[str],
    counts: Sequence[bool],
    columns: Sequence[Column],
) -> None:
    listed = {k: column for k, column in enumerate(columns) if isinstance(column, Levels)}
    whole = all(
        listed[k].values.map(lambda one: isinstance(one, int | np.integer)).astype(bool).all()
        if k in listed
        else count
        for k, count in enumerate(counts)
    )
    dtype = np.int64 if whole else np.float64
    values = {k: _npy_levels(column, names[k], dtype) for k, column in listed.items()}
    np.lib.format.write_array_header_1_0(
        file, {"descr": np.dtype(dtype).str, "fortran_order": False, "shape": (rows, len(names))}
    )
    for chunk in chunks:
        positions = {k: column.positions(chunk[:, k]) for k, column in listed.items()}
        block = np.where(np.isin(np.arange(len(names)), list(listed)), 0, chunk) if listed else chunk
        block = _whole(block) if whole else block
        for k in listed:
            block[:, k] = values[k][positions[k]]
        file.write(np.ascontiguousarray(block).data)


def write_sample(
    path: Path,
    chunks: Iterable[Floats],
    rows: int,
    names: Sequence[str],
    counts: Sequence[bool],
    columns: Sequence[Column],
) -> None:
    """Columns marked in `counts` become integers; in NPY, which has one type, only if all are."""
    kind = check_format(path)
    with replacing(path) as scratch, scratch.open("wb") as file:
        if kind == ".npy":
            _write_npy(file, chunks, rows, names, counts, columns)
        else:
            _write_arrow(file, kind, chunks, names, counts, columns)


def write_table(path: Path, table: DataFile, sources: Ints) -> None:
    """Column j gets the values of its rows `sources[j]`."""
    floats, columns = np.full(sources.shape[::-1], np.nan), list[Column]()
    for j, (name, series) in enumerate(table.columns.items()):
        try:
            scored = score(series, table.spellings.get(name), insist=True)
        except Unusable as reason:
            if series.notna().any():
                raise ValueError(f"cannot write the column {name!r}: {reason}") from None
            scored = Scored(floats[:, j], None)
        floats[:, j] = scored.floats[sources[j]]
        columns.append(scored.column)
    counts = [series.dtype.kind in "iu" and not series.hasnans for series in table.columns.values()]
    write_sample(path, [floats], len(floats), list(table.columns), counts, columns)
