"""From a first order to the final one, with a warning if the target is missed."""

from typing import NamedTuple

import numpy as np

from .._util.progress import working
from .._util.threads import serial_blas
from ..correlation.factor import is_definite
from ..correlation.matrices import largest_difference, pair_label
from ..errors import warn
from ..hints import Floats, Ints, Names
from .arrangement import Arrangement
from .moves import move_towards
from .swaps import swap_towards

WARNED_ABOVE = 1e-3
_ROUNDING = 1e-9


class Outcome(NamedTuple):
    achieved: Floats
    largest_miss: float


def _warn_of_miss(
    names: Names, measure: str, target: Floats, achieved: Floats, low: Floats, high: Floats
) -> None:
    miss, *pair = largest_difference(achieved, target)
    summary = f"the largest miss is {miss:.2e}"
    excess = np.triu(np.maximum(low - target, target - high), 1)
    if count := np.count_nonzero(excess > _ROUNDING):
        i, j = divmod(int(excess.argmax()), len(target))
        others = f" ({count:,} pairs are out of range; this is the worst)" * bool(count > 1)
        warn(
            f"these values of {pair_label(names, i, j)} cannot have {measure.title()} correlation "
            f"{target[i, j]:.6g}: their range is [{low[i, j]:.6g}, {high[i, j]:.6g}]{others}; {summary}"
        )
    elif miss > WARNED_ABOVE:
        cause = (
            "no better order was found"
            if is_definite(target, 1e-6)
            else "the target is no correlation matrix"
        )
        i, j = pair
        warn(
            f"{cause}: {summary}, for {pair_label(names, i, j)} ({achieved[i, j]:.6g} for {target[i, j]:.6g}; "
            f"their range is [{low[i, j]:.6g}, {high[i, j]:.6g}])"
        )


def improve(
    ascending: Floats,
    order: Ints,
    target: Floats,
    measure: str,
    names: Names,
    rng: np.random.Generator,
    kept: np.ndarray | None = None,
) -> Outcome:
    """Changes `order`, in which row order[j, k] has the value ascending[j, k]. NaN in `target` leaves a pair open."""
    size = len(target)
    varying = np.flatnonzero(ascending[:, 0] < ascending[:, -1])
    block, whole = np.ix_(varying, varying), varying.size == size
    achieved, low, high = np.eye(size), np.eye(size), np.eye(size)  # a constant has correlation 0
    if varying.size > 1:
        with serial_blas(), working("Rearranging"):
            table = Arrangement(
                ascending if whole else ascending[varying], order if whole else order[varying], measure
            )
            moves = np.ones(varying.size, dtype=bool) if kept is None else ~kept[varying]
            can_change, now = (moves[:, None] | moves) & ~np.eye(varying.size, dtype=bool), table.achieved()
            low[block], high[block] = (np.where(can_change, bound, now) for bound in table.bounds())
            weights = (can_change & ~np.isnan(target[block])).astype(float)
            goal = np.clip(np.where(weights, target[block], now), low[block], high[block])
            if weights.any():
                move_towards(table, goal, weights, np.flatnonzero(moves))
                swap_towards(table, goal, weights, np.flatnonzero(moves), rng)
            order[varying], achieved[block] = table.order, table.achieved()
    target = np.where(np.isnan(target), achieved, target)
    _warn_of_miss(names, measure, target, achieved, low, high)
    return Outcome(achieved, largest_difference(achieved, target)[0])


def random_order(column: Floats, rng: np.random.Generator) -> Ints:
    """The rows by their value, and those of equal value in random order."""
    order = np.argsort(column)
    if np.all(np.diff(column[order])):
        return order
    shuffled = rng.permutation(column.size)
    return shuffled[np.argsort(column[shuffled], kind="stable")]


def rearrange_sample(
    sample: Floats, target: Floats, measure: str, names: Names, rng: np.random.Generator
) -> float:
    """In place, starting from the sample's own order. Returns the largest miss."""
    if len(sample) < 2:
        raise ValueError(f"a sample needs at least two rows to have a correlation, not {len(sample)}")
    columns = np.ascontiguousarray(sample.T)
    order = np.array([random_order(column, rng) for column in columns])
    ascending = np.take_along_axis(columns, order, axis=1)
    outcome = improve(ascending, order, target, measure, names, rng)
    np.put_along_axis(columns, order, ascending, axis=1)
    sample[:] = columns.T
    return outcome.largest_miss
