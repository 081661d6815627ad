"""The runs of a store, summarised for the tables, figures and findings."""

from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import pandas as pd

from ..._util.words import first_few
from ...methods.registry import METHODS
from ..harness.leaderboard import leaderboard, standings
from ..harness.records import Records
from ..harness.rows import Row
from ..harness.summary import best_settings, confirmed, missing_runs, runs_of, summarise
from ..papers.tulyanitikul import TABLE_I, Cell
from . import cells

BASELINES = ("niavarani-smith", "n")
PROPOSED = "adaptive"
EXACT = "exact"
_MOST_FEATURED = 8


def _are_numbers(values: Iterable[object]) -> bool:
    return all(type(value) in (int, float) for value in values)  # booleans are not


class Results:
    def __init__(self, records: Records) -> None:
        if records.runs.empty:
            raise ValueError("no run has finished yet, so there is nothing to report")
        self.records = records
        self.summary = summarise(records)
        self.best = confirmed(records, best_settings(self.summary))
        present = set(self.summary["method"])
        self.functions = [name for name in records.methods if name in present and name not in METHODS]
        self.methods = [*(name for name in METHODS if name in present), *sorted(self.functions)]
        self.cases = sorted(
            set(records.runs["case"].tolist()), key=lambda case: (records.cases[case]["m"], case)
        )
        self.sizes = sorted(set(self.summary["m"]))
        # Every other method is compared with this one.
        self.reference = PROPOSED if PROPOSED in present else next(iter(self.methods), "")

    @cached_property
    def standings(self) -> pd.DataFrame:
        return standings(self.records, self.best)

    @cached_property
    def leaderboard(self) -> pd.DataFrame:
        return leaderboard(self.records, self.standings)

    @cached_property
    def featured(self) -> list[str]:
        """The methods of the detailed figures and findings: all if they are few, and else the searches and `exact`."""
        if len(self.methods) <= _MOST_FEATURED:
            return self.methods
        return [name for name in self.methods if name == EXACT or self.is_search(name)]

    @cached_property
    def not_applicable(self) -> set[tuple[int, str]]:
        """The cases and methods that do not go together."""
        runs = self.records.not_applicable
        return set(zip(runs["case"], runs["method"], strict=True))

    def rows_of(self, method: str) -> pd.DataFrame:
        return self.summary[self.summary["method"] == method]

    def best_of(self, method: str) -> pd.DataFrame:
        return self.best[self.best["method"] == method]

    @cached_property
    def best_rows(self) -> dict[tuple[int, str], Row]:
        return {(row["case"], row["method"]): row for row in self.best.to_dict("records")}

    @cached_property
    def best_runs(self) -> pd.DataFrame:
        """The runs of the featured methods' best settings."""
        return runs_of(self.records, self.best[self.best["method"].isin(self.featured)])

    def values(self, row: Row) -> dict[str, Any]:
        return self.records.values(row["method"], row["setting"])

    def setting_name(self, row: Row) -> str:
        return cells.setting_name(self.values(row))

    def is_search(self, method: str) -> bool:
        """Tell if it evaluates whole matrices. Root finders count single pairs, which is another unit."""
        return "max_evaluations" in self.records.methods[method]

    def is_stepped(self, method: str) -> bool:
        """Tell if the method is swept over distributions of the step D."""
        return method not in self.functions and "step" in self.records.swept[method]

    def compares_steps(self, method: str) -> bool:
        """Screening runs only the best settings of the baselines, which is no fair sample of their steps."""
        return self.is_stepped(method) and (self.rows_of(method)["tried"] > 0).all()

    def axis(self, method: str) -> str | None:
        """Choose the swept setting to lay results along: a numeric one if possible, with the most values."""
        values = [self.records.values(method, setting) for setting in set(self.rows_of(method)["setting"])]

        def merit(name: str) -> tuple[bool, bool, int]:
            distinct = {one[name] for one in values}
            return len(distinct) > 1, _are_numbers(distinct), len(distinct)

        # The two distributions of D are always drawn as two curves.
        names = [
            name
            for name in sorted(self.records.swept[method])
            if name != "step" or not self.is_stepped(method)
        ]
        return max(names, key=merit, default=None)

    def along_axis(self, method: str) -> pd.DataFrame:
        """Return the method's rows, with the value on its axis as `x` and a name for the others as `curve`."""
        rows = self.rows_of(method)
        axis = str(self.axis(method))
        x = []
        curves = []
        for setting in rows["setting"]:
            values = self.records.values(method, setting)
            x.append(values.pop(axis))
            step = f"{values.pop('step')} D" if self.is_stepped(method) else ""
            curves.append(", ".join(filter(None, [step, cells.setting_name(values)])))
        if not _are_numbers(x):
            x = list(map(cells.value_text, x))
        return rows.assign(x=x, curve=curves)

    def axis_name(self, method: str) -> str:
        axis = str(self.axis(method))
        return "mean of D" if axis == "mean" and self.is_stepped(method) else axis

    def printed(self, case: int) -> tuple[Cell | None, Cell] | None:
        """Return the paper's own cells for the baseline and the proposed method, if the case is the paper's."""
        return TABLE_I[case] if self.records.cases[case]["from_paper"] else None

    def case_name(self, case: int) -> str:
        facts = self.records.cases[case]
        return str(case) if facts["from_paper"] or not facts["title"] else f"{case}: {facts['title']}"

    def marginals_in_words(self, case: int, short: bool = False) -> str:
        """List a case's different marginals; if `short`, only their families."""
        marginals = self.records.cases[case]["marginals"]
        if short:
            return "+".join(dict.fromkeys(text.partition("(")[0] for text in marginals))
        counts = Counter(marginals)
        return first_few((text if count == 1 else f"{count} x {text}" for text, count in counts.items()), 4)

    def cautions(self) -> list[str]:
        notes = []
        classes = self.records.timing_classes
        if len(classes) > 1:
            listed = "; ".join(f"{count:,} runs on {name}" for name, count in classes.items())
            notes.append(
                f"MIXED HARDWARE OR VERSIONS: these times pool {listed}. "
                f"Compare evaluations, or split runs.csv by host."
            )
        if missing := missing_runs(self.records, self.summary):
            notes.append(f"PARTIAL: {missing:,} planned runs are not done.")
        if self.best["setup_seconds"].isna().any() and not missing:
            notes.append(
                "OLDER RUNS: some set-ups were never measured; repeat the command that made them to add those."
            )
        return notes

    def unsolvable_notes(self) -> list[str]:
        facts = (self.records.cases[case] for case in self.records.unsolvable if case in self.cases)
        return [
            f"Case {one['case']} cannot be solved: NORTA cannot reach its target. "
            f"The pairwise-exact Sigma_Z has least eigenvalue {one['least_eigenvalue']:.4f}, "
            f"and the least SSE over all correlation matrices, {one['least_sse']:.3e}, "
            f"is above SSE_target {one['sse_target']:g}. Only an estimator's own error can end a search there."
            for one in facts
        ]
