"""`reproduce`: each printed result beside ours."""

import textwrap
from collections import Counter
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import click

from .._util.progress import Progress, say
from .run import FOLDER, command_line, jobs_option, resumable
from .terminal import announce_compiling, show, width

PAPERS = ("tulyanitikul", "klompon", "henderson", "xiao")


def _run_plan(folder: Path, jobs: int | None, plan: Sequence[Any], score_all_settings: bool) -> Any:
    from ..bench.harness.runner import started
    from ..bench.harness.store import exclusive

    with exclusive(folder) as store, started(plan, store, Progress(), command_line(), jobs) as runner:
        return runner.complete(score_all_settings)


def _show_claims(reproduction: Any) -> None:
    show(f"\n{reproduction.citation}\n")
    for claim in reproduction.claims:
        parts = [
            f"printed {claim.printed}",
            f"ours {claim.ours}",
            claim.tolerance and f"tolerance {claim.tolerance}",
            claim.remark,
        ]
        line = f"{claim.verdict:<15}{claim.item}, {claim.what}: {' | '.join(filter(None, parts))}"
        show(textwrap.fill(line, width(), subsequent_indent=" " * 17))


@click.command()
@click.argument("paper", type=click.Choice([*PAPERS, "all"], case_sensitive=False), default="all")
@jobs_option
@click.option(
    "--out",
    type=FOLDER,
    default=Path("runs/reproduce"),
    show_default=True,
    help="The folder of the verdicts, figures and runs.",
)
def reproduce(paper: str, jobs: int | None, out: Path) -> None:
    """Check a paper's printed results, named by its first author; or all four papers'."""
    tallies = {}
    with resumable(out):
        from ..bench.report.write import write_reproduction

        announce_compiling()
        out.mkdir(parents=True, exist_ok=True)
        for name in PAPERS if paper == "all" else [paper]:
            say(f"Checking {name}.")
            reproduction = import_module(f"..bench.papers.{name}", __package__).reproduce(
                partial(_run_plan, out / f"{name}-runs", jobs)
            )
            write_reproduction(name, reproduction, out)
            _show_claims(reproduction)
            tallies[name] = Counter(claim.verdict for claim in reproduction.claims)
    show("")
    for name, tally in tallies.items():
        show(f"{name}: {'; '.join(f'{verdict} {count}' for verdict, count in tally.most_common())}")
    show(f"Written to {out}.")
