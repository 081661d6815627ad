"""Sigma_Z for a target that leaves some pairs open."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import optimize

from .._util.progress import report
from ..hints import Floats
from .feasibility import check_completable, check_ranges
from .map import CorrelationMap
from .max_determinant import NoCompletion, complete, linked_groups
from .repair import definite

_MOST_STEPS = 5000


class Completed(NamedTuple):
    normal: Floats
    achieved: Floats
    target: Floats  # with what the open pairs achieve
    repaired: bool
    converged: bool


def _closest(correlation_map: CorrelationMap, target: Floats, pairwise: Floats) -> tuple[Floats, bool]:
    """The least SSE over the given pairs alone, by L-BFGS on the rows of a factor of Sigma_Z."""
    size, given, goal = len(target), ~np.isnan(target), np.nan_to_num(target)
    values, vectors = np.linalg.eigh(np.nan_to_num(pairwise))
    slope = np.zeros(target.shape)

    def unpacked(flat: Floats) -> tuple[Floats, Floats, Floats]:
        lengths = np.linalg.norm(flat.reshape(size, size), axis=1, keepdims=True)
        rows = flat.reshape(size, size) / lengths
        normal = np.clip(rows @ rows.T, -1, 1)
        np.fill_diagonal(normal, 1)
        return normal, rows, lengths

    def sse_and_gradient(flat: Floats) -> tuple[float, Floats]:
        normal, rows, lengths = unpacked(flat)
        misses = given * (correlation_map.evaluate(normal * given, slope) - goal)
        pull = 2 * (misses * slope) @ rows
        pull -= rows * np.einsum("ij,ij->i", pull, rows)[:, None]
        report(f"SSE {(sse := 0.5 * float(np.vdot(misses, misses))):.4g}")
        return sse, (pull / lengths).ravel()

    start = (vectors * np.sqrt(np.maximum(values, 0.01))).ravel()  # a column of zeros would stay zero
    options = {"maxiter": _MOST_STEPS, "maxfun": 2 * _MOST_STEPS, "ftol": 0, "gtol": 1e-12}
    found = optimize.minimize(sse_and_gradient, start, jac=True, method="L-BFGS-B", options=options)
    return definite(unpacked(found.x)[0]), found.status != 1


def solve_given_pairs(
    correlation_map: CorrelationMap, target: Floats, strict: bool, rounding: float
) -> Completed:
    is_open, known = np.isnan(target), np.nan_to_num(target)

    def on_bounds(normal: Floats, achieved: Floats) -> None:
        if strict:
            check_ranges(correlation_map, known, normal, achieved, rounding)

    pairwise = np.where(is_open, np.nan, correlation_map.solve(known, on_bounds)[0])
    normal, failed, converged = np.eye(len(target)), [], True
    for group in linked_groups(target):
        block, filled = np.ix_(group, group), None
        with suppress(NoCompletion):
            filled = complete(pairwise[block])
        if filled is None:
            failed.append(group)
        else:
            normal[block] = filled
    if failed and strict:
        check_completable(correlation_map, target, rounding)
    for group in failed:
        block = np.ix_(group, group)
        part = CorrelationMap([correlation_map.marginals[k] for k in group], correlation_map.measure)
        normal[block], settled = _closest(part, target[block], pairwise[block])
        converged &= settled
    achieved = correlation_map.evaluate(normal)
    filled = np.where(is_open, achieved, target)
    repaired = bool(failed) and bool(np.abs(achieved - filled).max() > correlation_map.rules.promise)
    return Completed(normal, achieved, filled, repaired, converged)
