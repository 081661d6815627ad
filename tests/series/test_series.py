"""Time series, against closed forms, a plain Yule-Walker solution and long samples."""

import json
import pickle

import click
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from places import FIXTURES
from scipy import linalg, optimize, stats

import norta_bench as nb
from norta_bench.series import process

# The second series follows the first by one step, and not the other way.
LEADING = np.array([[[1, 0.3], [0.3, 1]], [[0.5, 0.1], [0.55, 0.35]]])


def sample_acf(x, lags):
    x = stats.zscore(np.asarray(x, dtype=float).reshape(len(x), -1))
    return np.array([x[k:].T @ x[: len(x) - k] / len(x) for k in range(lags + 1)])


def toeplitz(acf):
    """The covariance of the vectors at times 0, 1, ..., one after another."""
    return np.block(
        [[acf[s - t] if s >= t else acf[t - s].T for t in range(len(acf))] for s in range(len(acf))]
    )


def long_memory(lags, size=1):
    decay = (1 + 1.8 * np.abs(np.arange(-1, lags + 2))) ** (-1 / 3)
    if size == 1:
        return decay[1:-1, None, None]
    return np.moveaxis([[decay[1:-1], 0.6 * decay[2:]], [0.6 * decay[:-2], decay[1:-1]]], 2, 0)


def test_lognormal_and_binary_closed_forms():
    target = 0.9 ** np.arange(1, 41) * np.cos(np.arange(1, 41) / 9)
    series = nb.fit_series(stats.lognorm(0.4), target)
    assert_allclose(series.normal_acf, np.log1p(target * np.expm1(0.16)) / 0.16, atol=1e-9)
    assert_allclose(series.achieved_acf, target, atol=1e-8)
    assert_allclose(
        nb.fit_series(stats.bernoulli(0.5), [0.6, 0.45]).normal_acf, np.sin(np.pi / 2 * np.array([0.6, 0.45]))
    )
    sigmas = np.array([0.3, 0.6])
    spread = np.sqrt(np.expm1(sigmas**2))
    normal = nb.fit_series(stats.lognorm(sigmas), LEADING).normal_acf
    assert_allclose(
        normal, np.log1p(LEADING * np.outer(spread, spread)) / np.outer(sigmas, sigmas), atol=1e-9
    )


@pytest.mark.parametrize(("printed", "normal"), [(0.0549, 0.10), (0.9134, 0.95)])
def test_the_values_that_cosmos_prints(printed, normal):
    assert nb.fit_series(stats.genpareto(0.3), [printed]).normal_acf[0] == pytest.approx(normal, abs=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["pearson", "spearman", "kendall"])
def test_a_long_sample_has_the_marginal_and_each_measure(measure):
    marginal = nb.ZeroInflated(stats.gamma(2), 0.4)
    x = pd.Series(nb.fit_series(marginal, [0.5, 0.3, 0.25], measure=measure).sample(400_000, rng=0))
    assert_allclose([x.corr(x.shift(k), measure) for k in (1, 2, 3)], [0.5, 0.3, 0.25], atol=0.01)
    assert_allclose([(x == 0).mean(), x.mean()], [0.4, 1.2], atol=0.02)


def test_cross_correlations_keep_their_direction():
    x = nb.fit_series({"rain": stats.gamma(3), "flow": stats.poisson(4)}, LEADING).sample(400_000, rng=0)
    assert list(x) == ["rain", "flow"]
    assert_allclose(sample_acf(x, 1), LEADING, atol=0.008)


@pytest.mark.slow
@pytest.mark.parametrize(("lags", "size"), [(1, 1), (2, 1), (5, 1), (3, 2), (60, 1), (60, 2)])
@pytest.mark.parametrize("start", ["factor", "circulant", "one by one"])
def test_paths_are_stationary_from_their_first_value(lags, size, start, monkeypatch):
    monkeypatch.setattr(process, "_LEAST_BLOCK", 4)
    if start != "factor":
        monkeypatch.setattr(process, "_DIRECT_UP_TO", 0)
        monkeypatch.setattr(process, "_FACTORED_UP_TO", 0)
        monkeypatch.setattr(process, "_MOST_EMBEDDED", 2**16 * (start == "circulant"))
    acf = long_memory(lags, size)
    paths = 4000
    x = nb.fit_series([stats.norm()] * size, acf).sample(2 * lags + 3, rng=lags, paths=paths)
    # Beyond lag p, the correlations follow Yule and Walker's equations.
    whole = toeplitz(acf)
    weights = np.linalg.solve(whole[:-size, :-size], whole[:-size, -size:]).T
    for _ in range(lags + 2):
        acf = np.concatenate([acf, [weights @ acf[-lags:].reshape(-1, size)]])
    white = linalg.solve_triangular(np.linalg.cholesky(toeplitz(acf)), x.reshape(paths, -1).T, lower=True)
    assert_allclose(white @ white.T / paths, np.eye(len(white)), atol=6 / np.sqrt(paths))


