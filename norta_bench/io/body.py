"""The rows under a header, by columns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._util.words import folded
from ..hints import Floats, Ints
from .header import Header
from .numbers import Cell, is_missing, is_number
from .sheet import Row, Sheet

_TOTALS = frozenset({"total", "totals", "grand total", "subtotal", "sum", "mean", "average"})
_MOST_FOOTER_ROWS = 100


class Cells(NamedTuple):
    """A column as it was written."""

    distinct: list[Cell]  # in the order of their first appearance
    codes: Ints  # for each row, the place of its cell among those


Column = Floats | Cells


@dataclass
class Body:
    columns: dict[int, Column]
    size: int
    row: Callable[[int], Row]  # for messages
    decimal: str | None = None  # if the head has settled it
    footer: list[Row] = field(default_factory=list)


def is_comment(first: Cell, delimiter: str | None) -> bool:
    """Tell by its first cell if a row is a comment, as files with spaces between their cells have them."""
    return delimiter == " " and str(first).startswith("#")


def is_footer(first: Cell, stands_alone: bool, recurs: bool, header: Header) -> bool:
    """Tell by its first cell if the last row is a total, or a note in the first column of a wider table."""
    if recurs or not isinstance(first, str) or is_number(first) or is_missing(first):
        return False
    is_note = stands_alone and max(header.names) > 0 and not first.isalnum()
    return is_note or folded(first).rstrip(":") in _TOTALS


def _take_footer(rows: list[Row], sheet: Sheet, header: Header) -> list[Row]:
    """Remove the totals and notes from the end of `rows`, and return them."""
    footer: list[Row] = []
    for _ in range(min(len(rows) - 1, _MOST_FOOTER_ROWS)):
        first, *others = rows[-1].cells
        recurs = any(row.cells[0] == first for row in rows[:-1])
        if not (is_comment(first, sheet.delimiter) or is_footer(first, not others, recurs, header)):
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


def _column(rows: list[Row], place: int) -> Cells:
    numbering: dict[Cell, int] = {}
    codes = [numbering.setdefault(row.cell(place), len(numbering)) for row in rows]
    return Cells(list(numbering), np.array(codes, dtype=np.int64))


def from_rows(sheet: Sheet, header: Header) -> Body:
    rows = [row for row in sheet.rows if row.number > header.row.number]
    footer = _take_footer(rows, sheet, header)
    _check_widths(rows, sheet, header)
    columns: dict[int, Column] = {place: _column(rows, place) for place in header.names}
    return Body(columns, len(rows), rows.__getitem__, footer=footer)
