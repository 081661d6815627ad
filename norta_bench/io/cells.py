"""What a column's cells are: numbers, booleans, dates or text."""

import re
import shlex
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from .._util.words import plural
from ..data.dates import DateDoubt, is_date, parse_dates
from ..errors import warn
from ..hints import Floats, PandasSeries
from ..marginals.laws.arrays import WHOLE_DOUBLES_END
from .body import Body, Cells, is_whole
from .numbers import Cell, as_boolean, is_missing, is_number, marker_advice, parse
from .separators import is_value
from .sheet import Sheet, label_text, why_no_number
from .workbooks.marks import Uncalculated

_ALSO_LABELS = frozenset({"none", "-", "--"})  # missing among numbers, but labels among text
_FEW_FAULTS = 5
_RARE_FAULTS = 10  # fewer than one in so many
_MOST_MARKERS = 2  # different words among numbers that may all mean "missing"
_LEAST_NUMBERS = 3  # different ones, for a column to seem one of numbers
_KIND_TESTS: dict[str, Callable[[Cell], bool]] = {
    "boolean": lambda cell: as_boolean(cell) is not None,
    "date": is_date,
    "number": is_number,
}
_WHOLE = re.compile(r"[+-]?\d+", re.ASCII)


class Typed(NamedTuple):
    values: PandasSeries
    spelled: PandasSeries | None = None  # each row's text, where the values alone would not give it back
    has_percentages: bool = False


def _whole_if_possible(values: Floats) -> PandasSeries:
    import pandas as pd

    if is_whole(values):
        present = values[~np.isnan(values)]
        if present.size and np.abs(present).max() < WHOLE_DOUBLES_END:
            return pd.Series(values).astype("int64" if present.size == values.size else "Int64")
    return pd.Series(values, copy=False)


def _by_row(cells: Cells, present: Sequence[int], values: PandasSeries) -> PandasSeries:
    """Spread the values of some distinct cells over the rows. The other rows are missing."""
    import pandas as pd

    place = np.full(len(cells.distinct), -1)
    place[present] = np.arange(len(present))
    return pd.Series(values.array.take(place[cells.codes], allow_fill=True), dtype=values.dtype)


def _texts(cells: Cells, present: Sequence[int]) -> PandasSeries:
    import pandas as pd

    return _by_row(cells, present, pd.Series([label_text(cells.distinct[k]) for k in present], dtype=object))


def _is_mostly(kind: str, cells: Cells, present: list[int], counts: list[int]) -> bool:
    """Tell if the cells of another kind are few enough to be faults. It stops as soon as they are too many."""
    is_of_kind = _KIND_TESTS[kind]
    total = sum(counts)
    odd = 0
    for k, count in zip(present, counts, strict=True):
        if not is_of_kind(cells.distinct[k]):
            odd += count
            are_faults = 2 * odd <= total and (odd < _FEW_FAULTS or _RARE_FAULTS * odd < total)
            if kind == "boolean" or not are_faults:
                return False
    return True


def _kind_of(cells: Cells, present: list[int]) -> str:
    """Return the kind of most cells. A few others are then faults, but many make the column text."""
    counts = np.bincount(cells.codes)[present].tolist()
    return next(
        (kind for kind in _KIND_TESTS if present and _is_mostly(kind, cells, present, counts)), "text"
    )


