"""`missing="imitate"`."""

import pickle

import numpy as np
import pandas as pd
import pytest
from made_tables import survey
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import norta_bench as nb

pytestmark = pytest.mark.filterwarnings("ignore::norta_bench.NortaWarning")

TABLE = survey()
NUMBERS = ["age", "income", "rent"]
WAYS = {
    "match": {},
    "spearman": {"measure": "spearman"},
    "likelihood": {"method": "likelihood"},
    "groups": {"rows_per_group": 50},
    "by": {"by": "pet"},
}


@pytest.fixture(scope="module", params=WAYS)
def model(request):
    return nb.fit_data(TABLE, missing="imitate", **WAYS[request.param])


def ties(table):
    """The correlations of the gaps with each other, and with `age`."""
    return table.isna().assign(age=table["age"]).corr().to_numpy()


@pytest.mark.slow
def test_samples_have_the_gaps_and_the_values_of_the_data(model):
    sample = model.sample(200_000, rng=0)
    assert sample.dtypes.equals(TABLE.dtypes)
    assert_allclose(sample.isna().mean(), TABLE.isna().mean(), atol=0.004)
    assert sample["rent"].isna().equals(sample["rooms"].isna())
    assert_allclose(ties(sample), ties(TABLE), atol=0.025)
    assert_allclose((sample[NUMBERS].mean() - TABLE[NUMBERS].mean()) / TABLE[NUMBERS].std(), 0, atol=0.02)
    own = sample[NUMBERS].corr(model.measure)
    assert_allclose(own, model.achieved_corr[:3, :3], atol=0.012)
    assert_allclose(model.target[:3, :3], TABLE[NUMBERS].corr(model.measure), atol=1e-12)
    if model.method != "likelihood":
        assert_allclose(own, model.target[:3, :3], atol=0.015)


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["random", "sobol", "halton", "lhs"])
@pytest.mark.parametrize("given", [None, {"income": None, "age": (40, 60)}])
def test_streams_and_copies_give_the_same_rows(model, engine, given, tmp_path):
    options = {"rng": 0, "engine": engine, "given": given}
    whole = model.sample(9000, **options)
    assert whole["pet"].isna().mean() == pytest.approx(0.8, abs=0.04)
    assert_frame_equal(pd.concat(model.stream(9000, chunk_size=4001, **options)), whole)
    model.save(tmp_path / "model")
    for copy in (nb.load(tmp_path / "model"), pickle.loads(pickle.dumps(model))):
        assert_frame_equal(copy.sample(9000, **options), whole)
    assert model.sample(0, **options).shape == (0, 5)


@pytest.mark.slow
def test_a_condition_asks_for_a_gap_or_for_none(model):
    plain = model.sample(200_000, rng=0)
    for condition, is_gap in ((None, True), (np.nan, True), (pd.NA, True), ((None, None), False)):
        drawn = model.sample(20_000, rng=1, given={"income": condition})
        assert (drawn["income"].isna() == is_gap).all()
        assert drawn["age"].mean() == pytest.approx(
            plain["age"][plain["income"].isna() == is_gap].mean(), abs=0.3
        )
    assert set(model.sample(100, rng=0, given={"pet": "cat"})["pet"]) == {"cat"}
    assert model.sample(100, rng=0, given={"rooms": 2})["rent"].notna().all()
    with pytest.raises(ValueError, match="always missing together"):
        model.sample(1, given={"rooms": 2, "rent": None})
    with pytest.raises(ValueError, match="'age' is missing or NaN.*imitates gaps in that column"):
        model.sample(1, given={"age": None})


def test_the_rest_speaks_of_the_values_before_any_gap():
    model = nb.fit_data(TABLE, missing="imitate")
    assert model.complete(TABLE[:50], rng=0).notna().all(axis=None)
    assert model.transform(np.full((2, 5), 0.9)).notna().all(axis=None)
    assert model.normal_corr.shape == (5, 5)
    found = model.expectation(lambda x: np.isnan(x[:, 1]), rng=0)
    assert found.estimate == pytest.approx(TABLE["income"].isna().mean(), abs=0.01)
    assert "Gaps" in model._repr_html_()
    with pytest.raises(ValueError, match="needs whole rows"):
        model.sample(10, rearrange=True)


def test_without_gaps_it_is_the_default_model():
    whole = TABLE[NUMBERS].dropna()
    assert_frame_equal(
        nb.fit_data(whole, missing="imitate").sample(50, rng=0), nb.fit_data(whole).sample(50, rng=0)
    )


@pytest.mark.parametrize(
    "options", [{}, {"method": "likelihood"}, {"rows_per_group": 2}, {"measure": "kendall"}]
)
@pytest.mark.parametrize(
    "rows",
    [
        [[1], [np.nan], [1], [1]],
        [[1, np.nan], [np.nan, 2], [3, np.nan], [np.nan, 5]],
        [[1, np.nan], [2, np.nan], [3, np.nan], [4, 7]],
        [[np.nan, np.nan], [1, 2], [2, 1], [3, 3]],
    ],
)
def test_tiny_tables(rows, options):
    x = np.array(rows, float)
    model = nb.fit_data(x, missing="imitate", **options)
    assert_allclose(np.isnan(model.sample(20_000, rng=0)).mean(axis=0), np.isnan(x).mean(axis=0), atol=0.015)
    assert not np.isnan(model.complete(x, rng=0)).any()
    assert np.isfinite(model.achieved_corr).all()
