"""Ignoring other libraries' warnings. `warnings.catch_warnings` cannot serve: among threads it may
restore the wrong filters, and so switch all warnings off for good."""

import re
import threading
import warnings
from contextlib import suppress
from typing import Any, cast

_local = threading.local()


class _MatchesWhileQuiet(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return getattr(_local, "depth", 0) > 0


class _OfAQuietThread(Warning, metaclass=_MatchesWhileQuiet):
    """In a filter, it stands for every category, but only on a thread that is inside `quiet`."""


class _Filtered:
    """Keeps one filter in force. It is a class, since a generator is slower and each marginal enters it often."""

    def __init__(self, message: re.Pattern[str] | None, category: type[Warning]) -> None:
        self.entry = ("ignore", message, category, None, 0)
        self.depth = 1 if message is None else 0  # only a filter for all messages makes the thread quiet

    def __enter__(self) -> None:
        self.filters = cast(list[Any], warnings.filters)
        self.filters.insert(0, self.entry)
        _local.depth = getattr(_local, "depth", 0) + self.depth

    def __exit__(self, *_: object) -> None:
        _local.depth -= self.depth
        with suppress(ValueError):
            self.filters.remove(self.entry)


def quiet() -> _Filtered:
    """Ignore every warning of this thread."""
    return _Filtered(None, _OfAQuietThread)


def ignoring(message: str) -> _Filtered:
    """Ignore the warnings, of any thread, that start with this pattern."""
    return _Filtered(re.compile(message), Warning)
