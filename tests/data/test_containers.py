"""Containers and types that are too rare for the contract tests to cross."""

import datetime as dt
from decimal import Decimal

import dask.dataframe
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from pyarrow import parquet
from scipy import stats

import norta_bench as nb

RNG = np.random.default_rng(0)
X = RNG.normal(size=120)
K = np.digitize(X + RNG.normal(size=120), [-1, 0, 1])  # 0 to 3
NORMAL = stats.norm()


def test_ratings_with_a_gap_keep_their_cells():
    model = nb.fit({"stars": nb.Categories([1, 2, 3, 4, 5], [0.2] * 5), "x": NORMAL}, 0.5)
    done = model.complete(pd.DataFrame({"stars": [1, None, 5, 3], "x": [0, 9, 0, 0]}), rng=0)
    assert done["stars"].tolist() == [1, 5, 5, 3]


def test_a_number_among_labels_is_a_label():
    model = nb.fit({"size": nb.Categories(["<2", 2, 3, 4], [0.25] * 4), "x": NORMAL}, 0.5)
    assert set(model.sample(20, rng=0, given={"size": 2})["size"]) == {2}
    with pytest.raises(ValueError, match="'size' has an unknown label 0"):
        model.sample(1, given={"size": 0})


def test_scores_of_text_labels_are_completed_with_scores():
    model = nb.fit([nb.Categories(["low", "high"], [0.5, 0.5], [3, 7]), NORMAL], 0.5)
    assert_array_equal(model.complete(np.array([[3, 0], [np.nan, 9]]), rng=0), [[3, 0], [7, 9]])


@pytest.mark.parametrize("dtype", ["float32", "float16"])
@pytest.mark.parametrize(
    "fitted", [nb.fit_data, lambda table: nb.fit(table, 0.3)], ids=["data", "observations"]
)
def test_a_number_is_taken_in_a_narrow_columns_type(dtype, fitted):
    tenths = np.array([0.1, 0.2, 0.3, 0.4], dtype)
    model = fitted({"v": tenths[K], "x": X})
    assert set(model.sample(300, rng=0, given={"v": (0.1, 0.3)})["v"]) == set(tenths[:3].tolist())
    assert set(model.sample(3, given={"v": 0.1})["v"]) == {float(tenths[0])}


def test_a_narrow_column_means_the_observations_that_round_to_it():
    table = pd.DataFrame({"v": (K + 1) / 10, "x": X})
    model = nb.fit_data(table)
    assert_array_equal(model.logpdf(table.astype({"v": "float32"})), model.logpdf(table))


def test_a_masked_series_has_gaps():
    x = np.where(np.arange(120) % 9 == 0, -999, X)
    with pytest.warns(nb.NortaWarning, match="14 values are missing"):
        masked = nb.fit_series(np.ma.masked_equal(x, -999), lags=1)
    with pytest.warns(nb.NortaWarning, match="14 values are missing"):
        assert_array_equal(
            masked.sample(500, rng=0),
            nb.fit_series(np.where(x == -999, np.nan, x), lags=1).sample(500, rng=0),
        )


def test_a_marginal_answers_nothing_for_a_masked_value():
    rain = nb.ZeroInflated(stats.uniform(0, 4), 0.2)
    assert_allclose(rain.cdf(np.ma.masked_equal([2, -999], -999)), [0.6, np.nan])
    assert_allclose(rain.ppf(np.ma.masked_equal([0.6, 0.5], 0.5)), [2, np.nan])


def test_a_dask_frame_keeps_its_names_and_index():
    model = nb.fit({"a": stats.expon(), "b": NORMAL}, 0.5)
    table = pd.DataFrame({"b": [-1.0, np.nan], "a": [np.nan, 2.0]}, index=[10, 20])
    assert_frame_equal(
        model.complete(dask.dataframe.from_pandas(table, 2), rng=0), model.complete(table, rng=0)
    )


def test_an_infinite_cell_is_no_observation():
    with pytest.raises(ValueError, match="in row 0, variable 'x' = inf has probability zero"):
        nb.fit_data({"x": X, "k": K}).complete({"x": [np.inf], "k": [np.nan]})


def test_the_index_of_a_sorted_frame_is_no_variable(tmp_path):
    table = pd.DataFrame({"x": X, "k": K}).sort_values("x")
    table.to_parquet(tmp_path / "t.parquet")
    assert nb.fit_data(parquet.read_table(tmp_path / "t.parquet")).names == ("x", "k")


def test_a_dict_of_polars_series_keeps_zones_and_order():
    grades = ["poor", "fair", "good", "best"]
    columns = {
        "when": pl.Series([dt.datetime(2020, 1, 1 + k) for k in K[::-1]]).dt.replace_time_zone("Asia/Tokyo"),
        "grade": pl.Series([grades[k] for k in K], dtype=pl.Enum(grades)),
    }
    sample = nb.fit_data(columns).sample(9, rng=0)
    assert str(sample["when"].dt.tz) == "Asia/Tokyo"
    assert sample["grade"].dtype == pd.CategoricalDtype(grades, ordered=True)


