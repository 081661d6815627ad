"""Numbers as people write them. One file has one decimal mark."""

import math
import re
import shlex
import unicodedata
from collections.abc import Iterable

from .._util.words import folded
from .text import MINUS_SIGNS

Cell = str | float  # a workbook's numbers arrive as numbers

MISSING = frozenset({"", "-", "--", ".", "?", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "<na>"})


def _pattern(mark: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{grouping} '\u2019]\d{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?(?: ?%)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_CURRENCY = "[$€£¥₹]"
_ACCOUNTING = re.compile(
    rf"(?:{_CURRENCY} ?(?=[(-]))?(?:(?P<open>\()|(?P<minus>-))?(?:{_CURRENCY} ?)?"
    rf"(?P<number>[\d.,].*?)(?: ?{_CURRENCY})?(?(open)\)|(?(minus)|(?P<last_minus>-)?))"
)
_TO_PLAIN = {".": str.maketrans("", "", ", '\u2019%"), ",": str.maketrans(",", ".", ". '\u2019%")}


def _is_full_width(sign: str) -> bool:
    return "\uff00" < sign < "\uff5f"


def _plain(text: str) -> str:
    """Return the text with ASCII signs in place of their look-alikes."""
    if text.isascii():
        return text
    spaced = " ".join(text.translate(MINUS_SIGNS).split())
    # NFKC of the whole text would turn a footnote's superscript into a digit.
    return "".join(unicodedata.normalize("NFKC", sign) if _is_full_width(sign) else sign for sign in spaced)


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and _plain(cell).lower() in MISSING


def parse(cell: Cell, mark: str) -> float | None:
    """Return the finite number in `cell`, with `mark` as the decimal mark, or None if there is none."""
    if not isinstance(cell, str):
        return cell if math.isfinite(cell) else None
    if mark == "." and "_" not in cell:
        try:  # nearly every cell, and several times faster than the pattern
            value = float(cell)
        except ValueError:
            pass
        else:
            return value if math.isfinite(value) else None
    text = _plain(cell)
    if accounting := _ACCOUNTING.fullmatch(text):
        sign = "-" if accounting["open"] or accounting["minus"] or accounting["last_minus"] else ""
        text = sign + accounting["number"]
    if not _PATTERNS[mark].fullmatch(text):
        return None
    value = float(text.translate(_TO_PLAIN[mark]))
    if text.endswith("%"):
        value /= 100
    return value if math.isfinite(value) else None


def is_number(cell: Cell) -> bool:
    return parse(cell, ".") is not None or parse(cell, ",") is not None


def as_boolean(cell: Cell) -> bool | None:
    return {"true": True, "false": False}.get(cell.lower()) if isinstance(cell, str) else None


class Markers:
    """A file's own ways to say that a value is missing. One that is a number stands for every spelling of it."""

    def __init__(self, given: Iterable[str]) -> None:
        self.texts = [text.strip() for text in given]
        self._folded = set(map(folded, self.texts))
        self.numbers = [number for text in self.texts if (number := parse(text, ".")) is not None]

    def __contains__(self, cell: Cell) -> bool:
        if not self.texts:
            return False
        if isinstance(cell, str) and folded(cell) in self._folded:
            return True
        by_point = parse(cell, ".")
        return (parse(cell, ",") if by_point is None else by_point) in self.numbers


def marker_advice(*cells: Cell) -> str:
    flags = " ".join(f"--na {shlex.quote(f'{cell!s:.40}')}" for cell in cells)
    return f"if that marks a missing value, give {flags} (na = [...] in a problem file)"
