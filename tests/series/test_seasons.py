"""Series with seasons that are stated."""

import json
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import norta_bench as nb

SPREADS = np.array([0.3, 1.0, 0.6])
LOGNORMALS = nb.Seasonal([stats.lognorm(spread, scale=1 + k) for k, spread in enumerate(SPREADS)])
ACF = np.array([[0.5, 0.2], [0.3, -0.05], [0.6, 0.3]])
MONTHS = nb.Seasonal([stats.norm(month, 0.1) for month in range(1, 13)])  # a value rounds to its month
PAIR = np.array(
    [[[[1, 0.3], [0.3, 1]], [[0.5, 0.1], [0.4, 0.3]]], [[[1, -0.2], [-0.2, 1]], [[0.1, 0], [0.2, 0.6]]]]
)


def by_season(x, count, lag, method=stats.pearsonr):
    """The correlation of each season's steps with those `lag` before."""
    steps = [np.arange(season + count * lag, len(x), count) for season in range(count)]
    return np.array([method(x[own], x[own - lag])[0] for own in steps])


def test_lognormal_seasons_agree_with_the_closed_form():
    series = nb.fit_series(LOGNORMALS, ACF, seasons=3)
    earlier = np.array([np.roll(SPREADS, lag) for lag in (1, 2)]).T
    scales = np.sqrt(np.expm1(SPREADS[:, None] ** 2) * np.expm1(earlier**2))
    assert_allclose(
        series.normal_acf, np.log1p(ACF * scales) / (SPREADS[:, None] * earlier), rtol=0, atol=1e-9
    )
    assert_allclose(series.achieved_acf, ACF, rtol=0, atol=1e-10)
    assert (series.repaired, series.seasons) == (False, ("season 0", "season 1", "season 2"))
    assert [one.mean() for one in series.marginals[0]] == pytest.approx([one.mean() for one in LOGNORMALS])
    z = np.log(series.sample(600_000, rng=0))
    for lag in (1, 2):
        assert_allclose(by_season(z, 3, lag), series.normal_acf[:, lag - 1], atol=0.01)


def test_one_season_is_the_plain_series():
    plain = nb.fit_series(stats.gamma(2), [0.6, 0.3])
    for one in (
        nb.fit_series(nb.Seasonal([stats.gamma(2)]), [[0.6, 0.3]]),
        nb.fit_series(stats.gamma(2), [0.6, 0.3], seasons=1),
    ):
        assert_array_equal(one.sample(999, rng=0), plain.sample(999, rng=0))
    alike = nb.fit_series(stats.gamma(2), [0.6, 0.3], seasons=4)
    assert_allclose(alike.normal_acf, np.tile(plain.normal_acf, (4, 1)), rtol=0, atol=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("measure", "method"), [("spearman", stats.spearmanr), ("kendall", stats.kendalltau)]
)
def test_rank_measures_with_ties(measure, method):
    seasons = nb.Seasonal([stats.poisson(1), nb.ZeroInflated(stats.cauchy(9), 0.4), stats.expon()])
    series = nb.fit_series(seasons, ACF * 0.7, measure=measure)
    assert_allclose(series.achieved_acf, ACF * 0.7, rtol=0, atol=1e-8)
    x = series.sample(300_000, rng=0)
    for lag in (1, 2):
        assert_allclose(by_season(x, 3, lag, method), 0.7 * ACF[:, lag - 1], atol=0.012)


@pytest.mark.slow
@pytest.mark.parametrize("start", [0, 1, 2])
def test_a_path_is_right_from_its_first_value_in_any_season(start):
    series = nb.fit_series(LOGNORMALS, ACF)
    paths = series.sample(4, rng=0, paths=100_000, start=start)
    for step in range(4):
        season = (start + step) % 3
        assert stats.kstest(paths[:, step], LOGNORMALS[season].cdf).pvalue > 1e-4
        for lag in range(1, min(step, 2) + 1):
            found = np.corrcoef(np.log(paths[:, step]), np.log(paths[:, step - lag]))[0, 1]
            assert found == pytest.approx(series.normal_acf[season, lag - 1], abs=0.012)


@pytest.mark.slow
def test_several_series():
    marginals = {"rain": nb.Seasonal([stats.gamma(2), stats.poisson(4)]), "river": stats.lognorm(0.3)}
    series = nb.fit_series(marginals, PAIR)
    assert_allclose(series.achieved_acf, PAIR, rtol=0, atol=1e-10)
    x = series.sample(400_002, rng=0).to_numpy()
    for season, lag in np.ndindex(2, 2):
        steps = np.arange(season + 2, len(x), 2)
        assert_allclose(np.corrcoef(x[steps].T, x[steps - lag].T)[:2, 2:], PAIR[season, lag], atol=0.01)


