"""`by` and `rows_per_group`."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from made_tables import CENTRES, blanked, skewed, trees
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

import norta_bench as nb

pytestmark = pytest.mark.filterwarnings("ignore::norta_bench.NortaWarning")

TABLE = trees()
NUMBERS = ["x", "y", "birds"]
WAYS = {
    "by": {"by": "kind"},
    "by two": {"by": ["kind", "old"]},
    "found": {"rows_per_group": 30},
    "both": {"by": "kind", "rows_per_group": 40},
    "spearman": {"by": "kind", "measure": "spearman"},
    "kendall": {"by": "kind", "measure": "kendall"},
    "likelihood": {"by": "kind", "method": "likelihood"},
}


@pytest.fixture(scope="module", params=WAYS)
def model(request):
    return nb.fit_data(TABLE, **WAYS[request.param])


def is_in_cluster(table):
    centres = np.array([CENTRES[kind] for kind in table["kind"]])
    return np.abs(table[["x", "y"]].to_numpy() - centres).max(axis=1) < 4.5


@pytest.mark.slow
def test_a_sample_has_the_clusters_the_marginals_and_the_reported_correlation(model):
    sample = model.sample(200_000, rng=0)
    assert is_in_cluster(sample).all()
    assert (sample["birds"][sample["kind"] == "oak"] == 0).all()
    assert_allclose(sample["kind"].value_counts(normalize=True), [1 / 2, 1 / 3, 1 / 6], atol=0.004)
    assert stats.ks_2samp(sample["y"], TABLE["y"]).statistic < 0.005
    assert_allclose(sample[NUMBERS].corr(model.measure), model.achieved_corr[1:4, 1:4], atol=0.01)
    assert_allclose(model.target[1:4, 1:4], TABLE[NUMBERS].corr(model.measure), atol=1e-12)
    elms = sample[sample["kind"] == "elm"]
    assert elms["x"].corr(elms["y"]) < -0.7


@pytest.mark.parametrize("measure", ["pearson", "spearman", "kendall"])
def test_each_group_is_the_model_of_its_own_rows(measure):
    """The ashes are few enough for the kernels' own route."""
    model = nb.fit_data(TABLE, by="kind", measure=measure)
    assert set(model.groups) == set(CENTRES)
    for kind, rows in TABLE.groupby("kind"):
        own = nb.fit_data(rows.drop(columns="kind"), measure=measure)
        group = model.groups[kind]
        assert model.group_shares[kind] == pytest.approx(len(rows) / len(TABLE))
        assert_allclose(group.normal_corr[1:, 1:], own.normal_corr, atol=1e-8)
        assert_allclose(group.achieved_corr[1:, 1:], own.achieved_corr, atol=1e-8)
        assert set(group.sample(20, rng=0)["kind"]) == {kind}
        assert not group.groups


def test_without_a_repair_the_whole_meets_the_data_and_is_silent():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        model = nb.fit_data(TABLE.drop(columns="kind").assign(x=TABLE["x"] + 1e6), by="old")
    assert not model.repaired
    assert_allclose(model.achieved_corr, model.target, atol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("floor", [0, 0.05])
@pytest.mark.parametrize("seed", range(6))
def test_a_small_group_is_repaired_as_well_as_a_table_and_reports_it_exactly(seed, floor):
    rows = skewed(35, seed).assign(
        a=lambda t: t["a"].round(), b=lambda t: (t["b"] > 1) * 1.0, c=lambda t: t["d"] ** 2
    )
    group = nb.fit_data(rows.assign(all=0), by="all", min_eigenvalue=floor).groups[0]
    own = nb.fit_data(rows, min_eigenvalue=floor)
    matrix = group.normal_corr[:8, :8]
    assert_allclose(group.achieved_corr[:8, :8], nb.achieved_correlation(rows, matrix), atol=1e-9)
    assert np.linalg.eigvalsh(matrix)[0] > floor - 1e-12
    assert group.sse < 1.1 * own.sse + 1e-6


def test_many_repairs_give_one_warning():
    with pytest.warns(nb.NortaWarning, match=r"of \d+ groups needed a repair.*largest miss") as told:
        model = nb.fit_data(skewed(), rows_per_group=20)
    assert len(told) == 1
    rows = np.array(list(model.group_shares.values())) * 600
    assert 20 - 1e-9 <= rows.min() <= rows.max() < 40
    assert list(model.groups) == list(range(rows.size))


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["random", "sobol", "halton", "lhs"])
@pytest.mark.parametrize("given", [None, {"birds": {1, 4}, "y": (0, 9)}])
def test_streams_and_copies_give_the_same_rows(model, engine, given, tmp_path):
    options = {"rng": 0, "engine": engine, "given": given}
    whole = model.sample(9000, **options)
    assert is_in_cluster(whole).all()
    assert_frame_equal(pd.concat(model.stream(9000, chunk_size=4001, **options)), whole)
    model.save(tmp_path / "model")
    for copy in (nb.load(tmp_path / "model"), pickle.loads(pickle.dumps(model))):
        assert_frame_equal(copy.sample(9000, **options), whole)
        assert copy.group_shares == model.group_shares
    assert model.sample(0, **options).shape == (0, 5)


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["random", "sobol"])
def test_conditions_and_cdf_agree_with_rejection(model, engine):
    plain = model.sample(400_000, rng=0, engine=engine)
    kept = plain[plain["birds"].isin([0, 1, 4]) & plain["y"].between(0.5, 8) & plain["old"]]
    drawn = model.sample(30_000, rng=1, engine=engine, given={"birds": {0, 1, 4}, "y": (0.5, 8), "old": True})
    for name in NUMBERS:
        assert stats.ks_2samp(drawn[name], kept[name]).statistic < 0.02
    point = {"kind": np.inf, "x": 8.3, "y": 7.9, "birds": np.inf, "old": True}
    assert model.cdf(point) == pytest.approx(((plain["x"] <= 8.3) & (plain["y"] <= 7.9)).mean(), abs=0.003)
    with pytest.raises(ValueError, match="probability zero in every group"):
        model.sample(1, given={"kind": "oak", "birds": 2})


