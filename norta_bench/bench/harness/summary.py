"""From runs to one row for each setting. Unsolved runs count in every cost."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats

from ...methods.protocol import CONVERGED
from .records import Records, is_abandoned
from .setting import KEY

# What a row's cost rests on, from the best to the worst.
MEASURED = "measured"
ESTIMATE = "estimate"
ROUGH = "rough"
UNSOLVED = "unsolved"
BASES = (MEASURED, ESTIMATE, ROUGH, UNSOLVED)

# The probabilities at the ends of a 95% interval, and a normal's value at the upper one.
LOW_95 = 0.025
HIGH_95 = 0.975
ENDS_95 = (LOW_95, HIGH_95)
_NORMAL_95 = 1.96
ENOUGH_SOLVED = 5  # fewer successes among failures are luck
_ENOUGH_BESIDE_AN_ESTIMATE = 3  # runs, if all of them are solved
_MODEL_ERROR = 0.22  # relative; two of these cover the estimate's checks against many measured successes
_MOST_ESTIMATE_ERROR = 0.25  # relative; a rougher estimate is not shown
_COSTS = (
    "tried",
    "solved",
    "seconds",
    "spent_evaluations",
    "basis",
    "time",
    "evaluations",
    "time_low",
    "time_high",
)


def _totals(records: Records) -> pd.DataFrame:
    runs = records.applicable_runs
    counts = runs.groupby(KEY).agg(
        tried=("solved", "size"),
        solved=("solved", "sum"),
        seconds=("seconds", "sum"),
        spent_evaluations=("evaluations", "sum"),
        least_exact_sse=("exact_sse", "min"),
        seconds_error=("seconds", "sem"),
    )
    errors = runs[runs["solved"]].groupby(KEY)[["search_sse", "exact_sse", "fresh_sse"]].mean()
    table = records.settings.set_index(KEY).join(counts).join(errors)
    wholes = ["tried", "solved", "spent_evaluations"]
    table = table.fillna(dict.fromkeys([*wholes, "seconds"], 0)).astype(dict.fromkeys(wholes, int))
    _add_endings(table, runs)
    return table.reset_index()


def _add_endings(table: pd.DataFrame, runs: pd.DataFrame) -> None:
    """Say of each setting whether it was abandoned, and what stopped its runs."""
    statuses: dict[tuple[object, ...], dict[int, str]] = {key: {} for key in table.index}
    for *key, repeat, status in runs[[*KEY, "repeat", "status"]].itertuples(index=False):
        statuses.get(tuple(key), {})[repeat] = status
    limits = table["give_up_after"].fillna(0).astype(int)
    table["abandoned"] = [is_abandoned(statuses[key], limit) for key, limit in limits.items()]
    table["abandoned"] &= table["tried"] < table["repeats"]
    table["stopped_by"] = [
        ", ".join(sorted(set(statuses[key].values()) - {CONVERGED})) for key in table.index
    ]


def _add_estimates(table: pd.DataFrame) -> None:
    """The distribution of the step does not change the pace, so settings that differ only there share theirs."""
    rest = table["setting"].map(lambda text: repr(json.loads(text) | {"step": None, "mean": None}))
    pooled = table.groupby(["case", "method", rest])[["seconds", "spent_evaluations"]].transform("sum")
    pace = pooled["seconds"] / pooled["spent_evaluations"].where(pooled["spent_evaluations"] > 0)
    sound = (table["chance"] > 0) & (table["chance_error"] <= _MOST_ESTIMATE_ERROR * table["chance"])
    table["estimated_evaluations"] = 1 / table["chance"].where(sound)
    table["estimated_time"] = table["estimated_evaluations"] * pace


def _add_basis(table: pd.DataFrame) -> None:
    """Decide what each row rests on, and fill in its costs and errors from that."""
    solved = table["solved"]
    has_estimate = table["estimated_time"].notna()
    enough_if_all = np.where(has_estimate, _ENOUGH_BESIDE_AN_ESTIMATE, 1)
    all_solved = (solved == table["tried"]) & (solved >= enough_if_all)
    is_measured = all_solved | (solved >= ENOUGH_SOLVED)
    table["basis"] = np.select([is_measured, has_estimate, solved > 0], [MEASURED, ESTIMATE, ROUGH], UNSOLVED)
    estimated = table["basis"] == ESTIMATE
    for cost, spent in (("time", "seconds"), ("evaluations", "spent_evaluations")):
        per_success = (table[spent] / solved.where(solved > 0)).fillna(np.inf)
        table[cost] = per_success.mask(estimated, table[f"estimated_{cost}"])
    unchecked = is_measured & table["fresh_sse"].isna()
    table["sse_estimated"] = estimated | (unchecked & table["estimated_fresh_sse"].notna())
    for error in ("exact_sse", "fresh_sse"):
        table[error] = table[error].mask(table["sse_estimated"], table[f"estimated_{error}"])


def _add_intervals(table: pd.DataFrame) -> None:
    """Add 95% intervals of the time: by Poisson's law if successes come by chance, else on the log scale."""
    solved = table["solved"]
    time = table["time"]
    some_failed = solved < table["tried"]
    estimated = table["basis"] == ESTIMATE
    by_chance = (some_failed | table["chance"].notna()) & ~estimated
    with np.errstate(all="ignore"):
        events = solved.mask(some_failed, solved + 1)  # the next success may have been just ahead
        poisson_low = table["seconds"] / stats.gamma.ppf(HIGH_95, events)
        poisson_high = (table["seconds"] / stats.gamma.ppf(LOW_95, solved)).where(solved > 0, np.inf)
        student_factor = np.exp(stats.t.ppf(HIGH_95, solved - 1) * table["seconds_error"] / time)
        estimate_error = np.hypot(_MODEL_ERROR, table["chance_error"] / table["chance"])
        factor = student_factor.mask(estimated, np.exp(_NORMAL_95 * estimate_error))
    table["time_low"] = poisson_low.where(by_chance, time / factor)
    table["time_high"] = poisson_high.where(by_chance, time * factor)


