"""Samples and rearranged tables to files, one chunk at a time."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._util.atomic import replacing
from ..data.scores import Scored, Unusable, score
from ..data.tables import Table
from ..data.variables import Variables
from ..hints import Floats, Ints, PandasSeries
from ..marginals.columns import DOUBLES
from .formats.base import Output, OutputColumn, Times
from .formats.registry import format_to_write


def _write(path: Path, output: Output) -> None:
    file_format = format_to_write(path)
    with replacing(path) as scratch, scratch.open("wb") as file:
        file_format.write(file, output)


def _numbered(chunks: Iterable[Floats]) -> Iterator[Floats]:
    """Put each row's number before it."""
    first = 0
    for chunk in chunks:
        yield np.column_stack([np.arange(first, first + len(chunk)), chunk])
        first += len(chunk)


def write_sample(
    path: Path,
    variables: Variables,
    rows: int,
    chunks: Iterable[Floats],
    has_gaps: bool = False,
    times: Callable[[Ints], Any] | None = None,
) -> None:
    """`times` gives pandas' index of some rows, which then is the first column."""
    columns = [
        OutputColumn(name, column, marginal.is_count, has_gaps)
        for name, column, marginal in zip(
            variables.headings, variables.columns, variables.marginals, strict=True
        )
    ]
    if times:
        name = times(np.arange(0)).name
        while name in variables.headings:
            name += "_"
        columns.insert(0, OutputColumn(name, Times(times), is_count=False))
        chunks = _numbered(chunks)
    _write(path, Output(columns, rows, chunks))


def _scored_for_writing(table: Table, name: Hashable, column: PandasSeries) -> Scored:
    if column.isna().all():
        return Scored(np.full(table.rows, np.nan), DOUBLES)
    try:
        return score(column, table.spellings.get(name), insist=True)
    except Unusable as reason:
        raise ValueError(f"cannot write the column {name!r}: {reason}") from None


def write_table(path: Path, table: Table, sources: Ints | None = None) -> None:
    """Write a table. With `sources`, column j has the values of its rows `sources[j]`."""
    floats = np.empty((table.rows, table.size))
    columns = []
    for j, (name, column) in enumerate(zip(table.keys, table.as_series(), strict=True)):
        scored = _scored_for_writing(table, name, column)
        floats[:, j] = scored.floats if sources is None else scored.floats[sources[j]]
        is_count = column.dtype.kind in "iu" and not column.hasnans
        columns.append(OutputColumn(str(name), scored.column, is_count, column.hasnans))
    _write(path, Output(columns, table.rows, [floats]))
