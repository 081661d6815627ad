"""What the rounding of draws to doubles does to a correlation: it moves values, and makes ties."""

from itertools import pairwise

import numpy as np
from scipy.special import ndtr

from .marginal import Marginal
from .tables.chebyshev import evaluate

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


def _passes_screen(marginal: Marginal) -> bool:
    """A few quantiles show that nearly every law spreads its mass over countless doubles."""
    offset, values = abs(marginal.loc) / marginal.scale, evaluate(marginal.law.ppf, _SCREEN).tolist()
    return all(
        (high - low) * 1e-11
        > mass**2 * (_RESOLUTION * max(abs(low), abs(high), offset) + _LEAST / min(marginal.scale, 1))
        or (high > low and mass < 1e-4 and high - low > 1e4 * (_RESOLUTION * max(abs(high), offset) + _LEAST))
        for (low, high), mass in zip(pairwise(values), _SCREEN_MASSES, strict=True)
    )


def tie_chance(marginal: Marginal) -> float:
    """The chance that two different values become one double, or come in the wrong order."""
    segments = marginal.segments
    if segments.has_ties and not np.isnan(segments.level).any():
        if abs(marginal.loc) < 2**20 * marginal.scale and marginal.scale == 1 and marginal.loc.is_integer():
            return 0.0
        merged = np.diff(marginal.loc + marginal.scale * segments.level[segments.exact]) == 0
        masses = segments.masses[segments.exact]
        return float(np.maximum(masses[:-1], masses[1:]) @ (merged * np.minimum(masses[:-1], masses[1:]))) * 2
    if not segments.has_ties and not marginal.law.disorder and _passes_screen(marginal):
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
