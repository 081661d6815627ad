"""The exact map and its inverse, against closed forms and an independent quadrature."""

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose
from reference import Curve, steps
from scipy import special, stats

import norta_bench as nb

RHOS = [-0.9999, -0.999, -0.9, -0.3, 0.55, 0.98, 0.9999]
SMOOTH = np.empty(0)
POISSON = stats.poisson(0.8).pmf(np.arange(18))
BINOMIAL = stats.binom(3, 0.5).pmf(np.arange(4))
RARE = [1 - 1e-6, 1e-6]


def triangle(z):
    return np.where(
        special.ndtr(z) < 0.3, np.sqrt(0.3 * special.ndtr(z)), 1 - np.sqrt(0.7 * special.ndtr(-z))
    )


def gapped(z):
    u = special.ndtr(z)
    return np.where(u < 0.25, 4 * u, 3 + (u - 0.25) * 2 / 0.75)


def inflated_exponential(z):
    return np.maximum(np.log(0.6) - special.log_ndtr(-z), 0)


def inflated_uniform(z):
    u = special.ndtr(z)
    return np.minimum(u / 0.5 * 4 - 1, 0) + np.maximum(3 - (1 - u) / 0.5 * 4, 0)


MARGINALS = {
    "poisson": (stats.poisson(0.8), steps(np.arange(18), POISSON)),
    "binomial": (stats.binom(3, 0.5), steps(np.arange(4), BINOMIAL)),
    "new binomial": (stats.Binomial(n=3, p=0.5), steps(np.arange(4), BINOMIAL)),
    "rare": (stats.bernoulli(1e-6), steps([0, 1], RARE)),
    "values": (
        stats.rv_discrete(values=([-1.5, 0.25, 9.75], [0.2, 0.7, 0.1])),
        steps([-1.5, 0.25, 9.75], [0.2, 0.7, 0.1]),
    ),
    "observations": (np.array([2.5, 1, 1, 7, 2.5, 1]), steps([1, 2.5, 7], np.array([3, 2, 1]) / 6)),
    "exponential": (stats.expon(), Curve(lambda z: -special.log_ndtr(-z), SMOOTH)),
    "arcsine": (stats.beta(0.5, 0.5), Curve(lambda z: np.sin(np.pi / 2 * special.ndtr(z)) ** 2, SMOOTH)),
    "pareto": (stats.pareto(2.5), Curve(lambda z: np.exp(-special.log_ndtr(-z) / 2.5), SMOOTH)),
    "triangle": (stats.triang(0.3), Curve(triangle, special.ndtri([0.3]))),
    "histogram": (
        stats.rv_histogram(([1, 0, 3], [0, 1, 3, 5]), density=False),
        Curve(gapped, special.ndtri([0.25])),
    ),
    "mixture": (
        stats.Mixture([stats.Uniform(a=0, b=1), stats.Uniform(a=3, b=5)], weights=[0.25, 0.75]),
        Curve(gapped, special.ndtri([0.25])),
    ),
    "inflated": (nb.ZeroInflated(stats.expon(), 0.4), Curve(inflated_exponential, special.ndtri([0.4]))),
    "inflated inside": (
        nb.ZeroInflated(stats.uniform(-1, 4), 0.5),
        Curve(inflated_uniform, special.ndtri([0.125, 0.625])),
    ),
    "inflated polynomial": (
        nb.ZeroInflated(nb.PolynomialMarginal((0, 1)), 0.5),
        Curve(
            lambda z: np.sign(z) * np.maximum(-special.ndtri(np.minimum(2 * special.ndtr(-abs(z)), 0.5)), 0),
            special.ndtri([0.25, 0.75]),
        ),
    ),
    "inflated count": (
        nb.ZeroInflated(stats.poisson(0.8), 0.3),
        steps(np.arange(18), 0.7 * POISSON + 0.3 * np.eye(18)[0]),
    ),
}
PAIRS = [
    ("poisson", "poisson"),
    ("poisson", "binomial"),
    ("new binomial", "exponential"),
    ("rare", "rare"),
    ("rare", "pareto"),
    ("values", "observations"),
    ("arcsine", "triangle"),
    ("pareto", "pareto"),
    ("triangle", "histogram"),
    ("mixture", "binomial"),
    ("inflated", "inflated"),
    ("inflated polynomial", "binomial"),
    ("inflated inside", "inflated count"),
]


def check_both_ways(marginals, measure, truth, tolerance):
    for rho in RHOS:
        expected = truth(rho)
        assert nb.achieved_correlation(marginals, rho, measure)[0, 1] == pytest.approx(
            expected, abs=tolerance
        )
        found = nb.fit(marginals, expected, measure=measure).normal_corr[0, 1]
        # Where the map is flat, +-1 serves as well as any rho, but the references need |rho| < 1.
        assert truth(np.clip(found, -1 + 1e-9, 1 - 1e-9) or 1e-12) == pytest.approx(expected, abs=tolerance)


