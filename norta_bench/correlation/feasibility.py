"""Refusals of targets that no random vector can have."""

import numpy as np
from scipy import linalg

from ..errors import InfeasibleCorrelation
from ..hints import Floats
from .factor import is_definite
from .map import CorrelationMap
from .max_determinant import contradiction
from .repair.spectrum import lowest

_ADVICE = 'on_infeasible="closest" gives the best model instead'


def check_ranges(
    correlation_map: CorrelationMap, target: Floats, normal: Floats, achieved: Floats, rounding: float
) -> None:
    """Refuse the pairs that are at rho_z = +-1 and still fall short of their target."""
    rows, columns = np.nonzero(np.triu((normal == 1) | (normal == -1), 1))
    shortfall = normal[rows, columns] * (target[rows, columns] - achieved[rows, columns])
    excess = shortfall - rounding - correlation_map.errors[rows] - correlation_map.errors[columns]
    count = np.count_nonzero(excess > 0)
    if not count:
        return
    i, j = rows[excess.argmax()], columns[excess.argmax()]
    low, high = correlation_map.couplings(np.array([i, i]), np.array([j, j]), np.array([-1.0, 1.0]))
    first, second = (correlation_map.marginals[k].label for k in (i, j))
    others = f" ({count:,} pairs are out of range; this is the worst)" if count > 1 else ""
    raise InfeasibleCorrelation(
        f"{first} and {second} cannot have {correlation_map.measure.title()} correlation {target[i, j]:.10g}: "
        f"their attainable range is [{low:.10g}, {high:.10g}]{others}; {_ADVICE}"
    )


def check_definite(correlation_map: CorrelationMap, target: Floats, rounding: float) -> None:
    allowed = rounding * np.sqrt(len(target))
    if is_definite(target, allowed):  # far cheaper than an eigenvalue
        return
    values, vectors = (
        linalg.eigh(target, subset_by_index=(0, 0)) if len(target) <= 2000 else lowest(target, 8)
    )
    shares = vectors[:, 0] ** 2
    blamed = [k for k in np.argsort(-shares, kind="stable")[:5] if shares[k] > 0.1 * shares.max()]
    listed = ", ".join(f"{correlation_map.marginals[k].label} ({shares[k]:.0%})" for k in blamed)
    raise InfeasibleCorrelation(
        f"the target is no correlation matrix: its least eigenvalue is {values[0]:.6g}, and most to blame "
        f"are {listed}; {_ADVICE}"
    )


def check_completable(correlation_map: CorrelationMap, target: Floats, rounding: float) -> None:
    blamed = contradiction(target, rounding)
    if blamed is not None:
        listed = ", ".join(correlation_map.marginals[k].label for k in blamed[:8])
        raise InfeasibleCorrelation(
            f"no correlation matrix has the pairs that are given among {listed}"
            f"{', ...' * (blamed.size > 8)}; {_ADVICE}"
        )


def check_target(correlation_map: CorrelationMap, target: Floats, rounding: float) -> None:
    ends = np.where(target < 0, -1.0, 1.0)
    check_ranges(correlation_map, target, ends, correlation_map.evaluate(ends), rounding)
    check_definite(correlation_map, target, rounding)