def test_series_that_repeat_each_other_stay_equal():
    counts = nb.Seasonal([stats.poisson(2), stats.poisson(9)])
    target = np.array([[np.ones((2, 2)), np.full((2, 2), lag), np.full((2, 2), 0.1)] for lag in (0.5, 0.2)])
    series = nb.fit_series([counts, counts], target)
    x = series.sample(100_000, rng=0)
    assert_array_equal(x[:, 0], x[:, 1])
    assert_allclose(by_season(x[:, 0], 2, 1), [0.5, 0.2], atol=0.02)


def test_a_constant_season_is_carried_through():
    series = nb.fit_series(nb.Seasonal([stats.gamma(2), 0, stats.gamma(3)]), [0.5, 0.4])
    assert_allclose(series.achieved_acf, [[0.5, 0], [0, 0], [0, 0.4]], rtol=0, atol=1e-10)
    assert_array_equal(series.target != 0, series.achieved_acf != 0)
    x = series.sample(300_000, rng=0).reshape(-1, 3)
    assert not x[:, 1].any()
    assert np.corrcoef(x[:, 2], x[:, 0])[0, 1] == pytest.approx(0.4, abs=0.012)


def test_labels_keep_their_names():
    weather = [nb.Categories(["dry", "wet"], shares) for shares in ([0.2, 0.8], [0.9, 0.1])]
    x = nb.fit_series({"sky": nb.Seasonal(weather)}, [0.1]).sample(20_000, rng=0)["sky"]
    assert_allclose([(x[k::2] == "wet").mean() for k in (0, 1)], [0.8, 0.1], atol=0.015)
    with pytest.raises(ValueError, match="same labels"):
        nb.fit_series(nb.Seasonal([weather[0], stats.expon()]), [0.1])


@pytest.mark.parametrize(
    ("seasons", "step", "start", "frequency"),
    [
        ("month", None, "2031-05-01", "MS"),
        ("month", None, "2031-04-30", "ME"),
        ("month", "day", "2099-11-17", "D"),
        ("month", "week", "2024-02-29", "7D"),
        ("month", "7 hours", "2024-02-27 05:00", "7h"),
        ("month", "working day", "2027-12-31", "B"),
        ("quarter", None, "2030-07-01", "3MS"),
        ("quarter", "month", "1900-02-01", "MS"),
        ("weekday", None, "2030-01-02", "D"),
        ("weekday", "working day", "2030-01-02", "B"),
        ("weekday", "hour", "2030-01-05 22:00", "h"),
        ("hour", None, "2030-01-01 22:00", "h"),
        ("hour", "3 hours", "2030-01-01 21:00", "3h"),
        ("hour", "25 minutes", "1969-12-31 23:07", "25min"),
    ],
)
def test_the_calendar_agrees_with_pandas(seasons, step, start, frequency):
    index = pd.date_range(start, periods=3000, freq=frequency, unit="us")
    expected = getattr(index, seasons.replace("weekday", "day_of_week")).to_numpy()
    marginals = nb.Seasonal([stats.norm(value, 0.05) for value in np.unique(expected)])
    series = nb.fit_series(marginals, [0.5, 0.3, 0.1], seasons=seasons, step=step)
    path = series.sample(3000, rng=0, start=start)
    assert_array_equal(path.index, index)
    assert_array_equal(path.round(), expected)
    assert pd.concat(series.stream(3000, chunk_size=701, rng=0, start=start)).equals(path)
    assert_array_equal(series.sample(3000, rng=0, start=start, paths=2)[0], path)


@pytest.mark.slow
def test_days_in_months_have_their_months_correlation_also_across_its_start():
    lags = np.linspace(0.2, 0.6, 12)[:, None] ** [1, 2]
    marginals = nb.Seasonal([stats.gamma(shape) for shape in np.linspace(0.8, 4, 12)])
    series = nb.fit_series(marginals, lags, seasons="month", step="day")
    paths = series.sample(4, rng=0, paths=200_000, start="2028-12-30")
    found = np.corrcoef(paths.T)
    assert_allclose(np.diag(found, 1), [lags[11, 0], lags[0, 0], lags[0, 0]], atol=0.01)
    assert_allclose(np.diag(found, 2), lags[0, 1], atol=0.01)


