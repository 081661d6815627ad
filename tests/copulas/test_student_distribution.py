"""A t copula's model as a distribution. With t marginals it is SciPy's `multivariate_t`."""

import numpy as np
import pandas as pd
import pytest
import student_reference
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special, stats

import norta_bench as nb
from norta_bench._util import threads

MATRIX = np.array([[1, 0.6, -0.3, 0.2], [0.6, 1, 0.1, 0.4], [-0.3, 0.1, 1, 0.3], [0.2, 0.4, 0.3, 1]])
MIXED = [stats.poisson(2), stats.gamma(2), stats.binom(5, 0.4), stats.norm()]
ENGINES = ["random", "sobol", "halton", "lhs"]


def multivariate(df, size=4):
    tau = 2 / np.pi * np.arcsin(MATRIX[:size, :size])
    return nb.fit([stats.t(df)] * size, tau, measure="kendall", copula=nb.TCopula(df))


def mixed(df):
    copula = nb.TCopula(df)
    return nb.fit(MIXED, nb.achieved_correlation(MIXED, MATRIX, copula=copula), copula=copula)


def by_scipy(df, rows, seed=0):
    t = stats.multivariate_t(shape=MATRIX, df=df).rvs(rows, random_state=seed)
    return np.column_stack(
        [one.ppf(special.stdtr(df, column)) for one, column in zip(MIXED, t.T, strict=True)]
    )


def assert_alike(first, second):
    """Compare each column, and the sizes of pairs together, which is where a wrong radius would show."""
    pooled = np.vstack([first, second])
    ranks = stats.rankdata(pooled, axis=0) / len(pooled) - 0.5
    for column in [
        *pooled.T,
        np.abs(ranks).sum(axis=1),
        ranks[:, 1] * ranks[:, -1],
        ranks[:, 0] * ranks[:, 2],
    ]:
        assert stats.ks_2samp(column[: len(first)], column[len(first) :], method="asymp").pvalue > 1e-4


@pytest.fixture(scope="module", params=[1, 3.5])
def model_and_draws(request):
    return mixed(request.param), by_scipy(request.param, 400_000)


