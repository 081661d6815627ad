"""Normal space, the density and the distribution function."""

import pickle
from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, optimize, special, stats

import norta_bench as nb

SIGMAS = np.array([0.3, 0.8, 1.2])
MIXTURE = stats.Mixture([stats.Normal(mu=0, sigma=1), stats.Normal(mu=3, sigma=0.5)])
KDE = stats.gaussian_kde([0, 1, 1.5, 4])
HISTOGRAM = stats.rv_histogram(([1, 0, 3], [0, 1, 3, 5]), density=False)


@pytest.fixture(scope="module", params=["fitted", "loaded"])
def lognormal(request):
    model = nb.fit(
        [stats.lognorm(s, scale=2) for s in SIGMAS], [[1, 0.5, -0.2], [0.5, 1, 0.1], [-0.2, 0.1, 1]]
    )
    return model if request.param == "fitted" else pickle.loads(pickle.dumps(model))


def test_lognormal_closed_forms_far_into_both_tails(lognormal):
    u = np.vstack([np.random.default_rng(0).uniform(-8, 8, (3000, 3)), list(product([-8, 0, 8], repeat=3))])
    lower = np.linalg.cholesky(lognormal.normal_corr)
    x = 2 * np.exp(SIGMAS * (u @ lower.T))
    assert_allclose(lognormal.from_normal(u), x, rtol=1e-10)
    assert_allclose(lognormal.to_normal(x), u, atol=1e-10)
    assert_allclose(
        lognormal.jacobian(x), np.linalg.inv(lower) / (SIGMAS * x)[:, None, :], rtol=1e-9, atol=1e-12
    )
    logs = stats.multivariate_normal(np.log([2] * 3), lognormal.normal_corr * np.outer(SIGMAS, SIGMAS))
    x[0] = 2 * np.exp(SIGMAS * [50, -45, 0])  # where the tails underflow
    assert_allclose(
        lognormal.logpdf(x), logs.logpdf(np.log(x)) - np.log(x).sum(axis=1), rtol=1e-11, atol=1e-8
    )
    for method in (lognormal.to_normal, lognormal.jacobian, lognormal.logpdf, lognormal.from_normal):
        assert_array_equal(method(x[5] * 0 + 1.5), method([[1.5] * 3])[0])


def test_orthants_have_their_closed_forms(lognormal):
    angles = np.arcsin(lognormal.normal_corr[np.triu_indices(3, 1)])
    assert lognormal.cdf([2, 2, np.inf]) == pytest.approx(0.25 + angles[0] / 2 / np.pi, abs=1e-12)
    assert lognormal.cdf([2, 2, 2]) == pytest.approx(0.125 + angles.sum() / 4 / np.pi, rel=2e-5)
    assert lognormal.cdf([[1, 3, 2], [2, 2, 2]])[1] == lognormal.cdf([2, 2, 2])
    assert_array_equal(lognormal.cdf([[0, 5, 5], [-1, 1, 1], [np.inf] * 3]), [0, 0, 1])
    assert_array_equal(lognormal.logpdf([[0, 5, 5], [-1, 1, 1], [np.inf, 1, 1]]), [-np.inf] * 3)


CONTINUOUS = {
    "gamma": (stats.gamma(0.4, scale=3),) * 2,
    "beta": (stats.beta(2, 30),) * 2,
    "cauchy": (stats.cauchy(1, 2),) * 2,
    "searched": (stats.exponnorm(1.5),) * 2,
    "truncated": (nb.Truncated(stats.norm(), 1), stats.truncnorm(1, np.inf)),
    "polynomial": (nb.PolynomialMarginal((1, 2, 0, 0)), stats.norm(1, 2)),
    "histogram": (HISTOGRAM,) * 2,
    "mixture": (MIXTURE,) * 2,
    "kernel density": (KDE,) * 2,
}


@pytest.mark.parametrize("kind", CONTINUOUS)
def test_every_kind_of_continuous_marginal_after_loading(kind):
    marginal, known = CONTINUOUS[kind]
    model = pickle.loads(pickle.dumps(nb.fit([marginal, stats.norm()], 0.5, measure="spearman")))
    reach = 5 if kind in ("histogram", "truncated") else 8  # doubles resolve no more at their ends
    u = np.column_stack([np.linspace(-reach, reach, 403), np.ones(403)])
    x = model.from_normal(u)
    rho = model.normal_corr[0, 1]
    assert_allclose(model.to_normal(x), u, atol=1e-8)
    partner = stats.norm(rho * u[:, 0], np.sqrt(1 - rho**2)).logpdf(x[:, 1])
    assert_allclose(model.logpdf(x), np.log(known.pdf(x[:, 0])) + partner, atol=1e-7)


