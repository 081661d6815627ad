"""The marks of an xlsx sheet. Most sheets have none, and a quick search then saves parsing their XML again."""

import io
import posixpath
import re
import zipfile
from xml.etree.ElementTree import Element, fromstring, iterparse

from ..numbers import Cell
from .marks import Marks, Span, Uncalculated

_PADDED = re.compile("00+")  # a number format, such as that of the code 04009
_REFERENCE = re.compile(r"\$?([A-Z]{1,3})\$?(\d{1,7})")
_LETTERS = 26
_SIGNS_OF_MARKS = (
    re.compile(rb"""t=["']e["']"""),  # an error
    re.compile(rb"<f[\s>/]"),  # a formula
    re.compile(rb":f[\s>/]"),  # the same, in a named namespace
    re.compile(rb"v>-?\d{16,}<"),  # a whole number that a double may round
)
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")


def _position(reference: str) -> tuple[int, int]:
    """Return the row and column of a cell such as "B2"."""
    found = _REFERENCE.fullmatch(reference.upper())
    if found is None:
        raise ValueError(f"{reference!r:.30} names no cell")
    column = 0
    for letter in found[1]:
        column = _LETTERS * column + ord(letter) - ord("A") + 1
    return int(found[2]) - 1, column - 1


def _span(reference: str) -> Span:
    """Read a range such as "B2:D4"."""
    first, _, last = reference.partition(":")
    bottom, right = _position(last or first)
    return Span(*_position(first), bottom + 1, right + 1)


def _links(archive: zipfile.ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """Return the kind and the path of each part that `part` links to, by the link's id."""
    folder, name = posixpath.split(part)
    links = {}
    for link in fromstring(archive.read(posixpath.join(folder, "_rels", f"{name}.rels"))):
        path = posixpath.normpath(posixpath.join(folder, link.attrib["Target"].replace("\\", "/")))
        links[link.attrib["Id"]] = (posixpath.basename(link.attrib["Type"]), path.lstrip("/"))
    return links


def _padded_widths(styles: Element) -> dict[str, int]:
    """Return the width that a style pads whole numbers to, for the styles that do."""
    codes = {
        one.get("numFmtId"): one.get("formatCode", "") for one in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    widths = {}
    for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
        code = codes.get(style.get("numFmtId"), "")
        if _PADDED.fullmatch(code):
            widths[str(index)] = len(code)
    return widths


class XlsxMarks:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        main = dict(_links(archive, "").values())["officeDocument"]
        book = fromstring(archive.read(main))
        links = _links(archive, main)
        self._paths = {}
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
            link = next(value for key, value in sheet.items() if key.endswith("}id"))
            self._paths[sheet.get("name")] = links[link][1]
        styles = dict(links.values()).get("styles")
        has_styles = styles in archive.namelist()
        self._widths = _padded_widths(fromstring(archive.read(str(styles)))) if has_styles else {}
        # XlsxWriter stores 0 for every formula, and asks with this flag for them to be calculated.
        flags = [one.get("fullCalcOnLoad") for one in book.iterfind("{*}calcPr")]
        self._zero_is_no_result = "1" in flags or "true" in flags

    def _is_uncalculated(self, kind: str, value: str) -> bool:
        if not value:
            return kind not in ("str", "s", "inlineStr")
        return self._zero_is_no_result and kind == "n" and float(value) == 0

    def _mark(self, cell: Element, formula: Element | None, value: str) -> Cell | None:
        """Return what a cell shows, if that is not its plain value."""
        kind = cell.get("t", "n")
        if formula is not None and self._is_uncalculated(kind, value):
            return Uncalculated(f"={formula.text or ''}")
        if kind == "e":
            return value
        if kind != "n" or not value.removeprefix("-").isdigit():
            return None
        width = self._widths.get(cell.get("s", "0"))
        if width and value.isdigit():
            return value.zfill(width)
        return value if float(value) != int(value) else None

    def _mark_row(self, marks: Marks, row: Element, number: int) -> None:
        namespace = row.tag.removesuffix("row")
        column = -1
        for cell in row.iterfind(f"{namespace}c"):
            reference = cell.get("r")
            column = _position(reference)[1] if reference else column + 1
            formula = cell.find(f"{namespace}f")
            mark = self._mark(cell, formula, cell.findtext(f"{namespace}v", "").strip())
            if mark is None:
                continue
            marks.put(number, column, mark)
            if isinstance(mark, Uncalculated) and formula is not None and formula.get("t") == "array":
                marks.spans.append(_span(formula.attrib["ref"]))

    def of_sheet(self, title: str) -> Marks:
        content = self._archive.read(self._paths[title])
        marks = Marks(spans=[_span(reference.decode()) for reference in _MERGED.findall(content)])
        if not self._widths and not any(sign.search(content) for sign in _SIGNS_OF_MARKS):
            return marks
        number = -1
        for _, element in iterparse(io.BytesIO(content)):
            if element.tag.endswith("}row"):
                number = int(element.get("r", number + 2)) - 1
                self._mark_row(marks, element, number)
                element.clear()
        return marks
