"""`cases`: the paper's cases."""

from itertools import groupby

import click

from ..display.text_table import TextTable
from .terminal import announce_compiling, show, width

_HEADINGS = ["case", "situation", "m", "marginals", "eigenvalue", "feasibility"]
_NOTE = (
    "The eigenvalue is the least of the pairwise-exact Sigma_Z. "
    "Where it is negative, NORTA cannot meet the target exactly."
)


def _in_short(marginals: list[str]) -> str:
    """List marginals, with a count for those that repeat."""
    repeats = ((text, len(list(alike))) for text, alike in groupby(marginals))
    return ", ".join(text if count == 1 else f"{count} x {text}" for text, count in repeats)


@click.command(short_help="List the paper's cases, and whether NORTA can reach each.")
def cases() -> None:
    """List the thirty cases, and whether NORTA can reach each."""
    from ..bench.harness.case_facts import facts, feasibility
    from ..bench.harness.cases import paper_cases

    announce_compiling()
    rows = []
    for case in map(facts, paper_cases()):
        numbers = [str(case[key]) for key in ("case", "situation", "m")]
        rows.append(
            [*numbers, _in_short(case["marginals"]), f"{case['least_eigenvalue']:.4f}", feasibility(case)]
        )
    show(TextTable.plain("Cases", _HEADINGS, rows, _NOTE, left=(3, 5)).terminal(width()))
