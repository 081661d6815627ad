"""Numbers as people write them. One file has one decimal mark."""

import math
import re
import unicodedata

from .text import MINUS_SIGNS

Cell = str | float  # a workbook's numbers arrive as numbers

MISSING = frozenset({"", "-", "--", ".", "?", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "<na>"})


def _pattern(mark: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{grouping} '\u2019]\d{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?(?: ?%)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
# A currency sign on either side, and brackets for a minus.
_ACCOUNTING = re.compile(
    r"(?:¤ ?(?=[(-]))?(?:(?P<open>\()|(?P<minus>-))?(?:¤ ?)?(?P<number>[\d.,].*?)(?: ?¤)?(?(open)\))".replace(
        "¤", "[$€£¥₹]"
    )
)
_TO_PLAIN = {".": str.maketrans("", "", ", '\u2019%"), ",": str.maketrans(",", ".", ". '\u2019%")}


def _plain(text: str) -> str:
    if text.isascii():
        return text
    # Not NFKC: it would turn a footnote's superscript into a digit.
    spaced = " ".join(text.translate(MINUS_SIGNS).split())
    return "".join(
        unicodedata.normalize("NFKC", sign) if "\uff00" < sign < "\uff5f" else sign for sign in spaced
    )


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and _plain(cell).lower() in MISSING


def parse(cell: Cell, mark: str) -> float | None:
    """The finite number in `cell`, with `mark` as the decimal mark; None if there is none."""
    if not isinstance(cell, str):
        return cell if math.isfinite(cell) else None
    if mark == "." and "_" not in cell:
        try:  # nearly every cell, and several times faster than the pattern
            return value if math.isfinite(value := float(cell)) else None
        except ValueError:
            pass
    text = _plain(cell)
    if accounting := _ACCOUNTING.fullmatch(text):
        text = "-" * bool(accounting["open"] or accounting["minus"]) + accounting["number"]
    if not _PATTERNS[mark].fullmatch(text):
        return None
    value = float(text.translate(_TO_PLAIN[mark])) / (100 if text.endswith("%") else 1)
    return value if math.isfinite(value) else None


def is_number(cell: Cell) -> bool:
    return parse(cell, ".") is not None or parse(cell, ",") is not None


def as_boolean(cell: Cell) -> bool | None:
    return {"true": True, "false": False}.get(cell.lower()) if isinstance(cell, str) else None
