"""Algorithms N and NK: Tables 1 to 8."""

import dataclasses
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...correlation.matrices import from_upper, upper
from ...hints import Floats
from ..harness.cases import Case, paper_cases
from ..harness.comparisons import case_ratio
from ..harness.cost import SuccessChance, estimate_costs
from ..harness.plan import Job, make_plan
from ..harness.profiles import MEANS, PROFILES
from ..harness.records import Records
from ..harness.setting import KEY, Setting
from ..harness.summary import ESTIMATE, MEASURED, runs_of, summarise
from .claims import OPEN, Claim, Reproduction, RunPlan, close, mean_of_ten, statement, timing

CITATION = (
    "Klompon and Srisuradetchai, Determining an Initial Correlation Matrix "
    "in NORTA Algorithm Using Simulation Approach"
)
CASES = (19, 23, 27)  # its cases 1 to 3, as the main paper numbers them
_ROWS = (("n", "exponential"), ("n", "half-normal"), ("nk", "exponential"), ("nk", "half-normal"))
STAR = None  # printed as *: unsolved in an hour

# One row for each of _ROWS, and one column for each mean from 0.075 down.
SECONDS = {
    19: (
        (2.0, 2.8, 6.5, 293.2, STAR),
        (5.0, 3.3, 20.7, STAR, STAR),
        (1.8, 1.7, 1.1, 1.2, 2.2),
        (3.2, 2.2, 1.4, 1.3, 2.4),
    ),
    23: (
        (172.8, 715.2, STAR, STAR, STAR),
        (132.2, 145.0, STAR, STAR, STAR),
        (59.7, 26.4, 8.8, 3.6, 4.7),
        (140.8, 115.6, 11.8, 2.9, 4.7),
    ),
    27: (
        (STAR, 549.0, 50.0, 3.9, 9.1),
        (STAR, STAR, 63.9, 6.9, 21.4),
        (STAR, 553.4, 42.1, 3.4, 2.8),
        (STAR, STAR, 100.7, 2.9, 2.8),
    ),
}
SSE_UNITS = {19: 1e-6, 23: 1e-5, 27: 1e-4}
SSE = {
    19: (
        (5.0157, 18.2278, 9.2302, 7.1595, STAR),
        (18.1576, 8.0579, 11.1187, STAR, STAR),
        (16.2831, 7.6364, 6.8699, 13.6039, 5.1191),
        (4.6969, 8.4089, 1.5117, 5.2397, 7.2546),
    ),
    23: (
        (9.4382, 11.6214, STAR, STAR, STAR),
        (8.2558, 6.7145, STAR, STAR, STAR),
        (5.3826, 4.9964, 7.9258, 4.5455, 2.8280),
        (6.0170, 6.9817, 4.3827, 6.7347, 7.2907),
    ),
    27: (
        (STAR, 2.9117, 2.2204, 2.0004, 2.5008),
        (STAR, STAR, 3.1875, 2.0856, 2.9897),
        (STAR, 2.4860, 2.9609, 1.8329, 2.2696),
        (STAR, STAR, 2.6811, 2.7266, 2.3392),
    ),
}
# (case, method) -> Sigma_Z of Table 7; the sample correlation and the SSE of Table 8
FITTED = {
    (19, "niavarani-smith"): ((-0.5710,), (-0.5001,), 0.000021),
    (19, "nk"): ((-0.5740,), (-0.4982,), 0.000003),
    (23, "niavarani-smith"): ((0.2278, -0.8880, 0.2226), (0.1980, -0.7941, 0.2022), 0.000067),
    (23, "nk"): ((0.2231, -0.8923, 0.2323), (0.1947, -0.7980, 0.2041), 0.000049),
    (27, "niavarani-smith"): (
        (0.6934, 0.4977, -0.9054, 0.6946, -0.6054, -0.3054),
        (0.7020, 0.4984, -0.8838, 0.7009, -0.5979, -0.3076),
        0.000728,
    ),
    (27, "nk"): (
        (0.7027, 0.5063, -0.9093, 0.7066, -0.6220, -0.3089),
        (0.7003, 0.5031, -0.8829, 0.7037, -0.6070, -0.3033),
        0.000374,
    ),
}
_HOUR = 3600
_BUDGET = 12_000


def _cells() -> Iterator[tuple[Setting, float | None, float | None]]:
    for number in CASES:
        for (method, step), times, errors in zip(_ROWS, SECONDS[number], SSE[number], strict=True):
            for mean, seconds, error in zip(MEANS[2:], times, errors, strict=True):
                yield (
                    Setting.of(number, method, {"step": step, "mean": mean}),
                    seconds,
                    error and error * SSE_UNITS[number],
                )


def _plan(jobs: list[Job]) -> list[Job]:
    """Fewer repeats of the slow cells. N's starred cells are left to the cost estimate."""
    printed, plan = {setting: seconds for setting, seconds, _ in _cells()}, []
    for job in jobs:
        seconds = printed[job.setting]
        if seconds or job.setting.method == "nk":
            plan.append(
                dataclasses.replace(
                    job, repeats=2 if not seconds else 4 if seconds > 200 else 10, give_up_after=None
                )
            )
    return plan


