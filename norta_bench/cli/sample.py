"""`sample`: vectors to a file."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .._util.progress import Advance, Progress, say
from ..errors import check_count
from .options import out_option, seed_option
from .source import Source, model_options

if TYPE_CHECKING:
    from ..hints import Floats


_DIGITS_OF_YEAR = 4


def _count(text: str) -> int:
    try:
        return check_count("-n", float(text))
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a positive whole number, such as 1000 or 1e6") from None


def _counted(chunks: "Iterable[Floats]", advance: Advance) -> "Iterator[Floats]":
    for chunk in chunks:
        yield chunk
        advance(len(chunk))


@click.command(short_help="Draw vectors or a time series into a file.")
@model_options
@click.option(
    "-n", "count", required=True, type=_count, metavar="N", help="Vectors to draw, such as 1000 or 1e6."
)
@out_option
@seed_option
@click.option(
    "--engine",
    type=click.Choice(["random", "sobol", "halton", "lhs"]),
    default="random",
    show_default=True,
    help="The source of points.",
)
@click.option(
    "--rearrange",
    is_flag=True,
    help="Reorder each column, so that the sample's own correlation is the target. The sample is held in memory.",
)
@click.option(
    "--given",
    multiple=True,
    metavar="CONDITION",
    help="Such as claims=3, risk=high, cost=50..100, 'cost>50' or 'fuel={wood,gas}'; cost=NA asks for a gap, and "
    "cost=.. for none. May be repeated.",
)
@click.option(
    "--start",
    metavar="TIME",
    help="The time of a series' first step, such as 2030-01-01; the file then has a column of times. "
    "For a period in rows, it may be a season's number.",
)
def sample(
    count: int,
    out: Path,
    seed: int,
    engine: str,
    rearrange: bool,
    given: tuple[str, ...],
    start: str | None,
    **options: Any,
) -> None:
    """Draw vectors, or the steps of a series, for the problem or saved model in FILE, in constant memory."""
    source = Source.among(options)
    source.check(out)
    from ..io.formats.registry import format_to_write
    from ..io.writers import write_sample
    from ..models.base import draws_of, variables_of
    from ..models.series import SeriesModel, series_draws
    from ..models.vectors import Model
    from .conditions import parse_conditions

    format_to_write(out)  # refuses an unknown one before the fit
    model, _, data = source.fitted(out)
    if not isinstance(model, Model) and (engine != "random" or rearrange or given):
        raise click.UsageError("--engine, --rearrange and --given do not apply to a time series")
    variables = variables_of(model)
    if start is None:
        draws = draws_of(model, count, seed, engine, parse_conditions(given, variables), rearrange)
    elif isinstance(model, SeriesModel):
        is_season = start.isdecimal() and len(start) < _DIGITS_OF_YEAR
        draws = series_draws(model, count, seed, int(start) if is_season else start)
    else:
        raise click.UsageError("--start goes only with a time series")
    if rearrange:
        measure = model.measure.title()
        say(
            f"Rearranged: the largest miss of the sample's {measure} correlation is {draws.largest_miss:.1e}."
        )
    with Progress().stage(draws.unit.title(), count) as advance:
        write_sample(out, variables, count, _counted(draws.chunks, advance), draws.has_gaps, draws.times)
    source.draw(lambda: draws.figure(data))
    say(f"Wrote {count:,} {draws.unit} to {out} (seed {seed}).")
