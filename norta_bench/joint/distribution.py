"""The joint distribution of variables under a copula with one matrix."""

from typing import Self

import numpy as np

from .._util.limits import check_memory
from .._util.threads import lazy, serial_blas
from ..copulas.base import Copula, Dependence
from ..copulas.estimate import Estimate
from ..correlation.factor import is_definite
from ..correlation.floored import with_floor
from ..data.matrices import read_symmetric
from ..data.variables import Variables
from ..errors import warn
from ..hints import Flags, Floats, Ints, Recipe, Rng
from ..kernels.lookup import CORE
from ..marginals.intervals import is_thin, log_densities, log_likelihoods, with_normals
from ..marginals.laws.numerics import log_normal_density
from ..sampling.quantiles import Quantiles
from ..sampling.sampler import Sampler
from .base import Conditions, Joint
from .own_draws import with_own_draws

_PROMISED = 1e-8  # in a normal, there and back
_EASING = 1e-3  # of a repaired Sigma_Z, towards independence
_NEARLY_SINGULAR = 1e-6  # an eigenvalue
# A model is far too sure if real rows miss its regression by this many times its own variance, and by that besides.
_TOO_SURE_TIMES = 4
_TOO_SURE_BY = 0.05


class JointDistribution(Joint):
    def __init__(
        self,
        variables: Variables,
        copula: Copula,
        matrix: Floats,
        *,
        factor: Floats | None = None,  # of the matrix, if the fit has found it
        repaired: bool = False,
        estimate: Estimate | None = None,  # for missing cells, in a model of data
    ) -> None:
        super().__init__(variables, copula)
        matrix.flags.writeable = False
        self._matrix = matrix
        self._factor = factor
        self._repaired = repaired
        self._estimate = estimate

    @property
    def matrix(self) -> Floats:
        return self._matrix

    @property
    def is_of_data(self) -> bool:
        return self._estimate is not None

    @lazy
    def dependence(self) -> Dependence:
        return self.copula.dependence(self._matrix, self.variables.labels, self._factor)

    @lazy
    def overconfidence(self) -> str:
        """Regress each normal on the others as the model does, and see what that leaves of the data's."""
        if self._estimate is None:
            return ""
        with serial_blas():
            precision = np.linalg.inv(with_floor(self._matrix, _NEARLY_SINGULAR))
            claimed = 1 / np.diag(precision)
            actual = np.einsum("ij,ij->i", precision @ self._estimate.among_variables, precision) * claimed**2
        excess = actual - _TOO_SURE_TIMES * claimed
        # At +-1 the data's own values rise or fall together in every row, so the model is right to be sure.
        excess[np.count_nonzero(np.abs(self._matrix) == 1, axis=0) > 1] = 0
        worst = int(excess.argmax())
        if excess[worst] <= _TOO_SURE_BY:
            return ""
        return (
            f"given the others, it expects the normal of {self.variables.labels[worst]} within a deviation of "
            f"{np.sqrt(claimed[worst]):.2f}, but real rows miss that by {np.sqrt(actual[worst]):.2f}"
        )

    def restricted_to(self, variables: Variables) -> Self:
        matrix = self._matrix[: variables.size, : variables.size].copy()
        return type(self)(variables, self.copula, matrix, repaired=self._repaired, estimate=self._estimate)

    def recipe(self) -> Recipe:
        estimate = None if self._estimate is None else self._estimate.recipe()
        return {"normal_corr": self._matrix, "repaired": self._repaired, "estimate": estimate}

    @classmethod
    def from_recipe(cls, recipe: Recipe, variables: Variables, copula: Copula) -> Self:
        matrix, _ = read_symmetric(recipe["normal_corr"], "normal_corr", variables.names, variables.size)
        estimate = recipe["estimate"] and Estimate.from_recipe(recipe["estimate"], variables.size)
        return cls(variables, copula, matrix, repaired=recipe["repaired"], estimate=estimate)

    @lazy
    def quantiles(self) -> Quantiles:
        return Quantiles(self.variables.marginals)

    @lazy
    def _plain_sampler(self) -> Sampler:
        return self.dependence.sampler(self.quantiles)

    def sampler(self, conditions: Conditions) -> Sampler:
        if conditions:
            of_normals = {variable: one.of_normal for variable, one in conditions.items()}
            return with_own_draws(self.dependence.conditional_sampler(self.quantiles, of_normals), conditions)
        return self._plain_sampler

    def cdf(self, x: Floats) -> Floats:
        _, high = self.normals.intervals(x, off_ends=False)
        possible = (high > -np.inf).all(axis=1)
        chances = np.zeros(len(x))
        high = high[possible]
        chances[possible] = np.exp(self.dependence.log_chance(np.full(high.shape, -np.inf), high))
        return chances

    def _for_gaps(self) -> Dependence:
        """A repaired model's dependence is weakened just enough to have a density."""
        if not self._repaired or is_definite(self._matrix, -_NEARLY_SINGULAR):
            return self.dependence
        warn(
            f"a repaired model is singular, and gives most real rows probability zero; "
            f"cells are drawn with its Sigma_Z times {1 - _EASING:g} off the diagonal"
        )
        return self.copula.dependence(with_floor(self._matrix, _EASING), self.variables.labels)

    def fill(
        self, x: Floats, low: Floats, high: Floats, rng: np.random.Generator, row_numbers: Ints
    ) -> Floats:
        absent = np.isnan(x)
        if self._estimate is None:
            z = self._for_gaps().draw_given(low, high, rng, row_numbers)
        else:
            z = self._estimate.draw_given(self.copula.latent, low, high, rng)
        return np.where(absent, self.quantiles.values_of(np.where(absent, z, 0)), x)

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
        self.dependence.check_density()
        low, high = self.normals.intervals(x)
        logs = self._log_marginal_terms(x, low, high)
        possible = logs > -np.inf
        rows = slice(None) if possible.all() else possible  # a slice spares copies
        for term in self.dependence.log_density(low[rows], high[rows]):
            logs[rows] += term
        return logs

    def to_normal(self, x: Floats, rng: Rng) -> Floats:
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
        """Take the chain rule through z."""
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
