"""Sample correlations of a pair, for the published methods that simulate."""

import math

import numpy as np

from ..hints import Floats
from .jit import kernel, reduction
from .lookup import Lookup, apply_marginal

BATCHES = 20
LEAST_CONTROLLED = 60  # vectors


@reduction
def pearson(x: Floats, y: Floats) -> float:
    """The sample correlation, or 0 if a sample is constant."""
    x_mean = 0.0
    y_mean = 0.0
    for k in range(x.size):
        x_mean += x[k] - x[0]
        y_mean += y[k] - y[0]
    x_mean = x[0] + x_mean / x.size
    y_mean = y[0] + y_mean / y.size
    xx = 0.0
    yy = 0.0
    xy = 0.0
    for k in range(x.size):
        xx += (x[k] - x_mean) ** 2
        yy += (y[k] - y_mean) ** 2
        xy += (x[k] - x_mean) * (y[k] - y_mean)
    return xy / math.sqrt(xx * yy) if xx * yy > 0 else 0.0


@kernel
def _batch_slope(x: Floats, y: Floats, first: Floats, second: Floats) -> float:
    """The regression slope of the values' correlation on the normals', over equal batches."""
    size = x.size // BATCHES
    normal_sum = 0.0
    value_sum = 0.0
    squares = 0.0
    products = 0.0
    for batch in range(BATCHES):
        start = batch * size
        of_normals = pearson(first[start : start + size], second[start : start + size])
        of_values = pearson(x[start : start + size], y[start : start + size])
        normal_sum += of_normals
        value_sum += of_values
        squares += of_normals * of_normals
        products += of_normals * of_values
    spread = squares - normal_sum * normal_sum / BATCHES
    return (products - normal_sum * value_sum / BATCHES) / spread if spread > 1e-12 else 0.0


@kernel
def controlled_correlation(
    lookup: Lookup, variable: int, x: Floats, first: Floats, noise: Floats, rho: float
) -> float:
    """Chen's estimate: the sample correlation, with that of the normals as a control variate.

    `x` has the first variable's values at the normals `first`, and `noise` is independent of those.
    """
    root = math.sqrt(max((1 - rho) * (1 + rho), 0.0))
    second = np.empty(x.size)
    for k in range(x.size):
        second[k] = rho * first[k] + root * noise[k]
    y = np.empty(x.size)
    apply_marginal(lookup, variable, second, y)
    estimate = pearson(x, y)
    if x.size < LEAST_CONTROLLED:
        return estimate
    return estimate - _batch_slope(x, y, first, second) * (pearson(first, second) - rho)
