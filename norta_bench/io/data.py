"""A table of observations from a file: text, a workbook, Parquet, Arrow or NPY."""

import functools
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from .._util.limits import TooLarge, check_variables
from ..data.containers import in_usual_type
from ..data.names import headings_of
from ..data.tables import Axes, Table, read_table
from ..errors import brief, unknown, warn
from ..hints import Floats
from ..marginals.laws.arrays import as_doubles
from .arrow_body import from_arrow
from .body import Body, from_rows
from .cells import ColumnReader
from .formats.base import FileFormat
from .formats.registry import format_to_read
from .header import Header, find_header
from .separators import SEPARATOR_NAMES
from .sheet import MOST_BYTES, FileOptions, Labels, Sheet, read_head, read_sheet, tell_mark
from .text import check_file

_TOO_WIDE_ADVICE = "a row is an observation, and --columns picks variables"


def _choose(path: Path, names: list[str], wanted: Sequence[str], excluded: Sequence[str]) -> dict[str, int]:
    """Return the place among `names` of each column to read, by the name that it is asked for."""
    if not wanted:
        check_variables(len(names) - len(excluded), _TOO_WIDE_ADVICE)
    labels = Labels(names)

    def position(name: str) -> int:
        index = labels.find(name)
        if index is None:
            raise ValueError(f"{path}: {unknown('column', name, names)}")
        return index

    dropped = {names[position(name)] for name in excluded}
    chosen = {name: position(name) for name in wanted or names if names[position(name)] not in dropped}
    if not chosen:
        raise ValueError(f"{path}: every column is excluded")
    return chosen


def _read_binary(
    path: Path, file_format: FileFormat, wanted: Sequence[str], excluded: Sequence[str]
) -> Table:
    import pandas as pd
    import pyarrow as pa

    try:
        whole = read_table(file_format.read(path), all_are_variables=not wanted and not excluded)
    except TooLarge:
        raise
    except (pa.ArrowException, ValueError, OSError, EOFError, KeyError) as error:
        raise ValueError(
            f"{path} cannot be read as a table in {file_format.name} format: {brief(error)}"
        ) from None
    columns = whole.as_series()
    chosen = _choose(path, headings_of(whole.names, whole.size), wanted, excluded)
    axes = None if whole.axes is None else Axes(whole.axes.rows, pd.Index(list(chosen)))
    return Table(tuple(chosen), [columns[k] for k in chosen.values()], layout=file_format.name, axes=axes)


def _header_and_body(path: Path, wanted: Sequence[str], options: FileOptions) -> tuple[Sheet, Header, Body]:
    """Read a sheet. Of a large text file only the head is one, and Arrow parses the rest if it can."""
    head = read_head(path, options, wanted)
    sheet = read_sheet(path, options, wanted, table=True) if head is None else head.sheet
    if not sheet.rows:
        raise ValueError(f"{path} is empty")
    header = find_header(sheet, wanted, options.header)
    if head is None:
        body = from_rows(sheet, header)
    else:
        whole = functools.cache(head.whole)
        with head.open_after(header.row.number) as stream:
            regular = from_arrow(stream, sheet, header, whole)
        body = regular or from_rows(whole(), header)
    if not body.size:
        raise ValueError(f"{path} has no rows below its header, row {header.row.number}")
    if body.footer:
        first = body.footer[0]
        warn(f"{path}: from row {first.number} on ({first.cells[0]!r:.60}), totals or notes are left out")
    return sheet, header, body


def _decimal_mark(sheet: Sheet, body: Body, chosen: dict[int, ColumnReader]) -> str:
    """Find the file's decimal mark. Any column may tell it, but only a chosen one can leave it in doubt."""

    def told_by(readers: Iterable[ColumnReader]) -> str:
        cells = chain.from_iterable(reader.telling_cells() for reader in readers)
        return tell_mark(cells, sheet.delimiter) or "."

    if known := sheet.decimal or body.decimal:
        return known
    try:
        return told_by(chosen.values())
    except ValueError:
        return told_by(chosen.get(k) or ColumnReader(sheet, body, k) for k in body.columns)


def _layout_in_words(sheet: Sheet, header: Header, mark: str) -> str:
    parts = []
    if sheet.delimiter:
        parts.append(f"{SEPARATOR_NAMES.get(sheet.delimiter, repr(sheet.delimiter))}s")
    if mark == ",":
        parts.append("decimal commas")
    parts.append(f"names in row {header.row.number}" if header.row.number else "no names")
    first = min(header.names)
    if first and any(row.cell(first - 1) != "" for row in sheet.rows[-2:]):
        parts.append("an unnamed index skipped")
    return ", ".join(parts)


def _read_cells(
    path: Path, options: FileOptions, wanted: Sequence[str], excluded: Sequence[str], numbers_only: bool
) -> Table:
    sheet, header, body = _header_and_body(path, wanted, options)
    places = list(header.names)
    chosen = {
        name: places[k] for name, k in _choose(path, list(header.names.values()), wanted, excluded).items()
    }
    uses = Counter(header.names.values())
    for name, place in chosen.items():
        if uses[header.names[place]] > 1:
            raise sheet.error(header.row, place, f"{name!r} names a second column")
    readers = {place: ColumnReader(sheet, body, place) for place in chosen.values()}
    mark = _decimal_mark(sheet, body, readers)
    typed = {name: readers[place].read(mark, options.dates, numbers_only) for name, place in chosen.items()}
    return Table(
        names=tuple(typed),
        columns=[in_usual_type(column.values) for column in typed.values()],
        spellings={name: column.spelled for name, column in typed.items() if column.spelled is not None},
        layout=_layout_in_words(sheet, header, mark),
    )


def read_data(
    path: Path,
    options: FileOptions,
    wanted: Sequence[str] = (),
    excluded: Sequence[str] = (),
    numbers_only: bool = False,
) -> Table:
    """Read the `wanted` columns, or all that have a name, each in its own type."""
    check_file(path, MOST_BYTES)
    if file_format := format_to_read(path):
        table = _read_binary(path, file_format, wanted, excluded)
    else:
        table = _read_cells(path, options, wanted, excluded, numbers_only)
    return replace(table, chosen=wanted, left_out=dict.fromkeys(excluded, "excluded"))


def read_columns(path: Path, wanted: Sequence[str], options: FileOptions) -> dict[str, Floats]:
    """Read columns as doubles, with NaN where a value is missing."""
    table = read_data(path, options, wanted, numbers_only=True)
    columns = {}
    for name, column in zip(table.keys, table.as_series(), strict=True):
        try:
            if column.dtype.kind in "mM":
                raise ValueError("holds times")
            as_doubles(column.dropna().to_numpy())  # refuses what doubles would round
            columns[str(name)] = column.to_numpy(float, na_value=np.nan)
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"{path}: the column {name!r} cannot serve as a marginal: {brief(error)}"
            ) from None
    return columns
