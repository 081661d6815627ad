"""The main paper: Table I, the sweep of case 1, the two worked values, and the conclusions."""

import dataclasses
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, stats

from ...correlation.matrices import upper
from ...correlation.queries import achieved_correlation
from ...kernels.qmc import qmc_correlation
from ...methods import N
from ...models.fitting import fit
from ..harness.cases import Case, paper_cases
from ..harness.comparisons import Interval, best_fixed_setting, case_ratio
from ..harness.cost import SuccessChance, estimate_costs
from ..harness.plan import Job, make_plan
from ..harness.profiles import MEANS, PROFILES
from ..harness.records import Records
from ..harness.summary import ESTIMATE, MEASURED, best_settings, runs_of, summarise
from .claims import OPEN, Claim, Reproduction, RunPlan, close, mean_of_ten, statement, timing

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


def _plan(cases: list[Case]) -> list[Job]:
    """The default sweep, and N at the setting that its cost estimate favours, with a budget to finish there."""
    plan = make_plan(cases, PROFILES["default"], methods=["adaptive", "niavarani-smith"])
    for case in cases:
        jobs = make_plan([case], PROFILES["default"], methods=["n"], max_evaluations=5_000)
        chances = [row["chance"] - 2 * row["chance_error"] for row in estimate_costs(jobs)]
        hopeful = max(chances) > 1 / 5_000
        plan.append(dataclasses.replace(jobs[int(np.argmax(chances))], give_up_after=3 if hopeful else 1))
    return plan


def least_estimated_sse(case: Case) -> float:
    """The least SSE of step 7's estimate over the singular 3 x 3 correlation matrices."""
    qmc, goal = case.problem.qmc_sum(50_000), upper(case.problem.target)

    def error(angles: np.ndarray) -> float:
        rho = np.cos([angles[0], angles[1], angles[0] - angles[1]])
        return sum(
            (qmc_correlation(qmc, i, j, rho[i + j - 1]) - goal[i + j - 1]) ** 2
            for i, j in ((0, 1), (0, 2), (1, 2))
        )

    return float(
        optimize.minimize(
            error, np.arccos(goal[:2]), method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-13}
        ).fun
    )


def _beyond_900(item: str, rows: dict[str, pd.Series], their_pace: float) -> list[Claim]:
    claims = []
    for name, row in rows.items():
        evaluations = row["evaluations"]
        if not np.isfinite(evaluations):
            claims.append(
                Claim(item, f"baseline time, read as {name}", "> 900 s", "no sound estimate", "", OPEN)
            )
            continue
        # An evaluation of Niavarani-Smith draws a tenth of N's vectors.
        seconds = evaluations * their_pace * (1 if name == "n" else 0.1)
        kind = " (estimate)" * (row["basis"] != MEASURED)
        ours = f"{evaluations:.2g} evaluations{kind}: {seconds:.2g} s at their pace"
        why = "at the pace of the authors' own m = 3 runs it would end sooner"
        claims.append(
            statement(
                item, f"baseline time, read as {name}", "> 900 s", ours, "above 900 s", seconds > 900, why
            )
        )
    return claims


def _baseline_sse(item: str, case: Case, printed: float, row: pd.Series, measured: list[float]) -> Claim:
    if len(measured) >= 3:
        return mean_of_ten(item, "baseline SSE, read as n", printed, measured)
    chance = SuccessChance(case.problem, case.sse_target)
    estimated = chance.fresh_sses(N(step=row["step"], mean=row["mean"]), 100)
    return mean_of_ten(item, "baseline SSE, read as n (ours is an estimate)", printed, estimated.tolist())


def _table_one(records: Records, best: pd.DataFrame, cases: list[Case]) -> list[Claim]:
    rows, runs, claims = best.set_index(["case", "method"]), runs_of(records, best), []
    fresh = {
        key: group["fresh_sse"].tolist() for key, group in runs[runs["solved"]].groupby(["case", "method"])
    }
    paces = [
        printed.seconds / rows.loc[number, "n"]["estimated_evaluations"]
        for number, (printed, _) in TABLE_I.items()
        if printed and records.cases[number]["m"] == 3
    ]
    their_pace = float(np.nanmedian(paces)) * 4 / 3
    for case in cases:
        (baseline, proposed), item = TABLE_I[case.number], f"Table I, case {case.number}"
        baselines = {name: rows.loc[case.number, name] for name in ("niavarani-smith", "n")}
        if baseline is None:
            claims += _beyond_900(item, baselines, their_pace)
        else:
            for name, row in baselines.items():
                claims.append(
                    timing(
                        item,
                        f"baseline time, read as {name}",
                        baseline.seconds,
                        row["time"],
                        row["basis"] != MEASURED,
                    )
                )
            claims.append(
                _baseline_sse(item, case, baseline.sse, baselines["n"], fresh.get((case.number, "n"), []))
            )
        adaptive = rows.loc[case.number, "adaptive"]
        if case.number in records.unsolvable:
            least = least_estimated_sse(case)
            why = f"no correlation matrix brings step 7's SSE below {least:.2g}, so step 10 never ends the search"
            for what, printed in (("time", f"{proposed.seconds:g} s"), ("SSE", f"{proposed.sse:g}")):
                ours, needed = f"unsolved; least SSE {least:.2g}", f"SSE below {case.sse_target:g}"
                claims.append(
                    statement(item, f"proposed {what}", printed, ours, needed, least < case.sse_target, why)
                )
        else:
            claims.append(timing(item, "proposed time", proposed.seconds, adaptive["time"]))
            claims.append(
                mean_of_ten(item, "proposed SSE", proposed.sse, fresh.get((case.number, "adaptive"), []))
            )
    return claims


