"""Pearson's measure as a power series in rho.

Given the radius, a pair is a Gaussian one of the functions g(Y / r). So each radius has its own Mehler expansion, and
their weighted sum is a series again. Its constant term is the covariance of the two means given the radius.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...._util.progress import report
from ...._util.threads import lazy, run_tasks
from ....correlation.integrands import ValueIntegrand
from ....correlation.integrands.base import leftover_of
from ....hints import Floats, Ints
from ....kernels.pieces import outer_shares
from ....kernels.ratio_moments import coefficients_by_radius, increments_between
from ..radii import radial_rule
from ..ratios import Ratios

LENGTHS = (32, 128, 512, 2048)
TOLERANCE = 1e-10
_LEAST_UNLISTED = 2 * TOLERANCE  # the rule's own error hides less; and so no series ever serves rho = +-1
_REACHES = np.arange(7.5, 36.5, 0.5)
_NEGLIGIBLE_SHARE = 1e-12  # of a variance
# Widths of panels in Y, times 1 / sqrt(length): for Gauss's rule, and for condensed nodes.
_GAUSS_PANEL = 12
_CONDENSED_PANEL = 4
_WIDEST_PANEL = 1.5


def reach_of(integrands: Sequence[ValueIntegrand]) -> tuple[float, float]:
    """Return a normal beyond which none of them has any variance to speak of, and the greatest share that is left.

    They must have it in common: one's far tail meets another's in an event that is just as rare for both.
    """
    shares = np.max([outer_shares(*one.pieces[:4], _REACHES) for one in integrands], axis=0)
    place = min(int(np.count_nonzero(shares > _NEGLIGIBLE_SHARE)), _REACHES.size - 1)
    return float(_REACHES[place]), float(shares[place])


class Series:
    """The expansions of some integrands, with one feature for each power and radius."""

    def __init__(self, integrands: Sequence[ValueIntegrand], ratios: Ratios, reach: float) -> None:
        self._integrands = integrands
        self._ratios = ratios
        self._reach = reach
        self._rule = radial_rule(ratios.df, reach)
        self._means = np.zeros((len(integrands), self._rule.radii.size))  # given each radius, and weighted
        self._found: dict[tuple[int, int], tuple[Floats, Floats]] = {}

    def groups(self, length: int) -> Ints:
        return np.arange(length + 1) * self._rule.radii.size

    def _cuts(self, length: int) -> Floats:
        """Return normals between which Gauss's rule serves, at every radius that sees them."""
        step = min(_GAUSS_PANEL / math.sqrt(length), _WIDEST_PANEL) / self._reach
        unit = self._reach / self._rule.radii[0]
        farthest = math.asinh(float(self._ratios.of_normals(np.array([self._reach]))[0]) / unit)
        evenly = np.linspace(-farthest, farthest, 2 * math.ceil(farthest / step) + 1)
        return self._ratios.normals_of(unit * np.sinh(evenly))

    def _expand(self, index: int, length: int, cuts: Floats) -> None:
        report(f"expansion {index + 1:,} of {len(self._integrands):,}")
        radii, weights, reaches = self._rule
        places, sizes = increments_between(self._integrands[index].pieces, cuts)
        means = np.empty(radii.size)
        coefficients = np.empty((radii.size, length))
        panel = _CONDENSED_PANEL / math.sqrt(length)
        coefficients_by_radius(
            self._ratios.of_normals(places), sizes, radii, reaches, panel, means, coefficients
        )
        means = np.sqrt(weights) * (means - weights @ means)
        if length == LENGTHS[0]:
            self._means[index] = means
        features = (coefficients.T * np.sqrt(weights)).ravel()
        leftover = leftover_of(features, self.groups(length), 1 - float(means @ means), _LEAST_UNLISTED)
        self._found[index, length] = features, leftover

    def expansions(self, indices: Sequence[int], length: int) -> tuple[Floats, Floats]:
        """Return the features and the leftovers, with a row for each of these integrands."""
        if lacking := [index for index in indices if (index, length) not in self._found]:
            cuts = self._cuts(length)
            run_tasks(lambda index: self._expand(index, length, cuts), lacking)
        features, leftovers = zip(*(self._found[index, length] for index in indices), strict=True)
        return np.array(features), np.array(leftovers)

    @lazy
    def constants(self) -> Floats:
        """The correlation of each two integrands at rho = 0."""
        self.expansions(range(len(self._integrands)), LENGTHS[0])
        return self._means @ self._means.T
