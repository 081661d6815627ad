import json
import pickle
import re
import zipfile

import numpy as np
import pytest
from laws import PowerTail
from numpy.testing import assert_allclose, assert_array_equal
from places import FIXTURES
from scipy import special, stats

import norta_bench as nb
from norta_bench.marginals.registry import law_from_recipe
from norta_bench.models.base import variables_of


def every_kind():
    """The marginals of fixtures/model-format-1.norta: one of each kind of recipe."""
    return {
        "scipy": stats.gamma(2, loc=1, scale=3),
        "count": stats.poisson(0.8),
        "histogram": stats.rv_histogram(([1, 0, 3], [0, 1, 3, 5]), density=False),
        "observed": [0.5, 0.5, 2, 7],
        "inflated": nb.ZeroInflated(stats.expon(scale=2), 0.3),
        "polynomial": nb.PolynomialMarginal((0, 1, 0, 0.1)),
        "table": stats.Mixture([stats.Normal(mu=0, sigma=1), stats.Normal(mu=3, sigma=0.5)]),
        ("steps", 1): stats.Binomial(n=5, p=0.3),
    }


def test_a_model_comes_back_whole(tmp_path):
    model = nb.fit(every_kind(), 0.3)
    model.save(tmp_path / "first")
    nb.load(tmp_path / "first").save(tmp_path / "second")
    loaded = nb.load(tmp_path / "second")
    for name in (
        "names",
        "measure",
        "method",
        "status",
        "sse",
        "accuracy",
        "repaired",
        "evaluations",
        "search_sse",
    ):
        assert getattr(loaded, name) == getattr(model, name)
    assert_array_equal(loaded.normal_corr, model.normal_corr)
    assert loaded.sample(5000, rng=0).equals(model.sample(5000, rng=0))


def test_format_1_still_opens_and_gives_the_same_draws():
    model = nb.load(FIXTURES / "model-format-1.norta")
    assert model.names == tuple(every_kind())
    assert_allclose(model.normal_corr, nb.fit(every_kind(), 0.3).normal_corr, atol=1e-9)
    assert_allclose(
        model.sample(600, rng=0)[::100], np.loadtxt(FIXTURES / "model-format-1-draws.txt"), atol=1e-8
    )


def test_format_2_still_opens_and_gives_the_same_draws():
    model = nb.load(FIXTURES / "model-format-2.norta")
    assert model.names == (*every_kind(), "smoothed", "censored")
    assert_allclose(
        model.sample(600, rng=0)[::100], np.loadtxt(FIXTURES / "model-format-2-draws.txt"), atol=1e-8
    )


def test_format_1_gives_the_widths_of_a_tables_runs():
    (marginal,) = variables_of(nb.fit([PowerTail(a=1)], 1, measure="spearman")).marginals
    recipe = marginal.law.recipe()
    z = np.linspace(4, 8.4, 50)
    del recipe["segments"]["run_halves"]
    assert_array_equal(law_from_recipe(recipe).quantile(z), marginal.quantile(z))


def test_a_tabulated_marginal_keeps_its_far_tails(tmp_path):
    nb.fit([stats.make_distribution(stats.lognorm)(s=1)], 1).save(tmp_path / "model")
    model = nb.load(tmp_path / "model")
    z = np.linspace(-8.4, 5.5, 200)
    assert_allclose(model.transform(special.ndtr(z)[:, None])[:, 0], np.exp(z), rtol=1e-8)
    with pytest.raises(ValueError, match="no computable quantile"):
        model.transform([1e-30])


def rewritten(tmp_path, **changes):
    with (
        zipfile.ZipFile(FIXTURES / "model-format-1.norta") as old,
        zipfile.ZipFile(tmp_path / "new", "w") as new,
    ):
        for name in old.namelist():
            new.writestr(
                name,
                json.dumps(json.loads(old.read(name)) | changes) if name == "model.json" else old.read(name),
            )
    return tmp_path / "new"


def test_other_files_are_refused(tmp_path):
    with pytest.raises(ValueError, match="format 99.*upgrade"):
        nb.load(rewritten(tmp_path, format=99))
    with pytest.raises(ValueError, match="no distribution 'describe'"):
        nb.load(rewritten(tmp_path, laws=[{"kind": "scipy", "name": "describe", "shapes": []}]))
    (tmp_path / "cut").write_bytes((FIXTURES / "model-format-1.norta").read_bytes()[:2000])
    with pytest.raises(ValueError, match="not a saved model, or is damaged"):
        nb.load(tmp_path / "cut")


def test_a_failed_save_leaves_the_old_file(tmp_path):
    (tmp_path / "model").write_text("old")
    with pytest.raises(ValueError, match="cannot save"):
        nb.fit({object(): stats.norm()}, 1).save(tmp_path / "model")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("model", "old")]


