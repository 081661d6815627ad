import math
from pathlib import Path

import click

from norta_bench.bench.harness.environment import environment

from . import (
    distribution,
    drawing,
    first_calls,
    matching,
    models_of_data,
    reading,
    real_data,
    rearranging,
    searching,
    seasons,
    series,
    student,
    waiting,
)
from .timing import OPTIONS

_PATH = click.Path(exists=True, resolve_path=True, path_type=Path)
PARTS = {
    "step7": searching.step_seven,
    "search": searching.whole_search,
    "case18": drawing.case_18,
    "wide": drawing.wide_sample,
    "matching": matching.thousand_marginals,
    "repair": matching.thousand_repaired,
    "nearest": matching.nearest,
    "large": matching.ten_thousand,
    "tables": real_data.tables,
    "stated": real_data.stated,
    "large-repair": real_data.ten_thousand_repaired,
    "kendall": real_data.kendall,
    "pair": real_data.one_pair,
    "engines": real_data.engines,
    "busy": real_data.busy,
    "complete": models_of_data.completing,
    "imitate": models_of_data.imitating,
    "groups": models_of_data.grouping,
    "reading": reading.large_csv,
    "workbook": reading.workbook,
    "rearrange": rearranging.beside_peers,
    "normal-space": distribution.normal_space,
    "given": distribution.given,
    "t-draws": student.drawing,
    "t-fits": student.fitting,
    "series": series.draws_and_long_memory,
    "seasons": seasons.speed,
    "rivers": seasons.imitating,
    "first": first_calls.compiling,
    "start": waiting.start_up,
    "growth": waiting.growth,
}


def _duration(seconds: float) -> str:
    if math.isnan(seconds):
        return ""
    unit, name = next(
        pair for pair in ((1, "s"), (1e-3, "ms"), (1e-6, "\u00b5s")) if seconds >= pair[0] or pair[0] == 1e-6
    )
    return f"{seconds / unit:.3g} {name}"


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@click.option(
    "--genes", type=_PATH, help="An NPZ file whose first array is a table of counts, a column to a gene."
)
@click.option(
    "--flows", type=_PATH, help="A CSV file of whole years of months, with a column for each gauge."
)
@click.option(
    "--earlier", type=_PATH, help="A checkout of an earlier release, to time `stated` and `first` beside."
)
def main(parts: tuple[str, ...], **options: Path | None) -> None:
    """Print a Markdown table of PARTS, or of all. `growth` also draws runs/scaling.png."""
    OPTIONS.update(options)
    click.echo("; ".join(f"{key} {value}" for key, value in environment().items() if key != "host") + "\n")
    click.echo(
        "| Work | Beside | Ours | Theirs | Measured | Target | Accuracy |\n|---|---|--:|--:|--:|---|---|"
    )
    for part in parts or PARTS:
        for row in PARTS[part]():
            target = row.target + (": **missed**" if row.met is not None and not row.met else "")
            cells = (
                row.work,
                row.beside,
                _duration(row.ours),
                _duration(row.theirs),
                row.measured,
                target,
                row.accuracy,
            )
            click.echo(f"| {' | '.join(cells)} |")


main()
