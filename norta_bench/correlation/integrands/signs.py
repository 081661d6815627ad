"""Kendall's measure."""

import math
from collections.abc import Sequence
from typing import Self

import numpy as np
from scipy.special import ndtr

from ..._util.threads import spans
from ...hints import Floats, Ints
from ...kernels.pieces import GAUSS_NODES, GAUSS_WEIGHTS
from ...kernels.smoothing import smoothed_signs
from ...kernels.thresholds import concordance_shortfall
from ...marginals.laws.segments import Segments
from ...marginals.tabulation.chebyshev import SHOULDER
from .base import MANY_PIECES, Integrand, common_factor_grid, facing_thresholds


def _hermite_functions(z: Floats, length: int) -> Floats:
    """Row k is phi(z) H_k(z), for orthonormal H; zero at infinite z."""
    finite = np.where(np.isfinite(z), z, 0)
    rows = np.zeros((length + 1, z.size))
    rows[0] = np.exp(-0.5 * z * z) / math.sqrt(2 * math.pi)
    for k in range(length):
        rows[k + 1] = (finite * rows[k] - math.sqrt(k) * rows[k - 1]) / math.sqrt(k + 1)
    return rows


def _hermite_integrals(z: Floats, length: int) -> Floats:
    """Row k is the integral of phi H_k up to z."""
    return np.vstack(
        [ndtr(z), -_hermite_functions(z, length - 1) / np.sqrt(np.arange(1, length + 1))[:, None]]
    )


class SignIntegrand(Integrand):
    """Kendall's tau-b: the product moment of sign(X - X'), for an independent copy X'."""

    promise, tolerance, lengths, least_blur = 1e-6, 1e-8, (32, 128, 384), 5e-3

    def __init__(self, segments: Segments, error: float) -> None:
        super().__init__(error)
        atoms, high = ~np.isnan(segments.level), segments.edges
        low, masses = np.append(-np.inf, high[:-1]), segments.masses
        self.low, self.high = low[atoms], high[atoms]
        others = np.append(0, segments.below[:-1]) + segments.above
        self.untied = float(masses @ np.where(atoms, others, 1))
        self.discrete = bool(atoms.all())
        # Expansion and integrals see the order within a cell only to (mass^2 x width / blur). So the smallest
        # of many atoms may count as continuous there; `untied` and the bounds keep them all.
        seen = atoms
        if atoms.size >= MANY_PIECES:
            effects = atoms * masses**2 * np.minimum((high - low) / self.least_blur, 1) / self.untied
            ranked = np.sort(effects)
            seen = atoms & (effects >= ranked[np.searchsorted(np.cumsum(ranked[:-1]), 5 * self.tolerance)])
            self.error += float(effects[~seen].sum())
        starts, stops = ~seen & np.append(True, seen[:-1]), ~seen & np.append(seen[1:], True)
        self.stretches = np.clip([low[starts], high[stops]], -SHOULDER, SHOULDER).T
        self.cells = low[seen], high[seen], masses[seen]
        self.jumps = self.high[:-1], np.broadcast_to(self.untied**-0.5, self.high[:-1].shape)

    def shortfall(self, other: Self, rho: float) -> float | None:
        facing = (
            facing_thresholds(self.high[:-1], other.high[:-1], rho)
            if self.discrete and other.discrete
            else None
        )
        if facing is None:
            return None
        return concordance_shortfall(self.high[:-1], facing[0], abs(rho))[0] / math.sqrt(
            self.untied * other.untied
        )

    def _nodes(self, panel: float) -> tuple[Floats, Floats]:
        """Gauss nodes and weights over the continuous stretches."""
        nodes, weights = [np.empty(0)], [np.empty(0)]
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
        """E[sign(X - X') H_k(Z) H_l(Z')] for k < l, in order of the power k + l."""
        nodes, weights = self._nodes(min(1.0, 8 / math.sqrt(length)))
        greater = np.zeros((length + 1, length + 1))
        if nodes.size:
            greater += (_hermite_functions(nodes, length) * weights) @ _hermite_integrals(nodes, length).T
        for span in spans(0, self.cells[0].size, 4096):
            low, high, masses = (part[slice(*span)] for part in self.cells)
            both = _hermite_integrals(np.append(low, high), length)
            below, within = both[:, : low.size], both[:, low.size :] - both[:, : low.size]
            within[0] = masses
            greater += within @ below.T
        groups = self.groups(length)
        power = np.repeat(np.arange(1, length + 1), np.diff(groups))
        k = np.arange(power.size) - groups[power - 1]
        return (greater - greater.T)[k, power - k] * math.sqrt(2 / self.untied)

    def integral(self, other: Self, rho: float) -> float:
        radius = math.sqrt(2 * math.log(1e8 / min(self.untied, other.untied)))
        blur, spacing, half, weights = common_factor_grid(rho, 0.7, radius)

        def signs(integrand: SignIntegrand) -> Floats:
            nodes, widths = integrand._nodes(min(5 * blur, 1.0))
            low, high = np.append(integrand.cells[0], nodes), np.append(integrand.cells[1], nodes)
            return smoothed_signs(
                low, high, np.append(np.zeros(integrand.cells[0].size), widths), blur, spacing, half
            )

        product = signs(self)
        second = product if other is self else signs(other)
        product = product * (second if rho > 0 else second[::-1, ::-1])
        return float(weights @ product @ weights) / math.sqrt(self.untied * other.untied)

    def _coupled(self, other: Self, sign: float) -> float:
        """Under a monotone coupling every pair of draws agrees, unless either variable ties."""
        if other is self and sign > 0:
            return 1.0
        low, high = (other.low, other.high) if sign > 0 else (-other.high[::-1], -other.low[::-1])
        cuts = np.unique(np.concatenate([self.low, self.high, low, high, [-np.inf, np.inf]]))
        start, stop = cuts[:-1], cuts[1:]
        overlap = np.where(start > 0, ndtr(-start) - ndtr(-stop), ndtr(stop) - ndtr(start))
        both_tie = np.ones(overlap.size, dtype=bool)
        for lows, highs in ((self.low, self.high), (low, high)):
            both_tie &= np.append(lows, np.inf)[np.searchsorted(highs, stop)] <= start
        outside = ndtr(start) + ndtr(-stop)
        either_differs = float(overlap @ np.where(both_tie, outside, 1))
        return sign * (self.untied + other.untied - either_differs) / math.sqrt(self.untied * other.untied)

    @classmethod
    def couplings(cls, integrands: Sequence[Self], left: Ints, right: Ints, sign: Floats) -> Floats:
        return np.array(
            [
                integrands[a]._coupled(integrands[b], side)
                for a, b, side in zip(left, right, sign, strict=True)
            ]
        )