class ColumnReader:
    """Reads one column of a body. Its work is done once for each distinct cell."""

    def __init__(self, sheet: Sheet, body: Body, column: int, name: str, as_labels: bool = False) -> None:
        self.name = name
        self.sheet = sheet
        self.body = body
        self.column = column
        self.content = body.columns[column]
        self.kind = "number"
        if isinstance(self.content, Cells):
            distinct = enumerate(self.content.distinct)
            self.present = [k for k, cell in distinct if not is_missing(cell) and cell not in sheet.markers]
            self.kind = "labels" if as_labels else _kind_of(self.content, self.present)

    def _error(self, cells: Cells, distinct: int, fault: str) -> ValueError:
        first_row = int(np.argmax(cells.codes == distinct))
        return self.sheet.error(self.body.row(first_row), self.column, fault)

    @property
    def _way_out(self) -> str:
        name = shlex.quote(self.name)
        return f"; else mend the cell, or give --labels {name} or --exclude {name}"

    def telling_cells(self) -> Iterator[tuple[Cell, Callable[[str], ValueError]]]:
        """Yield the cells that may tell the decimal mark, each with a function that makes an error there."""
        if isinstance(self.content, Cells) and self.kind == "number":
            for k in self.present:
                yield self.content.distinct[k], partial(self._error, self.content, k)

    def _numbers(self, cells: Cells, mark: str, numbers_only: bool) -> Typed:
        import pandas as pd

        numbers = np.full(len(cells.distinct), np.nan)
        written = [cells.distinct[k] for k in self.present]
        for k, cell in zip(self.present, written, strict=True):
            value = parse(cell, mark)
            if value is None:
                raise self._error(
                    cells, k, why_no_number(cell, mark) + ("" if numbers_only else self._way_out)
                )
            numbers[k] = value
        spelled = None
        if all(isinstance(cell, str) and _WHOLE.fullmatch(cell) for cell in written):
            exact = [int(cell) for cell in written]
            if any(re.match(r"0\d", str(cell)) for cell in written):  # a code with leading zeros
                spelled = _texts(cells, self.present)
                if len(set(exact)) < len(exact) and not numbers_only:  # 07 and 007 are different codes
                    return Typed(spelled)
            if np.nanmax(np.abs(numbers)) >= WHOLE_DOUBLES_END:
                return Typed(_by_row(cells, self.present, pd.Series(exact, dtype=object)), spelled)
        has_percentages = any(str(cell).endswith("%") for cell in written)
        return Typed(_whole_if_possible(numbers[cells.codes]), spelled, has_percentages)

    def _dates(self, cells: Cells, order: str | None) -> Typed:
        texts = [label_text(cells.distinct[k]) for k in self.present]
        odd = [k for k, text in enumerate(texts) if not is_date(text)]
        if not odd:
            try:
                values = parse_dates(texts, order)
            except DateDoubt as doubt:
                raise self._error(cells, self.present[doubt.index], doubt.fault) from None
            odd = np.flatnonzero(values.isna()).tolist()
            if len(odd) >= _FEW_FAULTS and _RARE_FAULTS * len(odd) > len(texts):
                return Typed(_texts(cells, self.present))  # codes or durations, which only look like dates
        if odd:
            fault = f"{texts[odd[0]]!r:.60} is no date like the rest of its column; {marker_advice(texts[odd[0]])}"
            fault += self._way_out
            raise self._error(cells, self.present[odd[0]], fault)
        return Typed(_by_row(cells, self.present, values), _texts(cells, self.present))

    def _booleans(self, cells: Cells) -> Typed:
        import pandas as pd

        truths = pd.Series([as_boolean(cells.distinct[k]) for k in self.present], dtype="boolean")
        values = _by_row(cells, self.present, truths)
        return Typed(values if values.hasnans else values.astype(bool), _texts(cells, self.present))

    def _warn_of_markers(self, cells: Cells) -> None:
        """Speak up if a word or two have made text of a column of numbers or dates."""
        others = (k for k in self.present if not is_value(cells.distinct[k]))
        words = list(islice(others, _MOST_MARKERS + 1))
        if not 0 < len(words) <= _MOST_MARKERS or len(self.present) - len(words) < _LEAST_NUMBERS:
            return
        texts = [cells.distinct[k] for k in words]
        marked = int(np.isin(cells.codes, words).sum())
        are_labels = any(re.search(r"\d", str(text)) for text in texts)  # such as "5+"
        if not are_labels and 2 * marked <= cells.codes.size:
            count = plural(marked, "cell")
            warn(
                f"{self.sheet.path}: the column {self.name!r} is read as text, because of {count} "
                f"{' or '.join(f'{text!r:.40}' for text in texts)}; {marker_advice(*texts)}"
            )

    def read(self, mark: str, date_order: str | None, numbers_only: bool = False) -> Typed:
        import pandas as pd

        cells = self.content
        if not isinstance(cells, Cells):
            marked = self.sheet.markers.numbers
            return Typed(
                _whole_if_possible(np.where(np.isin(cells, marked), np.nan, cells) if marked else cells)
            )
        for k, cell in enumerate(cells.distinct):
            if isinstance(cell, Uncalculated):
                raise self._error(cells, k, why_no_number(cell, mark))
        if not self.present:
            return Typed(pd.Series(np.full(self.body.size, np.nan)))
        if self.kind == "boolean":
            return self._booleans(cells)
        if self.kind == "number" or numbers_only:
            return self._numbers(cells, mark, numbers_only)
        if self.kind == "date":
            return self._dates(cells, date_order)
        if self.kind == "text":
            self._warn_of_markers(cells)
        labels = [
            k
            for k, cell in enumerate(cells.distinct)
            if str(cell).lower() in _ALSO_LABELS and cell not in self.sheet.markers
        ]
        return Typed(_texts(cells, [*self.present, *labels]))