def summarise(records: Records) -> pd.DataFrame:
    """Return a row for each setting.

    `time` is the expected running time: all seconds spent over the number of successes.
    Where too few runs were solved, costs and errors are estimates if there are any, as `basis` says;
    else with no success the cost is infinite. Errors are means over the solved runs; `least_exact_sse`
    is over all.
    """
    table = _totals(records)
    _add_estimates(table)
    _add_basis(table)
    _add_intervals(table)
    table = table[(table["tried"] > 0) | (table["basis"] == ESTIMATE)].drop(columns="seconds_error")
    table.insert(0, "m", table["case"].map({number: facts["m"] for number, facts in records.cases.items()}))
    return table.reset_index(drop=True)


def best_settings(summary: pd.DataFrame) -> pd.DataFrame:
    """Return, for each case and method, the setting of least expected running time.

    A measurement comes before an estimate, and among those one that solved every run comes before one
    that was merely lucky. Among the unsolved it is the one that came closest.
    """
    measured = summary["basis"] == MEASURED
    ranked = summary.assign(
        rank=summary["basis"].map(BASES.index),
        doubtful=(measured & (summary["solved"] < summary["tried"])) | (summary["tried"] == 0),
    ).sort_values(["rank", "doubtful", "time", "least_exact_sse"], kind="stable")
    best = ranked.drop_duplicates(["case", "method"]).drop(columns=["rank", "doubtful"])
    return best.sort_values(["m", "case"], kind="stable")


def confirmed(records: Records, best: pd.DataFrame) -> pd.DataFrame:
    """Return the best settings with the costs of their fresh runs, where they have any, and say where in `fresh`."""
    fresh_runs = records.confirmations.assign(search_sse=np.nan, fresh_sse=np.nan)
    rows = best.set_index(KEY).assign(fresh=False)
    if not fresh_runs.empty:
        fresh = summarise(replace(records, runs=fresh_runs)).set_index(KEY)
        shared = rows.index.intersection(fresh.index[fresh["tried"] > 0])
        for column in _COSTS:
            rows.loc[shared, column] = fresh.loc[shared, column]
        rows.loc[shared, "fresh"] = True
    return rows.reset_index()[[*best.columns, "fresh"]]


def runs_of(records: Records, settings: pd.DataFrame) -> pd.DataFrame:
    return records.runs.merge(settings[["m", *KEY]], on=KEY)


def missing_runs(records: Records, summary: pd.DataFrame) -> int:
    """Count the planned runs that are neither done nor abandoned."""
    settled = summary["repeats"].where(summary["abandoned"], np.minimum(summary["tried"], summary["repeats"]))
    return int(records.settings["repeats"].sum() - settled.sum()) - len(records.not_applicable)
