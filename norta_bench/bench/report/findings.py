"""What the runs show, in sentences. Intervals are 95%."""

from collections.abc import Iterator

import pandas as pd

from ..._util.words import first_few
from ..harness.comparisons import (
    best_fixed_setting,
    case_ratio,
    exact_shares,
    slope,
    solvable,
    step_ratios,
    time_ratio,
    values_as_good_as_the_best,
)
from ..harness.summary import MEASURED, UNSOLVED
from .cells import marked, number, value_text, with_interval
from .headlines import step_verdict
from .results import BASELINES, Results
from .side_tables import NO_CLEAR_STEP, failure_table, faster_step

_COMPARABLE_ERRORS = (1e-3, 1e3)  # beyond, a ratio says less than the errors themselves


def _failures(results: Results) -> Iterator[str]:
    for method, status, runs, cases, reason in failure_table(results).rows:
        run_word = "run" if runs == "1" else "runs"
        case_word = "cases" if "," in cases else "case"
        yield f"{method} failed ({status}) in {runs} {run_word}, of {case_word} {cases}: {reason}."


def _time_ratios_by_size(slow: pd.DataFrame, quick: pd.DataFrame, sizes: list[int]) -> str:
    parts = []
    for size in sizes:
        sides = [side[side["m"] == size] for side in (slow, quick)]
        if ratio := time_ratio(*sides):
            is_estimate = any((~side["basis"].isin([MEASURED, UNSOLVED])).any() for side in sides)
            parts.append(f"{marked(with_interval(ratio), is_estimate)} at m = {size}")
    return "; ".join(parts)


def _scope(compared: int, shared: int) -> str:
    if shared <= 1:
        return "In the one solvable case"
    cases = f"all {shared}" if compared == shared else f"{compared} of {shared}"
    return f"Over {cases} solvable cases"


def _errors(slow: pd.DataFrame, quick: pd.DataFrame) -> str:
    ratio = case_ratio(slow, quick, "exact_sse")
    if ratio and _COMPARABLE_ERRORS[0] < ratio.value < _COMPARABLE_ERRORS[1]:
        return f"Its exact SSE is {with_interval(ratio)} times as large."
    solved_by_both = set.intersection(
        *(set(side["case"][side["exact_sse"].notna()]) for side in (slow, quick))
    )
    medians = (
        number(side["exact_sse"][side["case"].isin(solved_by_both)].median()) for side in (slow, quick)
    )
    return f"Their median exact SSEs are {' and '.join(medians)}."


def _against_reference(results: Results, method: str) -> str | None:
    rows = {name: solvable(results.records, results.best_of(name)) for name in (method, results.reference)}
    overall = time_ratio(rows[method], rows[results.reference])
    if overall is None:
        return None
    slower, quicker = (results.reference, method) if overall.value < 1 else (method, results.reference)
    slow = rows[slower]
    quick = rows[quicker]
    scope = _scope(overall.cases, len(set(slow["case"]) & set(quick["case"])))
    ratios = _time_ratios_by_size(slow, quick, results.sizes)
    sentences = [f"{scope}, {slower} takes this many times as long as {quicker}: {ratios}."]
    count_alike = results.is_search(slower) and results.is_search(quicker) and method not in BASELINES
    if count_alike and (count := case_ratio(slow, quick, "evaluations")):
        sentences.append(f"It needs {with_interval(count)} times as many evaluations.")
    sentences.append(_errors(slow, quick))
    return " ".join(sentences)


def _steps(results: Results, method: str) -> str | None:
    by_winner: dict[str, list[str]] = {}
    for mean, ratio in step_ratios(results.records, method).items():
        if ratio:
            by_winner.setdefault(faster_step(ratio), []).append(f"{with_interval(ratio)} at mean {mean:g}")
    if not by_winner:
        return None
    sentences = [f"For {method}, the time with exponential D over that with half-normal D."]
    for winner, ratios in sorted(by_winner.items()):
        verdict = (
            "Neither is clearly faster" if winner == NO_CLEAR_STEP else f"{winner.capitalize()} is faster"
        )
        sentences.append(f"{verdict}: {'; '.join(ratios)}.")
    return " ".join(sentences)


def _advice(results: Results, method: str) -> str | None:
    rows = solvable(results.records, results.along_axis(method))
    fixed = best_fixed_setting(results.records, results.summary, method)
    if rows["x"].nunique() < 2 or fixed.empty:
        return None
    by_size = [
        f"{first_few(map(value_text, values))} at m = {size}"
        for size, group in rows.groupby("m")
        if (values := values_as_good_as_the_best(group, "x"))
    ]
    axis = results.axis_name(method)
    if by_size:
        text = f"For {method}, these values of the {axis} are not clearly slower than the best: {'; '.join(by_size)}."
    else:
        text = f"For {method}, the cases of each size are too few to advise on the {axis}."
    text += (
        f" The best single setting in these runs, {results.setting_name(fixed.iloc[0])}, "
        f"solves {fixed['solved'].sum()} of {fixed['tried'].sum()} runs"
    )
    if time := case_ratio(fixed, results.best_of(method), "time"):
        text += f", in {with_interval(time)} times the time of each case's own best, which Table I shows"
    return f"{text}."


def _growth(results: Results) -> str | None:
    slopes = {name: slope(results.best_of(name)) for name in results.methods}
    parts = [
        f"{name} {found.value:.2f} ({found.low:.2f} to {found.high:.2f})"
        for name, found in slopes.items()
        if found
    ]
    return f"From m = 8, time grows as m to the power: {'; '.join(parts)}." if parts else None


def _exactness(results: Results) -> str | None:
    shares = exact_shares(results.records)
    parts = []
    for name in results.methods:
        if name in shares.index:
            solved = shares.loc[name, "solved"]
            parts.append(f"{name} {shares.loc[name, 'exact'] / solved:.0%} of {solved:,}")
    if not parts:
        return None
    return f"Solved runs that really meet SSE_target, by the exact map: {', '.join(parts)}."


def alerts(results: Results) -> list[str]:
    """Return what a reader must know before any result: doubts about the runs, and methods that broke."""
    return [*results.cautions(), *_failures(results)]


def details(results: Results) -> list[str]:
    ordered = dict.fromkeys([*BASELINES, *results.functions, *results.methods])
    others = [name for name in ordered if name in results.featured and name != results.reference]
    counts = (
        f"{name} {results.rows_of(name).query('solved > 0')['case'].nunique()}" for name in results.methods
    )
    found = [
        *(_against_reference(results, name) for name in others),
        _growth(results),
        step_verdict(results),
        *(_steps(results, name) for name in results.methods if results.compares_steps(name)),
        *(_advice(results, name) for name in results.methods if results.axis(name) and name not in BASELINES),
        _exactness(results),
        f"Cases solved at least once within the budgets, of {len(results.cases)}: {', '.join(counts) or 'none'}.",
        *results.unsolvable_notes(),
    ]
    return [sentence for sentence in found if sentence]


def findings(results: Results) -> list[str]:
    return [*alerts(results), *details(results)]