def test_the_ends_and_gaps_of_a_support():
    model = nb.fit([HISTOGRAM, stats.uniform(5, 0.3)], 0)
    assert_allclose(
        np.exp(model.logpdf([[0, 5], [5, 5.3], [2, 5.1], [4, 5.31]])), [0.25 / 0.3, 0.375 / 0.3, 0, 0]
    )
    assert np.isfinite(model.to_normal(model.from_normal([[9, 9], [-9, -9]]))).all()
    with pytest.raises(ValueError, match=r"variable 1 cannot be 6 \(row 0\)"):
        model.to_normal([1, 6])


def test_the_density_that_chaospy_prints():
    model = nb.fit([stats.uniform(-1, 2)] * 2, 6 / np.pi * np.arcsin(0.25))
    assert np.exp(model.logpdf([0.3072, 0.1262])) == pytest.approx(0.292, abs=5e-4)


def test_the_reliability_index_that_pystra_finds():
    marginals = [
        nb.from_moments(*one) for one in (("lognorm", 500, 100), ("norm", 2000, 400), ("uniform", 5, 0.5))
    ]
    model = nb.fit(marginals, [[1, 0.3, 0.2], [0.3, 1, 0.2], [0.2, 0.2, 1]])

    def margin(u):
        a, b, c = model.from_normal(u)
        return 1.7 - b / (1000 * c) - (a / (200 * c)) ** 2

    found = optimize.minimize(lambda u: u @ u, np.zeros(3), constraints={"type": "eq", "fun": margin})
    assert np.sqrt(found.fun) == pytest.approx(3.7347, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("size", "within"), [(2, 1e-11), (3, 1e-5)])
def test_masses_sum_to_one_and_have_the_target_correlation(size, within):
    model = nb.fit([stats.poisson(0.8), stats.binom(3, 0.4, loc=0.5), [0.1, 0.1, 7]][:size], 0.4)
    points = np.array(list(product(*[range(17), np.arange(4) + 0.5, [0.1, 7]][:size])))
    masses = np.exp(model.logpdf(points))
    assert masses.sum() == pytest.approx(1, abs=within)
    covariance = np.cov(points.T, aweights=masses, ddof=0)
    assert covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1]) == pytest.approx(
        0.4, abs=1e-8 + 10 * within
    )
    corner = [1.5, 2.5, 3][:size]
    assert model.cdf(corner) == pytest.approx(masses[(points <= corner).all(axis=1)].sum(), abs=within)
    assert model.logpdf([1.5, 2.5, 7][:size]) == -np.inf


@pytest.mark.slow
def test_far_counts_keep_their_digits():
    model = nb.fit([stats.poisson(3), stats.logser(0.5)], 0)
    k = np.array([[40, 1], [0, 70], [18, 30]])
    assert_allclose(
        model.logpdf(k), stats.poisson.logpmf(k[:, 0], 3) + stats.logser.logpmf(k[:, 1], 0.5), atol=1e-7
    )
    model = nb.fit([stats.poisson(3)] * 2, 0.5)
    masses = np.exp(model.logpdf([[30, other] for other in range(45)]))
    assert masses.sum() == pytest.approx(stats.poisson.pmf(30, 3), rel=1e-5, abs=0)


def test_a_mixed_density_integrates_to_its_marginals():
    model = nb.fit([stats.poisson(2), nb.ZeroInflated(stats.gamma(2), 0.3)], 0.5)
    for k in (0, 3):
        positive = integrate.quad(lambda x, k=k: np.exp(model.logpdf([k, x])), 0, 60, epsabs=1e-11)[0]
        assert positive + np.exp(model.logpdf([k, 0])) == pytest.approx(stats.poisson.pmf(k, 2), abs=1e-9)
    total = special.logsumexp(model.logpdf([[k, 1.5] for k in range(30)]))
    assert total == pytest.approx(np.log(0.7) + stats.gamma.logpdf(1.5, 2), abs=1e-10)


def test_atoms_become_independent_normals_by_a_draw():
    marginals = [stats.bernoulli(0.4), nb.ZeroInflated(stats.expon(), 0.5), stats.gamma(3), stats.poisson(1)]
    model = nb.fit(marginals, 0.55)
    x = model.sample(40_000, rng=0)
    with pytest.raises(ValueError, match="variable 0 has atoms.*give rng"):
        model.to_normal(x)
    u = model.to_normal(x, rng=1)
    assert_allclose(model.from_normal(u), x, atol=1e-8)
    assert_allclose(np.cov(u.T), np.eye(4), atol=0.025)
    assert all(stats.kstest(column, "norm").pvalue > 1e-3 for column in u.T)
    with pytest.raises(ValueError, match="has an atom"):
        model.jacobian(x[0])
    with pytest.raises(ValueError, match="variable 3 cannot be 0.5"):
        model.to_normal([0, 1, 1, 0.5], rng=0)


