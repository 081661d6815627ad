"""The times of a series' steps. A time is a whole number of microseconds since 1970, on the local wall clock."""

import datetime as dt
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._util.words import plural
from ..hints import Ints

SECOND = 10**6
HOUR = 3600 * SECOND
DAY = 24 * HOUR
YEAR = 146_097 * DAY // 400  # on average
MONTHS = "month"
WORKING_DAYS = "working day"
MICROSECONDS = "microsecond"
_LAST_TIME = 290_000 * YEAR

_EARLY = 5  # a time may be early by this part of a step
_STEPS = {
    "year": (MONTHS, 12),
    "quarter": (MONTHS, 3),
    "month": (MONTHS, 1),
    "working day": (WORKING_DAYS, 1),
    "week": (MICROSECONDS, 7 * DAY),
    "day": (MICROSECONDS, DAY),
    "hour": (MICROSECONDS, HOUR),
    "minute": (MICROSECONDS, 60 * SECOND),
    "second": (MICROSECONDS, SECOND),
    "microsecond": (MICROSECONDS, 1),
}
_MEAN_LENGTHS = {MONTHS: YEAR // 12, WORKING_DAYS: 7 * DAY // 5, MICROSECONDS: 1}


def months_of(times: Ints | int) -> Ints:
    """Return the months since January 1970."""
    return np.asarray(times).astype("M8[us]").astype("M8[M]").view(np.int64)


def month_starts(months: Ints) -> Ints:
    return months.astype("M8[M]").astype("M8[us]").view(np.int64)


def _day_of(time: int) -> np.datetime64:
    return np.datetime64(time // DAY, "D")


@dataclass(frozen=True)
class Start:
    """The time of a path's first step, as a user gave it."""

    time: int
    zone: Any = None

    @classmethod
    def read(cls, given: object) -> Self:
        import pandas as pd

        stamp = given.start_time if isinstance(given, pd.Period) else pd.NaT
        # Other spellings, such as 01/02/2030, have more than one reading.
        is_iso_text = isinstance(given, str) and re.match(r"\d{4}(-|$)", given.strip())
        if is_iso_text or isinstance(given, dt.date | np.datetime64):
            with suppress(ValueError, OverflowError):
                stamp = pd.Timestamp(given)
        if stamp is pd.NaT:
            raise ValueError(
                f"start must be a time such as '2030-01-01' or '2030-01-01 06:00', not {given!r:.60}"
            )
        return cls(int(stamp.tz_localize(None).as_unit("us").asm8.view(np.int64)), stamp.tzinfo)


@dataclass(frozen=True)
class Clock:
    """A step is `count` of a unit: months, working days or microseconds."""

    unit: str
    count: int
    origin: int | None = None  # the time of the data's first row
    name: str = "time"

    def __post_init__(self) -> None:
        if self.unit not in _MEAN_LENGTHS or not 0 < self.length < _LAST_TIME:
            raise ValueError(f"a step cannot be {self.count!r} times {self.unit!r}")

    @classmethod
    def of_step(cls, given: object) -> Self:
        """Read a user's `step`."""
        if isinstance(given, dt.timedelta):
            return cls(MICROSECONDS, given // dt.timedelta(microseconds=1))
        found = (
            re.fullmatch(r"(\d*)\s*([a-z ]+?)s?", given.strip().lower()) if isinstance(given, str) else None
        )
        if not found or found[2] not in _STEPS:
            raise ValueError(
                f"step must be a timedelta, or such as 'day', '3 hours', 'month' or 'working day', not {given!r:.60}"
            )
        unit, count = _STEPS[found[2]]
        return cls(unit, count * int(found[1] or 1))

    @property
    def length(self) -> int:
        """Of a step, on average."""
        return self.count * _MEAN_LENGTHS[self.unit]

    def describe(self) -> str:
        word, size = next(
            (word, size)
            for word, (unit, size) in _STEPS.items()
            if unit == self.unit and self.count % size == 0
        )
        return plural(self.count // size, word)

    def check(self, start: int, steps: int = 0) -> None:
        """Refuse a start that is no step's time, or a path that leaves the calendar."""
        if self.unit == WORKING_DAYS and not np.is_busday(_day_of(start)):
            raise ValueError(f"the steps are working days, and {_day_of(start)} is none")
        if abs(start) + steps * self.length > _LAST_TIME:
            raise ValueError(
                f"{steps:,} steps of {self.describe()} go beyond the year 290,000, where times end"
            )

    def times(self, start: int, steps: Ints) -> Ints:
        """Return the times so many steps after `start`. A month keeps its day, or its last one."""
        if self.unit == MICROSECONDS:
            return start + self.count * steps
        if self.unit == WORKING_DAYS:
            return np.busday_offset(_day_of(start), self.count * steps).view(np.int64) * DAY + start % DAY
        month = months_of(start)
        first, following = month_starts(month + np.arange(2))
        months = month + self.count * steps
        last_days = month_starts(months + 1) - DAY + start % DAY
        return (
            last_days
            if following - start <= DAY
            else np.minimum(month_starts(months) + (start - first), last_days)
        )

    def steps_between(self, earlier: int, later: int) -> int:
        """Return the number of the step in which the time `later` lies."""
        if self.unit == MICROSECONDS and self.count % DAY == 0:  # the time of day does not count
            return (later // DAY - earlier // DAY) * DAY // self.count
        if self.unit == MICROSECONDS:
            return (later - earlier + self.count // _EARLY) // self.count
        if self.unit == WORKING_DAYS:
            return int(np.busday_count(_day_of(earlier), _day_of(later))) // self.count
        return int(months_of(later) - months_of(earlier)) // self.count

    def index(self, start: Start, steps: Ints) -> Any:
        """Return the times as pandas' index. Steps shorter than a day keep the offset that a zone has at the start."""
        import pandas as pd

        index = pd.DatetimeIndex(self.times(start.time, steps).view("M8[us]"), name=self.name)
        if start.zone is None:
            return index
        if self.length < DAY:
            offset = (
                pd.Timestamp(np.datetime64(start.time, "us"))
                .tz_localize(start.zone, ambiguous=True)
                .utcoffset()
            )
            return index.tz_localize(dt.timezone(offset))
        return index.tz_localize(
            start.zone, ambiguous=np.ones(len(index), dtype=bool), nonexistent="shift_forward"
        )
