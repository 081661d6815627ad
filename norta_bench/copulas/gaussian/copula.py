"""The Gaussian copula's answers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..._util.threads import serial_blas
from ...correlation.map import CorrelationMap
from ...correlation.step_map import StepMap
from ...hints import Flags, Floats, Ints
from ...marginals.marginal import Marginal
from ...marginals.tallies import Tallies
from ...sampling.quantiles import Quantiles
from ...sampling.sampler import QuantileSampler, Sampler
from ..base import Condition, Copula, Dependence
from ..factored import FactoredDependence
from .conditional import ConditionalSampler
from .groups import StackedSampler
from .integrals import log_boxes
from .regression import inverse_of_lower, regress, times_lower
from .rows import alike_rows, draw_rows_given
from .sampler import GaussianSampler


@dataclass(frozen=True)
class GaussianCopula(Copula):
    """The normals are jointly normal. This is NORTA itself, and the default.

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_bench as nb
    >>> nb.fit([stats.expon(), stats.poisson(3)], 0.5).copula
    GaussianCopula()
    """

    kind = "gaussian"
    zero_is_independent = True

    def tail_dependence(self, matrix: Floats) -> Floats:
        return (matrix == 1).astype(float)

    def describe(self) -> str:
        return "Gaussian"

    def correlation_map(self, marginals: Sequence[Marginal], measure: str) -> CorrelationMap:
        return CorrelationMap(marginals, measure)

    def dependence(self, matrix: Floats, labels: Sequence[str], factor: Floats | None = None) -> Dependence:
        return GaussianDependence(matrix, labels, factor)

    def step_map(self, tallies: Tallies, levels: Floats, variables: Ints) -> StepMap:
        return StepMap(tallies, levels, variables)

    def sampler_of_groups(self, shares: Floats, matrices: Floats, tallies: Tallies) -> Sampler:
        return StackedSampler(shares, matrices, tallies)


GAUSSIAN = GaussianCopula()


def _log_density_ratio(z: Floats, inverse: Floats) -> Floats:
    """Return the log density of correlated normals over that of independent ones. `inverse` is L^-1."""
    u = times_lower(np.ascontiguousarray(z), inverse)
    return 0.5 * np.einsum("ij,ij->i", z - u, z + u) + np.log(np.diag(inverse)).sum()


class GaussianDependence(FactoredDependence):
    """z = L u, with L the lower factor of Sigma_Z."""

    def sampler(self, quantiles: Quantiles) -> QuantileSampler:
        return GaussianSampler(quantiles, self._factor)

    def conditional_sampler(self, quantiles: Quantiles, conditions: Mapping[int, Condition]) -> Sampler:
        with serial_blas():
            return ConditionalSampler(quantiles, self._matrix, conditions)

    def draw_given(self, low: Floats, high: Floats, rng: np.random.Generator, row_numbers: Ints) -> Floats:
        with serial_blas():
            return draw_rows_given(self._matrix, low, high, rng, self._labels, row_numbers)

    def log_chance(self, low: Floats, high: Floats) -> Floats:
        with serial_blas():
            return log_boxes(self._matrix, low, high)

    def log_density(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        of_points = np.zeros(len(low))
        of_intervals = np.zeros(len(low))
        with serial_blas():
            for is_point, rows in alike_rows(low == high):
                if is_point.all():
                    z = low if rows.size == len(low) else low[rows]
                    of_points[rows] = _log_density_ratio(z, self._inverse)
                else:
                    of_points[rows], of_intervals[rows] = self._with_intervals(
                        low[rows], high[rows], is_point
                    )
        return of_points, of_intervals

    def _with_intervals(self, low: Floats, high: Floats, is_point: Flags) -> tuple[Floats, Floats]:
        """Return `log_density` for rows that all have their intervals in the same variables."""
        points = np.flatnonzero(is_point)
        boxed = np.flatnonzero(~is_point)
        z = low.take(points, axis=1)
        of_points: Floats = np.zeros(len(low))
        if points.size:
            factor = np.linalg.cholesky(self._matrix[np.ix_(points, points)])
            of_points = _log_density_ratio(z, inverse_of_lower(factor))
        slopes, covariance = regress(self._matrix, points)
        means = z @ slopes[boxed].T
        box = (low.take(boxed, axis=1) - means, high.take(boxed, axis=1) - means)
        return of_points, log_boxes(covariance[np.ix_(boxed, boxed)], *box)

    def to_independent(self, z: Floats) -> Floats:
        return times_lower(z, self._inverse)

    def derivative(self, z: Floats) -> Floats:
        return self._inverse

    def from_independent(self, u: Floats) -> Floats:
        return times_lower(u, self._factor)
