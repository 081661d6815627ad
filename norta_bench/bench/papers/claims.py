"""A printed result beside ours, with a verdict that is computed from the two."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..harness.plan import Job
from ..harness.records import Records

HOLDS, FAILS, TIME, OPEN = "holds", "does not hold", "other hardware", "not settled"
RunPlan = Callable[
    [Sequence[Job], bool], Records
]  # the plan, and whether to score every setting on fresh vectors


@dataclass(frozen=True)
class Claim:
    item: str  # where the paper has it
    what: str
    printed: str
    ours: str
    tolerance: str
    verdict: str
    remark: str = ""


@dataclass(frozen=True)
class Reproduction:
    citation: str
    claims: list[Claim]
    figure_data: dict[str, Any] = field(default_factory=dict)


def statement(
    item: str, what: str, printed: str, ours: str, tolerance: str, holds: bool, why_not: str
) -> Claim:
    return Claim(item, what, printed, ours, tolerance, HOLDS if holds else FAILS, "" if holds else why_not)


def _shown(value: Any) -> str:
    return ", ".join(f"{x:.6g}" for x in np.atleast_1d(value))


def close(item: str, what: str, printed: Any, ours: Any, tolerance: float, why_not: str = "") -> Claim:
    """Numbers, or lists of them, that should agree to within `tolerance`."""
    gap = float(np.max(np.abs(np.subtract(printed, ours))))
    why = f"off by {gap:.2g}; {why_not}" if why_not else f"off by {gap:.2g}"
    return statement(item, what, _shown(printed), _shown(ours), f"+-{tolerance:.2g}", gap <= tolerance, why)


def within_factor(
    item: str, what: str, printed: float, ours: float, factor: float, why_not: str = ""
) -> Claim:
    holds = printed / factor <= ours <= printed * factor
    why = f"ours is {ours / printed:.3g} times the printed" + (f"; {why_not}" if why_not else "")
    return statement(item, what, f"{printed:.5g}", f"{ours:.5g}", f"factor {factor:g}", holds, why)


def timing(item: str, what: str, printed: float, ours: float, estimated: bool = False) -> Claim:
    """Seconds in R on the authors' machine can only be set beside ours."""
    if not np.isfinite(ours):
        return Claim(
            item, what, f"{printed:g} s", "unsolved", "a ratio", OPEN, "no run ended within its budget"
        )
    shown = f"{ours:.2g} s" + " (estimate)" * estimated
    return Claim(
        item, what, f"{printed:g} s", shown, "a ratio", TIME, f"printed / ours = {printed / ours:,.0f}"
    )


def mean_of_ten(item: str, what: str, printed: float, runs: Sequence[float]) -> Claim:
    """A printed mean of ten noisy SSEs holds if ten more of our runs could well have given it.

    An SSE is a sum of squares, so the ratio of two such means is close to F-distributed. Its degrees
    of freedom come from our runs' own scatter, and are at most those of six pairs.
    """
    from scipy import stats

    values = np.asarray(runs, dtype=float)
    if values.size < 2:
        return Claim(
            item,
            what,
            f"{printed:.3g}",
            "too few runs",
            "",
            OPEN,
            f"{values.size} runs ended within their budget",
        )
    freedom = float(np.clip(2 * values.mean() ** 2 / values.var(ddof=1), 1, 6))
    low, high = values.mean() * stats.f.ppf([0.005, 0.995], 10 * freedom, values.size * freedom)
    why = f"the printed mean is {'below' if printed < low else 'above'} what {values.size} runs on fresh vectors allow"
    return statement(
        item,
        what,
        f"{printed:.3g}",
        f"{values.mean():.3g}",
        f"{low:.2g} to {high:.2g} (99%)",
        low <= printed <= high,
        why,
    )
