"""Samples to CSV, TSV, Parquet or NPY, one chunk at a time."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..atomic import replacing
from ..errors import unknown
from ..kernels.jit import Floats
from .text import as_text_cell

FORMATS = (".csv", ".tsv", ".parquet", ".npy")


def check_format(path: Path) -> str:
    if path.suffix.lower() not in FORMATS:
        raise ValueError(f"cannot write {path}: {unknown('format', path.suffix, FORMATS)}")
    return path.suffix.lower()


def _whole(values: Floats) -> np.ndarray:
    if values.size and np.abs(values).max() >= 2**63:
        raise ValueError("a count is too large for a 64-bit integer")
    return values.astype(np.int64)


def _batches(chunks: Iterable[Floats], schema: Any, counts: Sequence[bool]) -> Iterator[Any]:
    import pyarrow as pa

    for chunk in chunks:
        columns = [_whole(column) if count else column for column, count in zip(chunk.T, counts, strict=True)]
        yield pa.record_batch(columns, schema=schema)


def _write_arrow(
    file: BinaryIO, kind: str, chunks: Iterable[Floats], names: Sequence[str], counts: Sequence[bool]
) -> None:
    import pyarrow as pa

    schema = pa.schema(
        [(name, pa.int64() if count else pa.float64()) for name, count in zip(names, counts, strict=True)]
    )
    if kind == ".parquet":
        from pyarrow import parquet

        writer = parquet.ParquetWriter(
            file, schema, use_dictionary=[name for name, count in zip(names, counts, strict=True) if count]
        )
    else:
        from pyarrow import csv as arrow_csv

        delimiter, header = "," if kind == ".csv" else "\t", io.StringIO()
        csv.writer(header, delimiter=delimiter).writerow(map(as_text_cell, names))
        file.write(f"{header.getvalue().removesuffix(csv.excel.lineterminator)}\n".encode())
        options = arrow_csv.WriteOptions(include_header=False, delimiter=delimiter)
        writer = arrow_csv.CSVWriter(file, schema, write_options=options)
    with writer:
        for batch in _batches(chunks, schema, counts):
            writer.write_batch(batch)


def write_sample(
    path: Path, chunks: Iterable[Floats], rows: int, names: Sequence[str], counts: Sequence[bool]
) -> None:
    """Columns marked in `counts` become integers; in NPY, which has one type, only if all are."""
    kind = check_format(path)
    with replacing(path) as scratch, scratch.open("wb") as file:
        if kind != ".npy":
            _write_arrow(file, kind, chunks, names, counts)
            return
        descriptor = np.dtype(np.int64 if all(counts) else np.float64).str
        np.lib.format.write_array_header_1_0(
            file, {"descr": descriptor, "fortran_order": False, "shape": (rows, len(names))}
        )
        for chunk in chunks:
            file.write((_whole(chunk) if all(counts) else chunk).data)
