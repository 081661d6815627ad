"""Kendall's measure under the t copula, strip by strip.

Let H be the joint distribution function less the product of the marginal ones. A strip is an atom of the first
variable, or a quadrature node where that is continuous. Let A be the difference of H across it, and H its mean there.
Then E[sign(X - X') sign(Y - Y')] is the sum over strips of the integral of 8 mass H dF(y) - 4 A dH. Over an atom of the
second variable, A and H count as the means of their values at its ends.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ..hints import Flags, Floats
from .jit import kernel
from .normal import cdf, density, mass
from .ratios import NormalCells, normal_at, ratio_at, ridge_width

STRIP_NODES, STRIP_WEIGHTS = legendre.leggauss(10)
# Takes a polynomial's values at the nodes to its integrals up to each.
_RUNNING = legendre.legvander(STRIP_NODES, 10) @ legendre.legint(
    np.linalg.inv(legendre.legvander(STRIP_NODES, 9)), lbnd=-1
)
_SHORT_NODES, _SHORT_WEIGHTS = map(np.ascontiguousarray, legendre.leggauss(2))
_SHORT = 0.02  # of a step; two nodes serve a narrower atom
STEP_PER_DISTANCE = 0.5  # from a ridge


class Half(NamedTuple):
    """The second variable from its lower end to its middle, as atoms and continuous stretches."""

    edges: Floats
    is_atom: Flags


class Pairing(NamedTuple):
    root_df: float
    asinh_cells: Floats
    given_one: NormalCells  # with one more degree of freedom
    angle: float


@kernel
def _excess(z: float, x: float, mean: float, spread: float, root_df: float, cells: Floats) -> float:
    """Return by how much a condition raises the chance to lie below the normal z, whose ratio is x."""
    if math.isinf(z):
        return 0.0
    side = 1.0 if z >= 0 else -1.0
    return side * (cdf(-abs(z)) - cdf(side * normal_at(root_df, cells, (mean - x) / spread)))


@kernel
def _step(y: float, low: float, high: float, root_df: float, angle: float) -> float:
    step = ridge_width(root_df, y)
    for ridge in (low, high):
        step = min(step, max(angle * ridge_width(root_df, ridge), STEP_PER_DISTANCE * abs(y - ridge)))
    return step


@kernel
def _along_half(
    pairing: Pairing, half: Half, low: float, high: float, weight: float
) -> tuple[float, float, float]:
    """Return a strip's integral over a half, and A and H at the half's end. For a node, `low` is `high`."""
    root_df, asinh_cells, (next_root, cells), angle = pairing
    edges, is_atom = half
    rho = math.cos(angle)
    sine = math.sin(angle)
    x_low = ratio_at(asinh_cells, low)
    x_high = ratio_at(asinh_cells, high)
    node_spread = sine * math.hypot(1.0, x_low)
    is_node = low == high
    # At each node of a panel: its share of dF, the slopes of A and H by dF, and A itself for a strip that is a node.
    shares, across, slopes, of_node = np.empty((4, STRIP_NODES.size))
    total = a = h = 0.0
    for element in range(is_atom.size):
        y = edges[element]
        end = edges[element + 1]
        a_before = a
        h_before = h
        while y < end:  # each step is at least the angle times a ridge's width
            step = _step(y, low, high, root_df, angle)
            width = min(step, end - y)
            is_short = is_atom[element] and width < _SHORT * step
            count = _SHORT_NODES.size if is_short else STRIP_NODES.size
            for q in range(count):
                z = y + 0.5 * width * (1 + (_SHORT_NODES[q] if is_short else STRIP_NODES[q]))
                x = ratio_at(asinh_cells, z)
                spread = sine * math.hypot(1.0, x)
                at_low = _excess(low, x_low, rho * x, spread, next_root, cells)
                at_high = at_low if is_node else _excess(high, x_high, rho * x, spread, next_root, cells)
                shares[q] = 0.5 * width * density(z)
                across[q] = shares[q] * (at_high - at_low)
                slopes[q] = shares[q] * (at_high + at_low) / 2
                is_needed = is_node and not is_atom[element]
                of_node[q] = (
                    weight * _excess(z, x, rho * x_low, node_spread, next_root, cells) if is_needed else 0.0
                )
            for q in range(0 if is_atom[element] else count):
                a_here = of_node[q] if is_node else a
                h_here = h
                for other in range(count):
                    a_here += _RUNNING[q, other] * across[other]
                    h_here += _RUNNING[q, other] * slopes[other]
                total += STRIP_WEIGHTS[q] * (8 * weight * h_here * shares[q] - 4 * a_here * slopes[q])
            for q in range(count):
                rule = _SHORT_WEIGHTS[q] if is_short else STRIP_WEIGHTS[q]
                a += rule * across[q]
                h += rule * slopes[q]
            y = end if width < step else y + width
        if is_node:
            a = weight * _excess(end, ratio_at(asinh_cells, end), rho * x_low, node_spread, next_root, cells)
        if is_atom[element]:
            total += 4 * weight * (h + h_before) * mass(edges[element], end)
            total -= 2 * (a + a_before) * (h - h_before)
    return total, a, h


@kernel
def sum_of_strips(
    pairing: Pairing, lower: Half, mirrored: Half, low: Floats, high: Floats, weights: Floats
) -> float:
    """H is summed from both ends of y towards the middle, where one atom may lie between the halves.

    So a rare value's H keeps its digits.
    """
    middle = mass(lower.edges[-1], -mirrored.edges[-1])
    total = 0.0
    for k in range(weights.size):
        below, a_below, h_below = _along_half(pairing, lower, low[k], high[k], weights[k])
        above, a_mirrored, h_above = _along_half(pairing, mirrored, -high[k], -low[k], weights[k])
        total += below + above + 4 * weights[k] * (h_above + h_below) * middle
        total -= 2 * (a_below - a_mirrored) * (h_above - h_below)
    return total
