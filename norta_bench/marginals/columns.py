"""How a variable's floats stand for values of another type."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._util.threads import lazy
from ..errors import brief
from ..hints import Floats, Ints, PandasSeries
from .laws.base import OwnMarginal
from .public.categories import Categories


@dataclass(frozen=True)
class Numbers:
    """Floats that are the values themselves, but for their type."""

    dtype: str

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

    def positions(self, floats: Floats) -> Ints:
        if self._counts_from_zero:
            return floats.astype(np.int64)
        return np.searchsorted(self.scores, floats)

    def text(self, position: int) -> str:
        return str((self.values if self.texts is None else self.texts).iloc[position]).removesuffix(
            " 00:00:00"
        )

    @lazy
    def _counts_from_zero(self) -> bool:
        return bool(np.array_equal(self.scores, np.arange(self.scores.size)))

    def decode(self, floats: Floats) -> PandasSeries:
        return self.values.take(self.positions(floats)).reset_index(drop=True)


Column = Numbers | Levels | None  # None for plain doubles


def stated_column(marginal: Any) -> Column:
    if not isinstance(marginal, Categories):
        return getattr(marginal, "_column", None) if isinstance(marginal, OwnMarginal) else None
    import pandas as pd

    labels = pd.Index(marginal.labels)
    return Levels(
        "category", np.array(marginal.scores), pd.Series(pd.Categorical(labels, labels, ordered=True))
    )


def as_table(
    floats: Floats, names: Sequence[Hashable] | None, columns: Sequence[Column], start: int = 0
) -> Any:
    """A DataFrame; or an array, if there are no names and one NumPy type serves all columns."""
    if names is None and not any(columns):
        return floats
    import pandas as pd

    index = pd.RangeIndex(start, start + len(floats))
    if not any(columns):
        return pd.DataFrame(floats, index, list(names or ()), copy=False)
    parts = [column.decode(part) if column else part for column, part in zip(columns, floats.T, strict=True)]
    frame = pd.DataFrame(dict(enumerate(parts))).set_axis(index)
    if names is not None:
        return frame.set_axis(list(names), axis=1)
    kinds = set(frame.dtypes)
    return frame.to_numpy() if len(kinds) == 1 and isinstance(kinds.pop(), np.dtype) else frame


def _pack(series: PandasSeries) -> dict[str, Any]:
    """As JSON where that is enough, and otherwise in Arrow's format, which knows pandas' types."""
    import pandas as pd
    import pyarrow as pa

    if isinstance(series.dtype, pd.CategoricalDtype):
        categories, codes = pd.Series(series.cat.categories), series.cat.codes.to_numpy()
        return {"categories": _pack(categories), "codes": codes, "ordered": bool(series.cat.ordered)}
    if series.dtype == object and all(isinstance(one, str | int | float | np.generic) for one in series):
        return {"objects": series.tolist()}
    try:
        table = pa.QuantileTable.from_pandas(pd.DataFrame({"values": series}), preserve_index=False)
    except (pa.ArrowException, OverflowError) as error:
        raise ValueError(
            f"cannot save a column of values such as {series.iloc[0]!r:.60}: {brief(error)}"
        ) from None
    with pa.ipc.new_stream(sink := pa.BufferOutputStream(), table.schema) as writer:
        writer.write_table(table)
    return {"arrow": np.frombuffer(sink.getvalue(), np.uint8)}


def _unpack(packed: dict[str, Any]) -> PandasSeries:
    import pandas as pd
    import pyarrow as pa

    if "categories" in packed:
        categories = pd.Index(_unpack(packed["categories"]))
        return pd.Series(pd.Categorical.from_codes(packed["codes"], categories, packed["ordered"]))
    if "objects" in packed:
        return pd.Series(packed["objects"], dtype=object)
    table = pa.ipc.open_stream(pa.py_buffer(packed["arrow"])).read_all()
    table.validate(full=True)
    return table.to_pandas()["values"].rename(None)


def column_recipe(column: Column) -> dict[str, Any] | None:
    if not isinstance(column, Levels):
        return {"dtype": column.dtype} if column else None
    texts = None if column.texts is None else _pack(column.texts)
    return {"kind": column.kind, "scores": column.scores, "values": _pack(column.values), "texts": texts}


def column_from_recipe(recipe: dict[str, Any] | None) -> Column:
    if recipe is None or "dtype" in recipe:
        return Numbers(recipe["dtype"]) if recipe else None
    texts = _unpack(recipe["texts"]) if recipe["texts"] else None
    levels = Levels(recipe["kind"], recipe["scores"], _unpack(recipe["values"]), texts)
    if len(levels.values) != levels.scores.size:
        raise ValueError("a column's values and scores do not match")
    return levels
