"""Which character parts the cells of a text file."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from enum import IntEnum
from itertools import islice
from pathlib import Path

from ..data.dates import is_date
from ..errors import unknown, warn
from .numbers import Cell, as_boolean, is_missing, is_number

# The likeliest come first.
SEPARATOR_NAMES = {
    "\t": "tab",
    ";": "semicolon",
    "|": "bar",
    ",": "comma",
    " ": "space",
    None: "none",
}
_SAMPLE_ROWS = 60
_SAMPLE_CELLS = 200  # of a row
_REGULAR_SHARE = 0.75  # of a table's rows have its usual width

Rows = list[list[str]]


class _Shape(IntEnum):
    """How much like a table some rows are."""

    NONE = 0
    UNNAMED_INDEX = 1  # the first column has no name
    NAMED = 2


def is_value(cell: Cell) -> bool:
    return is_number(cell) or is_date(cell) or as_boolean(cell) is not None


def named_separator(given: str) -> str | None:
    by_name = {name: sign for sign, name in SEPARATOR_NAMES.items()} | {"\\t": "\t"}
    if given.lower() in by_name:
        return by_name[given.lower()]
    if len(given) != 1 or given in '"\n\r':
        raise ValueError(f"{unknown('separator', given, SEPARATOR_NAMES.values())}, or give one character")
    return given


def split(lines: Iterable[str], separator: str | None) -> Iterator[tuple[int, list[str]]]:
    """Yield each row, with the number of its last line."""
    if separator == " ":
        lines = (line.strip() for line in lines)
    reader = csv.reader(lines, delimiter=separator or "\0", skipinitialspace=True)
    return ((reader.line_num, cells) for cells in reader)


def _sample(text: str, separator: str | None) -> list[list[str]]:
    rows = ([cell.strip() for cell in cells] for _, cells in split(io.StringIO(text), separator))
    try:
        return list(islice(filter(any, rows), _SAMPLE_ROWS))
    except csv.Error:  # a whole long line has become one cell
        return []


def _worth(rows: Rows, separator: str) -> int:
    """Measure how much of the text has become values. Spaces count half: they also stand in titles and numbers."""
    total = sum(len(cell) for row in rows for cell in row[:_SAMPLE_CELLS] if is_value(cell))
    return (total + 1) // 2 if separator == " " else total


def _width_among_spaces(row: list[str]) -> int:
    """A comment's sign is no cell."""
    return len(row) - 1 if row[0] == "#" else len(row)


def _header_widths(rows: Rows, separator: str) -> Iterator[int]:
    """Yield the number of names in each row that could be a header."""
    for index, row in enumerate(rows[:-1]):
        if index > 0 and any(map(is_value, row[:_SAMPLE_CELLS])):
            continue
        if separator != " ":
            yield len(row)
        elif not any(cell.endswith((",", ";", "|")) for cell in row):
            yield _width_among_spaces(row)


def _shape(rows: Rows, separator: str) -> _Shape:
    lower = rows[len(rows) // 2 :]
    width, count = Counter(map(len, lower)).most_common(1)[0]
    if width == 1 or count < _REGULAR_SHARE * len(lower):
        return _Shape.NONE
    header_widths = set(_header_widths(rows, separator))
    if width in header_widths:
        return _Shape.NAMED
    firsts_are_distinct = len({row[0] for row in lower}) == len(lower)
    if width - 1 in header_widths and firsts_are_distinct:
        return _Shape.UNNAMED_INDEX
    return _Shape.NONE


def _readings(text: str) -> dict[str, Rows]:
    """Return the first rows, as split by each separator that splits any."""
    readings = {separator: _sample(text, separator) for separator in SEPARATOR_NAMES if separator}
    return {separator: rows for separator, rows in readings.items() if any(len(row) > 1 for row in rows)}


def matrix_separator(text: str) -> str:
    """Find the separator of a matrix. A triangle has no one width, so the numbers decide."""
    worth = {
        separator: _worth(rows, separator)
        for separator, rows in _readings(text).items()
        if any(len(row) > 1 and any(map(is_number, row)) for row in rows)
    }
    return max(worth, key=worth.__getitem__, default=",")


def _start_of_single_column(lines: list[str]) -> int | None:
    """If whole lines are values under a single name, return the index of the first."""
    first = next((index for index, line in enumerate(lines) if is_value(line)), 0)
    if first == 0 or re.search("[,;\t|]", lines[first - 1]):
        return None
    return first if all(is_value(line) or is_missing(line) for line in lines[first:]) else None


def _rank(rows: Rows, separator: str) -> tuple[_Shape, int] | None:
    """Say how good a table the rows make. None if they make none."""
    shape = _shape(rows, separator)
    worth = _worth(rows, separator)
    if separator == " ":
        rows_of_numbers = sum(len(row) > 1 and all(map(is_number, row[:_SAMPLE_CELLS])) for row in rows)
        if not worth or (shape == _Shape.NONE and 2 * rows_of_numbers < len(rows)):
            return None
    parts_values = worth > 0 and any(len(row) > 1 and any(map(is_value, row)) for row in rows)
    return (shape, worth) if shape == _Shape.NAMED or parts_values else None


def table_separator(text: str, path: Path) -> str | None:
    """Find the separator of a table, or None for a single column."""
    readings = _readings(text)
    lines = [row[0] for row in _sample(text, None)]
    first = _start_of_single_column(lines)
    if first is not None:
        spaced = readings.get(" ", [])[first - 1 :]
        is_table = len(set(map(_width_among_spaces, spaced))) == 1 and len(spaced[-1]) > 1
        # "1 234" may be one number or two, whereas a date and its time are one value.
        if not (is_table and is_number(lines[first])):
            return None
        warn(
            f"{path} is read as columns with spaces between them; if {lines[first]!r} is one number, "
            f"give --separator none"
        )
        return " "
    ranks = {separator: rank for separator, rows in readings.items() if (rank := _rank(rows, separator))}
    if not ranks:
        in_first_row = (sign for sign, rows in readings.items() if sign != " " and len(rows[0]) > 1)
        return next(in_first_row, None)
    best = [separator for separator, rank in ranks.items() if rank == max(ranks.values())]
    if len(best) > 1 and best[0] != "\t" and best[1] != " ":
        one, other = (SEPARATOR_NAMES[separator] for separator in best[:2])
        raise ValueError(
            f"{path} makes a table with {one}s between its cells, and another with {other}s; "
            f"give --separator {one} or --separator {other}"
        )
    return best[0]
