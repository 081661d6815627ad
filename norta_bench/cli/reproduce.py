"""`reproduce`: each printed result beside ours."""

import textwrap
from collections import Counter
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

import click

from .._util.progress import Progress, say
from .options import FOLDER, jobs_option
from .runs import command_line, resumable
from .terminal import announce_compiling, show, width

if TYPE_CHECKING:
    from ..bench.harness.plan import Job
    from ..bench.harness.records import Records
    from ..bench.papers.claims import Reproduction

PAPERS = ("tulyanitikul", "klompon", "henderson", "xiao")
_VERDICT_WIDTH = 15


def _run_plan(folder: Path, jobs: int | None, plan: "Sequence[Job]", check_all_settings: bool) -> "Records":
    from ..bench.harness.runner import started
    from ..bench.harness.store import exclusive

    with exclusive(folder) as store, started(plan, store, Progress(), command_line(), jobs) as runner:
        return runner.complete(check_all_settings)


def _show_claims(reproduction: "Reproduction") -> None:
    show(f"\n{reproduction.citation}\n")
    for claim in reproduction.claims:
        parts = [f"printed {claim.printed}", f"ours {claim.ours}"]
        if claim.tolerance:
            parts.append(f"tolerance {claim.tolerance}")
        if claim.remark:
            parts.append(claim.remark)
        line = f"{claim.verdict:<{_VERDICT_WIDTH}}{claim.item}, {claim.what}: {' | '.join(parts)}"
        show(textwrap.fill(line, width(), subsequent_indent=" " * (_VERDICT_WIDTH + 2)))


@click.command(short_help="Check the papers' printed results against ours.")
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
