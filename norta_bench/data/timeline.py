"""Where in time the rows of a series stand: in order, with a step for each time that is absent too."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from .._util.limits import check_memory
from ..hints import Floats, Ints, PandasSeries
from .clock import DAY, MICROSECONDS, MONTHS, SECOND, WORKING_DAYS, Clock
from .containers import is_pandas
from .dates import iso_dates
from .scores import time_kind
from .tables import Table

_JITTER = 0.2  # of a step, by which a time may be early or late

_ROUND_STEP = 60 * SECOND  # times that jitter have a longer step in whole minutes
_LEAST_SHARE_OF_SINGLE_STEPS = 0.05  # with fewer, the least difference is a stray time and no step
_SHORTEST_MONTH = np.timedelta64(26, "D")  # between the first working days of two months, at the least
_LEAST_WORKING_DAYS = 10  # without any weekend, to show that weekends do not count
_MOST_VALUES = 2**25  # with the gaps; beyond, long breaks are shortened
_WITHOUT_TIMES = "or leave the time out, to take the rows as they stand"


@dataclass(frozen=True)
class RowTimes:
    """When each row of a series was observed."""

    positions: Ints | None = None  # in steps from the first row; None if the rows follow each other
    times: Ints | None = None  # if the rows have dates
    clock: Clock | None = None  # if those have a common step


@dataclass(frozen=True)
class Timeline:
    table: Table  # in the order of time, and without the columns that only tell it
    steps: Ints | None = None  # the positions, but with long breaks shortened
    left_out: dict[Hashable, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    row_times: RowTimes = field(default_factory=RowTimes)

    def spread(self, floats: Floats) -> Floats:
        return spread(floats, self.steps)


def spread(floats: Floats, steps: Ints | None) -> Floats:
    """Return a column with NaN for each step that has no row."""
    if steps is None:
        return floats
    whole = np.full(steps[-1] + 1, np.nan)
    whole[steps] = floats
    return whole


@dataclass(frozen=True)
class _Times:
    """A column or an index of dates."""

    name: str  # for messages
    times: PandasSeries
    keys: tuple[Hashable, ...] = ()  # of the columns that it was made of
    heading: Hashable = None  # its own name


def _as_dates(column: PandasSeries) -> PandasSeries | None:
    """Return a column of dates as NumPy's times, zoned times or periods, and None for any other."""
    import pandas as pd

    if time_kind(column) != "date":
        return iso_dates(column)
    if isinstance(column.dtype, pd.ArrowDtype):
        column = column.astype(object).where(column.notna(), None).infer_objects()
    if column.dtype != object:
        return column
    is_zoned = getattr(column.dropna().iloc[0], "tzinfo", None) is not None
    return pd.to_datetime(column, utc=True) if is_zoned else column.astype("M8[us]")


def _all_times(table: Table) -> Iterator[_Times]:
    import pandas as pd

    index = None if table.axes is None else table.axes.rows
    for level in range(0 if index is None or is_pandas(index, "RangeIndex") else index.nlevels):
        values = pd.Series(index.get_level_values(level))  # type: ignore[union-attr]
        times = values if time_kind(values) == "duration" else _as_dates(values)
        if times is not None:
            yield _Times("the index", times, heading=index.names[level])  # type: ignore[union-attr]
    for key, column in zip(table.keys, table.as_series(), strict=True):
        if (times := _as_dates(column)) is not None:
            yield _Times(repr(key), times, (key,), key)


def _is_monotone(column: PandasSeries) -> bool:
    present = column.dropna()
    return bool(present.is_monotonic_increasing or present.is_monotonic_decreasing)


def _with_time_of_day(clock: _Times, table: Table) -> _Times:
    """Where days repeat, a column of times of day may tell their rows apart."""
    import pandas as pd

    if clock.times.dtype.kind != "M" or not clock.times.dropna().duplicated().any():
        return clock
    for key, column in zip(table.keys, table.as_series(), strict=True):
        if time_kind(column) == "time of day":
            texts = column.astype(object).map(
                lambda one: one.replace(tzinfo=None).isoformat(), na_action="ignore"
            )
            return _Times(
                f"{clock.name} with {key!r}",
                clock.times + pd.to_timedelta(texts),
                (*clock.keys, key),
                clock.heading,
            )
    return clock


