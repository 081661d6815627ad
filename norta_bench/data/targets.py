"""A target as people give it: a whole matrix, or only some pairs. NaN marks a pair that is left open."""

import numbers
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np

from ..correlation.matrices import ROUNDING, axes_of, labels_of, pair_label, read_matrix, rounding_of
from ..errors import check_choice
from ..hints import UNSPECIFIED, Floats, Names
from ..marginals.marginal import Positions, label_of

OPEN_PAIRS_ADVICE = (
    'unspecified="zero" makes open pairs uncorrelated, '
    'and unspecified="complete" lets them follow from the others'
)


def _pairs(given: Any) -> Iterator[tuple[Hashable, Hashable, Any]]:
    for key, value in given.items():
        if hasattr(value, "items"):
            yield from ((key, second, entry) for second, entry in value.items())
        elif isinstance(key, tuple | frozenset) and len(key) == 2:
            yield (*key, value)
        else:
            raise ValueError(f"the target's keys must be pairs, such as ('a', 'b'), not {key!r:.60}")


def from_pairs(pairs: Any, names: Names, size: int) -> Floats:
    matrix, positions = np.full((size, size), np.nan), Positions(names, size, "the target")
    for first, second, value in pairs:
        i, j = positions[first], positions[second]
        if value is None or (isinstance(value, numbers.Real) and value != value):
            continue
        if not isinstance(value, numbers.Real):
            raise ValueError(f"the target for {pair_label(names, i, j)} must be a number, not {value!r:.60}")
        if i == j and abs(float(value) - 1) > ROUNDING:
            raise ValueError(f"the target pairs {label_of(names, i)} with itself, which can only be 1")
        if abs(matrix[i, j] - float(value)) > ROUNDING:
            raise ValueError(
                f"the target gives {pair_label(names, i, j)} both {matrix[i, j]:g} and {value:g}"
            )
        matrix[i, j] = matrix[j, i] = float(value)
    return matrix


def _as_floats(given: Any) -> Floats | None:
    """With NaN for each blank; None for what is no matrix of numbers, which `read_matrix` then explains."""
    if hasattr(given, "isna"):
        given = (
            np.where(given.isna(), np.nan, given.to_numpy(object))
            if given.isna().any(axis=None)
            else given.to_numpy()
        )
    try:
        if np.asarray(given).dtype.kind not in "fO" and not np.ma.is_masked(given):
            return None
        matrix: Floats = np.ma.filled(np.ma.asarray(given, dtype=float), np.nan)
    except (TypeError, ValueError):
        return None
    return matrix if matrix.ndim == 2 else None


def _from_labels(frame: Any, names: Names, size: int) -> Floats | None:
    """A labelled matrix of some of the variables."""
    known = {name: k for k, name in enumerate(names or range(size))}
    rows, columns = axes_of(frame)
    if not all(len(set(axis)) == len(axis) and set(axis) <= set(known) for axis in (rows, columns)):
        return None
    values = np.asarray(frame) if (floats := _as_floats(frame)) is None else floats
    if values.dtype.kind not in "biuf":
        return None
    matrix = np.full((size, size), np.nan)
    matrix[np.ix_([known[row] for row in rows], [known[column] for column in columns])] = values
    return matrix


def _with_blanks(given: Any, names: Names, size: int) -> tuple[Names, Floats | None]:
    """None where the target has no blank."""
    if hasattr(given, "items") and not hasattr(given, "columns"):
        return names, from_pairs(_pairs(given), names, size)
    values, labels = _as_floats(given), labels_of(given)
    has_blanks = values is not None and bool(np.isnan(values).any())
    if labels is None and not (hasattr(given, "columns") and set(names or ()) == set(range(size))):
        return names, values if has_blanks and np.shape(given) == (size, size) else None
    if labels is not None and names is None and len(labels) == size:
        names = labels
    smaller = labels is not None and np.shape(given) != (size, size)
    return names, _from_labels(given, names, size) if has_blanks or smaller else None


def check_given(is_open: np.ndarray, names: Names, what: str = "the target") -> None:
    if is_open.any():
        more = np.count_nonzero(is_open) // 2 - 1
        pair = pair_label(names, *np.argwhere(is_open)[0]) + f", and {more:,} more pairs" * bool(more)
        raise ValueError(f"{what} is missing or NaN for {pair}; {OPEN_PAIRS_ADVICE}")


def read_target(
    given: Any, names: Names, size: int, unspecified: str = "raise", what: str = "the target"
) -> tuple[Names, Floats]:
    """As `read_matrix`. Only under "complete" do open pairs stay, as NaN."""
    check_choice("unspecified", unspecified, UNSPECIFIED)
    names, partial = _with_blanks(given, names, size)
    if partial is None:
        return read_matrix(given, what, names, size)
    partial = np.where(np.isnan(partial), partial.T, partial)
    np.fill_diagonal(partial, np.nan_to_num(np.diag(partial), nan=1))
    is_open = np.isnan(partial)
    if unspecified == "raise":
        check_given(is_open, names, what)
    partial[is_open] = 0
    matrix = read_matrix(
        partial.astype("f4") if rounding_of(given) > ROUNDING else partial, what, names, size
    )[1]
    matrix[is_open] = np.nan if unspecified == "complete" else 0
    return names, matrix
