"""Column types: how a variable's floats stand for values of another type.

`encode` gives the floats of values, with NaN where one is missing. `decode` gives the values of floats.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Number
from typing import Any

import numpy as np

from .._util.threads import lazy
from ..errors import brief, unknown
from ..hints import Floats, Ints, PandasSeries

UNSEEN = -1e300  # the float of a label that a category does not have, where that is no error
_MOST_DESCRIBED = 4  # labels that a description lists
_BOOLEAN_SPELLINGS = {
    **dict.fromkeys(["1", "true", "True", "TRUE"], True),
    **dict.fromkeys(["0", "false", "False", "FALSE"], False),
}
# By the names that NumPy, pandas and Arrow have for them.
_NARROW_FLOATS = {
    **dict.fromkeys(["float32", "Float32", "float[pyarrow]"], "float32"),
    **dict.fromkeys(["float16", "halffloat[pyarrow]"], "float16"),
}


def narrow_float_of(values: object) -> str | None:
    """Return NumPy's name for the type of an array or a column, if that is a float with fewer digits than a double."""
    dtype = getattr(values, "dtype", None)
    if getattr(dtype, "kind", "") != "f" or getattr(dtype, "itemsize", 0) == np.dtype(float).itemsize:
        return None
    return _NARROW_FLOATS.get(str(dtype))


def rounded_to(narrow: str, floats: Floats) -> Floats:
    """Return doubles as a narrow float would hold them. Those that are too large for it stay."""
    with np.errstate(over="ignore"):
        rounded = floats.astype(narrow).astype(float)
    return np.where(np.isinf(rounded), floats, rounded)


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


def _is_number(value: object) -> bool:
    return isinstance(value, Number | np.number | np.bool_)


def _as_series(given: PandasSeries | np.ndarray) -> PandasSeries:
    """Return values as a series in their best type. Whole numbers with gaps stay objects, which round none."""
    import pandas as pd

    values = pd.Series(given)
    if values.dtype == object and pd.api.types.infer_dtype(values) in ("integer", "integer-na"):
        return values
    return values.infer_objects()


def _as_objects(values: PandasSeries) -> np.ndarray:
    """Return distinct values as Python's objects. A narrow float becomes the number that it prints as."""
    if str(values.dtype) == "category":
        values = values.astype(values.cat.categories.dtype)
    if narrow := narrow_float_of(values):
        return values.to_numpy(narrow).astype(str).astype(float).astype(object)
    return values.astype(object).to_numpy()


