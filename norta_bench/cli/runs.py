"""What the commands of the benchmark share."""

import shlex
import sys
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .._util.progress import one_line, say
from ..display.text_table import TextTable
from .terminal import show, width

_MOST_TEXT_WIDTH = 110
_UNBROKEN_SPACE = "\0"  # stands in for a space at which no line may end


def command_line() -> str:
    return shlex.join(["norta-bench", *sys.argv[1:]])


@contextmanager
def resumable(folder: Path) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        say(f"Stopped. Finished runs are saved in {folder}; to go on, repeat: {command_line()}")
        raise


def show_results(findings: list[str], table: TextTable, folder: Path) -> None:
    for finding in findings:
        text = one_line(finding).replace("m = ", "m = ".replace(" ", _UNBROKEN_SPACE))
        wrapped = textwrap.fill(f"- {text}", min(width(), _MOST_TEXT_WIDTH), subsequent_indent="  ")
        show(wrapped.replace(_UNBROKEN_SPACE, " "))
    show(f"\nWritten to {folder}: start with report.html.\n")
    show(table.terminal(width()))
