"""Messages and progress, on standard error or in a notebook's cell."""

import html
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

Advance = Callable[[int], None]  # takes the number of steps just done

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
        self.shown = shown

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
