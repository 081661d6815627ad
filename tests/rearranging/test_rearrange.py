"""A sample's own correlation on target, and Latin hypercubes."""

import os
import subprocess
import sys

import click
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import norta_bench as nb
from norta_bench.bench.harness.cases import paper_folder
from norta_bench.io.problem import read_problem

quietly = pytest.mark.filterwarnings("ignore::norta_bench.NortaWarning")
BY_SCIPY = {"pearson": stats.pearsonr, "spearman": stats.spearmanr, "kendall": stats.kendalltau}
KINDS = [
    stats.norm(1e6),
    stats.lognorm(1.5),
    stats.poisson(2),
    stats.bernoulli(0.4),
    stats.uniform(0, 1e-200),
]


def correlation(x, measure="pearson"):
    columns = [column / np.abs(column).max() for column in np.asarray(x, dtype=float).T]
    return np.array([[BY_SCIPY[measure](a, b)[0] for a in columns] for b in columns])


def case(number):
    problem = read_problem(paper_folder() / f"{number:02}.toml")
    with pytest.warns(nb.NortaWarning, match="repaired.*rearrange=True"):
        return nb.fit(problem.marginals, problem.target)


@pytest.mark.slow
@quietly
@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.lists(st.sampled_from(KINDS), min_size=2, max_size=5),
    st.integers(3, 120),
    st.sampled_from(list(BY_SCIPY)),
    st.integers(0, 2),
    st.integers(0, 10**6),
)
def test_columns_are_permutations_and_the_miss_is_scipys(kinds, rows, measure, kept, seed):
    rng = np.random.default_rng(seed)
    x = np.column_stack([kind.rvs(rows, random_state=rng) for kind in kinds]).astype(float)
    x[0] = np.where(np.ptp(x, axis=0) == 0, x[0] + 1, x[0])
    target = np.triu(rng.uniform(-1, 1, (len(kinds),) * 2), 1)
    target = target + target.T + np.eye(len(kinds))
    before = x.copy()
    result = nb.rearrange(x, target, measure=measure, keep=range(kept), rng=seed)
    assert_array_equal(x, before)
    assert_array_equal(np.sort(result.data, axis=0), np.sort(x, axis=0))
    assert_array_equal(result.data[:, :kept], x[:, :kept])
    assert_allclose(result.achieved_corr, correlation(result.data, measure), atol=1e-9)
    assert result.largest_miss == pytest.approx(
        np.abs(correlation(result.data, measure) - target).max(), abs=1e-9
    )


def test_case_5_is_met_by_a_small_move():
    model = case(5)
    plain = model.sample(10_000, rng=0)
    moved = model.sample(10_000, rng=0, rearrange=True)
    assert_allclose(moved.corr(), model.target, atol=1e-9)
    assert moved.attrs["largest_miss"] == pytest.approx(
        np.abs(moved.corr().to_numpy() - model.target).max(), abs=1e-14
    )
    assert_array_equal(np.sort(moved, axis=0), np.sort(plain, axis=0))
    assert moved.corrwith(plain).min() > 0.999


@pytest.mark.slow
@pytest.mark.parametrize("number", [8, 24, 30])
def test_counts_come_as_near_as_whole_sums_allow(number):
    model = case(number)
    x = model.sample(10_000, rng=number, rearrange=True).to_numpy()
    counts = (x == x.round()).all(axis=0)
    half_step = np.outer(counts, counts) / (2 * len(x) * np.outer(x.std(axis=0), x.std(axis=0)))
    assert np.all(np.abs(np.corrcoef(x.T) - model.target) <= np.maximum(half_step, 1e-7))


@pytest.mark.slow
@pytest.mark.parametrize(("measure", "miss"), [("pearson", 1e-6), ("spearman", 1e-5), ("kendall", 2e-5)])
def test_ten_lognormals_keep_an_even_dependence_and_a_random_order(measure, miss):
    x = np.sort(np.random.default_rng(0).lognormal(0, 0.2 + 0.08 * np.arange(10), (1000, 10)), axis=0)
    result = nb.rearrange(x, 0.4, measure=measure, rng=0)
    assert result.largest_miss < miss
    assert all(stats.spearmanr(column, np.arange(1000)).pvalue > 1e-4 for column in result.data.T)
    middle = np.abs(stats.rankdata(result.data[:, 0]) - 500) < 350
    assert stats.spearmanr(result.data[middle]).statistic[0, 1:].mean() > 0.2


def test_a_random_target_beyond_norta():
    rng = np.random.default_rng(0)
    target = np.corrcoef(rng.normal(size=(10, 12)))
    assert np.linalg.eigvalsh(2 * np.sin(np.pi / 6 * target))[0] < 0
    assert nb.rearrange(rng.random((8192, 10)), target, rng=0).largest_miss < 1e-7


