"""The joint distribution of variables under a copula. All arrays are rows of floats."""

import numpy as np

from .._util.limits import check_memory
from .._util.threads import lazy
from ..copulas.base import Dependence
from ..data.variables import Variables
from ..errors import warn
from ..hints import Flags, Floats, Given, Ints, Rng
from ..kernels.lookup import CORE
from ..marginals.intervals import is_thin, log_densities, log_likelihoods, with_normals
from ..marginals.laws.numerics import log_normal_density
from ..sampling.quantiles import Quantiles
from ..sampling.sampler import Sampler
from .conditions import read_conditions
from .normals import Normals
from .own_draws import with_own_draws

_PROMISED = 1e-8  # in a normal, there and back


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
            of_normals = {variable: one.of_normal for variable, one in conditions.items()}
            return with_own_draws(self.dependence.conditional_sampler(self.quantiles, of_normals), conditions)
        return self._plain_sampler

    def cdf(self, x: Floats) -> Floats:
        _, high = self.normals.intervals(x, off_ends=False)
        possible = (high > -np.inf).all(axis=1)
        chances = np.zeros(len(x))
        chances[possible] = np.exp(self.dependence.log_cdf(high[possible]))
        return chances

    def _log_marginal_terms(self, x: Floats, low: Floats, high: Floats) -> Floats:
        """Sum the logs of each row's densities. An atom with a thin interval counts as a point, with its own mass.

        Such an interval is closed in place.
        """
        logs = np.zeros(len(x))
        possible = np.ones(len(x), dtype=bool)
        for j, marginal in enumerate(self.variables.marginals):
            rows: Flags | slice = slice(None)
            if marginal.segments.has_ties:
                rows = is_thin(low[:, j], high[:, j]) | (low[:, j] == high[:, j])
            terms = log_likelihoods(marginal, x[rows, j], low[rows, j], high[rows, j])
            if marginal.segments.has_ties:
                low[rows, j] = high[rows, j] = (low[rows, j] + high[rows, j]) / 2
            counts = (terms > -np.inf) & np.isfinite(low[rows, j])
            possible[rows] &= counts
            logs[rows] += np.where(counts, terms, 0)
        return np.where(possible, logs, -np.inf)

    def logpdf(self, x: Floats) -> Floats:
        """Return the log of the density of the continuous values, times the chance of the atoms given them."""
        self.dependence.check_density()
        low, high = self.normals.intervals(x)
        logs = self._log_marginal_terms(x, low, high)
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
        z = self.dependence.from_independent(u)
        if not z.size or -CORE < z.min() <= z.max() < CORE:
            return self.quantiles.values_of(z, in_place=True)
        rows, variables = np.divmod(np.flatnonzero((z >= CORE) | (z <= -CORE)), z.shape[1])
        far = z[rows, variables]
        x = self.quantiles.values_of(z, in_place=True)
        for j in np.unique(variables).tolist():
            self._mend_far_tail(x[:, j], j, rows[variables == j], far[variables == j])
        return x

    def _mend_far_tail(self, column: Floats, variable: int, rows: Ints, z: Floats) -> None:
        """SciPy's own quantiles may be too rough there for the way back to find the same normals."""
        marginal = self.variables.marginals[variable]
        if marginal.segments.is_discrete:
            return
        column[rows], misses = with_normals(marginal, column[rows], z)
        worst = int(np.nan_to_num(misses).argmax())
        if misses[worst] > _PROMISED:
            warn(
                f"at a normal of {z[worst]:.3g}, the functions of {marginal.label} are so rough that its value "
                f"is off by {misses[worst]:.1e} in that normal"
            )

    def jacobian(self, x: Floats) -> Floats:
        """Return du_i / dx_j at [row, i, j], by the chain rule through z."""
        self.dependence.check_density()
        check_memory(x.size * x.shape[1], f"the Jacobians of {len(x):,} points")
        z, high = self.normals.checked_intervals(x)
        if atom := self.normals.first_atom(x, z, high):
            row, j = atom
            label = self.variables.labels[j]
            raise ValueError(f"{label} has an atom at {x[row, j]:.10g}, where there is no derivative")
        logs = [log_densities(one, x[:, j], z[:, j]) for j, one in enumerate(self.variables.marginals)]
        z_by_x = np.exp(np.column_stack(logs) - log_normal_density(z))
        return self.dependence.derivative(z) * z_by_x[:, None, :]
