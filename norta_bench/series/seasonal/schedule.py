"""Which season each step of a series is in: by a period in rows, or by the calendar."""

import math
import numbers
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._util.limits import check_memory, check_variables
from ..._util.threads import lazy
from ...data.clock import (
    DAY,
    HOUR,
    MICROSECONDS,
    MONTHS,
    WORKING_DAYS,
    YEAR,
    Clock,
    month_starts,
    months_of,
)
from ...data.timeline import RowTimes
from ...errors import check_count
from ...hints import Ints

_MONTH_NAMES = "January February March April May June July August September October November December"
_DAY_NAMES = "Monday Tuesday Wednesday Thursday Friday Saturday Sunday"
_FIRST_MONDAY = 4 * DAY  # of 1970
_USUAL_ORIGIN = int(np.datetime64("2001-01-01", "us").view(np.int64))  # a Monday
_LEAP_YEARS = (np.array([2092, 2112]) - 1970) * 12  # in months; they have every run of leap years
# Weekends fall in these years in every way that they can.
_WORKING_START = int(np.datetime64("2072-01-01", "us").view(np.int64))
_WORKING_DAYS_OF_SPAN = int(np.busday_count("2072-01-01", "2128-01-01"))
_STEPS_TO_MEET_ALL = 10_000  # with a longer period, some step falls in every slot


class Unit(NamedTuple):
    """A kind of season of the calendar."""

    step: str  # the usual one
    cycle: int  # in microseconds
    names: list[str]


UNITS = {
    "month": Unit("month", YEAR, _MONTH_NAMES.split()),
    "quarter": Unit("quarter", YEAR, [f"quarter {k + 1}" for k in range(4)]),
    "weekday": Unit("day", 7 * DAY, _DAY_NAMES.split()),
    "hour": Unit("hour", DAY, [f"hour {k}" for k in range(24)]),
}


class Schedule(ABC):
    """Seasons are numbered from 0. A path is placed by an *anchor*: a whole number that only the schedule reads."""

    names: list[str]
    asked: int | str  # as the user gave it
    is_cyclic: bool  # it is a period in rows
    steps_per_cycle: float

    @abstractmethod
    def anchor(self, time: int | None) -> int:
        """Return the anchor of a path that starts at this time, or at the usual one."""

    @abstractmethod
    def seasons(self, anchor: int, first: int, count: int) -> Ints:
        """Return the seasons of so many steps of a path, from step `first` on, which may be negative."""

    @abstractmethod
    def windows(self, lags: int) -> tuple[Ints, np.ndarray]:
        """Return every run of seasons that `lags` + 1 steps can have, perhaps repeatedly, and how often each occurs."""

    @abstractmethod
    def of_rows(self, rows: int, when: RowTimes) -> Ints:
        """Return the season of each row of data, or -1 for one that the schedule lacks."""


