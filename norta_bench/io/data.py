"""A table of observations from a file: text, a workbook, Parquet, Arrow or NPY."""

import functools
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from .._util.limits import TooLarge, check_variables
from .._util.words import first_few
from ..data.containers import in_usual_type
from ..data.names import headings_of
from ..data.tables import Axes, Table, read_table
from ..errors import brief, unknown, warn
from ..hints import Floats, PandasSeries
from ..marginals.laws.arrays import as_doubles
from .arrow_body import from_arrow
from .body import Body, Cells, from_rows
from .cells import ColumnReader
from .formats.base import FileFormat
from .formats.registry import format_to_read
from .header import Header, find_header
from .numbers import Markers
from .separators import SEPARATOR_NAMES
from .sheet import TOO_WIDE_ADVICE, FileOptions, Labels, Sheet, read_head, read_sheet, tell_mark
from .size import MOST_BYTES
from .text import check_file


@dataclass(frozen=True)
class Choice:
    """Which of a file's columns are read, and how."""

    wanted: Sequence[str] = ()  # all, if there are none
    excluded: Sequence[str] = ()
    labels: Sequence[str] = ()  # are read as categories, whatever they look like
    numbers_only: bool = False
    is_series: bool = False  # then a blank row is a step without values


def _named(path: Path, names: Iterable[str], asked: Sequence[str]) -> set[str]:
    """Return the names that the asked ones mean."""
    if not asked:
        return set()
    listed = list(names)
    return {listed[place] for place in _choose(path, listed, asked, ()).values()}


def _choose(path: Path, names: list[str], wanted: Sequence[str], excluded: Sequence[str]) -> dict[str, int]:
    """Return the place among `names` of each column to read, by the name that it is asked for."""
    if not wanted:
        check_variables(len(names) - len(excluded), TOO_WIDE_ADVICE)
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


def _without_markers(column: PandasSeries, markers: Markers) -> PandasSeries:
    """Blank the cells of a typed column that hold a marker."""
    if not markers.texts or column.dtype.kind in "bmM":
        return column
    if column.dtype.kind in "iuf":
        marked = column.isin(markers.numbers)
        return (column.convert_dtypes() if marked.any() and column.dtype.kind != "f" else column).mask(marked)
    return column.mask(column.astype(object).map(lambda cell: isinstance(cell, str) and cell in markers))


def _read_binary(path: Path, file_format: FileFormat, choice: Choice, markers: Markers) -> Table:
    import pandas as pd
    import pyarrow as pa

    try:
        whole = read_table(
            file_format.read(path), all_are_variables=not choice.wanted and not choice.excluded
        )
    except TooLarge:
        raise
    except (pa.ArrowException, ValueError, OSError, EOFError, KeyError) as error:
        raise ValueError(
            f"{path} cannot be read as a table in {file_format.name} format: {brief(error)}"
        ) from None
    columns = whole.as_series()
    chosen = _choose(path, headings_of(whole.names, whole.size), choice.wanted, choice.excluded)
    axes = None if whole.axes is None else Axes(whole.axes.rows, pd.Index(list(chosen)))
    cleared = [_without_markers(columns[k], markers) for k in chosen.values()]
    return Table(tuple(chosen), cleared, layout=file_format.name, axes=axes)


def _tells_decimal_commas(sheet: Sheet, header: Header, body: Body) -> bool:
    """Tell if text that Arrow left to us has decimal commas, though it took points in its own columns for such."""
    texts = [k for k, column in body.columns.items() if isinstance(column, Cells)]
    if body.decimal or len(texts) == len(body.columns):
        return False
    cells = (cell for k in texts for cell in ColumnReader(sheet, body, k, header.names[k]).telling_cells())
    with suppress(ValueError):
        return tell_mark(cells, sheet.delimiter) == ","
    return False


def _header_and_body(path: Path, choice: Choice, options: FileOptions) -> tuple[Sheet, Header, Body]:
    """Read a sheet. Of a large text file only the head is one, and Arrow parses the rest if it can."""
    head = read_head(path, options, choice.wanted, len(choice.excluded))
    sheet = read_sheet(path, options, choice.wanted, table=True) if head is None else head.sheet
    sheet = replace(sheet, keeps_blank_rows=choice.is_series)
    if not sheet.rows:
        raise ValueError(f"{path} is empty")
    header = find_header(sheet, choice.wanted, options.header)
    if head is None:
        return sheet, header, from_rows(sheet, header)
    whole = functools.cache(lambda: replace(head.whole(), keeps_blank_rows=choice.is_series))
    regular = from_arrow(partial(head.open_after, header.last_number), sheet, header, whole)
    if regular is None or _tells_decimal_commas(sheet, header, regular):
        return sheet, header, from_rows(whole(), header)
    return sheet, header, regular


