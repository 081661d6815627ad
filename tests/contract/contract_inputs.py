"""What the contract tests cross: column types, containers, file formats, and the states of a model.

One more of any of them is one more entry here.
"""

import datetime as dt
import functools
import pickle
import tempfile
import warnings
from decimal import Decimal
from numbers import Number
from pathlib import Path

import dask.array
import dask.dataframe
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
from pyarrow import feather
from scipy import sparse

import norta_bench as nb

ROWS = 40
_RNG = np.random.default_rng(0)
X = _RNG.normal(size=ROWS).round(3)
LEVEL = np.digitize(X + _RNG.normal(size=ROWS), [-1, 0, 1])  # 0 to 3
GAPS_OF_V = [3, 17, 30]
GAPS_OF_X = [5, 17, 22]

# Four values of each type, in their order. The column "v" of a table has those of LEVEL.
VALUES = {
    "floats": pd.Series([-0.5, 0.1, 0.3, 2.5]),
    "float32": pd.Series([0.1, 0.2, 0.3, 0.7], dtype="float32"),
    "counts": pd.Series([1, 2, 4, 9]),
    "long numbers": pd.Series([2**60 + 1, 2**60 + 2, 2**60 + 3, 2**60 + 5]),
    "decimals": pd.Series([Decimal("0.1"), Decimal("0.2"), Decimal("0.3"), Decimal("0.7")]),
    "booleans": pd.Series([False, False, True, True]),
    "text": pd.Series(["wood", "oil", "gas", "coal"], dtype=object),
    "two labels": pd.Series(["m", "m", "f", "f"], dtype=object),
    "categories": pd.Series(["wood", "oil", "gas", "coal"], dtype="category"),
    "ordered labels": pd.Series(pd.Categorical(list("dbca"), list("dbca"), ordered=True)),
    "ratings": pd.Series(pd.Categorical([1, 2, 3, 5], ordered=True)),
    "falling ratings": pd.Series(pd.Categorical([3, 2, 1, 0], [3, 2, 1, 0], ordered=True)),
    "mixed labels": pd.Series(pd.Categorical(["<2", 2, 3, 4], ["<2", 2, 3, 4], ordered=True)),
    "digits as text": pd.Series(pd.Categorical(["1", "2", "3", "4+"], ordered=True)),
    "intervals": pd.Series(pd.cut([1, 2, 3, 4], [0, 1, 2, 3, 4])),
    "tuples": pd.Series([("a", 1), ("a", 2), ("b", 1), ("b", 2)]),
    "dates": pd.Series([dt.date(2020, 1, day) for day in (1, 2, 14, 30)]),
    "dates as text": pd.Series(["2020-01-01", "2020-01-02", "2020-01-14", "2020-01-30"], dtype=object),
    "moments": pd.Series(pd.to_datetime([0, 5, 30, 1000], unit="h")),
    "zoned moments": pd.Series(pd.to_datetime([0, 5, 30, 4000], unit="h", utc=True)).dt.tz_convert(
        "Europe/Oslo"
    ),
    "times of day": pd.Series([dt.time(0, 5), dt.time(6, 5), dt.time(12), dt.time(23, 59, 30)]),
    "zoned times": pd.Series(
        [dt.time(hour, tzinfo=dt.timezone(dt.timedelta(hours=2))) for hour in (1, 6, 9, 23)]
    ),
    "durations": pd.Series(pd.to_timedelta([1, 5, 26, 100], unit="h")),
    "periods": pd.Series(pd.period_range("2020Q1", periods=4, freq="Q")),
}
NUMBERS = {"floats", "float32", "counts"}
UNORDERED = {"text", "two labels", "categories", "tuples"}
ORDERED_LABELS = {
    "ordered labels",
    "ratings",
    "falling ratings",
    "mixed labels",
    "digits as text",
    "intervals",
}
DATES = {"dates", "dates as text", "moments", "zoned moments", "periods"}
_PYTHON_ONLY = {"mixed labels", "tuples", "zoned times"}  # Arrow has no type for these
_PANDAS_ONLY = _PYTHON_ONLY | {"intervals", "periods"}


