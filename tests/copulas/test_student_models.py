"""The t copula with data, groups, files and the command line."""

import json
import pickle
import warnings

import click
import numpy as np
import pandas as pd
import pytest
from made_tables import blanked, trees
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy import special, stats

import norta_bench as nb

MATRIX = 0.5 ** np.abs(np.subtract.outer(range(5), range(5)))
LOSSES = {"fire": stats.lognorm(0.8), "flood": stats.gamma(2), "claims": stats.poisson(3)}
PROBLEM = 'correlation = 0.5\ncopula = "t(4)"\n[marginals]\na = "expon()"\nb = "expon()"\n'


def table_of(df, rows, seed=0):
    t = stats.multivariate_t(shape=MATRIX, df=df).rvs(rows, random_state=seed)
    return pd.DataFrame(np.exp(special.ndtri(special.stdtr(df, t)) / 2), columns=list("abcde"))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("method", ["match", "likelihood"])
def test_the_degrees_of_freedom_are_recovered(seed, method):
    table = table_of(4, 5000, seed)
    model = nb.fit_data(table, copula=nb.TCopula(), method=method)
    assert model.copula.df == pytest.approx(4, rel=0.2)
    if method == "match":
        assert_allclose(model.achieved_corr, table.corr(), rtol=0, atol=1e-8)
    else:
        assert_allclose(model.normal_corr, MATRIX, atol=0.05)


@pytest.mark.slow
def test_the_estimate_is_the_peak_of_the_likelihood_of_the_ranks():
    table = table_of(6, 3000)
    shares = table.rank().to_numpy() / (len(table) + 1)
    matrix = np.sin(np.pi / 2 * table.corr("kendall").to_numpy())
    dfs = np.linspace(4, 9, 26)
    points = (stats.t.ppf(shares, df) for df in dfs)
    logs = [
        stats.multivariate_t(shape=matrix, df=df).logpdf(t).sum() - stats.t.logpdf(t, df).sum()
        for df, t in zip(dfs, points, strict=True)
    ]
    assert nb.fit_data(table, copula="t").copula.df == pytest.approx(dfs[np.argmax(logs)], rel=0.06)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*missing:norta_bench.NortaWarning")
@pytest.mark.parametrize("df", [1.5, 4])
def test_ties_and_gaps_do_not_mislead_the_estimate(df):
    table = table_of(df, 5000).assign(a=lambda own: own["a"].round(), b=lambda own: (2 * own["b"]).round())
    model = nb.fit_data(blanked(table), copula=nb.TCopula(), method="likelihood")
    assert model.copula.df == pytest.approx(df, rel=0.2)
    assert_allclose(model.normal_corr, MATRIX, atol=0.06)


@pytest.mark.slow
@pytest.mark.parametrize("rows", [3, 60, 3000])
def test_gaussian_data_are_called_that(rows):
    with warnings.catch_warnings(record=True, action="always") as caught:
        model = nb.fit_data(table_of(1e9, rows), copula=nb.TCopula())
    assert any("cannot tell a t copula from the Gaussian" in str(one.message) for one in caught)
    assert model.copula.df > 30 or rows < 3000


@pytest.mark.slow
def test_completions_widen_with_the_rest_of_the_row():
    model = nb.fit_data(table_of(3, 4000), copula=nb.TCopula(3))
    truth = table_of(3, 6000, seed=1)
    with warnings.catch_warnings(action="ignore"):
        drawn = model.complete(truth.assign(e=np.nan), rng=0)["e"]
    extremeness = np.abs(np.log(truth[["a", "b"]])).sum(axis=1)
    for rows in (extremeness < 0.3, extremeness > 1.5):
        assert np.log(drawn[rows]).std() == pytest.approx(np.log(truth["e"][rows]).std(), rel=0.08)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::norta_bench.NortaWarning")
