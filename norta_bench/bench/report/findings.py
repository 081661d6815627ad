"""What the runs show, in sentences. Intervals are 95%."""

from collections.abc import Iterator

from ..harness.comparisons import (
    best_fixed_setting,
    best_value,
    case_ratio,
    exact_shares,
    slope,
    solvable,
    step_ratios,
    time_ratio,
)
from ..harness.summary import MEASURED, UNSOLVED
from .cells import number, value_text, with_interval
from .results import BASELINES, Results
from .side_tables import failure_table, faster_step


def _failures(results: Results) -> Iterator[str]:
    for method, status, runs, cases, reason in failure_table(results).rows:
        where = f"{runs} run{'s' * (runs != '1')}, of case{'s' * (',' in cases)} {cases}"
        yield f"{method} failed ({status}) in {where}: {reason}."


def _against_reference(results: Results, method: str) -> str | None:
    reference, rows = (
        solvable(results.records, results.best_of(name)) for name in (results.reference, method)
    )
    overall = time_ratio(rows, reference)
    if overall is None:
        return None
    faster = overall.value < 1
    top, bottom = (reference, rows) if faster else (rows, reference)
    parts = []
    for size in results.sizes:
        sides = [side[side["m"] == size] for side in (top, bottom)]
        if ratio := time_ratio(*sides):
            estimated = any((~side["basis"].isin([MEASURED, UNSOLVED])).any() for side in sides)
            parts.append(f"{'~' * estimated}{with_interval(ratio)} at m = {size}")
    slower, quicker = (results.reference, method) if faster else (method, results.reference)
    error, shared = case_ratio(top, bottom, "exact_sse"), len(set(rows["case"]) & set(reference["case"]))
    cases = f"all {shared}" if overall.cases == shared else f"{overall.cases} of {shared}"
    scope = f"Over {cases} solvable cases" if shared > 1 else "In the one solvable case"
    text = f"{scope}, {slower} takes this many times as long as {quicker}: {'; '.join(parts)}."
    searches = results.is_search(slower) and results.is_search(quicker)
    if searches and method not in BASELINES and (count := case_ratio(top, bottom, "evaluations")):
        text += f" It needs {with_interval(count)} times as many evaluations."
    if error and 1e-3 < error.value < 1e3:
        return f"{text} Its exact SSE is {with_interval(error)} times as large."
    both = set.intersection(*(set(side["case"][side["exact_sse"].notna()]) for side in (top, bottom)))
    medians = (number(side["exact_sse"][side["case"].isin(both)].median()) for side in (top, bottom))
    return f"{text} Their median exact SSEs are {' and '.join(medians)}."


def _steps(results: Results, method: str) -> str | None:
    groups: dict[str, list[str]] = {}
    for mean, ratio in step_ratios(results.records, method).items():
        if ratio:
            groups.setdefault(faster_step(ratio), []).append(f"{with_interval(ratio)} at mean {mean:g}")
    verdicts = [
        f"{step.capitalize()} is faster: {'; '.join(listed)}." for step, listed in sorted(groups.items())
    ]
    lead = f"For {method}, the time with exponential D over that with half-normal D."
    return " ".join([lead, *verdicts]).replace("clearly is", "is clearly") if groups else None


def _advice(results: Results, method: str) -> str | None:
    rows = solvable(results.records, results.along_axis(method))
    fixed = best_fixed_setting(results.records, results.summary, method)
    if rows["x"].nunique() < 2 or fixed.empty:
        return None
    chosen = {size: best_value(group, "x") for size, group in rows.groupby("m")}
    by_size = [f"{value_text(best['x'].iloc[0])} at m = {size}" for size, best in chosen.items() if len(best)]
    text = (
        f"For {method}, the {results.axis_name(method)} to use is {', '.join(by_size)}. The best single setting, "
        f"{results.setting_name(fixed.iloc[0])}, solves {fixed['solved'].sum()} of {fixed['tried'].sum()} runs"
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
    parts = [
        f"{name} {shares.loc[name, 'exact'] / shares.loc[name, 'solved']:.0%} of {shares.loc[name, 'solved']:,}"
        for name in results.methods
        if name in shares.index
    ]
    return (
        f"Solved runs that really meet SSE_target, by the exact map: {', '.join(parts)}." if parts else None
    )


def findings(results: Results) -> list[str]:
    ordered = dict.fromkeys([*BASELINES, *results.functions, *results.methods])
    others = [name for name in ordered if name in results.methods and name != results.reference]
    counts = (
        f"{name} {results.rows_of(name).query('solved > 0')['case'].nunique()}" for name in results.methods
    )
    found = [
        *results.cautions(),
        *_failures(results),
        *(_against_reference(results, name) for name in others),
        _growth(results),
        *(_steps(results, name) for name in results.methods if results.compares_steps(name)),
        *(_advice(results, name) for name in results.methods if results.axis(name) and name not in BASELINES),
        _exactness(results),
        f"Cases solved at least once within the budgets, of {len(results.cases)}: {', '.join(counts)}.",
        *results.unsolvable_notes(),
    ]
    return [sentence for sentence in found if sentence]
