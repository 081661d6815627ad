"""Right or loud: marginals that hide mass or atoms, extreme sizes, and targets at their bounds."""

import itertools
import math
import pickle
from types import SimpleNamespace

import laws
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import norta_bench as nb

NORMAL = stats.norm()
U = special.ndtr(np.linspace(-8, 7, 301))[:, None]


def slope(marginal):
    return nb.correlation_bounds([marginal, NORMAL])[1][0, 1]


def alone(marginal):
    return nb.fit([marginal], 1, measure="spearman")


@pytest.mark.slow
@pytest.mark.parametrize("methods", [("_pmf", "_cdf", "_sf"), ("_pmf", "_cdf"), ("_pmf", "_sf"), ("_pmf",)])
@pytest.mark.parametrize(
    ("weights", "means"),
    [
        ((0.9995, 0.0005), (2, 1e4)),
        ((0.9, 0.1), (2, 1e4)),
        ((0.01, 0.99), (2, 1e4)),
        ((1 - 1e-6, 1e-6), (30, 3e5)),
    ],
)
def test_a_far_mode_of_counts_is_found(weights, means, methods):
    assert slope(laws.counts_mixture(weights, means, methods)) == pytest.approx(
        laws.counts_slope(weights, means), abs=1e-8
    )


def test_a_far_mode_makes_a_target_infeasible():
    with pytest.raises(nb.InfeasibleCorrelation, match=r"0\.085588"):
        nb.fit([laws.counts_mixture((0.9995, 0.0005), (2, 1e4)), NORMAL], 0.5)


def test_counts_whose_functions_do_not_add_up_are_refused():
    with pytest.raises(ValueError, match="sum to 0.9, not 1"):
        slope(laws.counts_mixture((0.9,), (2,), ["_pmf"]))
    other = laws.counts_mixture((1,), (2,))
    other._pmf = lambda k: stats.poisson.pmf(k, 2.1)
    with pytest.raises(ValueError, match="disagrees with its probabilities"):
        slope(other)


@pytest.mark.parametrize(("weight", "far"), [(5e-4, 1e4), (1e-12, -1e6), (1e-22, 1e11)])
def test_a_far_mode_of_a_continuous_law_is_found(weight, far):
    parts = [stats.Normal(mu=0, sigma=1), stats.Normal(mu=far, sigma=1)]
    expected = laws.normals_slope([1 - weight, weight], [0, far], [1, 1])
    assert slope(stats.Mixture(parts, weights=[1 - weight, weight])) == pytest.approx(expected, abs=1e-8)


def test_a_quantile_function_that_disagrees_or_gives_out_is_named():
    off = SimpleNamespace(ppf=lambda p: stats.t.ppf(p, 30), cdf=special.ndtr)
    with pytest.warns(nb.NortaWarning, match="distribution function that disagree"):
        model = nb.fit([off, stats.expon()], 0.5)
    assert (
        abs(nb.achieved_correlation([NORMAL, stats.expon()], model.normal_corr)[0, 1] - 0.5) < model.accuracy
    )
    short = SimpleNamespace(ppf=lambda p: np.where(p < 0.9995, special.ndtri(p), np.nan))
    with pytest.warns(nb.NortaWarning, match="gives out at tail probability"):
        assert nb.fit([short, NORMAL], 0.5).accuracy >= 1


class CensoredByCdf(stats.rv_continuous):
    def _cdf(self, x):
        return np.where(x < 0, 0, special.ndtr(x))


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["spearman", "kendall"])
@pytest.mark.parametrize(
    "marginal",
    [laws.Censored(a=0), CensoredByCdf(), SimpleNamespace(ppf=lambda p: max(special.ndtri(p), 0))],
    ids=["ppf", "cdf", "scalar"],
)
def test_an_atom_inside_a_continuous_law_is_found(marginal, measure):
    model = nb.fit([marginal] * 2, 0.5, measure=measure)
    declared = nb.fit([nb.ZeroInflated(stats.halfnorm(), 0.5)] * 2, 0.5, measure=measure)
    assert_allclose(model.normal_corr, declared.normal_corr, atol=1e-9)
    assert measure == "kendall" or model.normal_corr[0, 1] == pytest.approx(0.58842, abs=1e-5)
    assert_array_equal(model.sample(1000, rng=0) == 0, declared.sample(1000, rng=0) == 0)


