"""A batch of Chebyshev pieces of g(z), and what their errors would do to a correlation."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import ndtr

from ...hints import Flags, Floats, Ints
from ...kernels.pieces import DEGREE

VALUE_ROUNDING = 64 * np.finfo(float).eps  # as a share of a value
TINY = 1e-300  # keeps a scale from being zero

_NODES = chebyshev.chebpts2(DEGREE + 1)  # they include both ends, so no jump can hide
_NODE_GAPS = np.diff(_NODES)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, DEGREE)).T
_CHEBYSHEV_INTEGRALS = [0 if k % 2 else 2 / (1 - k * k) for k in range(DEGREE + 1)]
_NODE_WEIGHTS = _TO_COEFFICIENTS @ _CHEBYSHEV_INTEGRALS
_LAST_TERMS = 3  # whose size stands for that of the terms left out
_ERROR_MARGIN = 4


class Scales(NamedTuple):
    centre: float  # about the median
    spread: float  # the mean distance from it, without the tails
    deviation: float  # the root mean square distance from it


class Tolerance(NamedTuple):
    """The error allowed to a piece. The share of the slope keeps ranks and small values right."""

    of_spread: float
    of_slope: float


class Batch(NamedTuple):
    """Piece k is g on the stretch of z from `low[k]` to `high[k]`."""

    low: Floats
    high: Floats
    values: Floats  # at the nodes; zero in a piece that is not valid
    weights: Floats  # the probability that each node stands for
    error: Floats  # infinite in a piece that is not valid

    @property
    def valid(self) -> Flags:
        return np.isfinite(self.error)

    def take(self, rows: Flags | Ints) -> "Batch":
        return Batch(*(part[rows] for part in self))

    def coefficients(self) -> Floats:
        # Rises keep their digits where the values themselves are large.
        coefficients = (self.values - self.values[:, :1]) @ _TO_COEFFICIENTS
        coefficients[:, 0] += self.values[:, 0]
        return coefficients

    def allowed_error(self, scales: Scales, tolerance: Tolerance) -> Floats:
        size = np.maximum(scales.spread, np.abs(self.values - scales.centre).min(axis=1))
        rises = self.values[:, 1:] - self.values[:, :-1]
        slope = (np.abs(rises) / _NODE_GAPS).min(axis=1) * 2 / (self.high - self.low)
        rounding = VALUE_ROUNDING * np.abs(self.values).max(axis=1)
        return np.minimum(tolerance.of_spread * size, tolerance.of_slope * slope) + rounding + TINY

    def harm(self, centre: float, deviation: float) -> Floats:
        """Return the first-order effect of each piece's error on a correlation with a usual partner."""
        partner = 1 + np.abs(self.low)[:, None] + np.abs(self.values - centre) / deviation
        return self.error / deviation * (self.weights * partner).sum(axis=1)

    def worst_harm(self) -> Floats:
        """Return each piece's effect, times the deviation, if all of the partner's variance lies as far out.

        A monotone partner is at most sqrt(1 / P(Z > z)) at z, which limits the harm of a narrow piece.
        """
        masses = self.weights.sum(axis=1)
        mass_beyond = ndtr(np.minimum(-self.high, self.low))
        return self.error * np.sqrt(masses * np.minimum(masses / mass_beyond, 1))


def nodes_between(low: Floats, high: Floats) -> Floats:
    """Return a row of nodes for each piece."""
    return low[:, None] + 0.5 * (high - low)[:, None] * (1 + _NODES)


def batch_of(low: Floats, high: Floats, nodes: Floats, values: Floats, valid: Flags) -> Batch:
    last_terms = (values - values[:, :1]) @ _TO_COEFFICIENTS[:, -_LAST_TERMS:]
    error = _ERROR_MARGIN * np.abs(last_terms).sum(axis=1)
    half_width = 0.5 * (high - low)[:, None]
    weights = half_width * _NODE_WEIGHTS * np.exp(-0.5 * nodes * nodes) / math.sqrt(2 * math.pi)
    return Batch(low, high, values, weights, np.where(valid, error, np.inf))


def join(batches: list[Batch]) -> Batch:
    """Join batches into one, whose pieces ascend."""
    if len(batches) == 1:
        return batches[0]
    joined = Batch(*(np.concatenate(parts) for parts in zip(*batches, strict=True)))
    return joined.take(np.argsort(joined.low))
