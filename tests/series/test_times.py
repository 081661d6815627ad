"""A series is fitted in the order of its times, with gaps where a time is absent."""

from itertools import permutations

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats

import norta_bench as nb

quietly = pytest.mark.filterwarnings("ignore::norta_bench.NortaWarning")
STEPS = 600
RNG = np.random.default_rng(0)
FLOW = signal.lfilter([1], [1, -0.9], RNG.normal(size=STEPS))
RAIN = FLOW + RNG.normal(0, 4, STEPS)  # so much noise that no fit needs a slow repair
PAIR = {"rain": RAIN, "river": np.roll(RAIN, 2) + RNG.normal(0, 12, STEPS)}

CALENDARS = {
    "days": pd.date_range("2019-12-20", periods=STEPS),
    "days over changes of the clock": pd.date_range("2019-12-20", periods=STEPS, tz="Europe/Oslo"),
    "hours over a change of the clock": pd.date_range(
        "2020-03-20", periods=STEPS, freq="h", tz="Europe/Oslo"
    ),
    "working days": pd.bdate_range("2020-01-01", periods=STEPS),
    "weeks": pd.date_range("2000-01-03", periods=STEPS, freq="7D"),
    "four weeks": pd.date_range("1970-01-05", periods=STEPS, freq="28D"),
    "ends of months": pd.date_range("1970-01-01", periods=STEPS, freq="ME"),
    "first working days": pd.date_range("1970-01-01", periods=STEPS, freq="BMS"),
    "quarters": pd.date_range("1870-01-01", periods=STEPS, freq="QS"),
    "periods": pd.period_range("1970-01", periods=STEPS, freq="M"),
    "a logger that is late at times": pd.to_datetime(
        600 * np.arange(STEPS) + RNG.integers(3, size=STEPS), unit="s"
    ),
    "text": pd.date_range("2019-12-20", periods=STEPS).strftime("%Y-%m-%d"),
    "dates": pd.Index(pd.date_range("2019-12-20", periods=STEPS).date),
}


def target_of(table):
    return nb.fit_series(table, lags=3).target


@quietly
@pytest.mark.parametrize("calendar", CALENDARS)
@pytest.mark.parametrize("absent", [0, 0.05, 0.7])
def test_rows_are_sorted_and_absent_times_are_gaps(calendar, absent):
    rng = np.random.default_rng(1)
    kept = rng.random(STEPS) >= absent
    kept[[0, -1]] = True
    expected = target_of({name: np.where(kept, values, np.nan) for name, values in PAIR.items()})
    table = pd.DataFrame(PAIR, CALENDARS[calendar])[kept]
    for rows in (table, table[::-1], table.sample(frac=1, random_state=0)):
        assert_array_equal(target_of(rows), expected)
        assert_array_equal(target_of(rows.rename_axis("when").reset_index()), expected)


@quietly
def test_other_containers_have_times_too(invoke, tmp_path):
    table = pd.DataFrame({"day": CALENDARS["days"], **PAIR}).drop([5, 6, 100]).sample(frac=1, random_state=0)
    expected = target_of(table)
    indexed = table.set_index("day").rename_axis(None)
    for held in (
        pl.from_pandas(table),
        pa.Table.from_pandas(indexed),
        table.convert_dtypes(dtype_backend="pyarrow"),
    ):
        assert_array_equal(target_of(held), expected)
    assert_allclose(target_of(indexed["rain"]), expected[1:, 0, 0], rtol=1e-12)
    table.to_csv(tmp_path / "t.csv", index=False)
    indexed.to_parquet(tmp_path / "t.parquet")
    for name in ("t.csv", "t.parquet"):
        invoke("fit", "--like", name, "--lags", 3, "--save", "m.norta")
        assert_array_equal(nb.load("m.norta").target, expected)


def test_what_was_done_to_the_rows_is_said():
    table = pd.DataFrame(PAIR, CALENDARS["days"])
    assert_array_equal(target_of(table), target_of(PAIR))
    with pytest.warns(nb.NortaWarning, match="sorted by the index"):
        target_of(table.sample(frac=1, random_state=0))
    events = pd.to_datetime(np.cumsum(RNG.exponential(size=STEPS)), unit="D")
    with pytest.warns(nb.NortaWarning, match="not equally spaced, so each row counts as one step"):
        assert_array_equal(target_of(table.set_axis(events)), target_of(PAIR))


