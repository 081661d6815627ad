"""The nearest correlation matrix."""

from __future__ import annotations

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import breadth_first_order, connected_components

from .._pickles import PickledByRecipe
from .._util.limits import check_variables
from .._util.progress import working
from .._util.threads import serial_blas
from ..data.matrices import (
    axes_of,
    in_order,
    in_order_if_named,
    labels_of,
    read_symmetric,
    usual_matrix,
    vector_in_order,
    with_nan_for_gaps,
)
from ..data.names import pair_label
from ..errors import InfeasibleCorrelation, check_count, check_positive
from ..hints import Flags, Floats, Names
from .floored import check_floor, with_floor, without_floor
from .max_determinant import contradiction
from .nearest_fixed import FIXED_NEWTON_STEPS, newton_with_fixed, projector_for
from .nearest_search import NEWTON_STEPS, Found, alternating, newton

_ALTERNATING_STEPS = 10_000
_PROJECTED_STEPS = 500  # each is a search by Newton's method
# Putting fixed entries back moves the eigenvalues by the last gap, so that must be far below the tolerance.
_GAP_PER_TOLERANCE = 1e-4
_LEAST_GAP_PER_VARIABLE = 1e-14


@dataclass(frozen=True)
class NearestCorrelation(PickledByRecipe):
    """What `nearest_correlation` returns.

    Attributes
    ----------
    matrix
        A correlation matrix, even if the search has not converged.
    converged, iterations
        Whether it met its tolerance, and the steps that it took.

    Examples
    --------
    >>> import norta_bench as nb
    >>> nb.nearest_correlation([[1, 2], [2, 1]]).converged
    True
    """

    matrix: Floats
    converged: bool
    iterations: int


def _own_names(matrix: Any) -> Names:
    """Return a frame's column labels, if its rows have the same and none repeats."""
    labels = labels_of(matrix)
    if labels is None or len(set(labels)) < len(labels):
        return None
    return labels if Counter(axes_of(matrix)[0]) == Counter(labels) else None


def _fixed_entries(fixed: ArrayLike | None, goal: Floats, names: Names, floor: float) -> Flags:
    """Return a checked, symmetric mask without the diagonal."""
    if fixed is None:
        return np.zeros(goal.shape, dtype=bool)
    given = with_nan_for_gaps(fixed)
    wanted = f"fixed must be a {len(goal)} x {len(goal)} matrix of booleans"
    if given.shape != goal.shape:
        raise ValueError(wanted)
    if not np.isin(given, (0, 1)).all():
        i, j = np.argwhere(~np.isin(given, (0, 1)))[0]
        raise ValueError(f"{wanted}, but has {given[i, j]} for {pair_label(names, i, j)}")
    diagonal = np.eye(len(goal), dtype=bool)
    mask = (given.astype(bool) | given.T.astype(bool)) & ~diagonal
    blamed = contradiction(np.where(mask | diagonal, without_floor(goal, floor) if floor else goal, np.nan))
    if blamed is not None:
        kind = f"correlation matrix without eigenvalues below {floor:g}" if floor else "correlation matrix"
        raise InfeasibleCorrelation(
            f"no {kind} has the entries that are fixed among rows {blamed.tolist()!s:.100}"
        )
    return mask


def _checked_weights(given: ArrayLike | None, size: int, names: Names) -> Floats:
    """Return a weight for each variable, or for each entry."""
    if given is None:
        return np.ones(size)
    if np.ndim(given) == 2:
        weights, _ = read_symmetric(given, "weights", names, size)
        if weights.min() < 0:
            raise ValueError("weights must not be negative")
        return weights
    weights = np.asarray(with_nan_for_gaps(given), dtype=float)
    if weights.shape != (size,) or not np.all((weights > 0) & np.isfinite(weights)):
        raise ValueError(f"weights must be {size} positive finite numbers, or a {size} x {size} matrix")
    return weights


def _with_fixed(goal: Floats, weights: Floats, fixed: Flags, gap: float, most: int | None) -> Found:
    """Newton's method is quick near a singular answer, and alternating directions reach one that is forced."""
    if weights.ndim == 1:
        found = newton_with_fixed(
            goal, weights, fixed, gap, min(most or FIXED_NEWTON_STEPS, FIXED_NEWTON_STEPS)
        )
        if found.converged:
            return found
        return alternating(goal, np.outer(weights, weights), gap, most or _ALTERNATING_STEPS, fixed)
    found = alternating(goal, weights, gap, most or _ALTERNATING_STEPS, fixed)
    if found.converged or most:
        return found
    project = projector_for(goal, np.ones(len(goal)), fixed, gap, FIXED_NEWTON_STEPS)
    project(goal)
    if not project.converged:
        return found
    again = alternating(goal, weights, gap, _PROJECTED_STEPS, fixed, project)
    return again if again.converged else found