def test_logpdf_sums_the_groups():
    table = TABLE[["kind", "birds", "old"]]
    model = nb.fit_data(table, rows_per_group=100, min_eigenvalue=1e-3)
    shares = model.sample(200_000, rng=0).value_counts(normalize=True)
    assert_allclose(np.exp(model.logpdf(shares.index.to_frame())), shares, atol=0.004)


@pytest.mark.slow
def test_completions_stay_in_their_cluster(model):
    given = TABLE.assign(y=np.nan, birds=np.nan).assign(
        kind=lambda table: table["kind"].mask(table.index % 2 == 0)
    )
    done = model.complete(given, rng=0)
    assert (done["kind"] == TABLE["kind"]).mean() > 0.93
    assert is_in_cluster(done).mean() > 0.93
    elms = done[done["kind"] == "elm"]
    assert stats.spearmanr(elms["x"], elms["y"]).statistic < -0.4


@pytest.mark.parametrize("missing", ["drop", "pairwise", "imitate"])
def test_tiny_constant_and_empty_groups(missing):
    table = pd.DataFrame(
        {
            "site": [*"abbccccdd", None],
            "x": [1, 2, 2, 3, 4, 5, 6, 7, 8, 9],
            "y": [0, 5, 5, 1, 3, 2, 4, np.nan, np.nan, 6],
        }
    )
    model = nb.fit_data(table, by="site", missing=missing)
    assert set(model.groups) == (set("abc") if missing == "drop" else {*"abcd", None})
    sample = model.sample(50_000, rng=0)
    assert set(sample["y"][(sample["site"] == "b") & (sample["x"] < 9)]) == {5}
    assert sample["y"].isna().any() == (missing == "imitate")
    assert sample["y"].mean() == pytest.approx(model.marginals["y"].mean(), abs=0.04)
    assert sample["x"].corr(sample["y"]) == pytest.approx(model.achieved_corr[1, 2], abs=0.02)
    assert model.complete(table[table["site"] != "d"], rng=0).notna().all(axis=None)
    for group in model.groups.values():
        assert len(group.sample(3, rng=0)) == 3


def test_any_text_can_group_the_rows_and_an_array_is_grouped_by_position():
    names = pd.DataFrame({"name": [f"n{k}" for k in range(300)], "x": np.arange(300.0)})
    sample = nb.fit_data(names, by="name").sample(500, rng=0)
    assert sample["name"].tolist() == [f"n{x:.0f}" for x in sample["x"]]
    assert list(nb.fit_data(blanked(TABLE[["birds", "x"]]).to_numpy(), by=0).groups)[:2] == [0, 1]


def test_what_has_no_meaning_for_groups_says_so():
    model = nb.fit_data(TABLE, by="kind")
    assert not hasattr(model, "normal_corr")
    for call in (
        lambda: model.normal_corr,
        lambda: model.to_normal(TABLE, rng=0),
        lambda: model.from_normal(np.zeros(5)),
        lambda: model.jacobian(TABLE),
        lambda: model.sample(10, rearrange=True),
    ):
        with pytest.raises(ValueError, match="model of groups"):
            call()
    assert "3 groups" in repr(model)
    assert "Groups" in model._repr_html_()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "knid"}, "did you mean 'kind'"),
        ({"by": []}, "by must name a column"),
        ({"by": TABLE["kind"]}, "by must name a column"),
        ({"by": "empty"}, "cannot group the rows: empty"),
        ({"rows_per_group": 1}, "rows_per_group must be"),
        ({"method": "em"}, "unknown method"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        nb.fit_data(TABLE.assign(empty=np.nan), **options)