def _best_times(table: Table) -> _Times | None:
    """Of several, take the first whose times are distinct; among those, one that is in order already."""
    clocks = [_with_time_of_day(clock, table) for clock in _all_times(table)]
    clocks = [clock for clock in clocks if clock.times.nunique() > 1]

    def faults(clock: _Times) -> tuple[bool, bool, bool]:
        return bool(clock.times.dropna().duplicated().any()), bool(clock.keys), not _is_monotone(clock.times)

    return min(clocks, key=faults, default=None)


def _ticks(times: PandasSeries) -> tuple[Ints, str, float]:
    """Return times as whole numbers: of periods, months or working days where those are the steps.

    For dates, a `Clock`'s unit follows, and how many of those a tick has.
    """
    import pandas as pd

    if isinstance(times.dtype, pd.PeriodDtype):
        return times.array.asi8, "", 1
    if times.dtype.kind == "m":
        return times.to_numpy().view(np.int64), "", 1
    local = times.dt.tz_localize(None).to_numpy()
    days = local.astype("M8[D]")
    day_steps = np.diff(days)
    if day_steps.min() >= _SHORTEST_MONTH and np.ptp(day_steps) and not _are_whole_weeks(day_steps):
        months = days.astype("M8[M]").view(np.int64)
        if np.diff(months).min() > 0:
            return months, MONTHS, 1
    if np.ptp(local - days):  # the time of day varies, so the steps are not those of the calendar
        return times.array.asi8, MICROSECONDS, np.timedelta64(1, times.dt.unit) / np.timedelta64(1, "us")
    skips_weekends = days.size >= _LEAST_WORKING_DAYS and np.is_busday(days).all()
    if skips_weekends and day_steps.min() == np.timedelta64(1, "D"):
        return np.busday_count(days[0], days), WORKING_DAYS, 1
    return days.view(np.int64), MICROSECONDS, DAY


def _are_whole_weeks(day_steps: np.ndarray) -> bool:
    """Tell steps of four weeks, with gaps, from months. The same weekday of each month has steps of five too."""
    days = day_steps.view(np.int64)
    return bool(np.all(days % days.min() == 0))


def _jumps(ticks: Ints) -> tuple[Ints, float] | None:
    """Return how many steps each time lies after the one before, and the step; or None if there is no common one."""
    differences = np.diff(ticks.view(np.uint64)).astype(float)  # unsigned, since they may span centuries
    distinct, counts = np.unique(differences, return_counts=True)
    for step in (distinct[counts.argmax()], np.median(differences), distinct[0]):
        jumps = np.round(differences / step)
        is_regular = np.abs(differences / step - jumps).max() <= _JITTER and jumps.min() >= 1
        if is_regular and np.mean(jumps == 1) >= _LEAST_SHARE_OF_SINGLE_STEPS:
            return np.minimum(jumps, _MOST_VALUES).astype(np.int64), step
    return None


def _times_and_clock(found: _Times, order: Ints) -> tuple[Ints | None, Clock | None]:
    import pandas as pd

    times = found.times.take(order)
    if times.dtype.kind == "m":
        return None, None
    if isinstance(times.dtype, pd.PeriodDtype):
        try:
            times = times.dt.to_timestamp()
        except pd.errors.OutOfBoundsDatetime:
            return None, None
    wall = times.dt.tz_localize(None).to_numpy().astype("M8[us]").view(np.int64)
    ticks, unit, per_tick = _ticks(times)
    regular = _jumps(ticks)
    if regular is None or regular[1] * per_tick < 1:
        return wall, None
    count = round(regular[1] * per_tick)
    if unit == MICROSECONDS and np.ptp(np.diff(wall) % count) and count > _ROUND_STEP:
        count = round(count / _ROUND_STEP) * _ROUND_STEP
    return wall, Clock(unit, count, int(wall[0]), "time" if found.heading is None else str(found.heading))


