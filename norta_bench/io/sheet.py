"""A CSV, TSV or xlsx file as rows of cells, each of which knows where it came from."""

import csv
import io
import re
import zipfile
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from ..archive import check_zip
from ..errors import brief, check_choice, unknown
from ..quiet import quiet
from .numbers import Cell, is_missing, is_number, parse
from .text import decode, folded, read_bytes

MOST_BYTES = 512 * 2**20
MOST_CELLS = 30_000_000
MOST_ROWS = 5_000_000
_DELIMITERS = ("\t", ";", "|", ",", " ")  # ties go to the earlier
_SAMPLE_LINES = 60


@dataclass(frozen=True)
class FileOptions:
    """What a user may say where the file itself cannot."""

    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet shows it
    cells: list[Cell]  # stripped, and without trailing blanks


@dataclass(frozen=True)
class Sheet:
    path: Path
    rows: list[Row]  # the blank ones left out
    delimiter: str | None  # None for a workbook, or a single column
    decimal: str | None

    def place(self, row: Row, column: int) -> str:
        letters, rest = "", column + 1
        while rest:
            rest, letter = divmod(rest - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"cell {letters}{row.number} (row {row.number}, column {column + 1})"

    def error(self, row: Row, column: int, fault: str) -> ValueError:
        return ValueError(f"{self.path}, {self.place(row, column)}: {fault}")

    def decimal_mark(self, cells: Iterable[tuple[Row, int]], small: bool = False) -> str:
        """The mark that the first telling cell uses. Where numbers are `small`, none has thousands."""
        if self.decimal:
            return self.decimal
        doubtful = None
        for row, column in cells:
            cell = row.cells[column]
            if not isinstance(cell, str) or cell.isdigit():
                continue
            by_point, by_comma = parse(cell, "."), parse(cell, ",")
            if by_point == by_comma:
                continue
            if by_point is None or by_comma is None:
                return "," if by_point is None else "."
            if small:
                return "," if abs(by_comma) < abs(by_point) else "."
            if doubtful is None and ("," in cell or self.delimiter == ";"):
                doubtful = self.error(
                    row,
                    column,
                    f"{cell!r} may mean {by_point:g} or {by_comma:g}, and no other cell tells; give the decimal mark "
                    '(decimal = "," or "." in a problem file, --decimal on the command line)',
                )
        if doubtful:
            raise doubtful
        return "."

    def number(self, row: Row, column: int, mark: str) -> float:
        """NaN for a blank cell, or one that says it is missing."""
        cell = row.cells[column] if column < len(row.cells) else ""
        value = parse(cell, mark)
        if value is not None:
            if (
                abs(value) >= 2**53
                and isinstance(cell, str)
                and cell.lstrip("+-").isdigit()
                and int(cell) != value
            ):
                raise self.error(
                    row, column, f"{cell} is beyond 2^53, where doubles round it; subtract an offset"
                )
            return value
        if is_missing(cell):
            return float("nan")
        fault = (
            f"does not fit the file's decimal mark, {mark!r}" if is_number(cell) else "is not a finite number"
        )
        raise self.error(row, column, f"{cell!r:.60} {fault}")


class _TooLarge(ValueError):
    pass


def _too_large(path: Path) -> ValueError:
    return _TooLarge(f"{path} is too large: the limits are {MOST_CELLS:,} cells and {MOST_ROWS:,} rows")


def _rows(numbered: Iterable[tuple[int, Iterable[Cell]]], path: Path) -> list[Row]:
    rows, count = [], 0
    for number, raw in numbered:
        cells = [cell.strip() if isinstance(cell, str) else cell for cell in raw]
        count += len(cells)
        if count > MOST_CELLS or number > MOST_ROWS:
            raise _too_large(path)
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            rows.append(Row(number, cells))
    return rows


def _split(lines: Iterable[str], delimiter: str | None) -> Iterator[tuple[int, list[str]]]:
    if delimiter == " ":
        lines = (line.strip() for line in lines)
    reader = csv.reader(lines, delimiter=delimiter or "\0", skipinitialspace=True)
    return ((reader.line_num, cells) for cells in reader)


def _find_delimiter(text: str, one_column_possible: bool) -> str | None:
    """The delimiter that turns the most of the text into numbers."""
    lines = [line[:20_000] for line in islice(filter(str.strip, io.StringIO(text)), _SAMPLE_LINES)]
    if one_column_possible:
        whole = [cells[0].strip() for _, cells in _split(lines, None)]
        first = next((k for k, cell in enumerate(whole) if is_number(cell)), 0)
        alone = all(is_number(cell) or is_missing(cell) for cell in whole[first:])
        if first and alone and not re.search("[,;\t|]", whole[first - 1]):
            return None
    scores = {}
    for delimiter in _DELIMITERS:
        rows = [
            [len(cell.strip()) * is_number(cell.strip()) for cell in cells]
            for _, cells in _split(lines, delimiter)
        ]
        if any(len(row) > 1 and any(row) for row in rows):
            scores[delimiter] = sum(map(sum, rows))
    if " " in scores and len(scores) > 1:  # spaces also stand in titles and between thousands
        scores[" "] //= 2
    return max(scores, key=scores.__getitem__, default=",")


def _text_rows(text: str, path: Path, one_column_possible: bool) -> tuple[list[Row], str | None]:
    declared = re.match(r'"?sep=(.)"?\n', text)  # Excel's own way of saying it
    if declared:
        text = text[declared.end() - 1 :]
    try:
        if text.count("\n") > MOST_ROWS:
            raise _too_large(path)
        delimiter = declared[1] if declared else _find_delimiter(text, one_column_possible)
        if delimiter not in (None, " ") and text.count(str(delimiter)) > MOST_CELLS:
            raise _too_large(path)
        return _rows(_split(io.StringIO(text), delimiter), path), delimiter
    except csv.Error as error:
        raise ValueError(f"{path} cannot be read as a table ({error}); is a quote left open?") from None


def _worksheet_rows(values: Any, formulas: Any, path: Path) -> list[Row]:
    def cell(value: Any, formula: Any) -> Cell:
        if value is None:  # a formula that was never calculated must not pass for a blank
            return formula if isinstance(formula, str) and formula.startswith("=") else ""
        return float(value) if isinstance(value, int | float) and float(value) == value else str(value)

    values.reset_dimensions()
    formulas.reset_dimensions()
    both = zip(values.iter_rows(values_only=True), formulas.iter_rows(values_only=True), strict=True)
    return _rows(((number, map(cell, *pair)) for number, pair in enumerate(both, 1)), path)


def _workbook_rows(raw: bytes, path: Path, wanted: str | None) -> list[Row]:
    import openpyxl

    try:
        check_zip(zipfile.ZipFile(io.BytesIO(raw)), path, MOST_BYTES)
        with quiet():  # of styles and extensions, which are not read
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=only)
                for only in (True, False)
            )
            titles = [sheet.title for sheet in values.worksheets if wanted or sheet.sheet_state == "visible"]
            chosen = [title for title in titles if wanted is None or folded(title) == folded(wanted)]
            sheets = {title: _worksheet_rows(values[title], formulas[title], path) for title in chosen}
    except (MemoryError, _TooLarge):
        raise
    except Exception as error:  # each parser of a damaged part has its own exceptions
        raise ValueError(f"{path} is not an xlsx workbook, or is damaged: {brief(error)}") from None
    if wanted and not sheets:
        raise ValueError(f"{path}: {unknown('sheet', wanted, titles)}")
    numeric = [
        title for title, rows in sheets.items() if any(is_number(cell) for row in rows for cell in row.cells)
    ]
    if len(numeric) > 1:
        raise ValueError(
            f"{path} has numbers on several sheets ({', '.join(numeric)}); name one "
            '(sheet = "..." in a problem file, --sheet on the command line)'
        )
    return sheets[numeric[0]] if numeric else []


