"""A text file or a workbook as rows of cells, each of which knows where it came from."""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

from .._util.limits import MOST_VARIABLES, check_variables
from .._util.words import folded
from ..data.dates import ORDERS
from ..errors import check_choice, check_count
from .numbers import Cell, Markers, is_missing, is_number, marker_advice, parse
from .separators import matrix_separator, named_separator, split, table_separator
from .size import MOST_BYTES, check_counts
from .text import decode, from_text_cell, is_plain_utf8, read_bytes
from .workbooks.marks import Uncalculated
from .workbooks.reader import FIRST_BYTES, read_workbook

if TYPE_CHECKING:
    import pyarrow as pa

TOO_WIDE_ADVICE = "a row is an observation, and --columns picks variables"
# The head of a file has this many bytes or this many lines, whichever is more.
_HEAD_BYTES = 2**16
_HEAD_LINES = 60
_MOST_SNIFFED = 2**25  # characters that the separator is told from
_QUOTED_NAMES = re.compile(r'(?:"[^"\n]*"[,;\t]?)+\n(?![^\n]*"[\d.-]+")')
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?\n')  # Excel's own way of saying it
_LAST_LINE = "_"
_QUOTED = re.compile('"[^"]*"')


@dataclass(frozen=True)
class FileOptions:
    """What a user may say where the file itself cannot."""

    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    separator: str | None = None
    header: int | None = None  # the number of the row of names; 0 if there is none
    dates: str | None = None
    na: tuple[str, ...] = ()  # the file's own markers of a missing value

    def __post_init__(self) -> None:
        if self.decimal is not None:
            check_choice("decimal mark", self.decimal, (".", ","))
        if self.header is not None:
            check_count("header", self.header, 0)
        if self.dates is not None:
            check_choice("order of dates", self.dates, ORDERS)


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet shows it
    cells: list[Cell]  # stripped, and without trailing blanks

    def cell(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    def blank_rows_since(self, earlier: "Row") -> int:
        """A row's number is that of its last line, and a cell in quotes may have several."""
        lines = 1 + sum(cell.count("\n") for cell in self.cells if isinstance(cell, str))
        return max(self.number - earlier.number - lines, 0)


def tell_mark(
    cells: Iterable[tuple[Cell, Callable[[str], ValueError]]], delimiter: str | None, small: bool = False
) -> str | None:
    """Return the decimal mark of the first cell that tells it. Where numbers are `small`, none has thousands.

    Each cell comes with a function that makes an error there.
    """
    doubt = None
    for cell, error in cells:
        if not isinstance(cell, str) or cell.isdigit():
            continue
        by_point = parse(cell, ".")
        by_comma = parse(cell, ",")
        if by_point == by_comma:
            continue
        if by_point is None or by_comma is None:
            return "," if by_point is None else "."
        if small:
            return "," if abs(by_comma) < abs(by_point) else "."
        if doubt is None and ("," in cell or delimiter == ";"):
            doubt = partial(
                error,
                f"{cell!r} may mean {by_point:g} or {by_comma:g}, and no other cell tells; give the decimal mark "
                '(decimal = "," or "." in a problem file, --decimal on the command line)',
            )
    if doubt:
        raise doubt()
    return None


@dataclass(frozen=True)
class Sheet:
    path: Path
    rows: list[Row]  # the blank ones left out
    delimiter: str | None  # None for a workbook, or a single column
    decimal: str | None
    quotes_first_cells: bool = False  # as R does to row names
    quotes_names: bool = False  # its first row is in quotes, and the numbers under it are not
    markers: Markers = field(default_factory=lambda: Markers(()))
    keeps_blank_rows: bool = False  # in a time series, each is a step without values

    def place(self, row: Row, column: int) -> str:
        """Name a cell as a spreadsheet does."""
        letters = ""
        rest = column + 1
        while rest:
            rest, letter = divmod(rest - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"cell {letters}{row.number} (row {row.number}, column {column + 1})"

    def error(self, row: Row, column: int, fault: str) -> ValueError:
        return ValueError(f"{self.path}, {self.place(row, column)}: {fault}")

    def told_mark(self, cells: Iterable[tuple[Row, int]], small: bool = False) -> str | None:
        placed = ((row.cells[column], partial(self.error, row, column)) for row, column in cells)
        return self.decimal or tell_mark(placed, self.delimiter, small)

    def number(self, row: Row, column: int, mark: str) -> float:
        """Return a cell's number, or NaN if it is blank or says that it is missing."""
        cell = row.cell(column)
        if cell in self.markers:
            return float("nan")
        if (value := parse(cell, mark)) is not None:
            return value
        if is_missing(cell):
            return float("nan")
        raise self.error(row, column, why_no_number(cell, mark))


def why_no_number(cell: Cell, mark: str) -> str:
    if isinstance(cell, Uncalculated):
        return (
            f"the formula {cell!r:.60} was never calculated; open the workbook in a spreadsheet and save it"
        )
    if is_number(cell):
        return f"{cell!r:.60} does not fit the file's decimal mark, {mark!r}"
    return f"{cell!r:.60} is not a finite number; {marker_advice(cell)}"


def _rows(numbered: Iterable[tuple[int, list[Cell]]], path: Path) -> list[Row]:
    rows = []
    count = 0
    for number, cells in numbered:
        count += len(cells)
        check_counts(path, number, count)
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            rows.append(Row(number, cells))
    return rows


def _split_rows(text: str, delimiter: str | None, path: Path, cut_short: bool) -> list[Row]:
    separators = 0 if delimiter is None or delimiter == " " else text.count(delimiter)
    check_counts(path, text.count("\n"), separators)
    # An open quote would swallow the rest of the file, and this last line with it.
    numbered = split(chain(io.StringIO(text), [_LAST_LINE]), delimiter)
    rows = _rows(((number, [cell.strip() for cell in cells]) for number, cells in numbered), path)
    last = rows.pop()
    if last.cells != [_LAST_LINE] and not cut_short:
        last_closed = rows[-1].number if rows else 0
        raise ValueError(f"{path} has a quote that is never closed, after row {last_closed}")
    return rows


def _text_sheet(text: str, path: Path, options: FileOptions, table: bool, cut_short: bool = False) -> Sheet:
    """Split the text of a table or, if `table` is false, of a matrix."""
    named = options.separator
    if declared := _DECLARED_SEPARATOR.match(text):
        named = named or declared[1]
        text = text[declared.end() - 1 :]  # its line stays, blank, so that rows keep their numbers
    try:
        if named:
            delimiter = named_separator(named)
        elif table:
            delimiter = table_separator(text[:_MOST_SNIFFED], path)
        else:
            delimiter = matrix_separator(text[:_MOST_SNIFFED])
        rows = _split_rows(text, delimiter, path, cut_short)
    except csv.Error as error:
        raise ValueError(f"{path} cannot be read as a table ({error}); is a quote left open?") from None
    last_line = text[-_HEAD_BYTES:].rstrip().rpartition("\n")[2]
    return Sheet(
        path,
        rows,
        delimiter,
        options.decimal,
        quotes_first_cells=last_line.startswith('"'),
        quotes_names=bool(_QUOTED_NAMES.match(text)),
        markers=Markers(options.na),
    )


def _workbook_sheet(raw: bytes, path: Path, options: FileOptions) -> Sheet:
    sheets = read_workbook(raw, path, options.sheet, lambda rows: _rows(enumerate(rows, 1), path))
    numeric = [
        title for title, rows in sheets.items() if any(is_number(cell) for row in rows for cell in row.cells)
    ]
    chosen = numeric or [title for title, rows in sheets.items() if rows]
    if len(chosen) > 1:
        raise ValueError(
            f"{path} has data on several sheets ({', '.join(chosen)}); name one "
            '(sheet = "..." in a problem file, --sheet on the command line)'
        )
    return Sheet(
        path, sheets[chosen[0]] if chosen else [], None, options.decimal, markers=Markers(options.na)
    )


def read_sheet(path: Path, options: FileOptions, names: Collection[str] = (), table: bool = False) -> Sheet:
    """Read a whole file, whose kind is told from its content. The `names` expected in it settle its code page."""
    raw = read_bytes(path, MOST_BYTES)
    if raw.startswith(FIRST_BYTES):
        return _workbook_sheet(raw, path, options)
    return _text_sheet(decode(raw, path, options.encoding, names), path, options, table)


class Head(NamedTuple):
    """The first rows of a text file, and two ways to the rest."""

    sheet: Sheet
    open_after: Callable[[int], "pa.NativeFile"]  # so many lines, as an Arrow stream of UTF-8
    whole: Callable[[], Sheet]


def _first_lines(file: BinaryIO) -> list[bytes]:
    lines = file.readlines(_HEAD_BYTES)
    return lines + list(islice(file, max(_HEAD_LINES - len(lines), 0)))


def _check_width(lines: list[bytes], options: FileOptions, excluded: int) -> None:
    """Refuse too many columns by their separators alone, since splitting such lines takes long."""
    long_lines = [line for line in lines if len(line) > 2 * MOST_VARIABLES]
    if 2 * len(long_lines) <= len(lines):
        return
    line = _QUOTED.sub("", long_lines[-1].decode(errors="replace"))
    named = named_separator(options.separator) if options.separator else None
    # Commas may be decimal marks and spaces padding, so the surer separators go first.
    separator = named or next((sign for sign in "\t;|," if line.count(sign) > MOST_VARIABLES // 2), " ")
    columns = len(line.split() if separator == " " else line.strip(f"{separator}\r\n").split(separator))
    if columns - excluded > MOST_VARIABLES + 1:  # one may be an index
        check_variables(columns - excluded, TOO_WIDE_ADVICE)


def read_head(path: Path, options: FileOptions, names: Collection[str], excluded: int = 0) -> Head | None:
    """Read the first rows of a text file, or return None for a workbook. Plain UTF-8 is never held in memory.

    Without `names`, all columns are wanted, but for so many that are `excluded`.
    """
    import pyarrow as pa

    recoded = None
    with path.open("rb") as file:
        if file.read(max(map(len, FIRST_BYTES))).startswith(FIRST_BYTES):
            return None
        if options.encoding is not None or not is_plain_utf8(file):
            recoded = decode(read_bytes(path, MOST_BYTES), path, options.encoding, names).encode()
        file.seek(0)
        lines = _first_lines(file if recoded is None else io.BytesIO(recoded))
    if not names:
        _check_width(lines, options, excluded)
    size = path.stat().st_size if recoded is None else len(recoded)
    cut_short = sum(map(len, lines)) < size
    text = decode(b"".join(lines), path, "utf-8")
    sheet = _text_sheet(text, path, options, table=True, cut_short=cut_short)

    def open_after(count: int) -> "pa.NativeFile":
        stream = pa.OSFile(str(path)) if recoded is None else pa.BufferReader(recoded)
        stream.seek(sum(map(len, lines[:count])))
        return stream

    def whole() -> Sheet:
        if not cut_short:
            return sheet
        settled = replace(options, separator=sheet.delimiter or "none")
        return _text_sheet(decode(recoded or path.read_bytes(), path, "utf-8"), path, settled, table=True)

    return Head(sheet, open_after, whole)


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

    def __contains__(self, cell: Cell) -> bool:
        return self.find(cell) is not None


def label_text(cell: Cell) -> str:
    return from_text_cell(cell) if isinstance(cell, str) else f"{cell:.15g}"
