"""Columns of any type, from any kind of table."""

import datetime as dt
import decimal
import pickle
from itertools import permutations

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy import sparse, stats

import norta_bench as nb

quietly = pytest.mark.filterwarnings("ignore::norta_bench.NortaWarning")
RNG = np.random.default_rng(0)
X = RNG.normal(size=200)
K = np.digitize(X + RNG.normal(size=200), [-1, 0, 1.5])  # 0 to 3

# Each is an even function of K, so it has K's correlation with X.
COLUMNS = {
    "ordered": pd.Categorical.from_codes(K, ["poor", "fair", "good", "best", "unused"], ordered=True),
    "intervals": pd.cut(K, [-1, 0, 1, 2, 3]),
    "nanoseconds": pd.to_datetime(1_700_000_000_000_000_001 + 10 * K),
    "zoned": pd.to_datetime(K, unit="D").tz_localize("Europe/Oslo"),
    "centuries": pd.to_datetime((K - 2) * 50_000, unit="D").as_unit("ns"),
    "dates": [dt.date(2020, 1, 1 + k) for k in K],
    "clock": [dt.time(k) for k in K],
    "durations": pd.to_timedelta(K, unit="min"),
    "periods": pd.period_range("2020Q1", periods=4, freq="Q")[K],
    "large": 1_700_000_000_000_000_001 + 10 * K,
    "whole range": np.array([-(2**63) + 3 + 2**62 * int(k) for k in K]),
    "unsigned": np.uint64(2**64 - 9) + K.astype(np.uint64),
    "beyond 64 bits": [10**30 + int(k) for k in K],
    "decimals": [decimal.Decimal(int(k)) / 10 + decimal.Decimal("0.0") for k in K],
    "arrow dates": pd.array([dt.date(2020, 1, 1 + k) for k in K], pd.ArrowDtype(pa.date32())),
}


@pytest.mark.parametrize("kind", COLUMNS)
def test_a_column_comes_back_in_its_own_type(kind, tmp_path):
    frame = pd.DataFrame({"v": COLUMNS[kind], "x": X, "n": np.int16(X * 9), "flag": RNG.normal(size=200) < X})
    frame["same"] = "Oslo"
    model = nb.fit_data(frame[["v", "x", "same"]])
    assert model.achieved_corr[0, 1] == pytest.approx(np.corrcoef(K, X)[0, 1], abs=1e-8)
    with pytest.warns(nb.NortaWarning, match="repaired"):  # n is nearly x
        model = nb.fit_data(frame)
    sample = model.sample(5000, rng=0)
    assert sample.dtypes.to_dict() == frame.dtypes.to_dict()
    assert_allclose(
        *(one["v"].value_counts(normalize=True).sort_index() for one in (sample, frame)), atol=0.025
    )
    assert set(sample["v"]) == set(frame["v"])
    model.save(tmp_path / "m")
    for copy in (nb.load(tmp_path / "m"), pickle.loads(pickle.dumps(model))):
        assert_frame_equal(pd.concat(copy.stream(5000, chunk_size=2000, rng=0)), sample)


def test_times_too_close_for_doubles_all_occur():
    times = pd.to_datetime(np.array([0, 2**60, 2**60 + 1, 2**60 + 2])[K])
    assert set(nb.fit_data({"t": times, "x": X}).sample(500, rng=0)["t"]) == set(times)


def test_a_table_of_numbers_still_gives_floats():
    sample = nb.fit_data({"n": K, "x": X.astype("f4"), "flag": RNG.random(200) < 0.5, "c": 7}).sample(3)
    assert sample.dtypes.astype(str).tolist() == ["float64", "float64", "bool", "int64"]


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, sparse.csc_matrix, list])
def test_constants_keep_their_places_in_an_array(form):
    table = np.column_stack([0 * K, K, 0 * K + 5, X > 0])
    model = nb.fit_data(form(table))
    x = model.sample(1000, rng=0)
    assert x.dtype == float
    assert_array_equal(x[:, [0, 2]], [[0, 5]] * 1000)
    assert_allclose(model.achieved_corr[1], [0, 1, 0, np.corrcoef(K, X > 0)[0, 1]], atol=1e-8)


