"""The content of a run store as plain rows, and its upgrade from older formats."""

import json
from typing import Any

from .setting import KEY, Setting

FORMAT = 2
Row = dict[str, Any]
Tables = dict[str, list[Row]]

ESTIMATES = ["chance", "chance_error", "estimated_exact_sse", "estimated_fresh_sse"]
SETTING_COLUMNS = [*KEY, "repeats", "give_up_after", *ESTIMATES]
RUN_COLUMNS = [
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
    "solved",
    "reason",
]
SET_ASIDE = "@"  # between a function's name and the digest of a source that it no longer has


def _rekeyed(row: Row) -> Row:
    values = {"step": row["step"], "mean": float(row["mean"])} if row["step"] else {}
    rest = {key: value for key, value in row.items() if key not in ("step", "mean")}
    return rest | Setting.of(row["case"], row["method"], values)._asdict()


def _from_format_1(tables: Tables) -> Tables:
    """Format 1 swept only step and mean, and took a method's word that it had converged."""
    targets = {row["case"]: json.loads(row["facts"])["sse_target"] for row in tables["cases"]}
    stepped = {row["method"] for row in tables["settings"] if row["step"]}

    def solved(run: Row) -> bool:
        counted = run["method"] != "polynomial" and run["search_sse"] is not None
        least = min(run["exact_sse"], run["search_sse"]) if counted else run["exact_sse"]
        return run["status"] == "converged" and least < targets[run["case"]]

    def swept(method: str) -> str:
        return json.dumps({"step": None, "mean": None} if method in stepped else {})

    return tables | {
        "methods": [row | {"swept": swept(row["method"])} for row in tables["methods"]],
        "settings": [dict.fromkeys(ESTIMATES) | _rekeyed(row) for row in tables["settings"]],
        "runs": [_rekeyed(run) | {"solved": solved(run), "reason": ""} for run in tables["runs"]],
    }


def check_format(version: object) -> None:
    if version not in range(1, FORMAT + 1):
        raise ValueError(
            f"it has format {version}, and this version reads up to format {FORMAT}, so upgrade it"
        )


def upgraded(tables: Tables, version: int) -> Tables:
    return _from_format_1(tables) if version == 1 else tables
