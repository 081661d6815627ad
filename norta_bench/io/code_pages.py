"""Text that is not UTF-8, and does not say what it is."""

import codecs
import re
from collections.abc import Collection
from pathlib import Path

from .._util.words import folded
from ..errors import warn

_WESTERN = "cp1252"
_CHINESE = "cp936"
_KOREAN = "cp949"
_SCRIPTS = {
    _WESTERN: "Western",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp1255": "Hebrew",
    "cp1256": "Arabic",
    "cp1257": "Baltic",
    "cp1258": "Vietnamese",
    "cp874": "Thai",
    "cp932": "Japanese",
    _CHINESE: "Simplified Chinese",
    _KOREAN: "Korean",
    "cp950": "Traditional Chinese",
}
_PAGE_OF_CODEC = {codecs.lookup(page).name: page for page in _SCRIPTS}
_CHARACTERS_FOR_NAMES = 2**20
_MOST_CELLS = 500  # distinct ones with more than ASCII, from anywhere in the file
_LEAST_SAMPLE_BYTES = 200  # the detector skips some of its tests on less
_LEAST_WESTERN_SHARE = 0.8  # of those cells
_LEAST_ASCII_SHARE = 0.3  # of a Western word
_LEAST_COMMON_SHARE = 0.9  # of the letters
_VALID_FOR_EACH_STRAY = 4  # characters, in a file that is UTF-8 but for a few bytes
_LINE_WITH_MORE_THAN_ASCII = re.compile(rb"[\x80-\xff][^\r\n]*")
_STRAY = re.compile("[\udc80-\udcff]")  # as Python marks a byte that it could not decode
_LETTER = "A-Za-zÀ-ÖØ-öø-ÿŒœŠšŽžŸ"
# Signs that Western text has beside words, and those that it also has inside them.
_BESIDE_WORDS = "°²³€£¥¢§±×÷©®«»¿¡½¼¾ªºµ‰•™…“”„\xa0"  # noqa: RUF001
_INSIDE_WORDS = "\u2018\u2019\u2013\u2014·\xb4\xa0"
_NOT_WESTERN = re.compile(
    f"[^\\x00-\\x7f{_LETTER}{_BESIDE_WORDS}{_INSIDE_WORDS}]|[{_LETTER}](?![{_INSIDE_WORDS}])[{_BESIDE_WORDS}][{_LETTER}]"
)


def _telling_cells(raw: bytes) -> list[bytes]:
    """Return distinct cells that hold more than ASCII. Numbers would only dilute them."""
    cells: dict[bytes, None] = {}
    for found in _LINE_WITH_MORE_THAN_ASCII.finditer(raw):
        lead = raw[max(found.start() - _LEAST_SAMPLE_BYTES, 0) : found.start()]
        line = re.split(rb'[,;\t\r\n"]', lead)[-1] + found[0]
        cells |= dict.fromkeys(cell for cell in re.split(rb'[,;\t"]', line) if not cell.isascii())
        if len(cells) >= _MOST_CELLS:
            break
    return list(cells)


def _looks_western(cell: bytes) -> bool:
    text = cell.decode(_WESTERN, errors="replace").strip()
    ascii_share = sum(sign.isascii() for sign in text) / max(len(text), 1)
    return not _NOT_WESTERN.search(text) and (len(text) <= 1 or ascii_share >= _LEAST_ASCII_SHARE)


def _is_in_common_use(letter: str, page: str) -> bool:
    """Almost any bytes are valid Chinese or Korean, but only the letters of the older encodings are common."""
    if page == _KOREAN:
        return "\uac00" <= letter <= "\ud7a3" and len(letter.encode("euc_kr")) == 2
    return page != _CHINESE or len(letter.encode("gb2312", errors="replace")) == 2


def _is_plausible(sample: bytes, page: str) -> bool:
    letters = [letter for letter in sample.decode(page, errors="replace") if not letter.isascii()]
    return sum(_is_in_common_use(letter, page) for letter in letters) >= _LEAST_COMMON_SHARE * len(letters)


def _likeliest_page(raw: bytes) -> str:
    """The detector cannot tell the Latin pages apart on a few words, so Western text is not shown to it."""
    cells = _telling_cells(raw)
    if sum(map(_looks_western, cells)) >= _LEAST_WESTERN_SHARE * len(cells):
        return _WESTERN
    import charset_normalizer

    sample = b" ".join(cells) + b" "
    codecs_to_try = [codec for codec, page in _PAGE_OF_CODEC.items() if _is_plausible(sample, page)]
    sample *= 1 + _LEAST_SAMPLE_BYTES // len(sample)
    best = charset_normalizer.from_bytes(sample, cp_isolation=codecs_to_try).best()
    if best is None or str(best) == sample.decode(_WESTERN, errors="replace"):
        return _WESTERN
    return _PAGE_OF_CODEC.get(codecs.lookup(best.encoding).name, _WESTERN)


def _as_utf8_with_strays(raw: bytes, path: Path) -> str | None:
    """Read a file that is UTF-8 but for a few bytes, as pasting from another program leaves it."""
    text = raw.decode("utf-8", errors="surrogateescape")
    readable = len(raw.decode("utf-8", errors="ignore"))
    valid = readable - len(text.encode("ascii", errors="ignore"))
    first = _STRAY.search(text)
    if first is None or valid < _VALID_FOR_EACH_STRAY * (len(text) - readable):
        return None
    row = text.count("\n", 0, first.start()) + 1
    warn(f"{path} is UTF-8 but for some bytes, the first in row {row}; those were read as Windows-1252")
    return _STRAY.sub(
        lambda stray: stray[0].encode(errors="surrogateescape").decode(_WESTERN, "replace"), text
    )


def from_code_page(raw: bytes, path: Path, names: Collection[str]) -> str:
    """Decode in the code page that holds the expected `names`, or else in the likeliest, with a warning."""
    if (text := _as_utf8_with_strays(raw, path)) is not None:
        return text
    telling = [folded(name) for name in names if not name.isascii()]
    for page in _SCRIPTS if telling else ():
        text = raw.decode(page, errors="replace")
        searched = folded(text[:_CHARACTERS_FOR_NAMES])
        if all(name in searched for name in telling):
            return text
    page = _likeliest_page(raw)
    text = raw.decode(page, errors="replace")
    if any(not letter.isascii() and letter.isalpha() for letter in set(text)):
        warn(
            f"{path} is not UTF-8, and was read as Windows-{page.removeprefix('cp')} ({_SCRIPTS[page]}); "
            f"if labels look wrong, give --encoding, or save it as UTF-8"
        )
    return text
