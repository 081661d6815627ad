"""Algorithms N and NK: Tables 1 to 8."""

import dataclasses
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...correlation.matrices import from_upper, upper
from ..harness.cases import Case, paper_cases
from ..harness.comparisons import Interval, case_ratio
from ..harness.cost import SuccessChance, estimate_costs
from ..harness.plan import Job, make_plan
from ..harness.profiles import MEANS, PROFILES
from ..harness.records import Records
from ..harness.setting import KEY, Setting
from ..harness.summary import ESTIMATE, MEASURED, summarise
from .claims import OPEN, Claim, Reproduction, RunPlan, close, fresh_sses, mean_of_ten, statement, timing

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
_SLOW_SECONDS = 200  # as printed
_SEARCH_VECTORS = {"nk": 50_000, "niavarani-smith": 5_000}
_CHECK_VECTORS = 10**6  # behind Table 8
_SSE_TABLES_FROM = 3  # Tables 4 to 6 go with Tables 1 to 3


class _Cell(NamedTuple):
    """One setting's place in the tables of time and SSE. Both numbers are None for a star."""

    setting: Setting
    seconds: float | None
    sse: float | None

    @property
    def table(self) -> int:
        return CASES.index(self.setting.case) + 1

    @property
    def name(self) -> str:
        values = self.setting.values
        return f"{self.setting.method}, {values['step']} {values['mean']:g}"


def _cells() -> Iterator[_Cell]:
    for number in CASES:
        for (method, step), times, errors in zip(_ROWS, SECONDS[number], SSE[number], strict=True):
            for mean, seconds, error in zip(MEANS[2:], times, errors, strict=True):
                setting = Setting.of(number, method, {"step": step, "mean": mean})
                yield _Cell(setting, seconds, None if error is None else error * SSE_UNITS[number])


def _repeats(printed_seconds: float | None) -> int:
    if printed_seconds is None:
        return 2
    return 4 if printed_seconds > _SLOW_SECONDS else 10


def _plan(jobs: list[Job]) -> list[Job]:
    """Give the slow cells fewer repeats. N's starred cells are left to the cost estimate."""
    printed = {cell.setting: cell.seconds for cell in _cells()}
    return [
        dataclasses.replace(job, repeats=_repeats(printed[job.setting]), give_up_after=None)
        for job in jobs
        if printed[job.setting] or job.setting.method == "nk"
    ]


def _their_pace(case: int, rows: pd.DataFrame) -> float:
    """Return the authors' seconds for one evaluation, from their times and our counts."""
    timed = (cell for cell in _cells() if cell.seconds and cell.setting.case == case)
    return np.median([cell.seconds / rows.loc[cell.setting, "evaluations"] for cell in timed])


def _star(cell: _Cell, rows: pd.DataFrame, chances: dict[Setting, float]) -> Claim:
    if cell.setting in rows.index:
        row = rows.loc[cell.setting]
        evaluations = row["spent_evaluations"] / max(row["solved"], 1)
        basis = f"{row['solved']} of {row['tried']} solved"
    else:
        evaluations = 1 / max(chances[cell.setting], 1e-30)
        basis = "estimate"
    ten_runs = 10 * evaluations * _their_pace(cell.setting.case, rows)
    return statement(
        f"Tables {cell.table}, {cell.table + _SSE_TABLES_FROM}",
        cell.name,
        printed="unsolved in an hour",
        ours=f"{evaluations:.2g} evaluations ({basis}): ten runs take {ten_runs:.2g} s at their pace",
        tolerance="above an hour",
        holds=ten_runs > _HOUR,
        why_not="ten runs should have ended",
    )


