import os
import subprocess
import sys

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import norta_bench as nb

MIXED = list(reference.PAPER.values())
Z = np.concatenate([np.random.default_rng(0).normal(size=3000), np.linspace(-12, 8, 1601)])
U = special.ndtr(Z)


def through_the_tables(marginal, u):
    return nb.fit([marginal], 1, measure="spearman").transform(u[:, None])[:, 0]


@pytest.mark.parametrize(
    "marginal",
    [
        stats.gamma(14.4, scale=0.03424),
        stats.gamma(0.05),
        stats.beta(0.2, 0.3),
        stats.lognorm(3),
        stats.t(2.5),
        stats.cauchy(),
        stats.levy(),
        stats.triang(0.3, 5, 2),
        stats.dweibull(0.6),
        stats.truncnorm(-1, 30),
        stats.rv_histogram(np.histogram(np.random.default_rng(0).normal(size=2000), 200)),
    ],
    ids=lambda marginal: getattr(marginal, "dist", marginal).name,
)
def test_continuous_values_match_scipy(marginal):
    values = through_the_tables(marginal, U)
    expected = np.where(U < 0.5, marginal.ppf(U), marginal.isf(1 - U))
    scale = min(np.nan_to_num(marginal.std(), nan=1), 1)
    assert np.all(np.abs(values - expected) <= 1e-9 * np.maximum(scale, np.abs(expected - marginal.median())))
    assert marginal.support()[0] <= values.min() <= values.max() <= marginal.support()[1]


def test_tiny_values_keep_their_digits():
    assert_allclose(through_the_tables(stats.gamma(0.1), U[:3000]), stats.gamma(0.1).ppf(U[:3000]), rtol=1e-6)


@pytest.mark.parametrize(
    "marginal",
    [
        stats.poisson(0.8),
        stats.poisson(1e6, loc=-7),
        stats.randint(0, 10**5),
        stats.geom(1e-4),
        stats.nbinom(0.3, 0.01),
        stats.skellam(4, 9),
        stats.dlaplace(0.1),
        stats.betabinom(500, 0.2, 0.3),
        stats.yulesimon(1.5),
    ],
    ids=lambda marginal: marginal.dist.name,
)
def test_discrete_values_are_exact(marginal):
    u = U[Z < 7][::3]
    values = through_the_tables(marginal, u)
    low = u < 0.999
    assert np.all((marginal.cdf(values[low] - 1) < u[low]) & (u[low] <= marginal.cdf(values[low])))
    high = values[~low]
    q = 1 - u[~low]
    assert np.all((marginal.sf(high - 1) > q - 1e-13) & (marginal.sf(high) <= q * (1 + 1e-9) + 1e-13))


def test_far_discrete_tails_are_not_clipped():
    assert through_the_tables(stats.poisson(500), np.array([1e-100])) == stats.poisson(500).ppf(1e-100)
    (value,) = through_the_tables(stats.zipf(2.2), np.array([1 - 2.0**-40]))
    assert special.zeta(2.2, value) > 2.0**-40 * special.zeta(2.2) >= special.zeta(2.2, value + 1)


def test_a_point_on_a_step_belongs_to_the_lower_value():
    assert_array_equal(through_the_tables(stats.binom(3, 0.5), np.array([0.125, 0.5, 0.875])), [0, 1, 2])


def test_zero_inflation_gives_exact_zeros():
    x = through_the_tables(nb.ZeroInflated(stats.gamma(2, scale=3), 0.3), U[:3000])
    assert_array_equal(x == 0, U[:3000] <= 0.3)
    assert_allclose(x[x > 0], stats.gamma(2, scale=3).ppf((U[:3000][x > 0] - 0.3) / 0.7), atol=4e-9)


@pytest.mark.parametrize("size", [5, 150])
def test_transform_equals_the_plain_steps(size):
    marginals = (MIXED * 30)[:size]
    model = nb.fit(marginals, 0.2)
    u = np.random.default_rng(1).random((700, size))
    z = special.ndtri(u) @ np.linalg.cholesky(model.normal_corr).T
    expected = np.column_stack(
        [reference.quantile(marginal, z[:, k]) for k, marginal in enumerate(marginals)]
    )
    assert_allclose(model.transform(u), expected, rtol=1e-9, atol=1e-9)
    assert_array_equal(model.transform(u[3]), model.transform(u)[3])


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["random", "sobol", "halton", "lhs"])
@pytest.mark.parametrize("size", [5, 40])
def test_samples_have_the_marginals_and_the_correlation(engine, size):
    marginals = (MIXED * 8)[:size]
    model = nb.fit(marginals, 0.35)
    x = model.sample(100_000, rng=2, engine=engine)
    assert_allclose(np.corrcoef(x.T), model.target, atol=0.018)
    assert stats.kstest(x[:, -1], marginals[-1].cdf).pvalue > 1e-4
    assert stats.chisquare(np.bincount(x[:, 1].astype(int))[1:]).pvalue > 1e-4