def test_a_start_in_a_zone_and_without_seasons():
    series = nb.fit_series(stats.expon(), [0.5], step="day")
    start = pd.Timestamp("2030-03-29", tz="Europe/Berlin")
    path = series.sample(5, rng=0, start=start)
    assert_array_equal(path.index, pd.date_range(start, periods=5))
    assert_array_equal(path, series.sample(5, rng=0))
    hours = nb.fit_series(stats.expon(), [0.5], step="hour").sample(99, rng=0, start=start)
    assert (hours.index == pd.date_range(start, periods=99, freq="h")).all()


def windows_of(normal):
    """The matrices of three steps of one series with two seasons."""
    return np.array(
        [
            [[1, before[0], own[1]], [before[0], 1, own[0]], [own[1], own[0], 1]]
            for own, before in (normal, normal[::-1])
        ]
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_repair_comes_near_to_the_least_miss_and_shows_its_marginals(seed):
    rng = np.random.default_rng(seed)
    target = np.column_stack([rng.uniform(0.7, 0.9, 2), rng.uniform(-0.4, 0, 2)])
    marginals = nb.Seasonal([stats.lognorm(0.5), stats.lognorm(0.5, scale=3)])
    with pytest.warns(nb.NortaWarning, match="repaired: the largest miss is") as caught:
        series = nb.fit_series(marginals, target)
    misses = series.achieved_acf - target
    assert series.repaired
    assert f"{np.abs(misses).max():.2e}" in str(caught[0].message)
    assert np.linalg.eigvalsh(windows_of(series.normal_acf)).min() > 0
    least = optimize.minimize(
        lambda flat: np.sum((np.expm1(flat / 4) / np.expm1(0.25) - target.ravel()) ** 2),
        np.zeros(4),
        constraints={
            "type": "ineq",
            "fun": lambda flat: np.linalg.eigvalsh(windows_of(flat.reshape(2, 2)))[:, 0],
        },
    )
    assert np.sqrt(least.fun) <= np.linalg.norm(misses) < np.sqrt(least.fun) + 0.04
    x = series.sample(20_000, rng=0)
    for season in (0, 1):
        assert stats.kstest(x[season::2], marginals[season].cdf).statistic < 0.03
    assert_allclose(by_season(series.sample(10**6, rng=0), 2, 2), series.achieved_acf[:, 1], atol=0.02)


def test_a_lag_out_of_range_names_its_seasons():
    with pytest.raises(
        nb.InfeasibleCorrelation, match="lag 1 of variable 0 in season 1 after variable 0 in season 0"
    ):
        nb.fit_series(LOGNORMALS, [[0.2], [-0.9], [0.2]])
    with pytest.warns(nb.NortaWarning, match="out of reach"):
        closest = nb.fit_series(LOGNORMALS, [[0.2], [-0.9], [0.2]], on_infeasible="closest")
    assert closest.normal_acf[1, 0] == -1
    assert np.log(closest.sample(30_000, rng=0)[1::3]).std() == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: nb.fit_series(LOGNORMALS, ACF, seasons=4), "has 3 marginals, but there are 4 seasons"),
        (lambda: nb.fit_series(LOGNORMALS, ACF[:2]), "3 seasons, but the correlations have 2"),
        (
            lambda: nb.fit_series(LOGNORMALS, [[0.1], [0.1, 0.2], [0.1]]),
            "season 1 has another number of lags",
        ),
        (
            lambda: nb.fit_series(LOGNORMALS, [[0.1], [np.nan], [0.1]]),
            "in season 1, the correlation at lag 1 is NaN",
        ),
        (lambda: nb.fit_series(LOGNORMALS, ACF, seasons="winter"), "seasons must be a number of rows"),
        (lambda: nb.fit_series(stats.expon(), [0.5], seasons=0), "seasons must be"),
        (lambda: nb.fit_series(stats.expon(), [0.5], seasons=2.5), "seasons must be"),
        (lambda: nb.fit_series(stats.expon(), [0.5], seasons=10**9), "the limit is"),
        (lambda: nb.fit_series(stats.expon(), [0.1] * 900, seasons="month", step="day"), "the limit is"),
        (
            lambda: nb.fit_series(stats.expon(), [0.5], seasons="hour", step="day"),
            "too long for seasons by hour",
        ),
        (lambda: nb.fit_series(stats.expon(), [0.5], step="fortnight"), "step must be"),
        (lambda: nb.fit_series(stats.expon(), [0.5], step="0 days"), "a step cannot be"),
        (lambda: nb.fit_series(np.arange(99.0), lags=1, step="day"), "not with lags="),
        (lambda: nb.fit([LOGNORMALS, stats.expon()], 0.1), "only fit_series takes"),
        (lambda: nb.Seasonal([]), "needs from 1"),
        (lambda: nb.Seasonal(stats.expon()), "a marginal for each season"),
        (lambda: nb.fit_series(LOGNORMALS, ACF).sample(3, start=3), "numbered from 0 to 2"),
        (lambda: nb.fit_series(LOGNORMALS, ACF).sample(3, start="2030-01-01"), "has no times"),
        (lambda: nb.fit_series(MONTHS, [0.1], seasons="month").sample(3, start=3), "start must be a time"),
        (
            lambda: nb.fit_series(MONTHS, [0.1], seasons="month").sample(3, start="01/02/2030"),
            "start must be a time",
        ),
        (
            lambda: nb.fit_series(MONTHS, [0.1], seasons="month").stream(10**7, start="2030"),
            "beyond the year",
        ),
        (
            lambda: nb.fit_series(stats.expon(), [0.1], step="working day").sample(3, start="2030-01-05"),
            "is none",
        ),
        (
            lambda: nb.fit_series(stats.expon(), [0.1], seasons="hour", step="6 hours").sample(
                3, start="2030-01-01 01:00"
            ),
            "the start is in hour 1",
        ),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_copies_give_the_same_path(tmp_path):
    series = nb.fit_series({"a": MONTHS, "b": stats.poisson(2)}, PAIR[0], seasons="month", step="day")
    series.save(tmp_path / "series")
    again = nb.fit_series(
        pickle.loads(pickle.dumps(series.marginals)), series.target, seasons="month", step="day"
    )
    for copy in (nb.load(tmp_path / "series"), pickle.loads(pickle.dumps(series)), again):
        assert copy.sample(500, rng=0, start="2031-02-27").equals(
            series.sample(500, rng=0, start="2031-02-27")
        )
        assert copy.seasons[1] == "February"
        assert "a in February" in copy._repr_html_()
    assert series.sample(0, start="2031").shape == (0, 2)


