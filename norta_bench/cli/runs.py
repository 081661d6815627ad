"""What the commands of the benchmark share."""

import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .._util.progress import say
from .terminal import show


def command_line() -> str:
    return shlex.join(["norta-bench", *sys.argv[1:]])


@contextmanager
def resumable(folder: Path) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        say(f"Stopped. Finished runs are saved in {folder}; to go on, repeat: {command_line()}")
        raise


def show_results(report: str, folder: Path) -> None:
    show(report)
    show(f"\nWritten to {folder}: start with report.html.")
