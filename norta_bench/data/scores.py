"""A float for each value of a column, in the values' own order where they have one."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._util.threads import lazy
from .._util.words import plural
from ..hints import Floats, Ints, PandasSeries
from ..marginals.columns import ColumnType, Levels, Numbers
from .containers import fits_doubles
from .dates import iso_dates

MOST_CATEGORIES = 250
_ALWAYS_FEW = 5
_ANY_DAY = dt.date(2000, 1, 1)
_TICKS_PER_DAY = {"s": 86_400, "ms": 86_400e3, "us": 86_400e6, "ns": 86_400e9}
# What a column holds, as NumPy's letter for its type or as pandas' word for its objects.
_BOOLEANS = ("b", "boolean")
_DATES = ("M", "datetime", "datetime64", "date", "period")
_DURATIONS = ("m", "timedelta", "timedelta64")
_TIMES = (*_DATES, *_DURATIONS, "time")
_WHOLE = ("i", "u", "integer")
_REAL = (*_WHOLE, "f", "floating", "mixed-integer-float")

Scorer = Callable[[PandasSeries], Any]  # from distinct values, in their order, to their scores


class Unusable(Exception):
    """Says why a column cannot be imitated."""


@dataclass(frozen=True)
class Scored:
    floats: Floats  # NaN where a value is missing
    column: ColumnType
    unordered: bool = False  # then the floats are 0, 1, 2, ..., in the order of first appearance

    @lazy
    def varies(self) -> bool:
        return bool(np.nanmin(self.floats) < np.nanmax(self.floats))


def _apart(scores: Floats) -> Floats:
    """Make neighbouring doubles of scores, from 0 up, that rounding has made equal."""
    steps = np.arange(scores.size)
    return (np.maximum.accumulate(scores.view(np.int64) - steps) + steps).view(float)


def _above_least(whole: np.ndarray) -> Floats:
    if whole.dtype != object:
        whole = whole.astype(np.uint64)  # the differences wrap round to the right value
    return (whole - whole[0]).astype(float)


def _days_since_first(times: PandasSeries) -> Floats:
    """Score times in days. Periods are counted instead."""
    import pyarrow as pa

    if isinstance(times.iloc[0], dt.time) and times.iloc[0].tzinfo is not None:  # Arrow would drop the zones
        times = times.map(lambda clock: dt.datetime.combine(_ANY_DAY, clock).astimezone(dt.UTC))
    array = pa.array(times)
    array = getattr(array, "storage", array)
    ticks = array.cast(pa.int32() if array.type.bit_width == 32 else pa.int64()).to_numpy()
    ticks_per_day = _TICKS_PER_DAY.get(getattr(array.type, "unit", ""), 1)
    return _apart(_above_least(ticks) / ticks_per_day)


def _long_whole_numbers(values: PandasSeries) -> Floats:
    return _apart(_above_least(np.array(values.tolist(), dtype=object)))


def _listed(
    kind: str, column: PandasSeries, codes: Ints, texts: PandasSeries | None, scorer: Scorer
) -> Scored:
    """Make levels of a column. `codes` number its values in their order, with -1 for a missing one."""
    used, first_rows, index = np.unique(codes, return_index=True, return_inverse=True)
    has_gaps = used[0] < 0
    if has_gaps:
        first_rows = first_rows[1:]
    values = column.take(first_rows).reset_index(drop=True).rename(None)
    spelled = None if texts is None else texts.take(first_rows).reset_index(drop=True)
    levels = Levels(kind, np.asarray(scorer(values), dtype=float), values, spelled)
    floats = np.append(np.nan, levels.scores) if has_gaps else levels.scores
    return Scored(floats[index], levels)


def _in_own_order(kind: str, column: PandasSeries, texts: PandasSeries | None, scorer: Scorer) -> Scored:
    import pandas as pd

    try:
        return _listed(kind, column, pd.factorize(column, sort=True)[0], texts, scorer)
    except TypeError:
        raise Unusable("values that cannot be compared") from None


def _check_few(codes: Ints) -> None:
    """Refuse text unless its values recur: twice on average, or among very few at least one of them."""
    present = int(np.count_nonzero(codes >= 0))
    distinct = int(codes.max()) + 1
    recurs = distinct <= present / 2 or distinct <= min(present - 1, _ALWAYS_FEW)
    if distinct > MOST_CATEGORIES or not recurs:
        raise Unusable(f"names or free text: {plural(distinct, 'different value')}")


def _of_labels(column: PandasSeries, texts: PandasSeries | None, insist: bool) -> Scored:
    import pandas as pd

    is_category = isinstance(column.dtype, pd.CategoricalDtype)
    if is_category and column.cat.ordered:
        return _listed(
            "category", column, column.cat.codes.to_numpy(), texts, lambda values: values.cat.codes
        )
    try:
        codes = pd.factorize(column)[0]
    except (TypeError, NotImplementedError):
        raise Unusable("lists or other compound values") from None
    if not (is_category or insist):
        _check_few(codes)
    scored = _listed("category", column, codes, texts, lambda values: np.arange(len(values)))
    return replace(scored, unordered=True)


def _of_exact_numbers(column: PandasSeries, texts: PandasSeries | None) -> Scored:
    """Make levels of decimals, or of codes such as 007, which must come back as they are."""
    scored = _in_own_order("number", column, texts, lambda values: values.astype(float))
    assert isinstance(scored.column, Levels)
    if np.any(np.diff(scored.column.scores) <= 0):  # doubles cannot tell them apart
        return _in_own_order(
            "number", column, texts, lambda values: _apart((values - values[0]).to_numpy(float))
        )
    return scored


def _content_of(column: PandasSeries) -> str:
    import pandas as pd

    if column.dtype.kind != "O":
        return column.dtype.kind
    present = column.dropna()
    return pd.api.types.infer_dtype(present if column.dtype == object else present.head(1).tolist())


def time_kind(column: PandasSeries) -> str | None:
    """Return "date", "duration" or "time of day", or None if a column holds no times."""
    if str(column.dtype) == "category" or column.isna().all():
        return None
    content = _content_of(column)
    if content in _DATES:
        return "date"
    if content in _DURATIONS:
        return "duration"
    return "time of day" if content == "time" else None


def score(column: PandasSeries, texts: PandasSeries | None = None, insist: bool = False) -> Scored:
    """Give each value a float. `texts` has each row's spelling in a file. With `insist`, any text is a category."""
    import pandas as pd

    if column.isna().all():
        raise Unusable("empty")
    if isinstance(column.dtype, pd.CategoricalDtype):
        return _of_labels(column, texts, insist)
    content = _content_of(column)
    if content in _BOOLEANS:
        return _in_own_order("boolean", column, texts, lambda values: values.to_numpy(float))
    if content in _TIMES:
        return _in_own_order("time", column, texts, _days_since_first)
    if content in _WHOLE and not fits_doubles(column.dropna()):
        return _in_own_order("number", column, texts, _long_whole_numbers)
    if content == "decimal" or (content in ("i", "u") and texts is not None):
        return _of_exact_numbers(column, texts)
    if content in _REAL:
        dtype_of_objects = "Int64" if content == "integer" else "float64"
        dtype = dtype_of_objects if column.dtype.kind == "O" else str(column.dtype)
        return Scored(column.to_numpy(float, na_value=np.nan), Numbers(dtype))
    if content in ("c", "complex"):
        raise Unusable("complex numbers")
    return _of_labels(column, texts, insist)


def score_text_as_dates(
    column: PandasSeries, texts: PandasSeries | None = None, insist: bool = False
) -> Scored:
    """Do as `score`, but take text that is all ISO dates for those dates."""
    dates = iso_dates(column)
    return score(column, texts, insist) if dates is None else score(dates, column.astype(object))