def test_zero_inflation_joins_an_atom_at_zero():
    twice = nb.ZeroInflated(laws.Censored(a=0), 0.2)
    once = nb.ZeroInflated(stats.halfnorm(), 0.6)
    assert_allclose(
        *(nb.achieved_correlation([one] * 2, 0.6, "spearman") for one in (twice, once)), atol=1e-9
    )


@pytest.mark.parametrize("measure", ["pearson", "spearman", "kendall"])
@pytest.mark.parametrize("counts", [stats.poisson(3), stats.binom(40, 0.3), stats.randint(0, 3000)])
def test_a_ppf_that_is_all_steps(counts, measure):
    wrapped = SimpleNamespace(ppf=counts.ppf)
    found, expected = (nb.fit([one, NORMAL], 0.6, measure=measure) for one in (wrapped, counts))
    assert_allclose(found.normal_corr, expected.normal_corr, atol=1e-9)
    assert_array_equal(found.sample(5000, rng=0)[:, 0], expected.sample(5000, rng=0)[:, 0])


@pytest.mark.parametrize(
    ("marginal", "measure"),
    [
        (stats.gamma(1e-3), "spearman"),
        (stats.beta(0.01, 0.01), "spearman"),
        (stats.dgamma(3e-4), "kendall"),
        (stats.norm(2.0**53, 1), "spearman"),
        (stats.norm(2.0**53, 1), "pearson"),
        (stats.poisson(3, loc=2.0**54), "pearson"),
        (stats.poisson(3, loc=2.0**54), "kendall"),
    ],
)
def test_rounding_that_changes_the_correlation_is_announced(marginal, measure):
    with pytest.warns(nb.NortaWarning, match="doubles round them"):
        model = nb.fit([marginal] * 2, 0.5, measure=measure)
    x = model.sample(50_000, rng=0)
    measured = pd.DataFrame(x - x[0] * (measure == "pearson")).corr(measure).iloc[0, 1]
    assert 0.01 < abs(measured - 0.5) < model.accuracy


@pytest.mark.parametrize(
    "marginal", [stats.gamma(0.02), stats.beta(0.4, 0.4), stats.norm(1e6, 1), stats.cauchy()]
)
def test_harmless_rounding_is_not(marginal):
    assert nb.fit([marginal] * 2, 0.5, measure="spearman").accuracy < 1e-8


@pytest.mark.parametrize("measure", ["pearson", "spearman", "kendall"])
@pytest.mark.parametrize(
    ("gap", "target"), [(5e-7, 0.9999985), (1e-5, 0.99997), (1e-3, 0.997), (0, 0.999999)]
)
def test_thresholds_that_nearly_coincide(gap, target, measure):
    model = nb.fit([stats.bernoulli(0.5), stats.bernoulli(0.5 + gap)], target, measure=measure)
    # All three measures are one for binaries. With one threshold at 0, Owen's T gives the joint chance.
    rho = model.normal_corr[0, 1]
    k = special.ndtri(0.5 + gap)
    true = special.owens_t(k, rho / math.sqrt((1 - rho) * (1 + rho))) / (0.5 * math.sqrt(0.25 - gap**2))
    assert abs(true - target) <= model.accuracy <= (1e-6 if measure == "kendall" else 1e-8)


@pytest.mark.parametrize(
    "kind", [np.asarray, list, pd.Series, lambda values: stats.rv_discrete(values=(values, [0.01] * 100))]
)
def test_whole_numbers_that_doubles_cannot_hold_are_named(kind):
    times = np.arange(100) * 10 + 1_700_000_000_000_000_001
    with pytest.raises(ValueError, match=r"variable 0 has whole numbers beyond 2\^53"):
        nb.fit([kind(times), NORMAL], 0.3)


@pytest.mark.parametrize("measure", ["pearson", "spearman", "kendall"])
@pytest.mark.parametrize("others", [1, 150])
@pytest.mark.parametrize("marginal", [stats.uniform(1600, 100), stats.gamma(3), stats.lognorm(0.3)])
def test_correlation_one_gives_identical_columns(marginal, others, measure):
    size = others + 2
    target = np.full((size, size), 0.4) + 0.6 * np.eye(size)
    target[0, -1] = target[-1, 0] = 1
    x = nb.fit([marginal, *[NORMAL] * others, marginal], target, measure=measure).sample(10_000, rng=0)
    assert_array_equal(x[:, 0], x[:, -1])


