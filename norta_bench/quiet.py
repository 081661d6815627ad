"""Ignoring other libraries' warnings. `warnings.catch_warnings` cannot serve: among threads it may
restore the wrong filters, and so switch all warnings off for good."""

import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

_local = threading.local()


class _MatchesWhileQuiet(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return getattr(_local, "depth", 0) > 0


class _OfAQuietThread(Warning, metaclass=_MatchesWhileQuiet):
    """In a filter, it stands for every category, but only on a thread that is inside `quiet`."""


@contextmanager
def _filtered(message: re.Pattern[str] | None, category: type[Warning]) -> Iterator[None]:
    filters: Any = warnings.filters
    entry = ("ignore", message, category, None, 0)
    filters.insert(0, entry)
    try:
        yield
    finally:
        with suppress(ValueError):
            filters.remove(entry)


@contextmanager
def quiet() -> Iterator[None]:
    """Ignore every warning of this thread."""
    _local.depth = getattr(_local, "depth", 0) + 1
    try:
        with _filtered(None, _OfAQuietThread):
            yield
    finally:
        _local.depth -= 1


@contextmanager
def ignoring(message: str) -> Iterator[None]:
    """Ignore the warnings, of any thread, that start with this pattern."""
    with _filtered(re.compile(message), Warning):
        yield