@pytest.mark.parametrize("options", [{"by": "kind"}, {"rows_per_group": 60, "method": "likelihood"}])
def test_groups(options, tmp_path):
    table = trees()
    model = nb.fit_data(table, copula=nb.TCopula(3), **options)
    numbers = ["x", "y", "birds"]
    for engine in ("random", "sobol", "lhs"):
        sample = model.sample(40_000, rng=0, engine=engine)
        assert_allclose(sample[numbers].corr(), model.achieved_corr[1:4, 1:4], atol=0.015)
    assert {group.copula for group in model.groups.values()} == {nb.TCopula(3)}
    chosen = model.sample(20_000, rng=0, given={"birds": (2, 4), "old": True})
    expected = sample[sample["birds"].between(2, 4) & sample["old"]]
    assert chosen["y"].mean() == pytest.approx(expected["y"].mean(), abs=0.25)
    assert model.transform(np.random.default_rng(0).random((4000, 5)))["x"].mean() == pytest.approx(
        table["x"].mean(), abs=0.4
    )
    assert model.complete(blanked(table), rng=0).notna().all(axis=None)
    model.save(tmp_path / "model")
    assert_frame_equal(nb.load(tmp_path / "model").sample(99, rng=0), model.sample(99, rng=0))
    with pytest.raises(ValueError, match="each model in its `groups`"):
        model.tail_dependence  # noqa: B018
    assert "t(3)" in model._repr_html_()


@pytest.mark.slow
def test_the_degrees_of_freedom_are_those_within_the_groups():
    table = pd.concat([(table_of(5, 2500, k) ** (1 + 2 * k)).assign(site=k) for k in range(2)])
    assert nb.fit_data(table, by="site", copula="t", method="likelihood").copula.df == pytest.approx(
        5, rel=0.2
    )


@pytest.mark.slow
def test_imitated_gaps_warn_that_they_are_not_independent():
    table = blanked(table_of(4, 1000)[["a", "b"]])
    with pytest.warns(nb.NortaWarning, match="independent of its own gaps"):
        model = nb.fit_data(table, missing="imitate", copula=nb.TCopula(4))
    sample = model.sample(100_000, rng=0, engine="sobol")
    assert_allclose(sample.isna().mean(), table.isna().mean(), atol=0.003)
    assert_allclose(sample.corr(), model.achieved_corr, atol=0.01)
    assert model.sample(9, rng=0, given={"a": None})["a"].isna().all()


def test_copies_keep_the_copula_and_the_draws(tmp_path):
    model = nb.fit(LOSSES, 0.4, copula=nb.TCopula(df=2.5))
    model.save(tmp_path / "model")
    for copy in (nb.load(tmp_path / "model"), pickle.loads(pickle.dumps(model))):
        assert copy.copula == pickle.loads(pickle.dumps(model.copula)) == nb.TCopula(2.5)
        assert_frame_equal(copy.sample(50, rng=0), model.sample(50, rng=0))
    assert "t(2.5)" in repr(model)


@pytest.mark.parametrize("text", ["t(4)", " T ( 4.0 ) ", "t(df=4)", "t(4e0)"])
def test_a_copula_as_text(text):
    assert nb.fit(LOSSES, 0.4, copula=text).copula == nb.TCopula(4)


def test_a_constant_has_no_tail_dependence():
    model = nb.fit_data(table_of(4, 50)[["a", "b"]].assign(c=1), copula="t(4)")
    assert model.tail_dependence[0, 1] > 0.1
    assert model.tail_dependence[2].tolist() == [0, 0, 1]


def test_the_default_is_the_gaussian_copula():
    plain = nb.fit(LOSSES, 0.4)
    for copula in ("gaussian", nb.GaussianCopula(), plain.copula):
        assert_array_equal(nb.fit(LOSSES, 0.4, copula=copula).normal_corr, plain.normal_corr)


@pytest.mark.parametrize("df", [0.99, 0, -4, np.inf, np.nan, "4", True, [4]])
def test_bad_degrees_of_freedom(df):
    with pytest.raises(ValueError, match="finite number of at least 1"):
        nb.TCopula(df)


