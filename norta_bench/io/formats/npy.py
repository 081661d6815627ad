"""NumPy's files. They have a single type, which is integer only if every column is."""

from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ...marginals.columns import Levels
from .base import FileFormat, Output, OutputColumn, Times, as_integers


def _is_whole(column: OutputColumn) -> bool:
    if column.has_gaps:
        return False
    if isinstance(column.type, Levels):
        return all(isinstance(value, int | np.integer) for value in column.type.values)
    return column.is_count


def _numeric_levels(levels: Levels, name: str, dtype: type) -> np.ndarray:
    values = levels.values.tolist()
    if not any(isinstance(value, str) for value in values):
        with suppress(TypeError, ValueError, OverflowError):
            array: np.ndarray = np.array(values, dtype)
            if array.tolist() == values:
                return array
    raise ValueError(f"an NPY file of {dtype.__name__} cannot hold the column {name!r}; write CSV or Parquet")


class Npy(FileFormat):
    name = "NPY"
    mark = b"\x93NUMPY"
    suffix = ".npy"

    def read(self, path: Path) -> Any:
        array = np.load(path, allow_pickle=False)
        return array[:, None] if array.ndim == 1 and not array.dtype.names else array

    def write(self, file: BinaryIO, output: Output) -> None:
        columns = output.columns
        if any(isinstance(column.type, Times) for column in columns):
            raise ValueError("an NPY file cannot hold times; write CSV or Parquet")
        whole = all(map(_is_whole, columns))
        dtype = np.int64 if whole else np.float64
        listed = {k: column.type for k, column in enumerate(columns) if isinstance(column.type, Levels)}
        values = {k: _numeric_levels(levels, columns[k].name, dtype) for k, levels in listed.items()}
        is_listed = np.isin(np.arange(len(columns)), list(listed))
        header = {"descr": np.dtype(dtype).str, "fortran_order": False, "shape": (output.rows, len(columns))}
        np.lib.format.write_array_header_1_0(file, header)
        for chunk in output.chunks:
            block: np.ndarray = np.where(is_listed, 0, chunk) if listed else chunk
            if whole:
                block = as_integers(block)
            for k, levels in listed.items():
                block[:, k] = values[k][levels.positions(np.nan_to_num(chunk[:, k]))]
                if columns[k].has_gaps:
                    block[np.isnan(chunk[:, k]), k] = np.nan
            file.write(np.ascontiguousarray(block).data)
