"""Two step functions of normals with a correlation near 1, from the pairs of steps that lie close.

For thresholds t and s, let psi(t, s) = P(Z1 <= t, Z2 <= s) at rho = 1, less the same at rho. With
a = sqrt(1 - rho^2) and d = |t - s|,

    psi = 1 / (2 pi) * integral from 0 to a of exp(-d^2 / (2 x^2)) G(x^2) dx,
    G(y) = exp(-t s / (1 + sqrt(1 - y))) / sqrt(1 - y).

G is a fast power series, and each power has a closed integral, so this is exact however near rho is
to 1. psi vanishes unless d is within a few a, so the sums run over a narrow band.
"""

import math
from typing import NamedTuple

import numpy as np

from ..hints import Floats, Ints
from .jit import kernel
from .normal import cdf, mass

LEAST_RHO = 0.85  # below it, G's series is slow
STEEPEST = 1 - 1e-10  # slopes are taken no nearer to 1, where that of two coinciding steps is infinite
_MOST_STEPS = 100
BAND = 9.0  # in units of a
_MOST_TERMS = 48
_LARGEST_PRODUCT = 1400  # of two thresholds; beyond it exp(-t s / 2) leaves the doubles
# 1 / (1 + sqrt(1 - y)) has Catalan's numbers over 2 * 4^k as its coefficients.
_ROOT_SERIES = np.array([math.comb(2 * k, k) / (k + 1) / (2 * 4.0**k) for k in range(_MOST_TERMS)])


@kernel
def _shortfall(t: float, s: float, rho: float, work: Floats) -> tuple[float, float]:
    """psi, and minus its derivative by rho: the density at (t, s)."""
    square = (1 - rho) * (1 + rho)
    product = t * s
    gap = abs(t - s)
    if square == 0 or abs(product) > _LARGEST_PRODUCT:
        return 0.0, 0.0
    a = math.sqrt(square)
    edge = a * math.exp(-0.5 * gap * gap / square)
    moment = edge - gap * math.sqrt(2 * math.pi) * cdf(-gap / a)
    total = moment
    power = 1.0
    before = 1.0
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
    reach = BAND * math.sqrt((1 - rho) * (1 + rho))
    work = np.empty(_MOST_TERMS)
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
    """By how much E[sign(X - X') sign(Y - Y')] at rho is below that at 1, and the slope there.

    It is the sum over cells of mass x F at the four corners. That sum is a symmetric product B(F, F),
    and F is the monotone coupling's M less psi.
    """
    reach = BAND * math.sqrt((1 - rho) * (1 + rho))
    work = np.empty(_MOST_TERMS)
    # Row 0 is the lower edge of a row of cells, and row 1 its upper edge; the outermost columns stay 0.
    psi = np.zeros((2, s.size + 2))
    density = np.zeros((2, s.size + 2))
    total = slope = 0.0
    for i in range(t.size + 1):
        low = t[i - 1] if i else -math.inf
        high = t[i] if i < t.size else math.inf
        first = np.searchsorted(s, low - reach)
        stop = np.searchsorted(s, high + reach)
        for j in range(first, stop):
            if abs(s[j] - high) <= reach:
                psi[1, j + 1], density[1, j + 1] = _shortfall(high, s[j], rho, work)
        for j in range(first, stop + 1):
            left = max(low, s[j - 1] if j else -math.inf)
            right = min(high, s[j] if j < s.size else math.inf)
            coupled = mass(left, right) if right > left else 0.0
            taken = psi[1, j + 1] - psi[1, j] - psi[0, j + 1] + psi[0, j]
            total += (2 * coupled - taken) * (psi[1, j + 1] + psi[1, j] + psi[0, j + 1] + psi[0, j])
            at_corners = density[1, j + 1] + density[1, j] + density[0, j + 1] + density[0, j]
            slope += 2 * (coupled - taken) * at_corners
        for j in range(first, stop + 2):
            psi[0, j] = psi[1, j]
            density[0, j] = density[1, j]
            psi[1, j] = 0.0
            density[1, j] = 0.0
    return total, slope


class Jumps(NamedTuple):
    """The steps of many variables, end to end. Each has two lists: 2k as it is, and 2k + 1 mirrored."""

    places: Floats
    sizes: Floats
    starts: Ints
    concordance: bool  # for Kendall's measure; then all sizes of a list are its one scale factor


@kernel
def pair_shortfall(jumps: Jumps, left: int, right: int, rho: float) -> tuple[float, float]:
    """The loss in the size of the measure from rho_z = +-1 to `rho`, and the measure's slope."""
    other = 2 * right + (rho < 0)
    first = slice(jumps.starts[2 * left], jumps.starts[2 * left + 1])
    second = slice(jumps.starts[other], jumps.starts[other + 1])
    t = jumps.places[first]
    s = jumps.places[second]
    rises = jumps.sizes[first]
    other_rises = jumps.sizes[second]
    if not jumps.concordance:
        return product_shortfall(t, rises, s, other_rises, abs(rho))
    lost, slope = concordance_shortfall(t, s, abs(rho))
    return lost * rises[0] * other_rises[0], slope * rises[0] * other_rises[0]


@kernel
def fill_shortfalls(jumps: Jumps, left: Ints, right: Ints, rho: Floats, lost: Floats, slope: Floats) -> None:
    for k in range(rho.size):
        lost[k], slope[k] = pair_shortfall(jumps, left[k], right[k], rho[k])
        if abs(rho[k]) > STEEPEST:
            slope[k] = pair_shortfall(jumps, left[k], right[k], math.copysign(STEEPEST, rho[k]))[1]


@kernel
def solve_shortfalls(
    jumps: Jumps, left: Ints, right: Ints, sign: Floats, wanted: Floats, rho: Floats, lost: Floats
) -> None:
    """The rho_z that loses what is `wanted`, which must be less than at LEAST_RHO: by Newton's method in the blur."""
    for k in range(rho.size):
        low = 0.0
        high = math.sqrt(1 - LEAST_RHO)
        blur = 0.1
        for _ in range(_MOST_STEPS):
            rho[k] = sign[k] * (1 - blur * blur)
            lost[k], slope = pair_shortfall(jumps, left[k], right[k], rho[k])
            if abs(lost[k] - wanted[k]) < 1e-13 or high * high - low * low < 1e-16:
                break
            low, high = (low, blur) if lost[k] > wanted[k] else (blur, high)
            blur -= (lost[k] - wanted[k]) / (2 * blur * slope)
            if not low < blur < high:
                blur = 0.5 * (low + high)
