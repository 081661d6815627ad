"""One variable's values in normal space: a continuous value is a point there, and an atom an interval."""

import math

import numpy as np

from ..hints import Floats
from ..kernels.boxes import fill_log_masses
from .densities import log_density
from .marginal import Marginal, naming
from .tails import normal_quantile


def log_masses(low: Floats, high: Floats) -> Floats:
    out = np.empty(low.size)
    fill_log_masses(low.flatten(), high.flatten(), out)
    return out.reshape(low.shape)


def standard(marginal: Marginal, x: Floats) -> Floats:
    """In the law's own units. A value that is an end of the support, once rounded, stays that end."""
    values = (x - marginal.loc) / marginal.scale
    for end in marginal.law.support:
        values[x == marginal.loc + marginal.scale * end] = end
    return values


def interval(marginal: Marginal, x: Floats) -> tuple[Floats, Floats]:
    """The normal quantiles of P(X < x) and P(X <= x). They are equal unless x is an atom."""
    segments, low, high = marginal.segments, np.empty(x.size), np.empty(x.size)
    rest = np.ones(x.size, dtype=bool)
    if segments.has_ties:
        # Far out, the law's own tail has more digits than the list.
        atoms = np.flatnonzero(
            segments.exact & ~np.isnan(segments.level) & ~((segments.edges > 6) & ~segments.exact[-1])
        )
        values = marginal.loc + marginal.scale * segments.level[atoms]
        if atoms.size:
            place = np.minimum(np.searchsorted(values, x), atoms.size - 1)
            rest, found = values[place] != x, atoms[place]
            low[:], high[:] = np.where(found > 0, segments.edges[found - 1], -np.inf), segments.edges[found]
    if rest.any():
        distinct, back = np.unique(standard(marginal, x[rest]), return_inverse=True)
        with naming(marginal.label):
            upper = normal_quantile(marginal.law, distinct)
            lower = normal_quantile(marginal.law, distinct, strict=True) if segments.has_ties else upper
        # Rounding in a quantile function is no atom.
        is_atom = lower < upper - 1e-12 * (1 + np.abs(np.nan_to_num(upper, posinf=0, neginf=0)))
        is_atom &= not segments.exact.all()
        low[rest], high[rest] = np.where(is_atom, lower, upper)[back], upper[back]
    return low, high


def off_the_ends(marginal: Marginal, x: Floats) -> Floats:
    """A continuous value at an end of its support stands for those that round to it, which have finite normals."""
    low, high = (marginal.loc + marginal.scale * end for end in marginal.law.support)
    step = np.spacing(np.maximum(np.maximum(np.abs(x), abs(marginal.loc)), 1e-100 * marginal.scale))
    return np.where(x == low, x + step, np.where(x == high, x - step, x)) if low < high else x


def log_densities(marginal: Marginal, x: Floats, z: Floats | None = None) -> Floats:
    with naming(marginal.label):
        return log_density(marginal.law, standard(marginal, x), z) - math.log(marginal.scale)
