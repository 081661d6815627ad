"""The main paper: Table I, the sweep of case 1, the two worked values, and the conclusions."""

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, stats

from ...correlation.matrices import upper
from ...kernels.qmc import qmc_correlation
from ...methods import N
from ...models.fitting import fit
from ...models.queries import achieved_correlation
from ..harness.cases import Case, paper_cases
from ..harness.comparisons import Interval, best_fixed_setting, case_ratio
from ..harness.cost import SuccessChance, estimate_costs
from ..harness.plan import Job, make_plan
from ..harness.profiles import MEANS, PROFILES
from ..harness.records import Records
from ..harness.summary import ESTIMATE, MEASURED, best_settings, summarise
from .claims import OPEN, Claim, Reproduction, RunPlan, close, fresh_sses, mean_of_ten, statement, timing

CITATION = (
    "Tulyanitikul, Klompon and Srisuradetchai, Efficient Initialization of the Correlation Matrix in NORTA "
    "Using Quasi-Monte Carlo and Updating Techniques"
)


class Cell(NamedTuple):
    seconds: float
    tag: str
    sse: float


# Case -> (the baseline, or None for "> 900"; the proposed algorithm)
TABLE_I: dict[int, tuple[Cell | None, Cell]] = {
    1: (Cell(8.24, "H", 5.6e-6), Cell(0.74, "H", 0.8e-6)),
    2: (Cell(275.30, "E", 4.8e-5), Cell(5.99, "E", 3.6e-5)),
    3: (None, Cell(9.25, "H", 2.7e-4)),
    4: (Cell(3.46, "H", 2.9e-6), Cell(0.31, "H", 1.5e-6)),
    5: (Cell(256.80, "E", 11.9e-5), Cell(5.03, "E", 9.2e-5)),
    6: (None, Cell(3.13, "H", 2.8e-4)),
    7: (Cell(5.2, "H", 4.0e-6), Cell(0.26, "E", 1.0e-6)),
    8: (Cell(179.44, "E", 6.9e-5), Cell(1.24, "E", 2.3e-5)),
    9: (None, Cell(4.44, "H", 2.6e-4)),
    10: (Cell(2.42, "E", 9.4e-6), Cell(0.27, "H", 1.2e-6)),
    11: (Cell(184.48, "E", 11.3e-5), Cell(2.77, "H", 3.1e-5)),
    12: (None, Cell(1.99, "H", 2.6e-4)),
    13: (Cell(5.47, "E", 11.2e-6), Cell(1.12, "E", 2.1e-6)),
    14: (Cell(246.49, "H", 12.4e-5), Cell(5.16, "E", 5.0e-5)),
    15: (None, Cell(11.36, "E", 3.7e-4)),
    16: (Cell(7.29, "H", 9.4e-6), Cell(1.67, "H", 2.0e-6)),
    17: (Cell(242.74, "E", 9.1e-5), Cell(4.45, "E", 3.4e-5)),
    18: (None, Cell(7.72, "H", 2.6e-4)),
    19: (Cell(1.17, "H", 8.1e-6), Cell(0.21, "H", 0.5e-6)),
    20: (Cell(197.73, "E", 7.9e-5), Cell(1.34, "H", 3.3e-5)),
    21: (None, Cell(2.49, "E", 2.5e-4)),
    22: (Cell(2.72, "H", 10.8e-6), Cell(0.74, "H", 0.6e-6)),
    23: (Cell(129.25, "H", 8.3e-5), Cell(2.04, "H", 3.4e-5)),
    24: (None, Cell(6.51, "H", 2.5e-4)),
    25: (Cell(1.82, "E", 19.7e-6), Cell(0.51, "H", 5.1e-6)),
    26: (Cell(137.92, "E", 4.4e-5), Cell(2.02, "H", 6.0e-5)),
    27: (None, Cell(2.88, "E", 3.2e-4)),
    28: (Cell(4.06, "H", 16.6e-6), Cell(0.89, "H", 2.2e-6)),
    29: (Cell(213.35, "H", 5.5e-5), Cell(3.10, "H", 3.0e-5)),
    30: (None, Cell(7.30, "E", 2.0e-4)),
}
CASE_1_SWEEP = {
    "exponential": (2.65, 1.51, 1.30, 0.98, 0.82, 1.38, 2.61),
    "half-normal": (2.95, 1.67, 1.75, 0.98, 0.74, 1.33, 2.49),
}
FIGURE_3 = (stats.poisson(10), stats.gamma(2, scale=3))
_SEARCH_SLACK = 0.005  # in rho_z: the search stops within 1.7e-3 of its estimate, which is up to 3.5e-3 off


