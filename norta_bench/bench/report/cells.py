"""Numbers, costs and settings as the text of a table's cell."""

import math
from collections.abc import Mapping
from typing import Any

from ..harness.comparisons import Interval
from ..harness.sandbox import CRASHED, ERROR, INVALID_ANSWER
from ..harness.summary import MEASURED, UNSOLVED

TAGS = {"exponential": "(E)", "half-normal": "(H)"}
_BROKEN = {ERROR: "error", INVALID_ANSWER: "invalid", CRASHED: "crashed"}


def number(value: float) -> str:
    if not math.isfinite(value):
        return "-"
    if 0.1 <= value < 99_950:
        return f"{float(f'{value:.3g}'):,g}"
    mantissa, exponent = f"{value:.1e}".split("e")
    return f"{mantissa}e{int(exponent)}" if value else "0"


def span(low: float, high: float) -> str:
    if math.isnan(low) or math.isnan(high):
        return "-"
    return f"over {number(low)}" if high == math.inf else f"{number(low)} to {number(high)}"


def with_interval(found: Interval) -> str:
    return number(found.value) + f" ({span(found.low, found.high)})" * math.isfinite(found.low)


def cost(row: Any, column: str = "time") -> str:
    if row["basis"] == UNSOLVED:
        return _BROKEN.get(row["stopped_by"], "unsolved")
    return "~" * (row["basis"] != MEASURED) + number(row[column])


def error(row: Any, column: str) -> str:
    return "~" * bool(row["sse_estimated"]) + number(row[column])


def solved(row: Any) -> str:
    return f"{row['solved']}/{row['tried']}{'a' * bool(row['abandoned'])}"


def speed_up(slower: Any, row: Any) -> str:
    if slower is None or UNSOLVED in (slower["basis"], row["basis"]) or not row["time"]:
        return "-"
    return "~" * ({slower["basis"], row["basis"]} != {MEASURED}) + number(slower["time"] / row["time"])


def has_step_distribution(values: Mapping[str, Any]) -> bool:
    return values.get("step") in TAGS and isinstance(values.get("mean"), float)


def value_text(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def setting_name(values: Mapping[str, Any]) -> str:
    """Such as "0.025 (E)" or "damping=0.5"."""
    rest, parts = dict(values), []
    if has_step_distribution(values):
        parts.append(f"{rest.pop('mean'):g} {TAGS[rest.pop('step')]}")
    return ", ".join([*parts, *(f"{name}={value_text(value)}" for name, value in rest.items())])