@pytest.mark.parametrize("size", [1e-300, 1e-200, 1e-160, 1e160, 1e300])
def test_the_size_of_the_values_changes_nothing(size):
    data = np.random.default_rng(0).gamma(2, size=(200, 2)).cumsum(axis=1)
    assert_allclose(nb.fit_data(data * size).normal_corr, nb.fit_data(data).normal_corr, atol=1e-11)

    def kinds(unit):
        return [
            stats.rv_histogram(([1, 2], np.array([0, 1, 4]) * unit), density=False),
            nb.ZeroInflated(stats.expon(scale=unit), 0.3),
            nb.PolynomialMarginal(np.array([0, 1, 0, 0.1]) * unit),
            SimpleNamespace(ppf=stats.uniform(0, unit).ppf),
            stats.gamma(2, scale=unit),
        ]

    scaled = nb.fit(kinds(size), 0.4)
    plain = nb.fit(kinds(1), 0.4)
    assert_allclose(scaled.sample(50, rng=0) / size, plain.sample(50, rng=0), atol=1e-9)
    assert_allclose(*(nb.QmcEstimator(kinds(unit), 1000)(0.4) for unit in (size, 1)), atol=1e-9)


def test_a_large_offset_costs_fit_data_no_digits():
    data = np.random.default_rng(0).poisson(3, (200, 2)).cumsum(axis=1)
    assert_allclose(nb.fit_data(data + 1e15).target, np.corrcoef(data.T), atol=1e-14)


def test_a_look_alike_of_a_table_stays_what_it_is():
    class Knots(stats.rv_continuous):
        xk = np.array([0.0, 1.0])
        pk = np.array([0.5, 0.5])

        def _ppf(self, p):
            return p

    assert slope(Knots(a=0, b=1)) == pytest.approx(math.sqrt(3 / math.pi), abs=1e-10)


def reloaded(model, tmp_path):
    model.save(tmp_path / "model")
    return nb.load(tmp_path / "model")


def test_a_histogram_is_saved_as_it_was_fitted(tmp_path):
    heights = np.array([5.0, 5, 5, 5])
    bins = np.array([0, 1, 2, 4, 8]) * 1e-9
    histogram = stats.rv_histogram((heights, bins))
    expected = histogram.ppf(U)
    model = alone(histogram)
    heights[0] = 100
    bins[-1] = 1
    assert_allclose(model.transform(U), expected, atol=1e-17)
    assert_array_equal(reloaded(model, tmp_path).transform(U), model.transform(U))


def test_a_saved_heavy_tail_of_counts_reaches_as_far_as_promised(tmp_path):
    u = 1 - np.geomspace(1.1e-3, 2e-16, 60)
    loaded = reloaded(alone(laws.PowerTail(a=1)), tmp_path)
    assert_array_equal(loaded.transform(u[:, None])[:, 0], np.ceil((1 - u) ** (-2 / 3) - 1))


class Shifted(stats.rv_continuous):
    shift = np.array([10.0])

    def _ppf(self, p):
        return self.shift + special.ndtri(p)


def test_a_model_is_changed_neither_by_pickling_nor_by_its_callers_objects(tmp_path):
    normal = stats.Normal(mu=100, sigma=15)
    own = Shifted()
    chances = np.array([0.1, 0.5, 0.7])
    marginals = [
        normal,
        stats.truncate(normal, 90, 250),
        own(),
        stats.poisson_binom(chances),
        stats.Normal(mu=5, sigma=2) * 3,
    ]
    u = np.tile(U, 5)
    model = nb.fit(marginals, 0.0, measure="spearman")
    expected = nb.fit(marginals, 0.0, measure="spearman").transform(u)
    assert_allclose(
        expected[:, :2].T[:, :250], [normal.icdf(U[:250, 0]), marginals[1].icdf(U[:250, 0])], rtol=1e-9
    )
    assert model.transform([0.5, 0.5, 1e-30, 0.5, 0.5])[2] == pytest.approx(10 + special.ndtri(1e-30))
    Shifted.shift[0] = 0
    chances[:] = 0.9
    try:
        unpickled = pickle.loads(pickle.dumps(model))
        for copy in (model, unpickled, reloaded(unpickled, tmp_path)):
            assert_array_equal(copy.transform(u), expected)
            assert not copy.normal_corr.flags.writeable
        with pytest.raises(ValueError, match="no computable quantile"):
            model.transform([0.5, 0.5, 1e-30, 0.5, 0.5])
    finally:
        Shifted.shift[0] = 10


