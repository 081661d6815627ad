"""A printed result beside ours, with a verdict that is computed from the two."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from ..harness.plan import Job
from ..harness.records import Records
from ..harness.summary import runs_of

# The verdicts.
HOLDS = "holds"
FAILS = "does not hold"
TIME = "other hardware"
OPEN = "not settled"

# Runs a plan. Its second argument tells whether to check every setting on fresh vectors.
RunPlan = Callable[[Sequence[Job], bool], Records]

_PRINTED_RUNS = 10
_MOST_PAIRS = 6  # in the papers' cases
_ENDS_99 = (0.005, 0.995)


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
    if holds:
        return Claim(item, what, printed, ours, tolerance, HOLDS)
    return Claim(item, what, printed, ours, tolerance, FAILS, why_not)


def _shown(value: ArrayLike) -> str:
    return ", ".join(f"{x:.6g}" for x in np.atleast_1d(value))


def _joined(fault: str, cause: str) -> str:
    return f"{fault}; {cause}" if cause else fault


def close(
    item: str, what: str, printed: ArrayLike, ours: ArrayLike, tolerance: float, why_not: str = ""
) -> Claim:
    """Judge numbers, or lists of them, that should agree to within `tolerance`."""
    gap = float(np.max(np.abs(np.subtract(printed, ours))))
    why = _joined(f"off by {gap:.2g}", why_not)
    return statement(item, what, _shown(printed), _shown(ours), f"+-{tolerance:.2g}", gap <= tolerance, why)


def within_factor(
    item: str, what: str, printed: float, ours: float, factor: float, why_not: str = ""
) -> Claim:
    holds = printed / factor <= ours <= printed * factor
    why = _joined(f"ours is {ours / printed:.3g} times the printed", why_not)
    return statement(item, what, f"{printed:.5g}", f"{ours:.5g}", f"factor {factor:g}", holds, why)


def timing(item: str, what: str, printed: float, ours: float, estimated: bool = False) -> Claim:
    """Set two times side by side. Seconds in R on the authors' machine allow no verdict."""
    theirs = f"{printed:g} s"
    if not np.isfinite(ours):
        return Claim(item, what, theirs, "unsolved", "a ratio", OPEN, "no run ended within its budget")
    shown = f"{ours:.2g} s (estimate)" if estimated else f"{ours:.2g} s"
    return Claim(item, what, theirs, shown, "a ratio", TIME, f"printed / ours = {printed / ours:,.0f}")


def mean_of_ten(item: str, what: str, printed: float, runs: Sequence[float]) -> Claim:
    """Judge a printed mean of ten noisy SSEs. It holds if ten more of our runs could well have given it.

    An SSE is a sum of squares, so the ratio of two such means is close to F-distributed. Its degrees
    of freedom come from our runs' own scatter, and are at most those of six pairs.
    """
    theirs = f"{printed:.3g}"
    values = np.asarray(runs, dtype=float)
    if values.size < 2:
        return Claim(
            item, what, theirs, "too few runs", "", OPEN, f"{values.size} runs ended within their budget"
        )
    mean = values.mean()
    freedom = float(np.clip(2 * mean**2 / values.var(ddof=1), 1, _MOST_PAIRS))
    low, high = mean * stats.f.ppf(_ENDS_99, _PRINTED_RUNS * freedom, values.size * freedom)
    side = "below" if printed < low else "above"
    why = f"the printed mean is {side} what {values.size} runs on fresh vectors allow"
    allowed = f"{low:.2g} to {high:.2g} (99%)"
    return statement(item, what, theirs, f"{mean:.3g}", allowed, low <= printed <= high, why)


def fresh_sses(
    records: Records, settings: pd.DataFrame, by: list[str]
) -> dict[tuple[object, ...], list[float]]:
    """Return the SSEs on fresh vectors of these settings' solved runs, grouped by some columns."""
    runs = runs_of(records, settings)
    return {key: group["fresh_sse"].tolist() for key, group in runs[runs["solved"]].groupby(by)}
