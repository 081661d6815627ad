"""Stored runs in memory, as data frames."""

import json
import math
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ...methods.protocol import MAX_EVALUATIONS, MAX_REJECTIONS, TIME_LIMIT
from .environment import timing_class
from .portable import read_portable, write_runs, write_settings
from .rows import ESTIMATES, RUN_COLUMNS, SET_ASIDE, SETTING_COLUMNS, Tables
from .sandbox import CRASHED
from .setting import KEY
from .store import STORE_NAME, Store

_COSTLY = (MAX_EVALUATIONS, MAX_REJECTIONS, TIME_LIMIT, CRASHED)
# A setting with one of these names gets the column "setting_NAME".
_TAKEN = {*RUN_COLUMNS, "host"}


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

    @classmethod
    def of(cls, tables: Tables) -> "Records":
        reals = dict.fromkeys(("seconds", "search_sse", "exact_sse", "fresh_sse"), float)
        runs = pd.DataFrame(tables["runs"], columns=RUN_COLUMNS).astype(reals | {"solved": bool})
        runs = runs.sort_values([*KEY, "repeat"])
        settings = pd.DataFrame(tables["settings"], columns=SETTING_COLUMNS)
        settings = settings.astype(dict.fromkeys(("give_up_after", *ESTIMATES), float)).sort_values(KEY)
        current = {row["method"]: row for row in tables["methods"] if SET_ASIDE not in row["method"]}

        def of_methods(part: str) -> dict[str, Any]:
            return {name: json.loads(row[part]) for name, row in current.items()}

        return cls(
            runs=runs[runs["method"].isin(current)].reset_index(drop=True),
            settings=settings[settings["method"].isin(current)].reset_index(drop=True),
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
        runs = self.runs.copy()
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
        write_settings(head, self.settings, folder / "settings.json")

    @property
    def timing_classes(self) -> dict[str, int]:
        """The number of runs on each kind of hardware and software."""
        classes = {key: timing_class(described) for key, described in self.environments.items()}
        return dict(self.runs["environment"].map(classes).value_counts())

    @property
    def unsolvable(self) -> list[int]:
        return [number for number, facts in self.cases.items() if facts["least_sse"] >= facts["sse_target"]]
