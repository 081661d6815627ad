"""What users give as `given`, as intervals in normal space."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..hints import Given, Names
from ..marginals.columns import Column
from ..marginals.encoding import encode
from ..marginals.intervals import interval, log_densities
from ..marginals.marginal import Marginal, Positions


class Bounds(NamedTuple):
    """Several limits on one variable, as a command line gives them."""

    limits: Sequence[tuple[str, Any]]  # each one of = < <= > >=, and a value


class Condition(NamedTuple):
    low: float  # in normal space; equal for a continuous value
    high: float
    least: float  # of the values
    most: float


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


def _condition(marginal: Marginal, column: Column, given: Any) -> Condition:
    least, most, limits = -np.inf, np.inf, _limits(given, marginal.label)
    for sign, value in limits:
        values = np.array([value], dtype=None if isinstance(value, int | float) else object)
        if np.isnan(end := float(encode(column, values, marginal.label)[0])):
            raise ValueError(f"the condition on {marginal.label} is missing or NaN")
        if sign[0] != "<":
            least = max(least, np.nextafter(end, np.inf) if sign == ">" else end)
        if sign[0] != ">":
            most = min(most, np.nextafter(end, -np.inf) if sign == "<" else end)
    ends = np.array([least, most])
    (low, _), (_, high) = interval(marginal, ends)
    if least == most and low == high and log_densities(marginal, ends[:1])[0] > -np.inf:
        if np.isinf(low):
            raise ValueError(
                f"{marginal.label} = {least:g} is at the end of its support, where it has probability zero and "
                f"no normal; give a short range"
            )
        return Condition(low, high, least, most)
    if not (least <= most and low < high):
        told = " and ".join(f"{sign} {value}" for sign, value in limits)
        raise ValueError(f"the condition {marginal.label} {told} has probability zero")
    return Condition(low, high, least, most)


def read_conditions(
    given: Given, names: Names, marginals: Sequence[Marginal], columns: Sequence[Column]
) -> dict[int, Condition]:
    if not hasattr(given, "items"):
        raise ValueError(f"given must be a dict, such as {{'a': 3, 'b': (5, np.inf)}}, not {given!r:.60}")
    positions, conditions = Positions(names, len(marginals), "given"), dict[int, Condition]()
    for key, value in given.items():
        if (j := positions[key]) in conditions:
            raise ValueError(f"given has {marginals[j].label} twice")
        conditions[j] = _condition(marginals[j], columns[j], value)
    return dict(sorted(conditions.items()))
