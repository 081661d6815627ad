"""The rows under a header, by columns."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._util.words import folded
from ..hints import Floats, Ints
from .header import Header
from .numbers import Cell, is_missing
from .separators import is_value
from .sheet import Row, Sheet

_TOTALS = frozenset({"total", "totals", "grand total", "subtotal", "sum", "mean", "average"})
_MOST_FOOTER_ROWS = 100
_PEEKED_ROWS = 20  # a fraction among them saves looking at the rest
_START_OF_NOTE = re.compile(r"[*†#]+ ?\w|[^\W\d][\w ]*:(?: |$)")  # such as "* estimated" or "Source: ..."


class Cells(NamedTuple):
    """A column as it was written."""

    distinct: list[Cell]  # in the order of their first appearance
    codes: Ints  # for each row, the place of its cell among those


Column = Floats | Cells


def is_whole(values: Floats) -> bool:
    """Tell if no value has a fraction."""
    return not np.any(values[:_PEEKED_ROWS] % 1 > 0) and not np.any(np.floor(values) < values)


@dataclass
class Body:
    columns: dict[int, Column]
    size: int
    row: Callable[[int], Row]  # for messages
    decimal: str | None = None  # if the head has settled it
    footer: list[Row] = field(default_factory=list)


def _is_note_among_values(row: Row, header: Header, sheet: Sheet) -> bool:
    """Tell if a row has words where values belong, and is no row of data that merely lacks one."""
    filled = [cell for cell in row.cells if cell != ""]
    misplaced = [
        str(cell)
        for cell in map(row.cell, header.value_columns)
        if not (is_value(cell) or is_missing(cell) or cell in sheet.markers)
    ]
    if not misplaced:
        return False
    if _START_OF_NOTE.match(str(filled[0])):
        return True
    is_sparse = len(filled) < len(header.names) or len(header.value_columns) > 1
    has_sentence = any(len(text.split()) > (1 if is_sparse else 2) for text in misplaced)
    return has_sentence and len(set(misplaced)) == len(misplaced) and not any(map(is_value, filled))


def is_footer(row: Row, recurs: bool, header: Header, sheet: Sheet) -> bool:
    """Tell if the last row is a comment, a total or a note. `recurs` says if an earlier row starts as it does."""
    first, *others = row.cells
    if sheet.delimiter == " " and str(first).startswith("#"):
        return True
    if _is_note_among_values(row, header, sheet):
        return True
    if recurs or not isinstance(first, str) or is_value(first) or is_missing(first) or first in sheet.markers:
        return False
    is_note = not others and max(header.names) > 0 and not first.isalnum()
    return is_note or folded(first).rstrip(":") in _TOTALS


def _take_footer(rows: list[Row], sheet: Sheet, header: Header) -> list[Row]:
    """Remove the totals and notes from the end of `rows`, and return them."""
    footer: list[Row] = []
    for _ in range(min(len(rows) - 1, _MOST_FOOTER_ROWS)):
        recurs = any(row.cells[0] == rows[-1].cells[0] for row in rows[:-1])
        if not is_footer(rows[-1], recurs, header, sheet):
            break
        footer.insert(0, rows.pop())
    return footer


def _check_widths(rows: list[Row], sheet: Sheet, header: Header) -> None:
    width = max(header.names) + 1
    gaps = [k for k in range(min(header.names), width) if k not in header.names]
    for row in rows:
        for k in (*gaps, *range(width, len(row.cells))):
            if row.cell(k) != "":
                fault = f"{row.cells[k]!r:.60} stands under no name in row {header.row.number}"
                raise sheet.error(row, k, fault)
        if sheet.delimiter == " " and len(row.cells) < width:
            fault = (
                f"there are {width} names, and with spaces between cells it cannot be told which is missing"
            )
            raise sheet.error(row, len(row.cells), fault)


def _as_fractions(cells: list[Cell]) -> Floats | None:
    """Return a workbook's column of finite numbers and blanks, which needs no look at each of its cells."""
    numbers = [np.nan if cell == "" else cell for cell in cells]
    if set(map(type, numbers)) != {float}:
        return None
    values = np.array(numbers)
    return None if np.isinf(values).any() or is_whole(values) else values  # whole numbers may be labels


def _column(rows: list[Row], place: int) -> Column:
    cells = [row.cell(place) for row in rows]
    if (fractions := _as_fractions(cells)) is not None:
        return fractions
    numbering: dict[Cell, int] = {}
    codes = [numbering.setdefault(cell, len(numbering)) for cell in cells]
    return Cells(list(numbering), np.array(codes, dtype=np.int64))


def _with_blank_rows(rows: list[Row]) -> list[Row]:
    """Put back the blank rows between others. If one follows every row, they are only the file's spacing."""
    blanks = [later.blank_rows_since(earlier) for earlier, later in pairwise(rows)]
    if min(blanks, default=0) > 0:
        return rows
    whole = rows[:1]
    for count, row in zip(blanks, rows[1:], strict=True):
        whole += [Row(number, []) for number in range(whole[-1].number + 1, whole[-1].number + 1 + count)]
        whole.append(row)
    return whole


def from_rows(sheet: Sheet, header: Header) -> Body:
    rows = [row for row in sheet.rows if row.number > header.last_number]
    footer = _take_footer(rows, sheet, header)
    _check_widths(rows, sheet, header)
    if sheet.keeps_blank_rows:
        rows = _with_blank_rows(rows)
    columns: dict[int, Column] = {place: _column(rows, place) for place in header.names}
    return Body(columns, len(rows), rows.__getitem__, footer=footer)
