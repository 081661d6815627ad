"""The first order: that of a NORTA sample with these values as its marginals."""

import numpy as np
from scipy.special import ndtri

from .._util.threads import run_tasks
from ..copulas.gaussian.regression import regress, symmetric_root
from ..correlation.empirical import column_correlation
from ..data.variables import as_marginals
from ..hints import Flags, Floats, Ints
from ..marginals.laws.atoms import tally
from ..methods import Exact
from ..methods.exact import solve_open_pairs
from ..methods.protocol import Problem
from .search import random_order

_MOST_VALUES = 2048  # of a marginal; more would change Sigma_Z by less than the sample's own noise


def _thinned(ascending: Floats) -> Floats:
    """Replace many distinct values by the means of even groups of them. A group of equal values stays exact."""
    if ascending.size <= _MOST_VALUES or np.count_nonzero(np.diff(ascending)) < _MOST_VALUES:
        return ascending
    cuts = np.linspace(0, ascending.size, _MOST_VALUES + 1).astype(int)
    means = np.add.reduceat(ascending / ascending.size, cuts[:-1]) * (ascending.size / np.diff(cuts))
    firsts = ascending[cuts[:-1]]
    return np.where(firsts == ascending[cuts[1:] - 1], firsts, means)


def _normal_corr(ascending: Floats, target: Floats, measure: str, rng: np.random.Generator) -> Floats:
    marginals = as_marginals(None, [tally(_thinned(column)) for column in ascending])
    problem = Problem(marginals, target, measure, "closest")
    if np.isnan(target).any():
        return solve_open_pairs(problem)[1].normal_corr
    return Exact().solve(problem, rng).normal_corr


def first_order(
    columns: Floats, ascending: Floats, target: Floats, measure: str, kept: Flags, rng: np.random.Generator
) -> Ints:
    """Return an order for each column. Kept ones stay as they are, and the others' normals are drawn given theirs."""
    size, rows = columns.shape
    varies = ascending[:, 0] < ascending[:, -1]
    given = np.flatnonzero(varies & kept)
    free = np.flatnonzero(varies & ~kept)
    order = np.tile(np.arange(rows), (size, 1))
    given_normals = np.empty((given.size, rows))
    for k, j in enumerate(given):
        order[j] = random_order(columns[j], rng)
        given_normals[k, order[j]] = ndtri((np.arange(rows) + 0.5) / rows)
    if not free.size:
        return order
    target = target.copy()
    if given.size > 1:
        target[np.ix_(given, given)] = column_correlation(columns[given], measure)
    block = np.ix_(varies, varies)
    normal = np.eye(size)
    normal[block] = _normal_corr(ascending[varies], target[block], measure, rng)
    slopes, covariance = regress(normal, given)
    drawn = symmetric_root(covariance[np.ix_(free, free)]) @ rng.standard_normal((free.size, rows))
    if given.size:
        drawn += slopes[free] @ given_normals
    order[free] = run_tasks(np.argsort, list(drawn))
    return order
