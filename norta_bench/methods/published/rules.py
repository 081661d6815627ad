"""Quadrature rules for a standard normal, and the correlation of a pair by them."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from ...hints import Floats
from ...kernels.quadrature import rotated_sum
from ...marginals.laws.numerics import log_normal_density
from ...marginals.marginal import Marginal
from ..protocol import Problem

Correlation = Callable[[float], float]  # of a pair, from that of its normals

_PANEL_NODES = 6
_PANEL_REACH = 7.5


class Rule(NamedTuple):
    nodes: Floats
    weights: Floats


@functools.cache
def hermite_rule(count: int) -> Rule:
    """Return Gauss's rule for a standard normal. Its weights sum to 1."""
    nodes, weights = special.roots_hermitenorm(count)
    return Rule(nodes, weights / weights.sum())


@functools.cache
def legendre_rule(count: int) -> Rule:
    """Return Gauss's rule for the interval from -1 to 1."""
    return Rule(*special.roots_legendre(count))


def on_panels(edges: Floats, count: int) -> Rule:
    """Return Gauss's rule of so many nodes between each two neighbouring edges."""
    unit = legendre_rule(count)
    halves = np.diff(edges)[:, None] / 2
    return Rule((edges[:-1, None] + halves * (1 + unit.nodes)).ravel(), (halves * unit.weights).ravel())


def panel_rule(marginal: Marginal | None, panels: int) -> Rule:
    """Return a rule for a standard normal on even panels, which are also cut at each step of a marginal."""
    steps = np.empty(0) if marginal is None else marginal.segments.edges
    edges = np.union1d(
        np.linspace(-_PANEL_REACH, _PANEL_REACH, panels + 1), steps[np.abs(steps) < _PANEL_REACH]
    )
    nodes, weights = on_panels(edges, _PANEL_NODES)
    return Rule(nodes, weights * np.exp(log_normal_density(nodes)))


def standard_values(problem: Problem, variable: int, z: Floats) -> Floats:
    marginal = problem.scaled[variable]
    return (problem.values(variable, z) - marginal.mean) / marginal.deviation


def by_rotation(problem: Problem, i: int, j: int, outer: Rule, inner: Rule) -> Correlation:
    """Integrate over variable i's normal by `outer`, and over the independent part of variable j's by `inner`."""
    weighted = outer.weights * standard_values(problem, i, outer.nodes)
    second = problem.scaled[j]
    offset = second.mean * weighted.sum() * inner.weights.sum()

    def correlation(rho: float) -> float:
        return (
            rotated_sum(problem.lookup, j, outer.nodes, weighted, *inner, rho) - offset
        ) / second.deviation

    return correlation
