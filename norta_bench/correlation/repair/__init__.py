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
_ROUNDING = 1e-6  # an eigenvalue no lower than this comes from a singular target, and needs one projection
_NEARLY_DEFINITE = 1e-4  # the norm of the negative eigenvalues, for each variable
_EIGENVALUES_UP_TO = 1000  # variables
_INWARD = 1e-11  # by which a singular matrix is shrunk

# A problem is far from definite if, among so many of its variables, this share of the eigenvalues is that low.
_SAMPLED = 150
_FAR_SHARE = 0.05
_CLEARLY_NEGATIVE = -0.01

# Twins are variables whose target is +-1, and whose other targets are alike.
_TWIN_TARGET = 1 - 1e-12
_TWIN_NORMAL = 1 - 1e-4
_TWIN_ROWS = 1e-9


class Repair(NamedTuple):
    normal: Floats
    factor: Floats | None
    converged: bool


def definite(matrix: Floats) -> Floats:
    """Move a singular matrix just inside, so that other tools' Cholesky accepts it. Entries of +-1 forbid that."""
    if np.count_nonzero(np.abs(matrix) > 1 - _ROUNDING) > len(matrix):
        return matrix
    return _moved_inside(matrix.copy())


def _moved_inside(matrix: Floats) -> Floats:
    matrix *= 1 - _INWARD
    np.fill_diagonal(matrix, 1)
    return matrix


def _join_twins(normal: Floats, target: Floats) -> bool:
    """Make variables that the target makes copies of each other so to the last bit. Tell if there were any."""
    joined = False
    for follower, leader, sign in zip(*twins(target, _TWIN_TARGET), strict=True):
        rows_agree = np.allclose(target[follower], sign * target[leader], rtol=0, atol=_TWIN_ROWS)
        if rows_agree and sign * normal[follower, leader] > _TWIN_NORMAL:
            row = sign * normal[leader]
            row[follower] = 1
            row[leader] = sign
            normal[follower] = normal[:, follower] = row
            joined = True
    return joined


def is_far_from_definite(correlation_map: CorrelationMap, target: Floats) -> bool:
    """Tell if a sample of a large problem's variables shows that its pairwise Sigma_Z is not worth finding."""
    if len(target) < 4 * _SAMPLED:
        return False
    chosen = np.linspace(0, len(target) - 1, _SAMPLED).astype(int)
    pairwise, _ = correlation_map.restricted_to(chosen).solve(target[np.ix_(chosen, chosen)])
    return bool(np.mean(np.linalg.eigvalsh(pairwise) < _CLEARLY_NEGATIVE) > _FAR_SHARE)


def _is_nearly_definite(pairwise: Floats) -> bool:
    """Tell if a few projections would settle it, where the other two minimisers would creep."""
    if len(pairwise) > _EIGENVALUES_UP_TO:  # too large for its eigenvalues, and for more than one projection
        return is_definite(pairwise, _ROUNDING)
    negative = np.minimum(np.linalg.eigvalsh(pairwise), 0)
    return bool(np.linalg.norm(negative) < _NEARLY_DEFINITE * len(pairwise))


def _minimise(correlation_map: CorrelationMap, target: Floats, pairwise: Floats | None) -> Repair:
    if pairwise is not None:
        if len(target) <= _PROJECTED_UP_TO or _is_nearly_definite(pairwise):
            normal, converged = by_projections(correlation_map, target, pairwise)
            return Repair(definite(normal), None, converged)
        negative = negative_part(pairwise)
        if negative and (lifted := by_lifting(correlation_map, target, pairwise, negative)):
            return Repair(*lifted, converged=True)
    normal, converged = by_factor(correlation_map, target, target if pairwise is None else pairwise)
    return Repair(_moved_inside(normal), None, converged)


def repair(correlation_map: CorrelationMap, target: Floats, pairwise: Floats | None) -> Repair:
    """Find the Sigma_Z of least SSE. `pairwise` may be overwritten, and may be None if `is_far_from_definite`."""
    with serial_blas(), working("Repairing Sigma_Z"):
        found = _minimise(correlation_map, target, pairwise)
        if _join_twins(found.normal, target) or found.factor is None:
            return found._replace(factor=lower_factor(found.normal))
        return found
