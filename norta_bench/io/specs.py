"""The entries under [marginals] in a problem file, checked and turned into plain data."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import check_probabilities, warn
from ..hints import Floats
from .data import read_columns
from .distributions import Spec
from .entries import FILE_KEYS, check_keys, is_plain_number, named_file
from .sheet import FileOptions

_KEYS_OF_FORM = {
    "distribution": ("distribution",),
    "values": ("values", "probabilities"),
    "categories": ("categories", "probabilities", "scores"),
    "file": ("column", *FILE_KEYS),
}
_CHANGES = ("truncate", "zero_inflation")  # keys that go with every form


def _finite_numbers(entry: dict[str, Any], key: str) -> list[float]:
    numbers = entry.get(key)
    if (
        isinstance(numbers, list)
        and numbers
        and all(is_plain_number(x) and math.isfinite(x) for x in numbers)
    ):
        return numbers
    raise ValueError(f"{key!r} must be a list of finite numbers")


def _values_spec(entry: dict[str, Any]) -> Spec:
    values = _finite_numbers(entry, "values")
    probabilities = _finite_numbers(entry, "probabilities")
    if len(values) != len(probabilities):
        raise ValueError(f"there are {len(values)} values but {len(probabilities)} probabilities")
    check_probabilities(probabilities)
    return {"values": values, "probabilities": probabilities}


def _form_of(keys: set[str]) -> str:
    for form, allowed in _KEYS_OF_FORM.items():
        if keys and keys <= set(allowed):
            return form
    raise ValueError(
        "it needs one of: 'distribution'; 'values' or 'categories', and 'probabilities'; 'file' and 'column'"
    )


def _changes(entry: dict[str, Any]) -> Spec:
    if "truncate" in entry:
        ends = entry["truncate"]
        if not (isinstance(ends, list) and len(ends) == 2 and all(map(is_plain_number, ends))):
            raise ValueError("'truncate' must be two numbers, such as [0, 10] or [0, inf]")
    return {key: entry[key] for key in _CHANGES if key in entry}


class SpecReader:
    """Reads the entries of one problem file. One reading of a data file serves every marginal that uses it."""

    def __init__(self, folder: Path, entries: dict[str, Any]) -> None:
        self.folder = folder
        self.entries = entries
        self._files: dict[tuple[Path, FileOptions], dict[str, Floats]] = {}

    def spec(self, name: str) -> Spec:
        entry = self.entries[name]
        if isinstance(entry, str):
            return {"distribution": entry}
        if not isinstance(entry, dict):
            raise ValueError('it must be text such as "poisson(0.8)", or a table')
        form_keys = [key for keys in _KEYS_OF_FORM.values() for key in keys]
        check_keys(entry, [*form_keys, *_CHANGES])
        own = {key: value for key, value in entry.items() if key not in _CHANGES}
        form = _form_of(set(own))
        changes = _changes(entry)
        if form == "distribution":
            return {"distribution": str(entry["distribution"])} | changes
        if form == "categories":
            return {"categories": None, "probabilities": None} | own | changes
        if form == "values":
            return _values_spec(entry) | changes
        return self._column_spec(name, entry) | changes

    def _columns_sharing(self, entry: dict[str, Any]) -> list[str]:
        """List the columns that any marginal takes from the file of `entry`."""
        columns = (
            str(other.get("column", name))
            for name, other in self.entries.items()
            if isinstance(other, dict) and all(other.get(key) == entry.get(key) for key in FILE_KEYS)
        )
        return list(dict.fromkeys(columns))

    def _column_spec(self, name: str, entry: dict[str, Any]) -> Spec:
        path, options = named_file(entry, self.folder)
        if (path, options) not in self._files:
            self._files[path, options] = read_columns(path, self._columns_sharing(entry), options)
        column = self._files[path, options][str(entry.get("column", name))]
        values, counts = np.unique(column[~np.isnan(column)], return_counts=True)
        if not values.size:
            raise ValueError(f"its column in {path} is empty")
        if missing := column.size - counts.sum():
            warn(f"marginal {name!r}: {missing:,} of {column.size:,} values are missing, and are left out")
        return {"values": values.tolist(), "probabilities": (counts / counts.sum()).tolist()}
