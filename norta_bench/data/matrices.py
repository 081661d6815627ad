"""The one reader of users' symmetric matrices. A labelled one is matched to the variables by label."""

import numbers
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from .._util.threads import spans
from ..errors import warn
from ..hints import Floats, Names
from ..kernels.matrices import is_clean, mirror
from .containers import in_memory, is_pandas, with_gaps_for_mask
from .names import label_of, pair_label

ROUNDING = 1e-9  # by which an entry of doubles may be off
_ROUNDING_BY_BYTES = {2: 1e-3, 4: 1e-6}  # of narrower floats
_MOST_FAULTS = 3  # of one kind, in a message
_ROWS_PER_STRIP = 128


def usual_matrix(given: Any) -> Any:
    """Return another library's matrix as one of NumPy or pandas. A first column of text has the rows' labels."""
    given = in_memory(given)
    if not is_pandas(given, "DataFrame") or given.shape[1] != len(given) + 1:
        return given
    first, *others = given.columns
    return given.set_index(first) if set(given[first]) == set(others) else given


def axes_of(frame: Any) -> tuple[list[Any], list[Any]]:
    """Return a frame's row and column labels. An axis that only counts takes the labels of the other."""
    columns = list(frame.columns)
    rows = list(getattr(frame, "index", columns))
    if set(rows) == set(columns) or len(rows) != len(columns):
        return rows, columns
    counting = list(range(len(columns)))
    if rows == counting:
        return columns, columns
    if columns == counting:
        return rows, rows
    return rows, columns


def labels_of(matrix: Any) -> Names:
    """Return a frame's column labels, or None if there are none but the positions."""
    if not hasattr(matrix, "columns"):
        return None
    rows, columns = axes_of(matrix)
    if rows == list(range(len(rows))) and columns == list(range(len(columns))):
        return None
    return tuple(columns)


def names_for(given: Any, names: Names, size: int) -> Names:
    """Return the variables' names. If they have none, a matrix's labels supply them."""
    if names is not None:
        return names
    labels = labels_of(given)
    return labels if labels is not None and len(labels) == size else None


def is_matched_by_label(given: Any, names: Names) -> bool:
    """Tell if a matrix has labels to match. Positions count as labels only where the names are positions too."""
    if names is None or not hasattr(given, "columns"):
        return False
    return labels_of(given) is not None or set(names) == set(range(len(names)))


def _places(labels: list[Any], names: Sequence[Hashable], axis: str, what: str) -> list[int]:
    place = {label: k for k, label in enumerate(labels)}
    missing = [name for name in names if name not in place]
    extra = sorted(set(labels) - set(names), key=str)
    repeated = [label for k, label in enumerate(labels) if place[label] != k]
    faults = [f"no {axis} for variable {name!r}" for name in missing[:_MOST_FAULTS]]
    faults += [f"a {axis} {label!r} that is no variable" for label in extra[:_MOST_FAULTS]]
    faults = faults or [f"two {axis}s for {label!r}" for label in repeated[:_MOST_FAULTS]]
    if faults:
        raise ValueError(f"{what} has {', '.join(faults)}")
    return [place[name] for name in names]


def with_nan_for_gaps(given: Any) -> np.ndarray:
    """Return a matrix as an array, in which NaN or None stands for each entry that is masked or missing."""
    if is_pandas(given, "DataFrame", "Series"):
        gaps = given.isna().to_numpy()
        return np.where(gaps, np.nan, given.to_numpy(object)) if gaps.any() else given.to_numpy()
    return with_gaps_for_mask(np.asanyarray(given))


def in_order(given: Any, names: Names, what: str) -> Any:
    """Return a labelled matrix as an array in the order of `names`, and anything else as it is."""
    if names is None or not is_matched_by_label(given, names):
        return given
    rows, columns = axes_of(given)
    places = np.ix_(_places(rows, names, "row", what), _places(columns, names, "column", what))
    return with_nan_for_gaps(given)[places]


def in_order_if_named(given: Any, names: Names, what: str) -> Any:
    """Do as `in_order`, but take a matrix by position if an axis has none of the names among its labels."""
    given = usual_matrix(given)
    if names is None or not hasattr(given, "columns"):
        return given
    if all(set(axis) & set(names) for axis in axes_of(given)):
        return in_order(given, names, what)
    if labels_of(given) is not None:
        warn(f"the labels of {what} are not the variables' names, so it is taken by position")
    return given


