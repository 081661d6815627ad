"""Refusals of targets that no random vector can have."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg

from .._util.words import first_few
from ..errors import InfeasibleCorrelation
from ..hints import Floats, Ints
from .factor import is_definite
from .map import CorrelationMap
from .matrices import pairs_where
from .max_determinant import contradiction
from .repair.spectrum import lowest

_ADVICE = 'on_infeasible="closest" gives the best model instead'
_EXACT_EIGENVALUE_UP_TO = 2000  # variables
_KRYLOV_BLOCK = 8
_MOST_BLAMED = 5
_LEAST_BLAME = 0.1  # of the greatest


class PairsAtBound(NamedTuple):
    """Pairs of variables (i, j) at rho_z = sign."""

    i: Ints
    j: Ints
    sign: Floats
    target: Floats
    achieved: Floats


def check_pairs_at_bound(
    correlation_map: CorrelationMap, pairs: PairsAtBound, rounding: float, label: Callable[[int], str]
) -> None:
    """Refuse the pairs that still fall short of their target. `label` names a pair by its place among them."""
    if not pairs.i.size:
        return
    shortfall = pairs.sign * (pairs.target - pairs.achieved)
    excess = shortfall - rounding - correlation_map.errors[pairs.i] - correlation_map.errors[pairs.j]
    count = np.count_nonzero(excess > 0)
    if not count:
        return
    worst = int(excess.argmax())
    low, high = correlation_map.couplings(
        pairs.i[[worst, worst]], pairs.j[[worst, worst]], np.array([-1.0, 1.0])
    )
    others = f" ({count:,} pairs are out of range; this is the worst)" if count > 1 else ""
    raise InfeasibleCorrelation(
        f"{label(worst)} cannot have {correlation_map.measure.title()} correlation {pairs.target[worst]:.10g}: "
        f"the attainable range is [{low:.10g}, {high:.10g}]{others}; {_ADVICE}"
    )


def check_ranges(
    correlation_map: CorrelationMap, target: Floats, rounding: float, normal: Floats, achieved: Floats
) -> None:
    """Refuse the entries of a matrix that are at rho_z = +-1 and still fall short of their target."""
    i, j = pairs_where(lambda rho: (rho == 1) | (rho == -1), normal)
    marginals = correlation_map.marginals
    pairs = PairsAtBound(i, j, normal[i, j], target[i, j], achieved[i, j])
    check_pairs_at_bound(
        correlation_map, pairs, rounding, lambda k: f"{marginals[i[k]].label} and {marginals[j[k]].label}"
    )


def solve_pairwise(
    correlation_map: CorrelationMap, target: Floats, strict: bool, rounding: float
) -> tuple[Floats, Floats]:
    """Return `correlation_map.solve(target)`. If `strict`, a pair that is out of range is refused."""
    return correlation_map.solve(
        target, partial(check_ranges, correlation_map, target, rounding) if strict else None
    )


def check_definite(correlation_map: CorrelationMap, target: Floats, rounding: float) -> None:
    allowed = rounding * np.sqrt(len(target))
    if is_definite(target, allowed):  # far cheaper than an eigenvalue
        return
    if len(target) <= _EXACT_EIGENVALUE_UP_TO:
        values, vectors = linalg.eigh(target, subset_by_index=(0, 0))
    else:
        values, vectors = lowest(target, _KRYLOV_BLOCK)
    blame = vectors[:, 0] ** 2
    blamed = [
        k for k in np.argsort(-blame, kind="stable")[:_MOST_BLAMED] if blame[k] > _LEAST_BLAME * blame.max()
    ]
    listed = ", ".join(f"{correlation_map.marginals[k].label} ({blame[k]:.0%})" for k in blamed)
    raise InfeasibleCorrelation(
        f"the target is no correlation matrix: its least eigenvalue is {values[0]:.6g}, and most to blame "
        f"are {listed}; {_ADVICE}"
    )


def check_completable(correlation_map: CorrelationMap, target: Floats, rounding: float) -> None:
    blamed = contradiction(target, rounding)
    if blamed is not None:
        listed = first_few(correlation_map.marginals[k].label for k in blamed)
        raise InfeasibleCorrelation(
            f"no correlation matrix has the pairs that are given among {listed}; {_ADVICE}"
        )


def check_target(correlation_map: CorrelationMap, target: Floats, rounding: float) -> None:
    """Refuse a target that no vector can have, without solving for it."""
    ends = np.where(target < 0, -1.0, 1.0)
    check_ranges(correlation_map, target, rounding, ends, correlation_map.evaluate(ends))
    check_definite(correlation_map, target, rounding)
