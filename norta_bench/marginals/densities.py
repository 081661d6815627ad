"""The density of a law's continuous part."""

import math

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import logsumexp

from .._util.threads import spans
from ..hints import Floats
from .laws.base import Law, UnusableLaw
from .laws.continuous import Continuous
from .laws.histogram import Histogram
from .laws.inflated import InflatedLaw
from .laws.kernel_density import KernelDensity
from .laws.polynomial import PolynomialLaw
from .laws.truncation import TruncatedLaw
from .tabulation.tabulated import Tabulated
from .tails import normal_quantile


def log_normal_density(z: Floats) -> Floats:
    return -0.5 * (z * z + math.log(2 * math.pi))


def _by_table(law: Tabulated, x: Floats, z: Floats) -> Floats:
    """f(g(z)) g'(z) is the normal density."""
    upper, _, row, coefficients, _ = law.table.pieces
    piece = np.minimum(np.searchsorted(upper, z), upper.size - 1)
    logs, curved = np.full(x.size, -np.inf), row[piece] >= 0
    low, high, at = upper[piece[curved] - 1], upper[piece[curved]], z[curved]
    slopes = chebyshev.chebder(coefficients, axis=1)[row[piece[curved]]]
    slope = chebyshev.chebval((2 * at - low - high) / (high - low), slopes.T, tensor=False) * 2 / (high - low)
    in_gap = np.abs(law.table(at) - x[curved]) > 1e-6 * np.maximum(law.table.spread, np.abs(x[curved]))
    logs[curved] = np.where(in_gap | (slope <= 0), -np.inf, log_normal_density(at) - np.log(slope))
    beyond = ~curved & np.isnan(law.segments.level[np.where(z < 0, 0, -1)]) & (np.abs(z) > 5)
    if beyond.any():
        original = law.unchanged_original()
        if not (isinstance(original, Continuous) and original.functions.logpdf):
            raise UnusableLaw("is known only by its table, which has no density so far out in its tail")
        logs[beyond] = _inside(original, x[beyond], z[beyond])
    return logs


def _inside(law: Law, x: Floats, z: Floats | None) -> Floats:
    match law:
        case Continuous() if law.functions.logpdf:
            return law.functions.logpdf(x * law.unit) + math.log(law.unit)
        case Histogram():
            heights = law.masses / law.masses.sum() / np.diff(law.bins)
            return np.log(heights[np.searchsorted(law.bins[1:-1], x, "right")])
        case KernelDensity():
            parts = (x[a:b, None] for a, b in spans(0, x.size, 1 + 10**6 // law.centres.size))
            return np.concatenate(
                [logsumexp(log_normal_density(one - law.centres), 1, law.weights) for one in parts]
            )
        case InflatedLaw():
            inner = log_density(law.base.law, (x - law.base.loc) / law.base.scale)
            return inner + math.log((1 - law.p) / law.base.scale)
        case TruncatedLaw():
            return log_density(law.base, x) - math.log(law.range.mass)
        case PolynomialLaw():
            z = normal_quantile(law, x) if z is None else z
            return np.where(
                np.isfinite(z), log_normal_density(z) - np.log(law.polynomial.deriv()(z)), -np.inf
            )
        case Tabulated():
            return _by_table(law, x, normal_quantile(law, x) if z is None else z)
    return np.full(x.size, -np.inf)  # it has nothing but atoms


def log_density(law: Law, x: Floats, z: Floats | None = None) -> Floats:
    """`z` has the normals of x, if they are known already."""
    logs, inside = np.full(x.size, -np.inf), (x >= law.support[0]) & (x <= law.support[1]) & np.isfinite(x)
    if inside.any():
        with np.errstate(all="ignore"):
            logs[inside] = _inside(law, x[inside], None if z is None else z[inside])
    return logs
