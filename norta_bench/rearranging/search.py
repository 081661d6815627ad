"""From a first order to the final one, with a warning if the target is missed."""

from typing import NamedTuple

import numpy as np

from .._util.progress import working
from .._util.threads import serial_blas
from ..correlation.factor import is_definite
from ..correlation.matrices import largest_difference
from ..data.names import pair_label
from ..errors import warn
from ..hints import Flags, Floats, Ints, Names
from .arrangement import Arrangement
from .moves import move_towards
from .swaps import swap_towards

WARNED_ABOVE = 1e-3
_ROUNDING = 1e-9
_EIGENVALUE_ROUNDING = 1e-6


class Outcome(NamedTuple):
    achieved: Floats
    largest_miss: float


class _Reached(NamedTuple):
    """Each pair's correlation, and the least and the greatest that its values allow."""

    achieved: Floats
    low: Floats
    high: Floats
    steps: Floats  # in which it moves; 0 where it is not known to have any


def _avoidable_misses(achieved: Floats, target: Floats, steps: Floats) -> Floats:
    """Return each pair's miss, or 0 if no order has a smaller one: the target lies within half a step."""
    misses = np.abs(achieved - target)
    return np.triu(np.where(misses <= steps / 2 + _ROUNDING, 0, misses))


def _warn_of_miss(names: Names, measure: str, target: Floats, reached: _Reached) -> None:
    achieved, low, high, steps = reached
    summary = f"the largest miss is {largest_difference(achieved, target).size:.2e}"
    excess = np.triu(np.maximum(low - target, target - high), 1)
    if count := np.count_nonzero(excess > _ROUNDING):
        i, j = divmod(int(excess.argmax()), len(target))
        others = f" ({count:,} pairs are out of range; this is the worst)" if count > 1 else ""
        warn(
            f"these values of {pair_label(names, i, j)} cannot have {measure.title()} correlation "
            f"{target[i, j]:.6g}: their range is [{low[i, j]:.6g}, {high[i, j]:.6g}]{others}; {summary}"
        )
    elif (avoidable := _avoidable_misses(achieved, target, steps)).max() > WARNED_ABOVE:
        i, j = divmod(int(avoidable.argmax()), len(target))
        is_valid = is_definite(target, _EIGENVALUE_ROUNDING)
        cause = "no better order was found" if is_valid else "the target is no correlation matrix"
        warn(
            f"{cause}: the largest miss is {avoidable.max():.2e}, for {pair_label(names, i, j)} "
            f"({achieved[i, j]:.6g} for {target[i, j]:.6g}; their range is [{low[i, j]:.6g}, {high[i, j]:.6g}])"
        )


def _search(arrangement: Arrangement, target: Floats, movable: Flags, rng: np.random.Generator) -> _Reached:
    can_change = (movable[:, None] | movable) & ~np.eye(arrangement.size, dtype=bool)
    now = arrangement.achieved()
    low, high = (np.where(can_change, bound, now) for bound in arrangement.bounds())
    weights = (can_change & ~np.isnan(target)).astype(float)
    goal = np.clip(np.where(weights, target, now), low, high)
    if weights.any():
        move_towards(arrangement, goal, weights, np.flatnonzero(movable))
        swap_towards(arrangement, goal, weights, np.flatnonzero(movable), rng)
    achieved = arrangement.achieved()
    may_warn = np.nan_to_num(np.abs(achieved - target)).max() > WARNED_ABOVE
    return _Reached(achieved, low, high, arrangement.steps() if may_warn else np.zeros(target.shape))


def improve(
    ascending: Floats,
    order: Ints,
    target: Floats,
    measure: str,
    names: Names,
    rng: np.random.Generator,
    kept: Flags | None = None,
) -> Outcome:
    """Change `order`, in which row order[j, k] has the value ascending[j, k]. NaN in `target` leaves a pair open."""
    size = len(target)
    varies = ascending[:, 0] < ascending[:, -1]
    movable = np.ones(size, dtype=bool) if kept is None else ~kept
    reached = _Reached(
        np.eye(size), np.eye(size), np.eye(size), np.zeros((size, size))
    )  # a constant has correlation 0
    if varies.sum() > 1:
        columns = slice(None) if varies.all() else varies  # a slice spares copies
        block = np.ix_(varies, varies)
        with serial_blas(), working("Rearranging"):
            arrangement = Arrangement(ascending[columns], order[columns], measure)
            found = _search(arrangement, target[block], movable[columns], rng)
        order[columns] = arrangement.order
        for whole, part in zip(reached, found, strict=True):
            whole[block] = part
    target = np.where(np.isnan(target), reached.achieved, target)
    _warn_of_miss(names, measure, target, reached)
    return Outcome(reached.achieved, largest_difference(reached.achieved, target).size)


def random_order(column: Floats, rng: np.random.Generator) -> Ints:
    """Return the rows by their value, and those of equal value in random order."""
    order = np.argsort(column)
    if np.all(np.diff(column[order])):
        return order
    shuffled = rng.permutation(column.size)
    return shuffled[np.argsort(column[shuffled], kind="stable")]


def rearrange_sample(
    sample: Floats, target: Floats, measure: str, names: Names, rng: np.random.Generator
) -> float:
    """Rearrange in place, starting from the sample's own order, and return the largest miss."""
    if len(sample) < 2:
        raise ValueError(f"a sample needs at least two rows to have a correlation, not {len(sample)}")
    columns = np.ascontiguousarray(sample.T)
    order = np.array([random_order(column, rng) for column in columns])
    ascending = np.take_along_axis(columns, order, axis=1)
    outcome = improve(ascending, order, target, measure, names, rng)
    np.put_along_axis(columns, order, ascending, axis=1)
    sample[:] = columns.T
    return outcome.largest_miss
