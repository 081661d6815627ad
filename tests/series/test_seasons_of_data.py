"""Series with seasons that are taken from data."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from made_tables import daily_rain, rivers
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import norta_bench as nb


def quietly(*arguments, **options):
    with warnings.catch_warnings(action="ignore", category=nb.NortaWarning):
        return nb.fit_series(*arguments, **options)


def first_lags(column, method="pearson"):
    pairs = pd.DataFrame({"now": column, "before": column.shift()})
    return pairs.groupby(column.index.month).apply(lambda own: own.corr(method).iloc[0, 1]).to_numpy()


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["pearson", "spearman", "kendall"])
def test_the_target_is_each_months_own_correlation(measure):
    data = rivers(40, 2).iloc[3:]
    data.iloc[[17, 100], 0] = np.nan
    series = quietly(data.drop(data.index[50]), lags=1, seasons="month", measure=measure)
    data.iloc[50] = np.nan
    assert_allclose(series.target[:, 1, 0, 0], first_lags(data["site 0"], measure), rtol=0, atol=1e-12)
    across = data.groupby(data.index.month).apply(lambda own: own.corr(measure).iloc[0, 1])
    assert_allclose(series.target[:, 0, 0, 1], across, rtol=0, atol=1e-12)
    path = series.sample(24, rng=0)
    assert path["site 1"][0] in data["site 1"][data.index.month == 4].to_numpy()  # it starts as the data do


@pytest.mark.slow
@pytest.mark.parametrize(("years", "sites", "lags"), [(20, 1, 2), (20, 2, 12), (15, 6, 3)])
def test_few_years_are_repaired_and_a_path_has_what_the_model_reports(years, sites, lags):
    data = rivers(years, sites)
    series = quietly(data, lags=lags, seasons="month")
    assert series.repaired
    assert np.sqrt(np.mean((series.achieved_acf - series.target) ** 2)) < 0.05
    path = series.sample(12 * 60_000, rng=0, start="2030-01-01")
    assert path.index.name == "month"
    assert_allclose(path.groupby(path.index.month).mean(), data.groupby(data.index.month).mean(), rtol=0.02)
    assert_allclose(first_lags(path["site 0"]), series.achieved_acf[:, 1, 0, 0], atol=0.03)
    short = np.log(path[: 12 * 500])
    spreads = np.log(data).groupby(data.index.month).std(ddof=0)
    assert_allclose(short.groupby(short.index.month).std(), spreads, rtol=0.2)


@pytest.mark.slow
def test_daily_rain_with_a_dry_month_gaps_and_leap_days():
    rain = daily_rain(30)
    with pytest.warns(nb.NortaWarning, match="values are missing"):
        series = nb.fit_series(rain, lags=2, seasons="month")
    assert not series.repaired
    path = series.sample(365 * 7000, rng=0, start="2024-02-28")
    assert path.index[1] == pd.Timestamp("2024-02-29")
    assert not path[path.index.month == 7].any()
    for statistic in (lambda own: own.mean(), lambda own: (own.dropna() == 0).mean()):
        assert_allclose(*(one.groupby(one.index.month).apply(statistic) for one in (path, rain)), rtol=0.03)
    wet = np.arange(12) != 6
    assert_allclose(first_lags(path)[wet], first_lags(rain.asfreq("D"))[wet], atol=0.04)


@pytest.mark.parametrize(
    "as_given",
    [
        lambda data: data.reset_index(),
        lambda data: data.to_period("M"),
        lambda data: data.to_period("M").to_timestamp(how="end").set_axis(data.index + pd.offsets.MonthEnd()),
        lambda data: data.tz_localize("America/New_York"),
        lambda data: data[::-1],
        lambda data: data.reset_index().astype({"month": str}),
    ],
)
def test_times_in_any_form(as_given):
    data = rivers(12, 1)
    expected = quietly(data, lags=1, seasons="month").sample(30, rng=0, start="2030-06-01")
    assert_array_equal(
        quietly(as_given(data), lags=1, seasons="month").sample(30, rng=0, start="2030-06-01"), expected
    )


def test_a_period_in_rows_counts_from_the_first_row_and_across_gaps():
    data = rivers(12, 1).iloc[2:]
    by_month = quietly(data.drop(data.index[40:47]), lags=1, seasons="month")
    by_rows = quietly(data.drop(data.index[40:47]), lags=1, seasons=12)
    assert_allclose(by_rows.target, np.roll(by_month.target, -2, axis=0))
    assert_allclose(*(one.sample(30, rng=0, start="2041-09-01") for one in (by_rows, by_month)))
    plain = quietly(data["site 0"].to_numpy(), lags=1, seasons=12)
    assert plain.sample(1, rng=0)[0] in data["site 0"][::12].to_numpy()


@pytest.mark.filterwarnings("ignore::norta_bench.NortaWarning")
def test_hours_follow_the_local_clock_across_summer_time():
    index = pd.date_range("2021-03-01", "2021-11-30", freq="h", tz="Europe/Berlin")
    demand = pd.Series(index.hour + np.random.default_rng(0).uniform(-0.4, 0.4, len(index)), index)
    path = nb.fit_series(demand, lags=2, seasons="hour").sample(100, rng=0, start="2030-06-01 17:00")
    assert_array_equal(path.round(), path.index.hour)


def test_too_few_observations_name_the_season():
    data = rivers(10, 2)
    data.loc[(data.index.month == 3) & (data.index.year > 1951), "site 1"] = np.nan
    with pytest.raises(ValueError, match="'site 1' has 2 observations in March"):
        quietly(data, lags=1, seasons="month")
    with pytest.raises(ValueError, match="0 observations in September"):
        quietly(daily_rain(1)[:"1990-08"], lags=1, seasons="month")
    with pytest.raises(ValueError, match="need an index or a column of dates"):
        quietly(data.to_numpy(), lags=1, seasons="month")
    alternating = rivers(10, 1)["site 0"].to_numpy(copy=True)
    alternating[0:60:12] = alternating[61::12] = np.nan
    with pytest.raises(ValueError, match="in season 1 has too few pairs"):
        quietly(alternating, lags=1, seasons=12)


@pytest.mark.parametrize(
    ("data", "advice"),
    [
        (rivers(20, 2), "seasons='month'"),
        (rivers(20, 1).to_numpy(), "seasons=12"),
        (np.tile([1.0, 1, 1, 1, 1, 3, 3], 30) + np.random.default_rng(0).normal(size=210) / 2, "seasons=7"),
        (daily_rain(20).dropna().asfreq("D").fillna(0), "seasons='month'"),
    ],
)
def test_a_strong_season_is_mentioned(data, advice):
    with warnings.catch_warnings(record=True, action="always") as caught:
        plain = nb.fit_series(data, lags=1)
    assert any(advice in str(one.message) for one in caught)
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert_array_equal(nb.fit_series(data, lags=1, seasons=1).normal_acf, plain.normal_acf)
    assert not any("season" in str(one.message) for one in caught)


@pytest.mark.parametrize("filter_", [[1], [1, -0.9], [1, -1], [1, -1.3, 0.6], [1, 0.8]])
@pytest.mark.parametrize("steps", [60, 240, 3000])
def test_memory_alone_is_no_season(filter_, steps):
    with warnings.catch_warnings(record=True, action="always") as caught:
        for noise in np.random.default_rng(steps).normal(size=(5, steps)):
            index = pd.date_range("1900", periods=steps, freq="MS")
            nb.fit_series(pd.Series(signal.lfilter([1], filter_, noise), index), lags=1)
    assert not any("season" in str(one.message) for one in caught)


@pytest.mark.slow
def test_the_figure_shows_the_datas_quantiles_and_first_lags():
    data = rivers(20, 2)
    figure = quietly(data, lags=1, seasons="month").plot(data=data)
    _, quantiles, lags = figure.axes[:3]
    medians = data["site 0"].groupby(data.index.month).quantile(0.5, interpolation="lower")
    assert_allclose(quantiles.lines[0].get_ydata()[2::5], medians)
    assert_allclose(quantiles.patches[-1].get_data().values, medians)
    assert_allclose(lags.lines[0].get_ydata(), first_lags(data["site 0"]))
    plain = quietly(data, lags=3).plot(data=data)
    assert "data" in [line.get_label() for line in plain.axes[2].lines]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::norta_bench.NortaWarning")
def test_the_command_line(invoke, tmp_path):
    rivers(20, 2).to_csv(tmp_path / "flows.csv")
    like = ("--like", "flows.csv", "--lags", "2", "--seasons")
    assert (
        json.loads(invoke("fit", *like, "month", "--json", "--plot", "flows.png"))["seasons"][0] == "January"
    )
    invoke("sample", *like, "12", "-n", "14", "--start", "2030-11-01", "-o", "out.csv")
    written = pd.read_csv(tmp_path / "out.csv")
    assert written["month"][:3].tolist() == ["2030-11-01", "2030-12-01", "2031-01-01"]
    assert np.isclose(written["site 0"][0], rivers(20, 2)["site 0"][10::12]).any()