def _sweep(records: Records, chances: dict[Setting, float]) -> list[Claim]:
    """Judge Tables 1 to 6."""
    summary = summarise(records)
    rows = summary.set_index(KEY)
    fresh = fresh_sses(records, summary, KEY)
    times = []
    errors = []
    for cell in _cells():
        if not (cell.seconds and cell.sse and cell.setting in rows.index):
            times.append(_star(cell, rows, chances))
            continue
        row = rows.loc[cell.setting]
        times.append(
            timing(f"Table {cell.table}", cell.name, cell.seconds, row["time"], row["basis"] != MEASURED)
        )
        item = f"Table {cell.table + _SSE_TABLES_FROM}"
        errors.append(mean_of_ten(item, cell.name, cell.sse, fresh.get(cell.setting, [])))
    return times + errors


def _fitted(case: Case, method: str, noise: SuccessChance) -> tuple[Claim, list[Claim]]:
    """Judge one row of Table 7, and its row in Table 8."""
    normal, sampled, printed_sse = FITTED[case.number, method]
    what = f"case {CASES.index(case.number) + 1}, {method}"
    achieved = upper(case.problem.map.evaluate(from_upper(normal)))
    miss = float(np.linalg.norm(achieved - upper(case.problem.target)))
    deviations = np.linalg.norm(noise.noise_root, axis=1)  # of a sample correlation, times the root of n

    # The search accepts a matrix on a sample, so its true error may exceed the target by that sample's noise.
    search_noise = 3 * np.linalg.norm(deviations) / np.sqrt(_SEARCH_VECTORS[method])
    allowed = np.sqrt(case.sse_target) + search_noise
    is_answer = statement(
        "Table 7",
        f"{what}: Sigma_Z is an answer",
        printed=", ".join(map(str, normal)),
        ours=f"exact SSE {miss**2:.2g}",
        tolerance=f"SSE below {allowed**2:.2g}",
        holds=miss <= allowed,
        why_not="too far from the target",
    )

    # Correlations are printed to four places, and SSEs to six.
    sample_error = 3.3 * deviations.max() / np.sqrt(_CHECK_VECTORS) + 1e-4
    root_sse = np.sqrt(printed_sse)
    why = "10^6 vectors from Table 7's matrix do not give it"
    return is_answer, [
        close("Table 8", f"{what}: its correlation", sampled, achieved.round(4), sample_error, why),
        close("Table 8", f"{what}: root of its SSE", root_sse, miss, sample_error + 1e-6 / (2 * root_sse)),
    ]


def _conclusion(
    what: str, printed: str, ratio: Interval | None, rule: str, holds: Callable[[Interval], bool]
) -> Claim:
    what = f"{what} of N / NK"
    if ratio is None:
        return Claim("Conclusions", what, printed, "too few cells", rule, OPEN)
    ours = str(ratio).replace("cases", "cells")
    why = f"the interval is not {rule}"
    return statement("Conclusions", what, printed, ours, f"95% interval {rule}", holds(ratio), why)


def _conclusions(summary: pd.DataFrame) -> list[Claim]:
    measured = summary[summary["basis"] != ESTIMATE]
    cells = measured.assign(case=measured["case"].astype(str) + measured["setting"])  # each counts as a case
    n = cells[cells["method"] == "n"]
    nk = cells[cells["method"] == "nk"]
    time = case_ratio(n, nk, "time")
    error = case_ratio(n, nk, "fresh_sse")
    return [
        _conclusion("time", "NK is faster", time, "above 1", lambda ratio: ratio.low > 1),
        _conclusion(
            "SSE",
            "about the same",
            error,
            "within 0.5 to 2",
            lambda ratio: ratio.low > 0.5 and ratio.high < 2,
        ),
    ]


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
    table_7 = []
    table_8 = []
    for case in cases:
        noise = SuccessChance(case.problem, case.sse_target)
        for method in ("niavarani-smith", "nk"):
            is_answer, checks = _fitted(case, method, noise)
            table_7.append(is_answer)
            table_8 += checks
    return Reproduction(
        CITATION, _sweep(records, chances) + table_7 + table_8 + _conclusions(summarise(records))
    )