def _case_one(summary: pd.DataFrame) -> list[Claim]:
    rows = summary[(summary["case"] == 1) & (summary["method"] == "adaptive")].set_index(["step", "mean"])
    printed = {
        (step, mean): seconds
        for step, row in CASE_1_SWEEP.items()
        for mean, seconds in zip(MEANS, row, strict=True)
    }
    claims = [
        timing("Case 1 sweep", f"{key[0]} {key[1]:g}", seconds, rows.loc[key, "time"])
        for key, seconds in printed.items()
    ]
    test = stats.spearmanr(
        list(printed.values()), rows.loc[list(printed), "evaluations"], alternative="greater"
    )
    ours = f"rank correlation {test.statistic:.2f} with our evaluations"
    claims.append(
        statement(
            "Case 1 sweep",
            "the order of the 14 times",
            "least near 0.025",
            ours,
            "p < 0.05",
            test.pvalue < 0.05,
            "ten runs a setting are too few, or the order differs",
        )
    )
    return claims


def _worked_values() -> list[Claim]:
    first = [stats.binom(3, 0.5), stats.gamma(14.4, scale=0.03424)]
    swapped = fit([FIGURE_3[0], stats.gamma(3, scale=2)], -0.5).normal_corr[0, 1]
    gives = achieved_correlation(FIGURE_3, -0.5273)[0, 1]
    sampling_error = 2.58 * (1 - 0.5**2) / np.sqrt(10_000)
    return [
        close(
            "Section II",
            "rho_z for Binomial(3, 0.5), Gamma(14.4) at 0.5",
            0.5181,
            fit(first, 0.5).normal_corr[0, 1],
            _SEARCH_SLACK,
            f"the printed value gives {achieved_correlation(first, 0.5181)[0, 1]:.3f}",
        ),
        close(
            "Section IV",
            "rho_z for Poisson(10), Gamma(2, 3) at -0.5",
            -0.5273,
            fit(FIGURE_3, -0.5).normal_corr[0, 1],
            _SEARCH_SLACK,
            f"it fits shape 3 and scale 2, which need {swapped:.5f}",
        ),
        close(
            "Section IV", "correlation of 10,000 points at rho_z = -0.5273", -0.499557, gives, sampling_error
        ),
    ]


def _ratio_claim(what: str, printed: str, ratio: Interval | None, above_one: bool) -> Claim:
    """`above_one` claims that the interval lies above 1; otherwise that it holds 1."""
    rule = f"95% interval {'above' if above_one else 'holds'} 1"
    if ratio is None:
        return Claim("Conclusions", what, printed, "too few cases", rule, OPEN)
    holds = ratio.low > 1 if above_one else ratio.low <= 1 <= ratio.high
    return statement(
        "Conclusions",
        what,
        printed,
        str(ratio),
        rule,
        holds,
        f"the interval {'reaches down to' if above_one else 'leaves out'} 1",
    )


def _conclusions(records: Records, summary: pd.DataFrame, best: pd.DataFrame) -> list[Claim]:
    by_method = dict(list(best[best["basis"] != ESTIMATE].groupby("method")))  # a verdict rests on runs
    adaptive, fixed = by_method["adaptive"], best_fixed_setting(records, summary, "adaptive")
    fixed_name = f"{fixed['step'].iloc[0]} {fixed['mean'].iloc[0]:g} throughout"
    claims = []
    for name in ("niavarani-smith", "n"):
        baseline = by_method[name]
        for label, rows in (("best of 14 settings", adaptive), (fixed_name, fixed)):
            claims.append(
                _ratio_claim(
                    f"time of {name} / proposed ({label})",
                    "proposed is faster",
                    case_ratio(baseline, rows, "time"),
                    True,
                )
            )
        claims.append(
            _ratio_claim(
                f"SSE of {name} / proposed",
                "proposed is lower",
                case_ratio(baseline, adaptive, "fresh_sse"),
                True,
            )
        )
    ratios = (
        by_method["n"].set_index("case")["fresh_sse"] / adaptive.set_index("case")["fresh_sse"]
    ).dropna()
    own = [
        str(number)
        for number, (baseline, proposed) in TABLE_I.items()
        if baseline and baseline.sse < proposed.sse
    ]
    higher = ", ".join(map(str, ratios.index[ratios <= 1]))
    why = f"not in cases {higher}; nor, in the paper's own table, in case {', '.join(own)}"
    claims.append(
        statement(
            "Conclusions",
            "proposed SSE is below n's in all cases",
            "all",
            f"{(ratios > 1).sum()} of {len(ratios)}",
            "all",
            bool((ratios > 1).all()),
            why,
        )
    )
    steps = {
        step: best_settings(rows) for step, rows in summary[summary["method"] == "adaptive"].groupby("step")
    }
    ratio = case_ratio(steps["exponential"], steps["half-normal"], "evaluations")
    claims.append(
        _ratio_claim("evaluations, exponential / half-normal D", "neither clearly wins", ratio, False)
    )
    return claims


def reproduce(run: RunPlan) -> Reproduction:
    cases = paper_cases()
    records = run(_plan(cases), False)
    summary = records.with_values(summarise(records))
    best = best_settings(summary)
    claims = (
        _table_one(records, best, cases)
        + _case_one(summary)
        + _worked_values()
        + _conclusions(records, summary, best)
    )
    return Reproduction(CITATION, claims)
