"""The options that several commands share. Their choices are spelled out, since `--help` must not load NumPy."""

import csv
import secrets
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import click

from .._util.progress import say
from .._util.words import plural

if TYPE_CHECKING:
    from ..data.tables import Table
    from ..io.data import Choice
    from ..models.imitating import Reading

Command = Callable[..., None]

FILE = click.Path(dir_okay=False, path_type=Path)
FOLDER = click.Path(file_okay=False, path_type=Path)
MEASURE = click.Choice(["pearson", "spearman", "kendall"])
UNSPECIFIED_RULE = click.Choice(["raise", "zero", "complete"])
_SEED_BITS = 63


def together(*options: Callable[[Command], Command]) -> Callable[[Command], Command]:
    """Return one decorator for several options, which `--help` lists in this order."""

    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def _given_or_new_seed(context: click.Context, option: click.Parameter, seed: int | None) -> int:
    return secrets.randbits(_SEED_BITS) if seed is None else seed


seed_option = click.option(
    "--seed",
    type=click.IntRange(0),
    callback=_given_or_new_seed,
    help="The same seed gives the same result. [default: a new one, which is shown]",
)
out_option = click.option(
    "-o", "--out", required=True, type=FILE, help="A .csv, .tsv, .parquet or .npy file."
)
copula_option = click.option(
    "--copula",
    metavar="TEXT",
    help="gaussian, or such as 't(4)' for extremes that come together. With data, t alone estimates its df.",
)

jobs_option = click.option(
    "--jobs", type=click.IntRange(1, 1024), help="Local worker processes.  [default: all cores]"
)
reading_options = together(
    click.option("--columns", help="The data file's columns to use, with commas between."),
    click.option(
        "--exclude", multiple=True, help="The data file's columns to leave out, with commas between."
    ),
    click.option(
        "--labels", multiple=True, help="The data file's columns to read as categories, with commas between."
    ),
    click.option("--encoding", help="Of the data file, such as cp1251."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The data file's decimal mark."),
    click.option("--sheet", help="The data file's sheet."),
    click.option("--separator", help="Between the data file's cells: one character, or tab, space or none."),
    click.option(
        "--header",
        type=click.IntRange(0),
        metavar="ROW",
        help="The data file's row of names; 0 if it has none.",
    ),
    click.option(
        "--dates", type=click.Choice(["dmy", "mdy", "ymd"]), help="How to read a date such as 01/02/03."
    ),
    click.option(
        "--na",
        multiple=True,
        metavar="TEXT",
        help="The data file's own marker of a missing value. May be repeated.",
    ),
)


group_options = together(
    click.option(
        "--by",
        multiple=True,
        help="Give each group of rows its own model, by these columns, with commas between.",
    ),
    click.option(
        "--rows-per-group",
        type=click.IntRange(2),
        metavar="N",
        help="Find groups of at least N similar rows. Small ones come close to copying the data.",
    ),
)


def listed_names(texts: Iterable[str]) -> list[str]:
    """Split names with commas between. One that holds a comma stands in double quotes."""
    return [name.strip() for row in csv.reader(texts, skipinitialspace=True) for name in row]


def as_spelled_in(table: "Table", typed: Iterable[str]) -> list[str]:
    """Return the columns that typed lists of names mean. An unknown one stays, for the error that follows."""
    from ..io.sheet import Labels

    names = list(map(str, table.keys))
    labels = Labels(names)
    places = {name: labels.find(name) for name in listed_names(typed)}
    return [name if place is None else names[place] for name, place in places.items()]


@dataclass(frozen=True)
class ReadingFlags:
    """What `reading_options` gave: which columns to read, and the layout where the file itself cannot tell it."""

    columns: str | None
    exclude: tuple[str, ...]
    labels: tuple[str, ...]
    encoding: str | None
    decimal: str | None
    sheet: str | None
    separator: str | None
    header: int | None
    dates: str | None
    na: tuple[str, ...]

    @classmethod
    def among(cls, options: Mapping[str, Any]) -> Self:
        return cls(**{flag.name: options[flag.name] for flag in fields(cls)})

    def choice(self, is_series: bool = False) -> "Choice":
        from ..io.data import Choice

        return Choice(
            wanted=listed_names([self.columns or ""]),
            excluded=listed_names(self.exclude),
            labels=listed_names(self.labels),
            is_series=is_series,
        )

    def read(self, path: Path, is_series: bool = False) -> "Table":
        from ..io.data import read_chosen
        from ..io.sheet import FileOptions

        layout = FileOptions(**{option.name: getattr(self, option.name) for option in fields(FileOptions)})
        return read_chosen(path, layout, self.choice(is_series))


def say_what_was_read(path: Path, reading: "Reading") -> None:
    from ..data.observations import list_left_out

    rest = f"; left out {list_left_out(reading.left_out)}" if reading.left_out else ""
    say(
        f"Read {reading.rows:,} rows and {plural(reading.columns, 'column')} from {path} ({reading.layout}){rest}."
    )


def check_outputs(outputs: Iterable[Path | None], inputs: Sequence[Path]) -> None:
    """Refuse an output that has no folder, or that is one of the inputs."""
    for path in filter(None, outputs):
        if not path.resolve().parent.is_dir():
            raise click.UsageError(f"cannot write {path}: there is no folder {path.parent}")
        if path.exists() and any(read.exists() and path.samefile(read) for read in inputs):
            raise click.UsageError(f"{path} is an input, and would be overwritten; choose another name")
