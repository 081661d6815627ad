"""Where in a sheet a correlation matrix stands: labelled or not, in any order, whole or one triangle."""

from dataclasses import dataclass

from ..errors import unknown
from .numbers import Cell, is_missing, is_number
from .sheet import Labels, Row, Sheet, label_text

Place = tuple[Row, int]  # a row, and a column in it


@dataclass(frozen=True)
class MatrixLayout:
    body: list[Row]
    rows: list[int]  # the variable of each row of the body
    columns: list[int]  # the variable of each column of the matrix
    left: int  # the sheet's column in which the numbers start
    flush: bool  # an upper triangle may be typed flush left, each row starting at its diagonal

    def first_column(self, row: int) -> int:
        """Return the column of the matrix that a row of the body starts with."""
        return row if self.flush else 0

    def offset(self, row: int) -> int:
        """Return what is added to a column of the matrix to get the sheet's, in a row of the body."""
        return self.left - self.first_column(row)

    def place(self, i: int, j: int) -> Place:
        """Return the cell of two variables."""
        row = self.rows.index(i)
        return self.body[row], self.offset(row) + self.columns.index(j)


def _filled(row: Row) -> list[int]:
    return [column for column, cell in enumerate(row.cells) if cell != ""]


def _may_be_entry(cell: Cell) -> bool:
    return is_number(cell) or is_missing(cell)


def _cells_in(rows: list[Row], column: int) -> list[Cell]:
    return [row.cells[column] for row in rows if column < len(row.cells)]


def _header_index(sheet: Sheet, labels: Labels) -> int | None:
    """Find the row of the columns' labels. One with misspelt labels counts, so that they can be named."""
    size = len(labels.names)
    found = None
    for index, row in enumerate(sheet.rows):
        columns = _filled(row)
        named = [row.cells[column] in labels for column in columns]
        entries = [_may_be_entry(row.cells[column]) for column in columns]
        if sum(named) >= size and (all(named[-size:]) or not any(entries)):
            return index
        if any(entries):
            if any(named) or all(entries):  # the matrix has begun
                break
            continue
        is_wide = len(columns) >= max(size, 2)
        is_indented = columns[0] > 0
        if is_wide or sum(named) > 1 or (any(named) and is_indented):
            found = index
    return found


def _column_labels(sheet: Sheet, index: int, labels: Labels) -> list[Place]:
    """Return a header's cells, without the corner and those above a column of labels or remarks."""
    row = sheet.rows[index]
    below = sheet.rows[index + 1 :]

    def heads_numbers(column: int) -> bool:
        return any(is_number(cell) and cell not in labels for cell in _cells_in(below, column))

    columns = _filled(row)
    has_corner = len(columns) > len(labels.names) and row.cells[columns[0]] not in labels
    if has_corner:
        columns = columns[1:]
    return [(row, column) for column in columns if row.cells[column] in labels or heads_numbers(column)]


def _variables_at(sheet: Sheet, places: list[Place], labels: Labels, axis: str) -> list[int]:
    found: dict[int, None] = {}  # a set that keeps its order
    for row, column in places:
        variable = labels.find(row.cell(column))
        text = label_text(row.cell(column))
        if variable is None:
            raise sheet.error(row, column, unknown("variable", text, labels.names))
        if variable in found:
            raise sheet.error(row, column, f"{text!r} labels a second {axis}")
        found[variable] = None
    return list(found)


def _without_titles_and_notes(rows: list[Row], labels: Labels) -> list[Row]:
    def belongs(row: Row) -> bool:
        first = row.cells[_filled(row)[0]]
        return first in labels or row.cells[-1] in labels or any(map(is_number, row.cells))

    inside = [index for index, row in enumerate(rows) if belongs(row)]
    return rows[inside[0] : inside[-1] + 1] if inside else []


def _label_column(body: list[Row], labels: Labels, left: int) -> int | None:
    """Find the column of the rows' labels, which may also stand after the numbers."""
    firsts = [row.cells[left] for row in body]
    if all(cell in labels for cell in firsts) or not any(map(_may_be_entry, firsts)):
        return left
    for column in range(left + 1, max(len(row.cells) for row in body)):
        cells = _cells_in(body, column)
        mostly_labels = 2 * sum(cell in labels for cell in cells) > len(body)
        if mostly_labels and not any(map(is_number, cells)):
            return column
    return None


def _first_number_column(leftmost: int, label_column: int | None, header: list[Place], width: int) -> int:
    left = leftmost
    if label_column == leftmost:
        left += 1
    elif header:
        left = min(left, header[0][1])
    if label_column is not None and label_column > left:
        left = max(min(left, label_column - width), 0)
    return left


def _without_remark(row: Row, stop: int) -> Row:
    """Drop text to the right of the matrix. A number there is a fault, which is found later."""
    if any(map(is_number, row.cells[stop:])):
        return row
    return row._replace(cells=row.cells[:stop])


def find_layout(sheet: Sheet, labels: Labels) -> MatrixLayout:
    """Find the matrix. Without labels, it is taken to be in the order of the names."""
    header_index = _header_index(sheet, labels)
    header = [] if header_index is None else _column_labels(sheet, header_index, labels)
    columns = _variables_at(sheet, header, labels, "column")
    below_header = sheet.rows if header_index is None else sheet.rows[header_index + 1 :]
    body = _without_titles_and_notes(below_header, labels)

    leftmost = min((_filled(row)[0] for row in body), default=0)
    label_column = _label_column(body, labels, leftmost) if body else None
    if label_column is None:
        rows = columns or list(range(len(labels.names)))
    else:
        rows = _variables_at(sheet, [(row, label_column) for row in body], labels, "row")
    columns = columns or rows
    if len(body) != len(rows):
        span = f" (rows {body[0].number} to {body[-1].number})" if body else ""
        raise ValueError(
            f"{sheet.path} has {len(body)} rows of numbers{span}, but there are {len(rows)} marginals"
        )

    left = _first_number_column(leftmost, label_column, header, len(columns))
    stop = left + len(columns)
    body = [_without_remark(row, stop) for row in body]
    shortens_by_one = all(len(row.cells) == stop - k and row.cells[left] != "" for k, row in enumerate(body))
    return MatrixLayout(body, rows, columns, left, flush=rows == columns and shortens_by_one)