@pytest.mark.parametrize("df", [1, 2.5, 30, 1e6])
def test_the_density(df):
    exact = stats.multivariate_t(shape=MATRIX, df=df)
    x = exact.rvs(200, random_state=0)
    assert_allclose(multivariate(df).logpdf(x), exact.logpdf(x), rtol=0, atol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("df", [1, 4.5, 1e6])
def test_the_distribution_function(df):
    points = np.array([[0.3, -0.5, 1, 0], [-2, 1, -1.5, 2], [1, np.inf, 0.5, -1]])
    expected = stats.multivariate_t(shape=MATRIX, df=df).cdf(
        np.minimum(points, 1e12), maxpts=10**6, random_state=0
    )
    assert_allclose(multivariate(df).cdf(points), expected, rtol=3e-4)
    pair = multivariate(df, 2)
    edges = np.array([-3, 0.0, 1.5])
    grid = np.stack(np.meshgrid(edges, edges, indexing="ij"), axis=-1).reshape(-1, 2)
    assert_allclose(
        pair.cdf(grid), student_reference.joint_cdf(edges, edges, 0.6, df).ravel(), rtol=0, atol=1e-11
    )
    orthant = 1 / 8 + np.arcsin(MATRIX[np.triu_indices(3, 1)]).sum() / (4 * np.pi)
    assert multivariate(df, 3).cdf([0, 0, 0]) == pytest.approx(orthant, rel=2e-5)


def test_a_far_corner_has_the_chance_of_the_tail_dependence():
    model = nb.fit([stats.norm()] * 2, 1 / 3, measure="kendall", copula=nb.TCopula(4))
    assert_allclose(model.tail_dependence, [[1, 0.25317], [0.25317, 1]], atol=1e-5)
    for z in (-8, -30):
        assert model.cdf([z, z]) / special.ndtr(z) == pytest.approx(0.25317, abs=2e-5)
    assert_array_equal(nb.fit([stats.norm()] * 2, 0.9).tail_dependence, np.eye(2))


@pytest.mark.slow
def test_masses_and_densities_add_up():
    copula = nb.TCopula(2.5)
    model = nb.fit([stats.bernoulli(0.2), stats.binom(2, 0.5), stats.bernoulli(0.6)], 0.2, copula=copula)
    cells = np.array(list(np.ndindex(2, 3, 2)))
    masses = np.exp(model.logpdf(cells))
    assert masses.sum() == pytest.approx(1, abs=2e-5)
    assert masses @ (cells[:, 0] * cells[:, 1]) == pytest.approx(0.2 + 0.2 * np.sqrt(0.16 * 0.5), abs=2e-5)
    model = nb.fit([stats.bernoulli(0.2), stats.norm(), stats.binom(2, 0.5)], 0.3, copula=copula)
    x = np.linspace(-9, 9, 721)
    densities = np.exp(model.logpdf(np.column_stack([np.ones(x.size), x, np.zeros(x.size)])))
    expected = model.cdf([1, np.inf, 0]) - model.cdf([0, np.inf, 0])
    assert integrate.trapezoid(densities, x) == pytest.approx(expected, abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("engine", ENGINES)
def test_draws(model_and_draws, engine):
    model, expected = model_and_draws
    sample = model.sample(40_000, rng=1, engine=engine)
    assert_alike(sample, expected[:60_000])
    assert_array_equal(np.vstack(list(model.stream(40_000, chunk_size=7001, rng=1, engine=engine))), sample)


CONDITIONS = {
    "a count": ({0: 5}, lambda x: x[:, 0] == 5),
    "a set": ({0: {0, 4}}, lambda x: np.isin(x[:, 0], [0, 4])),
    "two tails": ({0: (4, np.inf), 3: (-np.inf, -1)}, lambda x: (x[:, 0] >= 4) & (x[:, 3] <= -1)),
    "three": ({0: 2, 1: (1, 3), 2: 1}, lambda x: (x[:, 0] == 2) & (abs(x[:, 1] - 2) <= 1) & (x[:, 2] == 1)),
    "two sets": ({0: {0, 3, 6}, 2: {0, 2}}, lambda x: np.isin(x[:, 0], [0, 3, 6]) & np.isin(x[:, 2], [0, 2])),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", CONDITIONS)
@pytest.mark.parametrize("engine", ["random", "sobol"])
def test_conditional_draws_agree_with_rejection(model_and_draws, name, engine):
    model, expected = model_and_draws
    given, holds = CONDITIONS[name]
    sample = model.sample(20_000, rng=2, given=given, engine=engine)
    assert holds(sample).all()
    assert_alike(sample, expected[holds(expected)])
    assert_array_equal(
        next(model.stream(20_000, chunk_size=777, rng=2, given=given, engine=engine)), sample[:777]
    )


@pytest.mark.slow
@pytest.mark.parametrize(("df", "value"), [(1, 1e15), (3, -4), (1e6, 6)])
def test_given_a_value_the_rest_is_a_t_with_one_more_degree_of_freedom(df, value):
    covariance = MATRIX[1:, 1:] - np.outer(MATRIX[0, 1:], MATRIX[0, 1:])
    spread = np.sqrt((df + value**2) / (df + 1))
    rest = stats.multivariate_t(shape=covariance, df=df + 1).rvs(200_000, random_state=0)
    expected = value * MATRIX[0, 1:] + spread * rest
    model = multivariate(df)
    assert_alike(model.sample(20_000, rng=0, given={0: value})[:, 1:], expected[:30_000])
    low, high = np.quantile(expected, [0.3, 0.8], axis=0)
    sample = model.sample(20_000, rng=0, given={0: value, 1: (high[0], np.inf), 2: (low[1], high[1])})
    holds = (expected[:, 0] > high[0]) & (expected[:, 1] > low[1]) & (expected[:, 1] < high[1])
    assert_alike(sample[:, 1:], expected[holds])


@pytest.mark.slow
def test_a_rare_corner_is_drawn_with_its_own_distribution():
    model = nb.fit([stats.norm()] * 3, -0.3, copula=nb.TCopula(3))
    sample = model.sample(40_000, rng=0, given={0: (-np.inf, -9), 1: (-np.inf, -9)})
    share = model.cdf([-9.1, -9.05, 9]) / model.cdf([-9, -9, np.inf])
    assert np.mean(np.all(sample <= [-9.1, -9.05, 9], axis=1)) == pytest.approx(share, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("blank", [[1, 3], [0, 1, 3], [2], [0, 2]])
def test_completed_cells_have_the_models_distribution(model_and_draws, blank):
    model, expected = model_and_draws
    table = expected[:15_000].copy()
    table[:, blank] = np.nan
    assert_alike(model.complete(table, rng=0), expected[-60_000:])


@pytest.mark.slow
def test_normal_space_gives_independent_normals(model_and_draws):
    model, expected = model_and_draws
    u = model.to_normal(expected[:20_000], rng=0)
    assert_alike(u, np.random.default_rng(0).normal(size=(60_000, 4)))
    assert_allclose(model.from_normal(u), expected[:20_000], rtol=1e-7, atol=1e-7)
    assert_allclose(model.transform(special.ndtr(u[:100])), expected[:100], rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize(("df", "size"), [(1, 4), (4.5, 4), (1e7, 3), (6, 40)])
def test_the_jacobian_is_the_derivative_and_gives_the_density(df, size):
    model = nb.fit(
        [stats.gamma(2), stats.norm()] * (size // 2) + [stats.uniform()] * (size % 2),
        0.3,
        copula=nb.TCopula(df),
    )
    u = np.random.default_rng(0).normal(size=size) / 2
    x = model.from_normal(u)
    assert_allclose(model.to_normal(x), u, rtol=0, atol=1e-9)
    steps = 1e-5 * np.eye(size)
    differences = (model.to_normal(x + steps) - model.to_normal(x - steps)).T / 2e-5
    jacobian = model.jacobian(x)
    assert_allclose(jacobian, differences, rtol=0, atol=1e-5)
    assert model.logpdf(x) == pytest.approx(
        stats.norm.logpdf(u).sum() + np.log(np.diag(jacobian)).sum(), abs=1e-8
    )


def test_a_singular_model():
    model = nb.fit([stats.norm()] * 3, [[1, 1, 0.2], [1, 1, 0.2], [0.2, 0.2, 1]], copula=nb.TCopula(3))
    for given in (
        None,
        {2: 1.0},
        {0: 1.0, 1: (0, 2)},
        {0: (0, 2), 1: (1, 3)},
        {0: (0, 2), 1: (1, 3), 2: (2, 5)},
    ):
        sample = model.sample(500, rng=0, given=given)
        assert_allclose(sample[:, 0], sample[:, 1], atol=1e-3)
    for given in ({0: 1.0, 1: 2.0}, {0: 1.0, 1: (2, 3)}, {0: (0, 1), 1: (2, 3)}):
        with pytest.raises(ValueError, match="probability zero"):
            model.sample(1, given=given)
    assert model.cdf([0, 1, np.inf]) == pytest.approx(0.5, abs=1e-7)
    with pytest.raises(ValueError, match="min_eigenvalue"):
        model.logpdf([0, 0, 0])
    counts = nb.fit(dict.fromkeys("abc", stats.poisson(2)), model.target, copula=nb.TCopula(3))
    assert counts.complete(pd.DataFrame({"a": [1, 3], "b": [1, np.nan], "c": np.nan}), rng=0)[
        "b"
    ].tolist() == [1, 3]
    with pytest.raises(ValueError, match="in row 1"):
        counts.complete(pd.DataFrame({"a": [1, 3], "b": [1, 0], "c": np.nan}), rng=0)


@pytest.mark.slow
@pytest.mark.parametrize("size", [4, 40])
def test_a_seed_gives_the_same_draws_at_any_thread_count(size, monkeypatch):
    model = nb.fit(MIXED * (size // 4), 0.3, copula=nb.TCopula(3))
    samples = []
    for count in (1, 3):
        monkeypatch.setattr(threads, "thread_count", lambda count=count: count)
        rows = 600_000 // size
        samples.append([model.sample(rows, rng=0), model.sample(rows // 10, rng=0, given={0: 1, 1: (2, 9)})])
    assert_array_equal(np.vstack(samples[0]), np.vstack(samples[1]))
    assert_allclose(np.corrcoef(samples[0][0].T), model.target, atol=0.06)


@pytest.mark.slow
def test_expectations_and_rearranging():
    model = nb.fit([stats.expon(), stats.uniform()], 0.4, copula=nb.TCopula(2))
    for engine in ENGINES:
        found = model.expectation(lambda x: x[:, 0] * x[:, 1], 256, 20, engine=engine, rng=0)
        assert abs(found.estimate - 0.5 - 0.4 / np.sqrt(12)) < 2 * found.half_width
    sample = model.sample(20_000, rng=0, rearrange=True)
    assert np.corrcoef(sample.T)[0, 1] == pytest.approx(0.4, abs=1e-6)
    both_low = np.mean((sample[:, 0] < stats.expon.ppf(0.02)) & (sample[:, 1] < 0.02))
    assert both_low == pytest.approx(model.cdf([stats.expon.ppf(0.02), 0.02]), abs=0.002)