def read_sheet(
    path: Path, options: FileOptions, names: Collection[str] = (), one_column_possible: bool = False
) -> Sheet:
    """The file's kind is told from its content. `names` are expected in it, and settle its code page."""
    if options.decimal is not None:
        check_choice("decimal mark", options.decimal, (".", ","))
    raw = read_bytes(path, MOST_BYTES)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{path} is an old-style or encrypted Excel file; save it as xlsx or CSV")
    if raw.startswith(b"PK\x03\x04"):
        rows, delimiter = _workbook_rows(raw, path, options.sheet), None
    else:
        rows, delimiter = _text_rows(decode(raw, path, options.encoding, names), path, one_column_possible)
    if not any(is_number(cell) for row in rows for cell in row.cells):
        raise ValueError(f"{path} holds no numbers")
    return Sheet(path, rows, delimiter, options.decimal)


class Labels:
    """Finds which name a cell means: the same spelling, or else the only one that differs in case or spacing."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = list(names)
        self._exact = {name: k for k, name in enumerate(self.names)}
        self._loose: dict[str, int | None] = {}
        for k, name in enumerate(self.names):
            self._loose[folded(name)] = None if folded(name) in self._loose else k

    def find(self, cell: Cell) -> int | None:
        text = label_text(cell)
        return self._exact.get(text, self._loose.get(folded(text)))


def label_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"