def test_iso_text_is_dates_and_is_completed_as_text():
    days = pd.date_range("2020-01-01", periods=120)[stats.rankdata(X + K, "ordinal") - 1]
    table = pd.DataFrame({"day": days.strftime("%Y-%m-%d"), "k": K % 2})
    model = nb.fit_data(table)
    assert set(model.sample(500, rng=0)["day"]) <= set(days)
    for fitted in (model, nb.fit_data(table.assign(day=days))):
        done = fitted.complete(table.assign(day=table["day"].mask(K == 1)), rng=0)
        assert set(done["day"]) <= set(table["day"])
        assert done["day"][K != 1].tolist() == table["day"][K != 1].tolist()


def test_nan_in_an_arrow_column_and_an_absent_column_are_drawn():
    model = nb.fit({"a": NORMAL, "b": stats.poisson(3), "c": NORMAL}, 0.5)
    with_nan = pd.arrays.ArrowExtensionArray(pa.array([1.0, np.nan, None]))
    done = model.complete(pd.DataFrame({"a": with_nan, "b": [1, 2, 3]}), rng=0)
    expected = model.complete(pd.DataFrame({"a": [1, np.nan, np.nan], "b": [1, 2, 3], "c": np.nan}), rng=0)
    assert done["a"].dtype == "double[pyarrow]"
    assert_frame_equal(done.astype({"a": float}), expected)
    with pytest.warns(nb.NortaWarning, match="'c' is drawn whole, since the column 'C'"):
        model.complete({"a": [1.0], "b": [1], "C": [0.0]})
    with pytest.raises(ValueError, match="no column for variable 'a'"):
        model.complete({"other": [1.0]})


def arrow_backed(values, kind):
    return pd.DataFrame({"v": pd.arrays.ArrowExtensionArray(pa.array(values, kind)), "x": X})


RARE_TYPES = {
    "nanoseconds of a day": (
        lambda: pl.DataFrame({"v": pl.Series(10**12 + K).cast(pl.Time), "x": X}),
        [pd.Timedelta(10**12 + k) for k in range(4)],
    ),
    "128 bits": (
        lambda: pl.DataFrame({"v": pl.Series([2**100 + int(k) for k in K], dtype=pl.Int128), "x": X}),
        [2**100 + k for k in range(4)],
    ),
    "string views": (lambda: arrow_backed(["ab"[k // 2] for k in K], pa.string_view()), ["a", "b"]),
    "short decimals": (
        lambda: arrow_backed([Decimal(int(k)) for k in K], getattr(pa, "decimal32", pa.decimal128)(5, 2)),
        list(map(Decimal, range(4))),
    ),
    "run ends": (lambda: pa.table({"v": pa.compute.run_end_encode(pa.array(K)), "x": X}), [0, 1, 2, 3]),
}


@pytest.mark.parametrize("kind", RARE_TYPES)
def test_a_rare_type_is_converted(kind):
    make, values = RARE_TYPES[kind]
    model = nb.fit_data(make())
    assert set(model.sample(300, rng=0)["v"]) == set(values)
    assert np.isfinite(model.logpdf(make())).all()


def test_columns_of_several_levels_come_back_so(tmp_path):
    columns = pd.MultiIndex.from_tuples([("north", 1), ("south", 1)], names=["site", "gauge"])
    table = pd.DataFrame(np.column_stack([X, K]), columns=columns)
    for model in (nb.fit_data(table), nb.fit_series(table, lags=1)):
        model.save(tmp_path / "m")
        for copy in (model, nb.load(tmp_path / "m")):
            pd.testing.assert_index_equal(copy.sample(3).columns, columns)


def test_columns_of_unequal_length_are_named():
    with pytest.raises(ValueError, match="'k' has 3 rows, but 'x' has 120"):
        nb.fit_data({"x": X, "k": [1, 2, 3]})


@pytest.mark.parametrize("measure", ["pearson", "spearman", "kendall"])
def test_a_pair_that_is_constant_on_its_shared_rows_is_left_open(measure):
    is_temporary = K == 0
    table = {
        "temporary": is_temporary,
        "pay": np.where(is_temporary, np.nan, np.exp(X)),
        "age": X + RNG.normal(size=120),
    }
    with pytest.warns(nb.NortaWarning, match="'temporary' and variable 'pay' have no correlation.*left open"):
        model = nb.fit_data(table, missing="pairwise", measure=measure)
    assert_allclose(model.achieved_corr[2], pd.DataFrame(table).corr(measure)["age"], atol=1e-6)
    assert np.linalg.inv(model.normal_corr)[0, 1] == pytest.approx(0, abs=1e-9)


def test_messages_name_their_remedies():
    with pytest.warns(nb.NortaWarning, match='114 of 120 rows.*missing="pairwise"'):
        nb.fit_data({"x": X, "y": np.where(np.arange(120) < 6, RNG.normal(size=120), np.nan)})
    with pytest.raises(
        ValueError, match="= 2.5 has probability zero; the nearest that it takes: 2 and 3.*range"
    ):
        nb.fit_data({"k": K, "x": X}).sample(1, given={"k": 2.5})


def test_two_labels_need_no_warning_but_labels_that_differ_in_case_do():
    assert nb.fit_data({"sex": np.where(K > 1, "f", "m"), "x": X}).names == ("sex", "x")
    with pytest.warns(nb.NortaWarning) as caught:
        nb.fit_data({"agrees": np.array(["Yes", "yes", "YES", "no"])[K], "x": X})
    assert any("only in case" in str(one.message) and "'YES'" in str(one.message) for one in caught)
