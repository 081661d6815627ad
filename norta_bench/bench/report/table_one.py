"""Table I: short for the terminal, wide for the files, and as numbers."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import pandas as pd

from ...display.text_table import TextTable
from ..harness.rows import Row
from ..harness.summary import ENOUGH_SOLVED
from ..papers.tulyanitikul import TABLE_I, Cell
from . import cells
from .results import BASELINES, PROPOSED, Results

TITLE = "Table I. Time and error at each method's best setting"
_NUMBERS = [
    "solved",
    "tried",
    "abandoned",
    "time",
    "evaluations",
    "estimated_time",
    "estimated_evaluations",
    "search_sse",
    "fresh_sse",
    "exact_sse",
    "time_low",
    "time_high",
    "basis",
    "sse_estimated",
    "setup_seconds",
]
_LONGEST_NAME = 200  # characters of a case's title
# From the widest to the narrowest: whether settings have a column, and the length of a case's title.
_SHORT_FORMS = ((True, _LONGEST_NAME), (False, _LONGEST_NAME), (False, 28), (False, 14))
_SHORT_MARGINALS = 15  # characters
_MOST_CONTESTANTS = 6  # of more, the short table has only the paper's
_METHODS_PER_TABLE = 3
_PRINTED_BASELINE, _PRINTED_PROPOSED = range(2)  # the places in a row of the paper's table


class Column(NamedTuple):
    group: str
    heading: str
    cell: Callable[[int], str]  # for a case


def _column(results: Results, method: str, heading: str, text: Callable[[Row], str]) -> Column:
    def cell(case: int) -> str:
        row = results.best_rows.get((case, method))
        if row is None:
            return "n/a" if (case, method) in results.not_applicable else "not run"
        return text(row)

    return Column(method, heading, cell)


def _setting_columns(results: Results, method: str) -> list[Column]:
    if not results.records.swept[method]:
        return []
    heading = "D" if results.is_stepped(method) else "setting"
    return [_column(results, method, heading, results.setting_name)]


def _case_name(results: Results, case: int, longest: int) -> str:
    name = results.case_name(case)
    if len(name) > longest:
        name = f"{name[: longest - 2]}.."
    return f"{name}*" if case in results.records.unsolvable else name


def _table(
    results: Results,
    title: str,
    columns: list[Column],
    notes: list[str],
    cases: Sequence[int],
    longest_name: int = _LONGEST_NAME,
    marginals: Callable[[int], str] | None = None,
) -> TextTable:
    names = [_case_name(results, case, longest_name) for case in cases]
    if marginals:
        columns = [Column("", "marginals", marginals), *columns]
    rows = [
        [str(results.records.cases[case]["m"]), name, *(column.cell(case) for column in columns)]
        for case, name in zip(cases, names, strict=True)
    ]
    headings = [("", "m"), ("", "case"), *((column.group, column.heading) for column in columns)]
    has_titles = any(":" in name for name in names)
    return TextTable(
        title, headings, rows, notes, left=frozenset(([1] if has_titles else []) + ([2] if marginals else []))
    )


def _measured_columns(results: Results, method: str) -> list[Column]:
    texts: dict[str, Callable[[Row], str]] = {
        "solved": cells.solved,
        "time, s": cells.cost,
        "95% interval": lambda row: cells.span(row["time_low"], row["time_high"]),
        "SSE": partial(cells.error, column="fresh_sse"),
        "exact SSE": partial(cells.error, column="exact_sse"),
    }
    measured = [_column(results, method, heading, text) for heading, text in texts.items()]
    return _setting_columns(results, method) + measured


def _printed_columns(results: Results, group: str, side: int) -> list[Column]:
    if not any(map(results.printed, results.cases)):
        return []

    def time(case: int) -> str:
        printed = TABLE_I[case][side]
        return f"{printed.seconds:g} ({printed.tag})" if printed else "> 900"

    def error(case: int) -> str:
        printed = TABLE_I[case][side]
        return cells.number(printed.sse) if printed else "-"

    return [
        Column(group, "time, s", lambda case: time(case) if results.printed(case) else ""),
        Column(group, "SSE", lambda case: error(case) if results.printed(case) else ""),
    ]


def _methods_of_table_one(results: Results) -> list[str]:
    """Table I has the paper's contestants and the user's. The rest have a table of their own."""
    own = [name for name in (*BASELINES, PROPOSED, *results.functions) if name in results.methods]
    return own or results.methods[:_MOST_CONTESTANTS]


def other_methods(results: Results) -> list[TextTable]:
    """Make the tables of the methods that Table I leaves out, a few to each."""
    others = [name for name in results.methods if name not in _methods_of_table_one(results)]
    tables = []
    for first in range(0, len(others), _METHODS_PER_TABLE):
        names = others[first : first + _METHODS_PER_TABLE]
        columns = [column for name in names for column in _measured_columns(results, name)]
        tables.append(
            _table(results, f"Measured as in Table I: {', '.join(names)}", columns, [], results.cases)
        )
    return tables


def wide_table(results: Results) -> TextTable:
    baselines: list[Column] = []
    proposed: list[Column] = []
    for name in _methods_of_table_one(results):
        side = baselines if name in BASELINES else proposed
        side += _measured_columns(results, name)
    columns = [
        *baselines,
        *_printed_columns(results, "printed baseline", _PRINTED_BASELINE),
        *proposed,
        *_printed_columns(results, "printed proposed", _PRINTED_PROPOSED),
    ]
    notes = [
        *results.cautions(),
        *(f"* {note}" for note in results.unsolvable_notes()),
        "Time is the expected time of the search alone, without its set-up: the CPU seconds of all runs, unsolved "
        "ones too, over the number solved. A setting that was the best of several is timed on fresh runs. "
        "D is the best distribution of the step: its mean, and (E)xponential or (H)alf-normal.",
        "SSE is on 10^6 fresh vectors and exact SSE by the exact map, each the mean over solved runs.",
        f"~ marks an estimate: some runs failed, and fewer than {ENOUGH_SOLVED} were solved. For niavarani-smith and "
        "n it comes from the chance that an evaluation succeeds, which runs confirm to a factor of 1.5; "
        "for other methods it comes from the few solved runs. 'a' marks a setting that was abandoned "
        "because its first runs all failed.",
    ]
    if any(map(results.printed, results.cases)):
        notes.append(
            "Printed values are in R on an i7-8565U. The paper's text names Niavarani-Smith as its baseline, "
            "but its (E)/(H) tags fit n."
        )
    return _table(results, TITLE, columns, notes, results.cases, marginals=results.marginals_in_words)


def contestants(results: Results, named: Sequence[str] | None = None) -> list[str]:
    """Return the named methods, or else the paper's two and the user's. The rest are compared with the first."""
    baseline = next((name for name in BASELINES if name in results.methods), None)
    if named and len(named) <= _MOST_CONTESTANTS:
        chosen = named
    elif baseline and PROPOSED in results.methods:
        chosen = [baseline, PROPOSED, *results.functions]
    else:
        chosen = [*results.methods[:_MOST_CONTESTANTS], *results.functions]
    ordered = dict.fromkeys([*BASELINES, PROPOSED, *results.methods])
    return [name for name in ordered if name in results.methods and name in chosen]


def _short_columns(results: Results, method: str, first: str, with_settings: bool) -> list[Column]:
    def tagged_time(row: Row) -> str:
        tag = cells.TAGS[results.values(row)["step"]] if results.is_stepped(method) else ""
        return f"{cells.cost(row)} {tag}".strip()

    def speed_up(row: Row) -> str:
        return cells.speed_up(results.best_rows.get((row["case"], first)), row)

    columns = _setting_columns(results, method) if with_settings else []
    columns.append(_column(results, method, "time, s", cells.cost if with_settings else tagged_time))
    columns.append(_column(results, method, "SSE", partial(cells.error, column="fresh_sse")))
    if method != first:
        columns.append(_column(results, method, "speed-up", speed_up))
    return columns


def _short_notes(results: Results, methods: list[str], cases: Sequence[int]) -> list[str]:
    notes = [
        "Time is the expected CPU time of the search alone, without its set-up. "
        "SSE is on 10^6 fresh vectors, and ~ marks an estimate."
    ]
    keys = []
    if len(methods) > 1:
        keys.append(f"Speed-up is over {methods[0]}.")
    if any(map(results.is_stepped, methods)):
        keys.append("Step D: (E)xponential or (H)alf-normal.")
    if keys:
        notes.append(" ".join(keys))
    unsolvable = [case for case in cases if case in results.records.unsolvable]
    notes += [f"* Case {case} cannot be solved: no Sigma_Z meets its SSE_target." for case in unsolvable]
    return notes


def short_table(
    results: Results, width: int, named: Sequence[str] | None = None, cases: Sequence[int] | None = None
) -> TextTable:
    """Make the table in the paper's shape. To fit, its settings, titles and marginals shrink in turn."""
    methods = contestants(results, named)
    cases = [case for case in results.cases if cases is None or case in cases]
    notes = _short_notes(results, methods, cases)

    def families(case: int) -> str:
        text = results.marginals_in_words(case, short=True)
        return text if len(text) <= _SHORT_MARGINALS else f"{text[: _SHORT_MARGINALS - 2]}.."

    for marginals, (with_settings, longest_name) in product(
        (results.marginals_in_words, families, None), _SHORT_FORMS
    ):
        columns = [
            column for name in methods for column in _short_columns(results, name, methods[0], with_settings)
        ]
        table = _table(results, TITLE, columns, notes, cases, longest_name, marginals)
        if table.fits(width):
            break
    return table


