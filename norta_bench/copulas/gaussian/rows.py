"""One normal vector for each row of conditions: some entries have values, and others lie in intervals."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._util.progress import report
from ..._util.threads import run_tasks, slices
from ..._util.words import first_few
from ...hints import Floats, Ints
from ...kernels.boxes import draw_for_rows, empty_box
from ...kernels.stream import new_key
from .regions import has_room
from .regression import narrow_root, regress

AGREEMENT = 1e-3  # in z, of a value that the other values settle
_FREE, _POINT, _BOXED = range(3)
_WORK_PER_TASK = 2**14  # rows times the square of the boxed variables


class Roles(NamedTuple):
    """The variables of which nothing is given, those that have a value, and those that have a range."""

    free: Ints
    points: Ints
    boxed: Ints


def alike_rows(kinds: np.ndarray) -> Iterator[tuple[np.ndarray, Ints]]:
    """Yield each distinct row of small whole numbers, and the numbers of the rows that equal it."""
    if not len(kinds):
        return
    if (kinds == kinds[0]).all():
        yield kinds[0], np.arange(len(kinds))
        return
    as_one_value = np.ascontiguousarray(kinds, np.uint8).view(f"V{kinds.shape[1]}")[:, 0]
    group = np.unique(as_one_value, return_inverse=True)[1]
    for rows in np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1]):
        yield kinds[rows[0]], rows


def impossible_together(
    labels: Sequence[str], variables: Iterable[int], row: int | None = None
) -> ValueError:
    where = "" if row is None else f"in row {row}, "
    listed = first_few(labels[j] for j in variables)
    return ValueError(
        f"{where}the conditions on {listed} together have probability zero, or too little to draw from"
    )


def within_boxes(
    covariance: Floats, low: Floats, high: Floats, rng: np.random.Generator
) -> tuple[Floats, int]:
    """Draw within each row's box. Return the draws, and a row that fails or -1."""
    size = low.shape[1]
    # Equal boxes then follow each other, and are prepared only once.
    order = np.lexsort(low.T) if size > 1 else np.arange(len(low))
    low = low[order]
    high = high[order]
    key = new_key(rng)
    drawn = np.empty(low.shape)

    def work(part: slice) -> int:
        row = draw_for_rows(covariance, low[part], high[part], empty_box(size), key, part.start, drawn[part])
        return row if row < 0 else int(order[part.start + row])

    failed = max(run_tasks(work, slices(len(low), 1 + _WORK_PER_TASK // size**2)))
    if failed < 0 and size > 1:
        # Only a singular normal's draws can lie outside their boxes, as all do where the box has no room.
        suspects = np.flatnonzero(((drawn < low) | (drawn > high)).any(axis=1))
        failed = next((int(order[k]) for k in suspects if not has_room(covariance, low[k], high[k])), -1)
    out = np.empty(low.shape)
    out[order] = drawn
    return out, failed


def rows_by_roles(low: Floats, high: Floats) -> Iterator[tuple[Roles, Ints]]:
    """Yield the rows whose variables have the same roles. An entry is free where its bounds are NaN."""
    kinds = np.full(low.shape, _POINT, np.uint8)
    kinds[low < high] = _BOXED
    kinds[np.isnan(low) | ((low == -np.inf) & (high == np.inf))] = _FREE
    for shared, rows in alike_rows(kinds):
        report(f"row {rows[0]:,}")
        yield Roles(*(np.flatnonzero(shared == kind) for kind in (_FREE, _POINT, _BOXED))), rows


def _draw_alike(
    matrix: Floats,
    roles: Roles,
    low: Floats,
    high: Floats,
    rng: np.random.Generator,
    labels: Sequence[str],
    row_numbers: Ints,
) -> Floats:
    """Draw rows whose variables are all free, points or boxed alike: first the boxed ones, and then the free."""
    free, points, boxed = roles
    z = low.copy()
    given = low.take(points, axis=1)
    slopes, covariance = regress(matrix, points)
    means = given @ slopes.T
    disagrees = (np.abs(means[:, points] - given) > AGREEMENT).any(axis=1)
    if disagrees.any():
        raise impossible_together(labels, points, row_numbers[disagrees.argmax()])
    if boxed.size:
        centres = means[:, boxed]
        box = (low.take(boxed, axis=1) - centres, high.take(boxed, axis=1) - centres)
        within, failed = within_boxes(covariance[np.ix_(boxed, boxed)], *box, rng)
        if failed >= 0:
            raise impossible_together(labels, np.union1d(points, boxed), row_numbers[failed])
        z[:, boxed] = centres + within
        if free.size:
            slopes, covariance = regress(covariance, boxed)
            means += within @ slopes.T
    if free.size:
        root = narrow_root(covariance[np.ix_(free, free)])
        z[:, free] = means[:, free] + rng.standard_normal((len(z), root.shape[1])) @ root.T
    return z


def draw_rows_given(
    matrix: Floats,
    low: Floats,
    high: Floats,
    rng: np.random.Generator,
    labels: Sequence[str],
    row_numbers: Ints,
) -> Floats:
    """Draw once for each row. `row_numbers` name the rows in errors."""
    z = np.empty(low.shape)
    for roles, rows in rows_by_roles(low, high):
        z[rows] = _draw_alike(matrix, roles, low[rows], high[rows], rng, labels, row_numbers[rows])
    return z
