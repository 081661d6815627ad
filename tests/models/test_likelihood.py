"""The likelihood estimate, and what a model of data does with it."""

import pickle
import warnings

import numba
import numpy as np
import pandas as pd
import pytest
from made_tables import MATRIX, blanked, normals, skewed, trees
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import norta_bench as nb
from norta_bench.copulas.estimate import Estimate, Latent
from norta_bench.kernels.gibbs import fill_log_densities

pytestmark = pytest.mark.filterwarnings("ignore::norta_bench.NortaWarning")


def by_likelihood(table, **options):
    return nb.fit_data(table, method="likelihood", **options)


def test_continuous_columns_give_the_correlation_of_their_normal_scores():
    z = normals(2000)
    scores = stats.norm.ppf(stats.rankdata(z, axis=0) / 2001)
    model = by_likelihood(np.exp(3 * z))
    assert_allclose(model.normal_corr, np.corrcoef(scores.T), atol=0.005)
    assert (model.method, model.repaired) == ("likelihood", False)
    assert_allclose(
        model.achieved_corr, nb.achieved_correlation(model.marginals, model.normal_corr), atol=1e-12
    )


def test_ordinal_columns_give_the_polychoric_correlation():
    z = normals(3000)
    x = np.column_stack([np.digitize(z[:, 0], [-0.3, 1.2]), z[:, 1] > 0.8]).astype(float)
    counts = pd.crosstab(x[:, 0], x[:, 1]).to_numpy()
    cuts = [np.clip(stats.norm.ppf(np.append(0, counts.sum(axis=k).cumsum()) / 3000), -9, 9) for k in (1, 0)]
    corners = np.stack(np.meshgrid(*cuts, indexing="ij"), axis=-1)

    def loss(rho):
        below = stats.multivariate_normal(cov=[[1, rho], [rho, 1]], seed=0).cdf(corners)
        return -np.sum(counts * np.log(np.diff(np.diff(below, axis=0), axis=1)))

    best = optimize.minimize_scalar(loss, bounds=(0.5, 0.9)).x
    assert by_likelihood(x).normal_corr[0, 1] == pytest.approx(best, abs=0.01)


def test_gaps_that_depend_on_another_column_do_not_bias_it():
    z = normals(4000)
    z[z[:, 0] > 0.3, 1] = np.nan
    assert nb.fit_data(z, missing="pairwise").normal_corr[0, 1] < 0.7
    assert_allclose(by_likelihood(z).normal_corr, MATRIX, atol=0.04)


@pytest.mark.parametrize("shape", [(5, 40), (30, 30), (2, 3)])
def test_it_is_definite_with_more_columns_than_rows(shape):
    rng = np.random.default_rng(0)
    x = rng.normal(size=shape) + 2 * rng.normal(size=(shape[0], 1))
    x[:, 1] = x[:, 0]
    model = by_likelihood(x)
    assert np.linalg.eigvalsh(model.normal_corr)[0] > 1e-3
    assert model.normal_corr[0, 1] > 0.1
    assert np.linalg.eigvalsh(by_likelihood(x, min_eigenvalue=0.7).normal_corr)[0] > 0.7 - 1e-8


def test_it_keeps_rows_with_gaps_unless_told_otherwise():
    table = blanked(skewed())
    assert by_likelihood(table).marginals["a"].mean() == pytest.approx(table["a"].mean())
    assert by_likelihood(table, missing="drop").marginals["a"].mean() == pytest.approx(
        table.dropna()["a"].mean()
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{}, {"method": "likelihood"}, {"missing": "imitate"}, {"rows_per_group": 60}]
)
def test_completions_are_calibrated_however_the_model_was_fitted(options):
    truth = skewed()
    given = blanked(truth)
    model = nb.fit_data(given, **{"missing": "pairwise"} | options)
    draws = np.log([model.complete(given, rng=seed) for seed in range(19)])
    asked = given.isna().to_numpy()
    truth = np.log(truth.to_numpy())
    held = (draws.min(axis=0) <= truth) & (truth <= draws.max(axis=0))
    assert held[asked].mean() == pytest.approx(0.9, abs=0.045)
    assert np.std((draws.mean(axis=0) - truth)[asked]) < 0.85 * truth.std()


def test_a_label_in_the_middle_of_the_order_tells_of_other_columns():
    rng = np.random.default_rng(0)
    level = rng.integers(3, size=900)
    table = pd.DataFrame({"kind": np.array(list("abc"))[level], "y": 3 * (level == 1) + rng.normal(size=900)})
    for name in "uvw":
        table[name] = 3 * level + rng.normal(size=900)
    done = nb.fit_data(table).complete(pd.DataFrame({"kind": list("abc") * 500}), rng=0)
    means = done.groupby("kind")["y"].mean()
    assert means["b"] - max(means["a"], means["c"]) > 2