@pytest.mark.slow
def test_any_one_flipped_bit_gives_the_same_model_or_one_line(tmp_path):
    model = nb.fit([stats.bernoulli(0.3), stats.binom(2, 0.5)], 0.5)
    path = tmp_path / "model"
    model.save(path)
    whole = path.read_bytes()
    expected = pickle.dumps(nb.load(path))
    refused = 0
    for bit in range(8 * len(whole)):
        damaged = bytearray(whole)
        damaged[bit // 8] ^= 1 << bit % 8
        with path.open("rb+") as file:  # not truncated, which is slow
            file.write(damaged)
        try:
            loaded = nb.load(path)
        except ValueError as error:
            assert re.fullmatch(r".* is damaged: .{5,200}", str(error))
            refused += 1
        else:
            assert pickle.dumps(loaded) == expected
    assert refused > 4 * len(whole)


def test_a_flipped_bit_in_the_header_of_a_long_array_is_found(tmp_path):
    nb.fit([np.arange(5000.0)], 1).save(tmp_path / "model")
    (tmp_path / "model").write_bytes((tmp_path / "model").read_bytes().replace(b"(5000,)", b"(1000,)"))
    with pytest.raises(ValueError, match="checksum"):
        nb.load(tmp_path / "model")


def test_format_3_still_opens_and_gives_the_same_draws():
    """It has every way of storing a column's values, and a truncated marginal."""
    sample = nb.load(FIXTURES / "model-format-3.norta").sample(600, rng=0)[::100]
    assert (
        sample.round({"cut": 8}).to_csv(lineterminator="\n")
        == (FIXTURES / "model-format-3-draws.txt").read_text()
    )
    assert "".join(kind.kind for kind in sample.dtypes) == "fOMbiOOO"


@pytest.mark.parametrize(("name", "kind"), [("model", nb.Model), ("series", nb.SeriesModel)])
def test_format_4_still_opens_and_gives_the_same_draws(name, kind):
    model = nb.load(FIXTURES / f"{name}-format-4.norta")
    assert type(model) is kind
    expected = np.loadtxt(FIXTURES / f"{name}-format-4-draws.txt")
    assert_allclose(model.sample(600, rng=0)[::100], expected, atol=1e-8)


def test_format_5_still_opens_and_gives_the_same_answers():
    """It has tuples, times with a zone, a narrow float, an infinite parameter, and a valley between two modes."""
    model = nb.load(FIXTURES / "model-format-5.norta")
    sample = model.sample(600, rng=0)[::100]
    assert sample.round(8).to_csv(lineterminator="\n") == (FIXTURES / "model-format-5-draws.txt").read_text()
    assert model.marginals["x", "tenths"].pmf(0.1) > 0
    assert model.marginals["x", "half"].support() == (0, np.inf)
    assert model.marginals["x", "modes"].logpdf(7) == pytest.approx(stats.norm.logpdf(7))
    series = nb.load(FIXTURES / "series-format-5.norta").sample(600, rng=0)
    assert series.columns.names == ["site", "gauge"]
    assert_allclose(series[::100], np.loadtxt(FIXTURES / "series-format-5-draws.txt"), atol=1e-8)


@pytest.mark.parametrize("name", ["gaps", "groups"])
def test_format_6_still_opens_and_gives_the_same_answers(name):
    """Both imitate gaps. The first has an estimate with a dummy, and the second has small groups and a large one."""
    model = nb.load(FIXTURES / f"{name}-format-6.norta")
    sample = model.sample(600, rng=0)[::25]
    text = sample.to_csv(lineterminator="\n") + model.complete(sample, rng=0).to_csv(lineterminator="\n")
    assert text == (FIXTURES / f"{name}-format-6-draws.txt").read_text()


def test_a_t_copula_of_format_6_still_opens_and_gives_the_same_draws():
    model = nb.load(FIXTURES / "student-format-6.norta")
    assert model.copula == nb.TCopula(2.5)
    samples = [
        model.sample(600, rng=0, given=given)[::100] for given in (None, {"count": 1, "scipy": (9, 20)})
    ]
    assert_allclose(np.vstack(samples), np.loadtxt(FIXTURES / "student-format-6-draws.txt"), atol=1e-8)


@pytest.mark.parametrize("name", ["seasons", "series"])
def test_format_7_still_opens_and_gives_the_same_path(name):
    """Both have times. The first is repaired, and has days in months, of which one is dry."""
    path = nb.load(FIXTURES / f"{name}-format-7.norta").sample(600, rng=0, start="2031-12-30")[::25]
    assert path.round(8).to_csv(lineterminator="\n") == (FIXTURES / f"{name}-format-7-draws.txt").read_text()


def test_a_marginal_with_an_infinite_parameter_is_saved_and_pickled(tmp_path):
    model = nb.fit([stats.truncnorm(0, np.inf), stats.poisson(3)], 0.3)
    model.save(tmp_path / "m")
    for copy in (nb.load(tmp_path / "m"), nb.fit(pickle.loads(pickle.dumps(model.marginals)), 0.3)):
        assert_array_equal(copy.sample(50, rng=0), model.sample(50, rng=0))


def test_a_kind_of_model_from_a_later_version_is_refused(tmp_path):
    with pytest.raises(ValueError, match="no kind of model 'field', so upgrade"):
        nb.load(rewritten(tmp_path, format=4, model="field"))
