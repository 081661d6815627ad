"""Stored runs in memory, as data frames."""

import json
import math
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ...methods.protocol import MAX_EVALUATIONS, MAX_REJECTIONS, NOT_APPLICABLE, TIME_LIMIT
from .environment import timing_class
from .portable import read_portable, write_runs, write_settings
from .rows import (
    CONFIRMATION_COLUMNS,
    ESTIMATES,
    PRECISION_COLUMNS,
    RUN_COLUMNS,
    SET_ASIDE,
    SETTING_COLUMNS,
    Row,
    Tables,
)
from .sandbox import CRASHED
from .setting import KEY
from .store import STORE_NAME, Store

_COSTLY = (MAX_EVALUATIONS, MAX_REJECTIONS, TIME_LIMIT, CRASHED)
# A setting with one of these names gets the column "setting_NAME".
_TAKEN = {*RUN_COLUMNS, "host", "setup_seconds"}
_REALS = ("seconds", "search_sse", "exact_sse", "fresh_sse", "largest_miss")


def _frame(columns: list[str], rows: Sequence[Row] = ()) -> pd.DataFrame:
    types = dict.fromkeys(_REALS, float) | {"solved": bool, "case": int}
    frame = pd.DataFrame(list(rows), columns=columns).astype(
        {key: types[key] for key in columns if key in types}
    )
    return frame.sort_values([name for name in (*KEY, "repeat") if name in columns])


def is_abandoned(statuses: Mapping[int, str], give_up_after: int | None) -> bool:
    """Tell if the first `give_up_after` repeats have all been run, and have all failed at a cost."""
    if not give_up_after:
        return False
    return all(statuses.get(repeat) in _COSTLY for repeat in range(give_up_after))


@dataclass(frozen=True)
class Records:
    runs: pd.DataFrame
    settings: pd.DataFrame  # all that were planned
    cases: dict[int, dict[str, Any]]
    methods: dict[str, dict[str, Any]]  # their conditions
    swept: dict[str, dict[str, Any]]  # of each method, the swept settings and their defaults
    probes: dict[str, list[float] | None]
    environments: dict[int, dict[str, str]]
    commands: list[dict[str, str]]
    set_aside: pd.DataFrame  # the runs of functions before they were edited
    confirmations: pd.DataFrame = field(default_factory=partial(_frame, CONFIRMATION_COLUMNS))
    precisions: pd.DataFrame = field(default_factory=partial(_frame, PRECISION_COLUMNS))

    def __post_init__(self) -> None:
        """Pickles from before format 3 lack two columns."""
        for table, column in (("runs", "largest_miss"), ("settings", "setup_seconds")):
            if column not in getattr(self, table):
                object.__setattr__(self, table, getattr(self, table).assign(**{column: math.nan}))

    @classmethod
    def of(cls, tables: Tables) -> "Records":
        runs = _frame(RUN_COLUMNS, tables["runs"])
        settings = pd.DataFrame(tables["settings"], columns=SETTING_COLUMNS)
        settings = settings.astype(
            dict.fromkeys(("give_up_after", *ESTIMATES, "setup_seconds"), float)
        ).sort_values(KEY)
        current = {row["method"]: row for row in tables["methods"] if SET_ASIDE not in row["method"]}

        def of_methods(part: str) -> dict[str, Any]:
            return {name: json.loads(row[part]) for name, row in current.items()}

        def of_current(frame: pd.DataFrame) -> pd.DataFrame:
            return frame[frame["method"].isin(current)].reset_index(drop=True)

        return cls(
            runs=of_current(runs),
            settings=of_current(settings),
            confirmations=of_current(_frame(CONFIRMATION_COLUMNS, tables["confirmations"])),
            precisions=of_current(_frame(PRECISION_COLUMNS, tables["precisions"])),
            cases={row["case"]: json.loads(row["facts"]) for row in tables["cases"]},
            methods=of_methods("conditions"),
            swept=of_methods("swept"),
            probes=of_methods("probe"),
            environments={row["id"]: json.loads(row["description"]) for row in tables["environments"]},
            commands=tables["commands"],
            set_aside=runs[~runs["method"].isin(current)],
        )

    @classmethod
    def load(cls, folder: Path) -> "Records":
        """Read the folder's store or, if it has none, the files that `export` writes."""
        if not (folder / STORE_NAME).exists():
            return cls.of(read_portable(folder))
        with closing(Store(folder)) as store:
            return cls.of(store.snapshot())

    def values(self, method: str, setting: str) -> dict[str, Any]:
        """Return every swept setting of a method, also those that this cell leaves at their defaults."""
        return self.swept.get(method, {}) | json.loads(setting)

    def with_values(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Add a column for each swept setting. Step and mean always have one, after the method."""
        cells = list(zip(frame["method"], frame["setting"], strict=True))
        values = {cell: self.values(*cell) for cell in set(cells)}
        swept_names = [name for swept in self.swept.values() for name in swept]
        columns = {}
        for name in dict.fromkeys(["step", "mean", *swept_names]):
            heading = f"setting_{name}" if name in _TAKEN or name in frame else name
            columns[heading] = [values[cell].get(name, math.nan) for cell in cells]
        wide = frame.assign(**columns)
        first = [*frame.columns[: frame.columns.get_loc("method") + 1], "step", "mean"]
        middle = [name for name in wide if name not in (*first, "setting")]
        return wide[[*first, *middle, "setting"]]

    def runs_table(self) -> pd.DataFrame:
        """Return the runs with the columns of runs.csv."""
        hosts = {key: described["host"] for key, described in self.environments.items()}
        runs = self.runs.merge(self.settings[[*KEY, "setup_seconds"]], how="left", on=KEY)
        runs.insert(runs.columns.get_loc("environment") + 1, "host", runs["environment"].map(hosts))
        return self.with_values(runs)

    def export(self, folder: Path) -> None:
        write_runs(self.runs_table(), folder / "runs.csv")
        if len(self.set_aside) or (folder / "set-aside.csv").exists():
            write_runs(self.set_aside, folder / "set-aside.csv")
        head = {
            "commands": self.commands,
            "environments": self.environments,
            "methods": self.methods,
            "swept": self.swept,
            "probes": self.probes,
            "cases": list(self.cases.values()),
        }
        tables = {
            "settings": self.settings,
            "confirmations": self.confirmations,
            "precisions": self.precisions,
        }
        write_settings(head, tables, folder / "settings.json")

    @property
    def applicable_runs(self) -> pd.DataFrame:
        return self.runs[self.runs["status"] != NOT_APPLICABLE]

    @property
    def not_applicable(self) -> pd.DataFrame:
        """One row for each setting whose method does not serve its case."""
        return self.runs[self.runs["status"] == NOT_APPLICABLE]

    @property
    def timing_classes(self) -> dict[str, int]:
        """The number of runs on each kind of hardware and software."""
        classes = {key: timing_class(described) for key, described in self.environments.items()}
        timed = pd.concat(
            [table["environment"] for table in (self.runs, self.confirmations, self.precisions) if len(table)]
        )
        return dict(timed.map(classes).value_counts())

    @property
    def unsolvable(self) -> list[int]:
        return [number for number, facts in self.cases.items() if facts["least_sse"] >= facts["sse_target"]]
