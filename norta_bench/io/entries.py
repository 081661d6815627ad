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


def is_plain_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def is_one_number(entry: object) -> bool:
    """Tell if an entry is a number, with or without quotes, and so names no file."""
    return is_plain_number(entry) or (isinstance(entry, str) and is_number(entry))


def named_file(entry: dict[str, Any], folder: Path) -> tuple[Path, FileOptions]:
    for key in FILE_KEYS:
        if key not in ("header", "na") and not isinstance(entry.get(key, ""), str):
            raise ValueError(f"{key!r} must be text in quotes")
    if "file" not in entry:
        raise ValueError("the key 'file' is missing")
    markers = entry.get("na", [])
    options = {key: entry.get(key) for key in FILE_KEYS[1:]}
    options["na"] = tuple(map(str, markers if isinstance(markers, list) else [markers]))
    return folder / entry["file"], FileOptions(**options)  # type: ignore[arg-type]


def _is_pair(row: object) -> bool:
    """Tell if it is like ["a", "b", 0.5]."""
    return isinstance(row, list) and [isinstance(cell, str) for cell in row] == [True, True, False]


def _is_row_of_numbers(row: object) -> bool:
    return isinstance(row, list) and all(map(is_plain_number, row))


def _mirrored_if_triangle(rows: list[list[float]]) -> list[list[float]]:
    size = len(rows)
    if [len(row) for row in rows] != list(range(1, size + 1)):
        return rows
    return [[rows[max(i, j)][min(i, j)] for j in range(size)] for i in range(size)]


def _file_table(entry: str | dict[str, Any], keys: Iterable[str]) -> dict[str, Any]:
    """A file is named by its path alone, or by a table with its options."""
    table = {"file": entry} if isinstance(entry, str) else entry
    check_keys(table, keys)
    return table


def _as_target(entry: Any, names: tuple[str, ...], folder: Path, blanks: bool) -> Any:
    """Turn an entry into one of the forms that `fit` takes."""
    if is_one_number(entry):
        return parse(entry, "," if "," in str(entry) else ".") if isinstance(entry, str) else entry
    if isinstance(entry, dict) and all(isinstance(partners, dict) for partners in entry.values()):
        return entry  # lines such as a.b = 0.5
    if isinstance(entry, str | dict):
        path, options = named_file(_file_table(entry, FILE_KEYS), folder)
        return read_correlation(path, names, options, blanks)
    if isinstance(entry, list) and all(map(_is_pair, entry)):
        return from_pairs(entry, names, len(names))
    if isinstance(entry, list) and all(map(_is_row_of_numbers, entry)):
        return _mirrored_if_triangle(entry)
    raise ValueError("'correlation' must be a number, rows of numbers, pairs, or a file name")


def read_target_entry(entry: object, names: tuple[str, ...], folder: Path, unspecified: str) -> Floats:
    target = _as_target(entry, names, folder, blanks=unspecified != "raise")
    return read_target(target, names, len(names), unspecified, "'correlation'")


def _read_lagged_file(entry: str | dict[str, Any], folder: Path) -> Floats:
    table = _file_table(entry, ("column", *FILE_KEYS))
    path, options = named_file(table, folder)
    if path.suffix.lower() == ".npy":
        return load_npy(path)
    wanted = [str(table["column"])] if "column" in table else []
    first, *others = read_columns(path, wanted, options).values()
    if others:
        raise ValueError(f"{path} has several columns; name that of the autocorrelations, as 'column'")
    return first


def read_lagged_entry(entry: object, size: int, folder: Path, by_season: bool = False) -> Floats:
    """Return the matrices of lags 1 to p, with shape (p, size, size). `by_season` allows a further first axis."""
    if isinstance(entry, str | dict):
        entry = _read_lagged_file(entry, folder)
    try:
        lagged = np.atleast_1d(np.array(entry, dtype=float))
    except (TypeError, ValueError):
        lagged = np.empty(0)
    if size == 1 and lagged.ndim <= 1 + by_season:
        lagged = lagged[..., None, None]
    if not lagged.size or lagged.shape[-2:] != (size, size) or not 3 <= lagged.ndim <= 3 + by_season:
        each = "a number" if size == 1 else f"a {size} x {size} matrix"
        seasons = "; or hold such a list for each season, all of one length" if by_season else ""
        raise ValueError(
            f"'autocorrelation' must list {each} for each lag from 1 on, or name a file of them{seasons}"
        )
    return lagged


def lists_targets(entry: object) -> bool:
    """Tell a list of whole targets, one for each season, from the rows or the pairs of a single one."""
    if not isinstance(entry, list) or not entry:
        return False
    return all(not isinstance(one, list) or (one and isinstance(one[0], list)) for one in entry)
