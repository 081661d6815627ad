"""Kendall's measure of many pairs with ties, at a cost that does not grow with their atoms.

The joint density is interpolated by polynomials L on even panels, with the values M at their nodes. A variable is the
matrix G of the integrals of sign(X - X') L_i L_k. A pair's measure is then the sum of the entries of (M' G1 M) * G2.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev, legendre

from ....correlation.integrands import SignIntegrand
from ....hints import Floats
from ..ratios import Ratios
from .pair import ends_of, even_scale, quadratic_form
from .ties import ties_that_matter

LEAST_UNTIED = 1e-3  # a variable that ties more often needs more than the panels' reach and digits
_REACH = 6.8
_NODES, _WEIGHTS = legendre.leggauss(12)
_TO_BASIS = np.linalg.inv(legendre.legvander(_NODES, _NODES.size - 1))
_TO_INTEGRALS = legendre.legint(_TO_BASIS, lbnd=-1)
_ANGLES = chebyshev.chebpts1(12)
_TO_CURVE = np.linalg.inv(chebyshev.chebvander(_ANGLES, _ANGLES.size - 1))
_WIDTH_PER_ANGLE = 3.0
_WIDEST = 2.0
_MOST_KEPT = 2 * 10**7  # numbers in a cache


def _half_count(ratios: Ratios, octave: int) -> tuple[int, float]:
    """Return the number of panels on either side of zero, and their width in asinh(x)."""
    width = min(_WIDTH_PER_ANGLE * ends_of(octave)[0], _WIDEST) / even_scale(ratios)
    return math.ceil(math.asinh(ratios.of_normals(np.array([_REACH]))[0]) / width), width


def node_count(ratios: Ratios, octave: int) -> int:
    return 2 * _half_count(ratios, octave)[0] * _NODES.size


def panels_cost(nodes: int) -> float:
    """Return about how many seconds one variable takes. Only its ratio to `strips_cost` matters."""
    return 7e-7 * nodes**2 + 5e-10 * nodes**3


def _signs_within(low: Floats, high: Floats, panels: int) -> Floats:
    """Return the integrals of sign(x - x') L_i(x) L_k(x') with both in one of these intervals, in units of panels."""
    size = _NODES.size
    greater = np.zeros((panels * size, panels * size))  # the same over x > x' alone
    earlier = np.zeros(panels * size)  # the integrals of L over what the last interval has in earlier panels
    for panel in range(panels):
        own = slice(panel * size, (panel + 1) * size)
        chosen = slice(np.searchsorted(high, panel, side="right"), np.searchsorted(low, panel + 1))
        start, stop = (2 * np.clip(ends[chosen, None] - panel, 0, 1) - 1 for ends in (low, high))
        if not start.size:
            continue
        nodes = start + (stop - start) * (1 + _NODES) / 2
        values = legendre.legvander(nodes, size - 1) @ _TO_BASIS * ((stop - start) * _WEIGHTS / 4)[..., None]
        running = (legendre.legvander(nodes, size) - legendre.legvander(start, size)) @ _TO_INTEGRALS / 2
        greater[own, own] = values.reshape(-1, size).T @ running.reshape(-1, size)
        if low[chosen.start] < panel:
            greater[own] += np.outer(values[0].sum(axis=0), earlier)
        if low[chosen.stop - 1] >= panel:
            earlier[:] = 0
        earlier[own] = values[-1].sum(axis=0)
    return greater - greater.T


class Panels:
    """Serves one octave of angles."""

    def __init__(self, integrands: Sequence[SignIntegrand], ratios: Ratios, octave: int) -> None:
        self._integrands = integrands
        self._ratios = ratios
        self._ends = ends_of(octave)
        self._half, self._width = _half_count(ratios, octave)
        self._least_untied = max(min(one.untied for one in integrands), LEAST_UNTIED)
        self._untied_signs = _signs_within(np.zeros(1), np.array([2.0 * self._half]), 2 * self._half)
        kept = max(_MOST_KEPT // self._untied_signs.size, 2 * _ANGLES.size)
        self._signs = functools.lru_cache(kept)(self._new_signs)
        self._carried = functools.lru_cache(kept // _ANGLES.size)(self._new_carried)

    def _new_signs(self, index: int) -> Floats:
        """Return an integrand's G."""
        integrand = self._integrands[index]
        untied = math.sqrt(integrand.untied * self._least_untied)
        ties = ties_that_matter(integrand, self._ratios, self._ends[0], untied, integrand.low.size)
        low, high = (np.arcsinh(self._ratios.of_normals(z)) / self._width + self._half for z in ties[:2])
        tied = _signs_within(low, high, 2 * self._half)
        return (self._untied_signs - tied) / math.sqrt(integrand.untied)

    def _density(self, angle: float) -> Floats:
        u = self._width * (np.arange(-self._half, self._half)[:, None] + (1 + _NODES) / 2).ravel()
        x = np.sinh(u)
        forms = quadratic_form(x[:, None], x, np.sin(angle / 2), np.cos(angle / 2))
        per_panel = self._width * np.cosh(u)
        peak = self._ratios.df / (2 * math.pi * math.sin(angle))
        return peak * np.outer(per_panel, per_panel) * np.exp(-(self._ratios.df / 2 + 1) * np.log1p(forms))

    def _new_carried(self, index: int) -> Floats:
        """Return M' G M as a row for each angle."""
        signs = self._signs(index)
        low, high = self._ends
        carried = np.empty((_ANGLES.size, signs.size))
        for row, angle in zip(carried, low + (high - low) * (1 + _ANGLES) / 2, strict=True):
            density = self._density(angle)
            row[:] = (density @ signs @ density).ravel()
        return carried

    def curve(self, left: int, right: int, sign: float) -> Chebyshev:
        signs = self._signs(right)
        facing = signs if sign > 0 else signs[::-1, ::-1]
        return Chebyshev(_TO_CURVE @ (self._carried(left) @ facing.ravel()), self._ends)
