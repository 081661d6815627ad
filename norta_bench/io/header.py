"""Which row of a data file names its columns. What stands above that row is a title."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from .numbers import Cell, is_missing, is_number, parse
from .separators import is_value
from .sheet import Labels, Row, Sheet, label_text

_MOST_TITLE_ROWS = 20  # that hold numbers
_MOST_ROWS = 1000
_SAMPLE_ROWS = 50
_ADVICE = "give --header with the number of the row of names, or --header 0 if there is none"


class Header(NamedTuple):
    row: Row  # number 0 if the file has none
    names: dict[int, str]  # by column


def _width(row: Row) -> int:
    return sum(cell != "" for cell in row.cells)


def _is_text(cell: Cell) -> bool:
    return not (is_value(cell) or is_missing(cell))


def _as_number(cell: Cell) -> float:
    value = parse(cell, ".")
    return (parse(cell, ",") or 0.0) if value is None else value


class _Finder:
    def __init__(self, sheet: Sheet) -> None:
        self.sheet, self.rows = sheet, sheet.rows
        lower = self.rows[min(len(self.rows) // 2, 1000) :][:_SAMPLE_ROWS]
        self.usual = Counter(map(_width, lower)).most_common(1)[0][0]
        self.of_values = {
            k
            for k in range(max(len(row.cells) for row in lower))
            if sum(is_value(row.cell(k)) - _is_text(row.cell(k)) for row in lower[:12]) > 0
        }

    def follows_blank(self, index: int) -> bool:
        return 0 < index < len(self.rows) and self.rows[index].number > self.rows[index - 1].number + 1

    def is_full(self, row: Row) -> bool:
        return _width(row) >= self.usual - (row.cells[0] == "")  # an index column may have no name

    def is_comment(self, row: Row) -> bool:
        first = str(row.cells[0])
        return first.startswith("# ") or (first == "#" and self.sheet.delimiter == " ")

    def names_despite_numbers(self, index: int) -> bool:
        """Such as years, or 0, 1, 2, ..., above values of another kind."""
        row, below = self.rows[index], self.rows[index + 1 : index + _SAMPLE_ROWS]
        if not below or any(_is_text(below[0].cell(k)) for k in self.of_values):
            return False
        if any(_is_text(row.cell(k)) for k in self.of_values) or (self.sheet.quotes_names and not index):
            return True
        numbered = {k: _as_number(cell) for k, cell in enumerate(row.cells) if is_number(cell)}
        names = list(numbered.values())
        if not all(re.fullmatch(r"\d+", label_text(row.cells[k])) for k in numbered):
            return False
        under = [_as_number(one.cell(k)) for one in below for k in numbered if is_number(one.cell(k))]
        if len(names) > 1 and names == list(range(len(names))):
            return row.cells[0] == "" or 2 * sum(not value.is_integer() for value in under) > len(under)
        steps = {(later > earlier) - (later < earlier) for earlier, later in pairwise(names)}
        years = bool(names) and steps in ({1}, {-1}, set()) and all(1800 <= name <= 2100 for name in names)
        return years and 2 * sum(value.is_integer() and 1700 <= value <= 2200 for value in under) < len(under)

    def among_text(self) -> int:
        """Where no column holds values, names differ from their columns only by not recurring."""
        gaps = [index for index in range(len(self.rows)) if self.follows_blank(index)]
        start = gaps[-1] if gaps and gaps[-1] < min(_MOST_TITLE_ROWS, len(self.rows) / 2) else 0
        index = next(k for k in range(start, len(self.rows)) if self.is_full(self.rows[k]))
        row = self.rows[index]
        for k, cell in enumerate(row.cells):
            if cell != "" and any(other.cell(k) == cell for other in self.rows[index + 1 :]):
                raise self.sheet.error(row, k, f"{cell!r:.60} may be a name or a value; {_ADVICE}")
        return index

    def above_values(self) -> int | None:
        candidates: list[int] = []
        past_values = False
        for index, row in enumerate(self.rows[:_MOST_ROWS]):
            values = sum(map(is_value, row.cells))
            if self.is_comment(row):
                candidates += [index] * self.is_full(row)
            elif values:
                apart = not candidates or (self.follows_blank(index) and not self.follows_blank(index + 1))
                if apart and self.is_full(row) and self.names_despite_numbers(index):
                    return index
                # A few lines such as "Year, 2024" may stand above the table, but not under names that fit it.
                under_names = any(_width(self.rows[above]) <= self.usual for above in candidates)
                if under_names or values == _width(row) or index >= _MOST_TITLE_ROWS:
                    break
                past_values = bool(candidates)
            elif self.is_full(row) and any(_is_text(row.cell(k)) for k in self.of_values):
                candidates += [index] * (self.follows_blank(index) or not past_values)
        plain = [index for index in candidates if not self.is_comment(self.rows[index])]
        if self.sheet.delimiter == " ":  # any title has many words
            plain = [index for index in plain if _width(self.rows[index]) == self.usual][-1:] or plain
        if not plain or self.usual == 1:
            return (plain or candidates or [None])[-1]  # type: ignore[list-item]
        return max(filter(self.follows_blank, plain), default=plain[0])

    def one_name_short(self) -> int | None:
        """As R's `write.table` leaves it, or as decimal commas among commas do."""
        for index, (names, row) in enumerate(pairwise(self.rows[:_MOST_TITLE_ROWS])):
            if any(map(is_value, names.cells)) or not any(map(is_value, row.cells)):
                continue
            if _has_index(self.sheet, index):
                return index
            if len(row.cells) > len(names.cells) > 1:
                fault = f"row {names.number} has only {len(names.cells)} names; are there unquoted decimal commas?"
                if len(row.cells) == len(names.cells) + 1:
                    fault += " If the first column is an index, give --decimal ."
                raise self.sheet.error(row, len(names.cells), fault)
        return None

    def find(self, wanted: Sequence[str]) -> int:
        labels = Labels(wanted)
        for index, row in enumerate(self.rows[:_MOST_ROWS] if wanted else ()):
            found = {labels.find(cell) for cell in row.cells} - {None}
            if self.is_full(row) and len(found) == len(set(wanted)) and not self.is_comment(row):
                return index
        if not self.of_values:
            return self.among_text()
        for attempt in (self.above_values, self.one_name_short):
            if (at := attempt()) is not None:
                return at
        raise ValueError(f"{self.sheet.path} has no header row, or one that looks like data; {_ADVICE}")


