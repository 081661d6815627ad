"""The quick way through a text file: Arrow parses the rows under the header, if they are regular.

Whenever Arrow might read a cell otherwise than Python would, it gives up, and `body.from_rows` takes over.
"""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from ..hints import Flags, Floats
from ..marginals.laws.arrays import WHOLE_DOUBLES_END
from .body import Body, Cells, Column, from_rows, is_comment, is_footer
from .header import Header
from .numbers import MISSING, Cell, is_missing, is_number
from .sheet import Row, Sheet, check_counts, label_text
from .text import cleaned

if TYPE_CHECKING:
    import pyarrow as pa

_NULLS = sorted({spelled for word in MISSING for spelled in (word, word.upper(), word.title())} | {"NaN"})
_SAMPLE_ROWS = 100
_SAMPLE_CELLS = 10_000
_LEAST_SAMPLE_ROWS = 5
_BLOCK_BYTES = 2**20
_BLOCK_BYTES_PER_COLUMN = 256  # a block must hold a whole row


def _plain_columns(head: Sheet, header: Header, rows: list[Row]) -> tuple[set[int], str | None]:
    """Return the columns whose first cells Arrow would read as we do, and the decimal mark if they tell it."""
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


def _parse(
    stream: "pa.NativeFile", delimiter: str, mark: str | None, width: int, plain: set[int]
) -> "list[pa.ChunkedArray] | None":
    """Parse the `plain` columns as doubles, and the others as text."""
    import pyarrow as pa
    from pyarrow import csv

    types = {str(k): pa.float64() if k in plain else pa.large_string() for k in range(width)}
    block_bytes = max(_BLOCK_BYTES, _BLOCK_BYTES_PER_COLUMN * width)
    try:
        return csv.read_csv(
            stream,
            csv.ReadOptions(column_names=list(types), block_size=block_bytes),
            csv.ParseOptions(delimiter=delimiter, newlines_in_values=len(plain) < width),
            csv.ConvertOptions(column_types=types, null_values=_NULLS, decimal_point=mark or "."),
        ).columns
    except pa.ArrowInvalid:
        return None


def _as_cells(column: "pa.ChunkedArray") -> Cells | None:
    """Return None where Arrow has read quotes otherwise than Python does."""
    encoded = column.combine_chunks().dictionary_encode()
    texts = encoded.dictionary.to_pylist()
    quote_after_space = any(text.startswith((' "', '  "')) for text in texts)
    quote_left_open = "\n" in column[-1].as_py()
    if quote_after_space or quote_left_open:
        return None
    numbering: dict[Cell, int] = {}
    merged = np.array([numbering.setdefault(cleaned(text).strip(), len(numbering)) for text in texts])
    return Cells(list(numbering), merged[encoded.indices.to_numpy()])


def _as_doubles(column: "pa.ChunkedArray", first_cells: list[Cell]) -> Floats | None:
    """Return None for an infinity, which is an error to be named, or a whole number that may have been rounded."""
    # A copy in NumPy's own memory is given back when the column is.
    values = np.concatenate([chunk.to_numpy(zero_copy_only=False) for chunk in column.chunks])
    large_or_missing = values[~(np.abs(values) < WHOLE_DOUBLES_END)]
    if np.count_nonzero(~np.isfinite(large_or_missing)) > column.null_count:
        return None
    if large_or_missing.size > column.null_count and all(map(_is_whole_or_missing, first_cells)):
        return None
    return values


def _is_whole_or_missing(cell: Cell) -> bool:
    return is_missing(cell) or str(cell).lstrip("-").isdigit()


def _converted(parsed: "list[pa.ChunkedArray]", plain: set[int], rows: list[Row]) -> list[Column] | None:
    """Turn Arrow's columns into ours. `parsed` is emptied on the way, so that the file is not held twice."""
    import pyarrow as pa

    columns = []
    for k in range(len(parsed)):
        source = parsed[k]
        parsed[k] = None
        column = _as_doubles(source, [row.cell(k) for row in rows]) if k in plain else _as_cells(source)
        if column is None:
            return None
        columns.append(column)
    pa.default_memory_pool().release_unused()
    return columns


def _blanks(column: Column) -> Flags:
    if isinstance(column, Cells):
        return np.array([cell == "" for cell in column.distinct])[column.codes]
    return np.isnan(column)


def _first_rows(column: Column, count: int) -> Column:
    if isinstance(column, Cells):
        codes = column.codes[:count]
        return Cells(column.distinct[: codes.max() + 1], codes)
    return column[:count]


def _rows_in_use(columns: list[Column], size: int, header: Header, delimiter: str) -> int | None:
    """Count the rows before those of bare separators, which spreadsheets leave. None for irregular blanks."""
    first_named = min(header.names)
    blank_rows = np.ones(size, dtype=bool)
    for k, column in enumerate(columns):
        blanks = _blanks(column)
        blank_rows &= blanks
        has_cells_under_no_name = k > first_named and k not in header.names and not blanks.all()
        has_doubled_spaces = delimiter == " " and isinstance(column, Cells) and blanks.any()
        if has_cells_under_no_name or has_doubled_spaces:
            return None
    if len(columns) > 1 and not blank_rows.all():
        size -= int(np.argmin(blank_rows[::-1]))
    return None if blank_rows[:size].any() else size


def _may_end_in_footer(columns: list[Column], header: Header, delimiter: str) -> bool:
    first, *others = columns
    if not isinstance(first, Cells):
        return False
    last_code = first.codes[-1]
    if is_comment(first.distinct[last_code], delimiter):
        return True
    stands_alone = all(_blanks(column)[-1] for column in others)
    return is_footer(first.distinct[last_code], stands_alone, last_code in first.codes[:-1], header)


def from_arrow(
    stream: "pa.NativeFile", head: Sheet, header: Header, whole: Callable[[], Sheet]
) -> Body | None:
    """Parse `stream`, which starts under the header. Return None if the body is irregular in any way."""
    rows = [row for row in head.rows if row.number > header.row.number][:_SAMPLE_ROWS]
    if not rows or head.delimiter is None or not head.delimiter.isascii():
        return None
    sample_rows = max(_LEAST_SAMPLE_ROWS, _SAMPLE_CELLS // len(header.names))
    plain, mark = _plain_columns(head, header, rows[:sample_rows])
    parsed = _parse(stream, head.delimiter, mark, max(header.names) + 1, plain)
    if parsed is None:
        return None
    size = len(parsed[0])
    check_counts(head.path, size, size * len(parsed))
    columns = _converted(parsed, plain, rows)
    if columns is None:
        return None
    in_use = _rows_in_use(columns, size, header, head.delimiter)
    if in_use is None:
        return None
    if in_use < size:
        columns = [_first_rows(column, in_use) for column in columns]
    if _may_end_in_footer(columns, header, head.delimiter):
        return None
    named = {k: columns[k] for k in header.names}
    return Body(named, in_use, lambda index: from_rows(whole(), header).row(index), mark)
