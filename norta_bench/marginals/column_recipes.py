"""A column type as plain data, for files and pickles."""

import numpy as np

from ..errors import brief
from ..hints import PandasSeries, Recipe
from .columns import DOUBLES, ColumnType, Levels, Numbers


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
    if values.dtype == object and all(isinstance(one, str | int | float | np.generic) for one in values):
        return {"objects": values.tolist()}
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
        categories = pd.Index(_unpacked(packed["categories"]))
        return pd.Series(pd.Categorical.from_codes(packed["codes"], categories, packed["ordered"]))
    if "objects" in packed:
        return pd.Series(packed["objects"], dtype=object)
    table = pa.ipc.open_stream(pa.py_buffer(packed["arrow"])).read_all()
    table.validate(full=True)
    return table.to_pandas()["values"].rename(None)


def column_recipe(column: ColumnType) -> Recipe | None:
    if isinstance(column, Numbers):
        return None if column == DOUBLES else {"dtype": column.dtype}
    texts = None if column.texts is None else _packed(column.texts)
    return {"kind": column.kind, "scores": column.scores, "values": _packed(column.values), "texts": texts}


def column_from_recipe(recipe: Recipe | None) -> ColumnType:
    if recipe is None:
        return DOUBLES
    if "dtype" in recipe:
        return Numbers(recipe["dtype"])
    texts = _unpacked(recipe["texts"]) if recipe["texts"] else None
    levels = Levels(recipe["kind"], recipe["scores"], _unpacked(recipe["values"]), texts)
    if len(levels.values) != levels.scores.size:
        raise ValueError("a column's values and scores do not match")
    return levels
