"""What the rounding of draws to doubles does to a correlation: it moves values, and makes ties."""

from itertools import pairwise

import numpy as np
from scipy.special import ndtr

from .laws.numerics import evaluate
from .marginal import Marginal

_EPSILON = float(np.finfo(float).eps)
_RESOLUTION = 4 * _EPSILON  # of a table, relative
_LEAST = 1e-300  # and absolute
_SCREEN = np.array([1e-6, 2e-5, 0.25, 0.49999, 0.50001, 0.75, 1 - 2e-5, 1 - 1e-6])
_SCREEN_MASSES = np.diff(_SCREEN).tolist()
_GRID = np.linspace(-6, 6, 1201)
_HARMLESS_OFFSET = 1e4  # deviations
_HARMLESS_WHOLE_OFFSET = 2**20
# Between two screened quantiles there must be so many doubles: at least, and for each squared unit of mass.
_LEAST_DOUBLES = 1e3
_DOUBLES_PER_SQUARED_MASS = 1e11


def moved_share(marginal: Marginal) -> float:
    """Return the effect on Pearson's measure of adding a location that dwarfs the deviation."""
    deviation = marginal.deviation
    size = max(abs(marginal.loc), abs(marginal.mean))
    if size < _HARMLESS_OFFSET * deviation and deviation > _LEAST:
        return 0.0
    level = marginal.scale * marginal.segments.level[marginal.segments.exact]
    if np.isnan(level).any():  # errors of either sign cancel to first order
        return min((float(np.spacing(size)) / deviation) ** 2 / 4, 1.0)
    moved = np.abs(marginal.loc + level - marginal.loc - level)
    return min(float(moved.max()) / deviation, 1.0)


def _passes_screen(marginal: Marginal) -> bool:
    """Tell from a few quantiles if the mass is spread over countless doubles, as nearly every continuous law's is."""
    law, inner_loc, inner_scale = marginal.law.without_added_atoms()
    if law.disorder or law.segments.has_ties:
        return False
    scale = marginal.scale * inner_scale
    offset = abs(marginal.loc + marginal.scale * inner_loc) / scale
    least = _LEAST / min(scale, 1)
    values = evaluate(law.ppf, _SCREEN).tolist()
    for (low, high), mass in zip(pairwise(values), _SCREEN_MASSES, strict=True):
        doubles = (high - low) / (_RESOLUTION * max(abs(low), abs(high), offset) + least)
        if not doubles > max(mass**2 * _DOUBLES_PER_SQUARED_MASS, _LEAST_DOUBLES):
            return False
    return True


def _tie_chance_of_atoms(marginal: Marginal) -> float:
    if marginal.scale == 1 and marginal.loc.is_integer() and abs(marginal.loc) < _HARMLESS_WHOLE_OFFSET:
        return 0.0
    segments = marginal.segments
    merged = np.diff(marginal.loc + marginal.scale * segments.level[segments.exact]) == 0
    masses = segments.masses[segments.exact]
    larger = np.maximum(masses[:-1], masses[1:])
    smaller = np.minimum(masses[:-1], masses[1:])
    return float(larger @ (merged * smaller)) * 2


def _tie_chance_of_stretches(marginal: Marginal) -> float:
    """Atoms are ties that the measures know of, so they are left out."""
    segments = marginal.segments
    stretch = np.isnan(segments.level[np.searchsorted(segments.edges, _GRID)])
    values = evaluate(marginal.law.quantile, _GRID[stretch])
    masses = np.gradient(ndtr(_GRID))[stretch][np.isfinite(values)]
    values = np.sort(values[np.isfinite(values)])
    if values.size < 2:
        return 0.0
    size = np.maximum(np.abs(values), abs(marginal.loc) / marginal.scale)
    blur = _RESOLUTION * size + _LEAST / min(marginal.scale, 1)
    rank = np.cumsum(masses)
    within_blur = np.interp(values + blur, values, rank) - np.interp(values - blur, values, rank)
    return float(masses @ within_blur) / 2


def tie_chance(marginal: Marginal) -> float:
    """Return the chance that two different values become one double, or come in the wrong order."""
    if marginal.segments.is_discrete:
        return _tie_chance_of_atoms(marginal)
    return 0.0 if _passes_screen(marginal) else _tie_chance_of_stretches(marginal)