@pytest.mark.parametrize(
    ("copula", "message"),
    [
        ("t", "only data can estimate"),
        (nb.TCopula(), "only data can estimate"),
        ("clayton(2)", "unknown copula"),
        ("", "unknown copula"),
        ("t(4,5)", "takes a number for df"),
        ("t(four)", "takes a number for df"),
        ("gaussian(3)", "takes no parameter"),
        (4, "must be such as"),
        (nb.TCopula, "must be such as"),
    ],
)
def test_bad_copulas(copula, message):
    with pytest.raises((ValueError, TypeError), match=message):
        nb.fit(LOSSES, 0.4, copula=copula)


def test_what_is_gaussian_refuses():
    for method in ("adaptive", "bisection", lambda problem, rng: np.eye(3)):
        with pytest.raises(ValueError, match="Gaussian copula only"):
            nb.fit(LOSSES, 0.4, copula="t(4)", method=method)
    with pytest.raises(ValueError, match="Gaussian copula only"):
        nb.fit_series(stats.expon(), [0.5], copula="t(4)")


@pytest.mark.slow
def test_the_summary_and_the_figure_compare_with_the_gaussian_copula():
    model = nb.fit([stats.expon()] * 2, 0.5, copula=nb.TCopula(4))
    top = stats.expon.isf(0.01)
    text = model._repr_html_()
    for one in (model, nb.fit([stats.expon()] * 2, 0.5)):
        assert f"{(one.cdf([top, top]) - 0.98) / 0.01:.3f}" in text
    assert f"{model.tail_dependence[0, 1]:.6f}" in text
    assert [one.get_text() for one in model.plot().axes[-1].get_legend().texts][:2] == [
        "t(4)",
        "its limit, 0.26",
    ]


@pytest.mark.slow
def test_the_command_line(invoke, tmp_path):
    (tmp_path / "losses.toml").write_text(PROBLEM)
    facts = json.loads(invoke("fit", "losses.toml", "--json", "--save", "model"))
    assert facts["copula"] == {"kind": "t", "df": 4}
    assert facts["normal_corr"][0][1] == pytest.approx(0.5153367, abs=1e-7)
    assert json.loads(invoke("fit", "losses.toml", "--json", "--copula", "gaussian"))["copula"] == {
        "kind": "gaussian"
    }
    assert "Tail dependence" in invoke("fit", "model", "--plot", "model.png")
    invoke("sample", "model", "-n", "6000", "--seed", "1", "-o", "drawn.csv")
    drawn = pd.read_csv(tmp_path / "drawn.csv")
    assert_allclose(drawn, nb.load(tmp_path / "model").sample(6000, rng=1))
    estimated = json.loads(invoke("fit", "--like", "drawn.csv", "--copula", "t", "--json"))
    assert estimated["copula"]["df"] == pytest.approx(4, rel=0.25)
    blanked(drawn[:300]).dropna(how="all").to_csv(tmp_path / "gaps.csv", index=False)
    invoke("complete", "gaps.csv", "--copula", "t(4)", "-o", "filled.csv")
    assert pd.read_csv(tmp_path / "filled.csv").notna().all(axis=None)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("fit losses.toml --copula t", "only data can estimate"),
        ("fit losses.toml --copula t(0.5)", "at least 1"),
        ("fit number.toml", "copula must be a text"),
        ("fit series.toml", "Gaussian copula only"),
        ("fit --like data.csv --lags 1 --copula t(4)", "Gaussian copula only"),
        ("fit model --copula t(4)", "fitted already"),
        ("run --cases losses.toml", "Gaussian copula"),
        ("rearrange data.csv --target losses.toml -o out.csv", "has a copula"),
    ],
)
def test_refusals_on_the_command_line(words, message, invoke, tmp_path):
    (tmp_path / "losses.toml").write_text(PROBLEM)
    (tmp_path / "number.toml").write_text(PROBLEM.replace('"t(4)"', "4"))
    (tmp_path / "series.toml").write_text(
        'autocorrelation = [0.5]\ncopula = "t(4)"\n[marginals]\na = "expon()"\n'
    )
    table_of(4, 30)[["a", "b"]].to_csv(tmp_path / "data.csv", index=False)
    nb.fit(LOSSES, 0.4).save(tmp_path / "model")
    with pytest.raises((ValueError, click.UsageError), match=message):
        invoke(*words.split())
