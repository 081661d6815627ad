"""Kendall's measure."""

import math
from collections.abc import Sequence
from typing import Self

import numpy as np
from scipy.special import ndtr

from ..._util.threads import slices
from ...hints import Flags, Floats, Ints
from ...kernels.pieces import GAUSS_NODES, GAUSS_WEIGHTS
from ...kernels.smoothing import smoothed_signs
from ...kernels.thresholds import concordance_shortfall
from ...marginals.laws.numerics import normal_mass
from ...marginals.laws.segments import Segments
from ...marginals.tabulation.chebyshev import SHOULDER
from .base import MANY_PIECES, FactorGrid, Integrand, common_factor_grid, facing_thresholds

_CELLS_PER_PRODUCT = 4096
_GRID_STEP = 0.7
_GRID_ACCURACY = 1e8  # the grid ends where the density has fallen by this, for variables that seldom tie
# Widths of quadrature panels: times 1 / sqrt(length) for an expansion, and times the blur for an integral.
_EXPANSION_PANEL = 8
_INTEGRAL_PANEL = 5
_UNSEEN_ERROR = 5  # tolerances


def _hermite_functions(z: Floats, length: int) -> Floats:
    """Return phi(z) H_k(z) in row k, for orthonormal H. It is zero at infinite z."""
    finite = np.where(np.isfinite(z), z, 0)
    rows = np.zeros((length + 1, z.size))
    rows[0] = np.exp(-0.5 * z * z) / math.sqrt(2 * math.pi)
    for k in range(length):
        rows[k + 1] = (finite * rows[k] - math.sqrt(k) * rows[k - 1]) / math.sqrt(k + 1)
    return rows


def _hermite_integrals(z: Floats, length: int) -> Floats:
    """Return the integral of phi H_k up to z in row k."""
    return np.vstack(
        [ndtr(z), -_hermite_functions(z, length - 1) / np.sqrt(np.arange(1, length + 1))[:, None]]
    )


