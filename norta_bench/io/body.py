"""The rows under a header, by columns. Arrow parses a regular body, and Python any other."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..hints import Floats, Ints
from .header import Header
from .numbers import MISSING, Cell, is_missing, is_number
from .sheet import Row, Sheet, check_counts, label_text
from .text import cleaned, folded

_TOTALS = frozenset({"total", "totals", "grand total", "subtotal", "sum", "mean", "average"})
_NULLS = sorted({spelled for word in MISSING for spelled in (word, word.upper(), word.title())} | {"NaN"})
_SAMPLE_ROWS = 100


class Cells(NamedTuple):
    distinct: list[Cell]  # in the order of their first appearance
    codes: Ints  # for each row


@dataclass
class Body:
    columns: dict[int, Floats | Cells]
    size: int
    row: Callable[[int], Row]  # for messages
    decimal: str | None = None  # if the head has settled it
    footer: list[Row] = field(default_factory=list)


def _is_footer(row: Row, header: Header, recurs: bool) -> bool:
    """A total, or a note in the first column of a wider table."""
    first = row.cells[0]
    if recurs or not isinstance(first, str) or is_number(first) or is_missing(first):
        return False
    is_note = len(row.cells) == 1 and max(header.names) > 0 and not first.isalnum()
    return is_note or folded(first).rstrip(":") in _TOTALS


def from_rows(sheet: Sheet, header: Header) -> Body:
    rows, footer = [row for row in sheet.rows if row.number > header.row.number], list[Row]()
    for _ in range(min(len(rows) - 1, _SAMPLE_ROWS)):
        last = rows[-1]
        is_comment = str(last.cells[0]).startswith("#") and sheet.delimiter == " "
        if not (
            is_comment or _is_footer(last, header, any(row.cells[0] == last.cells[0] for row in rows[:-1]))
        ):
            break
        footer.insert(0, rows.pop())
    first, width = min(header.names), max(header.names) + 1
    gaps = [k for k in range(first, width) if k not in header.names]
    for row in rows:
        for k in (*gaps, *range(width, len(row.cells))):
            if row.cell(k) != "":
                raise sheet.error(
                    row, k, f"{row.cells[k]!r:.60} stands under no name in row {header.row.number}"
                )
        if sheet.delimiter == " " and len(row.cells) < width:
            fault = (
                f"there are {width} names, and with spaces between cells it cannot be told which is missing"
            )
            raise sheet.error(row, len(row.cells), fault)
    columns: dict[int, Floats | Cells] = {}
    for k in header.names:
        numbering: dict[Cell, int] = {}
        codes = [numbering.setdefault(row.cell(k), len(numbering)) for row in rows]
        columns[k] = Cells(list(numbering), np.array(codes, dtype=np.int64))
    return Body(columns, len(rows), rows.__getitem__, footer=footer)


def _plain_columns(head: Sheet, header: Header, rows: list[Row]) -> tuple[set[int], str | None]:
    """The columns whose first cells Arrow would read as we do, and the decimal mark if those cells tell it."""
    numeric = [
        k for k in header.names if all(is_number(row.cell(k)) or is_missing(row.cell(k)) for row in rows)
    ]
    try:
        mark = head.told_mark((row, k) for row in rows for k in numeric if k < len(row.cells))
    except ValueError:
        return set(), None
    if (mark is None and head.delimiter == ";") or mark == head.delimiter:
        return set(), mark
    # Not leading zeros, which are kept, nor whole numbers that doubles might round.
    plain = re.compile(rf"-?(?!0\d|\d{{16,}}$)\d*(?:[{mark or '.'}]\d*)?(?:[eE][+-]?\d+)?", re.ASCII)
    filled = {k: [label_text(row.cell(k)) for row in rows if row.cell(k) not in _NULLS] for k in numeric}
    return {k for k, cells in filled.items() if cells and all(map(plain.fullmatch, cells))}, mark


def _cells_of(column: Any) -> Cells | None:
    """None where Arrow has read quotes otherwise than Python does."""
    encoded = column.combine_chunks().dictionary_encode()
    raw = encoded.dictionary.to_pylist()
    if any(text.startswith((' "', '  "')) for text in raw) or "\n" in column[-1].as_py():
        return None
    numbering: dict[Cell, int] = {}
    merged = np.array([numbering.setdefault(cleaned(text).strip(), len(numbering)) for text in raw])
    return Cells(list(numbering), merged[encoded.indices.to_numpy()])


def _whole_or_missing(cell: Cell) -> bool:
    return is_missing(cell) or str(cell).lstrip("-").isdigit()


def _doubles(column: Any) -> Floats:
    """In NumPy's own memory, which is given back when the column is."""
    return np.concatenate([chunk.to_numpy(zero_copy_only=False) for chunk in column.chunks])


