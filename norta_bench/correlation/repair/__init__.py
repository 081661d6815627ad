"""The correlation matrix of normals whose achieved correlation is nearest to the target.

Three minimisers share that work: `projected` for few variables, `lifting` for a large matrix with few
negative eigenvalues, and `factor_form` for one with many.
"""

from typing import NamedTuple

import numpy as np

from ..._util.progress import working
from ..._util.threads import serial_blas
from ...hints import Floats
from ..factor import is_definite, lower_factor, twins
from ..map import CorrelationMap
from .factor_form import by_factor
from .lifting import by_lifting
from .projected import by_projections
from .spectrum import negative_part

_PROJECTED_UP_TO = 100  # variables
_SAMPLED = 150
_ROUNDING = 1e-6  # an eigenvalue no lower than this comes from a singular target, and needs one projection


class Repair(NamedTuple):
    normal: Floats
    factor: Floats | None
    converged: bool


def definite(matrix: Floats) -> Floats:
    """A singular matrix moved just inside, so that other tools' Cholesky accepts it; +-1 entries forbid that."""
    if np.count_nonzero(np.abs(matrix) > 1 - 1e-6) > len(matrix):
        return matrix
    return _moved_inside(matrix.copy())


def _moved_inside(matrix: Floats) -> Floats:
    matrix *= 1 - 1e-11
    np.fill_diagonal(matrix, 1)
    return matrix


def _join_twins(normal: Floats, target: Floats) -> bool:
    """Variables that the target makes copies of each other stay so, to the last bit. Tells if there were any."""
    joined = False
    for follower, leader, sign in zip(*twins(target, 1 - 1e-12), strict=True):
        if sign * normal[follower, leader] > 1 - 1e-4 and np.allclose(
            target[follower], sign * target[leader], 0, 1e-9
        ):
            row = sign * normal[leader]
            row[follower], row[leader] = 1, sign
            normal[follower], normal[:, follower], joined = row, row, True
    return joined


def is_far_from_definite(correlation_map: CorrelationMap, target: Floats) -> bool:
    """Whether a sample of a large problem's variables shows that its pairwise Sigma_Z is not worth finding."""
    if len(target) < 4 * _SAMPLED:
        return False
    chosen = np.linspace(0, len(target) - 1, _SAMPLED).astype(int)
    part = CorrelationMap([correlation_map.marginals[k] for k in chosen], correlation_map.measure)
    pairwise, _ = part.solve(target[np.ix_(chosen, chosen)], lambda *_: None)
    return bool(np.mean(np.linalg.eigvalsh(pairwise) < -0.01) > 0.05)


def _is_nearly_definite(pairwise: Floats) -> bool:
    """Then a few projections settle it, where the other two would creep."""
    if len(pairwise) > 1000:  # too large for its eigenvalues, and for more than one projection
        return is_definite(pairwise, _ROUNDING)
    return bool(np.linalg.norm(np.minimum(np.linalg.eigvalsh(pairwise), 0)) < 1e-4 * len(pairwise))


def _minimise(correlation_map: CorrelationMap, target: Floats, pairwise: Floats | None) -> Repair:
    if pairwise is None:
        normal, converged = by_factor(correlation_map, target, target)
        return Repair(_moved_inside(normal), None, converged)
    if len(target) > _PROJECTED_UP_TO and not _is_nearly_definite(pairwise):
        negative = negative_part(pairwise)
        if negative and (lifted := by_lifting(correlation_map, target, pairwise, negative)):
            return Repair(*lifted, True)
        normal, converged = by_factor(correlation_map, target, pairwise)
        return Repair(_moved_inside(normal), None, converged)
    normal, converged = by_projections(correlation_map, target, pairwise)
    return Repair(definite(normal), None, converged)


def repair(correlation_map: CorrelationMap, target: Floats, pairwise: Floats | None) -> Repair:
    """`pairwise` may be overwritten. It may be None if the problem `is_far_from_definite`."""
    with serial_blas(), working("Repairing Sigma_Z"):
        found = _minimise(correlation_map, target, pairwise)
        if _join_twins(found.normal, target) or found.factor is None:
            return found._replace(factor=lower_factor(found.normal))
        return found
