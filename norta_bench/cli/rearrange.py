"""`rearrange`: a data file, with its own correlation put on target."""

from pathlib import Path
from typing import Any

import click

from .._util.progress import say
from .options import (
    FILE,
    MEASURE,
    UNSPECIFIED_RULE,
    ReadingFlags,
    as_spelled_in,
    check_outputs,
    out_option,
    reading_options,
    say_what_was_read,
    seed_option,
)
from .terminal import announce_compiling


@click.command(short_help="Reorder a table's columns to meet a target correlation.")
@click.argument("data", type=FILE)
@click.option(
    "--target",
    required=True,
    metavar="FILE",
    help="A correlation matrix, a TOML file with a `correlation`, or one number for every pair.",
)
@out_option
@click.option("--measure", type=MEASURE, help="The kind of correlation. [default: pearson]")
@click.option("--keep", multiple=True, help="Columns that stay as they are, with commas between.")
@click.option("--unspecified", type=UNSPECIFIED_RULE, help="The rule for pairs that are left open.")
@seed_option
@reading_options
def rearrange(data: Path, target: str, out: Path, seed: int, keep: tuple[str, ...], **options: Any) -> None:
    """Reorder each column of DATA, so that the table's own correlation is the target."""
    check_outputs([out], [data, Path(target)])
    from ..io.formats.registry import format_to_write
    from ..io.problem import files_named, read_correlation_setting
    from ..io.writers import write_table
    from ..models.imitating import Reading
    from ..rearranging.rearrange import find_sources

    format_to_write(out)  # refuses an unknown one before the search
    announce_compiling()
    table = ReadingFlags.among(options).read(data)
    say_what_was_read(data, Reading(table.rows, table.size, table.layout, table.left_out))
    names = tuple(map(str, table.keys))
    matrix, settings = read_correlation_setting(target, names)
    check_outputs([out], files_named(settings, Path(target).parent))
    if str(settings.get("copula", "gaussian")).strip().lower() != "gaussian":
        raise click.UsageError(
            f"{target} has a copula, but rearranging meets the correlation alone; use `sample --rearrange` for both"
        )
    measure = options["measure"] or settings.get("measure", "pearson")
    unspecified = options["unspecified"] or settings.get("unspecified", "raise")
    kept = as_spelled_in(table, keep)
    sources, outcome = find_sources(table, matrix, measure, kept, unspecified, seed)
    write_table(out, table, sources)
    say(
        f"Wrote {out} (seed {seed}). Largest miss in {measure.title()} correlation: {outcome.largest_miss:.1e}."
    )