@pytest.mark.parametrize("engine", ["random", "sobol", "halton"])
@pytest.mark.parametrize("size", [5, 150])
def test_a_longer_sample_starts_with_the_shorter_and_streams_alike(engine, size):
    model = nb.fit((MIXED * 30)[:size], 0.2)
    whole = model.sample(4000, rng=3, engine=engine)
    for count in (0, 1, 513):
        assert_array_equal(model.sample(count, rng=3, engine=engine), whole[:count])
    assert_array_equal(np.concatenate(list(model.stream(4000, chunk_size=777, rng=3, engine=engine))), whole)


@pytest.mark.parametrize("engine", ["random", "sobol", "halton", "lhs"])
def test_a_generator_advances(engine):
    model = nb.fit(MIXED, 0.2)
    rng = np.random.default_rng(0)
    assert not np.array_equal(
        model.sample(8, rng=rng, engine=engine), model.sample(8, rng=rng, engine=engine)
    )


@pytest.mark.slow
def test_draws_beyond_the_core_take_the_exact_route_in_every_chunk():
    # One seed gives both models the same normals, and the first returns them as they are.
    z = nb.fit([stats.norm()] * 2, 0).sample(6_000_000, rng=4)
    x = np.concatenate(list(nb.fit([stats.expon()] * 2, 0).stream(6_000_000, chunk_size=1_000_001, rng=4)))
    assert np.any(np.abs(z) > 5)
    assert_allclose(x, -special.log_ndtr(-z), rtol=1e-7)


@pytest.mark.slow
def test_the_thread_count_changes_no_draw():
    code = (
        "import hashlib, norta_bench as nb; from scipy import stats\n"
        "for m, n in (4, 300_000), (1100, 1200):\n"
        "    x = nb.fit([stats.gamma(2), stats.poisson(3)] * (m // 2), 0.05).sample(n, rng=5)\n"
        "    print(hashlib.sha256(x.tobytes()).hexdigest())"
    )
    limits = ({"NUMBA_NUM_THREADS": count, "OPENBLAS_NUM_THREADS": count} for count in "13")
    one, three = (
        subprocess.check_output([sys.executable, "-c", code], env=os.environ | limit) for limit in limits
    )
    assert one == three


def test_named_samples_are_frames():
    model = nb.fit({"a": stats.poisson(1), "b": stats.norm()}, 0.2)
    assert list(model.sample(3).columns) == ["a", "b"]
    assert [list(part.index) for part in model.stream(3, chunk_size=2)] == [[0, 1], [2]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: model.sample(-1), "n must be"),
        (lambda model: model.sample(2.5), "n must be"),
        (lambda model: model.stream(5, engine="sobel"), "did you mean 'sobol'"),
        (lambda model: model.stream(10**8, engine="lhs"), "Latin hypercube"),
        (lambda model: model.transform([[0.5, 0.0]]), r"u\[0, 1\] is 0"),
        (lambda model: model.transform([[np.nan, 0.5]]), r"u\[0, 0\] is nan"),
        (lambda model: model.transform([[0.5] * 3]), "shape"),
        (lambda model: model.expectation(lambda x: x), "g must map"),
        (lambda model: model.expectation(lambda x: x[:, 0] * np.nan), "NaN"),
        (lambda model: model.expectation(np.sum, replications=1), "replications"),
        (lambda model: model.expectation(np.sum, engine="lhs", randomization="owen"), "Owen"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call(nb.fit(MIXED[:2], 0.2))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("engine", "randomization"),
    [
        ("sobol", "shift"),
        ("sobol", "owen"),
        ("halton", "shift"),
        ("halton", "owen"),
        ("lhs", "shift"),
        ("random", "shift"),
    ],
)
def test_intervals_cover_the_truth_95_times_in_100(engine, randomization):
    model = nb.fit([stats.uniform(), stats.gamma(9)], 0.4)
    rng = np.random.default_rng(6)
    trials = 400
    truth = 0.5 * 9 + 0.4 * np.sqrt(9 / 12)
    options = {"n": 32, "replications": 12, "engine": engine, "randomization": randomization, "rng": rng}
    results = [model.expectation(lambda x: x[:, 0] * x[:, 1], **options) for _ in range(trials)]
    covered = sum(abs(result.estimate - truth) <= result.half_width for result in results)
    assert stats.binomtest(covered, trials, 0.95).pvalue > 0.001


def test_long_lists_of_observations_give_their_own_quantiles_and_correlation(tmp_path):
    rng = np.random.default_rng(0)
    long = rng.lognormal(size=90_000).round(6)
    model = nb.fit([stats.norm(), long, -long, stats.poisson(1)], 0.2)
    u = rng.random((3000, 4))
    z = stats.norm.ppf(u) @ np.linalg.cholesky(model.normal_corr).T
    expected = np.quantile(long, stats.norm.cdf(z[:, 1]), method="inverted_cdf")
    assert np.array_equal(model.transform(u)[:, 1], expected)
    # With a normal, the correlation is rho_z E[Z g(Z)] / sd.
    heights = stats.norm.pdf(stats.norm.ppf(np.arange(long.size + 1) / long.size))
    assert model.normal_corr[0, 1] * (np.sort(long) @ -np.diff(heights)) / long.std() == pytest.approx(
        0.2, abs=1e-9
    )
    model.save(tmp_path / "m")
    assert np.array_equal(nb.load(tmp_path / "m").sample(2000, rng=0), model.sample(2000, rng=0))
