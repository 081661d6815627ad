"""The atoms that Kendall's measure must see. Small ones may count as continuous."""

from typing import NamedTuple

import numpy as np

from ....correlation.integrands import SignIntegrand
from ....hints import Floats
from ....marginals.laws.numerics import normal_mass
from ..ratios import Ratios

_UNSEEN_ERROR = 2e-8
_ORDER_PER_WIDTH = 0.5  # a bound on the concordance within a narrow atom, over its width in ridges


class Ties(NamedTuple):
    """Intervals of normals, which ascend."""

    low: Floats
    high: Floats
    error: float = 0.0  # in the measure, by those that are left out

    def mirrored(self) -> "Ties":
        return Ties(-self.high[::-1], -self.low[::-1], self.error)


def ties_that_matter(
    integrand: SignIntegrand, ratios: Ratios, angle: float, untied: float, most: int
) -> Ties:
    """Return at most so many atoms. `untied` is what the pair's measure is divided by.

    Two draws within an atom tie. If it counts as continuous, they are ordered, but the partner sees that order only
    as far as the atom is wide beside the ridge.
    """
    low = integrand.low
    high = integrand.high
    farthest = np.minimum(np.maximum(-low, high), 40)
    ridges = angle * np.minimum(1, ratios.root_df / (farthest + 1))
    effects = normal_mass(low, high) ** 2 * np.minimum(_ORDER_PER_WIDTH * (high - low) / ridges, 1) / untied
    order = np.argsort(effects, kind="stable")
    unseen = max(int(np.searchsorted(np.cumsum(effects[order]), _UNSEEN_ERROR)), order.size - most)
    seen = np.sort(order[unseen:])
    return Ties(low[seen], high[seen], float(effects[order[:unseen]].sum()))
