"""A float for each value of a column, in the values' own order where they have one."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..hints import Floats, Ints, PandasSeries
from ..marginals.columns import Column, Levels, Numbers

MOST_CATEGORIES = 250
_ALWAYS_FEW = 5
_PER_DAY = {"s": 86_400, "ms": 86_400e3, "us": 86_400e6, "ns": 86_400e9}
_TIMES = ("datetime", "datetime64", "date", "time", "timedelta", "timedelta64", "period")


class Unusable(Exception):
    """Says why a column cannot be imitated."""


@dataclass
class Scored:
    floats: Floats  # NaN where a value is missing
    column: Column
    unordered: bool = False  # then the floats are 0, 1, 2, ..., in the order of first appearance


def _apart(scores: Floats) -> Floats:
    """Scores, from 0 up, that rounding has made equal become neighbouring doubles."""
    steps = np.arange(scores.size)
    return (np.maximum.accumulate(scores.view(np.int64) - steps) + steps).view(float)


def _above_least(whole: Any) -> Floats:
    if whole.dtype != object:
        whole = whole.astype(np.uint64)  # the differences wrap round to the right value
    return (whole - whole[0]).astype(float)


def _days(times: PandasSeries) -> Floats:
    """Since the first of them. Periods are counted instead."""
    import pyarrow as pa

    array = pa.array(times)
    array = getattr(array, "storage", array)
    ticks = array.cast(pa.int32() if array.type.bit_width == 32 else pa.int64()).to_numpy()
    return _above_least(ticks) / _PER_DAY.get(getattr(array.type, "unit", ""), 1)


def _listed(kind: str, series: PandasSeries, codes: Ints, texts: PandasSeries | None, score: Any) -> Scored:
    """`codes` number the values in their order, and `score` maps the list of them to floats."""
    used, first, index = np.unique(codes, return_index=True, return_inverse=True)
    gap = int(used[0] < 0)
    values = series.take(first[gap:]).reset_index(drop=True).rename(None)
    spelled = None if texts is None else texts.take(first[gap:]).reset_index(drop=True)
    levels = Levels(kind, np.asarray(score(values), dtype=float), values, spelled)
    return Scored(np.append([np.nan] * gap, levels.scores)[index], levels)


def _check_few(codes: Ints) -> None:
    present, distinct = np.count_nonzero(codes >= 0), codes.max() + 1
    if distinct > MOST_CATEGORIES or (distinct > max(present / 2, min(present - 1, _ALWAYS_FEW))):
        raise Unusable(f"names or free text: {distinct:,} different value{'s' * bool(distinct > 1)}")


def _of_labels(series: PandasSeries, texts: PandasSeries | None, insist: bool) -> Scored:
    import pandas as pd

    is_category = isinstance(series.dtype, pd.CategoricalDtype)
    if is_category and series.cat.ordered:
        return _listed("category", series, series.cat.codes.to_numpy(), texts, lambda some: some.cat.codes)
    try:
        codes = pd.factorize(series)[0]
    except (TypeError, NotImplementedError):
        raise Unusable("lists or other compound values") from None
    if not (is_category or insist):
        _check_few(codes)
    scored = _listed("category", series, codes, texts, lambda some: np.arange(len(some)))
    return Scored(scored.floats, scored.column, unordered=True)


def score(series: PandasSeries, texts: PandasSeries | None = None, insist: bool = False) -> Scored:
    """With `insist`, any text is a category. `texts` has each row's spelling in a file."""
    import pandas as pd

    def in_order(kind: str, score: Any) -> Scored:
        try:
            return _listed(kind, series, pd.factorize(series, sort=True)[0], texts, score)
        except TypeError:
            raise Unusable("values that cannot be compared") from None

    if series.isna().all():
        raise Unusable("empty")
    content = series.dtype.kind
    if isinstance(series.dtype, pd.CategoricalDtype):
        return _of_labels(series, texts, insist)
    if content == "O":
        present = series.dropna()
        content = pd.api.types.infer_dtype(present if series.dtype == object else present.head(1).tolist())
    if content in ("b", "boolean"):
        return in_order("boolean", lambda values: values.to_numpy(float))
    if content in ("m", "M", *_TIMES):
        return in_order("time", lambda values: _apart(_days(values)))
    if (
        content in ("i", "u", "integer")
        and max(-int(series.dropna().min()), int(series.dropna().max())) >= 2**53
    ):
        return in_order(
            "number", lambda values: _apart(_above_least(np.array(values.tolist(), dtype=object)))
        )
    if content == "decimal" or (content in ("i", "u") and texts is not None):
        scored = in_order("number", lambda values: values.astype(float))
        if isinstance(scored.column, Levels) and np.any(np.diff(scored.column.scores) <= 0):
            return in_order("number", lambda values: _apart((values - values[0]).to_numpy(float)))
        return scored
    if content in ("i", "u", "f", "integer", "floating", "mixed-integer-float"):
        dtype = {"integer": "Int64"}.get(content, str(series.dtype) if len(content) == 1 else "float64")
        return Scored(series.to_numpy(float, na_value=np.nan), None if dtype == "float64" else Numbers(dtype))
    if content in ("c", "complex"):
        raise Unusable("complex numbers")
    return _of_labels(series, texts, insist)
