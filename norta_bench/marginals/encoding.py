"""From a user's values to the floats that stand for them in a model."""

from numbers import Number
from typing import Any

import numpy as np

from ..errors import brief, unknown
from ..hints import Floats, PandasSeries
from .columns import Column, Levels


def _like(levels: Levels, given: PandasSeries) -> PandasSeries:
    """Text, as from a command line, and times in other forms, in the type of the levels."""
    import pandas as pd

    first = levels.values.iloc[0]
    spellings = (
        dict(zip(map(str, levels.values), levels.values, strict=True)) if levels.kind != "time" else {}
    )
    if levels.texts is not None:
        spellings |= dict(zip(levels.texts, levels.values, strict=True))
    if levels.kind == "boolean":
        spellings |= dict.fromkeys(["1", "true", "True", "TRUE"], True)
        spellings |= dict.fromkeys(["0", "false", "False", "FALSE"], False)

    def converted(value: Any) -> Any:
        if isinstance(value, str) and value in spellings:
            return spellings[value]
        if isinstance(value, float) and np.isinf(value):
            return value
        if isinstance(first, pd.Timestamp):
            time = pd.Timestamp(value)
            return time.tz_localize(first.tz) if time.tz is None else time
        if isinstance(first, pd.Period):
            return pd.Period(value, first.freq)
        if isinstance(first, pd.Timedelta):
            return pd.Timedelta(value)
        if levels.kind == "time" and type(value) is not type(first):
            time = pd.Timestamp(value)
            return time.date() if hasattr(first, "year") else time.time()
        if levels.kind == "number" and isinstance(value, str):
            return type(first)(value) if value.lstrip("+-") != "inf" else float(value)
        return value

    return pd.Series([converted(value) for value in given], dtype=object)


def _scores_of(levels: Levels, distinct: PandasSeries, label: str) -> Floats:
    import pandas as pd

    values = levels.values.astype(object).to_numpy()
    given = (distinct if distinct.dtype == levels.values.dtype != object else _like(levels, distinct)).astype(
        object
    )
    place = pd.Index(values, dtype=object).get_indexer(pd.Index(given, dtype=object))
    scores = levels.scores[place]
    # A value that never occurred gets a score between its neighbours', which has probability zero too.
    between = np.concatenate(
        [levels.scores[:1] - 1, (levels.scores[1:] + levels.scores[:-1]) / 2, levels.scores[-1:] + 1]
    )
    for k in np.flatnonzero(place < 0):
        value = given.iloc[k]
        if isinstance(value, float) and np.isinf(value):
            scores[k] = value
        elif levels.kind == "category":
            raise LookupError(f"{label} has an {unknown('label', value, map(str, values))}")
        else:
            scores[k] = between[np.searchsorted(values, value)]
    return scores


def encode(column: Column, given: Any, label: str) -> Floats:
    """NaN where a value is missing. Plain numbers for labels or times are taken as their scores."""
    if not isinstance(column, Levels) and isinstance(given, np.ndarray) and given.dtype.kind in "biuf":
        return given.astype(float)
    import pandas as pd

    series = pd.Series(given).infer_objects()
    try:
        numeric_levels = isinstance(column, Levels) and isinstance(
            column.values.iloc[0], Number | np.number | np.bool_
        )
        if not isinstance(column, Levels) or (series.dtype.kind in "iuf" and not numeric_levels):
            if series.dtype.kind in "mM":
                raise TypeError("these are times")
            return series.to_numpy(float, na_value=np.nan)
        codes, distinct = pd.factorize(series)
        return np.append(_scores_of(column, pd.Series(distinct), label), np.nan)[codes]
    except LookupError as error:
        raise ValueError(str(error)) from None
    except (TypeError, ValueError, ArithmeticError) as error:
        raise ValueError(f"{label} cannot have these values: {brief(error)}") from None
