"""Values that are rare, far out or impossible, and sets of values."""

import pickle
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import norta_bench as nb

NORMAL = stats.norm()
ENGINES = ["random", "sobol", "halton", "lhs"]


def assert_shares(values, expected):
    """Compare counts with their chances. A test this lenient fails by chance once in a million times."""
    counts = np.array([np.count_nonzero(values == value) for value in expected])
    chances = np.array(list(expected.values())) / sum(expected.values())
    assert counts.sum() == len(values)
    assert all(
        stats.binomtest(k, len(values), p).pvalue > 1e-6 / len(counts)
        for k, p in zip(counts, chances, strict=True)
    )


@pytest.mark.parametrize("engine", ENGINES)
def test_rare_counts_just_above_an_atom_keep_their_shares(engine):
    model = nb.fit([nb.ZeroInflated(stats.poisson(50), 0.3), NORMAL], 0.5)
    x = model.sample(50_000, rng=0, given={0: (1, 5)}, engine=engine)
    assert_shares(x[:, 0], {k: stats.poisson.pmf(k, 50) for k in range(1, 6)})
    rho = model.normal_corr[0, 1]
    assert stats.kstest(x[:, 1], stats.norm(rho * NORMAL.ppf(0.3), np.sqrt(1 - rho**2)).cdf).pvalue > 1e-6
    assert abs(np.corrcoef(x.T)[0, 1]) < 0.02
    parts = model.stream(50_000, chunk_size=7777, rng=0, given={0: (1, 5)}, engine=engine)
    assert_array_equal(np.vstack(list(parts)), x)


def test_the_mass_of_a_rare_value_beside_an_atom():
    inflated = nb.ZeroInflated(stats.poisson(50), 0.3)
    k = np.arange(1, 30)
    expected = np.log(0.7) + stats.poisson.logpmf(k, 50)
    assert expected[2] == pytest.approx(-40.41, abs=0.005)
    assert_allclose(inflated.logpdf(k), expected, atol=1e-7)
    model = nb.fit([inflated, NORMAL], 0.0)
    assert_allclose(model.logpdf(np.column_stack([k, 0 * k])), expected + NORMAL.logpdf(0), atol=1e-7)
    assert set(model.sample(5, given={0: 3})[:, 0]) == {3}
    assert_shares(model.sample(9000, rng=0, given={0: {3, 5}})[:, 0], {3: 1, 5: 50**2 / 20})
    assert np.isfinite(model.complete([3, None])).all()
    with pytest.raises(ValueError, match="has an atom at 3"):
        model.jacobian([3, 0])


def test_a_rare_label_between_likely_ones():
    model = nb.fit({"v": nb.Categories(list("abc"), [0.5, 1e-30, 0.5]), "x": NORMAL}, 0.0)
    assert model.logpdf({"v": "b", "x": 0}) == pytest.approx(np.log(1e-30) + NORMAL.logpdf(0))
    assert set(model.sample(5, given={"v": "b"})["v"]) == {"b"}


def test_a_continuous_tail_just_above_an_atom():
    x = nb.fit([nb.ZeroInflated(stats.norm(50), 0.3), NORMAL], 0.3).sample(5000, rng=0, given={0: (1, 40)})
    assert stats.kstest(x[:, 0], stats.truncnorm(-49, -10, 50).cdf).pvalue > 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("distance", [14, 60])
def test_the_valley_between_two_modes(distance):
    mixture = stats.Mixture([stats.Normal(), stats.Normal(mu=distance, sigma=1)])
    fresh = nb.fit([mixture, NORMAL], 0.0)
    x = np.linspace(-3, distance + 3, 201)
    low, high = distance / 2 - 0.5, distance / 2 + 0.3
    grid = np.linspace(low, high, 4001)
    below = integrate.cumulative_simpson(mixture.pdf(grid), x=grid, initial=0)
    for model in (fresh, pickle.loads(pickle.dumps(fresh))):
        assert_allclose(
            model.logpdf(np.column_stack([x, 0 * x])), mixture.logpdf(x) + NORMAL.logpdf(0), atol=1e-5
        )
        draws = model.sample(3000, rng=0, given={0: (low, high)})[:, 0]
        assert stats.kstest(draws, lambda at: np.interp(at, grid, below / below[-1])).pvalue > 1e-6


def test_conditions_that_only_touch_have_probability_zero():
    opposite = nb.fit_data({"a": [True, False, True, False, False], "b": [False, True, False, True, True]})
    with pytest.raises(ValueError, match="together have probability zero"):
        opposite.sample(1, given={"a": True, "b": True})
    assert len(opposite.sample(3, given={"a": True, "b": False})) == 3
    twins = nb.fit([stats.poisson(3), stats.poisson(3), NORMAL], [[1, 1, 0.3], [1, 1, 0.3], [0.3, 0.3, 1]])
    for given in ({0: 3, 1: 4}, {0: (0, 3), 1: (4, 9)}, {0: {1, 3}, 1: {2, 4}}):
        with pytest.raises(ValueError, match="together have probability zero"):
            twins.sample(1, given=given)
    assert set(twins.sample(200, rng=0, given={0: {1, 3, 6}, 1: {2, 3}})[:, :2].ravel()) == {3}
    with pytest.raises(ValueError, match="in row 1, .* together have probability zero"):
        twins.complete([[3, 3, None], [3, 4, None]])