def _sweep(records: Records, chances: dict[Setting, float]) -> list[Claim]:
    summary = summarise(records)
    rows, runs = summary.set_index(KEY), runs_of(records, summary)
    fresh = {key: group["fresh_sse"].tolist() for key, group in runs[runs["solved"]].groupby(KEY)}
    paces = {
        number: np.median(
            [
                seconds / rows.loc[setting, "evaluations"]
                for setting, seconds, _ in _cells()
                if seconds and setting.case == number
            ]
        )
        for number in CASES
    }
    times, errors = [], []
    for setting, seconds, error in _cells():
        table, values = CASES.index(setting.case) + 1, setting.values
        what = f"{setting.method}, {values['step']} {values['mean']:g}"
        row = rows.loc[setting] if setting in rows.index else None
        if row is not None and seconds and error:
            times.append(timing(f"Table {table}", what, seconds, row["time"], row["basis"] != MEASURED))
            errors.append(mean_of_ten(f"Table {table + 3}", what, error, fresh.get(setting, [])))
            continue
        if row is None:
            evaluations, kind = 1 / max(chances[setting], 1e-30), "estimate"
        else:
            evaluations, kind = (
                row["spent_evaluations"] / max(row["solved"], 1),
                f"{row['solved']} of {row['tried']} solved",
            )
        ten_runs = 10 * evaluations * paces[setting.case]
        ours = f"{evaluations:.2g} evaluations ({kind}): ten runs take {ten_runs:.2g} s at their pace"
        times.append(
            statement(
                f"Tables {table}, {table + 3}",
                what,
                "unsolved in an hour",
                ours,
                "above an hour",
                ten_runs > _HOUR,
                "ten runs should have ended",
            )
        )
    return times + errors


def _fitted(case: Case, method: str, noise: SuccessChance) -> list[Claim]:
    (normal, sampled, printed_sse), problem = FITTED[case.number, method], case.problem
    what, goal = f"case {CASES.index(case.number) + 1}, {method}", upper(problem.target)
    achieved: Floats = upper(problem.map.evaluate(from_upper(normal)))
    deviations = np.linalg.norm(noise.noise_root, axis=1)  # of a sample correlation, times the root of n
    # The search accepts a matrix on a sample, so its true error may exceed the target by that sample's noise.
    allowed = np.sqrt(case.sse_target) + 3 * np.linalg.norm(deviations) / np.sqrt(
        50_000 if method == "nk" else 5_000
    )
    miss, sample_error = float(np.linalg.norm(achieved - goal)), 3.3 * deviations.max() / 1000 + 1e-4
    return [
        statement(
            "Table 7",
            f"{what}: Sigma_Z is an answer",
            ", ".join(map(str, normal)),
            f"exact SSE {miss**2:.2g}",
            f"SSE below {allowed**2:.2g}",
            miss <= allowed,
            "too far from the target",
        ),
        close(
            "Table 8",
            f"{what}: its correlation",
            sampled,
            achieved.round(4),
            sample_error,
            "10^6 vectors from Table 7's matrix do not give it",
        ),
        close(
            "Table 8",
            f"{what}: root of its SSE",
            np.sqrt(printed_sse),
            miss,
            sample_error + 1e-6 / (2 * np.sqrt(printed_sse)),
        ),
    ]


def _conclusions(summary: pd.DataFrame) -> list[Claim]:
    cells = summary.assign(case=summary["case"].astype(str) + summary["setting"])[
        summary["basis"] != ESTIMATE
    ]
    n, nk = (cells[cells["method"] == name] for name in ("n", "nk"))
    claims = []
    for column, what, printed, rule in (
        ("time", "time", "NK is faster", "above 1"),
        ("fresh_sse", "SSE", "about the same", "within 0.5 to 2"),
    ):
        ratio = case_ratio(n, nk, column)
        if ratio is None:
            claims.append(Claim("Conclusions", f"{what} of N / NK", printed, "too few cells", rule, OPEN))
            continue
        holds = ratio.low > 1 if column == "time" else ratio.low > 0.5 and ratio.high < 2
        ours = str(ratio).replace("cases", "cells")
        claims.append(
            statement(
                "Conclusions",
                f"{what} of N / NK",
                printed,
                ours,
                f"95% interval {rule}",
                holds,
                f"the interval is not {rule}",
            )
        )
    return claims


def reproduce(run: RunPlan) -> Reproduction:
    cases = [case for case in paper_cases() if case.number in CASES]
    every = make_plan(cases, PROFILES["default"], methods=["n", "nk"], max_evaluations=_BUDGET)
    jobs = [job for job in every if job.setting.values["mean"] in MEANS[2:]]
    chances = {
        Setting.of_row(row): row["chance"]
        for case in cases
        for row in estimate_costs([job for job in jobs if job.case == case and job.setting.method == "n"])
    }
    records = run(_plan(jobs), True)
    claims = _sweep(records, chances)
    for case in cases:
        noise = SuccessChance(case.problem, case.sse_target)
        claims += [claim for method in ("niavarani-smith", "nk") for claim in _fitted(case, method, noise)]
    return Reproduction(
        CITATION,
        sorted(claims, key=lambda claim: claim.item.replace("Tables", "Table")[:7])
        + _conclusions(summarise(records)),
    )
