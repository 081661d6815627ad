"""The joint density and distribution function."""

import numpy as np

from .._util.threads import serial_blas
from ..copulas.gaussian.integrals import log_boxes
from ..copulas.gaussian.regression import alike_rows, regress
from ..hints import Floats
from ..marginals.intervals import log_densities
from .normals import NormalSpace, inverse_of, times_lower


def cdf(space: NormalSpace, x: Floats) -> Floats:
    high = space.intervals(x, off_ends=False)[1]
    chances, possible = np.zeros(len(x)), (high > -np.inf).all(axis=1)
    with serial_blas():
        logs = log_boxes(space.normal_corr, np.full((possible.sum(), x.shape[1]), -np.inf), high[possible])
    chances[possible] = np.exp(logs)
    return chances


def logpdf(space: NormalSpace, x: Floats) -> Floats:
    """The density of the continuous values, times the chance of the atoms given them."""
    whole_inverse = space.inverse
    low, high = space.intervals(x)
    is_point, logs = low == high, np.zeros(len(x))
    for j, marginal in enumerate(space.marginals):
        rows = is_point[:, j] if marginal.segments.has_ties else slice(None)
        densities = log_densities(marginal, x[rows, j], low[rows, j])
        logs[rows] = np.where(
            (densities == -np.inf) | np.isinf(low[rows, j]),
            -np.inf,
            logs[rows] + np.nan_to_num(densities, neginf=0),
        )
    possible = np.flatnonzero(logs > -np.inf)
    with serial_blas():
        for kinds, group in alike_rows(is_point[possible]):
            rows, points, atoms = possible[group], np.flatnonzero(kinds), np.flatnonzero(~kinds)
            z = low if rows.size == len(x) and not atoms.size else low[np.ix_(rows, points)]
            if points.size:
                block = space.normal_corr[np.ix_(points, points)]
                inverse = inverse_of(np.linalg.cholesky(block)) if atoms.size else whole_inverse
                u = times_lower(np.ascontiguousarray(z), inverse)
                logs[rows] += 0.5 * np.einsum("ij,ij->i", z - u, z + u) + np.log(np.diag(inverse)).sum()
            if atoms.size:
                slopes, covariance = regress(space.normal_corr, points)
                means, place = z @ slopes[atoms].T, np.ix_(rows, atoms)
                logs[rows] += log_boxes(
                    covariance[np.ix_(atoms, atoms)], low[place] - means, high[place] - means
                )
    return logs
