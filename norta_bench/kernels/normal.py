"""The standard normal density, distribution function and quantile."""

import math

import numpy as np

from ..hints import Floats
from .jit import inlined, kernel

# Wichura, "Algorithm AS 241: The Percentage Points of the Normal Distribution"; highest power first.
# fmt: off
_CENTRE = (
    (2.5090809287301226727e3, 3.3430575583588128105e4, 6.7265770927008700853e4, 4.5921953931549871457e4,
     1.3731693765509461125e4, 1.9715909503065514427e3, 1.3314166789178437745e2, 3.3871328727963666080e0),
    (5.2264952788528545610e3, 2.8729085735721942674e4, 3.9307895800092710610e4, 2.1213794301586595867e4,
     5.3941960214247511077e3, 6.8718700749205790830e2, 4.2313330701600911252e1, 1.0),
)
_TAIL = (
    (7.74545014278341407640e-4, 2.27238449892691845833e-2, 2.41780725177450611770e-1, 1.27045825245236838258,
     3.64784832476320460504, 5.76949722146069140550, 4.63033784615654529590, 1.42343711074968357734),
    (1.05075007164441684324e-9, 5.47593808499534494600e-4, 1.51986665636164571966e-2,
     1.48103976427480074590e-1, 6.89767334985100004550e-1, 1.67638483018380384940, 2.05319162663775882187,
     1.0),
)
_FAR_TAIL = (
    (2.01033439929228813265e-7, 2.71155556874348757815e-5, 1.24266094738807843860e-3,
     2.65321895265761230930e-2, 2.96560571828504891230e-1, 1.78482653991729133580, 5.46378491116411436990,
     6.65790464350110377720),
    (2.04426310338993978564e-15, 1.42151175831644588870e-7, 1.84631831751005468180e-5,
     7.86869131145613259100e-4, 1.48753612908506148525e-2, 1.36929880922735805310e-1,
     5.99832206555887937690e-1, 1.0),
)
# fmt: on
_CENTRE_REACH = 0.425  # in p, from one half
_CENTRE_SQUARE = 0.180625  # its square
_CHUNK = 512


@kernel
def density(z: float) -> float:
    return math.exp(-0.5 * z * z) / math.sqrt(2 * math.pi)


@kernel
def cdf(z: float) -> float:
    return 0.5 * math.erfc(-z / math.sqrt(2.0))


@kernel
def mass(low: float, high: float) -> float:
    """P(low < Z <= high), from the nearer tail so that small masses keep their digits."""
    return cdf(-low) - cdf(-high) if low > 0 else cdf(high) - cdf(low)


@inlined
def _rational(coefficients: tuple[tuple[float, ...], tuple[float, ...]], x: float) -> float:
    top = bottom = 0.0
    for k in range(8):
        top = top * x + coefficients[0][k]
        bottom = bottom * x + coefficients[1][k]
    return top / bottom


@kernel
def quantile(p: float) -> float:
    offset = p - 0.5
    if abs(offset) <= _CENTRE_REACH:
        return offset * _rational(_CENTRE, _CENTRE_SQUARE - offset * offset)
    tail = p if offset < 0 else 1 - p
    if tail == 0:
        return math.copysign(math.inf, offset)
    root = math.sqrt(-math.log(tail))
    size = _rational(_TAIL, root - 1.6) if root <= 5 else _rational(_FAR_TAIL, root - 5)
    return math.copysign(size, offset)


@kernel
def fill_quantiles(p: Floats, out: Floats) -> None:
    """Fill `out` with `quantile` of each p. The centre and the tails take loops without branches, which vectorise."""
    places = np.empty(_CHUNK + 1, np.uint32)
    roots = np.empty(_CHUNK)
    values = np.empty(_CHUNK)
    for start in range(0, p.size, _CHUNK):
        given = p[start : start + _CHUNK]
        results = out[start : start + _CHUNK]
        count = np.uint64(0)
        for k in range(given.size):
            places[count] = k
            count += np.uint64(not abs(given[k] - 0.5) <= _CENTRE_REACH)
        for t in range(count):
            roots[t] = -math.log(min(given[places[t]], 1 - given[places[t]]))
        for t in range(count):
            values[t] = _rational(_TAIL, math.sqrt(roots[t]) - 1.6)
        for t in range(count):
            one = given[places[t]]
            values[t] = math.copysign(values[t], one - 0.5) if roots[t] < 24 else quantile(one)
        for k in range(given.size):
            offset = given[k] - 0.5
            results[k] = offset * _rational(_CENTRE, _CENTRE_SQUARE - offset * offset)
        for t in range(count):
            results[places[t]] = values[t]
