"""What a sheet shows beyond its plain values, and how that is put into its rows."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import timedelta
from itertools import chain, repeat
from typing import NamedTuple

from ..numbers import Cell


class Uncalculated(str):
    """A formula without a result, which must pass neither for a blank nor for text."""


class Span(NamedTuple):
    """Cells that show one value. Rows and columns count from 0, and the ends are not included."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass
class Marks:
    cells: dict[int, dict[int, Cell]] = field(default_factory=dict)  # by row and column
    spans: list[Span] = field(default_factory=list)  # merged cells, and the ranges of array formulas

    def put(self, row: int, column: int, cell: Cell) -> None:
        self.cells.setdefault(row, {})[column] = cell


def as_hours(duration: timedelta) -> str:
    hours, rest = divmod(abs(duration), timedelta(hours=1))
    sign = "-" if duration < timedelta() else ""
    return f"{sign}{hours}:{str(rest).partition(':')[2]}"


def _fill(row: list[Cell], left: int, right: int, cell: Cell) -> None:
    row += [""] * (right - len(row))
    row[left:right] = [cell] * (right - left)


def _with_values(spans: Iterable[Span], row: list[Cell]) -> Iterator[tuple[Span, Cell]]:
    """Pair the spans that start in this row with what they show."""
    for span in spans:
        if span.left >= len(row) or row[span.left] == "":
            continue
        cell = row[span.left]
        is_title = isinstance(cell, str) and not isinstance(cell, Uncalculated)  # if it runs across columns
        yield (span._replace(right=span.left + 1) if is_title else span), cell


def marked(rows: Iterable[list[Cell]], height: int, marks: Marks) -> Iterator[list[Cell]]:
    """Yield a sheet's `height` rows with their marks, and any further rows that hold nothing but marks."""
    starting = defaultdict(list)
    for span in marks.spans:
        starting[span.top].append(span)
    further = max(marks.cells, default=-1) + 1 - height
    open_spans: list[tuple[Span, Cell]] = []
    for number, row in enumerate(chain(rows, map(list, repeat((), further)))):
        for column, cell in marks.cells.get(number, {}).items():
            _fill(row, column, column + 1, cell)
        open_spans += _with_values(starting.get(number, ()), row)
        open_spans = [(span, cell) for span, cell in open_spans if span.bottom > number]
        if open_spans and any(cell != "" for cell in row):
            for span, cell in open_spans:
                _fill(row, span.left, span.right, cell)
        yield row
