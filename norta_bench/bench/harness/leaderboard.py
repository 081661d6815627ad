"""The methods in order of merit, judged by the exact map alone, and timed with their set-ups."""

import numpy as np
import pandas as pd

from ...methods.protocol import MAX_EVALUATIONS, MAX_REJECTIONS, TIME_LIMIT
from .records import Records
from .setting import KEY
from .summary import ESTIMATE, MEASURED
from .work import CUT_SHORT

COLUMNS = ["method", "cases", "solved", "largest_miss", "seconds"]
_STOPPED_FROM_OUTSIDE = [MAX_EVALUATIONS, MAX_REJECTIONS, TIME_LIMIT, CUT_SHORT]


def judged_runs(records: Records, best: pd.DataFrame) -> pd.DataFrame:
    """Return the runs that stand for each best setting: its fresh ones, where it has any."""
    columns = [*KEY, "status", "seconds", "exact_sse", "largest_miss"]
    parts = [
        runs[columns].merge(best.loc[best["fresh"] == is_fresh, KEY], on=KEY)
        for runs, is_fresh in ((records.runs, False), (records.confirmations, True))
    ]
    runs = pd.concat([part for part in parts if len(part)] or parts[:1])
    targets = runs["case"].map({number: facts["sse_target"] for number, facts in records.cases.items()})
    return runs.assign(meets_target=runs["exact_sse"] < targets)


def standings(records: Records, best: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each case and method.

    `search` is the time of a run. Where a budget stopped some, it is the expected time until one ends by itself,
    if that is known, and else the method `gave_up`.
    `whole` adds the set-up. A case is `truly_solved` if most runs meet its target.
    """
    runs = judged_runs(records, best)
    runs = runs.assign(
        # A run that only measured the pace says nothing of the method's error.
        largest_miss=runs["largest_miss"].where(runs["status"] != CUT_SHORT),
        was_stopped=runs["status"].isin(_STOPPED_FROM_OUTSIDE),
    )
    by_cell = runs.groupby(["case", "method"]).agg(
        share=("meets_target", "mean"),
        largest_miss=("largest_miss", "max"),
        mean_seconds=("seconds", "mean"),
        stopped_runs=("was_stopped", "sum"),
    )
    rows = best.join(by_cell, on=["case", "method"])
    is_expected = ((rows["stopped_runs"] > 0) | (rows["basis"] == ESTIMATE)) & np.isfinite(rows["time"])
    search = rows["time"].where(is_expected, rows["mean_seconds"])
    return rows.assign(
        truly_solved=rows["share"] > 0.5,
        search=search,
        whole=search + rows["setup_seconds"],
        gave_up=(rows["stopped_runs"] > 0) & ~is_expected,
        is_estimate=is_expected & (rows["basis"] != MEASURED),
    )


def geometric_mean(values: pd.Series) -> float:
    """Return NaN if any value is unknown, since the others alone would mean something else."""
    with np.errstate(divide="ignore"):
        return float(np.exp(np.log(values.to_numpy(float)).mean())) if len(values) else np.nan


def _largest_miss(records: Records, rows: pd.DataFrame) -> float:
    """Where no Sigma_Z meets the target, every method misses. Such cases count only if there are no others."""
    attainable = rows["case"].map(lambda case: not records.cases[case]["least_sse"]).astype(bool)
    return float(rows.loc[attainable if attainable.any() else slice(None), "largest_miss"].max())


def leaderboard(records: Records, rows: pd.DataFrame) -> pd.DataFrame:
    """Rank the methods of `standings` by the cases that they solve, and then by their whole time."""
    entries = []
    for method in records.runs["method"].unique():
        own = rows[rows["method"] == method]
        solved = int(own["truly_solved"].sum())
        entries.append((method, len(own), solved, _largest_miss(records, own), geometric_mean(own["whole"])))
    board = pd.DataFrame(entries, columns=COLUMNS)
    return board.sort_values(
        ["solved", "seconds", "method"], ascending=[False, True, True], ignore_index=True
    )


def time_over(rows: pd.DataFrame, method: str, other: str, only_solved: bool = False) -> float:
    """Return one method's whole time over another's, on the cases that both serve, or that the first solves."""
    own = rows[(rows["method"] == method) & (rows["truly_solved"] | (not only_solved))].set_index("case")[
        "whole"
    ]
    others = rows[rows["method"] == other].set_index("case")["whole"]
    shared = own.index.intersection(others.index)
    return geometric_mean(own[shared] / others[shared])
