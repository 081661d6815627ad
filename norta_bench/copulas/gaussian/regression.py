"""A normal vector, given that some entries have values and others lie in intervals."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..._util.progress import report
from ..._util.threads import run_tasks, serial_blas, spans
from ...hints import Floats, Ints
from ...kernels.boxes import LEAST_VARIANCE, draw_for_rows, empty_box
from ...kernels.stream import new_key

SINGULAR = 1e-9  # the variance that is left of a variable, given the others
AGREEMENT = 1e-3  # in z, of a value that the other values settle


class Regression(NamedTuple):
    slopes: Floats  # of every variable, on the known ones
    covariance: Floats  # that is left


def _pivoted_root(covariance: Floats) -> tuple[Floats, Ints]:
    """A root with as many columns as the rank, and the variables that those columns stand for."""
    if not covariance.size or np.diag(covariance).max() <= LEAST_VARIANCE:
        return np.zeros((len(covariance), 0)), np.zeros(0, np.int64)
    lower, pivots, rank, _ = linalg.lapack.dpstrf(covariance, tol=LEAST_VARIANCE, lower=True)
    return np.tril(lower)[np.argsort(pivots), :rank], pivots[:rank] - 1


def root_of(covariance: Floats) -> Floats:
    return _pivoted_root(covariance)[0]


def regress(covariance: Floats, known: Ints) -> Regression:
    """Known variables that are functions of other known ones get no slope."""
    root, used = _pivoted_root(covariance[np.ix_(known, known)])
    slopes = np.zeros((len(covariance), known.size))
    if not used.size:
        return Regression(slopes, covariance)
    loadings = linalg.solve_triangular(root[used], covariance[known[used]], lower=True, check_finite=False)
    slopes[:, used] = linalg.solve_triangular(root[used], loadings, 1, lower=True, check_finite=False).T
    return Regression(slopes, covariance - loadings.T @ loadings)


def alike_rows(kinds: np.ndarray) -> Iterator[tuple[np.ndarray, Ints]]:
    """Each distinct row of small whole numbers, and the rows that equal it."""
    if len(kinds) and (kinds == kinds[0]).all():
        yield kinds[0], np.arange(len(kinds))
    elif len(kinds):
        packed = np.ascontiguousarray(kinds, np.uint8).view(f"V{kinds.shape[1]}")[:, 0]
        group = np.unique(packed, return_inverse=True)[1]
        for rows in np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1]):
            yield kinds[rows[0]], rows


def contradiction(labels: Sequence[str], variables: Sequence[int] | Ints, where: str = "") -> ValueError:
    listed = ", ".join(labels[j] for j in variables[:8]) + ", ..." * (len(variables) > 8)
    return ValueError(
        f"{where}the conditions on {listed} together have probability zero, or too little to draw from"
    )


def _within_boxes(
    covariance: Floats, low: Floats, high: Floats, rng: np.random.Generator
) -> tuple[Floats, int]:
    """And the first row that fails, or -1. Equal boxes come in a row, and are then prepared once."""
    order, key = np.lexsort(low.T) if low.shape[1] > 1 else np.arange(len(low)), new_key(rng)
    low, high, out = low[order], high[order], np.empty(low.shape)

    def work(span: tuple[int, int]) -> int:
        part = slice(*span)
        row = draw_for_rows(
            covariance, low[part], high[part], empty_box(low.shape[1]), key, span[0], out[part]
        )
        return row if row < 0 else int(order[span[0] + row])

    failed = max(run_tasks(work, spans(0, len(low), 1 + 2**14 // low.shape[1] ** 2)))
    out[order] = out.copy()
    return out, failed


def fill_given(
    correlation: Floats,
    low: Floats,
    high: Floats,
    rng: np.random.Generator,
    labels: Sequence[str],
    numbers: Ints | None = None,
) -> Floats:
    """One draw for each row. An entry is free where its bounds are NaN. `numbers` name the rows in errors."""
    numbers = np.arange(len(low)) if numbers is None else numbers
    z, free = low.copy(), np.isnan(low) | ((low == -np.inf) & (high == np.inf))
    with serial_blas():
        for kinds, rows in alike_rows(np.where(free, 0, 1 + (low < high)).astype(np.uint8)):
            report(f"row {rows[0]:,}")
            absent, points, boxed = (np.flatnonzero(kinds == kind) for kind in range(3))
            slopes, covariance = regress(correlation, points)
            means = (given := low[np.ix_(rows, points)]) @ slopes.T
            for row, _ in np.argwhere(np.abs(means[:, points] - given) > AGREEMENT)[:1]:
                raise contradiction(labels, points, f"in row {numbers[rows[row]]}, ")
            if boxed.size:
                place, centres = np.ix_(rows, boxed), means[:, boxed]
                within, failed = _within_boxes(
                    covariance[np.ix_(boxed, boxed)], low[place] - centres, high[place] - centres, rng
                )
                if failed >= 0:
                    raise contradiction(labels, np.flatnonzero(kinds), f"in row {numbers[rows[failed]]}, ")
                z[place] = centres + within
                if absent.size:
                    slopes, covariance = regress(covariance, boxed)
                    means += within @ slopes.T
            if absent.size:
                root = root_of(covariance[np.ix_(absent, absent)])
                z[np.ix_(rows, absent)] = (
                    means[:, absent] + rng.standard_normal((rows.size, root.shape[1])) @ root.T
                )
    return z
