"""One variable's values in normal space: a continuous value is a point there, and an atom an interval."""

import math

import numpy as np

from ..hints import Floats, Ints
from ..kernels.boxes import fill_log_masses
from .laws.segments import Segments
from .marginal import Marginal, naming

_LAST_LISTED_Z = 6  # farther out, an endless law's own tail has more digits than its list
_ATOM_WIDTH = 1e-12  # relative, in z; a narrower interval is rounding in a quantile function
_LEAST_STEP = 1e-100  # relative to the scale


def log_masses(low: Floats, high: Floats) -> Floats:
    """Return log P(low < Z <= high)."""
    out = np.empty(low.size)
    fill_log_masses(low.flatten(), high.flatten(), out)
    return out.reshape(low.shape)


def _in_own_units(marginal: Marginal, x: Floats) -> Floats:
    """Undo location and scale. A value that is an end of the support, once rounded, stays that end."""
    values = (x - marginal.loc) / marginal.scale
    for end in marginal.law.support:
        values[x == marginal.loc + marginal.scale * end] = end
    return values


def _listed_atoms(segments: Segments) -> Ints:
    listed = segments.exact & ~np.isnan(segments.level)
    if not segments.exact[-1]:
        listed &= segments.edges <= _LAST_LISTED_Z
    return np.flatnonzero(listed)


def _intervals_by_law(marginal: Marginal, x: Floats) -> tuple[Floats, Floats]:
    segments = marginal.segments
    distinct, back = np.unique(_in_own_units(marginal, x), return_inverse=True)
    with naming(marginal.label):
        upper = marginal.law.normal_of(distinct)
        lower = marginal.law.normal_of(distinct, strict=True) if segments.has_ties else upper
    size = np.abs(np.nan_to_num(upper, posinf=0, neginf=0))
    is_atom = lower < upper - _ATOM_WIDTH * (1 + size)
    is_atom &= not segments.exact.all()  # else every atom is in the list
    return np.where(is_atom, lower, upper)[back], upper[back]


def interval(marginal: Marginal, x: Floats) -> tuple[Floats, Floats]:
    """Return the normal quantiles of P(X < x) and P(X <= x). They are equal unless x is an atom."""
    segments = marginal.segments
    low = np.empty(x.size)
    high = np.empty(x.size)
    unlisted = np.ones(x.size, dtype=bool)
    if segments.has_ties and (atoms := _listed_atoms(segments)).size:
        values = marginal.loc + marginal.scale * segments.level[atoms]
        place = np.minimum(np.searchsorted(values, x), atoms.size - 1)
        unlisted = values[place] != x
        found = atoms[place]
        low[:] = np.where(found > 0, segments.edges[found - 1], -np.inf)
        high[:] = segments.edges[found]
    if unlisted.any():
        low[unlisted], high[unlisted] = _intervals_by_law(marginal, x[unlisted])
    return low, high


def off_the_ends(marginal: Marginal, x: Floats) -> Floats:
    """Move values at an end of the support one double inward.

    A continuous value there stands for those that round to it, which have finite normals.
    """
    low, high = marginal.support
    if not low < high:
        return x
    size = np.maximum(np.abs(x), abs(marginal.loc))
    step = np.spacing(np.maximum(size, _LEAST_STEP * marginal.scale))
    return np.select([x == low, x == high], [x + step, x - step], x)


def log_densities(marginal: Marginal, x: Floats, z: Floats | None = None) -> Floats:
    """Return the log density of the continuous part. `z` has the normals of x, if they are known already."""
    with naming(marginal.label):
        return marginal.law.log_density(_in_own_units(marginal, x), z) - math.log(marginal.scale)
