"""The marks of the sheets of an OpenDocument spreadsheet."""

import re
import zipfile
from datetime import timedelta
from itertools import product
from pathlib import Path
from xml.etree.ElementTree import Element, iterparse

from ..numbers import Cell
from ..size import check_counts
from .marks import Marks, Span, Uncalculated, as_hours

CONTENT = "content.xml"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_PARAGRAPH = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}p"
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_TRUTHS = {"of:=TRUE()": "TRUE", "of:=FALSE()": "FALSE"}  # LibreOffice may store these as the numbers 1 and 0
_CODE = re.compile(r"0\d+", re.ASCII)
_DURATION = re.compile(r"(-)?P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_PLAIN_TIME = re.compile(r"PT([01]\d|2[0-3])H\d\dM\d\dS")  # python-calamine reads these


def _count(element: Element, attribute: str) -> int:
    return int(element.get(f"{_TABLE}number-{attribute}", 1))


def _duration(text: str) -> str:
    found = _DURATION.fullmatch(text)
    if found is None:
        return text
    days, hours, minutes, seconds = (float(part or 0) for part in found.groups()[1:])
    length = timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)
    return as_hours(-length if found[1] else length)


def _mark(cell: Element) -> Cell | None:
    """Return what a cell shows, if that is not its plain value."""
    kind = cell.get(f"{_OFFICE}value-type")
    paragraph = cell.find(_PARAGRAPH)
    shown = "" if paragraph is None else "".join(paragraph.itertext())
    formula = cell.get(f"{_TABLE}formula")
    if formula is not None and kind is None and paragraph is None:
        return Uncalculated(formula.removeprefix("of:"))
    if cell.get(_CALC_TYPE) == "error":
        return shown
    if formula in _TRUTHS:
        return _TRUTHS[formula]
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value", shown).upper()
    if kind == "time":
        time = cell.get(f"{_OFFICE}time-value", "")
        return None if _PLAIN_TIME.fullmatch(time) else _duration(time)
    if kind != "float":
        return None
    value = cell.get(f"{_OFFICE}value", "")
    if not value.removeprefix("-").isdigit():
        return None
    if _CODE.fullmatch(shown) and int(shown) == int(value):
        return shown
    return value if float(value) != int(value) else None


class _Walk:
    """Goes down one sheet. A row or a cell may stand for many equal ones."""

    def __init__(self, path: Path) -> None:
        self.marks = Marks()
        self._path = path
        self._top = 0
        self._marked = 0

    def add(self, row: Element) -> None:
        rows = range(self._top, self._top + _count(row, "rows-repeated"))
        left = 0
        for cell in row:
            columns = range(left, left + _count(cell, "columns-repeated"))
            left = columns.stop
            mark = _mark(cell)
            height = _count(cell, "rows-spanned")
            width = _count(cell, "columns-spanned")
            is_merged = height * width > 1
            if mark is None and not is_merged:
                continue
            self._marked += len(rows) * len(columns)
            check_counts(self._path, rows.stop, self._marked + columns.stop + width)
            for top, column in product(rows, columns):
                if mark is not None:
                    self.marks.put(top, column, mark)
                if is_merged:
                    self.marks.spans.append(Span(top, column, top + height, column + width))
        self._top = rows.stop


class OdsMarks:
    def __init__(self, archive: zipfile.ZipFile, path: Path) -> None:
        self._sheets = {}
        walk = _Walk(path)
        with archive.open(CONTENT) as content:
            for _, element in iterparse(content):
                if element.tag == f"{_TABLE}table-row":
                    walk.add(element)
                    element.clear()
                elif element.tag == f"{_TABLE}table":
                    self._sheets[element.get(f"{_TABLE}name")] = walk.marks
                    walk = _Walk(path)

    def of_sheet(self, title: str) -> Marks:
        return self._sheets[title]