@quietly
@pytest.mark.parametrize("form", [lambda frame: frame, pl.DataFrame.lazy, pl.DataFrame.to_arrow])
def test_other_libraries_frames(form):
    levels = ["poor", "fair", "good", "best"]
    frame = pl.DataFrame(
        {
            "day": COLUMNS["dates"],
            "x": X,
            "grade": pl.Series([levels[k] for k in RNG.permutation(K)], dtype=pl.Enum(levels)),
            "town": pl.Series(RNG.choice(["a", "b"], 200), dtype=pl.Categorical),
            "id": [None, *(2**60 + RNG.permutation(199)).tolist()],
            "tags": [[1]] * 200,
        }
    )
    sample = nb.fit_data(form(frame)).sample(2000, rng=0)
    assert list(sample) == frame.columns[:-1]
    assert all(set(sample[name]) <= set(frame[name].to_list()) for name in sample)
    assert sample["grade"].cat.categories.tolist() == levels
    assert sample["grade"].cat.ordered


def test_one_notice_lists_all_that_is_left_out():
    frame = pd.DataFrame({"id": [f"A{k}" for k in range(200)], "k": K, "x": X, "nothing": np.nan})
    frame["remarks"] = ["late", "lost"] * 5 + [None] * 190
    with pytest.warns(nb.NortaWarning) as caught:
        model = nb.fit_data(frame)
    (notice,) = (str(one.message) for one in caught)
    assert all(f"'{name}' (" in notice for name in ("id", "nothing", "remarks"))
    assert model.names == ("k", "x")
    with pytest.raises(ValueError, match="no column can be imitated: 'id'"):
        nb.fit_data(frame[["id"]])


@pytest.mark.parametrize("measure", ["pearson", "spearman"])
@pytest.mark.parametrize("seed", range(3))
def test_a_plain_category_gets_the_order_that_keeps_the_most(measure, seed):
    rng = np.random.default_rng(seed)
    level = rng.choice(5, 300, p=[0.4, 0.3, 0.1, 0.1, 0.1])
    numbers = pd.DataFrame(rng.normal(size=(5, 3))[level] + 2 * rng.normal(size=(300, 3)))
    with pytest.warns(nb.NortaWarning, match="keeps the most correlation; 'kind': . < . < . < . < .$"):
        model = nb.fit_data(numbers.assign(kind=np.array(list("abcde"))[level]), measure=measure)
    kept = (
        numbers.assign(kind=np.array(order)[level]).corr(measure)["kind"].iloc[:3].pow(2).sum()
        for order in permutations(range(5))
    )
    assert (model.target[3, :3] ** 2).sum() == pytest.approx(max(kept))


@quietly
@pytest.mark.parametrize("levels", [6, 20, 100])
def test_two_shuffled_scales_are_both_put_back_in_order(levels):
    rng = np.random.default_rng(levels)
    first = rng.integers(levels, size=20_000)
    second = np.clip(first + rng.normal(0, levels / 5, first.size).round(), 0, levels - 1).astype(int)
    frame = {
        name: rng.permutation(levels).astype(str)[codes] for name, codes in (("a", first), ("b", second))
    }
    assert abs(nb.fit_data(frame).target[0, 1]) >= np.corrcoef(first, second)[0, 1] - 1e-3


def test_stated_categories(invoke, tmp_path):
    risk = nb.Categories(["low", "mid", "high"], [0.3, 0.4, 0.3], scores=[0, 1, 5])
    model = nb.fit({"risk": risk, "cost": stats.truncexpon(3)}, 0.5)
    twin = nb.fit([stats.rv_discrete(values=([0, 1, 5], [0.3, 0.4, 0.3])), stats.truncexpon(3)], 0.5)
    sample = model.sample(1000, rng=0)
    assert sample["risk"].dtype == pd.CategoricalDtype(["low", "mid", "high"], ordered=True)
    assert_array_equal(np.array([0, 1, 5])[sample["risk"].cat.codes], twin.sample(1000, rng=0)[:, 0])
    (tmp_path / "p.toml").write_text(
        "correlation = 0.5\n[marginals]\n"
        'risk = { categories = ["low", "mid", "high"], probabilities = [0.3, 0.4, 0.3], scores = [0, 1, 5] }\n'
        'cost = { distribution = "expon", truncate = [0, 3] }'
    )
    invoke("sample", "p.toml", "-n", 1000, "--seed", 0, "-o", "x.parquet")
    assert_frame_equal(pd.read_parquet("x.parquet"), sample, atol=1e-8)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((["a", "a"], [0.5, 0.5]), "'a' is there twice"),
        ((["a", "b"], [0.5, 0.6]), "sum to 1.1"),
        ((["a", "b"], [1]), "2 labels need 2"),
        ((["a", "b"], [0.5, 0.5], [2, 1]), "must rise"),
        (("ab", [0.5, 0.5]), "must be a list"),
    ],
)
def test_bad_categories(arguments, message):
    with pytest.raises(ValueError, match=message):
        nb.Categories(*arguments)