def vector_in_order(given: Any, names: Names, what: str) -> Any:
    """Return a series that is labelled by `names` as an array in their order, and anything else as it is."""
    if names is None or not is_pandas(given, "Series") or not set(given.index) & set(names):
        return given
    return given.to_numpy()[_places(list(given.index), names, "value", what)]


def rounding_of(given: Any) -> float:
    """Return how far an entry may be off through its type alone."""
    is_frame = hasattr(given, "columns")
    dtypes = getattr(given, "dtypes", []) if is_frame else [getattr(given, "dtype", None)]
    widths = [getattr(dtype, "itemsize", 8) for dtype in dtypes if getattr(dtype, "kind", "") == "f"]
    return _ROUNDING_BY_BYTES.get(min(widths, default=8), ROUNDING)


def _symmetrise(matrix: Floats, rounding: float, what: str, names: Names) -> None:
    """Average the two triangles in place, if they differ only by rounding. Strips spare a second copy."""
    for first, stop in spans(0, len(matrix), _ROWS_PER_STRIP):
        strip = matrix[first:stop, first:]
        mirrored = matrix[first:, first:stop].T
        if np.array_equal(strip, mirrored):
            continue
        uneven = np.abs(strip - mirrored) > rounding * np.maximum(1, np.abs(strip))
        if uneven.any():
            i, j = np.argwhere(uneven)[0] + first
            raise ValueError(
                f"{what} is not symmetric: {pair_label(names, i, j)} have {matrix[i, j]:.12g} and {matrix[j, i]:.12g}"
            )
        strip[:] = mirrored[:] = 0.5 * (strip + mirrored)


def read_symmetric(
    given: Any, what: str, names: Names = None, size: int | None = None
) -> tuple[Floats, float]:
    """Return a checked copy of a finite, symmetric matrix that is in order, and the rounding of its type."""
    try:
        raw = with_nan_for_gaps(given)
        if raw.dtype.kind not in "biufO":
            raise TypeError
        matrix = np.array(raw, dtype=float, order="C")
    except (TypeError, ValueError):
        raise ValueError(f"{what} must be a square matrix of real numbers") from None
    if matrix.ndim != 2 or matrix.shape != (size or len(matrix),) * 2 or matrix.size == 0:
        wanted = "square" if size is None else f"{size} x {size}, for {size} marginals"
        raise ValueError(f"{what} has shape {matrix.shape}, but must be {wanted}")
    if not np.isfinite(matrix).all():
        i, j = np.argwhere(~np.isfinite(matrix))[0]
        fault = "NaN" if np.isnan(matrix[i, j]) else "infinite"
        raise ValueError(f"{what} is {fault} for {pair_label(names, i, j)}")
    rounding = max(rounding_of(given), rounding_of(raw))
    _symmetrise(matrix, rounding, what, names)
    return matrix, rounding


def read_matrix(given: Any, what: str, names: Names, size: int) -> Floats:
    """Return a matrix with a unit diagonal, in the order of the variables. One number stands for every pair."""
    given = usual_matrix(given)
    names = names_for(given, names, size)
    given = in_order(given, names, what)
    if isinstance(given, numbers.Real) or getattr(given, "shape", None) == ():
        given = np.full((size, size), float(given))
        np.fill_diagonal(given, 1)
    matrix, rounding = read_symmetric(given, what, names, size)
    wrong = np.flatnonzero(np.abs(np.diag(matrix) - 1) > rounding)
    if wrong.size:
        k = wrong[0]
        raise ValueError(
            f"{what} has {matrix[k, k]:.12g} on the diagonal for {label_of(names, k)}, not 1; "
            f"is it a covariance matrix?"
        )
    mirror(matrix)
    return matrix


def read_normal_corr(given: Any, names: Names, size: int) -> Floats:
    """Return a checked copy of Sigma_Z, in C order. A search asks at every step, so usual forms take a short way."""
    normal: Floats
    if isinstance(given, float) and abs(given) <= 1:
        normal = np.empty((size, size))
        normal.fill(given)
        normal.flat[:: size + 1] = 1
        return normal
    if type(given) is np.ndarray and given.shape == (size, size) and given.dtype == float:
        normal = given.copy()
        if is_clean(normal):
            return normal
    given = usual_matrix(given)
    normal = read_matrix(given, "normal_corr", names, size)
    most = 1 + rounding_of(given)
    if max(normal.max(), -normal.min()) > most:
        i, j = np.argwhere(np.abs(normal) > most)[0]
        pair = pair_label(names_for(given, names, size), i, j)
        raise ValueError(f"normal_corr is {normal[i, j]:.12g} for {pair}, outside -1 to 1")
    return np.clip(normal, -1, 1, out=normal)
