"""Polynomials of a standard normal, after Xiao, "Generating correlated random vector by polynomial
normal transformation"."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial, hermite_e, legendre
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from ..errors import check_count
from ..hints import Floats
from ..kernels.pieces import increments
from .laws.polynomial import PolynomialLaw
from .marginal import Marginal

MOST_DEGREE = 30
_MOST_DATA_CONDITION = 1e3  # degree 9 passes; the paper advises no more for data
_MOST_CONDITION = 1e5  # degree 12 passes; the paper advises no more for distributions
_MOST_PERCENTILE_CONDITION = 1e9
_PANEL = 0.5  # of the quadrature for L-moments


class PolynomialFit(NamedTuple):
    coefficients: tuple[float, ...]  # from the lowest power up
    flaws: list[str]  # each is the rest of a sentence about the polynomial


def normal_quadrature() -> tuple[Floats, Floats]:
    """Return nodes and weights for E[f(Z)]: the trapezoid rule, which is exact to rounding for smooth f."""
    z = np.linspace(-14, 14, 561)
    return z, np.exp(-0.5 * z * z) * (z[1] - z[0]) / math.sqrt(2 * math.pi)


def _l_moment_system(degree: int) -> Floats:
    """Return the matrix of equation 8, in better bases. The solution is the same, and far fewer digits are lost.

    Legendre polynomials of Phi(z) stand for its powers, and orthonormal Hermite polynomials for the powers of z.
    """
    z, weights = normal_quadrature()
    hermite = hermite_e.hermevander(z, degree) / _hermite_norms(degree)
    return legendre.legvander(2 * ndtr(z) - 1, degree).T @ (weights[:, None] * hermite)


def pwm_determinant(degree: int) -> float:
    """Return the determinant of equation 8. Both changes of basis are triangular, so only their diagonals count."""
    leading = np.array([math.comb(2 * r, r) for r in range(degree + 1)]) / _hermite_norms(degree)
    return float(np.linalg.det(_l_moment_system(degree)) / leading.prod())


def _hermite_norms(degree: int) -> Floats:
    return np.sqrt([float(math.factorial(k)) for k in range(degree + 1)])


def _l_moments(marginal: Marginal, degree: int) -> Floats:
    """Return E[X P_r(2U - 1)] for r up to `degree`. They are taken by parts, so atoms need no special care."""
    places, sizes = increments(marginal.table.pieces, _PANEL)
    both_tails = ndtr(places) * ndtr(-places)
    slopes = legendre.legval(2 * ndtr(places) - 1, legendre.legder(np.eye(degree + 1)))
    orders = np.arange(1, degree + 1)
    higher = 2 * (slopes[1:] @ (both_tails * sizes)) / (orders * (orders + 1))
    return np.append(marginal.mean, marginal.scale * higher)


def _sample_l_moments(ascending: Floats, degree: int) -> Floats:
    """Return the unbiased estimates of equation 6, by the recurrence of the discrete Legendre polynomials."""
    n = ascending.size
    position = 2 * np.arange(n) - (n - 1.0)
    before = np.zeros(n)
    now = np.ones(n)
    moments = [ascending.mean()]
    for r in range(1, degree + 1):
        following = ((2 * r - 1) * position * now - (r - 1) * (n + r - 1) * before) / (r * (n - r))
        before = now
        now = following
        moments.append(now @ ascending / n)
    return np.array(moments)


def paper_percentiles(alpha: float) -> Floats:
    """Return the paper's 45 points: 14 in [alpha, 0.01), 16 in [0.01, 0.99) and 15 in [0.99, 1 - alpha]."""
    if not 0 < alpha < 0.01:
        raise ValueError(f"alpha must lie between 0 and 0.01, not {alpha!r}")
    lower = np.linspace(alpha, 0.01, 14, endpoint=False)
    middle = np.linspace(0.01, 0.99, 16, endpoint=False)
    upper = np.linspace(0.99, 1 - alpha, 15)
    return np.concatenate([lower, middle, upper])


def checked_degree(degree: object) -> int:
    count = check_count("degree", degree)
    if count > MOST_DEGREE:
        raise ValueError(f"degree must be at most {MOST_DEGREE}, not {count}")
    return count


def checked_coefficients(given: ArrayLike) -> tuple[float, ...]:
    coefficients = np.asarray(given, dtype=float)
    if coefficients.ndim != 1 or not np.isfinite(coefficients).all():
        raise ValueError("coefficients must be a flat sequence of finite numbers, lowest power first")
    checked_degree(coefficients.size - 1)
    return tuple(coefficients.tolist())


def _padded(coefficients: Floats, degree: int) -> Floats:
    """Put back the highest coefficients, which NumPy drops if they are zero."""
    return np.pad(coefficients, (0, degree + 1 - coefficients.size))


def hermite_form(coefficients: Sequence[float]) -> Floats:
    """Return the coefficients h_k in orthonormal Hermite polynomials. The paper's b_k is the product of two."""
    degree = len(coefficients) - 1
    return _padded(hermite_e.poly2herme(coefficients), degree) * _hermite_norms(degree)


def _with_flaws(
    power_form: np.ndarray, degree: int, condition: float, most_condition: float
) -> PolynomialFit:
    coefficients = checked_coefficients(_padded(power_form, degree))
    flaws = []
    if condition > most_condition:
        flaws.append(f"comes from an ill-conditioned system (condition number {condition:.1e})")
    law = PolynomialLaw(coefficients)
    if law.disorder:
        low, high = law.monotone_range
        flaws.append(f"is not monotone outside {low:.3g} < z < {high:.3g} (probability {law.disorder:.2g})")
    return PolynomialFit(coefficients, flaws)


def _solve_pwm(l_moments: Floats, most_condition: float) -> PolynomialFit:
    degree = l_moments.size - 1
    system = _l_moment_system(degree)
    power_form = hermite_e.herme2poly(np.linalg.solve(system, l_moments) / _hermite_norms(degree))
    return _with_flaws(power_form, degree, float(np.linalg.cond(system)), most_condition)


def match_pwm(marginal: Marginal, degree: int) -> PolynomialFit:
    """Match a distribution's probability weighted moments."""
    if not 0 < marginal.deviation < math.inf:
        raise ValueError(f"{marginal.label} needs a positive, finite variance for PWM matching")
    return _solve_pwm(_l_moments(marginal, degree), _MOST_CONDITION)


def match_sample_pwm(observations: Floats, degree: int) -> PolynomialFit:
    """Match the probability weighted moments that observations estimate."""
    if observations.size <= degree:
        raise ValueError(f"degree {degree} needs more than {degree} observations, not {observations.size}")
    return _solve_pwm(_sample_l_moments(np.sort(observations), degree), _MOST_DATA_CONDITION)


def match_percentiles(marginal: Marginal, degree: int, probabilities: Floats) -> PolynomialFit:
    """Fit a distribution's quantiles at these probabilities, by least squares."""
    if probabilities.ndim != 1 or not np.all((probabilities > 0) & (probabilities < 1)):
        raise ValueError("probabilities must be a flat sequence of numbers strictly between 0 and 1")
    if np.unique(probabilities).size <= degree:
        raise ValueError(f"degree {degree} needs more than {degree} different probabilities")
    z = ndtri(probabilities)
    fitted, (_, _, singular, _) = np.polynomial.Chebyshev.fit(z, marginal.quantile(z), degree, full=True)
    singular_values = np.asarray(singular)
    condition = singular_values[0] / singular_values[-1]
    return _with_flaws(fitted.convert(kind=Polynomial).coef, degree, condition, _MOST_PERCENTILE_CONDITION)
