"""The tables behind Table I: the sweep, the failures and the cost estimates."""

from ..._util.words import first_few
from ...display.text_table import TextTable
from ...methods.protocol import MISSED
from ..harness.case_facts import REARRANGED_ROWS, beyond_norta
from ..harness.cases import paper_cases
from ..harness.comparisons import Interval, estimate_check, step_ratios
from ..harness.rows import Row
from ..harness.summary import ESTIMATE
from . import cells
from .results import Results

NO_CLEAR_STEP = "neither clearly"
_MOST_CASES_LISTED = 30


def _sweep_table(results: Results, method: str) -> TextTable:
    rows = results.along_axis(method)
    axis = sorted(set(rows["x"]), reverse=results.is_stepped(method))
    lines: dict[tuple[str, ...], dict[object, str]] = {}
    for row in rows.sort_values(["m", "case", "curve"]).to_dict("records"):
        lead = (str(row["m"]), results.case_name(row["case"]), row["curve"])
        lines.setdefault(lead, {})[row["x"]] = f"{cells.cost(row)} ({cells.solved(row)})"
    body = [[*lead, *(texts.get(x, "") for x in axis)] for lead, texts in lines.items()]
    columns = [("", "m"), ("", "case"), ("", "")]
    columns += [(results.axis_name(method), cells.value_text(x)) for x in axis]
    note = "Expected running time in seconds (solved/tried); ~ is an estimate, and 'a' means abandoned early."
    return TextTable(f"The sweep of {method}", columns, body, [note], left=frozenset({2}))


def sweep_tables(results: Results) -> list[TextTable]:
    """Make a table for each swept method, with a column for each value on its axis."""
    return [_sweep_table(results, method) for method in results.methods if results.axis(method)]


def faster_step(ratio: Interval | None) -> str:
    if ratio is None:
        return "too few solved"
    if ratio.high < 1:
        return "exponential"
    return "half-normal" if ratio.low > 1 else NO_CLEAR_STEP


def step_table(results: Results) -> TextTable:
    rows = [
        [method, f"{mean:g}", cells.with_interval(ratio) if ratio else "-", faster_step(ratio)]
        for method in filter(results.compares_steps, results.methods)
        for mean, ratio in step_ratios(results.records, method).items()
    ]
    note = (
        "Unsolved runs count. The ratio is Mantel and Haenszel's over the solvable cases, with a 95% bootstrap "
        "interval; among twenty means, about one shows a difference by chance."
    )
    headings = ["method", "mean of D", "time, exponential / half-normal", "faster"]
    return TextTable.plain("Exponential against half-normal D", headings, rows, note, left={0, 3})


def failure_table(results: Results) -> TextTable:
    """List the failures of each method and status, with their commonest reason."""
    runs = results.records.applicable_runs
    runs = runs[
        runs["method"].isin(results.functions) | (runs["status"] != MISSED)
    ]  # a rough method is no broken one
    rows = []
    for (method, status), failed in runs[runs["reason"] != ""].groupby(["method", "status"]):
        listed = first_few(sorted(set(failed["case"])))
        reason, *other_reasons = failed["reason"].value_counts().index
        if other_reasons:
            reason += f"; runs.csv has {len(other_reasons)} more"
        rows.append([method, status, f"{len(failed):,}", listed, reason])
    headings = ["method", "status", "runs", "cases", "reason"]
    return TextTable.plain("Runs that failed for a reason", headings, rows, left=(0, 1, 3, 4))


def estimated_table(results: Results) -> TextTable:
    rows = [
        [
            str(row["m"]),
            results.case_name(row["case"]),
            row["method"],
            results.setting_name(row),
            cells.number(row["spent_evaluations"]),
            *(cells.cost(row, column) for column in ("evaluations", "time")),
        ]
        for row in results.best[results.best["basis"] == ESTIMATE].to_dict("records")
    ]
    headings = ["m", "case", "method", "D", "evaluations spent", "evaluations needed", "time, s"]
    note = (
        "Estimates, not measurements: one over the chance that an evaluation succeeds, at the measured pace."
    )
    return TextTable.plain("The estimated cells of Table I", headings, rows, note, left={2})


def estimate_check_table(results: Results) -> TextTable:
    rows = [
        [
            row.method,
            str(row.m),
            f"{row.expected:.1f}",
            str(row.solved),
            f"{row.ratio:.2f}",
            f"{row.low:.2f} to {row.high:.2f}",
        ]
        for row in estimate_check(results.summary).itertuples()
    ]
    headings = [
        "method",
        "m",
        "successes expected",
        "successes seen",
        "estimated / measured cost",
        "95% interval",
    ]
    note = "Each setting's estimated chance of success times the evaluations spent on it, summed over all."
    return TextTable.plain("The cost estimate against measured runs", headings, rows, note, left={0})


def _with_misses(facts: Row) -> Row:
    """Add the misses that older stores lack. For the paper's cases they can be found again."""
    if "largest_misses" in facts or not (facts["from_paper"] and facts["least_sse"]):
        return facts
    for case in paper_cases():
        if case.digest == facts["digest"]:
            return facts | beyond_norta(case)
    return facts


def beyond_table(results: Results) -> TextTable:
    rows = []
    for case in results.cases:
        facts = _with_misses(results.records.cases[case])
        if "largest_misses" in facts:
            numbers = [facts["least_sse"], *facts["largest_misses"]]
            rows.append([results.case_name(case), *(f"{number:.1e}" for number in numbers)])
    misses = ("the best Sigma_Z", f"its sample of {REARRANGED_ROWS:,}", "that sample, rearranged")
    note = (
        "No Sigma_Z meets these targets. Rearranging (sample --rearrange) reorders each column of a sample, "
        "so its values stay as they are. Between two counts, a sample's correlation moves only in steps."
    )
    columns = [("", "case"), ("", "least SSE"), *(("largest miss in correlation", miss) for miss in misses)]
    return TextTable("Beyond NORTA", columns, rows, [note])


def not_applicable_table(results: Results) -> TextTable:
    rows = [
        [
            method,
            first_few(sorted(set(runs["case"])), _MOST_CASES_LISTED),
            runs["reason"].iloc[0].partition(";")[0],
        ]
        for method, runs in results.records.not_applicable.groupby("method")
    ]
    headings = ["method", "cases", "why, for the first of them"]
    return TextTable.plain("Cases that a method does not serve", headings, rows, left=range(len(headings)))
