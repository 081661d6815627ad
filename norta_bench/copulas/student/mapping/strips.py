"""Kendall's measure of one pair with ties, at any angle. `kernels/ratio_strips.py` has the formula."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev
from scipy.special import ndtri

from ...._util.threads import run_tasks, slices
from ....correlation.integrands import SignIntegrand
from ....hints import Floats
from ....kernels.ratio_strips import (
    STEP_PER_DISTANCE,
    STRIP_NODES,
    STRIP_WEIGHTS,
    Half,
    Pairing,
    sum_of_strips,
)
from ....kernels.ratios import ridge_width
from ....marginals.laws.numerics import log_normal_density, normal_mass
from ..ratios import Ratios, ratios_with
from .pair import Route, Value
from .ties import Ties, ties_that_matter

_LEFT_OUT = 1e-10  # of the chance that two draws differ
_FARTHEST = 36
_PANELS_PER_STRIP = 100  # about, besides the partner's atoms
_MOST_WORK = {False: 3e8, True: 3e6}  # strips times their panels, by `roughly`
_MOST_AMID_STRETCHES = 100  # atoms; the nodes between them crowd towards each of the partner's
_LITTLE_WORK = 1e6
_ALLOWED_ERROR = 2e-7  # by the atoms that are left out, to spare more work than that
_STRIPS_PER_TASK = 32


def _outer_and_inner(left: SignIntegrand, right: SignIntegrand) -> list[SignIntegrand]:
    """A discrete variable makes the strips, since it needs no nodes."""
    return sorted((left, right), key=lambda one: (not one.discrete, one.low.size))


def strips_cost(left: SignIntegrand, right: SignIntegrand) -> float:
    """Return about how many seconds one integral takes."""
    outer, inner = _outer_and_inner(left, right)
    strips = outer.low.size + (0 if outer.discrete else STRIP_NODES.size * _PANELS_PER_STRIP)
    return 3e-4 + 1e-7 * strips * (inner.low.size + _PANELS_PER_STRIP)


def _half(ties: Ties, reach: float) -> Half:
    """Return the lower half. It ends at 0, or where an atom that holds 0 starts."""
    holds_zero = (ties.low < 0) & (ties.high > 0)
    end = max(float(ties.low[holds_zero].min(initial=0)), -reach)
    edges = np.unique(np.clip(np.concatenate([[-reach, end], ties.low, ties.high]), -reach, end))
    first_to_reach = np.searchsorted(ties.high, edges[1:])
    return Half(edges, np.append(ties.low, np.inf)[first_to_reach] <= edges[:-1])


def _nodes_between(
    ties: Ties, partner: Ties, reach: float, root_df: float, angle: float
) -> tuple[Floats, Floats]:
    """Return Gauss nodes and their weights where the variable is continuous."""
    ridges = np.concatenate([partner.low, partner.high, [np.inf]])
    stretches = np.clip([np.append(-reach, ties.high), np.append(ties.low, reach)], -reach, reach)
    panels = []
    for z, stop in stretches[:, stretches[0] < stretches[1]].T.tolist():
        while z < stop:  # each step is at least the angle times a ridge's width
            widest = ridge_width(root_df, z)
            step = max(angle * widest, STEP_PER_DISTANCE * float(np.abs(ridges - z).min()))
            panels.append((z, min(z + min(step, widest), stop)))
            z = panels[-1][1]
    low, high = np.reshape(panels, (-1, 2, 1)).transpose(1, 0, 2)
    nodes = low + (high - low) * (1 + STRIP_NODES) / 2
    return nodes.ravel(), ((high - low) / 2 * STRIP_WEIGHTS * np.exp(log_normal_density(nodes))).ravel()


class ByStrips(Route):
    def __init__(
        self,
        left: SignIntegrand,
        right: SignIntegrand,
        sign: float,
        ratios: Ratios,
        by_panels: Callable[[int], Chebyshev | None],
    ) -> None:
        self._outer, self._inner = _outer_and_inner(left, right)
        self._sign = sign
        self._ratios = ratios
        self._by_panels = by_panels
        self._untied = math.sqrt(left.untied * right.untied)
        self._reach = min(float(-ndtri(_LEFT_OUT * self._untied)), _FARTHEST)

    def curve(self, octave: int) -> Chebyshev | None:
        return self._by_panels(octave)

    def _within_reach(self, integrand: SignIntegrand) -> Ties:
        within = (integrand.high > -self._reach) & (integrand.low < self._reach)
        return Ties(integrand.low[within], integrand.high[within])

    def _ties(self, angle: float, roughly: bool) -> tuple[Ties, Ties]:
        """Take all atoms, or only those that matter most if that is accurate enough or all cannot be paid for."""
        outer = self._outer
        inner = self._inner
        every = self._within_reach(outer), self._within_reach(inner)
        work = every[0].low.size * (every[1].low.size + _PANELS_PER_STRIP) if outer.discrete else math.inf
        if work <= _LITTLE_WORK:
            return every
        first, second = (
            ties_that_matter(one, self._ratios, angle, self._untied, _MOST_AMID_STRETCHES)
            for one in (outer, inner)
        )
        is_enough = first.error + second.error <= _ALLOWED_ERROR
        return (first, second) if is_enough or work > _MOST_WORK[roughly] else every

    def integral(self, angle: float, roughly: bool = False) -> Value:
        ratios = self._ratios
        outer, inner = self._ties(angle, roughly)
        inner = inner if self._sign > 0 else inner.mirrored()
        nodes, node_weights = _nodes_between(outer, inner, self._reach, ratios.root_df, angle)
        low = np.append(outer.low, nodes)
        high = np.append(outer.high, nodes)
        weights = np.append(normal_mass(outer.low, outer.high), node_weights)
        pairing = Pairing(ratios.root_df, ratios.asinh_cells, ratios_with(ratios.df + 1).normal_cells, angle)
        halves = _half(inner, self._reach), _half(inner.mirrored(), self._reach)
        sums = run_tasks(
            lambda part: sum_of_strips(pairing, *halves, low[part], high[part], weights[part]),
            slices(weights.size, _STRIPS_PER_TASK),
        )
        return Value(self._sign * sum(sums) / self._untied, outer.error + inner.error)
