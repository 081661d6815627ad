"""Statistics that set methods and settings beside each other. Intervals are 95%."""

import json
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from ...hints import Floats
from .records import Records
from .summary import MEASURED, UNSOLVED

LEAST_UNITS = 5  # a bootstrap over fewer gives far too short an interval
_RESAMPLES = 4000


class Interval(NamedTuple):
    value: float
    low: float
    high: float
    cases: int

    def __str__(self) -> str:
        return f"{self.value:.3g} ({self.low:.3g} to {self.high:.3g}; {self.cases} cases)"


def _resampled(units: int) -> Floats:
    """How often each bootstrap sample holds each unit."""
    return np.random.default_rng(0).multinomial(units, np.full(units, 1 / units), _RESAMPLES).astype(float)


def _log_ratios(top: pd.DataFrame, bottom: pd.DataFrame, column: str) -> pd.Series:
    ratios = (top.set_index("case")[column] / bottom.set_index("case")[column]).astype(float)
    return np.log(ratios[np.isfinite(ratios) & (ratios > 0)])


def case_ratio(top: pd.DataFrame, bottom: pd.DataFrame, column: str) -> Interval | None:
    """The geometric mean of a ratio over the cases that have it, with a bootstrap interval over cases."""
    logs = _log_ratios(top, bottom, column).to_numpy()
    if logs.size < LEAST_UNITS:
        return None
    low, high = np.exp(np.quantile(_resampled(logs.size) @ logs / logs.size, [0.025, 0.975]))
    return Interval(float(np.exp(logs.mean())), low, high, logs.size)


def time_ratio(top: pd.DataFrame, bottom: pd.DataFrame) -> Interval | None:
    """`case_ratio` of the times. Too few cases for that take the interval from the times' own; NaN if none."""
    logs = _log_ratios(top, bottom, "time")
    if logs.empty or logs.size >= LEAST_UNITS:
        return case_ratio(top, bottom, "time")
    rows = pd.concat([side[side["case"].isin(logs.index)] for side in (top, bottom)])
    half = float(np.linalg.norm(0.5 * np.log(rows["time_high"] / rows["time_low"]))) / logs.size
    value = float(np.exp(logs.mean()))
    return Interval(value, value / np.exp(half), value * np.exp(half), logs.size)


def solvable(records: Records, rows: pd.DataFrame) -> pd.DataFrame:
    return rows[~rows["case"].isin(records.unsolvable)]


def best_value(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """The rows of the one value of `column` that solves the most cases reliably, in the least geometric mean time."""
    solved = rows[rows["basis"] != UNSOLVED]
    if solved.empty:
        return solved
    scores = solved.assign(sure=solved["basis"] == MEASURED, log_time=np.log(solved["time"].clip(lower=1e-9)))
    ranked = scores.groupby(column).agg(
        sure=("sure", "sum"), cases=("sure", "size"), time=("log_time", "mean")
    )
    order = ranked.sort_values(["sure", "cases", "time"], ascending=[False, False, True])
    return rows[rows[column] == order.index[0]]


def best_fixed_setting(records: Records, summary: pd.DataFrame, method: str) -> pd.DataFrame:
    return best_value(solvable(records, summary[summary["method"] == method]), "setting")


def _rate_ratio(runs: pd.DataFrame) -> Interval | None:
    """Mantel and Haenszel's ratio of success rates, stratified by case: it needs no success in any one case."""
    totals = runs.pivot_table(["solved", "seconds"], ["case", "repeat"], "step", "sum", fill_value=0)
    if totals.shape[1] < 4:
        return None
    cases, repeats = totals.index.levels
    full = totals.reindex(pd.MultiIndex.from_product([cases, repeats]), fill_value=0)
    columns = [(part, step) for part in ("solved", "seconds") for step in ("exponential", "half-normal")]
    cube = full[columns].to_numpy(float).reshape(len(cases), len(repeats), 4)
    # Row 0 is the sample itself. With few cases, the repeats are resampled in their place.
    by_case = len(cases) >= LEAST_UNITS
    units = len(cases) if by_case else len(repeats)
    weights = np.vstack([np.ones(units), _resampled(units)])
    sums = cube.sum(axis=1)[None] if by_case else np.einsum("br,crk->bck", weights, cube)
    solved_e, solved_h, seconds_e, seconds_h = np.moveaxis(sums, -1, 0)
    share = (weights if by_case else 1) / np.maximum(seconds_e + seconds_h, 1e-300)
    top, bottom = (share * solved_h * seconds_e).sum(axis=1), (share * solved_e * seconds_h).sum(axis=1)
    if units < LEAST_UNITS or not (top[0] and bottom[0]):
        return None
    with np.errstate(all="ignore"):
        ratios = top / bottom
    low, high = np.nanquantile(ratios[1:], [0.025, 0.975], method="inverted_cdf")
    return Interval(float(ratios[0]), low, high, len(cases))


def step_ratios(records: Records, method: str) -> dict[float, Interval | None]:
    """At each mean, the expected time with exponential D over that with half-normal D."""
    runs = solvable(records, records.runs[records.runs["method"] == method])
    values = runs["setting"].map(json.loads)
    runs = runs.assign(
        step=values.str.get("step"), mean=values.str.get("mean"), solved=runs["solved"].astype(int)
    )
    return {mean: _rate_ratio(group) for mean, group in runs.groupby("mean")}


def slope(rows: pd.DataFrame, column: str = "time", least_size: int = 8) -> Interval | None:
    """The power of m at which a cost grows, by least squares on the logs. Small m is left out: overhead rules it."""
    rows = rows[(rows["m"] >= least_size) & np.isfinite(rows[column]) & (rows[column] > 0)]
    if rows["m"].nunique() < 3:
        return None
    line = stats.linregress(np.log(rows["m"]), np.log(rows[column]))
    half = stats.t.ppf(0.975, len(rows) - 2) * line.stderr
    return Interval(line.slope, line.slope - half, line.slope + half, len(rows))


def exact_shares(records: Records) -> pd.DataFrame:
    """For each method, its solved runs, and how many of them meet SSE_target by the exact map."""
    runs = records.runs[records.runs["solved"]]
    targets = runs["case"].map({number: facts["sse_target"] for number, facts in records.cases.items()})
    return (runs["exact_sse"] < targets).groupby(runs["method"]).agg(solved="size", exact="sum")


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