def test_the_sweeps_draw_what_rejection_does():
    z = normals(2_000_000)
    kept = z[(z[:, 0] > 0.5) & (np.abs(z[:, 2]) < 0.4) & (np.abs(z[:, 3] - 1) < 0.02)]
    low = np.tile([0.5, np.nan, -0.4, 1], (20_000, 1))
    high = np.tile([np.inf, np.nan, 0.4, 1], (20_000, 1))
    drawn = Estimate.of_matrix(MATRIX).draw_given(Latent(), low, high, np.random.default_rng(0))
    for j in range(3):
        assert stats.ks_2samp(drawn[:, j], kept[:, j]).pvalue > 1e-3


def test_the_density_of_the_cells_that_are_present():
    rows = np.array([[0.3, -1, 2, 0.5], [0.3, np.nan, 2, np.nan]])
    logs = np.empty(2)
    fill_log_densities(np.linalg.inv(MATRIX), np.ones(4), rows, logs)
    for row, log in zip(rows, logs, strict=True):
        kept = ~np.isnan(row)
        expected = stats.multivariate_normal(np.ones(kept.sum()), MATRIX[kept][:, kept]).logpdf(row[kept])
        assert log - 0.5 * np.linalg.slogdet(MATRIX)[1] - kept.sum() / 2 * np.log(2 * np.pi) == pytest.approx(
            expected
        )


def test_a_copy_and_another_thread_count_complete_alike(tmp_path):
    given = blanked(trees(9000))
    model = nb.fit_data(given, missing="pairwise")
    model.save(tmp_path / "model")
    expected = model.complete(given, rng=0)
    threads = numba.get_num_threads()
    try:
        numba.set_num_threads(1)
        copies = [
            nb.load(tmp_path / "model"),
            pickle.loads(pickle.dumps(model)),
            nb.fit_data(given, missing="pairwise"),
        ]
        for copy in copies:
            pd.testing.assert_frame_equal(copy.complete(given, rng=0), expected)
    finally:
        numba.set_num_threads(threads)


def test_a_wide_table_completes_from_its_scores():
    rng = np.random.default_rng(0)
    truth = 2 * rng.normal(size=(400, 1)) + rng.normal(size=(400, 400))
    given = blanked(pd.DataFrame(truth)).to_numpy()
    done = nb.fit_data(np.round(given), missing="pairwise").complete(np.round(given[:20]), rng=0)
    assert np.std((done - truth[:20])[np.isnan(given[:20])]) < 0.65 * np.sqrt(2) * truth.std()


def test_a_model_that_is_too_sure_says_so_with_the_remedy():
    table = skewed()
    given = {"a": (1, 2)}
    with pytest.warns(nb.NortaWarning, match='far too sure.*method="likelihood"'):
        nb.fit_data(table).sample(5, given=given)
    with pytest.warns(nb.NortaWarning, match="far too sure"):
        nb.fit_data(table.iloc[:, :7], min_eigenvalue=1e-3).logpdf(table[:1])
    for model in (
        by_likelihood(table),
        nb.fit_data(pd.DataFrame(np.exp(0.3 * normals(500)), columns=list("abcd"))),
    ):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            model.sample(5, given=given)


def test_logpdf_says_why_new_rows_are_impossible():
    z = normals(200)[:, :2]
    for model in (nb.fit_data(z), nb.fit(list(z.T), 0.5)):
        with pytest.warns(nb.NortaWarning, match="-inf for 2 of 3 rows.*variable 0 is never 0.123"):
            logs = model.logpdf([z[0], [0.123, z[0, 1]], [0.5, 0.5]])
        assert_array_equal(np.isfinite(logs), [True, False, False])


@pytest.mark.parametrize("options", [{}, {"by": "kind"}])
def test_an_unseen_label_does_not_stop_the_other_rows(options):
    table = trees()[["kind", "birds"]]
    model = nb.fit_data(table, **options)
    rows = pd.DataFrame({"kind": ["oak", "yew", "elm"], "birds": [0, 1, 2]})
    told = pytest.warns(nb.NortaWarning, match="unknown label 'yew'.*in 1 row")
    with told:
        done = model.complete(rows.assign(birds=np.nan), rng=0)
    assert done["kind"].tolist() == ["oak", "yew", "elm"]
    assert done["birds"].notna().all()
    for call, answer in ((model.logpdf, -np.inf), (model.cdf, np.nan)):
        with pytest.warns(nb.NortaWarning, match="unknown label 'yew'"):
            found = call(rows)
        assert_array_equal(found, [call(rows.iloc[0]), answer, call(rows.iloc[2])])
        with pytest.raises(ValueError, match="unknown label 'yew'"):
            call(rows.iloc[1])
