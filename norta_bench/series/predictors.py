"""The autoregression that has given correlations, by Levinson's recursion and Whittle's for several series."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._util.progress import report
from ..hints import Floats
from ..kernels.autoregression import levinson_step

_LEAST_VARIANCE = 1e-13
_NEAR_UNDERFLOW = 1e-100  # smaller numbers soon become many times slower to multiply
_LAGS_BETWEEN_REPORTS = 1024


class NotStationary(Exception):
    """The correlations are not positive definite."""


class Predictor(NamedTuple):
    """Z_t = sum over k of coefficients[k - 1] @ Z_(t - k), plus root @ noise."""

    coefficients: Floats
    root: Floats  # lower triangular


def _root(covariance: Floats) -> Floats:
    try:
        root = np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError:
        raise NotStationary from None
    if not np.diag(root).min() ** 2 > _LEAST_VARIANCE:
        raise NotStationary
    return root


def _of_one_series(acf: Floats) -> Iterator[Predictor]:
    backwards = np.where(np.abs(acf[:0:-1]) < _NEAR_UNDERFLOW, 0, acf[:0:-1])
    coefficients = np.zeros(backwards.size)
    variance = 1.0
    for order in range(1, acf.size):
        variance = levinson_step(coefficients, backwards, order, variance)
        if not variance > _LEAST_VARIANCE:
            raise NotStationary
        yield Predictor(coefficients[:order, None, None], np.array([[variance**0.5]]))


def _of_several(acf: Floats) -> Iterator[Predictor]:
    """Beside each forward predictor goes a backward one. Their matrices lie side by side, for one product a step."""
    lags = len(acf) - 1
    size = acf.shape[1]
    forward = np.zeros((size, lags * size))
    backward = np.zeros((size, lags * size))  # in reverse, flush right
    reversed_acf = acf[:0:-1].reshape(-1, size)
    forward_error = backward_error = acf[0]
    for known in range(lags):
        used = known * size
        rest = (lags - known) * size
        unexplained = acf[known + 1] - forward[:, :used] @ reversed_acf[rest:]
        ahead = np.linalg.solve(backward_error, unexplained.T).T
        behind = np.linalg.solve(forward_error, unexplained).T
        change = ahead @ backward[:, rest:]
        backward[:, rest:] -= behind @ forward[:, :used]
        backward[:, rest - size : rest] = behind
        forward[:, :used] -= change
        forward[:, used : used + size] = ahead
        forward_error = forward_error - ahead @ unexplained.T
        backward_error = backward_error - behind @ unexplained
        coefficients = forward[:, : used + size].reshape(size, -1, size).swapaxes(0, 1)
        yield Predictor(coefficients, _root(forward_error))


def predictors(acf: Floats) -> Iterator[Predictor]:
    """Yield the predictors from 0, 1, ..., p earlier values. Each is overwritten by the next."""
    yield Predictor(acf[:0], _root(acf[0]))
    rising = _of_one_series(acf[:, 0, 0]) if acf.shape[1] == 1 else _of_several(acf)
    for order, predictor in enumerate(rising):
        if order % _LAGS_BETWEEN_REPORTS == 0:
            report(f"lag {order:,} of {len(acf) - 1:,}")
        yield predictor


def autoregression(acf: Floats) -> Predictor | None:
    """Return the predictor from all lags, or None if no stationary series has them, or only a singular one."""
    try:
        for predictor in predictors(acf):
            last = predictor
    except NotStationary:
        return None
    return Predictor(np.ascontiguousarray(last.coefficients), last.root)
