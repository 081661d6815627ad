"""The linear algebra of normal vectors: factors, roots, and some entries given others."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..._util.threads import run_tasks, serial_blas, slices
from ...correlation.tiles import product
from ...hints import Floats, Ints
from ...kernels.boxes import LEAST_VARIANCE
from ...kernels.inverse import triangular_product
from ...sampling.quantiles import FUSED_UP_TO

SINGULAR = 1e-9  # the variance that is left of a variable, given the others
_EIGENVALUE_ROUNDING = 1e-10
_VALUES_PER_TASK = 2**17


class Regression(NamedTuple):
    slopes: Floats  # of every variable, on the known ones
    covariance: Floats  # that is left


def times_lower(rows: Floats, lower: Floats) -> Floats:
    """Return rows @ lower.T, the same to the last bit at any thread count."""
    if len(lower) > FUSED_UP_TO:
        with serial_blas():
            return product(rows, lower.T)
    out = np.empty(rows.shape)
    parts = slices(len(rows), _VALUES_PER_TASK // len(lower))
    run_tasks(lambda part: triangular_product(lower, rows[part], out[part]), parts)
    return out


def inverse_of_lower(lower: Floats) -> Floats:
    with serial_blas():
        return np.ascontiguousarray(linalg.solve_triangular(lower, np.eye(len(lower)), lower=True))


def pivoted_root(covariance: Floats) -> tuple[Floats, Ints]:
    """Return a root with as many columns as the rank, and the variables that those columns stand for."""
    if not covariance.size or np.diag(covariance).max() <= LEAST_VARIANCE:
        return np.zeros((len(covariance), 0)), np.zeros(0, np.int64)
    lower, pivots, rank, _ = linalg.lapack.dpstrf(covariance, tol=LEAST_VARIANCE, lower=True)
    return np.tril(lower)[np.argsort(pivots), :rank], pivots[:rank] - 1


def narrow_root(covariance: Floats) -> Floats:
    """Return R with R R' = covariance and the fewest columns, so that a draw needs the fewest normals."""
    return pivoted_root(covariance)[0]


def symmetric_root(covariance: Floats) -> Floats:
    """Return the symmetric R with R R = covariance. Unlike pivots, it does not jump when an entry is rounded."""
    values, vectors = np.linalg.eigh(covariance)
    kept = values > _EIGENVALUE_ROUNDING
    return (vectors[:, kept] * values[kept] ** 0.5) @ vectors[:, kept].T


def regress(covariance: Floats, known: Ints) -> Regression:
    """Regress every variable on the known ones. Those that are functions of other known ones get no slope."""
    root, used = pivoted_root(covariance[np.ix_(known, known)])
    slopes = np.zeros((len(covariance), known.size))
    if not used.size:
        return Regression(slopes, covariance)
    solve = partial(linalg.solve_triangular, root[used], lower=True, check_finite=False)
    loadings = solve(covariance[known[used]])
    slopes[:, used] = solve(loadings, trans="T").T
    return Regression(slopes, covariance - loadings.T @ loadings)