@pytest.mark.slow
@pytest.mark.parametrize(("first", "second"), PAIRS)
def test_pearson_against_quadrature(first, second):
    (a, curve_a) = MARGINALS[first]
    (b, curve_b) = MARGINALS[second]
    reach = 18 if "pareto" in (first, second) else 9
    check_both_ways([a, b], "pearson", lambda rho: reference.pearson(curve_a, curve_b, rho, reach), 1e-8)


@pytest.mark.parametrize(
    ("marginals", "truth"),
    [
        ([stats.norm(1e9, 1e-3), stats.Normal(mu=2, sigma=3)], lambda rho: rho),
        ([stats.uniform(), stats.Uniform(a=1, b=4)], lambda rho: 6 / np.pi * np.arcsin(rho / 2)),
        ([stats.bernoulli(0.5)] * 2, lambda rho: 2 / np.pi * np.arcsin(rho)),
        ([stats.lognorm(3)] * 2, lambda rho: np.expm1(9 * rho) / np.expm1(9)),
        ([stats.make_distribution(stats.lognorm)(s=1), stats.norm()], lambda rho: rho / np.sqrt(np.e - 1)),
        ([stats.randint(0, 10**5)] * 2, lambda rho: 6 / np.pi * np.arcsin(rho / 2)),
    ],
)
def test_pearson_closed_forms(marginals, truth):
    check_both_ways(marginals, "pearson", truth, 1e-8)


def inflated_ranks(z):
    return np.where(special.ndtr(z) < 0.4, 0.2, special.ndtr(z))


@pytest.mark.parametrize(
    ("marginals", "first", "second"),
    [
        (
            [stats.poisson(0.8), stats.binom(3, 0.5)],
            reference.mid_ranks(POISSON),
            reference.mid_ranks(BINOMIAL),
        ),
        ([stats.binom(3, 0.5)] * 2, reference.mid_ranks(BINOMIAL), reference.mid_ranks(BINOMIAL)),
        ([stats.cauchy(), stats.poisson(0.8)], Curve(special.ndtr, SMOOTH), reference.mid_ranks(POISSON)),
        ([stats.cauchy(), stats.gamma(2)], Curve(special.ndtr, SMOOTH), Curve(special.ndtr, SMOOTH)),
        ([nb.ZeroInflated(stats.levy(), 0.4)] * 2, *[Curve(inflated_ranks, special.ndtri([0.4]))] * 2),
    ],
)
def test_spearman_against_quadrature(marginals, first, second):
    check_both_ways(marginals, "spearman", lambda rho: reference.pearson(first, second, rho), 1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("marginals", "truth"),
    [
        ([stats.cauchy(), stats.expon()], lambda rho: 2 / np.pi * np.arcsin(rho)),
        ([stats.binom(3, 0.5)] * 2, lambda rho: reference.kendall_discrete(BINOMIAL, BINOMIAL, rho)),
        (
            [stats.poisson(0.8), stats.binom(3, 0.5)],
            lambda rho: reference.kendall_discrete(POISSON, BINOMIAL, rho),
        ),
        (
            [stats.randint(0, 200), stats.poisson(0.8)],
            lambda rho: reference.kendall_discrete([0.005] * 200, POISSON, rho),
        ),
        ([stats.bernoulli(1e-6)] * 2, lambda rho: reference.kendall_discrete(RARE, RARE, rho)),
        ([stats.norm(), stats.binom(3, 0.5)], lambda rho: reference.kendall_mixed(BINOMIAL, rho)),
    ],
)
def test_kendall_against_joint_tables(marginals, truth):
    check_both_ways(marginals, "kendall", truth, 1e-6)


@pytest.mark.parametrize(
    ("measure", "statistic"), [("spearman", stats.spearmanr), ("kendall", stats.kendalltau)]
)
def test_rank_measures_are_what_scipy_measures_on_the_sample(measure, statistic):
    marginals = [stats.poisson(0.8), nb.ZeroInflated(stats.gamma(2), 0.5), stats.gamma(0.02)]
    x = nb.fit(marginals, 0.45, measure=measure).sample(400_000, rng=0)
    for i, j in [(0, 1), (0, 2), (1, 2)]:
        assert statistic(x[:, i], x[:, j]).statistic == pytest.approx(0.45, abs=0.006)