_N_BUDGET = 5_000  # evaluations
_QMC_POINTS = 50_000
_THEIR_TIME_LIMIT = 900  # seconds
_BASELINES = ("niavarani-smith", "n")  # the paper's baseline can be read as either
_SHARE_OF_VECTORS = {"niavarani-smith": 0.1, "n": 1}  # that an evaluation draws, of N's
_LEAST_MEASURED_RUNS = 3
_SIMULATED_RUNS = 100


def _plan(cases: list[Case]) -> list[Job]:
    """Plan the default sweep, and N at the setting that its cost estimate favours, with a budget to finish."""
    plan = make_plan(cases, PROFILES["default"], methods=["adaptive", "niavarani-smith"])
    for case in cases:
        jobs = make_plan([case], PROFILES["default"], methods=["n"], max_evaluations=_N_BUDGET)
        chances = [row["chance"] - 2 * row["chance_error"] for row in estimate_costs(jobs)]
        hopeful = max(chances) > 1 / _N_BUDGET
        plan.append(dataclasses.replace(jobs[int(np.argmax(chances))], give_up_after=3 if hopeful else 1))
    return plan


def least_estimated_sse(case: Case) -> float:
    """Return the least SSE of step 7's estimate over the singular 3 x 3 correlation matrices."""
    qmc = case.problem.qmc_sum(_QMC_POINTS)
    goals = upper(case.problem.target)
    pairs = ((0, 1), (0, 2), (1, 2))

    def error(angles: np.ndarray) -> float:
        rhos = np.cos([angles[0], angles[1], angles[0] - angles[1]])  # of three unit vectors in a plane
        estimates = [qmc_correlation(qmc, i, j, rho) for (i, j), rho in zip(pairs, rhos, strict=True)]
        return sum((estimate - goal) ** 2 for estimate, goal in zip(estimates, goals, strict=True))

    options = {"xatol": 1e-7, "fatol": 1e-13}
    return float(optimize.minimize(error, np.arccos(goals[:2]), method="Nelder-Mead", options=options).fun)


def _baseline_time(item: str, name: str, printed: Cell | None, row: pd.Series, their_pace: float) -> Claim:
    what = f"baseline time, read as {name}"
    is_estimate = row["basis"] != MEASURED
    if printed:
        return timing(item, what, printed.seconds, row["time"], is_estimate)
    evaluations = row["evaluations"]
    if not np.isfinite(evaluations):
        return Claim(item, what, "> 900 s", "no sound estimate", "", OPEN)
    seconds = evaluations * their_pace * _SHARE_OF_VECTORS[name]
    basis = " (estimate)" if is_estimate else ""
    return statement(
        item,
        what,
        printed="> 900 s",
        ours=f"{evaluations:.2g} evaluations{basis}: {seconds:.2g} s at their pace",
        tolerance="above 900 s",
        holds=seconds > _THEIR_TIME_LIMIT,
        why_not="at the pace of the authors' own m = 3 runs it would end sooner",
    )


def _baseline_sse(item: str, case: Case, printed: float, row: pd.Series, measured: list[float]) -> Claim:
    if len(measured) >= _LEAST_MEASURED_RUNS:
        return mean_of_ten(item, "baseline SSE, read as n", printed, measured)
    chance = SuccessChance(case.problem, case.sse_target)
    estimated = chance.fresh_sses(N(step=row["step"], mean=row["mean"]), _SIMULATED_RUNS)
    return mean_of_ten(item, "baseline SSE, read as n (ours is an estimate)", printed, estimated.tolist())


