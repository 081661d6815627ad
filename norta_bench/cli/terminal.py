"""Results go to standard output, and messages to standard error."""

import shutil
from typing import Any

import click

from .._util.progress import say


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
