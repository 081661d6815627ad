"""The entries of a problem file that name other files, or give correlations."""

from collections.abc import Iterable
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from ..data.targets import from_pairs, read_target
from ..errors import unknown
from ..hints import Floats
from .data import read_columns
from .matrix import load_npy, read_correlation
from .numbers import is_number, parse
from .sheet import FileOptions

FILE_KEYS = ("file", *(option.name for option in fields(FileOptions)))


def check_keys(table: dict[str, Any], known: Iterable[str]) -> None:
    allowed = list(known)
    for key in table:
        if key not in allowed:
            raise ValueError(unknown("key", key, allowed))


def is_plain_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def named_file(entry: dict[str, Any], folder: Path) -> tuple[Path, FileOptions]:
    for key in FILE_KEYS:
        if key != "header" and not isinstance(entry.get(key, ""), str):
            raise ValueError(f"{key!r} must be text in quotes")
    if "file" not in entry:
        raise ValueError("the key 'file' is missing")
    return folder / entry["file"], FileOptions(*(entry.get(key) for key in FILE_KEYS[1:]))


def _is_pair(row: Any) -> bool:
    return isinstance(row, list) and [isinstance(cell, str) for cell in row] == [True, True, False]


def read_target_entry(entry: Any, names: tuple[str, ...], folder: Path, unspecified: str) -> Floats:
    if isinstance(entry, str) and is_number(entry):  # a number in quotes, not a file name
        entry = parse(entry, "," if "," in entry else ".")
    if isinstance(entry, dict) and all(isinstance(partners, dict) for partners in entry.values()):
        pass  # lines such as a.b = 0.5
    elif isinstance(entry, list) and all(map(_is_pair, entry)):
        entry = from_pairs(entry, names, len(names))
    elif isinstance(entry, str | dict):
        table = {"file": entry} if isinstance(entry, str) else entry
        check_keys(table, FILE_KEYS)
        path, options = named_file(table, folder)
        entry = read_correlation(path, names, options, blanks=unspecified != "raise")
    elif isinstance(entry, list) and all(
        isinstance(row, list) and all(map(is_plain_number, row)) for row in entry
    ):
        if [len(row) for row in entry] == list(range(1, len(entry) + 1)):  # the lower triangle
            entry = [[entry[max(i, j)][min(i, j)] for j in range(len(entry))] for i in range(len(entry))]
    elif not is_plain_number(entry):
        raise ValueError("'correlation' must be a number, rows of numbers, pairs, or a file name")
    return read_target(entry, names, len(names), unspecified, "'correlation'")


def read_lagged_entry(entry: Any, size: int, folder: Path) -> Floats:
    if isinstance(entry, str | dict):
        table = {"file": entry} if isinstance(entry, str) else entry
        check_keys(table, ("column", *FILE_KEYS))
        path, options = named_file(table, folder)
        if path.suffix.lower() == ".npy":
            entry = load_npy(path)
        else:
            columns = read_columns(path, [str(table["column"])] if "column" in table else [], options)
            if len(columns) > 1:
                raise ValueError(
                    f"{path} has several columns; name that of the autocorrelations, as 'column'"
                )
            (entry,) = columns.values()
    try:
        lagged = np.atleast_1d(np.array(entry, dtype=float))
    except (TypeError, ValueError):
        lagged = np.empty(0)
    if not lagged.size or (lagged.shape[1:] != (size, size) and not size == lagged.ndim == 1):
        each = "a number" if size == 1 else f"a {size} x {size} matrix"
        raise ValueError(f"'autocorrelation' must list {each} for each lag from 1 on, or name a file of them")
    return lagged.reshape(-1, size, size)
