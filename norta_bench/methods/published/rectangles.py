"""The correlation of two discrete variables, from the probabilities of normal rectangles."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ...hints import Floats
from ...kernels.staircases import Staircase, staircase_covariance
from ...marginals.marginal import Marginal
from ..protocol import Problem
from .rules import Correlation, on_panels

MOST_VALUES = 2000  # of a marginal; the work grows with the product of two such counts
_NEGLIGIBLE_TAIL = 1e-15
# Each doubling of the angle gets one panel, down to this angle.
_LEAST_ANGLE = 1e-9
_PANEL_NODES = 12
_FEW_NODES = 6
_WEAK = 0.3  # a correlation for which the few nodes are enough


class Listed(NamedTuple):
    """A discrete marginal's values in its own units, as far as they are listed."""

    values: Floats
    masses: Floats
    cuts: Floats  # the normals between neighbouring values

    @property
    def staircase(self) -> Staircase:
        return Staircase(self.cuts, np.diff(self.values))

    @property
    def mean(self) -> float:
        return float(self.masses @ self.values)


def _kept(marginal: Marginal, upper_tail: float) -> slice:
    segments = marginal.segments
    first = int(np.searchsorted(segments.below, _NEGLIGIBLE_TAIL))
    return slice(first, int(np.argmax(segments.above <= upper_tail)) + 1)


def listed(marginal: Marginal, upper_tail: float = _NEGLIGIBLE_TAIL) -> Listed:
    """List the values up to the first one with no more than `upper_tail` above it."""
    segments = marginal.segments
    kept = _kept(marginal, upper_tail)
    below = segments.below[kept][:-1]
    above = segments.above[kept][:-1]
    return Listed(
        segments.level[kept], segments.masses[kept], np.where(below < above, ndtri(below), -ndtri(above))
    )


def is_listable(marginal: Marginal, upper_tail: float = _NEGLIGIBLE_TAIL) -> bool:
    if not marginal.segments.is_discrete:
        return False
    exact = marginal.segments.exact[_kept(marginal, upper_tail)]
    return exact.size <= MOST_VALUES and bool(exact[1:-1].all())


def why_not_listable(problem: Problem, upper_tail: float = _NEGLIGIBLE_TAIL) -> str:
    other = next((one for one in problem.marginals if not is_listable(one, upper_tail)), None)
    if other is None:
        return ""
    return f"serves discrete marginals of at most {MOST_VALUES:,} values, and {other.label} is none"


def covariance(first: Staircase, second: Staircase, rho: float) -> float:
    """Integrate over the angle whose cosine runs from 0 to |rho|. The integrand sharpens as that angle closes."""
    if rho == 0:
        return 0.0
    least = max(math.acos(min(abs(rho), 1)), _LEAST_ANGLE)
    panels = max(math.ceil(math.log2(math.pi / 2 / least)), 1)
    edges = least * (math.pi / 2 / least) ** (np.arange(panels + 1) / panels)
    angles, weights = on_panels(edges, _FEW_NODES if abs(rho) < _WEAK else _PANEL_NODES)
    return staircase_covariance(first, second, math.copysign(1, rho), angles, weights)


def by_rectangles(first: Listed, second: Listed) -> Correlation:
    scale = math.sqrt(math.prod(one.masses @ (one.values - one.mean) ** 2 for one in (first, second)))
    stairs = (first.staircase, second.staircase)
    return lambda rho: covariance(*stairs, rho) / scale
