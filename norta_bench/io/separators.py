"""Which character parts the cells of a text file."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from ..errors import unknown, warn
from .dates import is_date
from .numbers import Cell, as_boolean, is_missing, is_number

SEPARATOR_NAMES = {
    "\t": "tab",
    ";": "semicolon",
    "|": "bar",
    ",": "comma",
    " ": "space",
    None: "none",
}  # likeliest first
_SAMPLE_ROWS = 60
_SAMPLE_CELLS = 200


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
    """Each row, with the number of its last line."""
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


def _worth(rows: list[list[str]], separator: str) -> int:
    """How much of the text has become values. Spaces also stand in titles and between thousands."""
    total = sum(len(cell) for row in rows for cell in row[:_SAMPLE_CELLS] if is_value(cell))
    return (total + 1) // 2 if separator == " " else total


def _shape(rows: list[list[str]], separator: str) -> int:
    """2 for a table under its names, 1 if the first column has no name, and otherwise 0."""
    lower = rows[len(rows) // 2 :]
    width, count = Counter(map(len, lower)).most_common(1)[0]
    if width == 1 or count < 0.75 * len(lower):
        return 0
    above = [
        len(row) - (separator == " " and row[0] == "#")
        for k, row in enumerate(rows[:-1])
        if (not k or not any(map(is_value, row[:_SAMPLE_CELLS])))
        and not (separator == " " and any(cell.endswith((",", ";", "|")) for cell in row))
    ]
    if width in above:
        return 2
    return int(width - 1 in above and len({row[0] for row in lower}) == len(lower))


def _readings(text: str) -> dict[str, list[list[str]]]:
    readings = {separator: _sample(text, separator) for separator in SEPARATOR_NAMES if separator}
    return {separator: rows for separator, rows in readings.items() if any(len(row) > 1 for row in rows)}


def matrix_separator(text: str) -> str:
    """A triangle has no one width, so the numbers decide."""
    worth = {
        separator: _worth(rows, separator)
        for separator, rows in _readings(text).items()
        if any(len(row) > 1 and any(map(is_number, row)) for row in rows)
    }
    return max(worth, key=worth.__getitem__, default=",")


def table_separator(text: str, path: Path) -> str | None:
    """None for a single column."""
    readings, lines = _readings(text), [row[0] for row in _sample(text, None)]
    first = next((k for k, line in enumerate(lines) if is_value(line)), 0)
    if first and all(is_value(line) or is_missing(line) for line in lines[first:]):
        name, spaced = lines[first - 1], readings.get(" ", [])[first - 1 :]
        if not re.search("[,;\t|]", name):
            if not spaced or len({len(row) - (row[0] == "#") for row in spaced}) > 1 or len(spaced[-1]) == 1:
                return None
            if not is_number(lines[first]):  # a date and its time
                return None
            warn(
                f"{path} is read as columns with spaces between them; if {lines[first]!r} is one number, "
                f"give --separator none"
            )
            return " "
    ranks = {}
    for separator, rows in readings.items():
        shape, worth = _shape(rows, separator), _worth(rows, separator)
        mostly_values = 2 * sum(
            len(row) > 1 and all(map(is_number, row[:_SAMPLE_CELLS])) for row in rows
        ) >= len(rows)
        if separator == " " and not (worth and (shape or mostly_values)):
            continue
        if shape == 2 or (worth and any(len(row) > 1 and any(map(is_value, row)) for row in rows)):
            ranks[separator] = (shape, worth)
    best = [separator for separator, rank in ranks.items() if rank == max(ranks.values())]
    if len(best) > 1 and best[0] != "\t" and best[1] != " ":
        one, other = (SEPARATOR_NAMES[separator] for separator in best[:2])
        raise ValueError(
            f"{path} makes a table with {one}s between its cells, and another with {other}s; "
            f"give --separator {one} or --separator {other}"
        )
    return (
        best[0] if best else next((one for one in readings if one != " " and len(readings[one][0]) > 1), None)
    )
