"""Columns of observations from a file with a header row."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from ..errors import unknown
from ..kernels.jit import Floats
from .numbers import is_missing, is_number
from .sheet import FileOptions, Labels, Row, Sheet, label_text, read_sheet
from .text import folded

_MOST_TITLE_ROWS = 20
_TOTALS = frozenset({"total", "totals", "grand total", "subtotal", "sum", "mean", "average"})


def _width(row: Row) -> int:
    return sum(cell != "" for cell in row.cells)


def _find_header(sheet: Sheet, wanted: Sequence[str]) -> int:
    """The row of names: what stands above it is a title."""
    rows, labels = sheet.rows, Labels(wanted)
    usual = Counter(map(_width, rows[len(rows) // 2 :][:1000])).most_common(1)[0][0]

    def follows_blank(index: int) -> bool:
        return index > 0 and rows[index].number > rows[index - 1].number + 1

    candidates: list[int] = []
    past_numbers = False
    for index, row in enumerate(rows):
        full = _width(row) >= usual - (row.cells[0] == "")  # an index column may have no name
        if wanted and full and len({labels.find(cell) for cell in row.cells} - {None}) == len(set(wanted)):
            return index
        if numbers := sum(map(is_number, row.cells)):
            # A few lines such as "Year, 2024" may stand above the table, but not under names that fit it.
            under_names = any(_width(rows[above]) <= usual for above in candidates)
            if under_names or numbers == _width(row) or index >= _MOST_TITLE_ROWS:
                break
            past_numbers = bool(candidates)
        elif full and not all(map(is_missing, row.cells)) and (follows_blank(index) or not past_numbers):
            candidates.append(index)
    if not candidates:
        for names, row in pairwise(rows[:_MOST_TITLE_ROWS]):
            if not any(map(is_number, names.cells)) and len(row.cells) > len(names.cells) > 1:
                fault = f"row {names.number} has only {len(names.cells)} names; are there unquoted decimal commas?"
                raise sheet.error(row, len(names.cells), fault)
        raise ValueError(f"{sheet.path} has no header row: a row of names must stand above the numbers")
    return candidates[-1] if usual == 1 else max(filter(follows_blank, candidates), default=candidates[0])


def _choose_columns(sheet: Sheet, header: Row, body: list[Row], wanted: Sequence[str]) -> dict[str, int]:
    named = {column: label_text(cell) for column, cell in enumerate(header.cells) if cell != ""}
    first = min(named)
    for row in body:
        stray = [k for k in range(first, len(row.cells)) if k not in named and row.cells[k] != ""]
        if stray:
            raise sheet.error(
                row, stray[0], f"{row.cells[stray[0]]!r:.60} stands under no name in row {header.number}"
            )
    labels, positions = Labels(named.values()), list(named)
    chosen = {}
    for name in wanted or labels.names:
        index = labels.find(name)
        if index is None:
            raise ValueError(f"{sheet.path}: {unknown('column', name, labels.names)}")
        if labels.names.count(labels.names[index]) > 1:
            raise sheet.error(header, positions[index], f"{name!r} names a second column")
        chosen[name] = positions[index]
    return chosen


def read_columns(path: Path, wanted: Sequence[str], options: FileOptions) -> dict[str, Floats]:
    """The `wanted` columns, or all that have a name; NaN where a value is missing."""
    sheet = read_sheet(path, options, wanted, one_column_possible=True)
    at = _find_header(sheet, wanted)
    header, body = sheet.rows[at], sheet.rows[at + 1 :]
    if not body:
        raise ValueError(f"{path} has no rows below its header, row {header.number}")
    columns = _choose_columns(sheet, header, body, wanted)
    if folded(label_text(body[-1].cells[0])).rstrip(":") in _TOTALS:
        raise sheet.error(
            body[-1], 0, f"{body[-1].cells[0]!r} starts a summary row, not an observation; remove it"
        )
    for name, column in columns.items():
        if not any(is_number(row.cells[column]) for row in body if column < len(row.cells)):
            advice = "" if wanted else "; remove it, or name the others with --columns"
            raise sheet.error(header, column, f"the column {name!r} holds no numbers{advice}")
    # Any column may tell the decimal mark, but only a chosen one can leave it in doubt.
    try:
        mark = sheet.decimal_mark((row, k) for row in body for k in columns.values() if k < len(row.cells))
    except ValueError:
        mark = sheet.decimal_mark((row, k) for row in body for k in range(len(row.cells)))
    return {
        name: np.array([sheet.number(row, column, mark) for row in body]) for name, column in columns.items()
    }
