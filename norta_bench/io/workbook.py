"""The sheets of an xlsx file, as the values that its cells show."""

import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from .._util.limits import TooLarge
from .._util.quiet import quiet
from .._util.words import folded
from .._util.zips import check_zip
from ..errors import brief, unknown
from .numbers import Cell
from .text import cleaned

if TYPE_CHECKING:
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet

Rows = TypeVar("Rows")
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell\s+ref="([A-Z]+\d+:[A-Z]+\d+)"')
_PADDED = re.compile("00+")


class Uncalculated(str):
    """A formula without a result, which must pass neither for a blank nor for text."""


class _Span(NamedTuple):
    """Cells that show one value: merged ones, or the range of an array formula."""

    start: int  # the first column, from 0
    stop: int
    last_row: int
    cell: Cell = ""


def _shown(value: object) -> Cell:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime) and value.time() == time():
        return str(value.date())
    if isinstance(value, timedelta):
        return _as_hours(value)
    if isinstance(value, int | float) and float(value) == value:
        return float(value)
    return cleaned(str(value)).strip()


def _as_hours(duration: timedelta) -> str:
    hours, rest = divmod(abs(duration), timedelta(hours=1))
    sign = "-" if duration < timedelta() else ""
    return f"{sign}{hours}:{str(rest).partition(':')[2]}"


def _shown_in(cell: "ReadOnlyCell") -> Cell:
    """A code such as 04009 is stored as a number, and has its zeros from its format."""
    value = cell.value
    if type(value) is int and value >= 0 and cell.has_style and _PADDED.fullmatch(cell.number_format):
        return str(value).zfill(len(cell.number_format))
    return _shown(value)


def _span(reference: str) -> tuple[int, _Span]:
    """Return the first row of a range such as "B2:D4", and the range."""
    from openpyxl.utils import range_boundaries

    left, top, right, bottom = range_boundaries(reference)
    return top, _Span(left - 1, right, bottom)


def _read_row(
    results: "Sequence[ReadOnlyCell]", sources: "Sequence[ReadOnlyCell]", zero_is_no_result: bool
) -> tuple[list[Cell], list[_Span]]:
    """Return a row's cells, and the ranges of its array formulas that were never calculated."""
    row = list(map(_shown_in, results))
    spans = []
    for k, (result, source) in enumerate(zip(results, sources, strict=True)):
        if source.data_type != "f":
            continue
        has_no_result = result.value is None and result.data_type not in ("str", "s")
        if has_no_result or (zero_is_no_result and row[k] == 0):
            row[k] = Uncalculated(getattr(source.value, "text", source.value))
            if reference := getattr(source.value, "ref", None):
                spans.append(_span(reference)[1]._replace(cell=row[k]))
    return row, spans


def _filled_spans(merged: Iterable[_Span], row: list[Cell]) -> Iterator[_Span]:
    """Give their values to the merged cells that start in this row."""
    for span in merged:
        if span.start >= len(row) or row[span.start] == "":
            continue
        cell = row[span.start]
        stop = span.start + 1 if isinstance(cell, str) else span.stop  # text across columns is a title
        yield span._replace(stop=stop, cell=cell)


def _cells(
    values: "ReadOnlyWorksheet", formulas: "ReadOnlyWorksheet", merged: list[str], zero_is_no_result: bool
) -> Iterator[list[Cell]]:
    merged_from_row = defaultdict(list)
    for top, span in map(_span, merged):
        merged_from_row[top].append(span)
    values.reset_dimensions()  # a file may state them wrongly
    formulas.reset_dimensions()
    rows = zip(values.iter_rows(), formulas.iter_rows(), strict=True)
    spans: list[_Span] = []
    for number, (results, sources) in enumerate(rows, 1):
        row, array_formulas = _read_row(results, sources, zero_is_no_result)
        spans += array_formulas
        spans += _filled_spans(merged_from_row.get(number, ()), row)
        spans = [span for span in spans if span.last_row >= number]
        if any(cell != "" for cell in row):
            for span in spans:
                row += [""] * (span.stop - len(row))
                row[span.start : span.stop] = [span.cell] * (span.stop - span.start)
        yield row


def _asks_for_calculation(archive: zipfile.ZipFile) -> bool:
    """XlsxWriter stores 0 for every formula, and asks with a flag for them to be calculated."""
    parts = (archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
    return any(re.search(rb'fullCalcOnLoad="(1|true)"', part) for part in parts)


def _merged_ranges(archive: zipfile.ZipFile, sheet: "ReadOnlyWorksheet") -> list[str]:
    """openpyxl lists merged cells only in a mode that builds every cell of them."""
    return [reference.decode() for reference in _MERGED.findall(archive.read(sheet._worksheet_path))]


def read_workbook(
    raw: bytes,
    path: Path,
    wanted: str | None,
    most_bytes: int,
    collect: Callable[[Iterable[list[Cell]]], Rows],
) -> dict[str, Rows]:
    """Read the `wanted` sheet, or all that are visible."""
    import openpyxl

    sheets = {}
    try:
        archive = zipfile.ZipFile(io.BytesIO(raw))
        check_zip(archive, path, most_bytes)
        zero_is_no_result = _asks_for_calculation(archive)
        with quiet():  # of styles and extensions, which are not read
            values = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            formulas = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=False)
            titles = [sheet.title for sheet in values.worksheets if wanted or sheet.sheet_state == "visible"]
            for title in titles:
                if wanted is None or folded(title) == folded(wanted):
                    merged = _merged_ranges(archive, values[title])
                    sheets[title] = collect(_cells(values[title], formulas[title], merged, zero_is_no_result))
    except (MemoryError, TooLarge):
        raise
    except Exception as error:  # each parser of a damaged part has its own exceptions
        raise ValueError(f"{path} is not an xlsx workbook, or is damaged: {brief(error)}") from None
    if wanted and not sheets:
        raise ValueError(f"{path}: {unknown('sheet', wanted, titles)}")
    return sheets
