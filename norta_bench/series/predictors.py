"""The autoregression that has given correlations, by Levinson's recursion and Whittle's for several series."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._util.progress import report
from ..hints import Floats
from ..kernels.autoregression import levinson_step

_LEAST_VARIANCE = 1e-13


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
    # Numbers near underflow are many times slower to multiply.
    backwards = np.where(np.abs(acf[:0:-1]) < 1e-100, 0, acf[:0:-1])
    coefficients, variance = np.zeros(backwards.size), 1.0
    for order in range(1, acf.size):
        variance = levinson_step(coefficients, backwards, order, variance)
        if not variance > _LEAST_VARIANCE:
            raise NotStationary
        yield Predictor(coefficients[:order, None, None], np.array([[variance**0.5]]))


def _of_several(acf: Floats) -> Iterator[Predictor]:
    """Beside each forward predictor goes a backward one. Their matrices lie side by side, for one product a step."""
    lags, size = len(acf) - 1, acf.shape[1]
    forward, backward = np.zeros((2, size, lags * size))  # the backward ones in reverse, flush right
    backwards, forward_error, backward_error = acf[:0:-1].reshape(-1, size), acf[0], acf[0]
    for known in range(lags):
        used, rest = known * size, (lags - known) * size
        unexplained = acf[known + 1] - forward[:, :used] @ backwards[rest:]
        ahead = np.linalg.solve(backward_error, unexplained.T).T
        behind = np.linalg.solve(forward_error, unexplained).T
        change = ahead @ backward[:, rest:]
        backward[:, rest:] -= behind @ forward[:, :used]
        forward[:, :used] -= change
        forward[:, used : used + size], backward[:, rest - size : rest] = ahead, behind
        forward_error, backward_error = (
            forward_error - ahead @ unexplained.T,
            backward_error - behind @ unexplained,
        )
        yield Predictor(
            forward[:, : used + size].reshape(size, -1, size).swapaxes(0, 1), _root(forward_error)
        )


def predictors(acf: Floats) -> Iterator[Predictor]:
    """From 0, 1, ..., p earlier values. Each is overwritten by the next."""
    yield Predictor(acf[:0], _root(acf[0]))
    for order, predictor in enumerate(
        _of_one_series(acf[:, 0, 0]) if acf.shape[1] == 1 else _of_several(acf)
    ):
        if order % 1024 == 0:
            report(f"lag {order:,} of {len(acf) - 1:,}")
        yield predictor


def autoregression(acf: Floats) -> Predictor | None:
    """None if no stationary series has these correlations, or only a singular one."""
    try:
        for predictor in predictors(acf):
            last = predictor
    except NotStationary:
        return None
    return Predictor(np.ascontiguousarray(last.coefficients), last.root)