class SignIntegrand(Integrand):
    """Kendall's tau-b: the product moment of sign(X - X'), for an independent copy X'."""

    promise = 1e-6
    tolerance = 1e-8
    lengths = (32, 128, 384)
    least_blur = 5e-3

    def __init__(self, segments: Segments, error: float) -> None:
        super().__init__(error)
        atoms = ~np.isnan(segments.level)
        high = segments.edges
        low = np.append(-np.inf, high[:-1])
        masses = segments.masses
        self.low = low[atoms]
        self.high = high[atoms]
        self.discrete = bool(atoms.all())
        outside = np.append(0, segments.below[:-1]) + segments.above
        self.untied = float(masses @ np.where(atoms, outside, 1))  # the chance that two draws differ
        self.jumps = self.high[:-1], np.broadcast_to(self.untied**-0.5, self.high[:-1].shape)

        seen = atoms if atoms.size < MANY_PIECES else self._atoms_that_matter(atoms, masses, high - low)
        self.cells = low[seen], high[seen], masses[seen]
        starts = ~seen & np.append(True, seen[:-1])
        stops = ~seen & np.append(seen[1:], True)
        self.stretches = np.clip([low[starts], high[stops]], -SHOULDER, SHOULDER).T

    def _atoms_that_matter(self, atoms: Flags, masses: Floats, widths: Floats) -> Flags:
        """Choose among many atoms, and add the effect of the others to the error.

        Expansions and integrals see the order within a cell only to mass^2 x width / blur. So the smallest atoms
        may count as continuous there; `untied` and the bounds keep them all.
        """
        effects = atoms * masses**2 * np.minimum(widths / self.least_blur, 1) / self.untied
        ranked = np.sort(effects)
        least = ranked[np.searchsorted(np.cumsum(ranked[:-1]), _UNSEEN_ERROR * self.tolerance)]
        seen = atoms & (effects >= least)
        self.error += float(effects[~seen].sum())
        return seen

    def shortfall(self, other: Self, rho: float) -> float | None:
        if not (self.discrete and other.discrete):
            return None
        facing = facing_thresholds(self.high[:-1], other.high[:-1], rho)
        if facing is None:
            return None
        lost, _ = concordance_shortfall(self.high[:-1], facing[0], abs(rho))
        return lost / math.sqrt(self.untied * other.untied)

    def _nodes(self, panel: float) -> tuple[Floats, Floats]:
        """Return Gauss nodes and weights over the continuous stretches."""
        nodes = [np.empty(0)]
        weights = [np.empty(0)]
        for low, high in self.stretches[self.stretches[:, 0] < self.stretches[:, 1]]:
            cuts = np.linspace(low, high, math.ceil((high - low) / panel) + 1)
            half = 0.5 * np.diff(cuts)[:, None]
            nodes.append((cuts[:-1, None] + half * (1 + GAUSS_NODES)).ravel())
            weights.append((half * GAUSS_WEIGHTS).ravel())
        return np.concatenate(nodes), np.concatenate(weights)

    @staticmethod
    def groups(length: int) -> Ints:
        return np.cumsum((np.arange(length + 1) + 1) // 2)

    def _features(self, length: int) -> Floats:
        """Return E[sign(X - X') H_k(Z) H_l(Z')] for k < l, in order of the power k + l."""
        nodes, weights = self._nodes(min(1.0, _EXPANSION_PANEL / math.sqrt(length)))
        greater = np.zeros((length + 1, length + 1))  # the same expectation over X > X' alone
        if nodes.size:
            greater += (_hermite_functions(nodes, length) * weights) @ _hermite_integrals(nodes, length).T
        for part in slices(self.cells[0].size, _CELLS_PER_PRODUCT):
            low, high, masses = (array[part] for array in self.cells)
            at_both_ends = _hermite_integrals(np.append(low, high), length)
            below = at_both_ends[:, : low.size]
            within = at_both_ends[:, low.size :] - below
            within[0] = masses
            greater += within @ below.T
        groups = self.groups(length)
        power = np.repeat(np.arange(1, length + 1), np.diff(groups))
        k = np.arange(power.size) - groups[power - 1]
        return (greater - greater.T)[k, power - k] * math.sqrt(2 / self.untied)

    def _smoothed(self, grid: FactorGrid) -> Floats:
        nodes, node_widths = self._nodes(min(_INTEGRAL_PANEL * grid.blur, 1.0))
        low, high, _ = self.cells
        widths = np.append(np.zeros(low.size), node_widths)
        return smoothed_signs(
            np.append(low, nodes), np.append(high, nodes), widths, grid.blur, grid.spacing, grid.half
        )

    def integral(self, other: Self, rho: float) -> float:
        radius = math.sqrt(2 * math.log(_GRID_ACCURACY / min(self.untied, other.untied)))
        grid = common_factor_grid(rho, _GRID_STEP, radius)
        first = self._smoothed(grid)
        second = first if other is self else other._smoothed(grid)
        products = first * (second if rho > 0 else second[::-1, ::-1])
        return float(grid.weights @ products @ grid.weights) / math.sqrt(self.untied * other.untied)

    def _coupled(self, other: Self, sign: float) -> float:
        """Return tau-b at rho_z = sign. Every pair of draws then agrees, unless either variable ties."""
        if other is self and sign > 0:
            return 1.0
        low = other.low if sign > 0 else -other.high[::-1]
        high = other.high if sign > 0 else -other.low[::-1]
        cuts = np.unique(np.concatenate([self.low, self.high, low, high, [-np.inf, np.inf]]))
        start = cuts[:-1]
        stop = cuts[1:]
        both_tie = np.ones(start.size, dtype=bool)
        for lows, highs in ((self.low, self.high), (low, high)):
            both_tie &= np.append(lows, np.inf)[np.searchsorted(highs, stop)] <= start
        outside = ndtr(start) + ndtr(-stop)
        either_differs = float(normal_mass(start, stop) @ np.where(both_tie, outside, 1))
        return sign * (self.untied + other.untied - either_differs) / math.sqrt(self.untied * other.untied)

    @classmethod
    def couplings(cls, integrands: Sequence[Self], left: Ints, right: Ints, sign: Floats) -> Floats:
        return np.array(
            [
                integrands[a]._coupled(integrands[b], side)
                for a, b, side in zip(left, right, sign, strict=True)
            ]
        )
