"""Statistics that set methods and settings beside each other. Intervals are 95%."""

import json
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from ...hints import Floats
from .records import Records
from .summary import ENDS_95, HIGH_95, LOW_95, MEASURED, UNSOLVED

LEAST_UNITS = 5  # a bootstrap over fewer gives far too short an interval
_RESAMPLES = 4000
_STEPS = ("exponential", "half-normal")
_LEAST_SIZES = 3  # that a slope is fitted to
_SHORTEST_TIME = 1e-9  # seconds; a time of zero has no logarithm


class Interval(NamedTuple):
    value: float
    low: float
    high: float
    cases: int

    def __str__(self) -> str:
        return f"{self.value:.3g} ({self.low:.3g} to {self.high:.3g}; {self.cases} cases)"


def _resampled(units: int) -> Floats:
    """Return how often each bootstrap sample holds each unit."""
    return np.random.default_rng(0).multinomial(units, np.full(units, 1 / units), _RESAMPLES).astype(float)


def _log_ratios(top: pd.DataFrame, bottom: pd.DataFrame, column: str) -> pd.Series:
    ratios = (top.set_index("case")[column] / bottom.set_index("case")[column]).astype(float)
    return np.log(ratios[np.isfinite(ratios) & (ratios > 0)])


def case_ratio(top: pd.DataFrame, bottom: pd.DataFrame, column: str) -> Interval | None:
    """Return the geometric mean of a ratio over the cases that have it, with a bootstrap interval over cases."""
    logs = _log_ratios(top, bottom, column).to_numpy()
    if logs.size < LEAST_UNITS:
        return None
    low, high = np.exp(np.quantile(_resampled(logs.size) @ logs / logs.size, ENDS_95))
    return Interval(float(np.exp(logs.mean())), low, high, logs.size)


def time_ratio(top: pd.DataFrame, bottom: pd.DataFrame) -> Interval | None:
    """Return `case_ratio` of the times. With too few cases for that, the interval comes from the times' own."""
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
    """Return the rows of the best value of `column`: it solves the most cases reliably, and then is quickest."""
    solved = rows[rows["basis"] != UNSOLVED]
    if solved.empty:
        return solved
    merits = solved.assign(
        sure=solved["basis"] == MEASURED,
        log_time=np.log(solved["time"].clip(lower=_SHORTEST_TIME)),
    )
    by_value = merits.groupby(column).agg(
        sure=("sure", "sum"), cases=("sure", "size"), time=("log_time", "mean")
    )
    ranked = by_value.sort_values(["sure", "cases", "time"], ascending=[False, False, True])
    return rows[rows[column] == ranked.index[0]]


def best_fixed_setting(records: Records, summary: pd.DataFrame, method: str) -> pd.DataFrame:
    return best_value(solvable(records, summary[summary["method"] == method]), "setting")


def _totals_by_step(runs: pd.DataFrame) -> Floats | None:
    """Return, by case and repeat, the successes with each step and then the seconds with each."""
    totals = runs.pivot_table(["solved", "seconds"], ["case", "repeat"], "step", "sum", fill_value=0)
    columns = [(part, step) for part in ("solved", "seconds") for step in _STEPS]
    if totals.shape[1] < len(columns):
        return None
    cases, repeats = totals.index.levels
    full = totals.reindex(pd.MultiIndex.from_product([cases, repeats]), fill_value=0)
    return full[columns].to_numpy(float).reshape(len(cases), len(repeats), len(columns))


def _rate_ratio(runs: pd.DataFrame) -> Interval | None:
    """Return Mantel and Haenszel's ratio of success rates, stratified by case. It needs no success in any one."""
    totals = _totals_by_step(runs)
    if totals is None:
        return None
    cases, repeats, _ = totals.shape
    units = cases if cases >= LEAST_UNITS else repeats  # with few cases, the repeats are resampled
    if units < LEAST_UNITS:
        return None
    weights = np.vstack([np.ones(units), _resampled(units)])  # row 0 is the sample itself
    if cases >= LEAST_UNITS:
        sums = totals.sum(axis=1)[None]
        case_weights = weights
    else:
        sums = np.einsum("br,crk->bck", weights, totals)
        case_weights = np.ones((1, 1))
    solved_exponential, solved_normal, seconds_exponential, seconds_normal = np.moveaxis(sums, -1, 0)
    share = case_weights / np.maximum(seconds_exponential + seconds_normal, 1e-300)
    top = (share * solved_normal * seconds_exponential).sum(axis=1)
    bottom = (share * solved_exponential * seconds_normal).sum(axis=1)
    if not (top[0] and bottom[0]):
        return None
    with np.errstate(all="ignore"):
        ratios = top / bottom
    low, high = np.nanquantile(ratios[1:], ENDS_95, method="inverted_cdf")
    return Interval(float(ratios[0]), low, high, cases)


