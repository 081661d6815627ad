"""Messages and progress, on standard error; results go to standard output."""

import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import click

from ..report.table import one_line

_SECONDS_BETWEEN_LINES = 15


def say(message: str) -> None:
    print(one_line(message), file=sys.stderr, flush=True)


def show(text: str) -> None:
    click.echo(text)


def width() -> int:
    return shutil.get_terminal_size((200, 50)).columns


def announce_compiling() -> None:
    """Say so, once, if numba turns out to have something to compile."""
    from numba.core import event

    class Announcer(event.Listener):
        said = False

        def on_start(self, _: Any) -> None:
            if not self.said:
                self.said = True
                say("Compiling kernels; they are cached for the next time.")

        def on_end(self, _: Any) -> None:
            pass

    event.register("numba:compile", Announcer())


class Progress:
    """A bar on a terminal; in a log, a line now and then."""

    say = staticmethod(say)

    @contextmanager
    def stage(self, name: str, total: int) -> Iterator[Callable[[int], None]]:
        if sys.stderr.isatty():
            from rich import console, progress

            columns = (
                name,
                progress.BarColumn(),
                progress.MofNCompleteColumn(),
                progress.TimeElapsedColumn(),
            )
            with progress.Progress(
                *columns, console=console.Console(stderr=True), refresh_per_second=4
            ) as bar:
                task = bar.add_task(name, total=total)
                yield lambda steps: bar.advance(task, steps)
            return
        done, last_line = 0, time.monotonic()

        def advance(steps: int) -> None:
            nonlocal done, last_line
            done += steps
            if done == total or time.monotonic() - last_line > _SECONDS_BETWEEN_LINES:
                say(f"{name}: {done:,} of {total:,}")
                last_line = time.monotonic()

        yield advance
