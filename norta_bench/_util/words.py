"""Small pieces of messages."""

import unicodedata
from collections.abc import Iterable


def plural(count: int, noun: str) -> str:
    """Return such as "1 row" or "1,200 rows"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def first_few(items: Iterable[object], most: int = 8) -> str:
    """List the items with commas between. Dots stand for those after the first `most`."""
    texts = list(map(str, items))
    if len(texts) > most:
        texts[most:] = ["..."]
    return ", ".join(texts)


def folded(name: str) -> str:
    """Return a name without the differences that people do not see or mean."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