@pytest.mark.parametrize(("lags", "size"), [(2, 1), (7, 2), (600, 1), (300, 2)])
def test_a_longer_series_starts_with_the_shorter_and_streams_and_loads_alike(lags, size, tmp_path):
    series = nb.fit_series([stats.gamma(9), stats.poisson(20)][:size], long_memory(lags, size))
    whole = series.sample(20_000, rng=0, paths=2)
    for count in (0, 1, 9000):
        assert_array_equal(series.sample(count, rng=0), whole[0, :count])
    series.save(tmp_path / "s")
    for copy in (nb.load(tmp_path / "s"), pickle.loads(pickle.dumps(series))):
        assert_array_equal(
            np.concatenate(list(copy.stream(20_000, chunk_size=777, rng=0, paths=2)), axis=1), whole
        )
        assert_array_equal(copy.achieved_acf, series.achieved_acf)


LAGS = np.arange(1, 601)


@pytest.mark.parametrize(
    "acf",
    [np.exp(-(LAGS**2) / 200), 0.9999**LAGS, np.sin(np.pi / 2 * 0.99**LAGS), 0.99**LAGS * np.cos(LAGS / 3)],
    ids=["singular", "slow", "smooth", "seasonal"],
)
def test_smooth_series_do_not_drift_from_the_plain_recursion(acf):
    series = nb.fit_series(stats.norm(), acf)
    x = series.sample(200_000, rng=0)
    assert np.diff(x).var() == pytest.approx(2 * (1 - acf[0]), rel=0.1)
    series._dynamics.process.by_transforms = False
    assert_allclose(x, series.sample(200_000, rng=0), atol=1e-7)


@pytest.mark.slow
def test_the_long_memory_of_anysims_example():
    target = long_memory(20_000)[1:, 0, 0]
    series = nb.fit_series(stats.gamma(5), target)
    assert_allclose(series.achieved_acf, target, atol=1e-8)
    x = (series.sample(40_000, rng=0, paths=100) - 5) / np.sqrt(5)
    for k in (1, 100, 19_000):
        means = (x[:, k:] * x[:, :-k]).mean(axis=1)
        assert abs(means.mean() - target[k - 1]) < 4 * stats.sem(means)


def test_an_unattainable_lag_is_named():
    with pytest.raises(nb.InfeasibleCorrelation, match=r"lag 2 cannot have.* -0.7: .*\[-0.644934.*, 1\]"):
        nb.fit_series(stats.expon(), [0.1, -0.7])
    with pytest.raises(nb.InfeasibleCorrelation, match="lag 1 of variable 'b' after variable 'a'"):
        nb.fit_series({"a": stats.norm(), "b": stats.bernoulli(0.02)}, LEADING)
    with pytest.warns(nb.NortaWarning, match="largest miss"):
        assert nb.fit_series(stats.expon(), [-0.7], on_infeasible="closest").achieved_acf[0] < -0.644


def test_a_repair_finds_the_nearest_stationary_series():
    target = np.array([0.8, 0.3])
    spread = np.expm1(1)
    with pytest.warns(
        nb.NortaWarning, match="not positive definite in normal space, and were repaired: the largest miss"
    ):
        series = nb.fit_series(stats.lognorm(1), target)
    # The stationary pairs are bounded by rho_2 = 2 rho_1^2 - 1.
    best = optimize.minimize_scalar(
        lambda rho: np.sum((np.expm1([rho, 2 * rho**2 - 1]) / spread - target) ** 2), bounds=(0, 1)
    )
    assert series.repaired
    assert best.fun <= np.sum((series.achieved_acf - target) ** 2) < 1.1 * best.fun
    assert_allclose(series.achieved_acf, np.expm1(series.normal_acf) / spread, atol=1e-9)
    assert np.log(series.sample(500, rng=0, paths=4000)[:, -1]).std() == pytest.approx(1, abs=0.04)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_random_sequences_become_stationary_and_no_worse_than_by_shrinking(seed):
    rng = np.random.default_rng(seed)
    size = 1 + seed % 2
    target = np.concatenate([[np.eye(size)], rng.uniform(-0.7, 0.7, (8, size, size))])
    with pytest.warns(nb.NortaWarning, match="repaired"):
        series = nb.fit_series([stats.norm()] * size, target)
    assert np.linalg.eigvalsh(toeplitz(series.normal_acf))[0] > 0
    shrunk = target[1:] / (1 - np.linalg.eigvalsh(toeplitz(target))[0])
    assert np.sum((series.achieved_acf - target)[1:] ** 2) < np.sum((shrunk - target[1:]) ** 2)


