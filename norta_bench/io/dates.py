"""Dates and times as people write them. One column has one format."""

import re
from collections.abc import Sequence
from datetime import datetime
from itertools import product
from typing import Any

from .._util.quiet import quiet

ORDERS = ("dmy", "mdy", "ymd")

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_CLOCK = r"\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?"
_DAY = (
    r"\d{4}[-/.]\d{1,2}[-/.]\d{1,2}|\d{1,2}[-/.]\d{1,2}[-/.](?:\d\d){1,2}"
    rf"|\d{{1,2}}[- ]?{_MONTH}[- ]?(?:\d\d){{1,2}}|{_MONTH}[- ]\d{{1,2}},?[- ]\d{{4}}"
)
_QUARTER = re.compile(r"(\d{4})[- ]?Q([1-4])", re.IGNORECASE)
_ANY = re.compile(
    rf"(?:{_DAY})(?:[T ]{_CLOCK}(?: ?(?:Z|UTC|[+-]\d\d(?::?\d\d)?))?)?|{_CLOCK}"
    rf"|(?:1[5-9]|2[01])\d\d-(?:0[1-9]|1[0-2])|{_MONTH}[- ]\d{{4}}|{_QUARTER.pattern}",
    re.IGNORECASE | re.ASCII,
)
_ISO = re.compile(r"\d{4}-\d\d(?:-\d\d(?:[T ]\d\d:[\d:.]+(?P<zone>Z| ?[+-][\d:]+)?)?)?")
_CLOCKS = ["%H:%M", "%H:%M:%S", "%H:%M:%S.%f", "%I:%M %p", "%I:%M:%S %p", "%I:%M%p", "%I:%M:%S%p"]
_IN_DIGITS = {"dmy": ["%d/%m/%Y", "%d/%m/%y"], "mdy": ["%m/%d/%Y", "%m/%d/%y"], "ymd": ["%y/%m/%d"]}
_WITH_MONTH = ["%d/%b/%Y", "%d/%b/%y", "%d%b%Y", "%d%b%y", "%b/%d/%Y", "%b/%d, %Y", "%b/%Y"]


class DateDoubt(Exception):
    def __init__(self, index: int, fault: str) -> None:
        self.index, self.fault = index, fault


def is_date(cell: object) -> bool:
    """By its looks; also a time of day."""
    return isinstance(cell, str) and _ANY.fullmatch(cell) is not None


def _fits(text: str, form: str) -> bool:
    try:
        datetime.strptime(text, form)
    except ValueError:
        return False
    return True


def _parsed(texts: Sequence[str], days: list[str]) -> Any:
    """By those of the formats that fit; NaT where none does. Clocks may differ, as when midnight is left out."""
    import pandas as pd

    left, parts = pd.Series(texts, dtype=object), []
    marks = [mark for mark in "/-. " if mark in texts[0]] or ["/"]
    forms = [
        f"{day.replace('/', mark)} {clock}{zone}".strip()
        for day, mark, clock, zone in product(days, marks, ["", *_CLOCKS], ["", " UTC"])
    ]
    for _ in range(8):
        form = next((form for form in forms if _fits(left.iloc[0], form)), None) if len(left) else None
        if form is None:
            break
        found = pd.to_datetime(left, format=form, errors="coerce")
        parts.append(found.dropna())
        left = left[found.isna()]
    return (pd.concat(parts) if parts else pd.Series([], dtype="M8[us]")).reindex(range(len(texts)))


def _by_order(texts: Sequence[str], order: str | None) -> Any:
    readings = {one: _parsed(texts, _IN_DIGITS[one]) for one in ([order] if order else ORDERS)}
    whole = [one for one, read in readings.items() if read.notna().all()]
    if not whole:
        return max(readings.values(), key=lambda read: read.notna().sum())
    if whole[:2] == ["dmy", "mdy"] and (differ := readings["dmy"] != readings["mdy"]).any():
        k = int(differ.argmax())
        raise DateDoubt(
            k,
            f"{texts[k]!r} may mean {readings['dmy'][k]:%d %B %Y} or {readings['mdy'][k]:%d %B %Y}, and no other "
            f"cell tells; give --dates dmy or --dates mdy",
        )
    return readings[whole[0]]


def parse_dates(texts: Sequence[str], order: str | None) -> Any:
    """A pandas Series of times, times of day or periods; missing where a text is no real one."""
    import pandas as pd

    first = texts[0]
    with quiet():
        if _QUARTER.fullmatch(first):
            found = (_QUARTER.fullmatch(text) for text in texts)
            return pd.Series([one and f"{one[1]}Q{one[2]}" for one in found], dtype="period[Q]")
        if re.fullmatch(_CLOCK, first, re.IGNORECASE):
            return _parsed(texts, [""]).dt.time
        if iso := _ISO.fullmatch(first):
            zoned = pd.Series(texts, dtype=object).str.contains(r":\d\d(?:\.\d+)?(?:Z| ?[+-][\d:]+)$")
            times = pd.to_datetime(
                pd.Series(texts, dtype=object), format="ISO8601", errors="coerce", utc=True
            )
            return (times if iso["zone"] else times.dt.tz_localize(None)).where(zoned == bool(iso["zone"]))
        if re.match(r"\d{4}\D", first):
            return _parsed(texts, ["%Y/%m/%d"])
        if re.search(_MONTH, first, re.IGNORECASE):
            return _parsed(texts, [*_WITH_MONTH, *(form.replace("%b", "%B") for form in _WITH_MONTH)])
        return _by_order(texts, order)
