"""`sample`: vectors to a file."""

import re
import secrets
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .._util.progress import Progress, say
from ..errors import check_count, unknown
from .source import FILE, Source, model_options

if TYPE_CHECKING:
    from ..models.vectors import Model

_OTHER_RANGES = re.compile(r"[(\[]([^,]*),([^,]*)[)\]]")  # as in Python


def _count(text: str) -> int:
    try:
        return check_count("-n", float(text))
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a positive whole number, such as 1000 or 1e6") from None


def _limits(texts: tuple[str, ...], names: list[str]) -> dict[int, Any]:
    """The conditions of --given, by the variables' positions."""
    from ..io.sheet import Labels
    from ..joint.conditions import Bounds

    limits: dict[int, list[tuple[str, str]]] = {}
    for text in texts:
        # A name may hold a sign itself, so each is tried.
        splits = [
            (text[: at.start()].strip(), at[0], text[at.end() :].strip())
            for at in re.finditer("[<>]=?|=", text)
        ]
        if not splits:
            raise click.BadParameter(
                f"{text!r} is no condition such as a=3, b=5..10 or 'b>5'", param_hint="--given"
            )
        found = [
            (j, sign, value) for name, sign, value in splits if (j := Labels(names).find(name)) is not None
        ]
        if not found:
            raise ValueError(f"--given has an {unknown('variable', splits[0][0], names)}")
        j, sign, value = found[0]
        ends = value.split("..") if sign == "=" else []
        if sign == "=" and len(ends) == 1 and (pair := _OTHER_RANGES.fullmatch(value)):
            ends = list(pair.groups())
        if len(ends) == 2:
            limits.setdefault(j, []).extend(
                (sign, end.strip()) for sign, end in zip((">=", "<="), ends, strict=True) if end.strip()
            )
        else:
            limits.setdefault(j, []).append((sign, value))
    return {j: Bounds(each) for j, each in limits.items()}


def _vectors(
    model: "Model", count: int, seed: int, engine: str, given: dict[Any, Any], rearrange: bool
) -> tuple[Iterator[Any], Callable[[], Any]]:
    """Their chunks, and a function that draws their figure."""
    values = None
    if rearrange:
        values, miss = model._draws(count, seed, engine, given, rearrange=True)
        say(
            f"Rearranged: the largest miss of the sample's {model.measure.title()} correlation is {miss:.1e}."
        )

    def figure() -> Any:
        import numpy as np

        from ..correlation.empirical import observed_correlation
        from ..display.vector_figure import VECTORS, model_figure

        if values is None:
            return model_figure(model, model._draws(VECTORS, seed, given=given)[0])
        achieved = np.nan_to_num(observed_correlation(values, model.measure))
        return model_figure(replace(model, achieved_corr=achieved), values[:VECTORS])

    return (model._chunks(count, None, seed, engine, given) if values is None else iter([values])), figure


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
@click.option(
    "--given",
    multiple=True,
    metavar="CONDITION",
    help="Such as claims=3, risk=high, cost=50..100, cost=50.. or 'cost>50'. May be repeated.",
)
def sample(
    count: int,
    out: Path,
    seed: int | None,
    engine: str,
    rearrange: bool,
    given: tuple[str, ...],
    **options: Any,
) -> None:
    """Draw vectors, or the steps of a series, for the problem or saved model in FILE, in constant memory."""
    source = Source(**options)
    source.check(out)
    from ..display.summary import column_names
    from ..io.writers import check_format, write_sample
    from ..models.series import SeriesModel

    check_format(out)
    model, _ = source.model(out)
    seed, names = secrets.randbits(63) if seed is None else seed, column_names(model)
    if not isinstance(model, SeriesModel):
        conditions = {(model.names or range(len(names)))[j]: one for j, one in _limits(given, names).items()}
        unit, (chunks, figure) = "vectors", _vectors(model, count, seed, engine, conditions, rearrange)
    elif engine != "random" or rearrange or given:
        raise click.UsageError("--engine, --rearrange and --given do not apply to a time series")
    else:
        unit, chunks, figure = (
            "steps",
            (one[0] for one in model._chunks(count, None, seed)),
            partial(model.plot, rng=seed),
        )
    with Progress().stage(unit.title(), count) as advance:

        def counted() -> Iterator[Any]:
            for chunk in chunks:
                yield chunk
                advance(len(chunk))

        write_sample(out, counted(), count, names, [one.is_count for one in model._marginals], model._columns)
    source.draw(figure)
    say(f"Wrote {count:,} {unit} to {out} (seed {seed}).")
