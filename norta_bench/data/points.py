"""Users' points as rows of floats, in the order of a model's variables."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..hints import Floats, Names
from ..marginals.columns import Column
from ..marginals.encoding import encode
from ..marginals.marginal import label_of
from .tables import columns_of


def places_of(given: Names, count: int, names: Names, size: int, what: str) -> list[int]:
    """Each variable's place among a table's columns: by name where both have names."""
    if names is None or given is None or (given == tuple(range(size)) and not set(given) & set(names)):
        if count != size:
            raise ValueError(f"{what} must have {size} columns, not {count}")
        return list(range(size))
    place = {name: k for k, name in enumerate(given)}
    for name in names:
        if name not in place:
            raise ValueError(f"{what} has no column for variable {name!r}")
    return [place[name] for name in names]


def _by_name(x: Any, names: Names, size: int, what: str) -> tuple[list[Any], bool]:
    single = (
        not hasattr(x, "columns")
        and hasattr(x, "items")
        and all(np.ndim(value) == 0 for _, value in x.items())
    )
    given, parts = columns_of({name: [value] for name, value in x.items()} if single else x)
    return [parts[k] for k in places_of(given, len(parts), names, size, what)], single


def read_points(
    x: Any, names: Names, columns: Sequence[Column], what: str = "x", finite: bool = False
) -> tuple[Floats, bool]:
    """And whether it was one point."""
    size, typed = len(columns), any(columns)
    if hasattr(x, "items") or hasattr(x, "columns"):
        parts, single = _by_name(x, names, size, what)
    else:
        array = np.asarray(x, dtype=object if typed and not isinstance(x, np.ndarray) else None)
        if array.ndim not in (1, 2) or array.shape[-1] != size:
            raise ValueError(f"{what} must have shape ({size},) or (n, {size}), not {array.shape}")
        single, rows = array.ndim == 1, array.reshape(-1, size)
        parts = list(rows.T) if typed or array.dtype.kind not in "biuf" else []
    if parts:
        rows = np.column_stack([encode(columns[j], part, label_of(names, j)) for j, part in enumerate(parts)])
    rows = np.ascontiguousarray(rows, dtype=float)
    rows = rows if rows.flags.writeable else rows.copy()  # kernels are compiled for writeable arrays
    with np.errstate(all="ignore"):
        suspect = not np.isfinite(rows.sum())
    for row, j in np.argwhere(~np.isfinite(rows) if finite else np.isnan(rows))[:1] if suspect else ():
        fault = "infinite" if np.isinf(rows[row, j]) else "missing or NaN"
        raise ValueError(f"{what} is {fault} for {label_of(names, j)} in row {row}")
    return rows, single
