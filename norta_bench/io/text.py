"""Bytes to text, and text to names: the one place where encodings and spelling are dealt with."""

import codecs
import re
import unicodedata
from collections.abc import Collection
from functools import partial
from pathlib import Path
from typing import BinaryIO

from .code_pages import from_code_page

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_MEGABYTE = 2**20
_BLOCK_BYTES = 2**18
_BYTES_FOR_LINE_ENDS = 2**16
_BYTES_FOR_UTF16 = 4096
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))
MINUS_SIGNS = dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2012\u2013\u2014\ufe63\uff0d"), "-")


def check_file(path: Path, most: int) -> None:
    if not path.is_file():
        raise FileNotFoundError(f"{path} is {'not a regular file' if path.exists() else 'not found'}")
    size = path.stat().st_size
    if size > most:
        raise ValueError(f"{path} has {size / _MEGABYTE:,.0f} MB; the limit is {most // _MEGABYTE:,} MB")


def read_bytes(path: Path, most: int) -> bytes:
    check_file(path, most)
    return path.read_bytes()


def is_plain_utf8(file: BinaryIO) -> bool:
    """Tell if a parser may read the file as it is: its lines end in the usual ways, and nothing needs decoding."""
    file.seek(0)
    if re.search(rb"\r[^\n]|\0", file.read(_BYTES_FOR_LINE_ENDS)):
        return False
    file.seek(0)
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for block in iter(partial(file.read, _BLOCK_BYTES), b""):
            if not block.isascii() or decoder.getstate()[0]:
                decoder.decode(block)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # UTF-16 without a mark has many zeros in every other byte, and few in the rest.
    start = raw[:_BYTES_FOR_UTF16]
    even = start[0::2].count(0)
    odd = start[1::2].count(0)
    if max(even, odd) > len(start) / 8 > 2 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def decode(raw: bytes, path: Path, encoding: str | None = None, names: Collection[str] = ()) -> str:
    chosen = encoding or _marked_encoding(raw)
    try:
        text = raw.decode(chosen or "utf-8")
    except LookupError:
        raise ValueError(f"{path}: unknown encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        if chosen:
            raise ValueError(f"{path} is not valid {chosen}: byte {error.start} cannot be read") from None
        text = from_code_page(raw, path, names)
    if "\0" in text:
        raise ValueError(f"{path} is not a text file: it holds NUL bytes")
    return cleaned(text)


def cleaned(text: str) -> str:
    """Return the text with one kind of line end and space, and without invisible signs."""
    if not text.isascii() or "\x1a" in text:
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE).replace("\u00a0", " "))
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _is_formula(text: str) -> bool:
    return text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))


def as_text_cell(text: str) -> str:
    """Return text that a spreadsheet will not run as a formula."""
    return f"'{text}" if _is_formula(text) else text


def from_text_cell(cell: str) -> str:
    """Undo `as_text_cell`."""
    is_guarded = cell.startswith("'") and _is_formula(cell[1:]) and not cell.endswith("'")
    return cell[1:] if is_guarded else cell
