"""The leaderboard, and what the measurements of error against time show, as tables of text."""

import math

import pandas as pd

from ...display.text_table import TextTable
from ..harness.case_facts import KINDS
from ..harness.leaderboard import geometric_mean, time_over
from ..harness.setting import KEY
from . import cells
from .results import EXACT, Results

LEAST_MISS = 1e-12  # the exact map, which judges, resolves no less
_DIGITS = (2, 4, 6, 8)  # of the accuracies for which the fastest method is named
_MILLISECONDS = 1000


def _milliseconds(seconds: float) -> str:
    return cells.number(_MILLISECONDS * seconds)


def _miss(miss: float) -> str:
    return f"<{cells.number(LEAST_MISS)}" if miss < LEAST_MISS else cells.number(miss)


def leaderboard_table(results: Results, most: int | None = None) -> TextTable:
    """Make the leaderboard. With `most`, it is short: only so many methods, and the user's own."""
    standings = results.standings
    rows = []
    for place, row in enumerate(results.leaderboard.to_dict("records"), 1):
        name = row["method"]
        if most is not None and place > most and name not in results.functions:
            continue
        own = standings[standings["method"] == name]
        is_estimate = bool(own["is_estimate"].any())
        texts = [str(place), name, f"{row['solved']} of {row['cases']}" if row["cases"] else "n/a"]
        texts += [_miss(row["largest_miss"]), cells.marked(_milliseconds(row["seconds"]), is_estimate)]
        if most is None:
            texts.append(_milliseconds(geometric_mean(own["setup_seconds"])))
        if EXACT in results.methods:
            texts.append(cells.marked(cells.number(time_over(standings, name, EXACT)), is_estimate))
        rows.append(texts)
    headings = ["", "method", "solved", "largest miss", "time, ms"]
    if most is None:
        headings.append("of which set-up")
    if EXACT in results.methods:
        headings.append("over exact")
    if most is not None:
        left_out = len(results.leaderboard) - len(rows)
        more = f" report.html has {left_out} more." if left_out else ""
        return TextTable.plain(
            "Leaderboard", headings, rows, f"Judged by the exact map; times include set-up.{more}", {1}
        )
    notes = [
        "A case is solved if most runs meet its SSE target by the exact map. Each method counts only the cases that it "
        "serves, at its best setting for each. They rank by the cases solved, and then by time.",
        "The largest miss in correlation is the worst of those runs, in the cases that some Sigma_Z meets exactly.",
        "Time is the search and the method's own set-up, as a geometric mean over its cases; ~ marks one that rests "
        "on estimates. A search that gave up counts with the time that it spent. "
        "'Over exact' compares on the same cases.",
    ]
    return TextTable("Leaderboard", [("", heading) for heading in headings], rows, notes, frozenset({1}))


def _precisions(results: Results) -> pd.DataFrame:
    """A user's function names no accuracies, so its runs at each swept setting stand in."""
    records = results.records
    smallest = [case for case in results.cases if records.cases[case]["m"] in results.sizes[:1]]
    runs = records.runs[records.runs["method"].isin(results.functions) & records.runs["case"].isin(smallest)]
    runs = runs.dropna(subset="largest_miss").merge(records.settings[[*KEY, "setup_seconds"]], on=KEY)
    runs = runs.assign(
        seconds=runs["seconds"] + runs["setup_seconds"], squared_miss=runs["largest_miss"] ** 2
    )
    own = runs.groupby(KEY, as_index=False).agg(
        seconds=("seconds", "median"), squared_miss=("squared_miss", "mean")
    )
    own = own.assign(largest_miss=own["squared_miss"] ** 0.5).dropna()
    return pd.concat([part for part in (records.precisions, own) if len(part)] or [records.precisions])


def precision_points(results: Results) -> pd.DataFrame:
    """Pool the cases of each kind: a row for each kind, method and accuracy, from the roughest to the finest."""
    records = results.records
    attainable = [case for case, facts in records.cases.items() if not facts["least_sse"] and "kind" in facts]
    rows = _precisions(results)
    rows = rows[rows["case"].isin(attainable)]
    rows = rows.assign(
        kind=rows["case"].map(lambda case: records.cases[case]["kind"]),
        largest_miss=rows["largest_miss"].clip(lower=LEAST_MISS),
    )
    exact_seconds = rows[rows["method"] == EXACT].set_index("case")["seconds"]
    rows = rows.assign(over_exact=rows["seconds"] / rows["case"].map(exact_seconds))
    pooled = rows.groupby(["kind", "method", "setting"], as_index=False).agg(
        seconds=("seconds", geometric_mean),
        largest_miss=("largest_miss", geometric_mean),
        worst_miss=("largest_miss", "max"),
        over_exact=("over_exact", geometric_mean),
    )
    return pooled.sort_values(["kind", "method", "seconds"])


def fastest_table(results: Results) -> TextTable:
    """Name the fastest method for each accuracy, in each kind of case."""
    points = precision_points(results)
    kinds = [kind for kind in KINDS if kind in set(points["kind"])]

    def fastest(kind: str, level: float) -> str:
        enough = points[(points["kind"] == kind) & (points["worst_miss"] <= level)]
        if enough.empty:
            return "-"
        merit = "seconds" if enough["over_exact"].isna().any() else "over_exact"
        row = enough.loc[enough[merit].idxmin()]
        has_ratio = row["method"] != EXACT and not math.isnan(row["over_exact"])
        return f"{row['method']} ({row['over_exact']:.2f})" if has_ratio else str(row["method"])

    rows = (
        [[f"1e-{digits}", *(fastest(kind, 10.0**-digits) for kind in kinds)] for digits in _DIGITS]
        if kinds
        else []
    )
    note = (
        "In brackets is its time over that of exact, on the cases that it serves, with the set-up in both. "
        "Ratios within about a tenth of 1 are ties."
    )
    title = "The fastest method for each accuracy"
    return TextTable.plain(title, ["miss at most", *kinds], rows, note, range(1, len(kinds) + 1))