def plain_table(kind, gaps=False):
    """The table in the most usual form: a pandas frame, with the types that pandas itself would choose."""
    v = VALUES[kind].take(LEVEL).reset_index(drop=True)
    table = pd.DataFrame({"v": v, "x": X})
    if gaps:
        table["v"] = (v.astype("Int64") if kind == "long numbers" else v).mask(table.index.isin(GAPS_OF_V))
        table.loc[GAPS_OF_X, "x"] = np.nan
    return table


def listed(column):
    """A column's values, with None in its gaps."""
    values = column.to_numpy() if column.dtype == "float32" else column.astype(object)
    return [None if gap else value for value, gap in zip(values, column.isna(), strict=True)]


def _masked(column):
    """Under each mask lies a value that is not missing, so a reader that ignores masks gets another answer."""
    present = column.dropna().infer_objects()
    if present.dtype == "Int64":
        present = present.astype("int64")
    values = present.reindex(column.index, method="nearest").to_numpy()
    return np.ma.MaskedArray(values, column.isna())


def _arrow_column(column):
    return pa.array(column, from_pandas=True)


def _arrow(table):
    return pa.table({name: _arrow_column(column) for name, column in table.items()})


def _polars(table):
    """Polars has an order only for labels that are text."""
    frame = pl.from_arrow(_arrow(table.astype({"v": object}) if table["v"].dtype == "category" else table))
    if table["v"].dtype != "category":
        return frame
    return frame.cast(
        {"v": pl.Enum(list(table["v"].cat.categories)) if table["v"].cat.ordered else pl.Categorical}
    )


def _arrow_backed(table):
    return _arrow(table).to_pandas(types_mapper=pd.ArrowDtype)


def _dask(table):
    with dask.config.set({"dataframe.convert-string": False}):
        return dask.dataframe.from_pandas(table, npartitions=3)


def _but(*kinds):
    return set(VALUES).difference(*kinds)


_NO_ORDER = _but(ORDERED_LABELS, {"categories"})
_IN_POLARS = _but(_PANDAS_ONLY, {"ratings", "falling ratings"})

# Each container: what makes it of the plain table, and the column types that it can hold.
NAMED_CONTAINERS = {
    "pandas with another index": (
        lambda table: table.set_axis([f"r{k % 7}" for k in range(len(table))]),
        _but(),
    ),
    "pandas of objects": (lambda table: table.astype(object), _NO_ORDER - {"float32"}),
    "pandas of nullable types": (lambda table: table.convert_dtypes(), _but()),
    "pandas of Arrow types": (_arrow_backed, _but(_PANDAS_ONLY)),
    "dict of lists": (lambda table: {name: listed(column) for name, column in table.items()}, _NO_ORDER),
    "dict of pandas series": (lambda table: dict(table.items()), _but()),
    "dict of masked arrays": (
        lambda table: {name: _masked(column) for name, column in table.items()},
        _NO_ORDER,
    ),
    "dict of polars series": (lambda table: _polars(table).to_dict(), _IN_POLARS),
    "dict of Arrow arrays": (
        lambda table: {name: _arrow_column(column) for name, column in table.items()},
        _but(_PYTHON_ONLY),
    ),
    "structured array": (lambda table: table.to_records(index=False), _NO_ORDER - {"long numbers"}),
    "polars": (_polars, _IN_POLARS),
    "lazy polars": (lambda table: _polars(table).lazy(), _IN_POLARS),
    "Arrow": (_arrow, _but(_PYTHON_ONLY)),
    "Arrow from a pandas frame with an index": (
        lambda table: pa.Table.from_pandas(table.set_axis(np.arange(len(table)) ** 2)),
        _but(_PYTHON_ONLY),
    ),
    "Arrow batch": (lambda table: _arrow(table).to_batches()[0], _but(_PYTHON_ONLY)),
    "Dask": (_dask, _but()),
}
_DOUBLES = {"floats", "counts"}
UNNAMED_CONTAINERS = {
    "array": (lambda table: table.to_numpy(float), _DOUBLES),
    "array in Fortran's order": (lambda table: np.asfortranarray(table.to_numpy(float)), _DOUBLES),
    "array of objects": (lambda table: table.to_numpy(object), _NO_ORDER - {"float32"}),
    "masked array": (lambda table: np.ma.masked_equal(table.fillna(-999).to_numpy(float), -999), _DOUBLES),
    "sparse array": (lambda table: sparse.csr_array(table.to_numpy(float)), _DOUBLES),
    "Dask array": (lambda table: dask.array.from_array(table.to_numpy(float), chunks=16), _DOUBLES),
    "list of rows": (
        lambda table: list(map(list, zip(listed(table["v"]), listed(table["x"]), strict=True))),
        _NO_ORDER - {"tuples"},
    ),
}
CONTAINERS = NAMED_CONTAINERS | UNNAMED_CONTAINERS