def _unsolvable(item: str, case: Case, printed: Cell) -> Iterator[Claim]:
    least = least_estimated_sse(case)
    for what, theirs in (("time", f"{printed.seconds:g} s"), ("SSE", f"{printed.sse:g}")):
        yield statement(
            item,
            f"proposed {what}",
            theirs,
            ours=f"unsolved; least SSE {least:.2g}",
            tolerance=f"SSE below {case.sse_target:g}",
            holds=least < case.sse_target,
            why_not=f"no correlation matrix brings step 7's SSE below {least:.2g}, so step 10 never ends the search",
        )


def _their_pace(records: Records, rows: pd.DataFrame) -> float:
    """Return the authors' seconds for one of N's evaluations at m = 4, from their times at m = 3."""
    paces = [
        printed.seconds / rows.loc[number, "n"]["estimated_evaluations"]
        for number, (printed, _) in TABLE_I.items()
        if printed and records.cases[number]["m"] == 3
    ]
    return float(np.nanmedian(paces)) * 4 / 3


def _table_one(records: Records, best: pd.DataFrame, cases: list[Case]) -> Iterator[Claim]:
    rows = best.set_index(["case", "method"])
    fresh = fresh_sses(records, best, ["case", "method"])
    their_pace = _their_pace(records, rows)
    for case in cases:
        number = case.number
        item = f"Table I, case {number}"
        baseline, proposed = TABLE_I[number]
        for name in _BASELINES:
            yield _baseline_time(item, name, baseline, rows.loc[number, name], their_pace)
        if baseline:
            yield _baseline_sse(item, case, baseline.sse, rows.loc[number, "n"], fresh.get((number, "n"), []))
        if number in records.unsolvable:
            yield from _unsolvable(item, case, proposed)
        else:
            yield timing(item, "proposed time", proposed.seconds, rows.loc[number, "adaptive"]["time"])
            yield mean_of_ten(item, "proposed SSE", proposed.sse, fresh.get((number, "adaptive"), []))


def _case_one(summary: pd.DataFrame) -> Iterator[Claim]:
    rows = summary[(summary["case"] == 1) & (summary["method"] == "adaptive")].set_index(["step", "mean"])
    printed = {
        (step, mean): seconds
        for step, times in CASE_1_SWEEP.items()
        for mean, seconds in zip(MEANS, times, strict=True)
    }
    for (step, mean), seconds in printed.items():
        yield timing("Case 1 sweep", f"{step} {mean:g}", seconds, rows.loc[(step, mean), "time"])
    evaluations = rows.loc[list(printed), "evaluations"]
    test = stats.spearmanr(list(printed.values()), evaluations, alternative="greater")
    yield statement(
        "Case 1 sweep",
        "the order of the 14 times",
        printed="least near 0.025",
        ours=f"rank correlation {test.statistic:.2f} with our evaluations",
        tolerance="p < 0.05",
        holds=test.pvalue < 0.05,
        why_not="ten runs a setting are too few, or the order differs",
    )


def _worked_values() -> Iterator[Claim]:
    first = [stats.binom(3, 0.5), stats.gamma(14.4, scale=0.03424)]
    yield close(
        "Section II",
        "rho_z for Binomial(3, 0.5), Gamma(14.4) at 0.5",
        printed=0.5181,
        ours=fit(first, 0.5).normal_corr[0, 1],
        tolerance=_SEARCH_SLACK,
        why_not=f"the printed value gives {achieved_correlation(first, 0.5181)[0, 1]:.3f}",
    )
    swapped = fit([FIGURE_3[0], stats.gamma(3, scale=2)], -0.5).normal_corr[0, 1]
    yield close(
        "Section IV",
        "rho_z for Poisson(10), Gamma(2, 3) at -0.5",
        printed=-0.5273,
        ours=fit(FIGURE_3, -0.5).normal_corr[0, 1],
        tolerance=_SEARCH_SLACK,
        why_not=f"it fits shape 3 and scale 2, which need {swapped:.5f}",
    )
    yield close(
        "Section IV",
        "correlation of 10,000 points at rho_z = -0.5273",
        printed=-0.499557,
        ours=achieved_correlation(FIGURE_3, -0.5273)[0, 1],
        tolerance=2.58 * (1 - 0.5**2) / np.sqrt(10_000),  # 99% of such samples
    )


