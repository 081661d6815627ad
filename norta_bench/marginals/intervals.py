"""One variable's values in normal space: a continuous value is a point there, and an atom an interval."""

import math

import numpy as np

from ..hints import Flags, Floats, Ints
from ..kernels.boxes import fill_log_masses
from .far_tails import polished
from .laws.base import Law, Placed
from .laws.histogram import Histogram
from .laws.segments import Segments
from .laws.truncation import truncate_placed
from .marginal import Marginal, naming

_LAST_LISTED_Z = 6  # farther out, an endless law's own tail has more digits than its list
_ATOM_WIDTH = 1e-12  # relative, in z; a narrower interval is rounding in a quantile function
_LEAST_STEP = 1e-100  # relative to the scale
_THIN = 1e-7  # relative, in z; doubles resolve a narrower interval too coarsely to weigh what lies in it
_THIN_BINS = 2**14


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


def is_thin(low: Floats, high: Floats) -> Flags:
    """Tell which intervals of normals are as good as points, such as those of rare values beside a likely one."""
    with np.errstate(invalid="ignore"):
        return high - low < _THIN * (1 + np.minimum(np.abs(low), np.abs(high)))


def log_atom_masses(marginal: Marginal, x: Floats, low: Floats, high: Floats) -> Floats:
    """Return log P(X = x), given the intervals of x. Where one is thin, the law itself is asked."""
    logs = log_masses(low, high)
    thin = is_thin(low, high) & marginal.segments.has_ties
    if thin.any():
        own = marginal.law.log_mass(_in_own_units(marginal, x[thin]))
        logs[thin] = np.where(np.isnan(own), logs[thin], own)
    return logs


def log_likelihoods(marginal: Marginal, x: Floats, low: Floats, high: Floats) -> Floats:
    """Return the log of the mass at an atom, and elsewhere that of the density."""
    if not marginal.segments.has_ties:
        return log_densities(marginal, x, low)
    logs = log_atom_masses(marginal, x, low, high)
    no_atom = logs == -np.inf
    logs[no_atom] = log_densities(marginal, x[no_atom], low[no_atom])
    return logs


def law_within_thin(marginal: Marginal, least: float, most: float) -> Placed | None:
    """Return the law within a range of values whose normals are thin, or None if the range has no probability."""
    law: Law = marginal.law
    if marginal.segments.has_ties:
        with naming(marginal.label):
            cut = truncate_placed(Placed(law.most_exact(), marginal.loc, marginal.scale), least, most)
        return None if cut is None else Placed(cut.law, marginal.loc, marginal.scale)
    # Differences of the distribution function have no digits left here, but the density has.
    shares = np.linspace(0, 1, _THIN_BINS + 1)
    logs = log_densities(marginal, least + (most - least) * (shares[1:] + shares[:-1]) / 2)
    if not np.isfinite(logs.max()):
        return None
    return Placed(Histogram(np.exp(logs - logs.max()), shares), least, most - least)


def with_normals(marginal: Marginal, x: Floats, z: Floats) -> tuple[Floats, Floats]:
    """Mend quantiles in a far tail, so that their normals are z. Return them with the misses that are left."""
    standard = _in_own_units(marginal, x)
    mended, misses = polished(marginal.law, standard, z)
    return np.where(mended == standard, x, marginal.loc + marginal.scale * mended), misses
