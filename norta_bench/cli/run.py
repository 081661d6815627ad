"""`run`: the benchmark."""

from pathlib import Path
from typing import Any

import click

from ..errors import check_positive
from .options import FOLDER, jobs_option
from .runs import command_line, resumable, show_results
from .terminal import announce_compiling, width


def _default_folder(
    profile: str, suite: str, files: tuple[Path, ...], conditions: dict[str, float | None]
) -> Path:
    """Name the folder after whatever would make runs incomparable."""
    parts = [profile, *(f"{name}{value}" for name, value in conditions.items() if value)]
    if files:
        parts.insert(0, files[0].resolve().stem)
    elif suite != "paper":
        parts.insert(0, suite)
    return Path("runs") / "-".join(parts)


@click.command(short_help="Run the benchmark, and write Table I and the figures.")
@click.option(
    "--suite",
    type=click.Choice(["paper", "dimension", "hard"]),
    default="paper",
    show_default=True,
    help="The paper's thirty cases; 2 to 128 variables; or hard marginals and targets.",
)
@click.option("--situation", default="all", show_default=True, help="Situations, such as 3 or 1,4-6.")
@click.option("--case", "numbers", default="all", show_default=True, help="Cases, such as 1,4-6.")
@click.option(
    "--cases",
    "files",
    multiple=True,
    type=click.Path(path_type=Path),
    help="Your own problem file, or a folder of them; may be repeated.",
)
@click.option(
    "--methods",
    help="Names with commas between, or 'all'. Your own function is mine.py:secant or package.module:function.  "
    "[default: the profile's]",
)
@click.option(
    "--sweep",
    multiple=True,
    metavar="SETTING=VALUES",
    help="Such as mean=0.001,0.0025, or adaptive.points=1000,5000 for one method; may be repeated.",
)
@click.option(
    "--profile",
    type=click.Choice(["quick", "default", "hour", "paper"]),
    default="default",
    show_default=True,
    help="Methods, repetitions and budgets.",
)
@click.option("--repeats", type=click.IntRange(1, 100_000), help="Repetitions of each setting.")
@click.option(
    "--seed",
    type=click.IntRange(0),
    default=0,
    show_default=True,
    help="With a run's identity, it fixes the run.",
)
@jobs_option
@click.option("--scheduler", metavar="ADDRESS", help="A Dask scheduler, in place of local workers.")
@click.option("--time-limit", type=float, help="Seconds for one search.")
@click.option("--max-evaluations", type=click.IntRange(1, 10**15), help="Evaluations for one search.")
@click.option("--out", type=FOLDER, help="The folder of the store and the report.  [default: runs/PROFILE]")
def run(
    suite: Any,
    situation: str,
    numbers: str,
    files: tuple[Path, ...],
    methods: str | None,
    sweep: tuple[str, ...],
    profile: Any,
    repeats: int | None,
    seed: int,
    jobs: int | None,
    scheduler: str | None,
    time_limit: float | None,
    max_evaluations: int | None,
    out: Path | None,
) -> None:
    """Run the benchmark, and write Table I and the figures. The same command resumes."""
    if jobs and scheduler:
        raise click.UsageError("--jobs counts local workers, so it cannot go with --scheduler")
    if time_limit is not None:
        check_positive("--time-limit", time_limit)
    folder = out or _default_folder(
        profile, suite, files, {"seed": seed, "limit": time_limit, "evaluations": max_evaluations}
    )
    with resumable(folder):
        from ..bench.benchmark import benchmark, recorded_as, report_for_terminal
        from ..bench.harness.sweep import parse_sweep

        announce_compiling()
        with recorded_as(command_line()):
            result = benchmark(
                None if methods is None else [name.strip() for name in methods.split(",")],
                suite=suite,
                files=files,
                cases=numbers,
                situations=situation,
                profile=profile,
                sweep=parse_sweep(sweep),
                repeats=repeats,
                seed=seed,
                time_limit=time_limit,
                max_evaluations=max_evaluations,
                jobs=jobs,
                scheduler=scheduler,
                out=folder,
            )
    show_results(report_for_terminal(result, width()), folder)
