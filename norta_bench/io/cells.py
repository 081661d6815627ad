"""What a column's cells are: numbers, booleans, dates or text."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..hints import Floats, PandasSeries
from .body import Body, Cells
from .dates import DateDoubt, is_date, parse_dates
from .numbers import Cell, as_boolean, is_missing, is_number, parse
from .sheet import Sheet, label_text, why_no_number
from .workbook import Uncalculated

_ALSO_LABELS = frozenset({"none", "-", "--"})
_WHOLE = re.compile(r"[+-]?\d+", re.ASCII)


class Typed(NamedTuple):
    values: PandasSeries
    spelled: PandasSeries | None = None  # each row's text, where the values alone would not give it back


def _whole_if_possible(values: Floats) -> PandasSeries:
    import pandas as pd

    present = values[:0] if np.any(values[:20] % 1 > 0) else values[~np.isnan(values)]
    if not present.size or np.any(present != np.round(present)) or np.abs(present).max() >= 2**53:
        return pd.Series(values, copy=False)
    return pd.Series(values).astype("int64" if present.size == values.size else "Int64")


class ColumnReader:
    def __init__(self, sheet: Sheet, body: Body, column: int) -> None:
        self.sheet, self.body, self.column = sheet, body, column
        self.content = body.columns[column]
        self.kind = self._kind(self.content) if isinstance(self.content, Cells) else "number"

    def _kind(self, cells: Cells) -> str:
        """That of most cells. A few others are then faults; many make the column text."""
        self.present = [k for k, cell in enumerate(cells.distinct) if not is_missing(cell)]
        counts = np.bincount(cells.codes)[self.present]
        for kind, test in (
            ("boolean", lambda cell: as_boolean(cell) is not None),
            ("date", is_date),
            ("number", is_number),
        ):
            if not any(test(cells.distinct[k]) for k in self.present[:1000]):
                continue
            fits = np.array([test(cells.distinct[k]) for k in self.present])
            odd, total = counts[~fits].sum(), counts.sum()
            if not odd or (kind != "boolean" and 2 * odd <= total and (odd < 5 or 10 * odd < total)):
                return kind
        return "text"

    def _error(self, distinct: int, fault: str) -> ValueError:
        assert isinstance(self.content, Cells)
        return self.sheet.error(
            self.body.row(int(np.argmax(self.content.codes == distinct))), self.column, fault
        )

    def telling_cells(self) -> Iterator[tuple[Cell, Callable[[str], ValueError]]]:
        """For the decimal mark."""
        if isinstance(self.content, Cells) and self.kind == "number":
            for k in self.present:
                yield self.content.distinct[k], lambda fault, k=k: self._error(k, fault)  # type: ignore[misc]

    def _spread(self, cells: Cells, present: Sequence[int], values: Any) -> PandasSeries:
        """From the values of some distinct cells to the rows; the others are missing."""
        import pandas as pd

        place = np.full(len(cells.distinct), -1)
        place[present] = np.arange(len(present))
        return pd.Series(values.array.take(place[cells.codes], allow_fill=True), dtype=values.dtype)

    def _numbers(self, cells: Cells, mark: str) -> Typed:
        import pandas as pd

        numbers, texts = np.full(len(cells.distinct), np.nan), [cells.distinct[k] for k in self.present]
        for k, cell in zip(self.present, texts, strict=True):
            if (value := parse(cell, mark)) is None:
                raise self._error(k, why_no_number(cell, mark))
            numbers[k] = value
        if all(isinstance(cell, str) and _WHOLE.fullmatch(cell) for cell in texts):
            whole = pd.Series([int(cell) for cell in texts], dtype=object)
            if np.nanmax(np.abs(numbers)) >= 2**53:
                return Typed(self._spread(cells, self.present, whole))
            if any(re.match(r"0\d", str(cell)) for cell in texts):
                return Typed(_whole_if_possible(numbers[cells.codes]), self._texts(cells, self.present))
        return Typed(_whole_if_possible(numbers[cells.codes]))

    def _texts(self, cells: Cells, present: Sequence[int]) -> PandasSeries:
        import pandas as pd

        return self._spread(
            cells, present, pd.Series([label_text(cells.distinct[k]) for k in present], dtype=object)
        )

    def _dates(self, cells: Cells, order: str | None) -> Typed:
        texts = [label_text(cells.distinct[k]) for k in self.present]
        odd = [k for k, text in enumerate(texts) if not is_date(text)]
        if not odd:
            try:
                values = parse_dates(texts, order)
            except DateDoubt as doubt:
                raise self._error(self.present[doubt.index], doubt.fault) from None
            odd = np.flatnonzero(values.isna()).tolist()
            if 10 * len(odd) > len(texts) and len(odd) >= 5:  # codes or durations, which only look like dates
                return Typed(self._texts(cells, self.present))
        if odd:
            raise self._error(
                self.present[odd[0]], f"{texts[odd[0]]!r:.60} is no date like the rest of its column"
            )
        return Typed(self._spread(cells, self.present, values), self._texts(cells, self.present))

    def read(self, mark: str, date_order: str | None, numbers_only: bool = False) -> Typed:
        import pandas as pd

        cells = self.content
        if not isinstance(cells, Cells):
            return Typed(_whole_if_possible(cells))
        for k, cell in enumerate(cells.distinct):
            if isinstance(cell, Uncalculated):
                raise self._error(k, why_no_number(cell, mark))
        if not self.present:
            return Typed(pd.Series(np.full(self.body.size, np.nan)))
        if self.kind == "number" or (numbers_only and self.kind != "boolean"):
            return self._numbers(cells, mark)
        if self.kind == "date":
            return self._dates(cells, date_order)
        if self.kind == "boolean":
            truths = pd.Series([as_boolean(cells.distinct[k]) for k in self.present], dtype="boolean")
            values = self._spread(cells, self.present, truths)
            return Typed(values if values.hasnans else values.astype(bool), self._texts(cells, self.present))
        labels = [k for k, cell in enumerate(cells.distinct) if str(cell).lower() in _ALSO_LABELS]
        return Typed(self._texts(cells, [*self.present, *labels]))
