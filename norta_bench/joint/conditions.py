"""What users give as `given`, as intervals in normal space."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..copulas.base import Condition
from ..data.names import Positions
from ..data.variables import Variables
from ..hints import Floats, Given
from ..marginals.columns import Levels
from ..marginals.intervals import interval, is_thin, law_within_thin, log_atom_masses, log_likelihoods
from ..marginals.laws.atoms import Atoms
from ..marginals.laws.base import Placed
from ..marginals.marginal import Marginal

Limits = Sequence[tuple[str, Any]]  # each one of = < <= > >=, and a value


class Bounds(NamedTuple):
    """Several limits on one variable, as a command line gives them."""

    limits: Limits


class Reading(NamedTuple):
    """A condition as the copula takes it, and what is left to do to the values afterwards."""

    of_normal: Condition
    own_law: Placed | None = None  # to draw from, if the normal is a point though the value is not
    allowed: Floats | None = None  # the values of a set, in ascending order


def is_unordered(variables: Variables, variable: int) -> bool:
    column = variables.columns[variable]
    return isinstance(column, Levels) and column.is_unordered


def _entries(given: Any, variables: Variables, variable: int) -> list[Any] | None:
    """Return the entries of a list or the like, and None for a single value."""
    column = variables.columns[variable]
    if isinstance(given, tuple) and isinstance(column, Levels) and column.has_label(given):
        return None
    if isinstance(given, tuple | list | set | frozenset) or len(getattr(given, "shape", ())) == 1:
        return list(given)
    if isinstance(given, dict | range | slice) or np.ndim(given):
        raise _no_condition(variables.labels[variable], given)
    return None


def _no_condition(label: str, given: Any) -> ValueError:
    return ValueError(
        f"the condition on {label} must be a value or a range (low, high), or a set of values, not {given!r:.60}"
    )


def _encoded(variables: Variables, variable: int, value: Any) -> float:
    encoded = variables.encode_value(variable, value[()] if type(value) is np.ndarray else value)
    if np.isnan(encoded):
        raise ValueError(
            f"the condition on {variables.labels[variable]} is missing or NaN; that asks for a gap only if it "
            f'stands alone, and the model imitates gaps in that column (missing="imitate")'
        )
    return encoded


def _closed_range(variables: Variables, variable: int, limits: Limits) -> tuple[float, float]:
    """Return the least and the greatest float that all the limits allow."""
    least = -np.inf
    most = np.inf
    for sign, value in limits:
        end = _encoded(variables, variable, value)
        if sign in ("=", ">=", ">"):
            least = max(least, np.nextafter(end, np.inf) if sign == ">" else end)
        if sign in ("=", "<=", "<"):
            most = min(most, np.nextafter(end, -np.inf) if sign == "<" else end)
    return least, most


def _impossible(variables: Variables, variable: int, told: str, near: float) -> ValueError:
    """A model of data knows only the values that occurred, so the error names the nearest of those."""
    marginal = variables.marginals[variable]
    fault = f"the condition {marginal.label} {told} has probability zero"
    if not isinstance(marginal.law, Atoms):
        return ValueError(fault)
    values = marginal.loc + marginal.scale * marginal.law.values
    place = int(np.searchsorted(values, near))
    nearest = values[max(place - 1, 0) : place + 1]
    column = variables.columns[variable]
    if isinstance(column, Levels):
        texts = [column.text(position) for position in column.positions(nearest)]
    else:
        texts = [str(value).removesuffix(".0") for value in nearest.astype(column.narrow or float)]
    return ValueError(
        f"{fault}; the nearest that it takes: {' and '.join(texts)}. Give such a value, or a range that holds one"
    )


def _point(z: float, value: float) -> Condition:
    return Condition(z, z, value, value)


def _of_value(marginal: Marginal, value: float, low: Floats, high: Floats) -> Reading | None:
    if not (is_thin(low, high)[0] or low[0] == high[0]):
        return Reading(Condition(low[0], high[0], value, value))
    if not log_likelihoods(marginal, np.array([value]), low, high)[0] > -np.inf:
        return None
    if np.isinf(low[0]):
        raise ValueError(
            f"{marginal.label} = {value:g} is at the end of its support, or so far out that it has probability "
            f"zero and no normal; give a short range"
        )
    return Reading(_point(low[0], value))


def of_range(marginal: Marginal, least: float, most: float) -> Reading | None:
    """Return None if the range has probability zero."""
    if least > most:
        return None
    lows, highs = interval(marginal, np.array([least, most]))
    low = lows[:1]
    high = highs[1:]
    if least == most:
        return _of_value(marginal, least, low, high)
    if not is_thin(low, high)[0]:
        return Reading(Condition(low[0], high[0], least, most)) if low[0] < high[0] else None
    law = law_within_thin(marginal, least, most)
    return None if law is None else Reading(_point(low[0], least), law)


def _of_set(marginal: Marginal, values: Floats) -> Reading | None:
    """Return None if none of the values can occur."""
    low, high = interval(marginal, values)
    log_masses = log_atom_masses(marginal, values, low, high)
    is_atom = log_masses > -np.inf
    if np.any(~is_atom & (log_likelihoods(marginal, values, low, high) > -np.inf)):
        raise ValueError(
            f"a set of values needs a discrete variable, but {marginal.label} is continuous at "
            f"{values[~is_atom][0]:g}; give one value, or a range (low, high)"
        )
    values, low, high, log_masses = (part[is_atom] for part in (values, low, high, log_masses))
    if not values.size:
        return None
    if is_thin(low[:1], high[-1:])[0]:
        return Reading(
            _point(low[0], values[0]), Placed(Atoms(values, np.exp(log_masses - log_masses.max())))
        )
    starts = np.flatnonzero(np.append(True, low[1:] > high[:-1]))
    ends = np.append(starts[1:], values.size) - 1
    runs = tuple(zip(low[starts].tolist(), high[ends].tolist(), strict=True))
    return Reading(Condition(low[0], high[-1], values[0], values[-1], runs), allowed=values)


def within(marginal: Marginal, reading: Reading) -> Reading | None:
    """Read a condition again for another marginal, such as a group's. Return None if it has probability zero there."""
    if reading.allowed is not None:
        return _of_set(marginal, reading.allowed)
    return of_range(marginal, reading.of_normal.least, reading.of_normal.most)


