"""A correlation matrix from a file: labelled or not, in any order, whole or one triangle."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..data.matrices import ROUNDING
from ..data.targets import OPEN_PAIRS_ADVICE
from ..errors import unknown
from ..hints import Floats
from .numbers import is_missing, is_number
from .sheet import FileOptions, Labels, Row, Sheet, label_text, read_sheet

Places = list[tuple[Row, int]]


def _filled(row: Row) -> list[int]:
    return [column for column, cell in enumerate(row.cells) if cell != ""]


def _find_header(sheet: Sheet, labels: Labels) -> tuple[int, Places]:
    """The index of the first row after the column labels, and those labels; (0, []) if there are none."""
    size, found = len(labels.names), None
    for index, row in enumerate(sheet.rows):
        columns = _filled(row)
        named = [labels.find(row.cells[column]) is not None for column in columns]
        numbers = [is_number(row.cells[column]) or is_missing(row.cells[column]) for column in columns]
        if sum(named) >= size and (all(named[-size:]) or not any(numbers)):
            found = index
            break
        if any(numbers) and (any(named) or all(numbers)):
            break
        if not any(numbers) and (
            len(columns) >= max(size, 2) or sum(named) > 1 or (any(named) and columns[0])
        ):
            found = index
    if found is None:
        return 0, []
    row, below = sheet.rows[found], sheet.rows[found + 1 :]

    def heads_text(column: int) -> bool:
        """As the corner does, or a column of labels or remarks."""
        cells = (other.cells[column] for other in below if column < len(other.cells))
        return labels.find(row.cells[column]) is None and not any(
            is_number(cell) and labels.find(cell) is None for cell in cells
        )

    columns = _filled(row)
    has_corner = len(columns) > size and labels.find(row.cells[columns[0]]) is None
    return found + 1, [(row, column) for column in columns[has_corner:] if not heads_text(column)]


def _order(sheet: Sheet, places: Places, labels: Labels, axis: str) -> list[int]:
    order: dict[int, None] = {}
    for row, column in places:
        index, text = labels.find(row.cell(column)), label_text(row.cell(column))
        if index is None:
            raise sheet.error(row, column, unknown("variable", text, labels.names))
        if index in order:
            raise sheet.error(row, column, f"{text!r} labels a second {axis}")
        order[index] = None
    return list(order)


def _label_column(body: list[Row], labels: Labels, left: int) -> int | None:
    """The column of the rows' labels, which may also stand after the numbers."""
    firsts = [row.cells[left] for row in body]
    if all(labels.find(cell) is not None for cell in firsts) or not any(
        is_number(cell) or is_missing(cell) for cell in firsts
    ):
        return left
    for column in range(left + 1, max(len(row.cells) for row in body)):
        cells = [row.cells[column] for row in body if column < len(row.cells)]
        if not any(map(is_number, cells)) and 2 * sum(labels.find(cell) is not None for cell in cells) > len(
            body
        ):
            return column
    return None


def _without_remarks(body: list[Row], stop: int) -> list[Row]:
    """Text to the right of the matrix is dropped. A number there is a fault, which is found later."""
    return [
        row if any(map(is_number, row.cells[stop:])) else row._replace(cells=row.cells[:stop]) for row in body
    ]


def _body(rows: list[Row], labels: Labels) -> list[Row]:
    """Without the titles above and the notes below."""

    def belongs(row: Row) -> bool:
        ends = (row.cells[_filled(row)[0]], row.cells[-1])
        return any(labels.find(cell) is not None for cell in ends) or any(map(is_number, row.cells))

    inside = [index for index, row in enumerate(rows) if belongs(row)]
    return rows[inside[0] : inside[-1] + 1] if inside else []


def load_npy(path: Path) -> Floats:
    try:
        return np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError) as error:
        raise ValueError(f"{path} is not an NPY array of numbers: {error}") from None