@pytest.mark.slow
def test_a_problem_file_and_written_times(invoke, tmp_path):
    (tmp_path / "rain.toml").write_text(
        'seasons = "quarter"\nstep = "day"\ncorrelation = [0.1, 0.2, 0.3, [[1], [0.4, 1]]]\n'
        "autocorrelation = [[[0.5, 0.1], [0.2, 0.3]]]\n"
        '[marginals]\nrain = ["gamma(2)", 0, { distribution = "expon()", zero_inflation = 0.5 }, "poisson(3)"]\n'
        'wind = "weibull_min(2)"\n'
    )
    facts = json.loads(invoke("fit", "rain.toml", "--json", "--save", "rain", "--plot", "rain.png"))
    assert_allclose(np.array(facts["achieved_acf"])[:, 0, 0, 1], [0.1, 0, 0.3, 0.4], atol=1e-9)
    assert "rain in quarter 2" in invoke("fit", "rain")
    expected = nb.load(tmp_path / "rain").sample(800, rng=1, start="2028-02-28")
    for name, read in (("out.csv", pd.read_csv), ("out.parquet", pd.read_parquet)):
        invoke("sample", "rain", "-n", "800", "--seed", "1", "--start", "2028-02-28", "-o", name)
        written = read(tmp_path / name)
        assert written["time"].astype(str).tolist() == expected.index.strftime("%Y-%m-%d").tolist()
        assert_allclose(written[["rain", "wind"]], expected)
    invoke("sample", "rain", "-n", "2", "--start", "2028-02-28 06:30", "-o", "out.csv")
    assert (tmp_path / "out.csv").read_text().splitlines()[2].startswith("2028-02-29 06:30:00,")
    with pytest.raises(ValueError, match="cannot hold times"):
        invoke("sample", "rain", "-n", "2", "--start", "2028-02-28", "-o", "out.npy")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('autocorrelation = [0.5]\n[marginals]\na = ["expon()", "expon()"]', "needs the key 'seasons'"),
        (
            'seasons = 2\ncorrelation = 0.1\n[marginals]\na = "expon()"\nb = "expon()"',
            "needs 'autocorrelation'",
        ),
        ('seasons = 2\nautocorrelation = [0.5]\n[marginals]\na = ["expon()", "nope()"]', "in season 1"),
        (
            'seasons = 2\nautocorrelation = [[0.5], [0.1, 0.2]]\n[marginals]\na = "expon()"',
            "all of one length",
        ),
        ('seasons = 3\nautocorrelation = [[0.5], [0.1]]\n[marginals]\na = "expon()"', "3 seasons"),
    ],
)
def test_faults_of_a_problem_file(text, message, invoke, tmp_path):
    (tmp_path / "bad.toml").write_text(text)
    with warnings.catch_warnings(action="ignore"), pytest.raises(ValueError, match=message):
        invoke("fit", "bad.toml")
