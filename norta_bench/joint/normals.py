"""The Nataf transform: between a model's vectors and independent standard normals."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import linalg

from .._util.threads import lazy, run_tasks, serial_blas, spans
from ..copulas.gaussian.regression import SINGULAR, fill_given
from ..correlation.tiles import product
from ..hints import Floats
from ..kernels.inverse import Inverses, fill_normals_of, triangular_product
from ..marginals.intervals import interval, log_densities, off_the_ends
from ..marginals.inverses import build_inverses
from ..marginals.laws.numerics import log_normal_density
from ..marginals.marginal import Marginal
from ..sampling.sampler import FUSED_UP_TO, Sampler

_VALUES_PER_TASK = 2**15


def times_lower(rows: Floats, lower: Floats) -> Floats:
    """rows @ lower.T"""
    if len(lower) > FUSED_UP_TO:
        with serial_blas():
            return product(rows, lower.T)
    out = np.empty(rows.shape)
    parts = [slice(*span) for span in spans(0, len(rows), 4 * _VALUES_PER_TASK // len(lower))]
    run_tasks(lambda part: triangular_product(lower, rows[part], out[part]), parts)
    return out


def inverse_of(lower: Floats) -> Floats:
    with serial_blas():
        return np.ascontiguousarray(linalg.solve_triangular(lower, np.eye(len(lower)), lower=True))


class NormalSpace:
    def __init__(self, marginals: Sequence[Marginal], normal_corr: Floats, factor: Floats) -> None:
        self.marginals, self.normal_corr, self.factor = marginals, normal_corr, factor
        self.labels = [one.label for one in marginals]
        self.with_atoms = [one.label for one in marginals if one.segments.has_ties]

    @lazy
    def _inverses(self) -> Inverses:
        with serial_blas():
            return build_inverses(self.marginals)

    @lazy
    def inverse(self) -> Floats:
        left = np.diag(self.factor) ** 2  # of each variance, given the earlier variables
        if left.min() > SINGULAR:
            inverse = inverse_of(self.factor)
            left = 1 / (inverse**2).sum(axis=0)  # given all others
        if left.min() <= SINGULAR:
            raise ValueError(
                f"this model is singular, so it has no density, and no way back to independent normals: "
                f"{self.labels[left.argmin()]} is a function of the others. Correlations of +-1 do that, "
                f"and so does a repair"
            )
        return inverse

    def intervals(self, x: Floats, off_ends: bool = True) -> tuple[Floats, Floats]:
        """Of each value in normal space, and NaN for NaN. Without atoms the two arrays are one."""
        inverses, low = self._inverses, np.empty(x.shape)
        parts = [slice(*span) for span in spans(0, len(x), 1 + _VALUES_PER_TASK // x.shape[1])]
        missed = sum(run_tasks(lambda part: fill_normals_of(inverses, x[part], low[part]), parts))
        high = low.copy() if self.with_atoms else low
        if missed:
            lacking = np.isnan(low) & ~np.isnan(x)
            for j in np.flatnonzero(lacking.any(axis=0)).tolist():
                marginal, values = self.marginals[j], x[rows := np.flatnonzero(lacking[:, j]), j]
                first, second = interval(marginal, values)
                if off_ends and (at_end := (first == second) & np.isinf(first)).any():
                    first[at_end] = second[at_end] = interval(
                        marginal, off_the_ends(marginal, values[at_end])
                    )[1]
                low[rows, j], high[rows, j] = first, second
        return low, high

    def possible(self, x: Floats, low: Floats, high: Floats) -> Any:
        """Which values can occur. A gap within a continuous support is not seen here."""
        possible = (low < high) | np.isfinite(low)
        for j, marginal in enumerate(self.marginals if self.with_atoms else ()):
            if marginal.segments.has_ties and (points := low[:, j] == high[:, j]).any():
                possible[points, j] &= log_densities(marginal, x[points, j], low[points, j]) > -np.inf
        return possible

    def _checked_intervals(self, x: Floats) -> tuple[Floats, Floats]:
        low, high = self.intervals(x)
        if self.with_atoms or not np.isfinite(low.sum()):
            for row, j in np.argwhere(~self.possible(x, low, high))[:1]:
                raise ValueError(
                    f"{self.labels[j]} cannot be {x[row, j]:.10g} (row {row}): that is outside its support, or so "
                    f"far out that it has no normal"
                )
        return low, high

    def to_normal(self, x: Floats, rng: Any) -> Floats:
        inverse = self.inverse
        if self.with_atoms and rng is None:
            raise ValueError(
                f"{self.with_atoms[0]} has atoms, each of which is a whole interval in normal space; "
                f"give rng, to draw within it"
            )
        z, high = self._checked_intervals(x)
        if self.with_atoms:
            z = fill_given(self.normal_corr, z, high, np.random.default_rng(rng), self.labels)
        return times_lower(z, inverse)

    def from_normal(self, u: Floats, sampler: Sampler) -> Floats:
        x = sampler.values_of(times_lower(u, self.factor), in_place=True)
        if x.size and not -np.inf < x.min() <= x.max() < np.inf:
            row, j = np.argwhere(np.isinf(x))[0]
            raise ValueError(
                f"in row {row}, u lies so far out that {self.labels[j]} has no computable quantile"
            )
        return x

    def jacobian(self, x: Floats) -> Floats:
        inverse, (z, high) = self.inverse, self._checked_intervals(x)
        for row, j in np.argwhere(z < high)[:1]:
            raise ValueError(
                f"{self.labels[j]} has an atom at {x[row, j]:.10g}, where there is no derivative"
            )
        logs = np.column_stack([log_densities(one, x[:, j], z[:, j]) for j, one in enumerate(self.marginals)])
        return inverse * np.exp(logs - log_normal_density(z))[:, None, :]
