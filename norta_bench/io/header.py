"""Which row of a data file names its columns. What stands above that row is a title."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from .numbers import Cell, Markers, is_missing, is_number, parse
from .separators import is_value
from .sheet import Labels, Row, Sheet, label_text
from .units import is_row_of_units, looks_like_unit

_MOST_TITLE_ROWS = 20  # that hold numbers
_MOST_ROWS = 1000  # that are looked at
_SAMPLE_ROWS = 50
_VOTING_ROWS = 12  # that decide whether a column holds values or text
_YEARS_AS_NAMES = (1800, 2100)
_YEARS_AS_VALUES = (1700, 2200)
_ADVICE = "give --header with the number of the row of names, or --header 0 if there is none"


class Header(NamedTuple):
    row: Row  # number 0 if the file has none
    names: dict[int, str]  # by column
    value_columns: frozenset[int] = frozenset()  # those that hold numbers, dates or booleans
    units: Row | None = None

    @property
    def last_number(self) -> int:
        """The number of the row under which the data start."""
        return (self.units or self.row).number


def _width(row: Row) -> int:
    return sum(cell != "" for cell in row.cells)


def _is_text(cell: Cell) -> bool:
    return not (is_value(cell) or is_missing(cell))


def _as_number(cell: Cell) -> float:
    value = parse(cell, ".")
    return (parse(cell, ",") or 0.0) if value is None else value


def _is_most(flags: list[bool]) -> bool:
    return 2 * sum(flags) > len(flags)


def _are_years_above_other_values(names: list[float], under: list[float]) -> bool:
    rising = all(earlier < later for earlier, later in pairwise(names))
    falling = all(earlier > later for earlier, later in pairwise(names))
    if not names or not (rising or falling):
        return False
    if not all(_YEARS_AS_NAMES[0] <= name <= _YEARS_AS_NAMES[1] for name in names):
        return False
    first, last = _YEARS_AS_VALUES
    return _is_most([not (value.is_integer() and first <= value <= last) for value in under])


def _holds_values(rows: list[Row], column: int, markers: Markers) -> bool:
    cells = [row.cell(column) for row in rows[:_VOTING_ROWS] if row.cell(column) not in markers]
    return sum(map(is_value, cells)) > sum(map(_is_text, cells))


class _Finder:
    """Finds the header by the shape of the rows below. Indices count the rows that are not blank."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.rows = sheet.rows
        past_any_title = min(len(self.rows) // 2, _MOST_ROWS)
        sample = self.rows[past_any_title : past_any_title + _SAMPLE_ROWS]
        self.usual_width = Counter(map(_width, sample)).most_common(1)[0][0]
        longest = max(len(row.cells) for row in sample)
        # Rows with many gaps are narrower than their names. Between spaces there are no gaps.
        self.most_names = self.usual_width if sheet.delimiter == " " else longest
        self.value_columns = {
            column for column in range(longest) if _holds_values(sample, column, sheet.markers)
        }

    def find(self, wanted: Sequence[str]) -> int:
        index = self._with_names(wanted)
        if index is not None:
            return index
        if not self.value_columns:
            return self._among_text()
        for attempt in (self._above_values, self._one_name_short):
            index = attempt()
            if index is not None:
                return index
        raise ValueError(f"{self.sheet.path} has no header row, or one that looks like data; {_ADVICE}")

    def _follows_blank(self, index: int) -> bool:
        return 0 < index < len(self.rows) and self.rows[index].blank_rows_since(self.rows[index - 1]) > 0

    def _is_full(self, row: Row) -> bool:
        unnamed_index = 1 if row.cells[0] == "" else 0
        return _width(row) + unnamed_index >= self.usual_width

    def _is_comment(self, row: Row) -> bool:
        first = str(row.cells[0])
        return first.startswith("# ") or (first == "#" and self.sheet.delimiter == " ")

    def _has_text_for_values(self, row: Row) -> bool:
        cells = (row.cell(column) for column in self.value_columns)
        return any(_is_text(cell) and cell not in self.sheet.markers for cell in cells)

    def _with_names(self, wanted: Sequence[str]) -> int | None:
        """Find the first row that has all the names that the user asks for."""
        if not wanted:
            return None
        labels = Labels(wanted)
        for index, row in enumerate(self.rows[:_MOST_ROWS]):
            found = {labels.find(cell) for cell in row.cells} - {None}
            if self._is_full(row) and len(found) == len(set(wanted)) and not self._is_comment(row):
                return index
        return None

    def _among_text(self) -> int:
        """Find the header where no column holds values. Names then differ only by not recurring."""
        last_gap = max(filter(self._follows_blank, range(len(self.rows))), default=0)
        start = last_gap if last_gap < min(_MOST_TITLE_ROWS, len(self.rows) / 2) else 0
        index = next(k for k in range(start, len(self.rows)) if self._is_full(self.rows[k]))
        row = self.rows[index]
        for column, cell in enumerate(row.cells):
            if cell != "" and any(other.cell(column) == cell for other in self.rows[index + 1 :]):
                raise self.sheet.error(row, column, f"{cell!r:.60} may be a name or a value; {_ADVICE}")
        return index

    def _names_despite_numbers(self, index: int) -> bool:
        """Tell if a row with numbers is a header, such as years or 0, 1, 2, ... above values of another kind."""
        row = self.rows[index]
        below = self.rows[index + 1 : index + _SAMPLE_ROWS]
        if not below or self._has_text_for_values(below[0]):
            return False
        if self._has_text_for_values(row) or (self.sheet.quotes_names and index == 0):
            return True
        numbered = [column for column, cell in enumerate(row.cells) if is_number(cell)]
        if not all(re.fullmatch(r"\d+", label_text(row.cells[column])) for column in numbered):
            return False
        names = [_as_number(row.cells[column]) for column in numbered]
        cells_under = [other.cell(column) for other in below for column in numbered]
        under = [_as_number(cell) for cell in cells_under if is_number(cell)]
        if len(names) > 1 and names == list(range(len(names))):
            return row.cells[0] == "" or _is_most([not value.is_integer() for value in under])
        return _are_years_above_other_values(names, under)

    def _above_values(self) -> int | None:
        """Find the header among the rows that stand above the first row of data."""
        candidates: list[int] = []
        past_values = False
        for index, row in enumerate(self.rows[:_MOST_ROWS]):
            values = sum(map(is_value, row.cells))
            if self._is_comment(row):
                if self._is_full(row):
                    candidates.append(index)
            elif values:
                starts_block = self._follows_blank(index) and not self._follows_blank(index + 1)
                may_be_header = (not candidates or starts_block) and self._is_full(row)
                if may_be_header and self._names_despite_numbers(index):
                    return index
                # A few lines such as "Year, 2024" may stand above the table, but not under names that fit it.
                under_names = any(_width(self.rows[above]) <= self.most_names for above in candidates)
                if under_names or values == _width(row) or index >= _MOST_TITLE_ROWS:
                    break
                past_values = bool(candidates)
            elif self._is_full(row) and self._has_text_for_values(row):
                if past_values and not self._follows_blank(index):
                    continue
                candidates.append(index)
        return self._likeliest(candidates) if candidates else None

    def _likeliest(self, candidates: list[int]) -> int:
        plain = [index for index in candidates if not self._is_comment(self.rows[index])]
        if not plain:
            return candidates[-1]
        last = self.rows[plain[-1]].cells
        if len(plain) > 1 and plain[-2] == plain[-1] - 1 and _is_most(list(map(looks_like_unit, last))):
            plain.pop()
        if self.sheet.delimiter == " ":  # any title has many words
            fitting = [index for index in plain if _width(self.rows[index]) == self.usual_width]
            if fitting:
                return fitting[-1]
        if self.usual_width == 1:
            return plain[-1]
        return max(filter(self._follows_blank, plain), default=plain[0])

    def _one_name_short(self) -> int | None:
        """Find a header with fewer names than columns. R's `write.table` leaves one, and so do decimal commas."""
        for index, (names, row) in enumerate(pairwise(self.rows[:_MOST_TITLE_ROWS])):
            if any(map(is_value, names.cells)) or not any(map(is_value, row.cells)):
                continue
            if _has_index(self.sheet, index):
                return index
            count = len(names.cells)
            if len(row.cells) > count > 1:
                fault = f"row {names.number} has only {count} names; are there unquoted decimal commas?"
                if len(row.cells) == count + 1:
                    fault += " If the first column is an index, give --decimal ."
                raise self.sheet.error(row, count, fault)
        return None


def _has_index(sheet: Sheet, header_index: int) -> bool:
    """Tell if the rows under a header begin with a label of their own, which has no name."""
    names = sheet.rows[header_index].cells
    body = sheet.rows[header_index + 1 : header_index + _MOST_ROWS]
    firsts = [row.cells[0] for row in body]
    if names[0] == "" or not body or len(set(firsts)) < len(firsts):
        return False
    if any(len(row.cells) > len(names) + 1 for row in body):
        return False
    if not _is_most([len(row.cells) > len(names) for row in body]):
        return False
    if all(map(_is_text, firsts)) or sheet.decimal == "." or sheet.quotes_first_cells:
        return True
    counts_from_one = all(label_text(cell) == str(k) for k, cell in enumerate(firsts, 1))
    return sheet.delimiter != "," and counts_from_one


def _names_in(sheet: Sheet, index: int, wanted: Sequence[str]) -> list[str]:
    """Return a header's names, each above its column, without the sign that makes the row a comment."""
    names = list(map(label_text, sheet.rows[index].cells))
    first = names[0]
    longest = max((len(row.cells) for row in sheet.rows[index + 1 :]), default=0)
    if sheet.delimiter == " " and first == "#" and len(names) > longest:  # as NumPy's `savetxt` writes it
        return names[1:]
    if first.startswith("# ") and not first.startswith("# of ") and first not in wanted:
        return [first.removeprefix("# ").strip(), *names[1:]]
    if _has_index(sheet, index):
        return ["", *names]
    return names


def find_header(sheet: Sheet, wanted: Sequence[str], number: int | None) -> Header:
    """Find the row of names. `number` is that of the row, if the user gave it."""
    finder = _Finder(sheet)
    value_columns = frozenset(finder.value_columns)
    if number == 0:
        width = max(len(row.cells) for row in sheet.rows)
        return Header(Row(0, []), {column: f"x{column + 1}" for column in range(width)}, value_columns)
    numbers = [row.number for row in sheet.rows]
    if number is not None and number not in numbers:
        raise ValueError(f"{sheet.path}: row {number} is blank, or too far down to be the header")
    index = finder.find(wanted) if number is None else numbers.index(number)
    names = _names_in(sheet, index, wanted)
    named = {column: name for column, name in enumerate(names) if name}
    below = sheet.rows[index + 1 : index + 3]
    has_units = len(below) > 1 and is_row_of_units(below[0], value_columns, sheet)
    return Header(sheet.rows[index], named, value_columns, below[0] if has_units else None)
