"""The tables behind Table I: the sweep, the failures and the cost estimates."""

from collections.abc import Sequence
from typing import Any

from ...display.text_table import TextTable
from ..harness.case_facts import REARRANGED_ROWS, beyond_norta
from ..harness.cases import paper_cases
from ..harness.comparisons import Interval, estimate_check, step_ratios
from ..harness.summary import ESTIMATE
from . import cells
from .results import Results

_MOST_LISTED = 8  # cases of one failure


def _plain(
    title: str, headings: Sequence[str], rows: list[list[str]], note: str, left: set[int]
) -> TextTable:
    return TextTable(
        title, [("", heading) for heading in headings], rows, [note] * bool(note), frozenset(left)
    )


def sweep_tables(results: Results) -> list[TextTable]:
    """For each swept method: a column for each value on its axis, and a row for each case and other value."""
    tables = []
    for method in filter(results.axis, results.methods):
        rows = results.along_axis(method)
        axis = sorted(set(rows["x"]), reverse=results.is_stepped(method))
        by_row: dict[tuple[str, ...], dict[object, str]] = {}
        for row in rows.sort_values(["m", "case", "series"]).to_dict("records"):
            lead = str(row["m"]), results.case_name(row["case"]), row["series"]
            by_row.setdefault(lead, {})[row["x"]] = f"{cells.cost(row)} ({cells.solved(row)})"
        body = [[*lead, *(texts.get(x, "") for x in axis)] for lead, texts in by_row.items()]
        columns = [
            ("", "m"),
            ("", "case"),
            ("", ""),
            *((results.axis_name(method), cells.value_text(x)) for x in axis),
        ]
        note = "Expected running time in seconds (solved/tried); ~ is an estimate, and 'a' means abandoned early."
        tables.append(TextTable(f"The sweep of {method}", columns, body, [note], frozenset({2})))
    return tables


def faster_step(ratio: Interval | None) -> str:
    if ratio is None:
        return "too few solved"
    return "exponential" if ratio.high < 1 else "half-normal" if ratio.low > 1 else "neither clearly"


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
    return _plain("Exponential against half-normal D", headings, rows, note, {0, 3})


def failure_table(results: Results) -> TextTable:
    """Failures of one status are shown by their commonest reason."""
    runs, rows = results.records.runs, []
    for (method, status), failed in runs[runs["reason"] != ""].groupby(["method", "status"]):
        cases, reasons = sorted(set(failed["case"])), failed["reason"].value_counts()
        listed = ", ".join(map(str, cases[:_MOST_LISTED])) + ", ..." * (len(cases) > _MOST_LISTED)
        more = f"; runs.csv has {len(reasons) - 1} more" * (len(reasons) > 1)
        rows.append([method, status, f"{len(failed):,}", listed, f"{reasons.index[0]}{more}"])
    return _plain(
        "Runs that failed for a reason",
        ["method", "status", "runs", "cases", "reason"],
        rows,
        "",
        {0, 1, 3, 4},
    )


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
    return _plain("The estimated cells of Table I", headings, rows, note, {2})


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
    return _plain("The cost estimate against measured runs", headings, rows, note, {0})


def _with_misses(facts: dict[str, Any]) -> dict[str, Any]:
    """Older stores lack them. For the paper's cases they can be found again."""
    if "largest_misses" in facts or not (facts["from_paper"] and facts["least_sse"]):
        return facts
    return facts | next((beyond_norta(case) for case in paper_cases() if case.digest == facts["digest"]), {})


def beyond_table(results: Results) -> TextTable:
    rows = [
        [
            results.case_name(case),
            f"{facts['least_sse']:.1e}",
            *(f"{miss:.1e}" for miss in facts["largest_misses"]),
        ]
        for case in results.cases
        if "largest_misses" in (facts := _with_misses(results.records.cases[case]))
    ]
    misses = ("the best Sigma_Z", f"its sample of {REARRANGED_ROWS:,}", "that sample, rearranged")
    note = (
        "No Sigma_Z meets these targets. Rearranging (sample --rearrange) reorders each column of a sample, "
        "so its values stay as they are. Between two counts, a sample's correlation moves only in steps."
    )
    columns = [("", "case"), ("", "least SSE"), *(("largest miss in correlation", miss) for miss in misses)]
    return TextTable("Beyond NORTA", columns, rows, [note])
