"""What the runs show, in sentences."""

from ..harness.summary import Interval, best_fixed_setting, case_ratio
from .results import BASELINES, Results, number, setting_name


def _times(ratio: Interval) -> str:
    return f"{number(ratio.value)} times ({number(ratio.low)} to {number(ratio.high)})"


def _comparisons(results: Results) -> list[str]:
    adaptive, found = results.best_of("adaptive"), []
    for name in BASELINES:
        baseline = results.best_of(name)
        if time := case_ratio(baseline, adaptive, "time"):
            error = case_ratio(baseline, adaptive, "exact_sse")
            found.append(
                f"On the {time.cases} cases that both solve, {name} takes {_times(time)} as long as adaptive"
                + (f", and its exact SSE is {_times(error)} as large." if error else ".")
            )
    fixed = best_fixed_setting(results.records, results.summary, "adaptive")
    if time := case_ratio(fixed, adaptive, "time"):
        found.append(
            f"Picking the best setting for each case flatters a method. The best single setting for adaptive, "
            f"{setting_name(fixed.iloc[0])}, takes {_times(time)} as long, and solves {fixed['solved'].sum()} "
            f"of {fixed['tried'].sum()} runs of the solvable cases."
        )
    exact = results.best_of("exact")
    if time := case_ratio(adaptive, exact, "time"):
        found.append(
            f"At its best settings, adaptive takes {_times(time)} as long as exact. Its median exact SSE is "
            f"{number(adaptive['exact_sse'].median())}, against {number(exact['exact_sse'].median())}."
        )
    return found


def findings(results: Results) -> list[str]:
    counts = (f"{name} {(results.best_of(name)['solved'] > 0).sum()}" for name in results.methods)
    solved = f"Cases solved at least once within the budgets, of {len(results.cases)}: {', '.join(counts)}."
    return [*results.cautions(), *_comparisons(results), solved, *results.unsolvable_notes()]
