"""A law's distribution function as a normal quantile, which keeps its digits in both tails."""

import numpy as np
from scipy.special import ndtr, ndtri, ndtri_exp

from ..hints import Floats
from .laws.atoms import Atoms
from .laws.base import Law, UnusableLaw
from .laws.continuous import Continuous
from .laws.histogram import Histogram
from .laws.inflated import InflatedLaw
from .laws.lattice import Lattice
from .laws.truncation import TruncatedLaw
from .tabulation.chebyshev import evaluate
from .tabulation.tabulated import Tabulated

_FARTHEST = 37.0
_DIGITS_LOST = 1e-4  # below this, one minus the other tail is too rough


def _from_tails(below: Floats, above: Floats) -> Floats:
    return np.where(below <= above, 1, -1) * ndtri(np.minimum(below, above))


def _by_bisection(law: Law, x: Floats, strict: bool) -> Floats:
    """Infinite where the law's quantiles do not reach x."""
    low, high = np.full(x.size, -_FARTHEST), np.full(x.size, _FARTHEST)
    found = np.zeros((2, x.size), dtype=bool)  # a real quantile on either side
    for _ in range(56):
        middle = 0.5 * (low + high)
        values = evaluate(law.quantile, middle)
        known = ~np.isnan(values)
        before = np.where(known, values < x if strict else values <= x, middle < 0)
        low, high = np.where(before, middle, low), np.where(before, high, middle)
        found[0] |= known & before
        found[1] |= known & ~before
    return np.where(found[0], np.where(found[1], 0.5 * (low + high), np.inf), -np.inf)


def _by_formulas(law: Law, x: Floats, strict: bool) -> Floats:
    below, above = law.cdf(x), law.sf(x)
    if below is None and above is None:
        return _by_bisection(law, x, strict)
    lower, upper = (1 - above if below is None else below), (1 - below if above is None else above)  # type: ignore[operator]
    z = _from_tails(np.clip(lower, 0, 1), np.clip(upper, 0, 1))
    rough = (
        np.isnan(z) | ((below is None) & (lower < _DIGITS_LOST)) | ((above is None) & (upper < _DIGITS_LOST))
    )
    if rough.any():
        z[rough] = _by_bisection(law, x[rough], strict)
    if isinstance(law, Continuous) and law.functions.log_tails and (far := np.abs(z) > _FARTHEST).any():
        log_below, log_above = (tail(x[far] * law.unit) for tail in law.functions.log_tails)
        z[far] = np.where(z[far] < 0, ndtri_exp(log_below), -ndtri_exp(log_above))
    return z


def _of_lattice(law: Lattice, k: Floats) -> Floats:
    segments, below, above = law.segments, np.empty(k.size), np.empty(k.size)
    place = np.minimum(np.searchsorted(segments.level, k), segments.level.size - 1)
    listed = segments.exact[place] & (segments.level[place] == k) & (segments.above[place] > 1e-9)
    below[listed], above[listed] = segments.below[place[listed]], segments.above[place[listed]]
    if (upper := ~listed & (k > law.ppf(np.array([0.5]))[0])).any():
        above[upper] = law.survival(k[upper])
        below[upper] = 1 - above[upper]
    if (lower := ~listed & ~upper).any():
        below[lower] = law.functions.cdf(k[lower])
        above[lower] = 1 - below[lower]
    return _from_tails(below, above)


def _inside(law: Law, x: Floats, strict: bool) -> Floats:
    match law:
        case Atoms():
            return law.segments.edges[np.searchsorted(law.values, x, "left" if strict else "right") - 1]
        case Lattice():
            return _of_lattice(law, np.ceil(x) - 1 if strict else np.floor(x))
        case Histogram():
            above = np.append(np.cumsum(law.masses[::-1])[::-1], 0) / law.masses.sum()
            return _from_tails(law.cdf(x), np.interp(-x, -law.bins[::-1], above[::-1]))
        case InflatedLaw():
            z = normal_quantile(law.base.law, (x - law.base.loc) / law.base.scale, strict)
            has_zero, rest = x > 0 if strict else x >= 0, 1 - law.p
            return _from_tails(rest * ndtr(z) + law.p * has_zero, rest * ndtr(-z) + law.p * ~has_zero)
        case TruncatedLaw():
            z = normal_quantile(law.base, x, strict)
            return _from_tails(law.range.below(ndtr(z), ndtr(-z)), law.range.above(ndtr(z), ndtr(-z)))
        case Tabulated():
            z = _by_bisection(law, x, strict)
            if (beyond := np.isinf(z)).any() and isinstance(original := law.unchanged_original(), Continuous):
                z[beyond] = _by_formulas(original, x[beyond], strict)
            return z
    if law.disorder:
        raise UnusableLaw("is a polynomial that is not monotone, so its values have no one normal")
    return _by_formulas(law, x, strict)


def normal_quantile(law: Law, x: Floats, strict: bool = False) -> Floats:
    """The z at which Phi(z) is P(X <= x), or if `strict` P(X < x)."""
    low, high = law.support
    under, over = (x <= low, x > high) if strict else (x < low, x >= high)
    z = np.where(under | (x == -np.inf), -np.inf, np.inf)
    if (inside := ~under & ~over & np.isfinite(x)).any():
        with np.errstate(all="ignore"):
            z[inside] = _inside(law, x[inside], strict)
    return z
