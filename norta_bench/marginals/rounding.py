"""What the rounding of draws to doubles does to a correlation: it moves values, and makes ties."""

from itertools import pairwise

import numpy as np
from scipy.special import ndtr

from .laws.base import Law
from .laws.inflated import InflatedLaw
from .marginal import Marginal
from .tabulation.chebyshev import evaluate

_EPSILON = float(np.finfo(float).eps)
_RESOLUTION = 4 * _EPSILON  # of a table, relative
_LEAST = 1e-300  # and absolute
_SCREEN = np.array([1e-6, 2e-5, 0.25, 0.49999, 0.50001, 0.75, 1 - 2e-5, 1 - 1e-6])
_SCREEN_MASSES = np.diff(_SCREEN).tolist()
_GRID = np.linspace(-6, 6, 1201)


def moved_share(marginal: Marginal) -> float:
    """The effect on Pearson's measure of adding a location that dwarfs the deviation."""
    loc, scale, deviation = marginal.loc, marginal.scale, marginal.deviation
    size = max(abs(loc), abs(marginal.mean))
    if size < 1e4 * deviation and deviation > _LEAST:
        return 0.0
    level = scale * marginal.segments.level[marginal.segments.exact]
    if np.isnan(level).any():  # errors of either sign cancel to first order
        return min((float(np.spacing(size)) / deviation) ** 2 / 4, 1.0)
    return min(float(np.abs(loc + level - loc - level).max()) / deviation, 1.0)


def _passes_screen(law: Law, loc: float, scale: float) -> bool:
    """A few quantiles show that nearly every continuous law spreads its mass over countless doubles."""
    if isinstance(law, InflatedLaw):
        return _passes_screen(law.base.law, loc + scale * law.base.loc, scale * law.base.scale)
    if law.disorder or law.segments.has_ties:
        return False
    offset, least, values = abs(loc) / scale, _LEAST / min(scale, 1), evaluate(law.ppf, _SCREEN).tolist()
    for (low, high), mass in zip(pairwise(values), _SCREEN_MASSES, strict=True):
        doubles = (high - low) / (_RESOLUTION * max(abs(low), abs(high), offset) + least)
        if not doubles > max(mass**2 * 1e11, 1e3):
            return False
    return True


def tie_chance(marginal: Marginal) -> float:
    """The chance that two different values become one double, or come in the wrong order."""
    segments = marginal.segments
    if segments.has_ties and not np.isnan(segments.level).any():
        if abs(marginal.loc) < 2**20 * marginal.scale and marginal.scale == 1 and marginal.loc.is_integer():
            return 0.0
        merged = np.diff(marginal.loc + marginal.scale * segments.level[segments.exact]) == 0
        masses = segments.masses[segments.exact]
        return float(np.maximum(masses[:-1], masses[1:]) @ (merged * np.minimum(masses[:-1], masses[1:]))) * 2
    if _passes_screen(marginal.law, marginal.loc, marginal.scale):
        return 0.0
    # Atoms are ties that the measures know of, so they are left out.
    stretch = np.isnan(segments.level[np.searchsorted(segments.edges, _GRID)])
    values = evaluate(marginal.law.quantile, _GRID[stretch])
    masses = np.gradient(ndtr(_GRID))[stretch][np.isfinite(values)]
    values = np.sort(values[np.isfinite(values)])
    if values.size < 2:
        return 0.0
    blur = _RESOLUTION * np.maximum(np.abs(values), abs(marginal.loc) / marginal.scale) + _LEAST / min(
        marginal.scale, 1
    )
    rank = np.cumsum(masses)
    return (
        float(masses @ (np.interp(values + blur, values, rank) - np.interp(values - blur, values, rank))) / 2
    )
