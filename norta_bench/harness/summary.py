"""From runs to one row for each setting. Unsolved runs count in every cost."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from ..methods.protocol import CONVERGED
from .records import KEY, Records, is_abandoned

_MOST_ESTIMATE_ERROR = 0.25  # relative; a rougher estimate is not shown


def summarise(records: Records) -> pd.DataFrame:
    """`time` is the expected running time: all seconds spent over the number of successes.

    With no success it is infinite, and `seconds` is a rough lower bound. Errors are means over the
    solved runs; `least_exact_sse` is over all.
    """
    runs = records.runs.assign(solved=records.runs["status"] == CONVERGED)
    grouped = runs.groupby(KEY)
    table = grouped.agg(
        tried=("solved", "size"),
        solved=("solved", "sum"),
        seconds=("seconds", "sum"),
        spent_evaluations=("evaluations", "sum"),
        least_exact_sse=("exact_sse", "min"),
    )
    table = table.join(runs[runs["solved"]].groupby(KEY)[["search_sse", "exact_sse", "fresh_sse"]].mean())
    table = table.join(records.settings.set_index(KEY))
    statuses = {
        key: dict(zip(group["repeat"], group["status"], strict=True))
        for key, group in grouped[["repeat", "status"]]
    }
    limits = table["give_up_after"].fillna(0).astype(int)
    table["abandoned"] = [is_abandoned(statuses[key], limit) for key, limit in limits.items()]
    table["abandoned"] &= table["tried"] < table["repeats"]
    table["stopped_by"] = [
        ", ".join(sorted(set(statuses[key].values()) - {CONVERGED})) for key in table.index
    ]
    successes = table["solved"].where(table["solved"] > 0)
    table["time"] = (table["seconds"] / successes).fillna(np.inf)
    table["evaluations"] = (table["spent_evaluations"] / successes).fillna(np.inf)
    sound = (table["chance"] > 0) & (table["chance_error"] <= _MOST_ESTIMATE_ERROR * table["chance"])
    table["estimated_evaluations"] = 1 / table["chance"].where(sound)
    per_evaluation = table["seconds"] / table["spent_evaluations"].where(table["spent_evaluations"] > 0)
    table["estimated_time"] = table["estimated_evaluations"] * per_evaluation
    table = table.reset_index()
    table.insert(0, "m", table["case"].map({number: facts["m"] for number, facts in records.cases.items()}))
    return table


def best_settings(summary: pd.DataFrame) -> pd.DataFrame:
    """For each case and method, the setting of least expected running time.

    One that solved every run comes before one that was merely lucky. If none solved any, it is the
    one of least estimated time, or else the one that came closest.
    """
    ranked = summary.assign(lucky=summary["solved"] < summary["tried"]).sort_values(
        ["lucky", "time", "estimated_time", "least_exact_sse"], kind="stable"
    )
    return (
        ranked.drop_duplicates(["case", "method"])
        .drop(columns="lucky")
        .sort_values(["m", "case"], kind="stable")
    )


def runs_of(records: Records, settings: pd.DataFrame) -> pd.DataFrame:
    runs = records.runs.merge(settings[["m", *KEY]], on=KEY)
    return runs.assign(solved=runs["status"] == CONVERGED)


def best_fixed_setting(records: Records, summary: pd.DataFrame, method: str) -> pd.DataFrame:
    """The rows of the one setting that solves the most cases, in the least geometric mean time."""
    rows = summary[(summary["method"] == method) & ~summary["case"].isin(records.unsolvable)]
    solved = rows[rows["solved"] > 0]
    if solved.empty:
        return solved
    scores = (
        solved.assign(log_time=np.log(solved["time"]))
        .groupby(["step", "mean"])["log_time"]
        .agg(["size", "mean"])
    )
    step, mean = (
        scores.set_axis(["cases", "log_time"], axis=1)
        .sort_values(["cases", "log_time"], ascending=[False, True])
        .index[0]
    )
    return rows[(rows["step"] == step) & (rows["mean"] == mean)]


class Interval(NamedTuple):
    value: float
    low: float
    high: float
    cases: int

    def __str__(self) -> str:
        return f"{self.value:.3g} ({self.low:.3g} to {self.high:.3g}; {self.cases} cases)"


def case_ratio(top: pd.DataFrame, bottom: pd.DataFrame, column: str) -> Interval | None:
    """The geometric mean of a ratio over the cases that have it, with a 95% bootstrap interval over cases."""
    ratios = (top.set_index("case")[column] / bottom.set_index("case")[column]).to_numpy(dtype=float)
    logs = np.log(ratios[np.isfinite(ratios) & (ratios > 0)])
    if logs.size < 3:
        return None
    means = np.random.default_rng(0).choice(logs, (4000, logs.size)).mean(axis=1)
    low, high = np.exp(np.quantile(means, [0.025, 0.975]))
    return Interval(float(np.exp(logs.mean())), low, high, logs.size)


def estimate_check(summary: pd.DataFrame) -> pd.DataFrame:
    """Estimated against measured evaluations, pooled by method and m over settings that can be measured.

    Successes are close to Poisson, with mean chance x evaluations. `ratio` is estimated over measured
    evaluations, and `low` and `high` bound its 95% interval.
    """
    rows = summary[summary["estimated_evaluations"].notna()]
    rows = rows.assign(expected=rows["chance"] * rows["spent_evaluations"])
    pooled = rows.groupby(["method", "m"])[["solved", "expected"]].sum().reset_index()
    pooled = pooled[(pooled["solved"] > 0) | (pooled["expected"] >= 1)]
    return pooled.assign(
        ratio=pooled["solved"] / pooled["expected"],
        low=np.nan_to_num(stats.gamma.ppf(0.025, pooled["solved"])) / pooled["expected"],
        high=stats.gamma.ppf(0.975, pooled["solved"] + 1) / pooled["expected"],
    )


def missing_runs(records: Records, summary: pd.DataFrame) -> int:
    """Planned runs that are neither done nor abandoned."""
    abandoned = (summary["repeats"] - summary["tried"])[summary["abandoned"]].sum()
    return int(records.settings["repeats"].sum() - summary["tried"].sum() - abandoned)