def _read_set(variables: Variables, variable: int, entries: list[Any]) -> Reading:
    if not entries:
        raise ValueError(f"the condition on {variables.labels[variable]} is empty")
    values = np.unique([_encoded(variables, variable, entry) for entry in entries])
    if values.size == 1:
        return _read_limits(variables, variable, [("=", entries[0])])
    reading = _of_set(variables.marginals[variable], values)
    if reading is None:
        raise _impossible(variables, variable, f"in {entries!s:.60}", values[0])
    return reading


def _read_limits(variables: Variables, variable: int, limits: Limits) -> Reading:
    marginal = variables.marginals[variable]
    if is_unordered(variables, variable) and any(sign != "=" for sign, _ in limits):
        raise ValueError(
            f"the labels of {marginal.label} have no order, so list those that you want, as in {{a,b}}"
        )
    least, most = _closed_range(variables, variable, limits)
    reading = of_range(marginal, least, most)
    if reading is None:
        raise _impossible(
            variables, variable, " and ".join(f"{sign} {value}" for sign, value in limits), least
        )
    return reading


def _read(variables: Variables, variable: int, given: Any) -> Reading:
    if isinstance(given, Bounds):
        return _read_limits(variables, variable, given.limits)
    entries = _entries(given, variables, variable)
    if entries is None:
        return _read_limits(variables, variable, [("=", given)])
    has_open_end = any(entry is None or (isinstance(entry, float) and np.isinf(entry)) for entry in entries)
    if isinstance(given, set | frozenset) or (is_unordered(variables, variable) and not has_open_end):
        return _read_set(variables, variable, entries)
    if len(entries) != 2:
        raise _no_condition(variables.labels[variable], given)
    limits = [(sign, end) for sign, end in zip((">=", "<="), entries, strict=True) if end is not None]
    return _read_limits(variables, variable, limits)


def by_position(given: Given, variables: Variables) -> dict[int, Any]:
    """Return a user's conditions by the variables' positions."""
    if not hasattr(given, "items"):
        raise ValueError(f"given must be a dict, such as {{'a': 3, 'b': (5, np.inf)}}, not {given!r:.60}")
    positions = Positions(variables.names, variables.size, "given")
    conditions: dict[int, Any] = {}
    for key, value in given.items():
        if positions[key] in conditions:
            raise ValueError(f"given has {variables.labels[positions[key]]} twice")
        conditions[positions[key]] = value
    return conditions


def read_conditions(given: Mapping[int, Any], variables: Variables) -> dict[int, Reading]:
    """Read what `by_position` returns, in ascending order."""
    return dict(sorted((variable, _read(variables, variable, value)) for variable, value in given.items()))
