"""Finds the mass of a distribution on the integers that lies away from its main body.

Probes can step over a far mode, but the mass that is then missing gives it away. Both searches take
the edges of the cells (k, k'] that are known so far, and add edges until the mass is accounted for.
"""

import numpy as np

from ...hints import Flags, Floats
from .base import UnusableLaw
from .functions import Function, Functions

MOST_VALUES = 2**22
FARTHEST = 2.0**53
LUMP = 2**13  # a run is this many times shorter than its distance from the median
NEGLIGIBLE_MASS = 1e-19
_MOST_EDGES = MOST_VALUES + 2**20
_ROUNDING = 8 * np.finfo(float).eps
_UNEXPLAINED = 1e-13  # a sum of probabilities may miss 1 by this, through rounding
_LEAST_TAIL = 1e-60  # that is still followed outward
_UNEVEN = 1e-6  # relative: between a cell's mass, and what its middle third suggests
_LEAST_PROBED = 1e-30  # a value with a smaller probability holds no mass
_SCAN_RADII = MOST_VALUES // 4 ** np.arange(5, -1, -1)
_FAR_PROBES = 2**20
_CLUSTER_GAP = 1e-4  # relative to the distance; probes that hit farther apart have met different modes
_CLUSTER_MARGIN = 3e-5  # likewise; more than the probes' spacing


def too_wide() -> UnusableLaw:
    return UnusableLaw(f"spreads over more than {MOST_VALUES:,} whole numbers; use a continuous distribution")


def cell_masses(pmf: Function, low: Floats, high: Floats) -> Floats:
    """Estimate the masses of the cells (low, high] from the probabilities in their middles."""
    middle = high - (high - low - 1) / 2
    masses = pmf(np.floor(middle))
    wide = high - low > 1
    if wide.any():
        masses[wide] = (masses[wide] + pmf(np.ceil(middle[wide]))) * (high - low)[wide] / 2
    return masses


class _Tails:
    """The mass beyond a point, on its own side of the median: -1 is the lower side, and 1 the upper."""

    def __init__(self, functions: Functions, median: float) -> None:
        self.functions = functions
        self.median = median
        # A tail that is one minus the other knows nothing below rounding.
        self.floors = {
            -1: 0.0 if functions.exact_cdf else _ROUNDING,
            1: 0.0 if functions.exact_sf else _ROUNDING,
        }

    def beyond(self, k: Floats, side: int) -> Floats:
        if side > 0:
            return self.functions.sf(k)
        if self.functions.exact_cdf:
            return self.functions.cdf(k)
        return 1 - self.functions.sf(k)

    def ladder(self, start: float, side: int) -> Floats:
        """Return edges at doubling distances, for as long as mass lies beyond them."""
        first, last = self.functions.support
        end = min(last, FARTHEST) if side > 0 else max(first - 1, -FARTHEST)
        least = max(self.floors[side], _LEAST_TAIL)
        rungs = [start]
        while rungs[-1] != end and self.beyond(np.array(rungs[-1:]), side)[0] > least:
            distance = min(2 * abs(rungs[-1] - self.median) + 1, abs(end - self.median))
            rungs.append(self.median + side * distance)
        return np.array(rungs)

    def masses(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Return the masses of the cells (low, high], and what rounding may have done to each."""
        masses = np.empty(low.size)
        noise = np.empty(low.size)
        for side, chosen in ((-1, low < self.median), (1, low >= self.median)):
            at_low = self.beyond(low[chosen], side)
            at_high = self.beyond(high[chosen], side)
            masses[chosen] = side * (at_low - at_high)
            noise[chosen] = _ROUNDING * np.maximum(at_low, at_high) + self.floors[side]
        return masses, noise

    def to_split(self, low: Floats, high: Floats) -> tuple[Flags, Flags]:
        """Tell which cells must be halved, since their mass is uneven, and which should, since it is large."""
        masses, noise = self.masses(low, high)
        width = high - low
        distance = np.maximum(np.abs(low - self.median), np.abs(high - self.median))
        matters = (masses > noise) & (masses * distance**2 > NEGLIGIBLE_MASS)
        third = np.floor(width / 3)
        by_middle = self.masses(low + third, high - third)[0] * width / (width - 2 * third)
        too_long = width > distance / (LUMP / 2) + 1
        uneven = too_long | (np.abs(masses - by_middle) > _UNEVEN * masses + 4 * noise)
        return matters & uneven, matters & (masses > _UNEXPLAINED)


def by_tails(functions: Functions, edges: Floats, median: float) -> Floats:
    """Halve each cell whose mass, by the distribution function, is large or is not spread evenly over it."""
    tails = _Tails(functions, median)
    edges = np.unique(np.concatenate([tails.ladder(edges[0], -1), edges, tails.ladder(edges[-1], 1)]))
    found = [edges]
    count = edges.size
    low = edges[:-1]
    high = edges[1:]
    while (wide := high - low > 1).any():  # every turn halves the cells
        low = low[wide]
        high = high[wide]
        uneven, large = tails.to_split(low, high)
        split = uneven | large
        if count + split.sum() > _MOST_EDGES:
            split = uneven
        count += int(split.sum())
        if count > 2 * _MOST_EDGES:
            raise too_wide()
        middle = np.floor(0.5 * low[split] + 0.5 * high[split])
        found.append(middle)
        low = np.append(low[split], middle)
        high = np.append(middle, high[split])
    return np.unique(np.concatenate(found))


def _holding_mass(pmf: Function, k: Floats) -> Floats:
    try:
        return k[pmf(k) > _LEAST_PROBED]
    except (ArithmeticError, ValueError):  # a formula may overflow so far out
        return k[:0]


def _with_cells_for(edges: Floats, k: Floats) -> Floats:
    return np.unique(np.concatenate([edges, k - 1, k]))


def _holds_all_mass(pmf: Function, edges: Floats) -> bool:
    return 1 - cell_masses(pmf, edges[:-1], edges[1:]).sum() < _UNEXPLAINED


def by_scanning(functions: Functions, edges: Floats, median: float) -> Floats:
    """Search with nothing but `pmf`: every value near the median, and then a million probes farther out."""
    pmf = functions.pmf
    assert pmf is not None
    first = max(functions.support[0], -FARTHEST)
    last = min(functions.support[1], FARTHEST)

    def hits_at(distances: Floats) -> Floats:
        k = np.append(median - distances[::-1], median + distances)
        return _holding_mass(pmf, k[(k >= first) & (k <= last)])

    for radius in _SCAN_RADII:
        if _holds_all_mass(pmf, edges):
            return edges
        edges = _with_cells_for(edges, hits_at(np.arange(radius + 1.0)))
    if _holds_all_mass(pmf, edges):
        return edges
    hits = hits_at(np.round(np.geomspace(MOST_VALUES, FARTHEST, _FAR_PROBES)))
    hits = hits[(hits <= edges[0]) | (hits > edges[-1])]
    if not hits.size:
        return edges
    apart = np.diff(hits) > _CLUSTER_GAP * np.abs(hits[1:] - median)
    for cluster in np.split(hits, 1 + np.flatnonzero(apart)):
        margin = np.ceil(_CLUSTER_MARGIN * abs(cluster[0] - median))
        if edges.size + np.ptp(cluster) + 2 * margin > _MOST_EDGES:
            raise too_wide()
        around = np.arange(cluster[0] - margin, cluster[-1] + margin + 1)
        edges = _with_cells_for(edges, _holding_mass(pmf, around))
    return edges
