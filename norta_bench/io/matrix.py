"""A correlation matrix from a file."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..data.matrices import ROUNDING
from ..data.targets import OPEN_PAIRS_ADVICE
from ..hints import Floats
from .matrix_layout import MatrixLayout, find_layout
from .numbers import is_number
from .sheet import FileOptions, Labels, Sheet, read_sheet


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


def _entries(sheet: Sheet, layout: MatrixLayout, size: int) -> Floats:
    """Return the matrix as it is written, with NaN for every blank."""
    cells = ((row, column) for row in layout.body for column in range(layout.left, len(row.cells)))
    mark = sheet.told_mark(cells, small=True) or "."
    width = len(layout.columns)
    matrix = np.full((size, size), np.nan)
    for k, row in enumerate(layout.body):
        offset = layout.offset(k)
        if len(row.cells) > offset + width:
            raise sheet.error(row, offset + width, f"there are more columns than the {width} marginals")
        first = layout.first_column(k)
        numbers = [sheet.number(row, offset + column, mark) for column in range(first, width)]
        matrix[layout.rows[k], layout.columns[first:]] = numbers
    return matrix


def _check_entries(matrix: Floats, sheet: Sheet, layout: MatrixLayout, names: Sequence[str]) -> None:
    outside = np.abs(matrix) > 1 + ROUNDING
    if outside.any():
        i, j = np.argwhere(outside)[0]
        raise sheet.error(*layout.place(i, j), f"{matrix[i, j]:g} is no correlation: it lies outside -1 to 1")
    not_one = np.abs(np.diag(matrix) - 1) > ROUNDING
    if not_one.any():
        i = int(not_one.argmax())
        fault = f"the diagonal must be 1 or blank, but {names[i]!r} has {matrix[i, i]:g}"
        raise sheet.error(*layout.place(i, i), fault)
    unequal = np.abs(matrix - matrix.T) > ROUNDING
    if unequal.any():
        i, j = np.argwhere(unequal)[0]
        mirror = sheet.place(*layout.place(j, i))
        fault = f"{matrix[i, j]:.10g} differs from {matrix[j, i]:.10g} in {mirror}"
        raise sheet.error(*layout.place(i, j), f"{fault}; make them equal, or leave one triangle blank")


def _check_complete(matrix: Floats, sheet: Sheet, layout: MatrixLayout, names: Sequence[str]) -> None:
    if not np.isnan(matrix).any():
        return
    j, i = np.argwhere(np.isnan(matrix))[0]
    fault = f"there is no correlation for {names[j]!r} and {names[i]!r}; {OPEN_PAIRS_ADVICE}"
    if i in layout.rows and j in layout.columns:
        raise sheet.error(*layout.place(i, j), fault)
    raise ValueError(f"{sheet.path}: {fault}")


def read_correlation(path: Path, names: Sequence[str], options: FileOptions, blanks: bool = False) -> Floats:
    """Return the matrix in the order of `names`. With `blanks`, a pair that the file leaves out is NaN."""
    if path.suffix.lower() == ".npy":
        return _read_npy(path, len(names))
    sheet = read_sheet(path, options, names)
    if not any(is_number(cell) for row in sheet.rows for cell in row.cells):
        raise ValueError(f"{path} holds no numbers")
    layout = find_layout(sheet, Labels(names))
    written = _entries(sheet, layout, len(names))
    _check_entries(written, sheet, layout, names)
    matrix = np.where(np.isnan(written), written.T, written)
    np.fill_diagonal(matrix, 1)
    if not blanks:
        _check_complete(matrix, sheet, layout, names)
    return matrix