def test_bounds_closed_forms():
    low, high = nb.correlation_bounds(
        [stats.expon(), stats.expon(), stats.bernoulli(0.2), stats.bernoulli(0.6)]
    )
    assert (low[0, 1], high[0, 1]) == pytest.approx((1 - np.pi**2 / 6, 1), abs=1e-10)
    assert (low[2, 3], high[2, 3]) == pytest.approx(np.array([-0.12, 0.08]) / np.sqrt(0.16 * 0.24), abs=1e-12)
    assert high[0, 2] == pytest.approx(-0.2 * np.log(0.2) / 0.4, abs=1e-10)


@pytest.mark.parametrize("measure", ["spearman", "kendall"])
def test_rank_bounds_equal_the_measure_of_sorted_data(measure):
    rng = np.random.default_rng(1)
    a = np.sort(rng.poisson(1, 60))
    b = np.sort(rng.binomial(6, 0.3, 60))
    statistic = stats.spearmanr if measure == "spearman" else stats.kendalltau
    low, high = nb.correlation_bounds([a, b], measure)
    assert (low[0, 1], high[0, 1]) == pytest.approx((statistic(a, b[::-1])[0], statistic(a, b)[0]), abs=1e-12)


def random_marginal(rng, loc=0.0, scale=1.0):
    shape = rng.uniform(0.4, 5)
    choices = [
        stats.gamma(shape, loc, scale),
        stats.beta(shape, 5.4 - shape, loc, scale),
        stats.t(shape + 3, loc, scale),
        stats.poisson(shape, round(loc)),
        stats.nbinom(shape, 0.4, round(loc)),
        loc + scale * rng.normal(size=12).round(1),
    ]
    return choices[rng.integers(len(choices))]


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["pearson", "spearman", "kendall"])
@pytest.mark.parametrize("seed", range(8))
def test_properties(measure, seed):
    plain, moved = (
        [random_marginal(np.random.default_rng([seed, k]), *place) for k in (0, 1)]
        for place in ((), (-40, 7))
    )
    rhos = np.sort(np.append(np.random.default_rng(seed).uniform(-0.99, 0.99, 5), 0))
    values = np.array([nb.achieved_correlation(plain, rho, measure)[0, 1] for rho in rhos])
    low, high = (bound[0, 1] for bound in nb.correlation_bounds(plain, measure))
    assert np.all(np.diff([-1, low, *values, high, 1]) > -1e-8)
    assert np.array_equal(np.sign(values), np.sign(rhos))
    if measure == "pearson":
        assert np.all(np.abs(values) <= np.abs(rhos) + 1e-9)
    for same in (plain[::-1], moved):
        assert_allclose(
            [nb.achieved_correlation(same, rho, measure)[0, 1] for rho in rhos], values, atol=1e-9
        )


@pytest.mark.slow
def test_a_heavy_discrete_tail_keeps_its_variance():
    # With a normal partner the map is linear, and its slope is a sum over the steps.
    power = 4.5
    sf = special.zeta(power, np.arange(2, 2_000_000)) / special.zeta(power)
    slope = stats.norm.pdf(special.ndtri(sf)).sum() / stats.zipf(power).std()
    assert nb.achieved_correlation([stats.zipf(power), stats.norm()], 0.5)[0, 1] == pytest.approx(
        slope / 2, abs=1e-9
    )


def test_a_tail_beyond_double_precision_is_reported_with_its_error():
    with pytest.warns(
        nb.NortaWarning, match=r"accurate only to about .* variable 'loss' has a very heavy tail"
    ):
        model = nb.fit({"loss": stats.pareto(2.03), "z": stats.norm()}, 0.01)
    z = np.linspace(-12, 30, 4201)
    slope = (
        np.sum(np.exp(-special.log_ndtr(-z) / 2.03) * z * stats.norm.pdf(z)) * 0.01 / stats.pareto(2.03).std()
    )
    assert 1e-8 < abs(slope * model.normal_corr[0, 1] - 0.01) < model.accuracy < 1e-3


def test_beyond_the_integrals_reach_the_error_is_still_within_the_stated_accuracy():
    model = nb.fit([stats.bernoulli(0.5)] * 2, 0.9999)
    assert abs(2 / np.pi * np.arcsin(model.normal_corr[0, 1]) - 0.9999) <= model.accuracy <= 1e-8


def test_a_huge_offset_in_observations_changes_nothing():
    values = np.array([0.0, 1, 1, 2, 5, 7, 7])
    assert_allclose(
        nb.correlation_bounds([1e15 + values] * 2), nb.correlation_bounds([values] * 2), atol=1e-12
    )


def test_a_zipfian_of_a_hundred_thousand_values():
    masses = np.arange(1.0, 10**5 + 1) ** -1.1
    table = stats.rv_discrete(values=(np.arange(1, 10**5 + 1), masses / masses.sum()))
    ours, expected = (
        nb.achieved_correlation([one, stats.expon()], 0.6) for one in (stats.zipfian(1.1, 10**5), table)
    )
    assert_allclose(ours, expected, atol=1e-12)
