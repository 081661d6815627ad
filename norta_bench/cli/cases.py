"""`cases`: the paper's cases."""

from itertools import groupby

import click

from ..display.text_table import TextTable
from .terminal import announce_compiling, show, width


@click.command()
def cases() -> None:
    """List the thirty cases, and whether NORTA can reach each."""
    from ..bench.harness.cases import facts, feasibility, paper_cases

    announce_compiling()
    rows = []
    for one in map(facts, paper_cases()):
        repeats = ((text, len(list(alike))) for text, alike in groupby(one["marginals"]))
        marginals = ", ".join(text if count == 1 else f"{count} x {text}" for text, count in repeats)
        rows.append(
            [
                *(str(one[key]) for key in ("case", "situation", "m")),
                marginals,
                f"{one['least_eigenvalue']:.4f}",
                feasibility(one),
            ]
        )
    headings = ["case", "situation", "m", "marginals", "eigenvalue", "feasibility"]
    note = (
        "The eigenvalue is the least of the pairwise-exact Sigma_Z. "
        "Where it is negative, NORTA cannot meet the target exactly."
    )
    show(
        TextTable("Cases", [("", heading) for heading in headings], rows, [note], frozenset({3, 5})).terminal(
            width()
        )
    )
