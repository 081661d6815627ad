"""`complete`: a data file, with a draw in each of its gaps."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .._util.progress import say
from .._util.words import first_few, plural
from .options import (
    FILE,
    ReadingFlags,
    as_spelled_in,
    check_outputs,
    copula_option,
    group_options,
    out_option,
    reading_options,
    say_what_was_read,
    seed_option,
)
from .terminal import announce_compiling

if TYPE_CHECKING:
    from ..data.tables import Table
    from ..models.vectors import Model


def _fitted(
    data: Path, table: "Table", flags: ReadingFlags, copula: str | None, by: tuple[str, ...], rows: int | None
) -> "Model":
    from ..copulas.registry import as_copula
    from ..io.data import chosen_columns
    from ..models.data_rows import Rules
    from ..models.imitating import Imitation, imitate

    rules = Rules(method="likelihood", copula=as_copula(copula))
    asked = Imitation(rules, by=as_spelled_in(table, by) or None, rows_per_group=rows)
    return imitate(chosen_columns(data, table, flags.choice()), asked, partial(say_what_was_read, data))


def _saved(path: Path) -> "Model":
    from ..models.loading import load
    from ..models.vectors import Model

    model = load(path)
    if not isinstance(model, Model):
        raise click.UsageError(f"{path} holds a time series, which cannot fill gaps")
    return model


def _count_gaps(table: "Table") -> dict[Any, int]:
    return {key: int(column.isna().sum()) for key, column in zip(table.keys, table.as_series(), strict=True)}


@click.command(short_help="Fill the gaps of a data file.")
@click.argument("data", type=FILE)
@out_option
@click.option(
    "--model", "saved", type=FILE, help="A saved model to draw from.  [default: one fitted to DATA]"
)
@seed_option
@copula_option
@group_options
@reading_options
def complete(
    data: Path,
    out: Path,
    saved: Path | None,
    seed: int,
    copula: str | None,
    by: tuple[str, ...],
    rows_per_group: int | None,
    **options: Any,
) -> None:
    """Draw each missing cell of DATA, given the rest of its row. All other cells stay as they are.

    The columns that --columns or --exclude leave out take no part, but are written too.
    """
    check_outputs([out], [data, *filter(None, [saved])])
    flags = ReadingFlags.among(options)
    if saved and (copula or by or rows_per_group or flags.columns or flags.exclude):
        raise click.UsageError(
            "a saved model is fitted already, so it takes no choice of columns, groups or copula"
        )
    from ..io.formats.registry import format_to_write
    from ..io.writers import write_table
    from ..models.vectors import complete_file

    format_to_write(out)  # refuses an unknown one before the fit
    announce_compiling()
    table = replace(flags, columns=None, exclude=()).read(data)
    model = _saved(saved) if saved else _fitted(data, table, flags, copula, by, rows_per_group)
    done = complete_file(model, table, seed)
    write_table(out, done)
    before = _count_gaps(table)
    after = _count_gaps(done)
    count = sum(before.get(key, table.rows) - left for key, left in after.items())
    unfilled = first_few(repr(key) for key, left in after.items() if left)
    rest = f" Gaps remain in the columns that the model lacks: {unfilled}." if unfilled else ""
    say(f"Filled {plural(count, 'cell')}, and wrote {out} (seed {seed}).{rest}")