def _stepped_runs(records: Records, method: str) -> pd.DataFrame:
    runs = solvable(records, records.runs[records.runs["method"] == method])
    values = runs["setting"].map(json.loads)
    return runs.assign(
        step=values.map(lambda one: one.get("step")),
        mean=values.map(lambda one: one.get("mean")),
        solved=runs["solved"].astype(int),
    )


def step_ratios(records: Records, method: str) -> dict[float, Interval | None]:
    """Return, at each mean, the expected time with exponential D over that with half-normal D."""
    return {mean: _rate_ratio(group) for mean, group in _stepped_runs(records, method).groupby("mean")}


def overall_step_ratio(records: Records, method: str) -> Interval | None:
    """Return the same ratio over all means. Each case at each mean is a stratum of its own."""
    runs = _stepped_runs(records, method)
    return _rate_ratio(runs.assign(case=runs.groupby(["case", "mean"]).ngroup())) if len(runs) else None


def values_as_good_as_the_best(rows: pd.DataFrame, column: str) -> list[Any] | None:
    """Return the values of a setting that are not clearly slower than its best, or None if the cases are too few.

    A value that leaves more cases unsolved than the best is clearly worse.
    """
    pooled = rows.groupby([column, "case"], as_index=False)[["seconds", "solved"]].sum()
    pooled = pooled[pooled["solved"] > 0].assign(time=lambda one: one["seconds"] / one["solved"])
    cases = pooled.groupby(column).size()
    if cases.empty or cases.max() < LEAST_UNITS:
        return None
    rivals = dict(iter(pooled[pooled[column].map(cases) == cases.max()].groupby(column)))
    best = min(rivals.values(), key=lambda one: np.log(one["time"].clip(lower=_SHORTEST_TIME)).mean())
    ratios = {value: case_ratio(own, best, "time") for value, own in rivals.items()}
    return [value for value, ratio in ratios.items() if ratio is None or ratio.low <= 1]


def slope(rows: pd.DataFrame, column: str = "time", least_size: int = 8) -> Interval | None:
    """Fit the power of m at which a cost grows. Small m is left out, since overhead rules it."""
    rows = rows[(rows["m"] >= least_size) & np.isfinite(rows[column]) & (rows[column] > 0)]
    if rows["m"].nunique() < _LEAST_SIZES:
        return None
    line = stats.linregress(np.log(rows["m"]), np.log(rows[column]))
    half = stats.t.ppf(HIGH_95, len(rows) - 2) * line.stderr
    return Interval(line.slope, line.slope - half, line.slope + half, len(rows))


def exact_shares(records: Records) -> pd.DataFrame:
    """Count each method's solved runs, and how many of them meet SSE_target by the exact map."""
    runs = records.runs[records.runs["solved"]]
    targets = runs["case"].map({number: facts["sse_target"] for number, facts in records.cases.items()})
    return (runs["exact_sse"] < targets).groupby(runs["method"]).agg(solved="size", exact="sum")


def estimate_check(summary: pd.DataFrame) -> pd.DataFrame:
    """Compare estimated with measured evaluations, pooled by method and m over settings that can be measured.

    Successes are close to Poisson, with mean chance x evaluations. `ratio` is estimated over measured
    evaluations, and `low` and `high` bound its 95% interval.
    """
    rows = summary[summary["estimated_evaluations"].notna()]
    rows = rows.assign(expected=rows["chance"] * rows["spent_evaluations"])
    pooled = rows.groupby(["method", "m"])[["solved", "expected"]].sum().reset_index()
    pooled = pooled[(pooled["solved"] > 0) | (pooled["expected"] >= 1)]
    return pooled.assign(
        ratio=pooled["solved"] / pooled["expected"],
        low=np.nan_to_num(stats.gamma.ppf(LOW_95, pooled["solved"])) / pooled["expected"],
        high=stats.gamma.ppf(HIGH_95, pooled["solved"] + 1) / pooled["expected"],
    )
