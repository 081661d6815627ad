"""Sigma_Z for a target that leaves some pairs open."""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from .._util.progress import report
from ..hints import Floats
from .feasibility import check_completable, solve_pairwise
from .map import CorrelationMap
from .max_determinant import NoCompletion, greatest_determinant, linked_groups
from .repair import definite

_MOST_STEPS = 5000
_LEAST_EIGENVALUE = 0.01  # of the start; a column of zeros would stay zero


class Completed(NamedTuple):
    normal: Floats
    achieved: Floats
    target: Floats  # with what the open pairs achieve
    repaired: bool
    converged: bool


def _closest(correlation_map: CorrelationMap, target: Floats, pairwise: Floats) -> tuple[Floats, bool]:
    """Return the Sigma_Z of least SSE over the given pairs alone, and whether the search converged.

    The search is L-BFGS on the rows of a factor of Sigma_Z.
    """
    given = ~np.isnan(target)
    goal = np.nan_to_num(target)
    slope = np.zeros(target.shape)

    def unpacked(flat: Floats) -> tuple[Floats, Floats, Floats]:
        """Return Sigma_Z, the factor's rows scaled to length 1, and the lengths that they had."""
        factor = flat.reshape(target.shape)
        lengths = np.linalg.norm(factor, axis=1, keepdims=True)
        rows = factor / lengths
        normal = np.clip(rows @ rows.T, -1, 1)
        np.fill_diagonal(normal, 1)
        return normal, rows, lengths

    def sse_and_gradient(flat: Floats) -> tuple[float, Floats]:
        normal, rows, lengths = unpacked(flat)
        misses = given * (correlation_map.evaluate(normal * given, slope) - goal)
        error = 0.5 * float(np.vdot(misses, misses))
        report(f"SSE {error:.4g}")
        pull = 2 * (misses * slope) @ rows
        pull -= rows * np.einsum("ij,ij->i", pull, rows)[:, None]  # a row's length does not matter
        return error, (pull / lengths).ravel()

    values, vectors = np.linalg.eigh(np.nan_to_num(pairwise))
    start = (vectors * np.sqrt(np.maximum(values, _LEAST_EIGENVALUE))).ravel()
    options = {"maxiter": _MOST_STEPS, "maxfun": 2 * _MOST_STEPS, "ftol": 0, "gtol": 1e-12}
    found = optimize.minimize(sse_and_gradient, start, jac=True, method="L-BFGS-B", options=options)
    ran_out_of_steps = found.status == 1
    return definite(unpacked(found.x)[0]), not ran_out_of_steps


def _completed_or_none(partial_matrix: Floats) -> Floats | None:
    try:
        return greatest_determinant(partial_matrix)
    except NoCompletion:
        return None


def solve_given_pairs(
    correlation_map: CorrelationMap, target: Floats, strict: bool, rounding: float
) -> Completed:
    """Match the given pairs, and complete each linked group of variables; or, failing that, repair it."""
    is_open = np.isnan(target)
    pairwise, _ = solve_pairwise(correlation_map, np.nan_to_num(target), strict, rounding)
    pairwise[is_open] = np.nan
    normal = np.eye(len(target))
    failed = []
    for group in linked_groups(target):
        block = np.ix_(group, group)
        completed = _completed_or_none(pairwise[block])
        if completed is None:
            failed.append(group)
        else:
            normal[block] = completed
    if failed and strict:
        check_completable(correlation_map, target, rounding)
    converged = True
    for group in failed:
        block = np.ix_(group, group)
        normal[block], settled = _closest(
            correlation_map.restricted_to(group), target[block], pairwise[block]
        )
        converged &= settled
    achieved = correlation_map.evaluate(normal)
    filled = np.where(is_open, achieved, target)
    repaired = bool(failed) and bool(np.abs(achieved - filled).max() > correlation_map.rules.promise)
    return Completed(normal, achieved, filled, repaired, converged)
