"""The flags that say how a data file is laid out, where the file itself cannot."""

import csv
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .._util.progress import say

if TYPE_CHECKING:
    from ..io.sheet import FileOptions

READING_OPTIONS = {
    "encoding": click.option("--encoding", help="Of the data file, such as cp1251."),
    "decimal": click.option("--decimal", type=click.Choice([".", ","]), help="The data file's decimal mark."),
    "sheet": click.option("--sheet", help="The data file's sheet."),
    "separator": click.option(
        "--separator", help="Between the data file's cells: one character, or tab, space or none."
    ),
    "header": click.option(
        "--header",
        type=click.IntRange(0),
        metavar="ROW",
        help="The data file's row of names; 0 if it has none.",
    ),
    "dates": click.option(
        "--dates", type=click.Choice(["dmy", "mdy", "ymd"]), help="How to read a date such as 01/02/03."
    ),
}


def file_options(given: dict[str, Any]) -> "FileOptions":
    from ..io.sheet import FileOptions

    return FileOptions(**{name: given[name] for name in READING_OPTIONS})


def listed(texts: Iterable[str]) -> list[str]:
    """Names with commas between. One that holds a comma stands in double quotes."""
    return [name.strip() for row in csv.reader(texts, skipinitialspace=True) for name in row]


def say_what_was_read(path: Path, rows: int, columns: int, layout: str, left_out: dict[Any, str]) -> None:
    from ..data.observations import list_left_out

    rest = f"; left out {list_left_out(left_out)}" if left_out else ""
    say(f"Read {rows:,} rows and {columns:,} column{'s' * (columns != 1)} from {path} ({layout}){rest}.")
