"""What users give as `given`, as intervals in normal space."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..copulas.base import Condition
from ..data.names import Positions
from ..data.variables import Variables
from ..hints import Given
from ..marginals.intervals import interval, log_densities


class Bounds(NamedTuple):
    """Several limits on one variable, as a command line gives them."""

    limits: Sequence[tuple[str, Any]]  # each one of = < <= > >=, and a value


def _limits(given: Any, label: str) -> Sequence[tuple[str, Any]]:
    if isinstance(given, Bounds):
        return given.limits
    if isinstance(given, tuple | list | np.ndarray) and np.ndim(given) == 1 and len(given) == 2:
        return [(sign, end) for sign, end in zip((">=", "<="), given, strict=True) if end is not None]
    if isinstance(given, set | dict | range | slice) or np.ndim(given):
        raise ValueError(
            f"the condition on {label} must be a value or a range (low, high), not {given!r:.60}"
        )
    return [("=", given.item() if isinstance(given, np.ndarray) else given)]


def _closed_range(
    variables: Variables, variable: int, limits: Sequence[tuple[str, Any]]
) -> tuple[float, float]:
    """Return the least and the greatest float that all the limits allow."""
    least = -np.inf
    most = np.inf
    for sign, value in limits:
        end = variables.encode_value(variable, value)
        if np.isnan(end):
            raise ValueError(f"the condition on {variables.labels[variable]} is missing or NaN")
        if sign in ("=", ">=", ">"):
            least = max(least, np.nextafter(end, np.inf) if sign == ">" else end)
        if sign in ("=", "<=", "<"):
            most = min(most, np.nextafter(end, -np.inf) if sign == "<" else end)
    return least, most


def _condition(variables: Variables, variable: int, given: Any) -> Condition:
    marginal = variables.marginals[variable]
    limits = _limits(given, marginal.label)
    least, most = _closed_range(variables, variable, limits)
    lows, highs = interval(marginal, np.array([least, most]))
    low = lows[0]
    high = highs[1]
    is_continuous_value = (
        least == most and low == high and log_densities(marginal, np.array([least]))[0] > -np.inf
    )
    if is_continuous_value and np.isinf(low):
        raise ValueError(
            f"{marginal.label} = {least:g} is at the end of its support, where it has probability zero and "
            f"no normal; give a short range"
        )
    if not (is_continuous_value or (least <= most and low < high)):
        told = " and ".join(f"{sign} {value}" for sign, value in limits)
        raise ValueError(f"the condition {marginal.label} {told} has probability zero")
    return Condition(low, high, least, most)


def read_conditions(given: Given, variables: Variables) -> dict[int, Condition]:
    """Return the conditions by the variables' positions, in ascending order."""
    if not hasattr(given, "items"):
        raise ValueError(f"given must be a dict, such as {{'a': 3, 'b': (5, np.inf)}}, not {given!r:.60}")
    positions = Positions(variables.names, variables.size, "given")
    conditions: dict[int, Condition] = {}
    for key, value in given.items():
        variable = positions[key]
        if variable in conditions:
            raise ValueError(f"given has {variables.labels[variable]} twice")
        conditions[variable] = _condition(variables, variable, value)
    return dict(sorted(conditions.items()))
