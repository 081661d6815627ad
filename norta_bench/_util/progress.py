"""Messages and progress, on standard error or in a notebook's cell."""

import html
import math
import os
import re
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import Any

Advance = Callable[[int], None]  # takes the number of steps just done

_SECONDS_OF_SILENCE = 2
_SECONDS_BETWEEN_LINES = 15
_SECONDS_BETWEEN_UPDATES = 0.25


def one_line(text: str) -> str:
    """Without the control characters that would break a row, or steer a terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", " ", text)


def say(message: str) -> None:
    print(one_line(message), file=sys.stderr, flush=True)


def in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def notebook_line() -> Callable[[str], None]:
    """A function that rewrites one line of HTML in the running cell. It needs no widget extension."""
    from IPython.display import HTML, display

    handle: Any = display(HTML(""), display_id=True)
    return lambda markup: handle.update(HTML(markup))


def _counter(total: int, seconds_between: float, show: Callable[[int], None]) -> Advance:
    done, shown = 0, time.monotonic()

    def advance(steps: int) -> None:
        nonlocal done, shown
        done += steps
        if done == total or time.monotonic() - shown > seconds_between:
            show(done)
            shown = time.monotonic()

    return advance


@contextmanager
def _bar(name: str, total: int) -> Iterator[Advance]:
    from rich import console, progress

    columns = (name, progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeElapsedColumn())
    with progress.Progress(*columns, console=console.Console(stderr=True), refresh_per_second=4) as bar:
        task = bar.add_task(name, total=total)
        yield lambda steps: bar.advance(task, steps)


class Progress:
    """A bar on a terminal or in a notebook; in a log, a line now and then."""

    def __init__(self, shown: bool = True) -> None:
        self.shown = shown and os.environ.get("NORTA_BENCH_PROGRESS") != "0"

    def say(self, message: str) -> None:
        if self.shown:
            say(message)

    def stage(self, name: str, total: int) -> AbstractContextManager[Advance]:
        if not self.shown:
            return nullcontext(lambda _: None)
        if in_notebook():
            rewrite = notebook_line()
            markup = (
                f'<progress value="{{0}}" max="{total}"></progress> {html.escape(name)}: {{0:,}} of {total:,}'
            )
            rewrite(markup.format(0))
            return nullcontext(
                _counter(total, _SECONDS_BETWEEN_UPDATES, lambda done: rewrite(markup.format(done)))
            )
        if sys.stderr.isatty():
            return _bar(name, total)
        return nullcontext(
            _counter(total, _SECONDS_BETWEEN_LINES, lambda done: say(f"{name}: {done:,} of {total:,}"))
        )


class _Status:
    """One line on what a long call is doing. It appears only after a while, and is wiped at the end."""

    def __init__(self, rewrite: Callable[[], Callable[[str], None]] | None) -> None:
        self.started, self.names, self._open = time.monotonic(), list[str](), rewrite
        self._next = self.started + _SECONDS_OF_SILENCE if rewrite else math.inf
        self._rewrite: Callable[[str], None] | None = None

    def show(self, detail: str) -> None:
        if (now := time.monotonic()) >= self._next and self._open:
            self._rewrite, self._next = self._rewrite or self._open(), now + _SECONDS_BETWEEN_UPDATES
            text = one_line(f"{self.names[-1]}: {detail} ({now - self.started:.0f} s)")
            self._rewrite(html.escape(text) if in_notebook() else text)

    def wipe(self) -> None:
        if self._rewrite:
            self._rewrite("")


_status: ContextVar[_Status | None] = ContextVar("status", default=None)


def _terminal_line() -> Callable[[str], None]:
    def rewrite(text: str) -> None:
        width = shutil.get_terminal_size().columns - 1
        print(f"\r{text:<{width}.{width}}\r", end="", file=sys.stderr, flush=True)

    return rewrite


@contextmanager
def working(name: str, shown: bool = True) -> Iterator[None]:
    """Names what `report` tells of. The outermost use decides whether anything is shown."""
    status, token = _status.get(), None
    if status is None:
        place = None
        if Progress(shown).shown:
            place = (
                notebook_line
                if in_notebook()
                else _terminal_line
                if sys.stderr and sys.stderr.isatty()
                else None
            )
        token = _status.set(status := _Status(place))
    status.names.append(name)
    try:
        yield
    finally:
        status.names.pop()
        if token:
            _status.reset(token)
            status.wipe()


def report(detail: str) -> None:
    """Cheap enough for any loop in Python. Outside `working`, and on helper threads, it does nothing."""
    if status := _status.get():
        status.show(detail)
