"""`rearrange`: a data file, with its own correlation put on target."""

import secrets
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from .._util.progress import say
from .options import READING_OPTIONS, file_options, listed, say_what_was_read
from .source import FILE, check_outputs
from .terminal import announce_compiling


def _reading_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(READING_OPTIONS.values()):
        command = option(command)
    return command


@click.command()
@click.argument("data", type=FILE)
@click.option(
    "--target",
    required=True,
    metavar="FILE",
    help="A correlation matrix, a TOML file with a `correlation`, or one number for every pair.",
)
@click.option("-o", "--out", required=True, type=FILE, help="A .csv, .tsv, .parquet or .npy file.")
@click.option("--measure", type=click.Choice(["pearson", "spearman", "kendall"]), help="[default: pearson]")
@click.option("--keep", multiple=True, help="Columns that stay as they are, with commas between.")
@click.option(
    "--unspecified",
    type=click.Choice(["raise", "zero", "complete"]),
    help="The rule for pairs that are left open.",
)
@click.option("--seed", type=click.IntRange(0), help="[default: a new one, which is shown]")
@click.option("--columns", help="The columns to use, with commas between.")
@click.option("--exclude", multiple=True, help="Columns to leave out, with commas between.")
@_reading_options
def rearrange(data: Path, target: str, out: Path, seed: int | None, **options: Any) -> None:
    """Reorder each column of DATA, so that the table's own correlation is the target."""
    check_outputs([out], [data, Path(target)])
    from ..io.data import read_data
    from ..io.problem import files_named, read_correlation_setting
    from ..io.sheet import Labels
    from ..io.writers import check_format, write_table
    from ..rearranging.rearrange import find_sources

    check_format(out)
    announce_compiling()
    table = read_data(
        data, file_options(options), listed([options["columns"] or ""]), listed(options["exclude"])
    )
    names, columns = tuple(table.columns), list(table.columns.values())
    say_what_was_read(data, len(columns[0]), len(names), table.layout, table.left_out)
    matrix, settings = read_correlation_setting(target, names)
    check_outputs([out], list(files_named(settings, Path(target).parent)))
    measure = options["measure"] or settings.get("measure", "pearson")
    unspecified = options["unspecified"] or settings.get("unspecified", "raise")
    keep = [name if (k := Labels(names).find(name)) is None else names[k] for name in listed(options["keep"])]
    seed = secrets.randbits(63) if seed is None else seed
    sources, outcome = find_sources(names, columns, matrix, measure, keep, unspecified, seed)
    write_table(out, table, sources)
    say(
        f"Wrote {out} (seed {seed}). Largest miss in {measure.title()} correlation: {outcome.largest_miss:.1e}."
    )