def _first(rows: int, column: Floats | Cells) -> Floats | Cells:
    if isinstance(column, Cells):
        return Cells(column.distinct[: column.codes[:rows].max() + 1], column.codes[:rows])
    return column[:rows]


def _blank(column: Floats | Cells) -> Any:
    if isinstance(column, Cells):
        return np.array([cell == "" for cell in column.distinct])[column.codes]
    return np.isnan(column)


def from_arrow(stream: Any, head: Sheet, header: Header, whole: Callable[[], Sheet]) -> Body | None:
    """`stream` starts under the header. None if the body is irregular in any way."""
    import pyarrow as pa
    from pyarrow import csv

    rows = [row for row in head.rows if row.number > header.row.number][:_SAMPLE_ROWS]
    if not rows or head.delimiter is None or not head.delimiter.isascii():
        return None
    plain, mark = _plain_columns(head, header, rows[: max(5, 10_000 // len(header.names))])
    types = {str(k): pa.float64() if k in plain else pa.large_string() for k in range(max(header.names) + 1)}
    try:
        table = csv.read_csv(
            stream,
            csv.ReadOptions(column_names=list(types), block_size=max(2**20, 256 * len(types))),
            csv.ParseOptions(delimiter=head.delimiter, newlines_in_values=len(plain) < len(types)),
            csv.ConvertOptions(column_types=types, null_values=_NULLS, decimal_point=mark or "."),
        )
    except pa.ArrowInvalid:
        return None
    size, parsed = table.num_rows, dict(enumerate(table.columns))
    check_counts(head.path, size, size * len(types))
    del table
    columns: dict[int, Floats | Cells] = {}
    for k in range(len(types)):
        column = parsed.pop(k)
        if k in plain:
            columns[k] = values = _doubles(column)
            large = np.abs(values[~(np.abs(values) < 2**53)])
            # Infinity is an error to be named, and a long whole number may have been rounded.
            if np.count_nonzero(~np.isfinite(large)) > column.null_count or (
                large.size > column.null_count and all(_whole_or_missing(row.cell(k)) for row in rows)
            ):
                return None
        elif (cells := _cells_of(column)) is None:
            return None
        else:
            columns[k] = cells
    pa.default_memory_pool().release_unused()
    blank = np.ones(size, dtype=bool)
    for k, one in columns.items():
        blank &= (is_blank := _blank(one))
        stray = k > min(header.names) and k not in header.names and not is_blank.all()
        if stray or (head.delimiter == " " and k not in plain and is_blank.any()):
            return None
    if (
        blank[-1] and not blank.all() and len(columns) > 1
    ):  # rows of bare separators, as spreadsheets leave them
        size = int(np.flatnonzero(~blank)[-1]) + 1
        columns, blank = {k: _first(size, one) for k, one in columns.items()}, blank[:size]
    if blank.any() or _may_end_in_footer(columns, header):
        return None
    named = {k: columns[k] for k in header.names}
    return Body(named, size, lambda index: from_rows(whole(), header).row(index), mark)


def _may_end_in_footer(columns: dict[int, Floats | Cells], header: Header) -> bool:
    first, *others = columns.values()
    if not isinstance(first, Cells):
        return False
    last = [first.distinct[first.codes[-1]], *["x"] * (not all(_blank(one)[-1] for one in others))]
    return _is_footer(Row(0, last), header, first.codes[-1] in first.codes[:-1])
