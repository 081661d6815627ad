"""The density between far modes. So little mass lies there that a quantile table only jumps across."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from ...hints import Floats
from ...kernels.lookup import CORE
from ..laws.base import Law, UnusableLaw
from .quantile_table import QuantileTable

_NARROW_PIECE = 1e-3  # in z
_STEEP = 100  # spreads for each unit of z
_LEAST_WIDTH = 1e-6  # spreads
_MOST_VALLEYS = 100
_FIRST_POINTS = 65
_MOST_REFINEMENTS = 12
_MOST_POINTS = 10_000
_TOLERANCE = 1e-9  # of the log density


class Valley(NamedTuple):
    """Points from one side to the other, close enough for a spline through their log densities."""

    x: Floats
    logs: Floats


def _steep_ranges(table: QuantileTable) -> Floats:
    """Return the two ends of each range of values that the table crosses by jumps and steep, narrow pieces."""
    upper = table.pieces.upper
    edges = upper[np.abs(upper) < CORE]
    # Each edge is taken from both sides, so that a jump is a step like any other.
    z = np.column_stack([edges, np.nextafter(edges, np.inf)]).ravel()
    x = table(z)
    widths = np.diff(z)
    is_steep = (widths < _NARROW_PIECE) & (np.diff(x) > _STEEP * table.spread * widths)
    is_steep[::2] = True  # a step across an edge never parts a range
    changes = np.flatnonzero(np.diff(is_steep, prepend=False, append=False))
    ranges = x[changes].reshape(-1, 2)
    return ranges[ranges[:, 1] - ranges[:, 0] > _LEAST_WIDTH * table.spread]


def _sampled(law: Law, low: float, high: float) -> Valley | None:
    """Halve the steps wherever a spline misses. Return None for a true gap, which has no density."""
    x = np.linspace(low, high, _FIRST_POINTS)
    if not (
        np.diff(x) > 0
    ).all():  # the range is a mere rounding, as beside an atom that has nearly all the mass
        return None
    logs = law.log_density(x)
    for _ in range(_MOST_REFINEMENTS):
        middles = (x[1:] + x[:-1]) / 2
        at_middles = law.log_density(middles)
        if not (np.isfinite(logs).all() and np.isfinite(at_middles).all()):
            return None
        missed = np.abs(CubicSpline(x, logs)(middles) - at_middles) > _TOLERANCE * (1 + np.abs(at_middles))
        if not missed.any() or x.size > _MOST_POINTS:
            break
        x, firsts = np.unique(np.append(x, middles[missed]), return_index=True)
        logs = np.append(logs, at_middles[missed])[firsts]
    return Valley(x, logs)


def find_valleys(table: QuantileTable, law: Law) -> list[Valley]:
    if not table.is_curved:
        return []
    try:
        found = [_sampled(law, low, high) for low, high in _steep_ranges(table)[:_MOST_VALLEYS]]
    except UnusableLaw:  # it has no density of its own
        return []
    return [valley for valley in found if valley is not None]


def fill_log_densities(valleys: Sequence[Valley], x: Floats, logs: Floats) -> None:
    """Overwrite `logs` for the values that lie in a valley."""
    for valley in valleys:
        inside = (x >= valley.x[0]) & (x <= valley.x[-1])
        if inside.any():
            logs[inside] = CubicSpline(valley.x, valley.logs)(x[inside])
