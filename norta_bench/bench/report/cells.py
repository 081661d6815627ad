"""Numbers, costs and settings as the text of a table's cell."""

import math
from collections.abc import Mapping
from typing import Any

from ..harness.comparisons import Interval
from ..harness.rows import Row
from ..harness.sandbox import CRASHED, ERROR, INVALID_ANSWER
from ..harness.summary import MEASURED, UNSOLVED

TAGS = {"exponential": "(E)", "half-normal": "(H)"}
_BROKEN = {ERROR: "error", INVALID_ANSWER: "invalid", CRASHED: "crashed"}
_WRITTEN_OUT = (0.1, 99_950)  # numbers that need no exponent


def number(value: float) -> str:
    """Write a number to three digits, or to two with an exponent."""
    if not math.isfinite(value):
        return "-"
    if value == 0:
        return "0"
    if _WRITTEN_OUT[0] <= value < _WRITTEN_OUT[1]:
        rounded = float(f"{value:.3g}")
        return f"{rounded:,g}"
    mantissa, exponent = f"{value:.1e}".split("e")
    return f"{mantissa}e{int(exponent)}"


def marked(text: str, is_estimate: bool) -> str:
    return f"~{text}" if is_estimate else text


def span(low: float, high: float) -> str:
    if math.isnan(low) or math.isnan(high):
        return "-"
    return f"over {number(low)}" if high == math.inf else f"{number(low)} to {number(high)}"


def with_interval(found: Interval) -> str:
    if not math.isfinite(found.low):
        return number(found.value)
    return f"{number(found.value)} ({span(found.low, found.high)})"


def cost(row: Row, column: str = "time") -> str:
    if row["basis"] == UNSOLVED:
        return _BROKEN.get(row["stopped_by"], "unsolved")
    return marked(number(row[column]), row["basis"] != MEASURED)


def error(row: Row, column: str) -> str:
    return marked(number(row[column]), row["sse_estimated"])


def solved(row: Row) -> str:
    text = f"{row['solved']}/{row['tried']}"
    return f"{text}a" if row["abandoned"] else text


def speed_up(slower: Row | None, row: Row) -> str:
    if slower is None or UNSOLVED in (slower["basis"], row["basis"]) or not row["time"]:
        return "-"
    both_measured = slower["basis"] == MEASURED and row["basis"] == MEASURED
    return marked(number(slower["time"] / row["time"]), not both_measured)


def has_step_distribution(values: Mapping[str, Any]) -> bool:
    return values.get("step") in TAGS and isinstance(values.get("mean"), float)


def value_text(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def setting_name(values: Mapping[str, Any]) -> str:
    """Return a name such as "0.025 (E)" or "damping=0.5"."""
    rest = dict(values)
    parts = []
    if has_step_distribution(values):
        parts.append(f"{rest.pop('mean'):g} {TAGS[rest.pop('step')]}")
    return ", ".join([*parts, *(f"{name}={value_text(value)}" for name, value in rest.items())])
