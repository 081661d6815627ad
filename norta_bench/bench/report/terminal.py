"""A report as a terminal shows it."""

import textwrap
from collections.abc import Sequence

from ..._util.progress import one_line
from .findings import alerts
from .headlines import headlines
from .leaderboard_table import leaderboard_table
from .results import Results
from .table_one import short_table

WIDTH = 80
_MOST_RANKED = 8
_UNBROKEN_SPACE = "\0"  # stands in for a space at which no line may end


def _bullet(sentence: str, width: int) -> str:
    text = one_line(sentence).replace("m = ", "m = ".replace(" ", _UNBROKEN_SPACE))
    return textwrap.fill(f"- {text}", width, subsequent_indent="  ").replace(_UNBROKEN_SPACE, " ")


def terminal_report(
    results: Results,
    width: int = WIDTH,
    methods: Sequence[str] | None = None,
    cases: Sequence[int] | None = None,
) -> str:
    """Return the opening sentences, a short leaderboard, and Table I for these methods and cases."""
    width = min(width, WIDTH)
    sentences = "\n".join(_bullet(sentence, width) for sentence in (*alerts(results), *headlines(results)))
    tables = (leaderboard_table(results, _MOST_RANKED), short_table(results, width, methods, cases))
    return "\n\n".join([sentences, *(table.terminal(width) for table in tables)])
