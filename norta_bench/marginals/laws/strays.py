"""Finds the mass of a distribution on the integers that lies away from its main body.

Probes can step over a far mode, but the mass that is then missing gives it away. Both searches take
the edges of the cells (k, k'] that are known so far, and add edges until the mass is accounted for.
"""

import numpy as np

from ...hints import Floats
from .base import UnusableLaw
from .functions import Function, Functions

MOST_VALUES = 2**22
FARTHEST = 2.0**53
LUMP = 2**13  # a run is this many times shorter than its distance from the median
_MOST_EDGES = MOST_VALUES + 2**20
_ROUNDING = 8 * np.finfo(float).eps
_UNEXPLAINED = 1e-13  # a sum of probabilities may miss 1 by this, through rounding


def too_wide() -> UnusableLaw:
    return UnusableLaw(f"spreads over more than {MOST_VALUES:,} whole numbers; use a continuous distribution")


def cell_masses(pmf: Function, low: Floats, high: Floats) -> Floats:
    """Of the cells (low, high], from the probabilities in their middles."""
    middle = high - (high - low - 1) / 2
    masses, wide = pmf(np.floor(middle)), high - low > 1
    if wide.any():
        masses[wide] = (masses[wide] + pmf(np.ceil(middle[wide]))) * (high - low)[wide] / 2
    return masses


class _Tails:
    """The mass beyond a point, on its own side of the median."""

    def __init__(self, functions: Functions, median: float) -> None:
        self.functions, self.median = functions, median
        # A tail that is one minus the other knows nothing below rounding.
        self.floors = {
            -1: 0.0 if functions.exact_cdf else _ROUNDING,
            1: 0.0 if functions.exact_sf else _ROUNDING,
        }

    def beyond(self, k: Floats, side: int) -> Floats:
        functions = self.functions
        return (
            functions.sf(k) if side > 0 else functions.cdf(k) if functions.exact_cdf else 1 - functions.sf(k)
        )

    def ladder(self, start: float, side: int) -> Floats:
        """Edges at doubling distances, for as long as mass lies beyond them."""
        end = (
            min(self.functions.support[1], FARTHEST)
            if side > 0
            else max(self.functions.support[0] - 1, -FARTHEST)
        )
        rungs = [start]
        while rungs[-1] != end and self.beyond(np.array(rungs[-1:]), side)[0] > max(self.floors[side], 1e-60):
            rungs.append(
                self.median + side * min(2 * abs(rungs[-1] - self.median) + 1, abs(end - self.median))
            )
        return np.array(rungs)

    def masses(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """And what rounding may have done to each."""
        masses, noise = np.empty(low.size), np.empty(low.size)
        for side, chosen in ((-1, low < self.median), (1, low >= self.median)):
            first, second = self.beyond(low[chosen], side), self.beyond(high[chosen], side)
            masses[chosen] = side * (first - second)
            noise[chosen] = _ROUNDING * np.maximum(first, second) + self.floors[side]
        return masses, noise


def by_tails(functions: Functions, edges: Floats, median: float) -> Floats:
    """Halves each cell whose mass, by the distribution function, is large or is not spread evenly over it."""
    tails = _Tails(functions, median)
    edges = np.unique(np.concatenate([tails.ladder(edges[0], -1), edges, tails.ladder(edges[-1], 1)]))
    wide = np.diff(edges) > 1
    low, high, found, count = edges[:-1][wide], edges[1:][wide], [edges], edges.size
    while low.size:  # every turn halves the cells
        masses, noise = tails.masses(low, high)
        distance = np.maximum(np.abs(low - median), np.abs(high - median))
        matters = (masses > noise) & (masses * distance**2 > 1e-19)
        third = np.floor((high - low) / 3)
        inner = tails.masses(low + third, high - third)[0] * (high - low) / (high - low - 2 * third)
        uneven = (high - low > distance / (LUMP / 2) + 1) | (
            np.abs(masses - inner) > 1e-6 * masses + 4 * noise
        )
        split = matters & (uneven | (masses > 1e-13))
        if count + split.sum() > _MOST_EDGES:
            split = matters & uneven
        if (count := count + split.sum()) > 2 * _MOST_EDGES:
            raise too_wide()
        middle = np.floor(0.5 * low[split] + 0.5 * high[split])
        found.append(middle)
        low, high = np.append(low[split], middle), np.append(middle, high[split])
        low, high = low[high - low > 1], high[high - low > 1]
    return np.unique(np.concatenate(found))


def _holding_mass(pmf: Function, k: Floats) -> Floats:
    try:
        return k[pmf(k) > 1e-30]
    except (ArithmeticError, ValueError):  # a formula may overflow so far out
        return k[:0]


def by_scanning(functions: Functions, edges: Floats, median: float) -> Floats:
    """With nothing but `pmf`: every value near the median, and then a million probes farther out."""
    assert functions.pmf is not None
    pmf, (first, last) = functions.pmf, functions.support

    def around(distances: Floats) -> Floats:
        k = np.append(median - distances[::-1], median + distances)
        return _holding_mass(pmf, k[(k >= max(first, -FARTHEST)) & (k <= min(last, FARTHEST))])

    def listing(k: Floats) -> Floats:
        return np.unique(np.concatenate([edges, k - 1, k]))

    def is_whole() -> bool:
        return 1 - cell_masses(pmf, edges[:-1], edges[1:]).sum() < _UNEXPLAINED

    for radius in MOST_VALUES // 4 ** np.arange(5, -1, -1):
        if is_whole():
            return edges
        edges = listing(around(np.arange(radius + 1.0)))
    hits = np.empty(0) if is_whole() else around(np.round(np.geomspace(MOST_VALUES, FARTHEST, 2**20)))
    hits = hits[(hits <= edges[0]) | (hits > edges[-1])]
    for cluster in np.split(hits, 1 + np.flatnonzero(np.diff(hits) > 1e-4 * np.abs(hits[1:] - median))):
        if cluster.size:
            margin = np.ceil(3e-5 * abs(cluster[0] - median))  # more than the probes' spacing
            if edges.size + np.ptp(cluster) + 2 * margin > _MOST_EDGES:
                raise too_wide()
            edges = listing(_holding_mass(pmf, np.arange(cluster[0] - margin, cluster[-1] + margin + 1)))
    return edges