@pytest.mark.filterwarnings("ignore::norta_bench.NortaWarning")
@pytest.mark.parametrize(
    "target", [[[1, 1, 0], [1, 1, 0], [0, 0, 1]], [[1, -0.4, 0.2], [-0.4, 1, 0.8], [0.2, 0.8, 1]]]
)
def test_a_singular_model_has_no_density_but_a_distribution_function(target):
    model = nb.fit([stats.uniform()] * 3, target)
    point = [0.4, 0.6, 0.5]
    for method in (model.logpdf, model.to_normal, model.jacobian):
        with pytest.raises(ValueError, match="singular, so it has no density"):
            method(point)
    assert model.cdf(point) == pytest.approx(
        (model.sample(2**18, rng=0, engine="sobol") <= point).all(axis=1).mean(), abs=3e-4
    )


def test_points_by_name_and_by_label():
    model = nb.fit({"risk": nb.Categories(["low", "high"], [0.7, 0.3]), "cost": stats.expon()}, 0.4)
    twin = nb.fit([stats.bernoulli(0.3), stats.expon()], 0.4)
    frame = pd.DataFrame({"note": "x", "cost": [1.0, 2.0], "risk": ["high", "low"]})
    assert_allclose(model.logpdf(frame), twin.logpdf([[1, 1], [0, 2]]), atol=1e-10)
    for point in (frame.iloc[0], {"cost": 1, "risk": "high"}, ["high", 1]):
        assert model.cdf(point) == pytest.approx(twin.cdf([1, 1]))
    for bad, message in (
        (frame[["cost"]], "no column for variable 'risk'"),
        (["hihg", 1], "did you mean 'high'"),
        (["low", np.nan], "NaN for variable 'cost' in row 0"),
        ([1, 2, 3], r"shape \(2,\) or \(n, 2\)"),
    ):
        with pytest.raises(ValueError, match=message):
            model.logpdf(bad)


def test_an_integral_has_a_size_limit():
    model = nb.fit([stats.norm()] * 26, 0.5)
    assert model.cdf([0] * 9 + [np.inf] * 17) == pytest.approx(0.1, rel=1e-4)
    with pytest.raises(ValueError, match="over 26 variables, and the limit is 25"):
        model.cdf(np.zeros(26))


def test_the_marginals_and_the_views_of_a_loaded_model():
    given = {
        "<a>": stats.gamma(2, 1, 3),
        "n": stats.poisson(2),
        "risk": nb.Categories(["low", "high"], [0.7, 0.3]),
    }
    model = pickle.loads(pickle.dumps(nb.fit(given, 0.3)))
    points = {"cdf": [0, 2, 4.5], "sf": [0, 2, 90], "ppf": [0.1, 1], "isf": [1e-12, 0.5]}
    for name, density in (("<a>", "pdf"), ("n", "pmf")):
        for method, at in (points | {density: [-1, 2, 4.5]}).items():
            assert_allclose(
                getattr(model.marginals[name], method)(at), getattr(given[name], method)(at), rtol=1e-10
            )
        assert model.marginals[name].std() == pytest.approx(given[name].std())
    assert model.marginals[2].pmf("high") == pytest.approx(0.3)
    assert nb.fit(model.marginals, 0.3).sample(50, rng=0).equals(model.sample(50, rng=0))
    assert all(
        part in model._repr_html_()
        for part in ("&lt;a&gt;", "gamma(2, loc=1, scale=3)", "low &lt; high", "4.24264")
    )
    figure = model.plot()
    assert "high" in [text.get_text() for axes in figure.axes for text in axes.get_yticklabels()]
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_what_has_no_normal_or_no_quantile_is_refused():
    model = nb.fit([stats.expon(), stats.norm()], 0.3)
    assert model.from_normal([45, 0])[0] == pytest.approx(-stats.norm.logsf(45), rel=1e-10)
    with pytest.raises(ValueError, match="variable 0 has no computable quantile"):
        nb.fit([stats.lognorm(1), stats.norm()], 0.3).from_normal([800, 0])
    with pytest.raises(ValueError, match="variable 0 = 0 is at the end of its support"):
        model.sample(1, given={0: 0})


@pytest.mark.parametrize("rho", [-1, -0.999, -0.3, 0.6, 1])
def test_two_normals_have_the_distribution_function_of_a_quadrature(rho):
    points = np.array(list(product([-2.5, 0, 0.7, 4], repeat=2)))

    def expected(h, k):  # Plackett's integral, over the angle whose sine is the correlation
        def density(t):
            return np.exp(-(h * h + k * k - 2 * h * k * np.sin(t)) / (2 * np.cos(t) ** 2)) / (2 * np.pi)

        return special.ndtr(h) * special.ndtr(k) + integrate.quad(density, 0, np.arcsin(rho), epsabs=1e-12)[0]

    assert_allclose(
        nb.fit([stats.norm()] * 2, rho).cdf(points), [expected(*one) for one in points], atol=1e-10
    )