def _numbers_of(results: Results, method: str) -> pd.DataFrame:
    """Return a method's best setting and its results, with a row for each case."""
    best = results.best_of(method)
    swept = pd.DataFrame([results.values(row) for row in best.to_dict("records")], index=best["case"])
    swept.columns = [f"setting_{name}" if name in _NUMBERS else name for name in swept]
    return swept.join(best.set_index("case")[_NUMBERS]).reindex(results.cases)


def table_frame(results: Results) -> pd.DataFrame:
    """Return Table I with numbers as numbers, and one row for each case."""
    cases = results.cases
    facts = [results.records.cases[case] for case in cases]
    columns: dict[str, list[Any]] = {"m": [one["m"] for one in facts], "case": cases}
    first = next(iter(contestants(results)), None)
    for method in results.methods:
        rows = _numbers_of(results, method)
        if first is not None and method != first:
            first_time = _numbers_of(results, first)["time"]
            both_solved = (first_time < math.inf) & (rows["time"] < math.inf)
            rows["speed_up"] = (first_time / rows["time"]).where(both_solved)
        columns |= {f"{method}_{name}": rows[name].tolist() for name in rows}
    printed_rows = [results.printed(case) or (None, None) for case in cases]
    for side, name in ((_PRINTED_BASELINE, "printed_baseline"), (_PRINTED_PROPOSED, "printed_proposed")):
        for part in Cell._fields:
            columns[f"{name}_{part}"] = [getattr(row[side], part, None) for row in printed_rows]
    columns["least_sse"] = [one["least_sse"] for one in facts]
    columns["solvable"] = [case not in results.records.unsolvable for case in cases]
    return pd.DataFrame(columns)