@pytest.mark.parametrize(
    "marginal",
    [
        stats.rv_histogram(([1, 0, 2], [0, 1, 2, 4]), density=False),
        stats.Mixture([stats.Uniform(a=0, b=1), stats.Uniform(a=2, b=4)]),
    ],
    ids=["histogram", "mixture"],
)
def test_a_value_in_a_gap_has_probability_zero(marginal):
    model = nb.fit([marginal, NORMAL], 0.3)
    with pytest.raises(ValueError, match="variable 0 = 1.5 has probability zero"):
        model.complete([1.5, None])
    with pytest.raises(ValueError, match="variable 0 cannot be 1.5"):
        model.to_normal([1.5, 0])
    for condition in (1.5, (1.2, 1.8)):
        with pytest.raises(ValueError, match="probability zero"):
            model.sample(1, given={0: condition})
    assert model.logpdf([1.5, 0]) == -np.inf
    assert np.isfinite(model.complete([[0.5, None], [3, None]])).all()


def test_a_range_from_the_start_of_a_table_asks_for_no_far_quantile():
    """SciPy searches for a mixture's quantiles, which takes a second each far out."""

    class Watched:
        least = 1.0

        def ppf(self, p):
            Watched.least = min(Watched.least, np.min(p))
            return stats.beta.ppf(p, 2, 2)

    model = nb.fit([Watched(), NORMAL], 0.3)
    model.sample(1)
    Watched.least = 1.0
    x = model.sample(1000, rng=0, given={0: (0, 0.5)})[:, 0]
    assert Watched.least > 1e-17
    assert stats.kstest(x, lambda at: 2 * stats.beta.cdf(at, 2, 2)).pvalue > 1e-6


@pytest.mark.parametrize(("low", "high"), [(38, np.inf), (50, 50.5), (-np.inf, -45)])
def test_a_range_beyond_the_reach_of_probabilities(low, high):
    x = nb.fit([NORMAL, NORMAL], 0.5).sample(2000, rng=0, given={0: (low, high)})
    assert stats.kstest(x[:, 0], stats.truncnorm(low, high).cdf).pvalue > 1e-6
    assert x[:, 1].mean() == pytest.approx(x[:, 0].mean() / 2, abs=0.1)


def test_a_cell_far_out_gives_a_finite_draw_or_an_error():
    drawn = nb.fit([NORMAL, stats.expon()], 0.9).complete([45, None], rng=0)[1]
    assert 0.5 * 43**2 < drawn < 0.5 * 47**2
    with pytest.raises(ValueError, match="variable 1 has no computable quantile at a normal of size"):
        nb.fit([NORMAL, stats.poisson(3)], 0.95).complete([45, None], rng=0)


def test_the_density_at_a_pole_is_infinite():
    model = nb.fit([stats.beta(2, 0.1), stats.expon()], 0.0)
    assert model.logpdf([[1, 1], [1, -1]]).tolist() == [np.inf, -np.inf]


def tail_by_quadrature(marginal, x, side):
    ends = sorted([x, x + 80 * side])
    return integrate.quad(marginal.pdf, max(ends[0], marginal.support()[0]), ends[1], epsabs=0, epsrel=1e-12)[
        0
    ]


@pytest.mark.parametrize(
    "marginal",
    [stats.skewnorm(4), stats.rice(1), stats.maxwell(), stats.invgauss(1)],
    ids=lambda one: one.dist.name,
)
@pytest.mark.parametrize("u", [-8, -6.5, 6.5, 8])
def test_normal_space_is_accurate_where_scipys_tails_are_not(marginal, u):
    model = nb.fit([marginal, NORMAL], 0.0)
    x = model.from_normal([u, 0])

    assert NORMAL.isf(tail_by_quadrature(marginal, x[0], np.sign(u))) == pytest.approx(abs(u), abs=1e-8)
    assert model.to_normal(x)[0] == pytest.approx(u, abs=1e-8)


@pytest.mark.parametrize("engine", ["random", "sobol"])
def test_a_set_of_one_variable(engine):
    model = nb.fit([stats.poisson(50), NORMAL], 0.5)
    x = model.sample(20_000, rng=0, given={0: {20, 21, 85, 20.5}}, engine=engine)
    assert_shares(x[:, 0], {k: stats.poisson.pmf(k, 50) for k in (20, 21, 85)})
    alone = model.sample(5000, rng=1, given={0: 85})[:, 1]
    assert stats.ks_2samp(x[x[:, 0] == 85, 1], alone).pvalue > 1e-6


@pytest.mark.slow
def test_sets_of_several_variables_agree_with_rejection():
    model = nb.fit([stats.poisson(2), stats.binom(5, 0.4), NORMAL, stats.expon()], 0.5)
    x = model.sample(40_000, rng=0, given={0: {0, 2, 5}, 1: {0, 4, 5}, 2: (-0.5, np.inf)})
    every = model.sample(2 * 10**6, rng=1)
    kept = every[np.isin(every[:, 0], [0, 2, 5]) & np.isin(every[:, 1], [0, 4, 5]) & (every[:, 2] >= -0.5)]
    counts = [
        [np.all(rows[:, :2] == pair, axis=1).sum() for pair in product([0, 2, 5], [0, 4, 5])]
        for rows in (x, kept)
    ]
    assert sum(counts[0]) == len(x)
    assert stats.chi2_contingency(counts).pvalue > 1e-6
    assert all(stats.ks_2samp(x[:, j], kept[:, j]).pvalue > 1e-6 for j in (2, 3))


def test_sets_that_cannot_be_served():
    with pytest.raises(ValueError, match="variable 1 is continuous at 1"):
        nb.fit([stats.poisson(2), NORMAL], 0.3).sample(1, given={1: {1, 2}})
    with pytest.raises(ValueError, match="15,625 combinations.*limit is 10,000"):
        nb.fit([stats.randint(0, 50)] * 3, 0.3).sample(
            1, given=dict.fromkeys(range(3), frozenset(range(0, 50, 2)))
        )
