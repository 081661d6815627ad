"""The t copula at one matrix."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..._util.progress import report
from ..._util.threads import serial_blas
from ...hints import Flags, Floats, Ints
from ...sampling.quantiles import Quantiles
from ...sampling.sampler import QuantileSampler, Sampler
from ..base import Condition
from ..factored import FactoredDependence
from ..gaussian.regression import inverse_of_lower, times_lower
from ..gaussian.rows import alike_rows, impossible_together, rows_by_roles
from .conditional import ConditionalRatios
from .gamma import log_constant
from .given import Given
from .integrals import log_ratio_boxes
from .ratios import GREATEST_RATIO, Ratios, lengths_of, log_stretch, ratios_with
from .rows import draw_alike
from .sampler import StudentSampler

_TABULATED_STEPS = 32  # of the Rosenblatt transform; each has its own degrees of freedom


def log_copula_density(x: Floats, inverse: Floats, ratios: Ratios) -> Floats:
    """Return the log of the joint density of rows of ratios, over the product of their own. `inverse` is L^-1."""
    size = x.shape[1]
    lengths = lengths_of(times_lower(np.ascontiguousarray(x), inverse))
    joint = (
        log_constant(ratios.df, size)
        + np.log(np.diag(inverse)).sum()
        - (ratios.df + size) * log_stretch(lengths)
    )
    return joint - ratios.log_density(x).sum(axis=1)


class StudentDependence(FactoredDependence):
    """x = L e, where each e_k is a ratio of df + k degrees of freedom, times the spread that the earlier ones give."""

    def __init__(self, matrix: Floats, labels: Sequence[str], factor: Floats | None, ratios: Ratios) -> None:
        super().__init__(matrix, labels, factor)
        self._ratios = ratios

    def sampler(self, quantiles: Quantiles) -> QuantileSampler:
        return StudentSampler(quantiles, self._factor, self._ratios, self.from_independent)

    def conditional_sampler(self, quantiles: Quantiles, conditions: Mapping[int, Condition]) -> Sampler:
        with serial_blas():
            return ConditionalRatios(quantiles, self._matrix, self._ratios, conditions)

    def draw_given(self, low: Floats, high: Floats, rng: np.random.Generator, row_numbers: Ints) -> Floats:
        z = np.empty(low.shape)
        with serial_blas():
            for roles, rows in rows_by_roles(low, high):

                def refusal(variables: Ints, row: int, rows: Ints = rows) -> ValueError:
                    return impossible_together(self._labels, variables, row_numbers[rows[row]])

                z[rows] = draw_alike(self._matrix, self._ratios, roles, low[rows], high[rows], rng, refusal)
        return z

    def log_chance(self, low: Floats, high: Floats) -> Floats:
        ratios = self._ratios
        with serial_blas():
            return log_ratio_boxes(self._matrix, ratios.df, ratios.of_normals(low), ratios.of_normals(high))

    def _alike_density(self, low: Floats, high: Floats, is_point: Flags) -> tuple[Floats, Floats]:
        """Return `log_density` for rows of ratios that all have their intervals in the same variables."""
        if is_point.all():
            return log_copula_density(low, self._inverse, self._ratios), np.zeros(len(low))
        points = np.flatnonzero(is_point)
        boxed = np.flatnonzero(~is_point)
        of_points: Floats = np.zeros(len(low))
        if points.size:
            factor = np.linalg.cholesky(self._matrix[np.ix_(points, points)])
            of_points = log_copula_density(low[:, points], inverse_of_lower(factor), self._ratios)
        given = Given(self._matrix, self._ratios.df, points)
        means, spreads = given.at(low[:, points])
        least, most = ((x[:, boxed] - means[:, boxed]) / spreads for x in (low, high))
        return of_points, log_ratio_boxes(given.covariance[np.ix_(boxed, boxed)], given.df, least, most)

    def log_density(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        of_points = np.zeros(len(low))
        of_intervals = np.zeros(len(low))
        least = self._ratios.of_normals(low)
        most = self._ratios.of_normals(high)
        with serial_blas():
            for is_point, rows in alike_rows(low == high):
                of_points[rows], of_intervals[rows] = self._alike_density(least[rows], most[rows], is_point)
        return of_points, of_intervals

    def _steps(self) -> Iterator[tuple[int, Ratios]]:
        for k in range(len(self._matrix)):
            report(f"variable {k + 1:,}")
            df = self._ratios.df + k
            yield k, ratios_with(df) if k < _TABULATED_STEPS else Ratios(df, tables=False)

    def _own_ratios(self, x: Floats) -> tuple[Floats, Floats]:
        """Return each e_k over its spread, and the spreads."""
        e = times_lower(x, self._inverse)
        spreads = np.hypot.accumulate(np.hstack([np.ones((len(e), 1)), e[:, :-1]]), axis=1)
        return e / spreads, spreads

    def to_independent(self, z: Floats) -> Floats:
        own, _ = self._own_ratios(self._ratios.of_normals(z))
        return np.column_stack([ratios.normals_of(own[:, k]) for k, ratios in self._steps()])

    def derivative(self, z: Floats) -> Floats:
        x = self._ratios.of_normals(z)
        own, spreads = self._own_ratios(x)
        log_x_by_z = -self._ratios.log_slope(x, z)
        derivatives = np.empty((*z.shape, z.shape[1]))
        spread_by_x = np.zeros(z.shape)
        for k, ratios in self._steps():
            ratio = own[:, [k]]
            log_u_by_e = ratios.log_slope(ratio, ratios.normals_of(ratio)) - np.log(spreads[:, [k]])
            derivatives[:, k] = np.exp(log_u_by_e + log_x_by_z) * (self._inverse[k] - ratio * spread_by_x)
            spread_by_x = (spread_by_x + ratio * self._inverse[k]) / np.hypot(1, ratio)
        return derivatives

    def from_independent(self, u: Floats) -> Floats:
        e = np.empty(u.shape)
        log_spreads = np.zeros(len(u))
        spreads = np.ones(len(u))
        for k, ratios in self._steps():
            own = ratios.of_normals(u[:, k])
            log_spreads += log_stretch(own)
            if np.any(too_far := log_spreads > math.log(GREATEST_RATIO)):
                raise ValueError(
                    f"row {too_far.argmax()} of u lies so far out that its t variables would overflow"
                )
            e[:, k] = own * spreads
            spreads = np.hypot(spreads, e[:, k])
        return self._ratios.normals_of(times_lower(e, self._factor))
