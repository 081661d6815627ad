"""Table I: short for the terminal, wide for the files, and as numbers."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import pandas as pd

from ...display.text_table import TextTable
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
]
_SHORT_NAME = 14  # characters of a case's title, where the terminal is narrow

Column = tuple[str, str, Callable[[int], str]]  # its group, its heading, and its cell for a case


def _column(results: Results, method: str, heading: str, cell: Callable[[Any], str]) -> Column:
    rows = results.best_rows
    return method, heading, lambda case: cell(rows[case, method]) if (case, method) in rows else "not run"


def _setting_columns(results: Results, method: str) -> list[Column]:
    heading = "D" if results.is_stepped(method) else "setting"
    return [_column(results, method, heading, results.setting_name)] if results.records.swept[method] else []


def _table(
    results: Results,
    title: str,
    columns: list[Column],
    notes: list[str],
    cases: Sequence[int],
    most: int = 200,
) -> TextTable:
    def name(case: int) -> str:
        text = results.case_name(case)
        return (text if len(text) <= most else f"{text[: most - 2]}..") + "*" * (
            case in results.records.unsolvable
        )

    rows = [
        [str(results.records.cases[case]["m"]), name(case), *(cell(case) for *_, cell in columns)]
        for case in cases
    ]
    left = frozenset({1} if any(":" in row[1] for row in rows) else ())
    return TextTable(title, [("", "m"), ("", "case"), *(column[:2] for column in columns)], rows, notes, left)


def _measured_columns(results: Results, method: str) -> list[Column]:
    parts: dict[str, Callable[[Any], str]] = {
        "solved": cells.solved,
        "time, s": cells.cost,
        "95% interval": lambda row: cells.span(row["time_low"], row["time_high"]),
        "SSE": partial(cells.error, column="fresh_sse"),
        "exact SSE": partial(cells.error, column="exact_sse"),
    }
    return _setting_columns(results, method) + [_column(results, method, *part) for part in parts.items()]


def _printed_columns(results: Results, group: str, side: int) -> list[Column]:
    def cell(case: int, part: int) -> str:
        if not results.printed(case):
            return ""
        printed = TABLE_I[case][side]
        return (
            [f"{printed.seconds:g} ({printed.tag})", cells.number(printed.sse)] if printed else ["> 900", "-"]
        )[part]

    headings = ("time, s", "SSE") if any(map(results.printed, results.cases)) else ()
    return [(group, heading, partial(cell, part=part)) for part, heading in enumerate(headings)]


def _split_methods(results: Results) -> tuple[list[str], list[str]]:
    """Table I has the paper's contestants and the user's; the rest have a table of their own."""
    own = [name for name in (*BASELINES, PROPOSED, *results.functions) if name in results.methods]
    others = [name for name in results.methods if name not in own]
    return (own, others) if own else (others, [])


def other_methods(results: Results) -> TextTable | None:
    columns = [column for name in _split_methods(results)[1] for column in _measured_columns(results, name)]
    return (
        _table(results, "The other methods, measured as in Table I", columns, [], results.cases)
        if columns
        else None
    )


def wide_table(results: Results) -> TextTable:
    baselines: list[Column] = []
    proposed: list[Column] = []
    for name in _split_methods(results)[0]:
        (baselines if name in BASELINES else proposed).extend(_measured_columns(results, name))
    columns = [
        *baselines,
        *_printed_columns(results, "printed baseline", 0),
        *proposed,
        *_printed_columns(results, "printed proposed", 1),
    ]
    notes = [
        *results.cautions(),
        *(f"* {note}" for note in results.unsolvable_notes()),
        "Time is expected running time: the CPU seconds of all runs, unsolved ones too, over the number solved. "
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
    return _table(results, TITLE, columns, notes, results.cases)


def contestants(results: Results, named: Sequence[str] | None = None) -> list[str]:
    """The named methods, or else the paper's two and the user's; the one that the rest are compared with first."""
    baseline = [name for name in BASELINES if name in results.methods][:1]
    usual = (
        [*baseline, PROPOSED, *results.functions]
        if baseline and PROPOSED in results.methods
        else results.methods
    )
    ordered = dict.fromkeys([*BASELINES, PROPOSED, *results.methods])
    return [name for name in ordered if name in results.methods and name in (named or usual)]


def _short_columns(results: Results, method: str, first: str, with_settings: bool) -> list[Column]:
    def time(row: Any) -> str:
        tag = cells.TAGS[results.values(row)["step"]] if results.is_stepped(method) else ""
        return f"{cells.cost(row)} {tag}".strip()

    def speed_up(row: Any) -> str:
        return cells.speed_up(results.best_rows.get((row["case"], first)), row)

    columns = _setting_columns(results, method) if with_settings else []
    columns.append(_column(results, method, "time, s", cells.cost if with_settings else time))
    columns.append(_column(results, method, "SSE", partial(cells.error, column="fresh_sse")))
    return columns + [_column(results, method, "speed-up", speed_up)] * (method != first)


def short_table(
    results: Results, width: int, named: Sequence[str] | None = None, cases: Sequence[int] | None = None
) -> TextTable:
    """In the paper's shape. To fit, the settings shrink to their tags, and then the cases' titles."""
    methods = contestants(results, named)
    cases = [case for case in results.cases if cases is None or case in cases]
    notes = [
        "Time is expected CPU time, SSE is on 10^6 fresh vectors, ~ marks an estimate.",
        f"Speed-up is over {methods[0]}. " * (len(methods) > 1)
        + "Step D: (E)xponential or (H)alf-normal." * any(map(results.is_stepped, methods)),
        "* No Sigma_Z meets this case's SSE_target."
        * any(case in results.records.unsolvable for case in cases),
    ]
    for with_settings, most in ((True, 200), (False, 200), (False, 2 * _SHORT_NAME), (False, _SHORT_NAME)):
        columns = [
            column for name in methods for column in _short_columns(results, name, methods[0], with_settings)
        ]
        table = _table(results, TITLE, columns, [note for note in notes if note], cases, most)
        if table.fits(width):
            break
    return table


def table_frame(results: Results) -> pd.DataFrame:
    """Table I with numbers as numbers: one row for each case."""
    records, cases, first = results.records, results.cases, contestants(results)[0]
    columns: dict[str, list[Any]] = {"m": [records.cases[case]["m"] for case in cases], "case": cases}
    firsts = results.best_of(first).set_index("case")["time"].reindex(cases)
    for method in results.methods:
        best = results.best_of(method)
        swept = pd.DataFrame([results.values(row) for row in best.to_dict("records")], index=best["case"])
        swept.columns = [f"setting_{name}" if name in _NUMBERS else name for name in swept]
        rows = swept.join(best.set_index("case")[_NUMBERS]).reindex(cases)
        if method != first:
            rows["speed_up"] = (firsts / rows["time"]).where((firsts < math.inf) & (rows["time"] < math.inf))
        columns |= {f"{method}_{name}": rows[name].tolist() for name in rows}
    for side, name in enumerate(("printed_baseline", "printed_proposed")):
        printed = [(results.printed(case) or (None, None))[side] for case in cases]
        columns |= {
            f"{name}_{part}": [getattr(cell, part, None) for cell in printed] for part in Cell._fields
        }
    columns["least_sse"] = [records.cases[case]["least_sse"] for case in cases]
    columns["solvable"] = [case not in records.unsolvable for case in cases]
    return pd.DataFrame(columns)