def test_a_new_column_beside_mine():
    rng = np.random.default_rng(0)
    age = rng.integers(18, 80, 500)
    mine = pd.DataFrame({"name": [f"p{k}" for k in range(500)], "age": age, "size": age * rng.random(500)})
    mine = mine.assign(new=pd.to_datetime(rng.integers(9999, size=500), unit="D")).set_axis(range(500, 0, -1))
    result = nb.rearrange(
        mine, {("new", "age"): 0.5, ("new", "size"): -0.1}, keep=["name", "age", "size"], rng=0
    )
    pd.testing.assert_frame_equal(result.data.drop(columns="new"), mine.drop(columns="new"))
    assert sorted(result.data["new"]) == sorted(mine["new"])
    new = result.data["new"].astype("int64")
    assert_allclose([new.corr(mine["age"]), new.corr(mine["size"])], [0.5, -0.1], atol=1e-5)


def test_open_pairs_follow_or_are_zero():
    x = np.random.default_rng(0).normal(size=(4000, 3))
    pairs = {(0, 1): 0.8, (1, 2): 0.5}
    with pytest.raises(ValueError, match="unspecified"):
        nb.rearrange(x, pairs)
    for rule, third, within in (("zero", 0, 1e-7), ("complete", 0.4, 0.03)):
        result = nb.rearrange(x, pairs, unspecified=rule, rng=0)
        assert result.largest_miss < 1e-7
        assert result.achieved_corr[0, 2] == pytest.approx(third, abs=within)


def test_what_the_values_cannot_reach_is_told():
    x = pd.DataFrame(np.random.default_rng(0).exponential(size=(300, 3)), columns=list("abc"))
    least = np.corrcoef(np.sort(x["a"]), np.sort(x["b"])[::-1])[0, 1]
    with pytest.warns(
        nb.NortaWarning, match=rf"'a' and variable 'b' cannot have.*-0.9: their range is \[{least:.6g}, "
    ):
        assert nb.rearrange(x[["a", "b"]], -0.9, rng=0).achieved_corr[0, 1] == pytest.approx(least)
    with pytest.warns(nb.NortaWarning, match="no correlation matrix: the largest miss"):
        nb.rearrange(x, -0.55, rng=0)
    with pytest.warns(nb.NortaWarning, match=r"range is \[0, 0\]"):
        nb.rearrange(x.assign(c=1), 0.2, rng=0)


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"b": [1, np.nan, 2]}, {}, "'b' is missing or infinite in row 1"),
        ({"b": list("xyz")}, {}, "'b' has no correlation.*keep it"),
        ({"b": [3, 1, 2]}, {"keep": ["c"]}, "keep has an unknown variable 'c'"),
        ({"b": [3, 1, 2]}, {"target": 1.5}, "outside -1 to 1"),
        ({}, {}, "two columns"),
    ],
)
def test_bad_input(columns, options, message):
    with pytest.raises(ValueError, match=message):
        nb.rearrange({"a": [1, 2, 3]} | columns, **{"target": 0.5} | options)


@pytest.mark.slow
def test_the_thread_count_changes_nothing():
    code = (
        "import hashlib, numpy as np, norta_bench as nb\n"
        "x = np.random.default_rng(0).exponential(size=(70_000, 12)).round(3)\n"
        "print(hashlib.sha256(nb.rearrange(x, 0.3, rng=1).data).hexdigest())"
    )
    runs = [dict.fromkeys(("NUMBA_NUM_THREADS", "OPENBLAS_NUM_THREADS"), count) for count in "13"]
    assert (
        len({subprocess.check_output([sys.executable, "-c", code], env=os.environ | run) for run in runs})
        == 1
    )


@pytest.mark.slow
def test_the_commands(cli, invoke, tmp_path):
    done = cli(
        "sample", paper_folder() / "05.toml", "-n", 3000, "--rearrange", "-o", "x.csv", "--plot", "x.png"
    )
    assert "Rearranged: the largest miss" in done.stderr
    x = pd.read_csv(tmp_path / "x.csv", engine="pyarrow")
    assert x["x1"].corr(x["x3"]) == pytest.approx(-0.6, abs=1e-6)
    x.assign(note=["=a, b", None, "c"] * 1000).to_csv(tmp_path / "in.csv", index=False)
    (tmp_path / "t.csv").write_text(",x3,x2,x1\nx3,1\nx2,0.1,1\nx1,0.2,0.3,1\n")
    (tmp_path / "t.toml").write_text('correlation = "t.csv"\nmeasure = "spearman"')
    for target, measure, expected in (
        ("t.csv", "pearson", 0.3),
        ("t.toml", "spearman", 0.3),
        ("-0.2", "pearson", -0.2),
    ):
        invoke("rearrange", "in.csv", "--target", target, "--keep", "X1,note", "-o", "y.csv", "--seed", 0)
        y = pd.read_csv(tmp_path / "y.csv", engine="pyarrow")
        assert y["x1"].equals(x["x1"])
        assert y["note"].fillna("").tolist() == ["'=a, b", "", "c"] * 1000
        assert sorted(y["x2"]) == sorted(x["x2"])
        assert y["x1"].corr(y["x2"], measure) == pytest.approx(expected, abs=1e-6)
    with pytest.raises(click.UsageError, match="would be overwritten"):
        invoke("rearrange", "in.csv", "--target", "t.toml", "-o", "t.csv")


