"""`sample`: vectors to a file."""

import secrets
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from ..errors import check_count
from ..progress import Progress, say
from .models import FILE, Source, column_names, count_columns, model_options


def _count(text: str) -> int:
    try:
        return check_count("-n", float(text))
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a positive whole number, such as 1000 or 1e6") from None


@click.command()
@model_options
@click.option(
    "-n", "count", required=True, type=_count, metavar="N", help="Vectors to draw, such as 1000 or 1e6."
)
@click.option("-o", "--out", required=True, type=FILE, help="A .csv, .tsv, .parquet or .npy file.")
@click.option("--seed", type=click.IntRange(0), help="[default: a new one, which is shown]")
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
def sample(count: int, out: Path, seed: int | None, engine: str, rearrange: bool, **options: Any) -> None:
    """Draw vectors for the problem or saved model in FILE, in constant memory."""
    source = Source(**options)
    source.check(out)
    from ..io.writers import check_format, write_sample

    check_format(out)
    model, _ = source.model(out)
    seed = secrets.randbits(63) if seed is None else seed
    if rearrange:
        values, miss = model._sample(count, seed, engine, rearrange=True)
        say(
            f"Rearranged: the largest miss of the sample's {model.measure.title()} correlation is {miss:.1e}."
        )
    chunks = iter([values]) if rearrange else model._chunks(count, None, seed, engine)
    with Progress().stage("Vectors", count) as advance:

        def counted() -> Iterator[Any]:
            for chunk in chunks:
                yield chunk
                advance(len(chunk))

        write_sample(out, counted(), count, column_names(model), count_columns(model), model._columns)
    source.draw(model, seed, values if rearrange else None)
    say(f"Wrote {count:,} vectors to {out} (seed {seed}).")
