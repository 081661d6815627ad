"""Sums over the nodes of a quadrature rule, for the published methods."""

import math

import numpy as np

from ..hints import Floats
from .jit import dot, kernel, reduction
from .lookup import Lookup, apply_marginal


@kernel
def rotated_sum(
    lookup: Lookup, variable: int, outer: Floats, weighted: Floats, inner: Floats, weights: Floats, rho: float
) -> float:
    """The sum of weighted[i] weights[j] x(rho outer[i] + sqrt(1 - rho^2) inner[j]), for this variable's curve x."""
    root = math.sqrt(max((1 - rho) * (1 + rho), 0.0))
    z = np.empty(outer.size * inner.size)
    for i in range(outer.size):
        for j in range(inner.size):
            z[i * inner.size + j] = rho * outer[i] + root * inner[j]
    values = np.empty(z.size)
    apply_marginal(lookup, variable, z, values)
    total = 0.0
    for i in range(outer.size):
        total += weighted[i] * dot(weights, values[i * inner.size : (i + 1) * inner.size])
    return total


@reduction
def density_sum(nodes: Floats, first: Floats, second: Floats, rho: float) -> float:
    """The sum of first[i] second[j] times the bivariate normal density at (nodes[i], nodes[j])."""
    rest = (1 - rho) * (1 + rho)
    total = 0.0
    for i in range(nodes.size):
        row = 0.0
        for j in range(nodes.size):
            gap = nodes[j] - rho * nodes[i]
            row += second[j] * math.exp(-0.5 * (nodes[i] * nodes[i] + gap * gap / rest))
        total += first[i] * row
    return total / (2 * math.pi * math.sqrt(rest))


@kernel
def fill_hermite_sums(nodes: Floats, weighted: Floats, out: Floats) -> None:
    """out[k] = the sum of weighted[i] He_k(nodes[i]) / sqrt(k!)."""
    for k in range(out.size):
        out[k] = 0.0
    for i in range(nodes.size):
        before = 0.0
        value = weighted[i]
        for k in range(out.size):
            out[k] += value
            following = (nodes[i] * value - math.sqrt(k) * before) / math.sqrt(k + 1)
            before = value
            value = following
