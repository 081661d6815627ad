"""The content of a run store as plain rows, and its upgrade from older formats."""

import json
from typing import Any

from .setting import KEY, Setting

FORMAT = 3
Row = dict[str, Any]
Tables = dict[str, list[Row]]

ESTIMATES = ["chance", "chance_error", "estimated_exact_sse", "estimated_fresh_sse"]
SETTING_COLUMNS = [*KEY, "repeats", "give_up_after", *ESTIMATES, "setup_seconds"]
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
    "largest_miss",
]
# Fresh runs of a setting that its first runs have made the best.
CONFIRMATION_COLUMNS = [
    *KEY,
    "repeat",
    "status",
    "solved",
    "seconds",
    "evaluations",
    "exact_sse",
    "largest_miss",
    "environment",
]
# Error against time: `seconds` has the set-up too.
PRECISION_COLUMNS = [*KEY, "seconds", "largest_miss", "environment"]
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


def _from_format_2(tables: Tables) -> Tables:
    """Format 2 measured neither set-ups nor largest misses. Its `seconds` mean what today's do."""
    return tables | {
        "settings": [row | {"setup_seconds": None} for row in tables["settings"]],
        "runs": [run | {"largest_miss": None} for run in tables["runs"]],
        "confirmations": [],
        "precisions": [],
    }


def upgraded(tables: Tables, version: int) -> Tables:
    for migration in (_from_format_1, _from_format_2)[version - 1 :]:
        tables = migration(tables)
    return tables