@pytest.mark.slow
@pytest.mark.parametrize("rearrange", [False, True])
@pytest.mark.parametrize("size", [3, 40])
@quietly
def test_a_latin_hypercube_has_one_value_in_each_stratum(size, rearrange):
    marginals = ([stats.gamma(2), stats.norm(), stats.beta(2, 3), stats.uniform()] * 10)[:size]
    x = nb.fit(marginals, 0.7).sample(100, rng=0, engine="lhs", rearrange=rearrange)
    for marginal, column in zip(marginals, x.T, strict=True):
        assert sorted((100 * marginal.cdf(column)).astype(int)) == list(range(100))


def test_twins_in_a_latin_hypercube_stay_equal():
    x = nb.fit([stats.uniform()] * 3, [[1, 1, 0.4], [1, 1, 0.4], [0.4, 0.4, 1]]).sample(
        50, rng=0, engine="lhs"
    )
    assert_array_equal(x[:, 0], x[:, 1])


@pytest.mark.slow
def test_an_expectation_by_hypercubes_is_unbiased_even_on_three_points():
    model = nb.fit([stats.norm()] * 2, 0.7)
    result = model.expectation(lambda x: x[:, 0] * x[:, 1], 3, 4000, engine="lhs", rng=0)
    assert abs(result.estimate - 0.7) < 4 * result.standard_error < 0.05


def with_sex():
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {"x": rng.normal(size=300), "y": rng.normal(size=300), "sex": rng.choice(["m", "f"], 300)}
    )


@pytest.mark.parametrize("keep", [["sex"], ["x"], []])
@pytest.mark.parametrize("rows", [slice(None), slice(None, None, -1), slice(3, None)])
def test_the_later_of_two_labels_counts_as_the_higher(keep, rows):
    result = nb.rearrange(with_sex()[rows], {("x", "sex"): 0.6}, keep=keep, unspecified="zero", rng=0)
    assert np.corrcoef(result.data["x"], result.data["sex"] == "m")[0, 1] == pytest.approx(0.6, abs=1e-3)


def test_a_pair_without_a_correlation_is_not_dropped_in_silence(invoke, tmp_path):
    table = with_sex().assign(sex=["a", "b", "c"] * 100)
    with pytest.raises(ValueError, match="'sex' and variable 'x', but the former has no correlation"):
        nb.rearrange(table, {("x", "sex"): 0.6, ("x", "y"): 0.1}, keep=["sex"])
    table.to_csv(tmp_path / "t.csv", index=False)
    invoke("rearrange", "t.csv", "--target", 0.5, "--keep", "sex", "-o", "out.csv")
    assert pd.read_csv("out.csv")[["x", "y"]].corr().iloc[0, 1] == pytest.approx(0.5, abs=1e-4)


@pytest.mark.parametrize(
    "keep",
    [
        [False, False, True],
        np.arange(3) == 2,
        pd.Series({"c": True, "a": False, "b": False}),
        np.int64(2),
        np.array(2),
        "c",
    ],
    ids=["list", "array", "labelled", "integer", "no dimension", "name"],
)
def test_keep_may_be_a_mask_or_one_column(keep):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(200, 3)), columns=list("abc"))
    pd.testing.assert_frame_equal(
        nb.rearrange(table, 0.5, keep=keep, rng=0).data, nb.rearrange(table, 0.5, keep=["c"], rng=0).data
    )
    with pytest.raises(ValueError, match="mask of 2 values, but there are 3"):
        nb.rearrange(table, 0.5, keep=[True, False])


@pytest.mark.parametrize("measure", ["pearson", "spearman", "kendall"])
def test_the_least_possible_miss_gives_no_warning(measure):
    """Two columns of ten ones and ten zeros can only have the correlations 0, 0.2, 0.4 and so on."""
    table = np.tile([[0, 0], [1, 1]], (10, 1))
    assert nb.rearrange(table, 0.33, measure=measure, rng=0).largest_miss == pytest.approx(0.07)
