import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import norta_bench as nb
from norta_bench.marginals.polynomial_fits import hermite_form, paper_percentiles

pytestmark = pytest.mark.filterwarnings("ignore:the polynomial")


def plain_pwm_solve(moments):
    """Equation 8 as printed."""

    def entry(r, k):
        return integrate.quad(
            lambda z: special.ndtr(z) ** r * z**k * stats.norm.pdf(z), -12, 12, epsabs=1e-13
        )[0]

    orders = range(len(moments))
    return np.linalg.solve([[entry(r, k) for k in orders] for r in orders], moments)


def test_pwm_of_a_distribution_equals_the_printed_system():
    beta = stats.beta(2, 5, loc=3, scale=2)
    moments = [integrate.quad(lambda x, r=r: beta.cdf(x) ** r * x * beta.pdf(x), 3, 5)[0] for r in range(6)]
    assert_allclose(nb.PolynomialMarginal.from_pwm(beta, 5).coefficients, plain_pwm_solve(moments), atol=1e-8)


def test_pwm_of_data_uses_the_unbiased_estimates():
    data = np.random.default_rng(0).gamma(3, size=40).round(1)
    moments = [
        np.mean([math.comb(i, r) / math.comb(39, r) * x for i, x in enumerate(np.sort(data))])
        for r in range(5)
    ]
    assert_allclose(nb.PolynomialMarginal.from_pwm(data, 4).coefficients, plain_pwm_solve(moments), atol=1e-8)


def test_percentile_matching_follows_the_45_point_rule():
    p = paper_percentiles(1e-4)
    assert [np.sum(p < 0.01), np.sum((p >= 0.01) & (p < 0.99)), np.sum(p >= 0.99)] == [14, 16, 15]
    polynomial = nb.PolynomialMarginal.from_percentiles(stats.lognorm(1))
    assert len(polynomial.coefficients) == 20
    assert_allclose(polynomial.coefficients[:8], 1 / special.factorial(np.arange(8)), atol=1e-8)


@pytest.mark.parametrize(
    ("k", "printed"),
    [
        (17, {17: 1, 19: 171}),
        (12, {12: 1, 14: 91, 16: 5460, 18: 278460}),
        (3, {3: 1, 5: 10, 7: 105, 9: 1260, 11: 17325, 13: 270270, 15: 4729725, 17: 91891800, 19: 1964187225}),
    ],
)
def test_the_appendix_is_the_hermite_basis(k, printed):
    computed = [hermite_form(row)[k] / math.sqrt(math.factorial(k)) for row in np.eye(20)]
    assert_allclose(computed, [printed.get(power, 0) for power in range(20)], rtol=1e-13)


def test_a_polynomial_is_a_marginal():
    cubic = nb.PolynomialMarginal((1, 1, 0, 0.2))
    model = nb.fit([cubic, stats.norm()], 0.5)
    assert model.normal_corr[0, 1] == pytest.approx(0.5 * math.sqrt(1.6**2 + 6 * 0.04) / 1.6, abs=1e-9)
    assert model.transform([special.ndtr(1.5), 0.5])[0] == pytest.approx(1 + 1.5 + 0.2 * 1.5**3, abs=1e-9)


@pytest.mark.filterwarnings("error")
def test_flaws_are_announced():
    with pytest.warns(nb.NortaWarning, match="not monotone outside"):
        cubic = nb.PolynomialMarginal.from_pwm(stats.beta(2, 2), 3)
    with pytest.warns(nb.NortaWarning, match="ill-conditioned"):
        nb.PolynomialMarginal.from_pwm(stats.beta(2, 2), 16)
    with pytest.warns(nb.NortaWarning, match="variable 0 is not monotone"):
        nb.fit([cubic, stats.norm()], 0.3, measure="spearman")
    nb.PolynomialMarginal.from_pwm(stats.norm(), 3)
