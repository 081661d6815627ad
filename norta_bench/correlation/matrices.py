"""Checks on users' matrices, and their upper triangles."""

import math
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._util.threads import spans
from ..hints import Floats, Names
from ..kernels.expansion import is_clean, mirror
from ..marginals.marginal import label_of

ROUNDING = 1e-9


def pair_label(names: Names, i: int, j: int) -> str:
    return f"{label_of(names, i)} and {label_of(names, j)}"


def upper(matrix: Floats) -> Floats:
    """The entries above the diagonal, row by row."""
    return matrix[np.triu_indices(len(matrix), 1)]


def from_upper(entries: Sequence[float] | Floats) -> Floats:
    size = (1 + math.isqrt(1 + 8 * len(entries))) // 2
    matrix = np.zeros((size, size))
    matrix[np.triu_indices(size, 1)] = entries
    return matrix + matrix.T + np.eye(size)


def sse(first: Floats, second: Floats) -> float:
    """The sum of squared differences over the pairs i < j."""
    strips = (first[a:b] - second[a:b] for a, b in spans(0, len(first), 256))
    return 0.5 * sum(float(np.einsum("ij,ij->", strip, strip)) for strip in strips)


def largest_difference(left: Floats, right: Floats) -> tuple[float, int, int]:
    """And its pair."""

    def in_strip(first: int, stop: int) -> tuple[float, int, int]:
        misses = np.abs(left[first:stop] - right[first:stop])
        i, j = divmod(int(misses.argmax()), misses.shape[1])
        return float(misses[i, j]), min(first + i, j), max(first + i, j)

    return max(in_strip(*span) for span in spans(0, len(right), 64))


def axes_of(frame: Any) -> tuple[list[Any], list[Any]]:
    """A DataFrame's row and column labels. An axis that only counts takes the labels of the other."""
    rows, columns = list(getattr(frame, "index", frame.columns)), list(frame.columns)
    counting = list(range(len(columns)))
    if set(rows) == set(columns) or len(rows) != len(columns):
        return rows, columns
    return (columns if rows == counting else rows), (rows if columns == counting else columns)


def labels_of(matrix: Any) -> Names:
    """A DataFrame's column labels, unless its labels are just the positions."""
    if not hasattr(matrix, "columns"):
        return None
    rows, columns = axes_of(matrix)
    return None if rows == list(range(len(rows))) and columns == list(range(len(columns))) else tuple(columns)


def _in_order(frame: Any, names: tuple[Any, ...], what: str) -> Any:
    rows, columns = axes_of(frame)
    positions = []
    for axis, labels in (("row", rows), ("column", columns)):
        position = {label: k for k, label in enumerate(labels)}
        missing, extra = [name for name in names if name not in position], set(labels) - set(names)
        if missing or extra or len(position) < len(labels):
            faults = [f"no {axis} for variable {name!r}" for name in missing[:3]]
            faults += [f"a {axis} {label!r} that is no variable" for label in sorted(extra, key=str)[:3]]
            repeated = [
                f"two {axis}s for {label!r}" for k, label in enumerate(labels) if position[label] != k
            ]
            raise ValueError(f"{what} has {', '.join(faults or repeated[:3])}")
        positions.append([position[name] for name in names])
    return np.asarray(frame)[np.ix_(*positions)]


def rounding_of(given: Any) -> float:
    """How far an entry may be off through its type alone."""
    kinds = [given.dtype] if hasattr(given, "dtype") else list(getattr(given, "dtypes", []))
    sizes = [getattr(kind, "itemsize", 8) for kind in kinds if getattr(kind, "kind", "") == "f"]
    return {2: 1e-3, 4: 1e-6}.get(min(sizes, default=8), ROUNDING)


def as_symmetric(given: Any, what: str, names: Names = None, size: int | None = None) -> tuple[Floats, float]:
    """A checked copy of a square, finite, symmetric matrix, and the rounding that its type allows."""
    try:
        raw = np.asarray(given)
        if raw.dtype.kind not in "biufO" or np.ma.is_masked(given):
            raise TypeError
        matrix = np.array(raw, dtype=float, order="C")
    except (TypeError, ValueError):
        raise ValueError(f"{what} must be a square matrix of real numbers") from None
    if matrix.ndim != 2 or matrix.shape != (size or len(matrix),) * 2 or matrix.size == 0:
        wanted = "square" if size is None else f"{size} x {size}, for {size} marginals"
        raise ValueError(f"{what} has shape {matrix.shape}, but must be {wanted}")
    rounding = max(rounding_of(given), rounding_of(raw))
    if not np.isfinite(matrix).all():
        i, j = np.argwhere(~np.isfinite(matrix))[0]
        raise ValueError(
            f"{what} is {'NaN' if np.isnan(matrix[i, j]) else 'infinite'} for {pair_label(names, i, j)}"
        )
    for first, stop in spans(0, len(matrix), 128):  # in strips, to spare a second copy
        strip, other = matrix[first:stop, first:], matrix[first:, first:stop].T
        if np.array_equal(strip, other):
            continue
        uneven = np.abs(strip - other) > rounding * np.maximum(1, np.abs(strip))
        if uneven.any():
            i, j = np.argwhere(uneven)[0] + first
            raise ValueError(
                f"{what} is not symmetric: {pair_label(names, i, j)} have {matrix[i, j]:.12g} and {matrix[j, i]:.12g}"
            )
        strip[:] = other[:] = 0.5 * (strip + other)
    return matrix, rounding


def read_matrix(given: Any, what: str, names: Names, size: int) -> tuple[Names, Floats]:
    """A unit-diagonal matrix in the order of `names`, which its labels supply if there are none.

    A number stands for every pair.
    """
    labels = labels_of(given)
    if names is None and labels is not None and len(labels) == size:
        names = labels
    if (
        hasattr(given, "columns")
        and names is not None
        and (labels is not None or set(names) == set(range(size)))
    ):
        given = _in_order(given, names, what)
    if isinstance(given, numbers.Real) or getattr(given, "shape", None) == ():
        given = np.full((size, size), float(given))
        np.fill_diagonal(given, 1)
    matrix, rounding = as_symmetric(given, what, names, size)
    wrong = np.flatnonzero(np.abs(np.diag(matrix) - 1) > rounding)
    if wrong.size:
        k = wrong[0]
        raise ValueError(
            f"{what} has {matrix[k, k]:.12g} on the diagonal for {label_of(names, k)}, not 1; "
            f"is it a covariance matrix?"
        )
    mirror(matrix)
    return names, matrix


def read_normal_corr(given: Any, names: Names, size: int) -> Floats:
    """A checked copy, in C order. A search asks for this at every step, so the usual forms take a short way."""
    if isinstance(given, float) and abs(given) <= 1:
        normal: Floats = np.empty((size, size))
        normal.fill(given)
        normal.flat[:: size + 1] = 1
        return normal
    if (
        type(given) is np.ndarray
        and given.shape == (size, size)
        and given.dtype == float
        and is_clean(normal := given.copy())
    ):
        return normal
    (names, normal), most = read_matrix(given, "normal_corr", names, size), 1 + rounding_of(given)
    if max(normal.max(), -normal.min()) > most:
        i, j = np.argwhere(np.abs(normal) > most)[0]
        raise ValueError(f"normal_corr is {normal[i, j]:.12g} for {pair_label(names, i, j)}, outside -1 to 1")
    return np.clip(normal, -1, 1, out=normal)