def _warn_of_other_rows(path: Path, header: Header, body: Body) -> None:
    if header.units:
        units = first_few(cell for cell in header.units.cells if cell != "")
        warn(f"{path}: row {header.units.number} ({units:.80}) is taken for units, and left out")
    if body.footer:
        first = body.footer[0]
        start = next(cell for cell in first.cells if cell != "")
        warn(f"{path}: from row {first.number} on ({start!r:.60}), totals or notes are left out")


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
        return told_by(chosen.get(k) or ColumnReader(sheet, body, k, "") for k in body.columns)


def _layout_in_words(sheet: Sheet, header: Header, mark: str, percentages: list[str]) -> str:
    parts = []
    if sheet.delimiter:
        parts.append(f"{SEPARATOR_NAMES.get(sheet.delimiter, repr(sheet.delimiter))}s")
    if mark == ",":
        parts.append("decimal commas")
    parts.append(f"names in row {header.row.number}" if header.row.number else "no names")
    first = min(header.names)
    if first and any(row.cell(first - 1) != "" for row in sheet.rows[-2:]):
        parts.append("an unnamed index skipped")
    if percentages:
        parts.append(
            f"the percentages of {first_few(map(repr, percentages))} as fractions, so 12.5% is 0.125"
        )
    return ", ".join(parts)


def _read_cells(path: Path, options: FileOptions, choice: Choice) -> Table:
    sheet, header, body = _header_and_body(path, choice, options)
    if not body.size:
        raise ValueError(f"{path} has no rows below its header, row {header.row.number}")
    _warn_of_other_rows(path, header, body)
    places = list(header.names)
    among_names = _choose(path, list(header.names.values()), choice.wanted, choice.excluded)
    chosen = {name: places[k] for name, k in among_names.items()}
    uses = Counter(header.names.values())
    for name, place in chosen.items():
        if uses[header.names[place]] > 1:
            raise sheet.error(header.row, place, f"{name!r} names a second column")
    labels = _named(path, chosen, choice.labels)
    readers = {
        place: ColumnReader(sheet, body, place, name, name in labels) for name, place in chosen.items()
    }
    mark = _decimal_mark(sheet, body, readers)
    typed = {
        name: readers[place].read(mark, options.dates, choice.numbers_only) for name, place in chosen.items()
    }
    percentages = [name for name, column in typed.items() if column.has_percentages]
    return Table(
        names=tuple(typed),
        columns=[in_usual_type(column.values) for column in typed.values()],
        spellings={name: column.spelled for name, column in typed.items() if column.spelled is not None},
        layout=_layout_in_words(sheet, header, mark, percentages),
    )


def read_chosen(path: Path, options: FileOptions, choice: Choice) -> Table:
    check_file(path, MOST_BYTES)
    if file_format := format_to_read(path):
        table = _read_binary(path, file_format, choice, Markers(options.na))
    else:
        table = _read_cells(path, options, choice)
    labels = _named(path, map(str, table.keys), choice.labels)
    named = zip(table.keys, table.as_series(), strict=True)
    columns = [column.astype("category") if name in labels else column for name, column in named]
    return replace(
        table, columns=columns, chosen=choice.wanted, left_out=dict.fromkeys(choice.excluded, "excluded")
    )


def chosen_columns(path: Path, table: Table, choice: Choice) -> Table:
    """Choose among the columns of a file that has been read whole."""
    places = list(_choose(path, list(map(str, table.keys)), choice.wanted, choice.excluded).values())
    names = tuple(table.keys[place] for place in places)
    columns = table.as_series()
    return replace(
        table,
        names=names,
        columns=[columns[place] for place in places],
        chosen=names if choice.wanted else (),
        left_out=dict.fromkeys(choice.excluded, "excluded"),
        axes=None,
    )


def read_data(
    path: Path, options: FileOptions, wanted: Sequence[str] = (), numbers_only: bool = False
) -> Table:
    """Read the `wanted` columns, or all that have a name, each in its own type."""
    return read_chosen(path, options, Choice(wanted, numbers_only=numbers_only))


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
