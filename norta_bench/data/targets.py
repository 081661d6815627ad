"""A target as people give it: a whole matrix, or only some pairs. NaN marks a pair that is left open."""

import math
import numbers
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import check_choice
from ..hints import UNSPECIFIED, Flags, Floats, Names
from .matrices import (
    ROUNDING,
    axes_of,
    is_matched_by_label,
    labels_of,
    names_for,
    read_matrix,
    rounding_of,
    usual_matrix,
    with_nan_for_gaps,
)
from .names import Positions, keys_of, label_of, pair_label

OPEN_PAIRS_ADVICE = (
    'unspecified="zero" makes open pairs uncorrelated, '
    'and unspecified="complete" lets them follow from the others'
)


def _pairs(given: Mapping[Any, Any]) -> Iterator[tuple[Hashable, Hashable, Any]]:
    for key, value in given.items():
        if hasattr(value, "items"):
            yield from ((key, second, entry) for second, entry in value.items())
        elif isinstance(key, tuple | frozenset) and len(key) == 2:
            first, second = key
            yield first, second, value
        else:
            raise ValueError(f"the target's keys must be pairs, such as ('a', 'b'), not {key!r:.60}")


def from_pairs(pairs: Iterable[Sequence[Any]], names: Names, size: int) -> Floats:
    """Return the matrix of triples (first, second, value), with NaN for the other pairs."""
    matrix = np.full((size, size), np.nan)
    positions = Positions(names, size, "the target")
    for first, second, given in pairs:
        i = positions[first]
        j = positions[second]
        if given is None:
            continue
        if not isinstance(given, numbers.Real):
            raise ValueError(f"the target for {pair_label(names, i, j)} must be a number, not {given!r:.60}")
        value = float(given)
        if math.isnan(value):
            continue
        if i == j and abs(value - 1) > ROUNDING:
            raise ValueError(f"the target pairs {label_of(names, i)} with itself, which can only be 1")
        if abs(matrix[i, j] - value) > ROUNDING:
            raise ValueError(
                f"the target gives {pair_label(names, i, j)} both {matrix[i, j]:g} and {value:g}"
            )
        matrix[i, j] = matrix[j, i] = value
    return matrix


def _as_floats(given: Any) -> Floats | None:
    """Return a matrix with NaN for each blank, or None for anything that cannot have blanks."""
    try:
        values = with_nan_for_gaps(given)
        if values.dtype.kind not in "fO" or values.ndim != 2:
            return None
        return values.astype(float, copy=False)
    except (TypeError, ValueError):
        return None


def _from_labels(frame: Any, names: Names, size: int) -> Floats | None:
    """Spread a labelled matrix of some of the variables over all. Return None if it is no such matrix."""
    place = {key: k for k, key in enumerate(keys_of(names, size))}
    rows, columns = axes_of(frame)
    for axis in (rows, columns):
        if len(set(axis)) < len(axis) or not set(axis) <= set(place):
            return None
    floats = _as_floats(frame)
    values = np.asarray(frame) if floats is None else floats
    if values.dtype.kind not in "biuf":
        return None
    matrix = np.full((size, size), np.nan)
    matrix[np.ix_([place[row] for row in rows], [place[column] for column in columns])] = values
    return matrix


def _with_blanks(given: Any, names: Names, size: int) -> Floats | None:
    """Return a target that may leave pairs open. Return None for any other, which `read_matrix` reads or explains."""
    if hasattr(given, "items") and not hasattr(given, "columns"):
        return from_pairs(_pairs(given), names, size)
    values = _as_floats(given)
    has_blanks = values is not None and bool(np.isnan(values).any())
    is_labelled = labels_of(given) is not None
    if is_labelled or is_matched_by_label(given, names):
        lacks_variables = is_labelled and np.shape(given) != (size, size)
        return _from_labels(given, names, size) if has_blanks or lacks_variables else None
    return values if has_blanks and np.shape(given) == (size, size) else None


def check_given(is_open: Flags, names: Names, what: str = "the target") -> None:
    """Refuse a target that leaves any pair open."""
    if not is_open.any():
        return
    pair = pair_label(names, *np.argwhere(is_open)[0])
    more = np.count_nonzero(is_open) // 2 - 1
    if more:
        pair += f", and {more:,} more pairs"
    raise ValueError(f"{what} is missing or NaN for {pair}; {OPEN_PAIRS_ADVICE}")


def read_target(
    given: Any, names: Names, size: int, unspecified: str = "raise", what: str = "the target"
) -> Floats:
    """Return a target in the order of the variables. Only under the rule "complete" do open pairs stay, as NaN."""
    check_choice("unspecified", unspecified, UNSPECIFIED)
    given = usual_matrix(given)
    names = names_for(given, names, size)
    known = _with_blanks(given, names, size)
    if known is None:
        return read_matrix(given, what, names, size)
    known = np.where(np.isnan(known), known.T, known)
    np.fill_diagonal(known, np.nan_to_num(np.diag(known), nan=1))
    is_open = np.isnan(known)
    if unspecified == "raise":
        check_given(is_open, names, what)
    known[is_open] = 0
    is_narrow = rounding_of(given) > ROUNDING
    matrix = read_matrix(known.astype(np.float32) if is_narrow else known, what, names, size)
    if unspecified == "complete":
        matrix[is_open] = np.nan
    return matrix
