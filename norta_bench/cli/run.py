"""`run`: the benchmark."""

import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..errors import check_choice, check_positive
from ..progress import Progress, say
from .terminal import announce_compiling, show, width

if TYPE_CHECKING:
    from ..report.results import Results

jobs_option = click.option(
    "--jobs", type=click.IntRange(1, 1024), help="Local worker processes.  [default: all cores]"
)
FOLDER = click.Path(file_okay=False, path_type=Path)


def command_line() -> str:
    return shlex.join(["norta-bench", *sys.argv[1:]])


@contextmanager
def resumable(folder: Path) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        say(f"Stopped. Finished runs are saved in {folder}; to go on, repeat: {command_line()}")
        raise


def show_results(results: "Results", folder: Path) -> None:
    for table in filter(None, (results.other_methods(), results.table_one())):
        show(table.terminal(width()))
    show(f"\nWritten to {folder}: start with report.html.")


def _method_names(text: str | None) -> list[str] | None:
    from ..methods.registry import METHODS

    if text is None:
        return None
    names = list(METHODS) if text == "all" else list(dict.fromkeys(name.strip() for name in text.split(",")))
    for name in names:
        check_choice("method", name, METHODS)
    return names


def _default_folder(profile: str, files: tuple[Path, ...], conditions: dict[str, float | None]) -> Path:
    """Whatever would make runs incomparable goes into the name."""
    changed = [f"{name}{value}" for name, value in conditions.items() if value]
    return Path("runs") / "-".join([*(path.resolve().stem for path in files[:1]), profile, *changed])


@click.command()
@click.option("--situation", default="all", show_default=True, help="Situations, such as 3 or 1,4-6.")
@click.option("--case", "numbers", default="all", show_default=True, help="Cases, such as 1,4-6.")
@click.option(
    "--cases",
    "files",
    multiple=True,
    type=click.Path(path_type=Path),
    help="Your own problem file, or a folder of them; may be repeated.",
)
@click.option("--methods", help="Names with commas between, or 'all'.  [default: the profile's]")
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
    situation: str,
    numbers: str,
    files: tuple[Path, ...],
    methods: str | None,
    profile: str,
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
        profile, files, {"seed": seed, "limit": time_limit, "evaluations": max_evaluations}
    )
    with resumable(folder):
        from ..harness.cases import paper_cases, read_cases, select
        from ..harness.plan import PROFILES, make_plan
        from ..harness.runner import started
        from ..harness.store import exclusive

        announce_compiling()
        names = _method_names(methods)
        cases = select(read_cases(files) if files else paper_cases(), situation, numbers)
        plan = make_plan(
            cases,
            PROFILES[profile],
            methods=names,
            repeats=repeats,
            seed=seed,
            time_limit=time_limit,
            max_evaluations=max_evaluations,
        )
        with (
            exclusive(folder) as store,
            started(plan, store, Progress(), command_line(), jobs, scheduler) as runner,
        ):
            from ..report.results import Results
            from ..report.write import write_report

            records = runner.complete()
            records.export(folder)
            say("Writing tables and figures.")
            results = Results(records)
            write_report(results, folder, None if scheduler else runner.workers)
    show_results(results, folder)
