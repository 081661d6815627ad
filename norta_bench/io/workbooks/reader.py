"""Opens a workbook with python-calamine, and gives each sheet's rows of cells."""

import io
import zipfile
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from ..._util.limits import TooLarge
from ..._util.words import folded
from ..._util.zips import check_zip
from ...errors import brief, unknown
from ..numbers import Cell
from ..size import MOST_BYTES, check_counts, too_large
from ..text import cleaned
from .marks import Marks, Span, as_hours, marked
from .ods import CONTENT, OdsMarks
from .xlsx import XlsxMarks

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

Rows = TypeVar("Rows")
_ZIP = b"PK\x03\x04"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"  # xls, and any workbook with a password
FIRST_BYTES = (_ZIP, _COMPOUND_FILE)


def _shown(value: object) -> Cell:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime) and value.time() == time():
        return str(value.date())
    if isinstance(value, timedelta):
        return as_hours(value)
    if isinstance(value, int | float) and float(value) == value:
        return float(value)
    return cleaned(str(value)).strip()


def _cells(sheet: "CalamineSheet", marks: Marks, path: Path) -> Iterator[list[Cell]]:
    last_row, last_column = sheet.end or (-1, -1)
    height = last_row + 1
    check_counts(path, height, height * (last_column + 1))
    rows = (
        [value if type(value) is float and value == value else _shown(value) for value in row]
        for row in sheet.to_python(skip_empty_area=False)
    )
    return marked(rows, height, marks)


def _merged_cells(sheet: "CalamineSheet") -> Marks:
    """These are the only marks that can be had of an xls file."""
    ranges = sheet.merged_cell_ranges or ()
    return Marks(spans=[Span(top, left, bottom + 1, right + 1) for (top, left), (bottom, right) in ranges])


def _finder_of_marks(raw: bytes, path: Path) -> Callable[["CalamineSheet"], Marks]:
    if not raw.startswith(_ZIP):
        return _merged_cells
    archive = zipfile.ZipFile(io.BytesIO(raw))
    check_zip(archive, path, MOST_BYTES)
    book = OdsMarks(archive, path) if CONTENT in archive.namelist() else XlsxMarks(archive)
    return lambda sheet: book.of_sheet(sheet.name)


def _fault(error: BaseException, path: Path) -> Exception:
    from python_calamine import PasswordError

    if isinstance(error, PasswordError):
        return ValueError(f"{path} has a password; save it without one")
    if "limit exceeded" in str(error).lower():
        return too_large(path)
    return ValueError(f"{path} is not an xlsx, xls or ods workbook, or is damaged: {brief(error)}")


def read_workbook(
    raw: bytes, path: Path, wanted: str | None, collect: Callable[[Iterable[list[Cell]]], Rows]
) -> dict[str, Rows]:
    """Read the `wanted` sheet, or all that are visible."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    sheets = {}
    try:
        marks_of = _finder_of_marks(raw, path)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        titles = [
            one.name
            for one in book.sheets_metadata
            if one.typ == SheetTypeEnum.WorkSheet and (wanted or one.visible == SheetVisibleEnum.Visible)
        ]
        for title in titles:
            if wanted is None or folded(title) == folded(wanted):
                sheet = book.get_sheet_by_name(title)
                sheets[title] = collect(_cells(sheet, marks_of(sheet), path))
    except (MemoryError, TooLarge, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # each parser has its own exceptions, and a panic in Rust is no Exception
        raise _fault(error, path) from None
    if wanted and not sheets:
        raise ValueError(f"{path}: {unknown('sheet', wanted, titles)}")
    return sheets