def test_a_kernel_density_estimate(tmp_path):
    rng = np.random.default_rng(0)
    points = np.append(rng.gamma(2, size=60), 90) + 1e3
    weights = rng.random(61)
    estimate = stats.gaussian_kde(points, 0.05, weights)
    bandwidths = np.full(61, math.sqrt(estimate.covariance[0, 0]))
    assert slope(estimate) == pytest.approx(
        laws.normals_slope(estimate.weights, points, bandwidths), abs=1e-9
    )
    x = reloaded(alone(estimate), tmp_path).transform(U)[:, 0]
    assert_allclose([estimate.integrate_box_1d(-np.inf, one) for one in x], U[:, 0], rtol=1e-7)
    with pytest.raises(ValueError, match="2 dimensions"):
        alone(stats.gaussian_kde(rng.normal(size=(2, 9))))


def test_an_ecdf_is_its_observations():
    data = [1.5, 1.5, 2, 7, 9]
    for form in (stats.ecdf(data), stats.ecdf(data).cdf, stats.ecdf(data).sf):
        assert_array_equal(alone(form).sample(200, rng=0), alone(data).sample(200, rng=0))
    with pytest.raises(ValueError, match="censored data.*0.333"):
        alone(stats.ecdf(stats.CensoredData([1, 2], right=[3])))


def test_a_vector_of_parameters_gives_one_variable_each():
    one_by_one = [stats.gamma(2, scale=3), stats.gamma(5, scale=3), stats.expon()]
    expected = nb.fit(one_by_one, 0.4).sample(50, rng=0)
    assert_array_equal(nb.fit([stats.gamma([2, 5], scale=3), stats.expon()], 0.4).sample(50, rng=0), expected)
    newer = stats.make_distribution(stats.gamma)(a=[2, 5, 1]) * np.array([3, 3, 1])
    for whole in (stats.gamma([2, 5, 1], scale=[3, 3, 1]), newer):
        assert_allclose(nb.fit(whole, 0.4).sample(50, rng=0), expected, rtol=1e-8)
    assert_allclose(nb.fit(stats.Normal(mu=[0, 10], sigma=2), 0).transform([0.5, 0.5]), [0, 10], atol=1e-12)
    with pytest.raises(ValueError, match=r"shape \(2, 2\)"):
        nb.fit(stats.norm(np.eye(2)), 0.1)


def test_a_ppf_that_fails_is_named():
    with pytest.raises(ValueError, match="variable 0 has a ppf that does not map"):
        alone(SimpleNamespace(ppf=lambda: 1))
    with pytest.raises(ValueError, match="variable 0 .*falls"):
        alone(SimpleNamespace(ppf=lambda p: -special.ndtri(p)))


def test_a_ppf_of_countless_kinks_still_draws_exactly_and_is_not_saved_in_silence(tmp_path):
    knots = np.sort(np.random.default_rng(0).normal(size=20_000))
    marginal = SimpleNamespace(ppf=lambda p: np.interp(p, np.linspace(0, 1, knots.size), knots))
    model = alone(marginal)
    assert_allclose(model.transform(U), marginal.ppf(U), rtol=0, atol=1e-9)
    with pytest.warns(nb.NortaWarning, match="too rough"):
        model.save(tmp_path / "model")


@pytest.mark.parametrize("method", ["cdf", "sf", "isf"])
@pytest.mark.parametrize("fails_from", [0, 2], ids=["always", "later"])
def test_an_exception_in_a_users_method_is_named(method, fails_from):
    calls = itertools.count()

    def broken(self, x):
        if next(calls) >= fails_from:
            raise KeyError("rate")
        return getattr(stats.expon, method)(x)

    mine = type("Mine", (), {"ppf": lambda self, p: stats.expon.ppf(p), method: broken})()
    with pytest.warns(nb.NortaWarning, match=f"Mine.{method} raised KeyError: 'rate'") as caught:
        model = nb.fit([mine, stats.expon()], 0.5)
    assert len(caught) == 1
    assert_allclose(model.normal_corr, nb.fit([stats.expon()] * 2, 0.5).normal_corr, atol=1e-8)


def test_a_truncated_table_keeps_its_atoms():
    class Floored:
        def ppf(self, p):
            return np.maximum(stats.norm.ppf(p), 0)

    cut = nb.Truncated(nb.fit([Floored(), stats.norm()], 0.3).marginals[0], -1, 1)
    assert cut.pmf(0) == pytest.approx(0.5 / stats.norm.cdf(1))
    twin = nb.Truncated(nb.ZeroInflated(stats.halfnorm(), 0.5), -1, 1)
    assert_allclose(
        *(nb.fit([one, stats.norm()], 0.5, measure="spearman").normal_corr for one in (cut, twin)), atol=1e-8
    )