def _has_index(sheet: Sheet, at: int) -> bool:
    """Whether the rows under a header begin with a label of their own, which has no name."""
    header, body = sheet.rows[at], sheet.rows[at + 1 : at + 1000]
    firsts = [row.cells[0] for row in body]
    if header.cells[0] == "" or not body or len(set(firsts)) < len(firsts):
        return False
    if any(len(row.cells) > len(header.cells) + 1 for row in body):
        return False
    if 2 * sum(len(row.cells) > len(header.cells) for row in body) <= len(body):
        return False
    if all(map(_is_text, firsts)) or sheet.decimal == "." or sheet.quotes_first_cells:
        return True
    return sheet.delimiter != "," and list(map(label_text, firsts)) == [
        str(k + 1) for k in range(len(firsts))
    ]


def find_header(sheet: Sheet, wanted: Sequence[str], number: int | None) -> Header:
    """`number` is that of the row, if the user gave it."""
    if number == 0:
        return Header(Row(0, []), {k: f"x{k + 1}" for k in range(max(len(row.cells) for row in sheet.rows))})
    numbers = [row.number for row in sheet.rows]
    if number is not None and number not in numbers:
        raise ValueError(f"{sheet.path}: row {number} is blank, or too far down to be the header")
    at = _Finder(sheet).find(wanted) if number is None else numbers.index(number)
    cells = list(map(label_text, sheet.rows[at].cells))
    longest = max((len(row.cells) for row in sheet.rows[at + 1 :]), default=0)
    if sheet.delimiter == " " and cells[0] == "#" and len(cells) > longest:  # as NumPy's `savetxt` writes it
        cells = cells[1:]
    elif cells[0].startswith("# ") and not cells[0].startswith("# of ") and cells[0] not in wanted:
        cells[0] = cells[0][2:].strip()
    elif _has_index(sheet, at):
        cells = ["", *cells]
    return Header(sheet.rows[at], {column: name for column, name in enumerate(cells) if name})
