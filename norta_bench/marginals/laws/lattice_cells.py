"""Cuts the integers into the cells (k, k'] that a lattice law is listed by.

Values get a cell each as far as they carry any probability to speak of. A heavy tail beyond that is
lumped into runs of growing length.
"""

import math
from typing import NamedTuple

import numpy as np

from ...hints import Flags, Floats
from .functions import Function, Functions
from .strays import FARTHEST, LUMP, MOST_VALUES, NEGLIGIBLE_MASS, too_wide

# Distances from the median at which `pmf` is probed: four to each doubling.
_DISTANCES = np.unique(np.ceil(2 ** np.arange(0, 53.1, 0.25)))
_NEAR = 48  # of the distances; most tails end within them
_SHORT_TAIL = 32  # values, which are listed without a probe
_NEGLIGIBLE_VARIANCE = 1e-14  # relative
_LEAST_LISTED = 1e-7  # the mass of a tail that is worth listing
_LEAST_LISTED_WITHOUT_SF = 1e-10  # a draw beyond the list needs a bisection, which is then slow
_LEAST_DECAY = 1e-3  # a tail's variance that falls more slowly, as a power of the distance, is infinite
_LISTED_WHOLE_UP_TO = 2**17


class _Reach(NamedTuple):
    """How far one tail goes from the median."""

    small: float  # the distance from which its mass is small
    negligible: float
    lost_variance: float  # beyond the whole numbers that doubles hold


def run_edges(start: float, origin: float, stop: float) -> Floats:
    """Return whole numbers from `start` to `stop`, whose gaps grow with the distance from `origin`."""
    count = math.ceil(LUMP * math.log((stop - origin) / (start - origin))) + 1
    return np.unique(np.round(origin + np.geomspace(start - origin, stop - origin, count)))


def _distance_after(distance: Floats, counts: Flags) -> float:
    """Return the distance that follows the last one which counts, or the last of all."""
    following = np.flatnonzero(counts).max(initial=-1) + 1
    return distance[min(following, distance.size - 1)]


def _reach(functions: Functions, pmf: Function, median: float, side: int) -> _Reach:
    room = abs(functions.support[side > 0] - median)
    if room <= _SHORT_TAIL:
        return _Reach(room, room, 0.0)
    every = np.append(_DISTANCES[room > _DISTANCES], min(room, FARTHEST))
    # A bounded support may gather mass again at its far end.
    attempts = [every] if room < np.inf else [every[:_NEAR], every]
    for distance in attempts:
        mass = distance * np.nan_to_num(pmf(median + side * distance), posinf=0)
        variance = mass * distance**2
        matters = (mass > NEGLIGIBLE_MASS) | (variance > _NEGLIGIBLE_VARIANCE * variance.max())
        if not matters[-1] and matters.any():
            break
    lost = 0.0
    if matters[-1] and room > FARTHEST:
        decay = math.log(variance[-10] / variance[-2]) / math.log(distance[-2] / distance[-10])
        lost = variance[-1] / decay if decay > _LEAST_DECAY else math.inf
    listed = mass > (_LEAST_LISTED if functions.exact_sf else _LEAST_LISTED_WITHOUT_SF)
    return _Reach(_distance_after(distance, listed), _distance_after(distance, matters), lost)


def probed_edges(functions: Functions, pmf: Function, median: float) -> tuple[Floats, float]:
    """Return the edges of the cells that probes of `pmf` call for, and the variance beyond the reach of doubles."""
    low = median - _reach(functions, pmf, median, -1).negligible
    upper = _reach(functions, pmf, median, 1)
    is_short = upper.negligible <= max(min(4 * upper.small, _LISTED_WHOLE_UP_TO), 4 * LUMP)
    listed = upper.negligible if is_short else max(upper.small, LUMP)
    if low + MOST_VALUES < median + min(listed, LUMP):
        if functions.recipe:
            raise too_wide()
        low = median - LUMP  # a probe has met a far mode, which the search for strays will list
    high = min(median + listed, low + MOST_VALUES)
    edges = np.arange(low - 1, high + 1)
    if high < median + upper.negligible:
        runs = run_edges(high, median, min(median + upper.negligible, FARTHEST))
        edges = np.append(edges, runs[1:])
    return edges, upper.lost_variance


def masses_beyond(pmf: Function, support: tuple[float, float], edges: Floats) -> tuple[float, float]:
    """Return the masses below the first cell and above the last, by continuing `pmf` as a geometric series."""
    nearest_two = np.array([edges[0], edges[-1] + 1, edges[0] - 1, edges[-1] + 2])
    inside = (nearest_two >= support[0]) & (nearest_two <= support[1])
    chances = np.zeros(nearest_two.size)
    if inside.any():
        chances[inside] = pmf(nearest_two[inside])
    first, second = chances.reshape(2, 2)
    ratio = second / np.maximum(first, 1e-300)
    below, above = first / np.maximum(1 - ratio, 1 / (edges[-1] - edges[0]))
    return below, above
