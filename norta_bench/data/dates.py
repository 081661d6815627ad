"""Dates and times as people write them. One column has one format."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from itertools import product

import numpy as np

from .._util.quiet import quiet
from ..hints import PandasSeries

ORDERS = ("dmy", "mdy", "ymd")

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_CLOCK = r"\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?"
# Hours beyond a day, as a spreadsheet shows them; or days and a clock, as pandas and Python write them.
_DURATION = re.compile(
    r"-?\d+:[0-5]\d:[0-5]\d(?:\.\d+)?|-?\d+ days?,? \+?\d\d?:\d\d:\d\d(?:\.\d+)?", re.ASCII
)
_HOURS_PER_DAY = 24
_BEYOND_MICROSECONDS = re.compile(r"(?<=:\d\d\.\d{6})\d+")
_DAY = (
    r"\d{4}[-/.]\d{1,2}[-/.]\d{1,2}|\d{1,2}[-/.]\d{1,2}[-/.](?:\d\d){1,2}"
    rf"|\d{{1,2}}[- ]?{_MONTH}[- ]?(?:\d\d){{1,2}}|{_MONTH}[- ]\d{{1,2}},?[- ]\d{{4}}"
)
_QUARTER = re.compile(r"(\d{4})[- ]?Q([1-4])", re.IGNORECASE)
_ANY = re.compile(
    rf"(?:{_DAY})(?:[T ]{_CLOCK}(?: ?(?:Z|UTC|[+-]\d\d(?::?\d\d)?))?)?|{_CLOCK}"
    rf"|(?:1[5-9]|2[01])\d\d-(?:0[1-9]|1[0-2])|{_MONTH}[- ]\d{{4}}|{_QUARTER.pattern}|{_DURATION.pattern}",
    re.IGNORECASE | re.ASCII,
)
_ISO = re.compile(r"\d{4}-\d\d(?:-\d\d(?:[T ]\d\d:[\d:.]+(?P<zone>Z| ?[+-][\d:]+)?)?)?")
_CLOCKS = ["%H:%M", "%H:%M:%S", "%H:%M:%S.%f", "%I:%M %p", "%I:%M:%S %p", "%I:%M%p", "%I:%M:%S%p"]
_ZONE_AT_END = r":\d\d(?:\.\d+)?(?:Z| ?[+-][\d:]+)$"
_MOST_FORMATS = 16  # in one column; a text that fits none uses up one too
_MOST_VOTES = 200
_IN_DIGITS = {"dmy": ["%d/%m/%Y", "%d/%m/%y"], "mdy": ["%m/%d/%Y", "%m/%d/%y"], "ymd": ["%y/%m/%d"]}
_WITH_MONTH = ["%d/%b/%Y", "%d/%b/%y", "%d%b%Y", "%d%b%y", "%b/%d/%Y", "%b/%d, %Y", "%b/%Y"]


class DateDoubt(Exception):
    """The text at `index` could be either of two dates."""

    def __init__(self, index: int, fault: str) -> None:
        self.index = index
        self.fault = fault


def is_date(cell: object) -> bool:
    """Tell if a cell looks like a date or a time of day."""
    return isinstance(cell, str) and _ANY.fullmatch(cell) is not None


def _fits(text: str, form: str) -> bool:
    try:
        datetime.strptime(text, form)
    except ValueError:
        return False
    return True


def _parsed(texts: Sequence[str], days: list[str]) -> PandasSeries:
    """Parse with these formats of the day; NaT where none fits. Clocks may differ, as when midnight is left out."""
    import pandas as pd

    marks = [mark for mark in "/-. " if any(mark in text for text in texts)] or ["/"]
    forms = [
        f"{day.replace('/', mark)} {clock}{zone}".strip()
        for day, mark, clock, zone in product(days, marks, ["", *_CLOCKS], ["", " UTC"])
    ]
    left = pd.Series(texts, dtype=object)
    parts: list[PandasSeries] = []
    for _ in range(_MOST_FORMATS):
        if not len(left):
            break
        form = next((form for form in forms if _fits(left.iloc[0], form)), None)
        if form is None:
            left = left.iloc[1:]
            continue
        found = pd.to_datetime(left, format=form, errors="coerce")
        parts.append(found.dropna())
        left = left[found.isna()]
    times = pd.concat(parts) if parts else pd.Series([], dtype="M8[us]")
    return times.reindex(range(len(texts)))


def _in_digits(texts: Sequence[str], order: str | None) -> PandasSeries:
    """Parse dates such as 03/04/21, in the user's order or in the first that fits them all."""
    orders = [order] if order else ORDERS
    readings = {one: _parsed(texts, _IN_DIGITS[one]) for one in orders}
    fitting = [one for one, times in readings.items() if times.notna().all()]
    if not fitting:
        return max(readings.values(), key=lambda times: times.notna().sum())
    if "dmy" in fitting and "mdy" in fitting:
        differ = readings["dmy"] != readings["mdy"]
        if differ.any():
            k = int(differ.argmax())
            meanings = f"{readings['dmy'][k]:%d %B %Y} or {readings['mdy'][k]:%d %B %Y}"
            advice = "give --dates dmy or --dates mdy"
            raise DateDoubt(k, f"{texts[k]!r} may mean {meanings}, and no other cell tells; {advice}")
    return readings[fitting[0]]


