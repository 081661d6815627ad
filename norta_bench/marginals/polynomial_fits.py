"""Polynomials of a standard normal, after Xiao, "Generating correlated random vector by polynomial
normal transformation"."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial, hermite_e, legendre
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from .._util.threads import lazy
from ..errors import check_count, warn
from ..hints import Floats, MarginalLike
from ..kernels.pieces import increments
from .laws.arrays import as_observations
from .laws.base import OwnMarginal, Placed
from .laws.numerics import unit_for
from .laws.polynomial import PolynomialLaw
from .marginal import Marginal, as_marginal, naming

MOST_DEGREE = 30
_MOST_DATA_CONDITION = 1e3  # degree 9 passes; the paper advises no more for data
_MOST_CONDITION = 1e5  # degree 12 passes; the paper advises no more for distributions
_MOST_PERCENTILE_CONDITION = 1e9


def normal_quadrature() -> tuple[Floats, Floats]:
    """Nodes and weights for E[f(Z)]: the trapezoid rule, which is exact to rounding for smooth f."""
    z = np.linspace(-14, 14, 561)
    return z, np.exp(-0.5 * z * z) * (z[1] - z[0]) / math.sqrt(2 * math.pi)


def _l_moment_system(degree: int) -> Floats:
    """Equation 8 with Legendre polynomials of Phi(z) for its powers, and orthonormal Hermite
    polynomials for the powers of z. The solution is the same, and far fewer digits are lost."""
    z, weights = normal_quadrature()
    hermite = hermite_e.hermevander(z, degree) / _hermite_norms(degree)
    return legendre.legvander(2 * ndtr(z) - 1, degree).T @ (weights[:, None] * hermite)


def pwm_determinant(degree: int) -> float:
    """Of the matrix of equation 8. Both changes of basis are triangular, so only their diagonals count."""
    leading = np.array([math.comb(2 * r, r) for r in range(degree + 1)]) / _hermite_norms(degree)
    return float(np.linalg.det(_l_moment_system(degree)) / leading.prod())


def _hermite_norms(degree: int) -> Floats:
    return np.sqrt([float(math.factorial(k)) for k in range(degree + 1)])


def _l_moments(marginal: Marginal, degree: int) -> Floats:
    """E[X P_r(2U - 1)], by parts, so that atoms need no special care."""
    places, sizes = increments(marginal.table.pieces, 0.5)
    x, product = 2 * ndtr(places) - 1, ndtr(places) * ndtr(-places)
    slopes = legendre.legval(x, legendre.legder(np.eye(degree + 1)))
    orders = np.arange(1, degree + 1)
    higher = 2 * (slopes[1:] @ (product * sizes)) / (orders * (orders + 1))
    return np.append(marginal.mean, marginal.scale * higher)


def _sample_l_moments(ascending: Floats, degree: int) -> Floats:
    """The unbiased estimates of equation 6, in the Legendre basis (discrete Legendre recurrence)."""
    n = ascending.size
    position = 2 * np.arange(n) - (n - 1.0)
    before, now, moments = np.zeros(n), np.ones(n), [ascending.mean()]
    for r in range(1, degree + 1):
        before, now = now, ((2 * r - 1) * position * now - (r - 1) * (n + r - 1) * before) / (r * (n - r))
        moments.append(now @ ascending / n)
    return np.array(moments)


def paper_percentiles(alpha: float) -> Floats:
    """The paper's 45 points: 14 in [alpha, 0.01), 16 in [0.01, 0.99) and 15 in [0.99, 1 - alpha]."""
    if not 0 < alpha < 0.01:
        raise ValueError(f"alpha must lie between 0 and 0.01, not {alpha!r}")
    lower, middle = np.linspace(alpha, 0.01, 14, endpoint=False), np.linspace(0.01, 0.99, 16, endpoint=False)
    return np.concatenate([lower, middle, np.linspace(0.99, 1 - alpha, 15)])


def checked_degree(degree: object) -> int:
    count = check_count("degree", degree)
    if count > MOST_DEGREE:
        raise ValueError(f"degree must be at most {MOST_DEGREE}, not {count}")
    return count