def _order_of(clock: _Times) -> tuple[Ints, list[str]]:
    """Return the rows that have a time, in its order, and what to say of that."""
    present = clock.times.dropna()
    repeated = present.duplicated()
    if repeated.any():
        first = str(present[repeated].iloc[0]).removesuffix(" 00:00:00")
        raise ValueError(
            f"times repeat in {clock.name} ({repeated.sum():,} rows, the first at {first}); a series needs one row "
            f"for each time, so give each site or group its own column, {_WITHOUT_TIMES}"
        )
    notes = []
    if len(present) < len(clock.times):
        notes.append(
            f"{len(clock.times) - len(present):,} rows have no time in {clock.name}, and are left out"
        )
    if present.is_monotonic_decreasing:
        notes.append(f"the rows are read from the last to the first, since {clock.name} falls")
    elif not present.is_monotonic_increasing:
        notes.append(f"the rows are sorted by {clock.name}")
    return present.sort_values().index.to_numpy(), notes


def _taken(table: Table, rows: Ints) -> Table:
    def of_rows(column: PandasSeries) -> PandasSeries:
        return column.take(rows).reset_index(drop=True)

    spellings = {key: of_rows(texts) for key, texts in table.spellings.items()}
    return replace(table, columns=list(map(of_rows, table.as_series())), spellings=spellings)


def _tells_time(column: PandasSeries) -> bool:
    """Tell if a column of times never turns back."""
    dates = _as_dates(column)
    times = column if dates is None else dates
    return time_kind(times) is not None and times.nunique() > 1 and _is_monotone(times)


def _elapsed_times(table: Table) -> _Times | None:
    """Without dates, durations or times of day are the time if they never turn back."""
    import pandas as pd

    for key, column in zip(table.keys, table.as_series(), strict=True):
        if _tells_time(column):
            texts = column.astype(object).map(str, na_action="ignore")
            elapsed = column.astype("m8[ns]") if time_kind(column) == "duration" else pd.to_timedelta(texts)
            return _Times(repr(key), elapsed, (key,))
    return None


def _without(table: Table, keys: list[Hashable]) -> Table:
    if not keys:
        return table
    kept = {key: column for key, column in zip(table.keys, table.as_series(), strict=True) if key not in keys}
    if not kept:
        raise ValueError(f"no column is a series: {keys[0]!r} (the time)")
    return replace(table, names=tuple(kept), columns=list(kept.values()))


def find_timeline(table: Table, lags: int) -> Timeline:
    """Put a table's rows in the order of its index or column of times, if it has one."""
    clock = None if isinstance(table.columns, np.ndarray) else _best_times(table) or _elapsed_times(table)
    if clock is None:
        return Timeline(table)
    order, notes = _order_of(clock)
    table = _taken(table, order)
    columns = zip(table.keys, table.as_series(), strict=True)
    timers = [key for key, column in columns if key in clock.keys or _tells_time(column)]
    regular = _jumps(_ticks(clock.times.take(order))[0])
    positions = steps = None
    if regular is None:
        notes.append(f"the times in {clock.name} are not equally spaced, so each row counts as one step")
    elif (jumps := regular[0]).max() > 1:
        positions = np.append(0, np.cumsum(jumps))
        if jumps.sum() * table.size > _MOST_VALUES:
            jumps = np.minimum(jumps, lags + 1)  # no lag reaches across such a break
        steps = np.append(0, np.cumsum(jumps))
        check_memory(int(steps[-1]) * table.size, f"{steps[-1]:,} steps of time")
    row_times = RowTimes(positions, *_times_and_clock(clock, order))
    return Timeline(
        _without(table, timers), steps, dict.fromkeys(timers, "the time"), tuple(notes), row_times
    )