def _read_npy(path: Path, size: int) -> Floats:
    stored = load_npy(path)
    if getattr(stored, "shape", None) != (size, size):
        raise ValueError(f"{path} must hold one {size} x {size} array, for {size} marginals")
    return np.array(stored)


def read_correlation(path: Path, names: Sequence[str], options: FileOptions, blanks: bool = False) -> Floats:
    """The matrix in the order of `names`. Without labels, the file is taken to be in that order.

    With `blanks`, a pair that the file leaves out is NaN.
    """
    size, labels = len(names), Labels(names)
    if path.suffix.lower() == ".npy":
        return _read_npy(path, size)
    sheet = read_sheet(path, options, names)
    if not any(is_number(cell) for row in sheet.rows for cell in row.cells):
        raise ValueError(f"{path} holds no numbers")
    start, header = _find_header(sheet, labels)
    columns = _order(sheet, header, labels, "column") if header else None
    body = _body(sheet.rows[start:], labels)
    left = min((_filled(row)[0] for row in body), default=0)
    labelled = _label_column(body, labels, left) if body else None
    rows = None if labelled is None else _order(sheet, [(row, labelled) for row in body], labels, "row")
    rows = rows or columns or list(range(size))
    columns = columns or rows
    if len(body) != len(rows):
        span = f" (rows {body[0].number} to {body[-1].number})" if body else ""
        raise ValueError(f"{path} has {len(body)} rows of numbers{span}, but there are {len(rows)} marginals")
    left = left + 1 if labelled == left else header[0][1] if header and header[0][1] <= left else left
    width = len(columns)
    if labelled is not None and labelled > left:
        left = max(min(left, labelled - width), 0)
    body = _without_remarks(body, left + width)
    # An upper triangle may be typed flush left, each row starting at its diagonal.
    flush = rows == columns and all(
        len(row.cells) == left + width - k and row.cells[left] != "" for k, row in enumerate(body)
    )
    offsets = [left - k * flush for k in range(len(body))]
    mark = sheet.told_mark(((row, k) for row in body for k in range(left, len(row.cells))), small=True) or "."

    matrix = np.full((size, size), np.nan)
    for k, (row, offset) in enumerate(zip(body, offsets, strict=True)):
        if len(row.cells) > offset + width:
            raise sheet.error(row, offset + width, f"there are more columns than the {width} marginals")
        first = k * flush
        matrix[rows[k], columns[first:]] = [
            sheet.number(row, offset + at, mark) for at in range(first, width)
        ]

    def place(i: int, j: int) -> tuple[Row, int]:
        return body[rows.index(i)], offsets[rows.index(i)] + columns.index(j)

    for i, j in np.argwhere(np.abs(matrix) > 1 + ROUNDING)[:1]:
        raise sheet.error(*place(i, j), f"{matrix[i, j]:g} is no correlation: it lies outside -1 to 1")
    for i in np.flatnonzero(np.abs(np.diag(matrix) - 1) > ROUNDING)[:1].tolist():
        raise sheet.error(
            *place(i, i), f"the diagonal must be 1 or blank, but {names[i]!r} has {matrix[i, i]:g}"
        )
    for i, j in np.argwhere(np.abs(matrix - matrix.T) > ROUNDING)[:1]:
        fault = f"{matrix[i, j]:.10g} differs from {matrix[j, i]:.10g} in {sheet.place(*place(j, i))}"
        raise sheet.error(*place(i, j), f"{fault}; make them equal, or leave one triangle blank")
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)
    np.fill_diagonal(matrix, 1)
    for j, i in np.argwhere(np.isnan(matrix))[: 0 if blanks else 1]:
        fault = f"there is no correlation for {names[j]!r} and {names[i]!r}; {OPEN_PAIRS_ADVICE}"
        raise (
            sheet.error(*place(i, j), fault) if i in rows and j in columns else ValueError(f"{path}: {fault}")
        )
    return matrix
