"""The joint distribution of variables under a copula. All arrays are rows of floats."""

import numpy as np

from .._util.limits import check_memory
from .._util.threads import lazy
from ..copulas.base import Dependence
from ..data.variables import Variables
from ..hints import Floats, Given, Rng
from ..marginals.intervals import log_densities
from ..marginals.laws.numerics import log_normal_density
from ..sampling.quantiles import Quantiles
from ..sampling.sampler import Sampler
from .conditions import read_conditions
from .normals import Normals


class JointDistribution:
    """Each part is built when it is first needed."""

    def __init__(self, variables: Variables, dependence: Dependence) -> None:
        self.variables = variables
        self.dependence = dependence

    @lazy
    def quantiles(self) -> Quantiles:
        return Quantiles(self.variables.marginals)

    @lazy
    def normals(self) -> Normals:
        return Normals(self.variables.marginals)

    @lazy
    def _plain_sampler(self) -> Sampler:
        return self.dependence.sampler(self.quantiles)

    def sampler(self, given: Given | None = None) -> Sampler:
        conditions = {} if given is None else read_conditions(given, self.variables)
        if conditions:
            return self.dependence.conditional_sampler(self.quantiles, conditions)
        return self._plain_sampler

    def cdf(self, x: Floats) -> Floats:
        _, high = self.normals.intervals(x, off_ends=False)
        possible = (high > -np.inf).all(axis=1)
        chances = np.zeros(len(x))
        chances[possible] = np.exp(self.dependence.log_cdf(high[possible]))
        return chances

    def _log_marginal_densities(self, x: Floats, low: Floats, high: Floats) -> Floats:
        """Sum them over each row's continuous values."""
        logs = np.zeros(len(x))
        for j, marginal in enumerate(self.variables.marginals):
            rows = low[:, j] == high[:, j] if marginal.segments.has_ties else slice(None)
            densities = log_densities(marginal, x[rows, j], low[rows, j])
            impossible = (densities == -np.inf) | np.isinf(low[rows, j])
            logs[rows] = np.where(impossible, -np.inf, logs[rows] + np.nan_to_num(densities, neginf=0))
        return logs

    def logpdf(self, x: Floats) -> Floats:
        """Return the log of the density of the continuous values, times the chance of the atoms given them."""
        self.dependence.check_density()
        low, high = self.normals.intervals(x)
        logs = self._log_marginal_densities(x, low, high)
        possible = logs > -np.inf
        rows = slice(None) if possible.all() else possible  # a slice spares copies
        for term in self.dependence.log_density(low[rows], high[rows]):
            logs[rows] += term
        return logs

    def to_normal(self, x: Floats, rng: Rng) -> Floats:
        """Return the independent standard normals of x. An atom's own normal is drawn within its interval."""
        self.dependence.check_density()
        with_atoms = self.normals.with_atoms
        if with_atoms and rng is None:
            raise ValueError(
                f"{self.variables.labels[with_atoms[0]]} has atoms, each of which is a whole interval in normal "
                f"space; give rng, to draw within it"
            )
        z, high = self.normals.checked_intervals(x)
        if with_atoms:
            z = self.dependence.draw_given(z, high, np.random.default_rng(rng), np.arange(len(x)))
        return self.dependence.to_independent(z)

    def from_normal(self, u: Floats) -> Floats:
        x = self.quantiles.values_of(self.dependence.from_independent(u), in_place=True)
        if x.size and not -np.inf < x.min() <= x.max() < np.inf:
            row, j = np.argwhere(np.isinf(x))[0]
            label = self.variables.labels[j]
            raise ValueError(f"in row {row}, u lies so far out that {label} has no computable quantile")
        return x

    def jacobian(self, x: Floats) -> Floats:
        """Return du_i / dx_j at [row, i, j], by the chain rule through z."""
        self.dependence.check_density()
        check_memory(x.size * x.shape[1], f"the Jacobians of {len(x):,} points")
        z, high = self.normals.checked_intervals(x)
        if (z < high).any():
            row, j = np.argwhere(z < high)[0]
            label = self.variables.labels[j]
            raise ValueError(f"{label} has an atom at {x[row, j]:.10g}, where there is no derivative")
        logs = [log_densities(one, x[:, j], z[:, j]) for j, one in enumerate(self.variables.marginals)]
        z_by_x = np.exp(np.column_stack(logs) - log_normal_density(z))
        return self.dependence.derivative(z) * z_by_x[:, None, :]
