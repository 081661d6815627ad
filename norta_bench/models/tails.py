"""What a model's copula changes: how often a pair's extremes come together, beside the Gaussian copula."""

import numpy as np

from .._util.threads import serial_blas
from ..copulas.base import Copula
from ..copulas.gaussian.copula import GAUSSIAN
from ..display.summary import Tails
from ..hints import Floats
from ..joint.base import Joint
from ..marginals.laws.numerics import normal_from_tails

_SHARES = 10 ** -np.linspace(0.5, 4, 15)


def _given_one(copula: Copula, matrix: Floats) -> Floats:
    """Return the chance that one of a pair is in each top share, given that the other is."""
    low = np.repeat(normal_from_tails(1 - _SHARES, _SHARES)[:, None], 2, axis=1)
    logs = copula.dependence(matrix, ["", ""]).log_chance(low, np.full(low.shape, np.inf))
    return np.exp(logs) / _SHARES


@serial_blas()
def tails_of(joint: Joint, achieved: Floats, measure: str) -> Tails | None:
    """Take the pair with the greatest entry below 1. The Gaussian copula gets the same correlation of the variables."""
    variables = joint.variables
    varies = np.array([not marginal.is_constant for marginal in variables.marginals])
    if joint.copula == GAUSSIAN or varies.sum() < 2:
        return None
    scores = np.where(np.abs(joint.matrix) < 1, joint.matrix, -2)
    is_continuous = np.array([not marginal.segments.has_ties for marginal in variables.marginals])
    scores[np.outer(is_continuous, is_continuous)] += 4  # only those have a top share of every size
    scores[~np.triu(np.outer(varies, varies), 1)] = -np.inf
    pair = [int(j) for j in np.unravel_index(scores.argmax(), scores.shape)]
    block = np.ix_(pair, pair)
    matrix = joint.matrix[block]
    of_normals, _ = GAUSSIAN.correlation_map([variables.marginals[j] for j in pair], measure).solve(
        achieved[block]
    )
    return Tails(
        copula=joint.copula.describe(),
        names=[variables.headings[j] for j in pair],
        shares=_SHARES,
        own=_given_one(joint.copula, matrix),
        gaussian=_given_one(GAUSSIAN, of_normals),
        limit=float(joint.copula.tail_dependence(matrix)[0, 1]),
    )
