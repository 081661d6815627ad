"""Messages and progress, on standard error or in a notebook's cell."""

import html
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
Rewrite = Callable[[str], None]  # replaces the text of one line

_SECONDS_OF_SILENCE = 2
_SECONDS_BETWEEN_LINES = 15
_SECONDS_BETWEEN_UPDATES = 0.25


def one_line(text: str) -> str:
    """Replace the control characters that would break a row, or steer a terminal."""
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
    """Return a function that adds up steps, and shows their sum now and then."""
    done = 0
    last_shown = time.monotonic()

    def advance(steps: int) -> None:
        nonlocal done, last_shown
        done += steps
        if done == total or time.monotonic() - last_shown > seconds_between:
            show(done)
            last_shown = time.monotonic()

    return advance


def _notebook_bar(name: str, total: int) -> Advance:
    rewrite = notebook_line()

    def show(done: int) -> None:
        bar = f'<progress value="{done}" max="{total}"></progress>'
        rewrite(f"{bar} {html.escape(name)}: {done:,} of {total:,}")

    show(0)
    return _counter(total, _SECONDS_BETWEEN_UPDATES, show)


def _log_lines(name: str, total: int) -> Advance:
    return _counter(total, _SECONDS_BETWEEN_LINES, lambda done: say(f"{name}: {done:,} of {total:,}"))


@contextmanager
def _terminal_bar(name: str, total: int) -> Iterator[Advance]:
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
        """Show the progress of `total` steps. The context gives the function that counts them."""
        if not self.shown:
            return nullcontext(lambda _: None)
        if in_notebook():
            return nullcontext(_notebook_bar(name, total))
        if sys.stderr.isatty():
            return _terminal_bar(name, total)
        return nullcontext(_log_lines(name, total))


class _Status:
    """One line on what a long call is doing. It appears only after a while, and is wiped at the end."""

    def __init__(self, open_line: Callable[[], Rewrite] | None) -> None:
        self.names: list[str] = []  # of the steps that are under way, from the outermost in
        self._started = time.monotonic()
        self._next_update = self._started + _SECONDS_OF_SILENCE
        self._open_line = open_line
        self._rewrite: Rewrite | None = None

    def show(self, detail: str) -> None:
        if self._open_line is None:
            return
        now = time.monotonic()
        if now < self._next_update:
            return
        if self._rewrite is None:
            self._rewrite = self._open_line()
        self._next_update = now + _SECONDS_BETWEEN_UPDATES
        text = one_line(f"{self.names[-1]}: {detail} ({now - self._started:.0f} s)")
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


def _place_for_status(shown: bool) -> Callable[[], Rewrite] | None:
    """Return what opens a line that can be rewritten, or None if there is no place for one."""
    if not Progress(shown).shown:
        return None
    if in_notebook():
        return notebook_line
    if sys.stderr and sys.stderr.isatty():
        return _terminal_line
    return None


@contextmanager
def working(name: str, shown: bool = True) -> Iterator[None]:
    """Name the work that `report` tells of. The outermost use decides whether anything is shown."""
    status = _status.get()
    token = None
    if status is None:
        status = _Status(_place_for_status(shown))
        token = _status.set(status)
    status.names.append(name)
    try:
        yield
    finally:
        status.names.pop()
        if token:
            _status.reset(token)
            status.wipe()


def report(detail: str) -> None:
    """Say how far the work has come. This is cheap enough for any loop in Python.

    Outside `working`, and on helper threads, it does nothing.
    """
    if status := _status.get():
        status.show(detail)