def test_singular_sequences_are_met():
    wave = np.cos(np.pi / 3 * np.arange(1, 5))
    assert_allclose(nb.fit_series(stats.norm(), wave).achieved_acf, wave, atol=1e-8)
    assert np.ptp(nb.fit_series(stats.expon(), [1]).sample(100, rng=0)) < 1e-3


def test_observations_are_imitated():
    x = nb.fit_series([stats.gamma(3), stats.poisson(4)], LEADING).sample(2000, rng=0)
    one = nb.fit_series(pd.Series(x[:, 1]), lags=3)
    assert_allclose(one.achieved_acf, sample_acf(x[:, 1], 3)[1:, 0, 0], atol=1e-8)
    assert one.sample(50).shape == (50,)
    assert set(one.sample(5000, rng=0)) <= set(x[:, 1])
    frame = pd.DataFrame({"day": pd.date_range("2020", periods=2000), "rain": x[:, 0], "high": x[:, 1] > 4})
    with pytest.warns(nb.NortaWarning, match="'day' \\(the time\\)|last to the first"):
        both = nb.fit_series(frame[::-1], lags=2)
    assert_allclose(both.achieved_acf, sample_acf(frame[["rain", "high"]], 2), atol=1e-8)
    assert both.sample(5).dtypes.tolist() == [float, bool]
    x[::7, 0] = np.nan
    with pytest.warns(nb.NortaWarning, match="286 values are missing"):
        assert nb.fit_series(x[:, 0], lags=1, measure="kendall").target[0] == pytest.approx(
            stats.kendalltau(x[1:, 0], x[:-1, 0], nan_policy="omit").statistic
        )


def test_labels():
    series = nb.fit_series(nb.Categories(["dry", "wet"], [0.7, 0.3]), [0.5])
    assert series.sample(9, rng=0).tolist() == series.sample(9, rng=0, paths=2)[0].tolist()
    assert set(series.sample(99, rng=0)) == {"dry", "wet"}


@pytest.mark.parametrize(
    ("marginals", "options", "message"),
    [
        (stats.norm(), {}, "either the correlations, or lags="),
        (stats.norm(), {"acf": [1, 0.5]}, "start at lag 1"),
        (stats.norm(), {"acf": []}, "must have shape"),
        (stats.norm(), {"acf": [0.5, np.nan]}, "lag 2 is NaN"),
        ([stats.norm()] * 2, {"acf": [0.5]}, r"shape \(p \+ 1, 2, 2\)"),
        ([stats.norm()] * 2, {"acf": LEADING[::-1]}, "lag 0 is not symmetric"),
        ([1, 2, 4], {"lags": 2}, "at most 1 lags"),
    ],
)
def test_bad_input(marginals, options, message):
    with pytest.raises(ValueError, match=message):
        nb.fit_series(marginals, **options)


@pytest.mark.slow
def test_problem_files_and_commands(invoke, tmp_path):
    (tmp_path / "acf.csv").write_text("lag,rho\n1,0.8\n2,0.64\n")
    for entry in ("[0.8, 0.64]", '{ file = "acf.csv", column = "rho" }'):
        (tmp_path / "p.toml").write_text(f'autocorrelation = {entry}\n[marginals]\nrain = "gamma(2)"')
        assert "0.640000" in invoke("fit", "p.toml", "--save", "p.norta", "--plot", "p.png")
    invoke("sample", "p.norta", "-n", 3000, "--seed", 1, "-o", "x.csv")
    x = pd.read_csv("x.csv")["rain"]
    assert_allclose(x, nb.fit_series(stats.gamma(2), [0.8, 0.64]).sample(3000, rng=1))
    result = json.loads(invoke("fit", "--like", "x.csv", "--lags", 2, "--json"))
    assert_allclose(result["achieved_acf"], sample_acf(x, 2)[1:, 0, 0], atol=1e-8)
    (tmp_path / "q.toml").write_text(
        f'correlation = 0.3\nautocorrelation = {LEADING[1:].tolist()}\n[marginals]\na = "gamma(3)"\nb = "poisson(4)"'
    )
    assert_allclose(json.loads(invoke("fit", "q.toml", "--json"))["achieved_acf"], LEADING, atol=1e-8)
    invoke("sample", "q.toml", "-n", 10, "-o", "x.parquet", "--plot", "q.svg")
    assert pd.read_parquet("x.parquet").dtypes.tolist() == [float, np.int64]
    with pytest.raises(click.UsageError, match="do not apply to a time series"):
        invoke("sample", "q.toml", "-n", 10, "-o", "x.csv", "--engine", "sobol")


def test_a_saved_series_of_format_3_gives_the_same_draws():
    x = nb.load(FIXTURES / "series-format-3.norta").sample(6000, rng=0)[::1000]
    assert_allclose(x, np.loadtxt(FIXTURES / "series-format-3-draws.txt"), atol=1e-8)
