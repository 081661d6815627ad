"""A table of observations from a file: text, a workbook, Parquet, Arrow or NPY."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ..data.tables import columns_of
from ..errors import brief, unknown, warn
from ..hints import PandasSeries
from ..marginals.laws.arrays import as_doubles
from .body import Body, from_arrow, from_rows
from .cells import ColumnReader
from .header import Header, find_header
from .separators import NAMES
from .sheet import MOST_BYTES, FileOptions, Labels, Sheet, check_counts, read_head, read_sheet, tell_mark
from .text import check_file


@dataclass
class DataFile:
    columns: dict[str, PandasSeries]
    layout: str  # how it was read, in words
    left_out: dict[Any, str] = field(default_factory=dict)  # columns, each with its reason
    spellings: dict[str, PandasSeries] = field(default_factory=dict)


def _choose(path: Path, names: list[str], wanted: Sequence[str], excluded: Sequence[str]) -> dict[str, int]:
    labels = Labels(names)

    def position(name: str) -> int:
        if (index := labels.find(name)) is None:
            raise ValueError(f"{path}: {unknown('column', name, names)}")
        return index

    dropped = {names[position(name)] for name in excluded}
    chosen = {name: position(name) for name in wanted or names if names[position(name)] not in dropped}
    if not chosen:
        raise ValueError(f"{path}: every column is excluded")
    return chosen


def _columns_in_binary(path: Path, start: bytes) -> tuple[str, dict[str, PandasSeries]]:
    import pyarrow as pa
    from pyarrow import parquet

    kind = "NPY" if start.startswith(b"\x93") else "Parquet" if start.startswith(b"PAR1") else "Arrow"
    try:
        if kind == "NPY":
            table = np.load(path, allow_pickle=False)
            table = table[:, None] if table.ndim == 1 and not table.dtype.names else table
        else:
            with path.open("rb") as file:
                if kind == "Parquet":
                    facts = (reader := parquet.ParquetFile(file)).metadata
                    check_counts(path, facts.num_rows, facts.num_rows * facts.num_columns)
                table = reader.read() if kind == "Parquet" else pa.ipc.open_file(file).read_all()
            if table.schema.pandas_metadata:  # it knows the index, and the order of categories
                table = table.to_pandas()
                table = table.reset_index() if any(table.index.names) else table
        names, columns = columns_of(table)
    except (pa.ArrowException, ValueError, OSError, EOFError, KeyError) as error:
        raise ValueError(f"{path} cannot be read as a table in {kind} format: {brief(error)}") from None
    return kind, dict(
        zip(map(str, names or (f"x{k + 1}" for k in range(len(columns)))), columns, strict=True)
    )


def _header_and_body(path: Path, wanted: Sequence[str], options: FileOptions) -> tuple[Sheet, Header, Body]:
    head = read_head(path, options, wanted)
    sheet = read_sheet(path, options, wanted, table=True) if head is None else head.sheet
    if not sheet.rows:
        raise ValueError(f"{path} is empty")
    header = find_header(sheet, wanted, options.header)
    whole = functools.cache(head.whole) if head else lambda: sheet
    body = None
    if head:
        with head.open_after(header.row.number) as stream:
            body = from_arrow(stream, sheet, header, whole)
    body = body or from_rows(whole(), header)
    if not body.size:
        raise ValueError(f"{path} has no rows below its header, row {header.row.number}")
    if body.footer:
        first = body.footer[0]
        warn(f"{path}: from row {first.number} on ({first.cells[0]!r:.60}), totals or notes are left out")
    return sheet, header, body


def _decimal_mark(sheet: Sheet, body: Body, chosen: dict[int, ColumnReader]) -> str:
    """Any column may tell it, but only a chosen one can leave it in doubt."""
    if known := sheet.decimal or body.decimal:
        return known
    try:
        return tell_mark(chain(*(one.telling_cells() for one in chosen.values())), sheet.delimiter) or "."
    except ValueError:
        every = (chosen.get(k) or ColumnReader(sheet, body, k) for k in body.columns)
        return tell_mark(chain(*(one.telling_cells() for one in every)), sheet.delimiter) or "."


def read_data(
    path: Path,
    options: FileOptions,
    wanted: Sequence[str] = (),
    excluded: Sequence[str] = (),
    numbers_only: bool = False,
) -> DataFile:
    """The `wanted` columns, or all that have a name, each in its own type."""
    check_file(path, MOST_BYTES)
    with path.open("rb") as file:
        start = file.read(6)
    left_out = dict.fromkeys(excluded, "excluded")
    if start.startswith((b"PAR1\x15", b"ARROW1", b"\x93NUMPY")):
        kind, columns = _columns_in_binary(path, start)
        names = list(columns)
        return DataFile(
            {name: columns[names[k]] for name, k in _choose(path, names, wanted, excluded).items()},
            kind,
            left_out,
        )
    sheet, header, body = _header_and_body(path, wanted, options)
    names, positions = list(header.names.values()), list(header.names)
    chosen = _choose(path, names, wanted, excluded)
    for name, index in chosen.items():
        if len(set(names)) < len(names) and names.count(names[index]) > 1:
            raise sheet.error(header.row, positions[index], f"{name!r} names a second column")
    readers = {positions[index]: ColumnReader(sheet, body, positions[index]) for index in chosen.values()}
    mark = _decimal_mark(sheet, body, readers)
    layout = [f"{NAMES.get(sheet.delimiter, repr(sheet.delimiter))}s"] if sheet.delimiter else []
    layout += ["decimal commas"] * (mark == ",")
    layout.append(f"names in row {header.row.number}" if header.row.number else "no names")
    if positions[0] and any(row.cell(positions[0] - 1) != "" for row in sheet.rows[-2:]):
        layout.append("an unnamed index skipped")
    data = DataFile({}, ", ".join(layout), left_out)
    for name, index in chosen.items():
        data.columns[name], spelled = readers[positions[index]].read(mark, options.dates, numbers_only)
        if spelled is not None:
            data.spellings[name] = spelled
    return data


def read_columns(path: Path, wanted: Sequence[str], options: FileOptions) -> dict[str, Any]:
    """As doubles, with NaN where a value is missing."""
    columns = {}
    for name, column in read_data(path, options, wanted, numbers_only=True).columns.items():
        try:
            if column.dtype.kind in "mM":
                raise ValueError("holds times")
            as_doubles(column.dropna().to_numpy())
            columns[name] = column.to_numpy(float, na_value=np.nan)
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"{path}: the column {name!r} cannot serve as a marginal: {brief(error)}"
            ) from None
    return columns
