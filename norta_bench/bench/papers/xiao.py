"""The polynomial normal transformation: Tables 1 to 7, Figures 1 to 3, and the three-variable example."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial
from scipy import stats
from scipy.special import ndtri

from ...correlation.matrices import from_upper, upper
from ...hints import Floats
from ...marginals.marginal import as_marginal
from ...marginals.polynomial_fits import (
    hermite_form,
    match_percentiles,
    match_pwm,
    paper_percentiles,
    pwm_determinant,
)
from ...marginals.public.polynomial_marginal import PolynomialMarginal
from ...methods.polynomial_transform import polynomial_root
from ...models.fitting import fit
from .claims import Claim, Reproduction, RunPlan, close, statement, within_factor

CITATION = "Xiao, Generating correlated random vector by polynomial normal transformation"
DETERMINANTS = (
    0.2821,
    0.0259,
    8.2291e-4,
    9.3220e-6,
    3.8458e-8,
    5.8600e-11,
    3.3321e-14,
    7.1266e-18,
    5.7686e-22,
    1.7762e-26,
    2.0880e-31,
    9.4023e-37,
)


def _grid(family: Callable[..., Any], *ranges: tuple[float, float]) -> Iterable[Any]:
    return (family(*shapes) for shapes in itertools.product(*(np.geomspace(*ends, 6) for ends in ranges)))


# Family -> its members, alpha, and the greatest relative error in percent. Scale does not change that error.
TABLE_2: dict[str, tuple[Callable[[], Iterable[Any]], float, float]] = {
    "Gamma, shape 1 to 100": (lambda: _grid(stats.gamma, (1, 100)), 1e-4, 0.92),
    "Beta, 2 to 20": (lambda: _grid(stats.beta, (2, 20), (2, 20)), 1e-4, 2.3e-4),
    "Beta, 1 to 2": (lambda: _grid(stats.beta, (1, 2), (1, 2)), 1e-3, 6e-6),
    "Weibull, shape 1 to 100": (lambda: _grid(stats.weibull_min, (1, 100)), 1e-4, 0.92),
    "Lognormal, b from 0.01 to 4 (read as the variance of the log)": (
        lambda: _grid(stats.lognorm, (0.1, 2)),
        1e-4,
        0.060,
    ),
    "F, 4 to 100": (lambda: _grid(stats.f, (4, 100), (4, 100)), 1e-4, 0.090),
    "Uniform": (lambda: [stats.uniform()], 1e-3, 0.0035),
    "Gumbel": (lambda: [stats.gumbel_r()], 1e-4, 0.013),
    "Logistic": (lambda: [stats.logistic()], 1e-4, 6.6e-5),
    "t, 1 to 100": (lambda: _grid(stats.t, (1, 100)), 1e-4, 0.064),
    "Chi-squared, 2 to 100": (lambda: _grid(stats.chi2, (2, 100)), 1e-4, 0.94),
    "Rayleigh": (lambda: [stats.rayleigh()], 1e-4, 0.0063),
    "Exponential": (lambda: [stats.expon()], 1e-4, 0.95),
}
BETA_COEFFICIENTS = (
    0.500000003658777,
    0.265961312977451,
    -6.4707982562276e-8,
    -0.0192416046002625,
    1.41667915745929e-7,
    0.00120213182254751,
    -8.51019206906232e-8,
    -0.0000555670500494067,
    1.63734319656302e-8,
    1.75657290203781e-6,
    -8.53583161405554e-10,
    -2.76217093165881e-8,
)
LOGNORMAL_COEFFICIENTS = (
    0.999999999545197,
    1.00000000118744,
    0.500000016464362,
    0.166666657138832,
    0.0416665771671574,
    0.00833335056026873,
    0.00138905069923553,
    0.000198405765895619,
    2.46853662677270e-5,
    2.75245190929274e-6,
    3.07095310533251e-7,
    2.70587705587477e-8,
)
# Degree -> mean, least and greatest relative error in percent
BETA_ERRORS = {3: (1.2, 1.8e-5, 389), 5: (0.15, 8.0e-6, 54), 11: (4.1e-4, 2.0e-9, 0.095)}
LOGNORMAL_ERRORS = {5: (3.6, 7.2e-5, 167), 11: (4.6e-4, 0, 0.087)}
LOGNORMAL_RHO_Z = {-0.3: -0.725, -0.1: -0.189, 0.1: 0.159, 0.3: 0.416, 0.5: 0.620, 0.7: 0.790, 0.9: 0.935}
_BETA = stats.beta(2, 2)
_LOGNORMAL = stats.lognorm(1)
_SLACK = 1.1  # a printed error holds within this factor
_ALPHA = 1e-3  # the outermost percentile of Tables 4 and 6, and of the figures
_TOP_DEGREE = 11

Fits = dict[int, PolynomialMarginal]  # by degree


def _percent_errors(polynomial: PolynomialMarginal, distribution: Any, alpha: float) -> Floats:
    p = np.linspace(alpha, 1 - alpha, 10_000)
    return 100 * np.abs(polynomial(ndtri(p)) / distribution.ppf(p) - 1)


def _percentile_fit(distribution: Any, degree: int, probabilities: Floats) -> PolynomialMarginal:
    return PolynomialMarginal(
        match_percentiles(as_marginal(distribution), degree, probabilities).coefficients
    )


def _pwm_fit(distribution: Any, degree: int) -> PolynomialMarginal:
    return PolynomialMarginal(match_pwm(as_marginal(distribution), degree).coefficients)


def _table_one() -> Iterator[Claim]:
    for degree, printed in enumerate(DETERMINANTS, 1):
        exponent = (
            math.floor(math.log10(printed)) if degree > 2 else 0
        )  # the first two are printed without one
        why = "the printed basis loses digits at this degree"
        last_digit = 1e-4 * 10.0**exponent
        yield close(
            "Table 1", f"determinant at degree {degree}", printed, pwm_determinant(degree), last_digit, why
        )


def _table_two() -> Iterator[Claim]:
    for name, (members, alpha, printed) in TABLE_2.items():
        points = paper_percentiles(alpha)
        worst, shapes = max(
            (_percent_errors(_percentile_fit(one, 19, points), one, alpha).max(), one.args)
            for one in members()
        )
        why = f"{worst / printed:.3g} times the printed bound"
        if shapes:
            why += f", at {', '.join(f'{shape:.3g}' for shape in shapes)}"
        what = f"{name}: greatest error, %"
        holds = worst <= _SLACK * printed
        yield statement(
            "Table 2", what, f"{printed:g}", f"{worst:.2g}", f"at most {_SLACK} x printed", holds, why
        )


def _coefficient_table(
    item: str, printed: tuple[float, ...], polynomial: PolynomialMarginal
) -> Iterator[Claim]:
    # Table 3's even coefficients should be zero, so they show its own noise, 1.4e-7.
    for k, pair in enumerate(zip(printed, polynomial.coefficients, strict=True)):
        yield close(item, f"a_{k}", *pair, 1e-6, "rounding in an ill-conditioned system")


def _error_table(
    item: str, printed: dict[int, Any], coefficients: tuple[float, ...], fits: Fits, distribution: Any
) -> Iterator[Claim]:
    for degree, (mean, least, greatest) in printed.items():
        errors = _percent_errors(fits[degree], distribution, _ALPHA)
        why = ""
        if degree == len(coefficients) - 1:
            theirs = _percent_errors(PolynomialMarginal(coefficients), distribution, _ALPHA)
            why = (
                f"the printed coefficients give mean {theirs.mean():.2g} and greatest {theirs.max():.2g}, "
                "but are not the exact solution of their ill-conditioned system"
            )
        yield within_factor(item, f"degree {degree}: mean error, %", mean, errors.mean(), _SLACK, why)
        # The least error is only how near a grid point falls to a crossing.
        yield close(item, f"degree {degree}: least error, %", least, errors.min(), 1e-3 * mean)
        yield within_factor(item, f"degree {degree}: greatest error, %", greatest, errors.max(), _SLACK, why)


def _densities(item: str, fits: Fits, distribution: Any) -> tuple[Claim, dict[str, Any]]:
    """Return the verdict on a figure of densities, and the data to draw it from."""
    z = np.linspace(ndtri(_ALPHA), -ndtri(_ALPHA), 800)
    curves = {}
    gaps = []
    for degree, polynomial in fits.items():
        low, high = polynomial.monotone_range
        rising = z[(z > low) & (z < high)]
        x = polynomial(rising)
        density = stats.norm.pdf(rising) / Polynomial(polynomial.coefficients).deriv()(rising)
        curves[f"degree {degree}"] = (x, density)
        gaps.append(float(np.trapezoid(np.abs(density - distribution.pdf(x)), x)))
    claim = statement(
        item,
        f"densities at degrees {', '.join(map(str, fits))}",
        "closer with the degree",
        f"L1 distances {', '.join(f'{gap:.2g}' for gap in gaps)}",
        "falling, to below 0.001",
        bool(np.all(np.diff(gaps) < 0)) and gaps[-1] < 1e-3,
        "they do not close in",
    )
    return claim, {"curves": curves, "exact": distribution}


def _equation(first: PolynomialMarginal, second: PolynomialMarginal, one: Any, other: Any) -> Floats:
    """Return equation 17 solved for rho_x, as coefficients of the powers of rho_z."""
    forms = zip(hermite_form(first.coefficients), hermite_form(second.coefficients), strict=False)
    products = np.array([a * b for a, b in forms])
    products[0] -= one.mean() * other.mean()
    return products / (one.std() * other.std())


def _table_seven(equation: Floats) -> Iterator[Claim]:
    for goal, rho in LOGNORMAL_RHO_Z.items():
        ours = (math.log1p(goal * (math.e - 1)), polynomial_root(equation, goal).rho)
        yield close("Table 7", f"rho_z at {goal}: closed form, equation", (rho, rho), ours, 5e-4)


def _three_variables(beta: PolynomialMarginal, lognormal: PolynomialMarginal) -> Iterator[Claim]:
    polynomials = [PolynomialMarginal((0, 1)), beta, lognormal]
    distributions = [stats.norm(), _BETA, _LOGNORMAL]
    normal = []
    for (i, j), goal in zip(itertools.combinations(range(3), 2), (0.9, 0.5, 0.3), strict=True):
        equation = _equation(polynomials[i], polynomials[j], distributions[i], distributions[j])
        normal.append(polynomial_root(equation, goal).rho)
    z = np.asarray(fit([stats.norm()] * 3, from_upper(normal)).sample(10**6, rng=0))
    values = [one.ppf(stats.norm.cdf(column)) for one, column in zip(distributions, z.T, strict=True)]
    yield close("Section 4.2", "Sigma_Z of the three variables", (0.907, 0.655, 0.400), normal, 5e-4)
    yield close(
        "Section 4.2", "correlation of 10^6 vectors", (0.900, 0.499, 0.300), upper(np.corrcoef(values)), 5e-3
    )


def reproduce(run: RunPlan) -> Reproduction:
    beta = {degree: _pwm_fit(_BETA, degree) for degree in BETA_ERRORS}
    percentiles = np.linspace(0.001, 0.999, 17)
    lognormal = {degree: _percentile_fit(_LOGNORMAL, degree, percentiles) for degree in LOGNORMAL_ERRORS}
    equation = _equation(lognormal[_TOP_DEGREE], lognormal[_TOP_DEGREE], _LOGNORMAL, _LOGNORMAL)
    figure_one, beta_densities = _densities("Figure 1", beta, _BETA)
    figure_two, lognormal_densities = _densities("Figure 2", lognormal, _LOGNORMAL)
    rho_z = np.linspace(-1, 1, 41)
    by_equation = Polynomial(equation)(rho_z)
    exact = np.expm1(rho_z) / (math.e - 1)
    claims = [
        *_table_one(),
        *_table_two(),
        *_coefficient_table("Table 3", BETA_COEFFICIENTS, beta[_TOP_DEGREE]),
        *_error_table("Table 4", BETA_ERRORS, BETA_COEFFICIENTS, beta, _BETA),
        *_coefficient_table("Table 5", LOGNORMAL_COEFFICIENTS, lognormal[_TOP_DEGREE]),
        *_error_table("Table 6", LOGNORMAL_ERRORS, LOGNORMAL_COEFFICIENTS, lognormal, _LOGNORMAL),
        *_table_seven(equation),
        figure_one,
        figure_two,
        close("Figure 3", "greatest gap between the two curves", 0, np.abs(by_equation - exact).max(), 1e-3),
        *_three_variables(beta[_TOP_DEGREE], lognormal[_TOP_DEGREE]),
    ]
    densities = {"Beta(2, 2)": beta_densities, "Lognormal(0, 1)": lognormal_densities}
    return Reproduction(CITATION, claims, {"densities": densities, "map": (rho_z, by_equation, exact)})