@pytest.mark.parametrize("where", ["'day'", "the index"])
def test_two_sites_a_day_are_refused(where):
    table = pd.DataFrame(
        {"day": np.repeat(CALENDARS["days"][: STEPS // 2], 2), "site": [1, 2] * (STEPS // 2), "flow": FLOW}
    )
    with pytest.raises(ValueError, match=f"times repeat in {where}.*2019-12-20.*its own column"):
        target_of(table if where == "'day'" else table.set_index(["site", "day"]))


@quietly
def test_a_day_and_a_time_of_day_are_one_time():
    hours = pd.date_range("2020-01-01", periods=STEPS, freq="h")
    table = pd.DataFrame({"day": hours.date, "clock": hours.time, **PAIR})
    assert_array_equal(target_of(table.sample(frac=1, random_state=0)), target_of(PAIR))


@quietly
def test_a_long_break_takes_no_memory():
    seconds = np.arange(STEPS) + np.repeat([0, 2 * 10**9], STEPS // 2)
    target = target_of(pd.Series(FLOW, pd.to_datetime(seconds, unit="s")))
    assert_allclose(target, target_of(FLOW), atol=0.01)


@quietly
def test_a_blank_line_of_a_series_is_a_gap(invoke, tmp_path):
    values = np.where(np.arange(STEPS) % 7 == 3, np.nan, FLOW)
    (tmp_path / "t.csv").write_text("flow\n" + "".join("\n" if np.isnan(x) else f"{x}\n" for x in values))
    invoke("fit", "--like", "t.csv", "--lags", 3, "--save", "m.norta")
    assert_array_equal(nb.load("m.norta").target, target_of(values))


@quietly
@pytest.mark.parametrize("levels", [4, 12])
@pytest.mark.parametrize("start", range(3))
def test_a_series_of_labels_gets_the_order_that_keeps_its_lags(levels, start):
    """Which labels come first in the rows must not matter."""
    level = np.digitize(FLOW, np.quantile(FLOW, np.arange(1, levels) / levels))
    level[:3] = np.random.default_rng(start).permutation(levels)[:3]
    labels = np.random.default_rng(levels).permutation(list("abcdefghijkl"))
    found = nb.fit_series(labels[level], lags=1).target[0]
    orders = permutations(range(levels)) if levels == 4 else [range(levels)]
    assert found >= max(nb.fit_series(np.array(order)[level], lags=1).target[0] for order in orders) - 1e-12


@quietly
def test_labels_are_ordered_by_what_they_lead():
    level = RNG.integers(5, size=STEPS)
    table = {"cause": np.array(list("dbeac"))[level], "effect": np.roll(level, 2) + RNG.normal(0, 0.1, STEPS)}
    assert abs(nb.fit_series(table, lags=2).target[2, 1, 0]) > 0.98


@pytest.mark.parametrize("sign", [1, -1])
def test_counts_at_correlation_one_are_identical(sign, tmp_path):
    counts = stats.poisson(3) if sign == 1 else stats.binom(6, 0.5)
    together = np.array([[1, sign, 0.2], [sign, 1, 0.2 * sign], [0.2, 0.2 * sign, 1]])
    model = nb.fit_series([counts, counts, stats.expon()], [together, 0.3 * together])
    assert_allclose(model.achieved_acf, [together, 0.3 * together], atol=1e-8)
    model.save(tmp_path / "m")
    x = nb.load(tmp_path / "m").sample(10**5, rng=0)
    assert_array_equal(x, np.vstack(list(model.stream(10**5, chunk_size=30_000, rng=0))))
    assert_array_equal(x[:, 1], x[:, 0] if sign == 1 else 6 - x[:, 0])
    assert_allclose(np.corrcoef(x[1:].T, x[:-1].T)[:3, 3:], 0.3 * together, atol=0.015)