def _quarters(texts: Sequence[str]) -> PandasSeries:
    import pandas as pd

    matches = map(_QUARTER.fullmatch, texts)
    return pd.Series([f"{match[1]}Q{match[2]}" if match else None for match in matches], dtype="period[Q]")


def _iso(texts: Sequence[str], zoned: bool) -> PandasSeries:
    """Parse ISO dates, all with a time zone or all without."""
    import pandas as pd

    column = pd.Series(texts, dtype=object)
    times = pd.to_datetime(column, format="ISO8601", errors="coerce", utc=True)
    if not zoned:
        times = times.dt.tz_localize(None)
        if times.hasnans:  # pandas 2 holds no date outside the years 1677 to 2262
            with suppress(ValueError):
                times = pd.Series(np.array(texts, dtype="M8[us]"))
    return times.where(column.str.contains(_ZONE_AT_END) == zoned)


def _is_no_time_of_day(text: str) -> bool:
    """Tell if a duration is beyond what a clock shows, in its length or in its digits."""
    hours = text.partition(":")[0]
    rest = _BEYOND_MICROSECONDS.search(text)
    return not hours.isdigit() or int(hours) >= _HOURS_PER_DAY or bool(rest and int(rest[0]))


def _clocks(texts: Sequence[str]) -> PandasSeries:
    """Parse times of day, or durations if any text is one."""
    import pandas as pd

    if any(_DURATION.fullmatch(text) and _is_no_time_of_day(text) for text in texts):
        durations = [text if _DURATION.fullmatch(text) else None for text in texts]
        return pd.to_timedelta(pd.Series(durations, dtype=object), errors="coerce")
    return _parsed([_BEYOND_MICROSECONDS.sub("", text) for text in texts], [""]).dt.time


def _form_of(text: str) -> str:
    if iso := _ISO.fullmatch(text):
        return "zoned" if iso["zone"] else "iso"
    if _QUARTER.fullmatch(text):
        return "quarter"
    if re.fullmatch(_CLOCK, text, re.IGNORECASE) or _DURATION.fullmatch(text):
        return "clock"
    if re.match(r"\d{4}\D", text):
        return "year first"
    return "month's name" if re.search(_MONTH, text, re.IGNORECASE) else "digits"


def _usual_form(texts: Sequence[str]) -> str:
    """Let texts from all over the column vote, so that no odd one decides by standing first."""
    votes = Counter(map(_form_of, texts[:: 1 + len(texts) // _MOST_VOTES]))
    return max(votes, key=votes.__getitem__)


def parse_dates(texts: Sequence[str], order: str | None) -> PandasSeries:
    """Return times, times of day, durations or periods, in the usual form; missing where a text is no real one."""
    with quiet():
        match _usual_form(texts):
            case "quarter":
                return _quarters(texts)
            case "clock":
                return _clocks(texts)
            case "iso" | "zoned" as form:
                return _iso(texts, zoned=form == "zoned")
            case "year first":
                return _parsed(texts, ["%Y/%m/%d"])
            case "month's name":
                with_full_month = [form.replace("%b", "%B") for form in _WITH_MONTH]
                return _parsed(texts, [*_WITH_MONTH, *with_full_month])
        return _in_digits(texts, order)


def iso_dates(column: PandasSeries) -> PandasSeries | None:
    """Return a column of text as times, if all of it is ISO 8601. Other forms may need a flag to be understood."""
    import pandas as pd

    if column.dtype.kind not in "OU" or isinstance(column.dtype, pd.CategoricalDtype):
        return None
    present = column.dropna()
    if not len(present) or not is_date(present.iloc[0]) or pd.api.types.infer_dtype(present) != "string":
        return None
    codes, distinct = pd.factorize(column)
    texts = list(distinct)
    if not all(_ISO.fullmatch(text) and is_date(text) for text in texts):
        return None
    times = parse_dates(texts, None)
    return None if times.hasnans else pd.Series(times.array.take(codes, allow_fill=True))
