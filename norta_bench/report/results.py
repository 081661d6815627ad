"""The benchmark's tables."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import pandas as pd

from ..harness.records import Records
from ..harness.summary import (
    best_settings,
    estimate_check,
    missing_runs,
    runs_of,
    summarise,
)
from ..methods.registry import METHODS
from ..papers.tulyanitikul import TABLE_I, Cell
from .table import Table

BASELINES = ("niavarani-smith", "n")
_TAGS = {"exponential": "(E)", "half-normal": "(H)"}
_COLUMNS = [
    "step",
    "mean",
    "solved",
    "tried",
    "abandoned",
    "time",
    "evaluations",
    "estimated_time",
    "estimated_evaluations",
    "search_sse",
    "fresh_sse",
    "exact_sse",
]


def number(value: float) -> str:
    if not math.isfinite(value):
        return "-"
    if 0.1 <= value < 1e5:
        return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    mantissa, exponent = f"{value:.1e}".split("e")
    return f"{mantissa}e{int(exponent)}" if value else "0"


def _cost(row: Any, column: str) -> str:
    if row["solved"]:
        return number(row[column])
    estimate = row[f"estimated_{column}"]
    return "unsolved" if math.isnan(estimate) else f"~{number(estimate)}"


def _solved(row: Any) -> str:
    return f"{row['solved']}/{row['tried']}{'a' * bool(row['abandoned'])}"


def setting_name(row: Any) -> str:
    return f"{row['mean']:g} {_TAGS[row['step']]}" if row["step"] else ""


def _printed(cell: Cell | None) -> list[str]:
    return [f"{cell.seconds:g} ({cell.tag})", number(cell.sse)] if cell else ["> 900", "-"]


_CELLS: dict[str, Callable[[Any], str]] = {
    "D": setting_name,
    "solved": _solved,
    "time, s": lambda row: _cost(row, "time"),
    "SSE": lambda row: number(row["fresh_sse"]),
    "exact SSE": lambda row: number(row["exact_sse"]),
}


class Results:
    def __init__(self, records: Records) -> None:
        if records.runs.empty:
            raise ValueError("no run has finished yet, so there is nothing to report")
        self.records, self.summary = records, summarise(records)
        self.best = best_settings(self.summary)
        self.methods = [name for name in METHODS if name in set(self.summary["method"])]
        self.cases = self.best["case"].unique().tolist()
        self.sizes = sorted(set(self.summary["m"]))

    def best_of(self, method: str) -> pd.DataFrame:
        return self.best[self.best["method"] == method]

    @cached_property
    def best_runs(self) -> pd.DataFrame:
        return runs_of(self.records, self.best)

    def printed(self, case: int) -> tuple[Cell | None, Cell] | None:
        return TABLE_I[case] if self.records.cases[case]["from_paper"] else None

    def case_name(self, case: int) -> str:
        facts = self.records.cases[case]
        return str(case) if facts["from_paper"] else f"{case}: {facts['title']}"

    def cautions(self) -> list[str]:
        notes, classes = [], self.records.timing_classes
        if len(classes) > 1:
            listed = "; ".join(f"{count:,} runs on {name}" for name, count in classes.items())
            notes.append(
                f"MIXED HARDWARE OR VERSIONS: these times pool {listed}. "
                f"Compare evaluations, or split runs.csv by host."
            )
        if missing := missing_runs(self.records, self.summary):
            notes.append(f"PARTIAL: {missing:,} planned runs are not done.")
        return notes

    def unsolvable_notes(self) -> list[str]:
        facts = (self.records.cases[case] for case in self.records.unsolvable if case in self.cases)
        return [
            f"Case {one['case']} cannot be solved: NORTA cannot reach its target. The pairwise-exact Sigma_Z has least "
            f"eigenvalue {one['least_eigenvalue']:.4f}, and the least SSE over all correlation matrices, "
            f"{one['least_sse']:.3e}, "
            f"is above SSE_target {one['sse_target']:g}. Only an estimator's own error can end a search there."
            for one in facts
        ]

    def _side_by_side(self, groups: list[str]) -> tuple[list[tuple[str, str]], list[list[str]]]:
        """Columns and rows, with a group of columns for each method, or printed half of Table I."""
        rows = self.best.set_index(["case", "method"]).to_dict("index")
        columns = [("", "m"), ("", "case")]
        body = [
            [
                str(self.records.cases[case]["m"]),
                self.case_name(case) + "*" * (case in self.records.unsolvable),
            ]
            for case in self.cases
        ]
        for group in groups:
            if group not in METHODS:
                columns += [(group, "time, s"), (group, "SSE")]
                for case, line in zip(self.cases, body, strict=True):
                    line += (
                        _printed(TABLE_I[case][group == "printed proposed"])
                        if self.printed(case)
                        else ["", ""]
                    )
                continue
            headings = ["D"] * hasattr(METHODS[group], "step") + ["solved", "time, s", "SSE", "exact SSE"]
            columns += [(group, heading) for heading in headings]
            for case, line in zip(self.cases, body, strict=True):
                line += [
                    _CELLS[heading](rows[case, group]) if (case, group) in rows else ""
                    for heading in headings
                ]
        return columns, body

    def _split_methods(self) -> tuple[list[str], list[str]]:
        """Table I has the paper's own contestants, and the rest have a table of their own, if it has any."""
        own = [name for name in (*BASELINES, "adaptive") if name in self.methods]
        others = [name for name in self.methods if name not in own]
        return (own, others) if own else (others, [])

    def other_methods(self) -> Table | None:
        others = self._split_methods()[1]
        return (
            Table("The other methods, measured as in Table I", *self._side_by_side(others))
            if others
            else None
        )

    def table_one(self) -> Table:
        own, has_printed = self._split_methods()[0], any(map(self.printed, self.cases))
        baselines, proposed = (
            [name for name in own if name in BASELINES],
            [name for name in own if name not in BASELINES],
        )
        columns, body = self._side_by_side(
            [*baselines, *["printed baseline"] * has_printed, *proposed, *["printed proposed"] * has_printed]
        )
        notes = [
            *self.cautions(),
            *(f"* {note}" for note in self.unsolvable_notes()),
            "Time is expected running time: the CPU seconds of all runs, unsolved ones too, over the number solved. "
            "D is the best setting: its mean, and (E)xponential or (H)alf-normal.",
            "SSE is on 10^6 fresh vectors and exact SSE by the exact map, each the mean over solved runs.",
            "~ marks an estimate, not a measurement, where no run was solved. 'a' marks a setting that was abandoned "
            "early because its first runs all failed.",
        ]
        if has_printed:
            notes.append(
                "Printed values are in R on an i7-8565U. The paper's text names Niavarani-Smith as its baseline, "
                "but its (E)/(H) tags fit n."
            )
        return Table("Table I. Time and error at each method's best setting", columns, body, notes)

    def table_one_frame(self) -> pd.DataFrame:
        """Table I with numbers as numbers: one row for each case."""
        frame = pd.DataFrame(
            {"m": [self.records.cases[case]["m"] for case in self.cases], "case": self.cases}
        )
        for method in self.methods:
            rows = self.best_of(method).set_index("case")[
                _COLUMNS[0 if hasattr(METHODS[method], "step") else 2 :]
            ]
            frame = frame.join(rows.add_prefix(f"{method}_"), on="case")
        for side, name in enumerate(("printed_baseline", "printed_proposed")):
            cells = [(self.printed(case) or (None, None))[side] for case in self.cases]
            for part in Cell._fields:
                frame[f"{name}_{part}"] = [getattr(cell, part, None) for cell in cells]
        frame["least_sse"] = [self.records.cases[case]["least_sse"] for case in self.cases]
        frame["solvable"] = ~frame["case"].isin(self.records.unsolvable)
        return frame

    def sweep_tables(self) -> list[Table]:
        """For each method with a step distribution: a row for each case and distribution, a column for each mean."""
        tables = []
        for method, rows in self.summary[self.summary["step"] != ""].groupby("method"):
            means = sorted(set(rows["mean"]), reverse=True)
            body = []
            for (size, case, step), group in rows.groupby(["m", "case", "step"]):
                by_mean = {
                    row["mean"]: f"{_cost(row, 'time')} ({_solved(row)})" for row in group.to_dict("records")
                }
                body.append(
                    [str(size), self.case_name(case), step, *(by_mean.get(mean, "") for mean in means)]
                )
            columns = [("", "m"), ("", "case"), ("", "D"), *(("mean of D", f"{mean:g}") for mean in means)]
            note = "Expected running time in seconds (solved/tried); ~ is an estimate, and 'a' means abandoned early."
            tables.append(Table(f"The sweep of {method}", columns, body, [note], frozenset({2})))
        return tables

    def unsolved_table(self) -> Table:
        unsolved = self.best[(self.best["solved"] == 0) & self.best["estimated_time"].notna()]
        rows = [
            [
                str(row["m"]),
                self.case_name(row["case"]),
                row["method"],
                setting_name(row),
                number(row["spent_evaluations"]),
            ]
            + [_cost(row, column) for column in ("evaluations", "time")]
            for row in unsolved.to_dict("records")
        ]
        headings = ["m", "case", "method", "D", "evaluations spent", "evaluations needed", "time, s"]
        note = "Estimates, not measurements: one over the chance that an evaluation succeeds, at the measured pace."
        return Table(
            "Estimated cost of the unsolved cells",
            [("", heading) for heading in headings],
            rows,
            [note],
            frozenset({2}),
        )

    def estimate_table(self) -> Table:
        rows = [
            [
                row.method,
                str(row.m),
                f"{row.expected:.1f}",
                str(row.solved),
                f"{row.ratio:.2f}",
                f"{row.low:.2f} to {row.high:.2f}",
            ]
            for row in estimate_check(self.summary).itertuples()
        ]
        headings = [
            "method",
            "m",
            "successes expected",
            "successes seen",
            "estimated / measured cost",
            "95% interval",
        ]
        note = (
            "Each setting's estimated chance of success times the evaluations spent on it, "
            "summed over cases and settings."
        )
        return Table(
            "The cost estimate against measured runs",
            [("", heading) for heading in headings],
            rows,
            [note],
            frozenset({0}),
        )
