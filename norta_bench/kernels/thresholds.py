"""Two step functions of normals with a correlation near 1, from the pairs of steps that lie close.

For thresholds t and s, let psi(t, s) = P(Z1 <= t, Z2 <= s) at rho = 1, less the same at rho. With
a = sqrt(1 - rho^2) and d = |t - s|,

    psi = 1 / (2 pi) * integral from 0 to a of exp(-d^2 / (2 x^2)) G(x^2) dx,
    G(y) = exp(-t s / (1 + sqrt(1 - y))) / sqrt(1 - y).

G is a fast power series, and each power has a closed integral, so this is exact however near rho is
to 1. psi vanishes unless d is within a few a, so the sums run over a narrow band.
"""

import math

import numpy as np

from .jit import Floats, kernel
from .normal import cdf, mass

LEAST_RHO = 0.9  # below it, G's series is slow
BAND = 9.0  # in units of a
_MOST_TERMS = 48
# 1 / (1 + sqrt(1 - y)) has Catalan's numbers over 2 * 4^k as its coefficients.
_ROOT_SERIES = np.array([math.comb(2 * k, k) / (k + 1) / (2 * 4.0**k) for k in range(_MOST_TERMS)])


@kernel
def _shortfall(t: float, s: float, rho: float, work: Floats) -> tuple[float, float]:
    """psi, and minus its derivative by rho: the density at (t, s)."""
    square, product, gap = (1 - rho) * (1 + rho), t * s, abs(t - s)
    if square == 0 or abs(product) > 1400:
        return 0.0, 0.0
    a = math.sqrt(square)
    edge = a * math.exp(-0.5 * gap * gap / square)
    moment = edge - gap * math.sqrt(2 * math.pi) * cdf(-gap / a)
    total, power, before = moment, 1.0, 1.0
    work[0] = 1.0
    for k in range(1, _MOST_TERMS):
        coefficient = 0.0  # of exp(log G), from the series of log G
        for j in range(1, k + 1):
            coefficient += (0.5 - product * j * _ROOT_SERIES[j]) * work[k - j]
        work[k] = coefficient / k
        power *= square
        moment = (power * edge - gap * gap * moment) / (2 * k + 1)
        total += work[k] * moment
        if before + abs(work[k]) * power < 1e-15:
            break
        before = abs(work[k]) * power
    density = edge / square * math.exp(-product / (1 + rho))
    return math.exp(-0.5 * product) * total / (2 * math.pi), density / (2 * math.pi)


@kernel
def product_shortfall(
    t: Floats, rises: Floats, s: Floats, other_rises: Floats, rho: float
) -> tuple[float, float]:
    """By how much the product moment at rho is below that at 1, and the slope there. Thresholds ascend."""
    reach, work = BAND * math.sqrt((1 - rho) * (1 + rho)), np.empty(_MOST_TERMS)
    total = slope = 0.0
    first = 0
    for i in range(t.size):
        while first < s.size and s[first] < t[i] - reach:
            first += 1
        for j in range(first, s.size):
            if s[j] > t[i] + reach:
                break
            psi, density = _shortfall(t[i], s[j], rho, work)
            total += rises[i] * other_rises[j] * psi
            slope += rises[i] * other_rises[j] * density
    return total, slope


@kernel
def concordance_shortfall(t: Floats, s: Floats, rho: float) -> tuple[float, float]:
    """The same for E[sign(X - X') sign(Y - Y')], which is the sum over cells of mass x F at the four corners.

    That sum is a symmetric product B(F, F), and F is the monotone coupling's M less psi.
    """
    reach, work = BAND * math.sqrt((1 - rho) * (1 + rho)), np.empty(_MOST_TERMS)
    # Row 0 is the lower edge of a row of cells, and row 1 its upper edge; the outermost columns stay 0.
    psi, density = np.zeros((2, s.size + 2)), np.zeros((2, s.size + 2))
    total = slope = 0.0
    for i in range(t.size + 1):
        low, high = t[i - 1] if i else -math.inf, t[i] if i < t.size else math.inf
        first, stop = np.searchsorted(s, low - reach), np.searchsorted(s, high + reach)
        for j in range(first, stop):
            if abs(s[j] - high) <= reach:
                psi[1, j + 1], density[1, j + 1] = _shortfall(high, s[j], rho, work)
        for j in range(first, stop + 1):
            left, right = max(low, s[j - 1] if j else -math.inf), min(high, s[j] if j < s.size else math.inf)
            coupled = mass(left, right) if right > left else 0.0
            taken = psi[1, j + 1] - psi[1, j] - psi[0, j + 1] + psi[0, j]
            total += (2 * coupled - taken) * (psi[1, j + 1] + psi[1, j] + psi[0, j + 1] + psi[0, j])
            slope += (
                2
                * (coupled - taken)
                * (density[1, j + 1] + density[1, j] + density[0, j + 1] + density[0, j])
            )
        for j in range(first, stop + 2):
            psi[0, j], density[0, j], psi[1, j], density[1, j] = psi[1, j], density[1, j], 0.0, 0.0
    return total, slope
