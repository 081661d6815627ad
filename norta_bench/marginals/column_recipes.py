"""A column type as plain data, for files and pickles."""

import datetime as dt
from collections.abc import Callable
from decimal import Decimal
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from ..errors import brief
from ..hints import PandasSeries, Recipe
from .columns import DOUBLES, ColumnType, Levels, Numbers

_PLAIN = (str, int, float, np.number, np.bool_)
_BY_TEXT: dict[str, Callable[[str], Any]] = {
    "decimal": Decimal,
    "date": dt.date.fromisoformat,
    "bytes": bytes.fromhex,
}


def _needs_tags(value: Any) -> bool:
    """Tell if Arrow would give a label back as something else: a tuple as an array, or a time without its zone."""
    return isinstance(value, tuple | frozenset) or getattr(value, "tzinfo", None) is not None


def tagged(value: Any) -> Any:
    """Return a label as JSON can hold it: itself, or a dict that names its type."""
    if value is None or isinstance(value, _PLAIN):
        return value
    if isinstance(value, tuple | frozenset):
        return {
            "type": "tuple" if isinstance(value, tuple) else "frozenset",
            "items": list(map(tagged, value)),
        }
    if isinstance(value, dt.time | dt.datetime):
        kind = "time" if isinstance(value, dt.time) else "datetime"
        return {"type": kind, "text": value.isoformat(), "zone": getattr(value.tzinfo, "key", None)}
    if isinstance(value, dt.date | Decimal):
        return {"type": "decimal" if isinstance(value, Decimal) else "date", "text": str(value)}
    if isinstance(value, bytes):
        return {"type": "bytes", "text": value.hex()}
    raise ValueError(
        f"cannot save the label {value!r:.60}; make it text, a number, a time or a tuple of those"
    )


def untagged(stored: Any) -> Any:
    if not isinstance(stored, dict):
        return stored
    kind = stored["type"]
    if kind in ("tuple", "frozenset"):
        return (tuple if kind == "tuple" else frozenset)(map(untagged, stored["items"]))
    if kind in _BY_TEXT:
        return _BY_TEXT[kind](stored["text"])
    value = (dt.time if kind == "time" else dt.datetime).fromisoformat(stored["text"])
    if stored["zone"] is None:
        return value
    zone = ZoneInfo(stored["zone"])
    return value.astimezone(zone) if isinstance(value, dt.datetime) else value.replace(tzinfo=zone)


def _are_stored_as_json(values: PandasSeries) -> bool:
    """Arrow needs one type for a whole column."""
    if values.dtype != object:
        return False
    are_mixed = len(set(map(type, values))) > 1
    return are_mixed or isinstance(values.iloc[0], _PLAIN) or any(map(_needs_tags, values))


def _packed(values: PandasSeries) -> Recipe:
    """Store values as JSON where that is enough, and otherwise in Arrow's format, which knows pandas' types."""
    import pandas as pd
    import pyarrow as pa

    if isinstance(values.dtype, pd.CategoricalDtype):
        return {
            "categories": _packed(pd.Series(values.cat.categories)),
            "codes": values.cat.codes.to_numpy(),
            "ordered": bool(values.cat.ordered),
        }
    if _are_stored_as_json(values):
        return {"objects": list(map(tagged, values))}
    try:
        table = pa.Table.from_pandas(pd.DataFrame({"values": values}), preserve_index=False)
    except (pa.ArrowException, OverflowError) as error:
        raise ValueError(
            f"cannot save a column of values such as {values.iloc[0]!r:.60}: {brief(error)}"
        ) from None
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return {"arrow": np.frombuffer(sink.getvalue(), np.uint8)}


def _unpacked(packed: Recipe) -> PandasSeries:
    import pandas as pd
    import pyarrow as pa

    if "categories" in packed:
        categories = pd.Index(_unpacked(packed["categories"]), tupleize_cols=False)
        return pd.Series(pd.Categorical.from_codes(packed["codes"], categories, packed["ordered"]))
    if "objects" in packed:
        return pd.Series(list(map(untagged, packed["objects"])), dtype=object)
    table = pa.ipc.open_stream(pa.py_buffer(packed["arrow"])).read_all()
    table.validate(full=True)
    return table.to_pandas()["values"].rename(None)


def column_recipe(column: ColumnType) -> Recipe | None:
    if isinstance(column, Numbers):
        is_plain = column == DOUBLES and column.observed_as is None
        return None if is_plain else {"dtype": column.dtype, "observed_as": column.observed_as}
    texts = None if column.texts is None else _packed(column.texts)
    return {"kind": column.kind, "scores": column.scores, "values": _packed(column.values), "texts": texts}


def column_from_recipe(recipe: Recipe | None) -> ColumnType:
    if recipe is None:
        return DOUBLES
    if "dtype" in recipe:
        return Numbers(recipe["dtype"], recipe.get("observed_as"))
    texts = _unpacked(recipe["texts"]) if recipe["texts"] else None
    levels = Levels(recipe["kind"], recipe["scores"], _unpacked(recipe["values"]), texts)
    if len(levels.values) != levels.scores.size:
        raise ValueError("a column's values and scores do not match")
    return levels
