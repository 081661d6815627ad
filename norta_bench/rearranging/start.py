"""The first order: that of a NORTA sample with these values as its marginals."""

import numpy as np
from scipy.special import ndtri

from .._util.threads import run_tasks
from ..correlation.empirical import column_correlation
from ..hints import Floats, Ints
from ..marginals.finder import Tally
from ..marginals.marginal import as_marginals
from ..methods import Exact
from ..methods.exact import solve_open_pairs
from ..methods.protocol import Problem
from .search import random_order

_MOST_VALUES = 2048  # of a marginal; more would change Sigma_Z by less than the sample's own noise


def _power(matrix: Floats, exponent: float) -> Floats:
    """Of a symmetric matrix, within the span of its eigenvalues that are more than rounding."""
    values, vectors = np.linalg.eigh(matrix)
    kept = values > 1e-10
    return (vectors[:, kept] * values[kept] ** exponent) @ vectors[:, kept].T


def _thinned(ascending: Floats) -> Floats:
    if ascending.size <= _MOST_VALUES or np.count_nonzero(np.diff(ascending)) < _MOST_VALUES:
        return ascending
    cuts = np.linspace(0, ascending.size, _MOST_VALUES + 1).astype(int)
    means = np.add.reduceat(ascending / ascending.size, cuts[:-1]) * (ascending.size / np.diff(cuts))
    return np.where(ascending[cuts[:-1]] == ascending[cuts[1:] - 1], ascending[cuts[:-1]], means)


def _normal_corr(ascending: Floats, target: Floats, measure: str, rng: np.random.Generator) -> Floats:
    marginals = as_marginals(None, [Tally(_thinned(column)) for column in ascending])
    problem = Problem(marginals, target, measure, "closest")
    return (solve_open_pairs(problem) if np.isnan(target).any() else Exact().solve(problem, rng)).normal_corr


def first_order(
    columns: Floats,
    ascending: Floats,
    target: Floats,
    measure: str,
    kept: np.ndarray,
    rng: np.random.Generator,
) -> Ints:
    """The kept columns stay as they are, and the normals of the others are drawn given theirs."""
    size, rows = columns.shape
    varies = ascending[:, 0] < ascending[:, -1]
    order, normals = np.tile(np.arange(rows), (size, 1)), np.empty((size, rows))
    given, free = np.flatnonzero(varies & kept), np.flatnonzero(varies & ~kept)
    for j in given:
        order[j] = random_order(columns[j], rng)
        normals[j, order[j]] = ndtri((np.arange(rows) + 0.5) / rows)
    if not free.size:
        return order
    target, normal, block = target.copy(), np.eye(size), np.ix_(varies, varies)
    if given.size > 1:
        target[np.ix_(given, given)] = column_correlation(columns[given], measure)
    normal[block] = _normal_corr(ascending[varies], target[block], measure, rng)
    slopes = normal[np.ix_(free, given)] @ _power(normal[np.ix_(given, given)], -1)
    rest = normal[np.ix_(free, free)] - slopes @ normal[np.ix_(given, free)]
    drawn = _power(rest, 0.5) @ rng.standard_normal((free.size, rows))
    if given.size:
        drawn += slopes @ normals[given]
    order[free] = run_tasks(np.argsort, list(drawn))
    return order