@dataclass(frozen=True)
class Numbers:
    """Floats that are the values themselves, but for their type."""

    dtype: str
    # The narrow float in which the values were observed, if they are given back as doubles.
    observed_as: str | None = field(default=None, compare=False)

    @property
    def narrow(self) -> str | None:
        """The narrow float in which a given number is taken, so that 0.1 means the column's own 0.1."""
        return self.observed_as or _NARROW_FLOATS.get(self.dtype)

    def encode(self, given: PandasSeries | np.ndarray, label: str, faults: list[str] | None = None) -> Floats:
        floats = self._as_doubles(given, label)
        return floats if self.narrow is None else rounded_to(self.narrow, floats)

    @staticmethod
    def _as_doubles(given: PandasSeries | np.ndarray, label: str) -> Floats:
        if isinstance(given, np.ndarray) and given.dtype.kind in "biuf":
            return given.astype(float)
        values = _as_series(given)
        if values.dtype.kind == "O":
            values = values.astype(object).where(values.notna(), np.nan).infer_objects()
        with _encoding(label):
            if values.dtype.kind in "mMc" and values.notna().any():
                raise TypeError("these are complex" if values.dtype.kind == "c" else "these are times")
            return np.where(values.isna(), np.nan, values.to_numpy(float, na_value=np.nan))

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

    @property
    def is_unordered(self) -> bool:
        """Whether the order of the labels is ours, and not the user's."""
        return self.kind == "category" and not getattr(self.values.dtype, "ordered", False)

    @lazy
    def _counts_from_zero(self) -> bool:
        return bool(np.array_equal(self.scores, np.arange(self.scores.size)))

    def positions(self, floats: Floats) -> Ints:
        """Return the place in the list of each score."""
        if self._counts_from_zero:
            return floats.astype(np.int64)
        return np.searchsorted(self.scores, floats)

    def decode(self, floats: Floats) -> PandasSeries:
        gaps = np.isnan(floats)
        if not gaps.any():
            return self.values.take(self.positions(floats)).reset_index(drop=True)
        positions = np.where(gaps, -1, self.positions(np.nan_to_num(floats)))
        return self.values.reindex(positions).reset_index(drop=True)

    @lazy
    def _known(self) -> np.ndarray:
        return _as_objects(self.values)

    @lazy
    def _spelled_numbers(self) -> dict[Any, Any]:
        """The labels that are text, by the number that each spells. A file's reader makes numbers of those."""
        spelled: dict[Any, Any] = {}
        for value in self._known if self.kind == "category" else ():
            with suppress(ValueError):
                if isinstance(value, str) and math.isfinite(float(value)):
                    spelled.setdefault(int(value) if value.isdecimal() else float(value), value)
        return spelled

    @lazy
    def _has_numbers(self) -> bool:
        if self.kind != "category":
            return self.kind != "time"
        return bool(self._spelled_numbers) or any(map(_is_number, self._known))

    def are_scores(self, values: PandasSeries) -> bool:
        """Tell if given values are scores. Plain numbers are, unless a label is a number or spells one."""
        import pandas as pd

        if self._has_numbers:
            return False
        if values.dtype == object:
            return pd.api.types.infer_dtype(values) in (
                "integer",
                "integer-na",
                "floating",
                "mixed-integer-float",
            )
        return values.dtype.kind in "iuf"

    def has_label(self, value: Any) -> bool:
        """Tell if a tuple or the like is one of the labels, and so is no range."""
        return self.kind == "category" and any(
            type(one) is type(value) and one == value for one in self._known
        )

    def encode(self, given: PandasSeries | np.ndarray, label: str, faults: list[str] | None = None) -> Floats:
        """An unknown label is an error. If there is a list of `faults`, it is told there instead, and is `UNSEEN`."""
        import pandas as pd

        values = _as_series(given)
        with _encoding(label):
            if self.are_scores(values):
                return DOUBLES.encode(values, label)
            codes, distinct = pd.factorize(values)
            scores = self._scores_of(pd.Series(distinct), label, faults)
            return np.append(scores, np.nan)[codes]  # a missing value has the code -1

    def _scores_of(self, distinct: PandasSeries, label: str, faults: list[str] | None) -> Floats:
        """A value that never occurred gets a score between its neighbours', which has probability zero too."""
        import pandas as pd

        given = pd.Series(_as_objects(distinct), dtype=object)
        if distinct.dtype == object or distinct.dtype != self.values.dtype:
            given = pd.Series([self._in_own_type(value) for value in given], dtype=object)
        known = self._known
        place = pd.Index(known, dtype=object).get_indexer(pd.Index(given, dtype=object))
        scores = self.scores[place]
        middles = (self.scores[1:] + self.scores[:-1]) / 2
        between = np.concatenate([self.scores[:1] - 1, middles, self.scores[-1:] + 1])
        for k in np.flatnonzero(place < 0):
            value = given.iloc[k]
            if _is_infinite(value):
                scores[k] = value
            elif self.kind == "category":
                if not faults:  # only the first is worded, which takes a search for the likeliest fix
                    fault = f"{label} has an {unknown('label', value, map(str, known))}"
                    if faults is None:
                        raise LookupError(fault)
                    faults.append(fault)
                scores[k] = UNSEEN
            else:
                scores[k] = between[np.searchsorted(known, value)]
        return scores

    @lazy
    def _spellings(self) -> dict[str, Any]:
        """The texts that name a value, as a command line would give them. Text that is a label means itself."""
        spellings: dict[str, Any] = {}
        if self.kind != "time":
            spellings |= zip(map(str, self._known), self._known, strict=True)
        if self.texts is not None:
            spellings |= zip(self.texts, self._known, strict=True)
        if self.kind == "boolean":
            spellings |= _BOOLEAN_SPELLINGS
        if self.kind == "category":
            spellings |= {value: value for value in self._known if isinstance(value, str)}
        return spellings

    def is_spelled(self, text: str) -> bool:
        """Tell if this text names a label as it stands."""
        return self.kind == "category" and text in self._spellings

    def _in_own_type(self, value: Any) -> Any:
        """Convert text, and numbers and times in other forms, to the type of the levels."""
        example = self._known[0]
        if isinstance(value, str) and value in self._spellings:
            return self._spellings[value]
        if _is_infinite(value):
            return value
        if self.kind == "time":
            return _as_time_like(example, value)
        if self.kind == "category" and _is_number(value) and value in self._spelled_numbers:
            is_label_itself = any(_is_number(one) and one == value for one in self._known)
            return value if is_label_itself else self._spelled_numbers[value]
        if self.kind == "number" and isinstance(value, str):
            return float(value) if value.lstrip("+-") == "inf" else _number_like(example, value)
        if isinstance(example, Decimal) and isinstance(value, float):
            return Decimal(repr(float(value)))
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


def _number_like(example: Any, text: str) -> Any:
    """Read a number exactly. A bound on whole numbers need not be whole."""
    number = Decimal(text)
    return number if isinstance(example, Decimal) or number != number.to_integral_value() else int(number)


def _as_time_like(example: Any, value: Any) -> Any:
    import pandas as pd

    if isinstance(example, pd.Timestamp):
        moment = pd.Timestamp(value)
        return moment.tz_localize(example.tz) if moment.tz is None else moment
    if isinstance(example, pd.Period):
        return pd.Period(value, example.freq)
    if isinstance(example, pd.Timedelta):
        return pd.Timedelta(value)
    if type(value) is type(example):
        return value
    moment = pd.Timestamp(value)
    if hasattr(example, "year") and hasattr(example, "hour"):
        return moment.to_pydatetime()
    return moment.date() if hasattr(example, "year") else moment.timetz()


ColumnType = Numbers | Levels
DOUBLES = Numbers("float64")


def is_numeric(column: ColumnType) -> bool:
    """Tell if the floats are the values. Booleans count as 0 and 1."""
    return isinstance(column, Numbers) or column.kind == "boolean"
