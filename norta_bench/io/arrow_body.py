"""The quick way through a text file: Arrow parses the rows under the header, if they are regular.

Whenever Arrow might read a cell otherwise than Python would, it gives up, and `body.from_rows` takes over.
"""

import re
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..hints import Flags, Floats
from ..marginals.laws.arrays import WHOLE_DOUBLES_END
from .body import Body, Cells, Column, from_rows, is_footer, is_whole
from .header import Header
from .numbers import MISSING, Cell, is_missing, is_number
from .sheet import Row, Sheet, label_text
from .size import check_counts
from .text import cleaned

if TYPE_CHECKING:
    import pyarrow as pa

_NULLS = sorted({spelled for word in MISSING for spelled in (word, word.upper(), word.title())} | {"NaN"})
_SAMPLE_ROWS = 100
_SAMPLE_CELLS = 10_000
_LEAST_SAMPLE_ROWS = 5
_BLOCK_BYTES = 2**20
_BLOCK_BYTES_PER_COLUMN = 256  # a block must hold a whole row
_CODE_OR_LONG = r"^\s*(0\d|[+-]?\d{16})"  # a whole number that a double would not give back
_BEFORE_NUMBER = np.isin(np.arange(256), list(b'\n\r" '))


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
    stream: "pa.NativeFile",
    head: Sheet,
    mark: str | None,
    width: int,
    plain: set[int],
    only: Sequence[int] = (),
) -> "list[pa.ChunkedArray] | None":
    """Parse the `plain` columns as doubles, and the others as text; or `only` some columns."""
    import pyarrow as pa
    from pyarrow import csv

    types = {str(k): pa.float64() if k in plain else pa.large_string() for k in range(width)}
    block_bytes = max(_BLOCK_BYTES, _BLOCK_BYTES_PER_COLUMN * width)
    conversion = csv.ConvertOptions(
        column_types=types,
        null_values=[*_NULLS, *head.markers.texts],
        decimal_point=mark or ".",
        include_columns=list(map(str, only)),
    )
    try:
        return csv.read_csv(
            stream,
            csv.ReadOptions(column_names=list(types), block_size=block_bytes),
            csv.ParseOptions(
                delimiter=head.delimiter,
                newlines_in_values=len(plain) < width,
                ignore_empty_lines=not head.keeps_blank_rows,
            ),
            conversion,
        ).columns
    except pa.ArrowInvalid:
        return None


def _may_hold_codes(stream: "pa.NativeFile", delimiter: str) -> bool:
    """Tell by the bytes alone if any cell may start with a zero and another digit."""
    before_number = _BEFORE_NUMBER.copy()
    before_number[ord(delimiter)] = True
    carried = b"\n"
    while block := stream.read(_BLOCK_BYTES):
        text = np.frombuffer(carried + block, np.uint8)
        is_digit = text[2:] - np.uint8(ord("0")) < 10  # lesser bytes wrap round
        zero_then_digit = (text[1:-1] == ord("0")) & is_digit
        if before_number[text[:-2][zero_then_digit]].any():
            return True
        carried = text[-2:].tobytes()
    return False


def _with_codes_as_cells(
    columns: list[Column], open_body: Callable[[], "pa.NativeFile"], head: Sheet, mark: str | None
) -> list[Column] | None:
    """Read again, as text, the whole numbers that may have lost zeros or digits anywhere in the file."""
    from pyarrow import compute

    whole = {
        k: column for k, column in enumerate(columns) if not isinstance(column, Cells) and is_whole(column)
    }
    if not whole:
        return columns
    with open_body() as stream:
        may_hold_codes = _may_hold_codes(stream, head.delimiter or "")
    doubtful = [
        k for k, values in whole.items() if may_hold_codes or np.any(np.abs(values) >= WHOLE_DOUBLES_END)
    ]
    if not doubtful:
        return columns
    with open_body() as stream:
        texts = _parse(stream, head, mark, len(columns), set(), doubtful)
    if texts is None:
        return None
    exact = list(columns)
    for k, text in zip(doubtful, texts, strict=True):
        if compute.any(compute.match_substring_regex(text, _CODE_OR_LONG)).as_py():
            cells = _as_cells(text)
            if cells is None:
                return None
            exact[k] = cells
    return exact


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


def _as_doubles(column: "pa.ChunkedArray") -> Floats | None:
    """Return None for an infinity, which is an error to be named."""
    # A copy in NumPy's own memory is given back when the column is.
    values = np.concatenate([chunk.to_numpy(zero_copy_only=False) for chunk in column.chunks])
    return None if np.count_nonzero(~np.isfinite(values)) > column.null_count else values


def _converted(parsed: "list[pa.ChunkedArray]", plain: set[int]) -> list[Column] | None:
    """Turn Arrow's columns into ours. `parsed` is emptied on the way, so that the file is not held twice."""
    import pyarrow as pa

    columns = []
    for k in range(len(parsed)):
        source = parsed[k]
        parsed[k] = None
        column = _as_doubles(source) if k in plain else _as_cells(source)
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


def _last_cell(column: Column) -> Cell:
    if isinstance(column, Cells):
        return column.distinct[column.codes[-1]]
    return "" if np.isnan(column[-1]) else float(column[-1])


def _may_end_in_footer(columns: list[Column], header: Header, head: Sheet) -> bool:
    cells = list(map(_last_cell, columns))
    while len(cells) > 1 and cells[-1] == "":
        cells.pop()
    first = columns[0]
    recurs = isinstance(first, Cells) and first.codes[-1] in first.codes[:-1]
    return is_footer(Row(0, cells), recurs, header, head)


def _parsed_columns(
    open_body: Callable[[], "pa.NativeFile"], head: Sheet, width: int, plain: set[int], mark: str | None
) -> list[Column] | None:
    with open_body() as stream:
        parsed = _parse(stream, head, mark, width, plain)
    if parsed is None:
        return None
    size = len(parsed[0])
    check_counts(head.path, size, size * width)
    columns = _converted(parsed, plain)
    return None if columns is None else _with_codes_as_cells(columns, open_body, head, mark)


def from_arrow(
    open_body: Callable[[], "pa.NativeFile"], head: Sheet, header: Header, whole: Callable[[], Sheet]
) -> Body | None:
    """Parse the stream that starts under the header. Return None if the body is irregular in any way."""
    rows = [row for row in head.rows if row.number > header.last_number][:_SAMPLE_ROWS]
    if not rows or head.delimiter is None or not head.delimiter.isascii():
        return None
    sample_rows = max(_LEAST_SAMPLE_ROWS, _SAMPLE_CELLS // len(header.names))
    plain, mark = _plain_columns(head, header, rows[:sample_rows])
    columns = _parsed_columns(open_body, head, max(header.names) + 1, plain, mark)
    if columns is None:
        return None
    first = columns[0]
    size = len(first.codes if isinstance(first, Cells) else first)
    in_use = _rows_in_use(columns, size, header, head.delimiter)
    if in_use is None:
        return None
    if in_use < size:
        columns = [_first_rows(column, in_use) for column in columns]
    if _may_end_in_footer(columns, header, head):
        return None
    named = {k: columns[k] for k in header.names}
    return Body(named, in_use, lambda index: from_rows(whole(), header).row(index), mark)