def _with_repeats_merged(
    goal: Floats, weights: Floats, fixed: Flags, tolerance: float, most: int | None
) -> Found:
    """Make one variable of those that are fixed at +-1. No search gets to such an answer in finitely many steps."""
    is_repeat = fixed & (np.abs(goal) == 1)
    count, group = connected_components(is_repeat, directed=False)
    signs = np.ones(len(goal))
    for leader in np.unique(group, return_index=True)[1]:
        order, parents = breadth_first_order(is_repeat, leader, directed=False)
        for k in order[1:]:
            signs[k] = signs[parents[k]] * goal[k, parents[k]]
    members = np.eye(count)[group]
    turned = goal * np.outer(signs, signs)
    by_entry = np.outer(weights, weights) if weights.ndim == 1 else weights
    merged_fixed = (members.T @ fixed @ members > 0) & ~np.eye(count, dtype=bool)
    # A merged entry aims at the weighted mean of its parts, or at those of them that are fixed.
    counted = np.where(merged_fixed[np.ix_(group, group)], fixed, by_entry)
    totals = members.T @ counted @ members
    merged_goal = members.T @ (counted * turned) @ members / np.where(totals > 0, totals, 1)
    merged_weights = weights @ members if weights.ndim == 1 else members.T @ weights @ members
    found = _search(merged_goal, merged_weights, merged_fixed, tolerance, most)
    return found._replace(matrix=found.matrix[np.ix_(group, group)] * np.outer(signs, signs))


def _search(goal: Floats, weights: Floats, fixed: Flags, tolerance: float, most: int | None) -> Found:
    if not fixed.any():
        if weights.ndim == 1:
            return newton(goal, weights, tolerance=tolerance, most=most or NEWTON_STEPS)[0]
        return alternating(goal, weights, tolerance, most or _ALTERNATING_STEPS, fixed)
    if np.any(np.abs(goal[fixed]) == 1):
        return _with_repeats_merged(goal, weights, fixed, tolerance, most)
    last_gap = min(tolerance, max(tolerance * _GAP_PER_TOLERANCE, _LEAST_GAP_PER_VARIABLE * len(goal)))
    found = _with_fixed(goal, weights, fixed, last_gap, most)
    if not found.converged and np.abs(found.matrix - goal)[fixed].max() > tolerance:
        return found
    return found._replace(matrix=np.where(fixed, goal, found.matrix))


def nearest_above(
    goal: Floats,
    weights: Floats,
    fixed: Flags,
    floor: float,
    tolerance: float = 1e-9,
    most: int | None = None,
) -> Found:
    """Search among the matrices that have no eigenvalue below `floor`."""
    if not floor:
        return _search(goal, weights, fixed, tolerance, most)
    lowered = without_floor(goal, floor)
    found = _search(lowered, weights, fixed, tolerance, most)
    is_kept = fixed & (found.matrix == lowered)  # scaling there and back would round those
    return found._replace(matrix=np.where(is_kept, goal, with_floor(found.matrix, floor)))


def nearest_correlation(
    matrix: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    fixed: ArrayLike | None = None,
    min_eigenvalue: float = 0.0,
    tolerance: float = 1e-9,
    max_iterations: int | None = None,
) -> NearestCorrelation:
    """The correlation matrix X that minimises the sum of w_ij (X_ij - matrix_ij)^2.

    Parameters
    ----------
    matrix
        Any symmetric matrix. If it is a labelled frame, frames for `weights` and `fixed` are matched to it by label.
    weights
        One positive number for each variable, for w_ij = w_i w_j; or a symmetric matrix of the w_ij,
        which may hold zeros and is much slower.
    fixed
        A matrix of booleans: where it or its transpose is true, X keeps the entry of `matrix`.
    min_eigenvalue
        X has no smaller eigenvalue. Above 0, it has an inverse and a Cholesky factor.
    tolerance, max_iterations
        When to stop.

    Returns
    -------
    NearestCorrelation
        With `matrix`, `converged` and `iterations`. It is a correlation matrix even if not converged,
        but fixed entries may then have moved.

    Raises
    ------
    InfeasibleCorrelation
        If no correlation matrix has the fixed entries.

    Examples
    --------
    >>> import norta_bench as nb
    >>> nb.nearest_correlation([[1, 1, 0], [1, 1, 1], [0, 1, 1]]).matrix[0].round(4).tolist()
    [1.0, 0.7607, 0.1573]
    """
    matrix = usual_matrix(matrix)
    with suppress(TypeError):  # what has no length is refused as no matrix
        check_variables(len(matrix))
    names = _own_names(matrix)
    goal, _ = read_symmetric(in_order(matrix, names, "the matrix"), "the matrix", names)
    floor = check_floor(min_eigenvalue)
    tolerance = check_positive("tolerance", tolerance)
    most = None if max_iterations is None else check_count("max_iterations", max_iterations)
    with serial_blas(), working("Finding the nearest correlation matrix"):
        mask = _fixed_entries(in_order_if_named(fixed, names, "fixed"), goal, names, floor)
        weights = vector_in_order(in_order_if_named(weights, names, "weights"), names, "weights")
        checked = _checked_weights(weights, len(goal), names)
        return NearestCorrelation(*nearest_above(goal, checked, mask, floor, tolerance, most))