def _write_workbook(table, path):
    """pandas would write durations as fractions of a day, and times of day as text."""
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(list(table))
    for row in zip(*(listed(column) for _, column in table.items()), strict=True):
        book.active.append(
            [value.to_pytimedelta() if isinstance(value, pd.Timedelta) else value for value in row]
        )
    book.save(path)


_IN_TEXT = _NO_ORDER - {"tuples", "zoned times"} | {"categories"}


# Each format: its suffix, what writes it, and the column types that it can hold.
def _lost_in_feather():
    """Older releases of pyarrow cannot read the intervals that they write."""
    file = pa.BufferOutputStream()
    feather.write_feather(plain_table("intervals", False), file)
    try:
        feather.read_table(pa.BufferReader(file.getvalue()))
    except (pa.ArrowInvalid, OSError):
        return {"intervals"}
    except TypeError:  # newer ones read them, and only pandas' part fails; our reader gets around that
        pass
    return set()


FILE_FORMATS = {
    "CSV": (".csv", lambda table, path: table.to_csv(path, index=False), _IN_TEXT),
    "TSV with an index": (".tsv", lambda table, path: table.to_csv(path, sep="\t", na_rep="NA"), _IN_TEXT),
    "CSV from polars": (
        ".csv",
        lambda table, path: _polars(table).write_csv(path),
        _IN_TEXT & _IN_POLARS - {"durations"},
    ),
    "workbook": (
        ".xlsx",
        _write_workbook,
        _IN_TEXT - {"long numbers", "zoned moments", "periods", "float32"},
    ),
    "Parquet": (".parquet", lambda table, path: table.to_parquet(path), _IN_POLARS | {"periods"}),
    "Parquet from polars": (".parquet", lambda table, path: _polars(table).write_parquet(path), _IN_POLARS),
    "Feather": (
        ".feather",
        lambda table, path: feather.write_feather(table, path),
        _but(_PYTHON_ONLY) - _lost_in_feather(),
    ),
    "NPY": (".npy", lambda table, path: np.save(path, table.to_records(index=False)), NUMBERS | {"moments"}),
}


def saved(model):
    with tempfile.TemporaryDirectory() as folder:
        model.save(Path(folder) / "model.norta")
        return nb.load(Path(folder) / "model.norta")


STATES = {
    "fresh": lambda model: model,
    "saved": saved,
    "pickled": lambda model: pickle.loads(pickle.dumps(model)),
}


@functools.cache
def model_of(kind, state="fresh"):
    """A model of the plain table. Pytest makes errors of warnings, and this one is of the order of its labels."""
    if state != "fresh":
        return STATES[state](model_of(kind))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "categories without an order")
        return nb.fit_data(plain_table(kind))


def canonical(value):
    """One form for each value, whichever type holds it. Fractions keep the digits of a float32."""
    if isinstance(value, tuple | pd.Interval):
        return str(value)
    if pd.isna(value):
        return None
    if isinstance(value, pd.Period):
        return str(value)
    if isinstance(value, dt.timedelta | np.timedelta64):
        return pd.Timedelta(value)
    if isinstance(value, dt.date | np.datetime64) or (isinstance(value, str) and value.startswith("2020-")):
        moment = pd.Timestamp(value)
        return (moment if moment.tz is None else moment.tz_convert("UTC")).isoformat()
    if isinstance(value, Number | np.bool_):
        return int(value) if value == int(value) else f"{float(value):.6g}"
    return value


def cells(table):
    """A result as lists of canonical values, one for each column, by its name."""
    frame = pd.DataFrame(table)
    return {name: [canonical(value) for value in column.astype(object)] for name, column in frame.items()}
