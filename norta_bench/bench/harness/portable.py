"""A store's portable form: `runs.csv` with `settings.json`."""

import json
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ..._util.atomic import replacing, write_text
from ...io.text import as_text_cell
from .rows import (
    CONFIRMATION_COLUMNS,
    FORMAT,
    PRECISION_COLUMNS,
    RUN_COLUMNS,
    SETTING_COLUMNS,
    Row,
    Tables,
    check_format,
    upgraded,
)
from .setting import Setting

_READERS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("case", "repeat", "evaluations", "rejections", "environment"), int),
    **dict.fromkeys(
        ("mean", "search_sse", "exact_sse", "fresh_sse", "largest_miss"),
        lambda cell: float(cell) if cell else None,
    ),
    "seconds": float,
    "solved": lambda cell: {"true": True, "false": False}[cell.lower()],
}
_FORMAT_2_COLUMNS = [name for name in RUN_COLUMNS if name != "largest_miss"]
_FORMAT_1_COLUMNS = [
    "step",
    "mean",
    *(name for name in _FORMAT_2_COLUMNS if name not in ("setting", "solved", "reason")),
]
# The tables in settings.json, each with the key of its headings and those headings.
_LISTS = {
    "settings": ("setting_columns", SETTING_COLUMNS),
    "confirmations": ("confirmation_columns", CONFIRMATION_COLUMNS),
    "precisions": ("precision_columns", PRECISION_COLUMNS),
}


def runs_file(folder: Path) -> Path | None:
    return next((path for path in (folder / "runs.csv", folder / "runs.csv.gz") if path.exists()), None)


def _records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    return frame.astype(object).where(frame.notna(), None).to_dict("records")


def _read_runs(path: Path, version: int) -> list[dict[str, Any]]:
    columns = {1: _FORMAT_1_COLUMNS, 2: _FORMAT_2_COLUMNS}.get(version, RUN_COLUMNS)
    # As text: pandas' parsers differ by version in their last digit, and in what they make of a blank.
    runs = pd.read_csv(path, usecols=columns, dtype=str, keep_default_na=False)
    readers = [(name, _READERS.get(name, str)) for name in columns]
    rows = []
    for line, cells in enumerate(runs[columns].itertuples(index=False), 2):
        try:
            rows.append({name: read(cell) for (name, read), cell in zip(readers, cells, strict=True)})
        except (KeyError, ValueError) as error:
            raise ValueError(f"line {line} of {path.name} has a bad cell: {error}") from None
    return rows


def _method_rows(record: dict[str, Any]) -> list[Row]:
    return [
        {
            "method": name,
            "conditions": json.dumps(conditions),
            "probe": json.dumps(record.get("probes", {}).get(name)),
            "swept": json.dumps(record.get("swept", {}).get(name, {})),
        }
        for name, conditions in record["methods"].items()
    ]


def _settings_tables(record: dict[str, Any]) -> Tables:
    """Turn the content of settings.json into the store's tables."""
    environments = record["environments"].items()
    return {
        "cases": [{"case": facts["case"], "facts": json.dumps(facts)} for facts in record["cases"]],
        "methods": _method_rows(record),
        "commands": [{"started": row["started"], "command": row["command"]} for row in record["commands"]],
        "environments": [{"id": int(key), "description": json.dumps(value)} for key, value in environments],
        **{
            name: [dict(zip(record[headings], row, strict=True)) for row in record[name]]
            for name, (headings, _) in _LISTS.items()
            if name == "settings" or record["format"] > 2
        },
    }


def read_portable(folder: Path) -> Tables:
    runs_path = runs_file(folder)
    settings_path = folder / "settings.json"
    if runs_path is None or not settings_path.exists():
        raise ValueError(f"{folder} holds no runs: it needs runs.sqlite, or runs.csv with settings.json")
    try:
        record = json.loads(settings_path.read_text(encoding="utf-8-sig"))
        version = record["format"]
        check_format(version)
        tables = _settings_tables(record) | {"runs": _read_runs(runs_path, version)}
        tables = upgraded(tables, version)
        _check_planned(tables)
    except (AttributeError, KeyError, TypeError, ValueError, EOFError, zlib.error) as error:
        raise ValueError(
            f"cannot read the runs in {folder}, whose files must be as they were written: {error}"
        ) from None
    return tables


def _check_planned(tables: Tables) -> None:
    planned = set(map(Setting.of_row, tables["settings"]))
    for line, run in enumerate(tables["runs"], 2):
        if Setting.of_row(run) not in planned:
            raise ValueError(
                f"line {line} of runs.csv has a case, method or setting that settings.json lacks"
            )


def _guarded(cell: object) -> object:
    return as_text_cell(cell) if isinstance(cell, str) else cell


def write_runs(runs: pd.DataFrame, path: Path) -> None:
    """Write runs as CSV. The text of a user's swept settings must not run as a spreadsheet's formula."""
    texts = [
        name for name in runs if not pd.api.types.is_numeric_dtype(runs[name]) and name not in RUN_COLUMNS
    ]
    guarded = runs.assign(**{name: runs[name].map(_guarded) for name in texts})
    with replacing(path) as scratch:
        guarded.to_csv(scratch, index=False, lineterminator="\n")


def write_settings(head: dict[str, Any], tables: Mapping[str, pd.DataFrame], path: Path) -> None:
    record = {"format": FORMAT, **head, **dict(_LISTS.values())}
    parts = [json.dumps(record, indent=1).removesuffix("\n}")]
    for name, (_, columns) in _LISTS.items():
        # One line to a row: there are thousands of them.
        rows = ",\n".join(f"  {json.dumps(list(row.values()))}" for row in _records(tables[name][columns]))
        parts.append(f' "{name}": [\n{rows}\n ]')
    write_text(path, ",\n".join(parts) + "\n}\n")
