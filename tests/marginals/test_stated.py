"""Distributions as analysts give them, and truncation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import norta_bench as nb
from norta_bench.io.distributions import parse_distribution

FAMILIES = ["norm", "lognorm", "gamma", "weibull_min", "uniform", "gumbel_r", "logistic", "expon", "invgauss"]
FAMILIES += ["fisk", "invgamma", "pareto", "invweibull", "lognormal", stats.laplace]


def test_pert_and_triangular_by_their_ends():
    assert nb.pert(1, 2, 9).support() == (1, 9)
    assert nb.pert(1, 2, 9).mean() == pytest.approx((1 + 4 * 2 + 9) / 6)
    assert nb.pert(1, 2, 9, weight=2).mean() == pytest.approx((1 + 2 * 2 + 9) / 4)
    assert nb.triangular(1, 1, 10).mean() == pytest.approx(4)


def test_pert_has_the_support_that_probabilit_prints():
    assert_allclose(nb.pert(100, 150, 200, probabilities=(0.1, 0.9)).support(), [51.32, 248.67], atol=0.01)


@pytest.mark.parametrize("make", [nb.pert, nb.triangular])
@pytest.mark.parametrize("chances", [(0.1, 0.9), (0.05, 0.5), (0, 0.99)])
@pytest.mark.parametrize("mode", [3, 4.5, 8, 10])
def test_three_points_by_percentiles(make, chances, mode):
    made = make(3, mode, 10, probabilities=chances)
    assert_allclose(made.ppf(chances), [3, 10], rtol=1e-11)
    assert made.pdf(mode + 1e-9) >= made.pdf(np.linspace(*made.support(), 2001)).max() - 1e-8


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("spread", [0.05, 0.4, 3])
def test_families_by_moments_and_by_quantiles(family, spread):
    made = nb.from_moments(family, mean=500, std=500 * spread)
    assert_allclose([made.mean(), made.std()], [500, 500 * spread], rtol=1e-9)
    values = [20, 20 * (1 + spread)]
    assert_allclose(nb.from_quantiles(family, {0.9: values[1], 0.1: 20}).ppf([0.1, 0.9]), values, rtol=1e-9)


@pytest.mark.parametrize(
    ("family", "fixed"),
    [("beta", {"loc": 10, "scale": 30}), ("t", {"df": 5}), ("gamma", {"loc": 12}), ("nbinom", {})],
)
def test_fixed_parameters(family, fixed):
    made = nb.from_moments(family, 20, 5, **fixed)
    assert_allclose([made.mean(), made.std()], [20, 5], rtol=1e-12)
    assert fixed.items() <= made.kwds.items()
    if family != "nbinom":
        assert_allclose(nb.from_quantiles(family, {0.2: 15, 0.7: 22}, **fixed).cdf([15, 22]), [0.2, 0.7])


def test_three_quantiles_also_find_the_start():
    true = stats.lognorm(0.7, -4, 3)
    made = nb.from_quantiles("lognorm", {p: true.ppf(p) for p in (0.1, 0.5, 0.9)})
    assert made.kwds == pytest.approx({"s": 0.7, "loc": -4, "scale": 3})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("pert(1, 12, 9)", "mode must lie from 1 to 9"),
        ("pert(9, 5, 1)", "low must lie below high"),
        ("triangular(3, 20, 10, probabilities=(0.1, 0.9))", "mode must lie from 2.43.* to 10.56"),
        ("pert(1, 2, 3, probabilities=(10, 90))", "such as"),
        ("pert(1, 2)", r"does not fit pert\(low, mode, high"),
        ("lognorm(mean=-1, std=1)", "starts at 0"),
        ("beta(mean=0.5, std=0.6)", "below 0.5"),
        ("beta(mean=5, std=1)", "between 0 and 1"),
        ("nbinom(mean=4, std=1)", "exceed 2"),
        ("poisson(mean=4, std=2)", "discrete"),
        ("lomax(mean=4, std=2)", "std / mean can lie from 1 to"),
        ("t(mean=0, std=1)", "give df="),
        ("cauchy(mean=0, std=1)", "no finite deviation"),
        ("norm(mean=0, std=0)", "positive"),
        ("norm(mean=0)", "missing.*'std'"),
        ("norm(mean=0, std=1, scale=2)", "nothing fixed"),
        ("gamma(quantiles={0.1: 5, 0.9: 2})", "must rise"),
        ("gamma(quantiles={10: 1, 90: 2})", "between 0 and 1"),
        ("gamma(quantiles={0.1: 1, 0.1: 2, 0.5: 3})", "twice"),
        ("norm(quantiles={0.5: 1})", "takes 2 quantiles"),
        ("from_moments('lognorn', 1, 1)", "did you mean 'lognorm'"),
        ("lognorm(0,1)", "'s' must be positive"),
    ],
)
def test_impossible_values_are_told_what_is_possible(text, message):
    with pytest.raises(ValueError, match=message):
        parse_distribution(text)


@pytest.mark.parametrize(
    "text",
    ["lognorm(mean=5, std=2)", "from_moments('lognorm', 5, 2)", "nb.from_moments(lognorm, mean=5, std=2)"],
)
def test_spellings_in_a_problem_file(text):
    assert parse_distribution(text).stats() == pytest.approx((5, 4))


def listed(values, masses):
    return stats.rv_discrete(values=(values, masses / np.sum(masses)))


K = np.arange(400)
TRUNCATIONS = {
    "normal": (stats.norm(3, 2), 1, 8, stats.truncnorm(-1, 2.5, 3, 2)),
    "far upper tail": (stats.norm(), 9, np.inf, stats.truncnorm(9, np.inf)),
    "far lower tail": (stats.norm(), -np.inf, -9, stats.truncnorm(-np.inf, -9)),
    "no variance before": (stats.pareto(1.5), 0, 50, stats.truncpareto(1.5, 50)),
    "twice": (nb.Truncated(stats.expon(), 1), 0, 4, stats.truncexpon(3, 1)),
    "no zeros": (stats.poisson(2), 1, np.inf, listed(K[1:], stats.poisson.pmf(K[1:], 2))),
    "far counts": (stats.poisson(2), 39.5, np.inf, listed(K[40:], stats.poisson.pmf(K[40:], 2))),
    "summed counts": (stats.logser(0.6), 30, np.inf, listed(K[30:], stats.logser.pmf(K[30:], 0.6))),
    "few counts": (stats.binom(9, 0.3, 1), 2, 4, listed(K[2:5], stats.binom.pmf(K[1:4], 9, 0.3))),
    "observations": ([0.1, 0.2, 0.2, 0.3, 7], 0.2, 0.3, [0.2, 0.2, 0.3]),
    "inflated": (nb.ZeroInflated(stats.uniform(0, 4), 0.2), 0, 1, nb.ZeroInflated(stats.uniform(), 0.5)),
    "past the zeros": (nb.ZeroInflated(stats.expon(), 0.2), 1, np.inf, stats.expon(1)),
    "histogram": (
        stats.rv_histogram(([1, 3], [0, 1, 2])),
        0.5,
        1.5,
        stats.rv_histogram(([1, 3], [0.5, 1, 1.5])),
    ),
    "no recipe": (stats.make_distribution(stats.gamma)(a=1), 1, 4, stats.truncexpon(3, 1)),
}


@pytest.mark.parametrize("kind", TRUNCATIONS)
def test_truncation_gives_the_known_distribution(kind, tmp_path):
    whole, low, high, known = TRUNCATIONS[kind]
    model, expected = (nb.fit([one, stats.gamma(2)], 0.1) for one in (nb.Truncated(whole, low, high), known))
    assert_allclose(model.normal_corr, expected.normal_corr, atol=1e-8)
    x = model.sample(20_000, rng=0)
    assert_allclose(x, expected.sample(20_000, rng=0), atol=1e-7)
    assert low <= x[:, 0].min() <= x[:, 0].max() <= high
    model.save(tmp_path / "m")
    assert_array_equal(nb.load(tmp_path / "m").sample(20_000, rng=0), x)


def test_rounding_lets_no_draw_pass_an_end():
    rng = np.random.default_rng(0)
    ends = np.sort(rng.normal(size=(30, 2)).round(2))
    marginals = [nb.Truncated(stats.norm(rng.normal(), 0.3 + rng.random()), *pair) for pair in ends]
    x = nb.fit(marginals, 0).transform(np.repeat([[1e-300], [1 - 1e-16]], 30, axis=1))
    assert np.all((x[0] >= ends[:, 0]) & (x[1] <= ends[:, 1]))
    assert_allclose(x.T, ends, atol=1e-9)


@pytest.mark.parametrize("whole", [stats.uniform(), stats.poisson(3), [0, 1, 5]])
def test_a_range_without_probability_is_named(whole):
    with pytest.raises(ValueError, match="'x' has no computable probability from 2.2 to 2.8.*runs from 0"):
        nb.fit({"x": nb.Truncated(whole, 2.2, 2.8), "y": stats.norm()}, 0)


def test_a_truncated_power_tail():
    cut = nb.fit([nb.Truncated(stats.zipf(2.5), 3), stats.norm()], 0.3, measure="spearman").marginals[0]
    k = np.array([3, 10, 10**6])
    assert_allclose(cut.sf(k), special.zeta(2.5, k + 1) / special.zeta(2.5, 3), rtol=1e-9)
    assert cut.isf(cut.sf(10**6) * (1 + 1e-9)) == 10**6


@pytest.mark.parametrize("family", ["t", "dgamma", "gennorm", "vonmises"])
def test_symmetric_quantiles_do_not_determine_a_symmetric_shape(family):
    with pytest.raises(ValueError, match=f"do not determine the shape of {family}"):
        nb.from_quantiles(family, {0.1: 8, 0.5: 10, 0.9: 12})


def test_an_answer_that_misses_its_input_is_refused():
    class Inconsistent(stats.rv_continuous):
        def _ppf(self, p):
            return p

        def _cdf(self, x):
            return x**2

    with pytest.raises(ValueError, match="meets these values: the nearest has the probabilities 0.01, 0.81"):
        nb.from_quantiles(Inconsistent(a=0, b=1, name="odd"), {0.1: 1, 0.9: 2})


def test_a_shape_is_found_without_asking_for_extreme_ones():
    """SciPy takes minutes for the moments of those."""
    asked = []

    class Watched(type(stats.rice)):
        def _munp(self, n, b):
            asked.append(np.max(b))
            return super()._munp(n, b)

    found = nb.from_moments(Watched(a=0, name="rice"), 5, 1)
    assert found.kwds["b"] == pytest.approx(4.84, abs=0.01)
    assert max(asked) < 10
