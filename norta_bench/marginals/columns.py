"""Column types: how a variable's floats stand for values of another type.

`encode` gives the floats of values, with NaN where one is missing. `decode` gives the values of floats.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Number
from typing import Any

import numpy as np

from .._util.threads import lazy
from ..errors import brief, unknown
from ..hints import Floats, Ints, PandasSeries

_MOST_DESCRIBED = 4  # labels that a description lists
_BOOLEAN_SPELLINGS = {
    **dict.fromkeys(["1", "true", "True", "TRUE"], True),
    **dict.fromkeys(["0", "false", "False", "FALSE"], False),
}


@contextmanager
def _encoding(label: str) -> Iterator[None]:
    """Turn another library's complaint about values into an error that names the variable."""
    try:
        yield
    except LookupError as error:
        raise ValueError(str(error)) from None
    except (TypeError, ValueError, ArithmeticError) as error:
        raise ValueError(f"{label} cannot have these values: {brief(error)}") from None


def _is_infinite(value: object) -> bool:
    return isinstance(value, float) and math.isinf(value)


@dataclass(frozen=True)
class Numbers:
    """Floats that are the values themselves, but for their type."""

    dtype: str

    def encode(self, given: PandasSeries | np.ndarray, label: str) -> Floats:
        if isinstance(given, np.ndarray) and given.dtype.kind in "biuf":
            return given.astype(float)
        import pandas as pd

        values = pd.Series(given).infer_objects()
        with _encoding(label):
            if values.dtype.kind in "mM":
                raise TypeError("these are times")
            return values.to_numpy(float, na_value=np.nan)

    def decode(self, floats: Floats) -> PandasSeries:
        import pandas as pd

        return pd.Series(floats).astype(self.dtype)


@dataclass(frozen=True, eq=False)
class Levels:
    """A list of values, each of which a score stands for."""

    kind: str  # "boolean", "category", "time" or "number"
    scores: Floats  # they ascend strictly
    values: PandasSeries
    texts: PandasSeries | None = None  # as a text file spelled the values

    @lazy
    def _counts_from_zero(self) -> bool:
        return bool(np.array_equal(self.scores, np.arange(self.scores.size)))

    def positions(self, floats: Floats) -> Ints:
        """Return the place in the list of each score."""
        if self._counts_from_zero:
            return floats.astype(np.int64)
        return np.searchsorted(self.scores, floats)

    def decode(self, floats: Floats) -> PandasSeries:
        return self.values.take(self.positions(floats)).reset_index(drop=True)

    def encode(self, given: PandasSeries | np.ndarray, label: str) -> Floats:
        """Plain numbers for labels or times are taken as their scores."""
        import pandas as pd

        values = pd.Series(given).infer_objects()
        levels_are_numbers = isinstance(self.values.iloc[0], Number | np.number | np.bool_)
        with _encoding(label):
            if values.dtype.kind in "iuf" and not levels_are_numbers:
                return values.to_numpy(float, na_value=np.nan)
            codes, distinct = pd.factorize(values)
            scores = self._scores_of(pd.Series(distinct), label)
            return np.append(scores, np.nan)[codes]  # a missing value has the code -1

    def _scores_of(self, distinct: PandasSeries, label: str) -> Floats:
        """A value that never occurred gets a score between its neighbours', which has probability zero too."""
        import pandas as pd

        if distinct.dtype == object or distinct.dtype != self.values.dtype:
            distinct = pd.Series([self._in_own_type(value) for value in distinct], dtype=object)
        given = distinct.astype(object)
        known = self.values.astype(object).to_numpy()
        place = pd.Index(known, dtype=object).get_indexer(pd.Index(given, dtype=object))
        scores = self.scores[place]
        middles = (self.scores[1:] + self.scores[:-1]) / 2
        between = np.concatenate([self.scores[:1] - 1, middles, self.scores[-1:] + 1])
        for k in np.flatnonzero(place < 0):
            value = given.iloc[k]
            if _is_infinite(value):
                scores[k] = value
            elif self.kind == "category":
                raise LookupError(f"{label} has an {unknown('label', value, map(str, known))}")
            else:
                scores[k] = between[np.searchsorted(known, value)]
        return scores

    @lazy
    def _spellings(self) -> dict[str, Any]:
        """The texts that name a value, as a command line would give them."""
        spellings: dict[str, Any] = {}
        if self.kind != "time":
            spellings |= zip(map(str, self.values), self.values, strict=True)
        if self.texts is not None:
            spellings |= zip(self.texts, self.values, strict=True)
        if self.kind == "boolean":
            spellings |= _BOOLEAN_SPELLINGS
        return spellings

    @lazy
    def _example(self) -> Any:
        return self.values.iloc[0]

    def _in_own_type(self, value: Any) -> Any:
        """Convert text, and times in other forms, to the type of the levels."""
        import pandas as pd

        example = self._example
        if isinstance(value, str) and value in self._spellings:
            return self._spellings[value]
        if _is_infinite(value):
            return value
        if isinstance(example, pd.Timestamp):
            moment = pd.Timestamp(value)
            return moment.tz_localize(example.tz) if moment.tz is None else moment
        if isinstance(example, pd.Period):
            return pd.Period(value, example.freq)
        if isinstance(example, pd.Timedelta):
            return pd.Timedelta(value)
        if self.kind == "time" and type(value) is not type(example):
            moment = pd.Timestamp(value)
            return moment.date() if hasattr(example, "year") else moment.time()
        if self.kind == "number" and isinstance(value, str):
            return float(value) if value.lstrip("+-") == "inf" else type(example)(value)
        return value

    def text(self, position: int) -> str:
        """Return one level as people would write it."""
        written = self.values if self.texts is None else self.texts
        return str(written.iloc[position]).removesuffix(" 00:00:00")

    def describe(self) -> str:
        count = len(self.values)
        if count == 1:
            return f"always {self.text(0):.40}"
        if count <= _MOST_DESCRIBED and self.kind in ("category", "boolean"):
            return " < ".join(f"{self.text(k):.14}" for k in range(count))
        what = {"category": "labels", "time": "times"}.get(self.kind, "values")
        return f"{count:,} {what}, {self.text(0):.20} to {self.text(-1):.20}"


ColumnType = Numbers | Levels
DOUBLES = Numbers("float64")


def is_numeric(column: ColumnType) -> bool:
    """Tell if the floats are the values. Booleans count as 0 and 1."""
    return isinstance(column, Numbers) or column.kind == "boolean"