@dataclass(frozen=True)
class PolynomialMarginal(OwnMarginal):
    """X = a_0 + a_1 Z + ... + a_n Z^n for a standard normal Z; usable wherever a marginal is.

    Parameters
    ----------
    coefficients
        From a_0 up.

    Examples
    --------
    >>> import norta_bench as nb
    >>> float(nb.PolynomialMarginal((0, 1, 0, 0.1))(2))
    2.8
    """

    coefficients: tuple[float, ...]

    def __post_init__(self) -> None:
        coefficients = np.asarray(self.coefficients, dtype=float)
        if coefficients.ndim != 1 or not np.isfinite(coefficients).all():
            raise ValueError("coefficients must be a flat sequence of finite numbers, lowest power first")
        checked_degree(coefficients.size - 1)
        object.__setattr__(self, "coefficients", tuple(coefficients.tolist()))

    @classmethod
    def from_pwm(cls, marginal: MarginalLike, degree: int = 9) -> "PolynomialMarginal":
        """Match the first `degree + 1` probability weighted moments of a distribution, or of observations.

        Parameters
        ----------
        marginal
            Any that `fit` takes.
        degree
            Of the polynomial. A warning says if the fit is ill-conditioned, or not monotone.

        Examples
        --------
        >>> import numpy as np
        >>> from scipy import stats
        >>> import norta_bench as nb
        >>> np.round(nb.PolynomialMarginal.from_pwm(stats.norm(3, 2), degree=1).coefficients, 6).tolist()
        [3.0, 2.0]
        """
        degree = checked_degree(degree)
        with naming("the marginal"):
            observations = as_observations(marginal)
        if observations is None:
            return _announced(*match_pwm(as_marginal(marginal, "the marginal"), degree))
        if observations.size <= degree:
            raise ValueError(
                f"degree {degree} needs more than {degree} observations, not {observations.size}"
            )
        return _announced(*_solve_pwm(_sample_l_moments(np.sort(observations), degree), _MOST_DATA_CONDITION))

    @classmethod
    def from_percentiles(
        cls,
        marginal: MarginalLike,
        degree: int = 19,
        *,
        alpha: float = 1e-4,
        probabilities: ArrayLike | None = None,
    ) -> "PolynomialMarginal":
        """Least squares on percentiles.

        Parameters
        ----------
        marginal, degree
            As for `from_pwm`.
        alpha, probabilities
            Where to match: at `probabilities`, or else at Xiao's 45 from alpha to 1 - alpha.

        Examples
        --------
        >>> from scipy import stats
        >>> import norta_bench as nb
        >>> round(float(nb.PolynomialMarginal.from_percentiles(stats.lognorm(1))(1)), 4)
        2.7183
        """
        points = paper_percentiles(alpha) if probabilities is None else np.asarray(probabilities, dtype=float)
        return _announced(
            *match_percentiles(as_marginal(marginal, "the marginal"), checked_degree(degree), points)
        )

    def __call__(self, z: ArrayLike) -> Floats:
        return np.polynomial.polynomial.polyval(np.asarray(z, dtype=float), self.coefficients)

    @lazy
    def monotone_range(self) -> tuple[float, float]:
        """The interval of z around zero on which the polynomial rises; (0, 0) if it falls at zero."""
        return PolynomialLaw(self.coefficients).monotone_range

    def _placed(self, law_of: Callable[[Any], Placed]) -> Placed:
        unit = unit_for(max(map(abs, self.coefficients)))
        return Placed(PolynomialLaw(np.divide(self.coefficients, unit).tolist()), scale=unit)


def hermite_form(polynomial: PolynomialMarginal) -> Floats:
    """Coefficients h_k in orthonormal Hermite polynomials. The paper's b_k is h_k of one times h_k of the other."""
    degree = len(polynomial.coefficients) - 1
    converted = hermite_e.poly2herme(polynomial.coefficients)
    return np.pad(converted, (0, degree + 1 - converted.size)) * _hermite_norms(degree)


Fit = tuple[PolynomialMarginal, list[str]]


def _with_flaws(coefficients: Floats, condition: float, most_condition: float) -> Fit:
    polynomial, flaws = PolynomialMarginal(tuple(coefficients)), []
    if condition > most_condition:
        flaws.append(f"comes from an ill-conditioned system (condition number {condition:.1e})")
    if disorder := PolynomialLaw(polynomial.coefficients).disorder:
        low, high = polynomial.monotone_range
        flaws.append(f"is not monotone outside {low:.3g} < z < {high:.3g} (probability {disorder:.2g})")
    return polynomial, flaws


def _announced(polynomial: PolynomialMarginal, flaws: list[str]) -> PolynomialMarginal:
    if flaws:
        warn(f"the polynomial of degree {len(polynomial.coefficients) - 1} {', and '.join(flaws)}")
    return polynomial


def _solve_pwm(l_moments: Floats, most_condition: float) -> Fit:
    degree = l_moments.size - 1
    system = _l_moment_system(degree)
    power_form = hermite_e.herme2poly(np.linalg.solve(system, l_moments) / _hermite_norms(degree))
    padded = np.pad(power_form, (0, degree + 1 - power_form.size))
    return _with_flaws(padded, float(np.linalg.cond(system)), most_condition)


def match_pwm(marginal: Marginal, degree: int) -> Fit:
    if not 0 < marginal.deviation < math.inf:
        raise ValueError(f"{marginal.label} needs a positive, finite variance for PWM matching")
    return _solve_pwm(_l_moments(marginal, degree), _MOST_CONDITION)


def match_percentiles(marginal: Marginal, degree: int, probabilities: Floats) -> Fit:
    if probabilities.ndim != 1 or not np.all((probabilities > 0) & (probabilities < 1)):
        raise ValueError("probabilities must be a flat sequence of numbers strictly between 0 and 1")
    if np.unique(probabilities).size <= degree:
        raise ValueError(f"degree {degree} needs more than {degree} different probabilities")
    z = ndtri(probabilities)
    fitted, (_, _, singular, _) = np.polynomial.Chebyshev.fit(z, marginal.quantile(z), degree, full=True)
    power_form = fitted.convert(kind=Polynomial).coef
    sizes = np.asarray(singular)
    return _with_flaws(
        np.pad(power_form, (0, degree + 1 - power_form.size)),
        sizes[0] / sizes[-1],
        _MOST_PERCENTILE_CONDITION,
    )