def _cycled(pattern: Ints, count: int) -> Ints:
    return pattern if pattern.size == count else np.tile(pattern, -(-count // pattern.size))[:count]


class Period(Schedule):
    """The anchor is the first step's season."""

    is_cyclic = True

    def __init__(self, count: int, clock: Clock | None) -> None:
        self.asked = self.steps_per_cycle = self._count = count
        self.names = [f"season {k}" for k in range(count)]
        self._clock = clock

    def anchor(self, time: int | None) -> int:
        if time is None or self._clock is None or self._clock.origin is None:
            return 0
        return self._clock.steps_between(self._clock.origin, time) % self._count

    def seasons(self, anchor: int, first: int, count: int) -> Ints:
        return _cycled((anchor + first + np.arange(self._count)) % self._count, count)

    def windows(self, lags: int) -> tuple[Ints, np.ndarray]:
        return (np.arange(self._count)[:, None] + np.arange(-lags, 1)) % self._count, np.ones(self._count)

    def of_rows(self, rows: int, when: RowTimes) -> Ints:
        anchor = self.anchor(None if when.times is None else int(when.times[0]))
        return (anchor + (np.arange(rows) if when.positions is None else when.positions)) % self._count


@dataclass(frozen=True)
class _Slots:
    """The calendar's months, quarters, weekdays or hours, whether or not any step falls in them."""

    unit: str

    @property
    def is_yearly(self) -> bool:
        return UNITS[self.unit].cycle == YEAR

    @property
    def count(self) -> int:
        return len(UNITS[self.unit].names)

    def of_months(self, months: Ints) -> Ints:
        return months % 12 * self.count // 12

    def at(self, times: Ints) -> Ints:
        if self.is_yearly:
            return self.of_months(months_of(times))
        return times // HOUR % 24 if self.unit == "hour" else (times - _FIRST_MONDAY) // DAY % 7

    def boundaries(self) -> Ints:
        """Return the times at which slots start, over a span after which all repeats. The last ends that span."""
        if self.is_yearly:
            return month_starts(np.arange(_LEAP_YEARS[0], _LEAP_YEARS[1] + 1))
        return np.arange(self.count + 1) * (UNITS[self.unit].cycle // self.count)


class Calendar(Schedule):
    """The anchor is the first step's time. The seasons are the slots in which some step falls."""

    is_cyclic = False

    def __init__(self, unit: str, clock: Clock) -> None:
        self.asked = unit
        self._slots = _Slots(unit)
        self._clock = clock
        self._origin = _USUAL_ORIGIN if clock.origin is None else clock.origin
        if 2 * clock.length > UNITS[unit].cycle:
            raise ValueError(
                f"the steps are {clock.describe()} long, which is too long for seasons by {unit}"
            )
        self.steps_per_cycle = UNITS[unit].cycle / clock.length
        self._used = self._slots_used()
        self.names = [UNITS[unit].names[slot] for slot in self._used.tolist()]

    def _period(self) -> int | None:
        """Return the steps after which the slots repeat, or None if that takes centuries."""
        clock = self._clock
        if clock.unit == MONTHS:
            return 12
        if self._slots.is_yearly:
            return None
        cycle = UNITS[self._slots.unit].cycle
        return 5 if clock.unit == WORKING_DAYS else cycle // math.gcd(cycle, clock.count)

    def _slots_used(self) -> Ints:
        period = self._period()
        if period is None or period > _STEPS_TO_MEET_ALL:
            return np.arange(self._slots.count)
        return np.unique(self._slots_of_steps(self._origin, 0, period))

    @lazy
    def _season_of_slot(self) -> Ints:
        seasons = np.full(self._slots.count, -1)
        seasons[self._used] = np.arange(self._used.size)
        return seasons

    def anchor(self, time: int | None) -> int:
        if time is not None and self._season_of_slot[slot := int(self._slots.at(np.array(time)))] < 0:
            missing = UNITS[self._slots.unit].names[slot]
            raise ValueError(
                f"the start is in {missing}, but the model's seasons are {', '.join(self.names)}"
            )
        return self._origin if time is None else time

    def _slots_of_steps(self, anchor: int, first: int, count: int) -> Ints:
        clock = self._clock
        if clock.unit == MONTHS:
            return self._slots.of_months(months_of(anchor) + clock.count * np.arange(first, first + count))
        clock.check(anchor, first + count)
        if clock.unit == WORKING_DAYS or not self._slots.is_yearly or not count:
            return self._slots.at(clock.times(anchor, np.arange(first, first + count)))
        # Counting each month's steps is much quicker than finding each step's month.
        start = anchor + first * clock.count
        months = np.arange(int(months_of(start)), int(months_of(start + (count - 1) * clock.count)) + 2)
        firsts = np.clip(-((start - month_starts(months)) // clock.count), 0, count)
        return np.repeat(self._slots.of_months(months[:-1]), np.diff(firsts))

    def seasons(self, anchor: int, first: int, count: int) -> Ints:
        period = self._period()
        distinct = count if period is None else min(period, count)
        slots = self._slots_of_steps(anchor, first if period is None else first % period, distinct)
        return _cycled(slots if self._used.size == self._slots.count else self._season_of_slot[slots], count)

    def _latest_times(self, lags: int) -> tuple[Ints, np.ndarray]:
        """Return a last time for each run of seasons that fixed steps have at any phase, and how long it lasts."""
        boundaries = self._slots.boundaries()
        start = boundaries[0]
        span = boundaries[-1] - start
        changes = np.unique((boundaries[:, None] - start + self._clock.count * np.arange(lags + 1)) % span)
        return start + changes, np.diff(changes, append=span).astype(float)

    def _windows_of_slots(self, lags: int) -> tuple[Ints, np.ndarray]:
        clock = self._clock
        if clock.unit == MICROSECONDS:
            latest, weights = self._latest_times(lags)
            check_memory(3 * latest.size * (lags + 1), f"{lags:,} lags of seasons")
            return self._slots.at(latest[:, None] + clock.count * np.arange(-lags, 1)), weights
        period = self._period()
        anchor, count = (self._origin, period) if period else (_WORKING_START, _WORKING_DAYS_OF_SPAN)
        check_memory(3 * count * (lags + 1), f"{lags:,} lags of seasons")
        slots = self._slots_of_steps(anchor, -lags, count + lags)
        return np.lib.stride_tricks.sliding_window_view(slots, lags + 1), np.ones(count)

    def windows(self, lags: int) -> tuple[Ints, np.ndarray]:
        slots, weights = self._windows_of_slots(lags)
        windows = self._season_of_slot[slots]
        occurs = (windows >= 0).all(axis=1)
        return windows[occurs], weights[occurs]

    def of_rows(self, rows: int, when: RowTimes) -> Ints:
        if when.times is None:
            raise ValueError(f"seasons by {self.asked} need an index or a column of dates")
        return self._season_of_slot[self._slots.at(when.times)]


def clock_for(seasons: object, step: object) -> Clock | None:
    """Return the clock of a stated series. Seasons of the calendar have a usual step."""
    if step is None and isinstance(seasons, str) and seasons in UNITS:
        step = UNITS[seasons].step
    return None if step is None else Clock.of_step(step)


def schedule_of(seasons: object, clock: Clock | None) -> Schedule:
    """Read a user's `seasons`."""
    if isinstance(seasons, numbers.Real) and not isinstance(seasons, bool):
        count = check_count("seasons", seasons)
        check_variables(count, "those are the seasons")
        return Period(count, clock)
    if not isinstance(seasons, str) or seasons not in UNITS:
        raise ValueError(
            f"seasons must be a number of rows, or one of {', '.join(map(repr, UNITS))}; not {seasons!r:.60}"
        )
    if clock is None:
        raise ValueError(
            f"seasons by {seasons} need an index or a column of dates with a common step; "
            f"without those, give the period in rows, such as seasons=12"
        )
    return Calendar(seasons, clock)
