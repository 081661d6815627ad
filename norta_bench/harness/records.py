"""Stored runs in memory, and their portable form: `runs.csv` with `settings.json`."""

import json
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ..atomic import replacing, write_text
from ..io.text import as_text_cell
from ..methods.protocol import CONVERGED
from .environment import timing_class
from .plan import Setting
from .store import FORMAT, STORE_NAME, Store

KEY = list(Setting._fields)
_RUN_COLUMNS = [
    *KEY,
    "repeat",
    "status",
    "seconds",
    "evaluations",
    "rejections",
    "search_sse",
    "exact_sse",
    "fresh_sse",
    "normal_corr",
    "trace",
    "environment",
]
_SETTING_COLUMNS = [*KEY, "repeats", "give_up_after", "chance", "chance_error"]


def is_abandoned(statuses: Mapping[int, str], give_up_after: int | None) -> bool:
    """Whether the first `give_up_after` repeats have all been run, and have all failed."""
    return bool(give_up_after) and all(
        statuses.get(repeat, CONVERGED) != CONVERGED for repeat in range(give_up_after or 0)
    )


def _settings_frame(rows: Any) -> pd.DataFrame:
    frame = pd.DataFrame(rows, columns=_SETTING_COLUMNS)
    return frame.astype(dict.fromkeys(("give_up_after", "chance", "chance_error"), float)).sort_values(
        KEY, ignore_index=True
    )


@dataclass(frozen=True)
class Records:
    runs: pd.DataFrame
    settings: pd.DataFrame  # all that were planned
    cases: dict[int, dict[str, Any]]
    methods: dict[str, dict[str, Any]]
    environments: dict[int, dict[str, str]]
    commands: list[dict[str, str]]

    @classmethod
    def from_store(cls, store: Store) -> "Records":
        tables = store.snapshot()
        runs = pd.DataFrame(tables["runs"], columns=_RUN_COLUMNS).astype(
            {"search_sse": float, "fresh_sse": float}
        )
        return cls(
            runs=runs.sort_values([*KEY, "repeat"], ignore_index=True),
            settings=_settings_frame(tables["settings"]),
            cases={row["case"]: json.loads(row["facts"]) for row in tables["cases"]},
            methods={row["method"]: json.loads(row["conditions"]) for row in tables["methods"]},
            environments={row["id"]: json.loads(row["description"]) for row in tables["environments"]},
            commands=tables["commands"],
        )

    @classmethod
    def load(cls, folder: Path) -> "Records":
        """From the folder's store; or, if it has none, from the files that `export` writes."""
        if (folder / STORE_NAME).exists():
            with closing(Store(folder)) as store:
                return cls.from_store(store)
        table = next((path for path in (folder / "runs.csv", folder / "runs.csv.gz") if path.exists()), None)
        if table is None or not (folder / "settings.json").exists():
            raise ValueError(f"{folder} holds no runs: it needs {STORE_NAME}, or runs.csv with settings.json")
        try:
            record = json.loads((folder / "settings.json").read_text(encoding="utf-8"))
            if record["format"] != FORMAT:
                raise ValueError(f"it has format {record['format']}, and this version reads format {FORMAT}")
            runs = pd.read_csv(table, dtype={"step": str}, engine="pyarrow")
            return cls(
                runs=runs[_RUN_COLUMNS].fillna({"step": "", "mean": 0.0}),
                settings=_settings_frame(record["settings"]),
                cases={facts["case"]: facts for facts in record["cases"]},
                methods=record["methods"],
                environments={int(key): value for key, value in record["environments"].items()},
                commands=record["commands"],
            )
        except (KeyError, TypeError, ValueError, EOFError) as error:
            raise ValueError(f"cannot read the runs in {folder}: {error}") from None

    def export(self, folder: Path) -> None:
        hosts = {key: as_text_cell(described["host"]) for key, described in self.environments.items()}
        runs = self.runs.assign(
            mean=self.runs["mean"].where(self.runs["step"] != ""), host=self.runs["environment"].map(hosts)
        )
        with replacing(folder / "runs.csv") as scratch:
            runs.to_csv(scratch, index=False, lineterminator="\n")
        record = {
            "format": FORMAT,
            "commands": self.commands,
            "environments": self.environments,
            "methods": self.methods,
            "cases": list(self.cases.values()),
            "setting_columns": _SETTING_COLUMNS,
        }
        rows = self.settings.astype(object).where(self.settings.notna(), None).to_numpy().tolist()
        # One line to a setting: there are a thousand of them.
        settings = ",\n".join(f"  {json.dumps(row)}" for row in rows)
        write_text(
            folder / "settings.json",
            f'{json.dumps(record, indent=1)[:-2]},\n "settings": [\n{settings}\n ]\n}}\n',
        )

    @property
    def timing_classes(self) -> dict[str, int]:
        """The number of runs on each kind of hardware and software."""
        classes = {key: timing_class(described) for key, described in self.environments.items()}
        return dict(self.runs["environment"].map(classes).value_counts())

    @property
    def unsolvable(self) -> list[int]:
        return [number for number, facts in self.cases.items() if facts["least_sse"] >= facts["sse_target"]]