def _above_one(what: str, printed: str, ratio: Interval | None) -> Claim:
    rule = "95% interval above 1"
    if ratio is None:
        return Claim("Conclusions", what, printed, "too few cases", rule, OPEN)
    return statement(
        "Conclusions", what, printed, str(ratio), rule, ratio.low > 1, "the interval reaches down to 1"
    )


def _beats_baselines(by_method: dict[str, pd.DataFrame], fixed: pd.DataFrame) -> Iterator[Claim]:
    adaptive = by_method["adaptive"]
    fixed_name = f"{fixed['step'].iloc[0]} {fixed['mean'].iloc[0]:g} throughout"
    for name in _BASELINES:
        baseline = by_method[name]
        for label, rows in (("best of 14 settings", adaptive), (fixed_name, fixed)):
            ratio = case_ratio(baseline, rows, "time")
            yield _above_one(f"time of {name} / proposed ({label})", "proposed is faster", ratio)
        ratio = case_ratio(baseline, adaptive, "fresh_sse")
        yield _above_one(f"SSE of {name} / proposed", "proposed is lower", ratio)


def _lower_in_all_cases(n: pd.DataFrame, adaptive: pd.DataFrame) -> Claim:
    ratios = (n.set_index("case")["fresh_sse"] / adaptive.set_index("case")["fresh_sse"]).dropna()
    in_ours = ", ".join(map(str, ratios.index[ratios <= 1]))
    in_theirs = ", ".join(
        str(number)
        for number, (baseline, proposed) in TABLE_I.items()
        if baseline and baseline.sse < proposed.sse
    )
    return statement(
        "Conclusions",
        "proposed SSE is below n's in all cases",
        printed="all",
        ours=f"{(ratios > 1).sum()} of {len(ratios)}",
        tolerance="all",
        holds=bool((ratios > 1).all()),
        why_not=f"not in cases {in_ours}; nor, in the paper's own table, in case {in_theirs}",
    )


def _neither_step_wins(summary: pd.DataFrame) -> Claim:
    adaptive = summary[summary["method"] == "adaptive"]
    best = {step: best_settings(rows) for step, rows in adaptive.groupby("step")}
    ratio = case_ratio(best["exponential"], best["half-normal"], "evaluations")
    what = "evaluations, exponential / half-normal D"
    printed = "neither clearly wins"
    rule = "95% interval holds 1"
    if ratio is None:
        return Claim("Conclusions", what, printed, "too few cases", rule, OPEN)
    holds = ratio.low <= 1 <= ratio.high
    return statement("Conclusions", what, printed, str(ratio), rule, holds, "the interval leaves out 1")


def reproduce(run: RunPlan) -> Reproduction:
    cases = paper_cases()
    records = run(_plan(cases), False)
    summary = records.with_values(summarise(records))
    best = best_settings(summary)
    by_method = dict(list(best[best["basis"] != ESTIMATE].groupby("method")))  # a verdict rests on runs
    claims = [
        *_table_one(records, best, cases),
        *_case_one(summary),
        *_worked_values(),
        *_beats_baselines(by_method, best_fixed_setting(records, summary, "adaptive")),
        _lower_in_all_cases(by_method["n"], by_method["adaptive"]),
        _neither_step_wins(summary),
    ]
    return Reproduction(CITATION, claims)
