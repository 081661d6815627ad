"""Targets that give only some pairs."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import norta_bench as nb
from norta_bench.bench.harness.cases import read_cases
from norta_bench.correlation import max_determinant as completion

MARGINALS = {"a": stats.lognorm(1), "b": stats.lognorm(0.5), "c": stats.lognorm(0.8), "d": stats.poisson(2)}
PAIRS = {("a", "b"): 0.5, ("c", "b"): 0.4}
BLANKS = [[1, 0.5, None, None], [0.5, 1, 0.4, None], [None, 0.4, 1, None], [None, None, None, 1]]
WHOLE = np.array(BLANKS, dtype=float)
FORMS = {
    "pairs": PAIRS,
    "positions": {(0, 1): 0.5, (1, 2): 0.4, (2, 1): 0.4},
    "nested": {"b": {"a": 0.5, "c": 0.4}},
    "series": pd.Series(PAIRS),
    "None": BLANKS,
    "one triangle": np.where(np.tri(4, k=-1), WHOLE, np.nan),
    "masked": np.ma.array(np.nan_to_num(WHOLE), mask=np.isnan(WHOLE)),
    "smaller": pd.DataFrame(WHOLE[:3, :3], list("abc"), list("abc")).iloc[::-1],
    "nullable": pd.DataFrame(WHOLE, list("abcd"), list("abcd")).astype("Float64").iloc[::-1, ::-1],
    "one row": pd.DataFrame({"a": [0.5], "c": [0.4]}, ["b"]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_under_every_rule(form):
    with pytest.raises(ValueError, match="'a' and variable 'c', and 3 more.*\"zero\".*\"complete\""):
        nb.fit(MARGINALS, FORMS[form])
    assert_array_equal(nb.fit(MARGINALS, FORMS[form], unspecified="zero").target, np.nan_to_num(WHOLE))
    model = nb.fit(MARGINALS, FORMS[form], unspecified="complete")
    # Along a chain the normal correlations multiply, and lognormals have a closed form.
    spread = np.sqrt(np.expm1(np.array([1, 0.5, 0.8]) ** 2))
    ab = np.log1p(0.5 * spread[0] * spread[1]) / 0.5
    bc = np.log1p(0.4 * spread[1] * spread[2]) / 0.4
    assert_allclose(model.normal_corr[0], [1, ab, ab * bc, 0], atol=1e-9)
    assert model.target[0, 2] == pytest.approx(np.expm1(0.8 * ab * bc) / spread[0] / spread[2], abs=1e-8)
    assert model.sse < 1e-16


@pytest.mark.slow
@pytest.mark.parametrize("most_direct", [0, 2000])
@pytest.mark.parametrize(("size", "share"), [(4, 0.6), (12, 0.1), (12, 0.4), (30, 0.2), (30, 0.9)])
def test_the_completion_has_the_greatest_determinant(size, share, most_direct, monkeypatch):
    monkeypatch.setattr(completion, "_MOST_DIRECT", most_direct)
    rng = np.random.default_rng(size)
    for _ in range(4):
        whole = np.corrcoef(rng.normal(size=(size, size + 3)))
        given = np.triu(rng.random((size, size)) < share, 1)
        model = nb.fit([stats.norm()] * size, np.where(given, whole, np.nan), unspecified="complete")
        assert_allclose(model.achieved_corr[given], whole[given], atol=1e-10)
        # The log determinant is concave, and these are its derivatives in the open entries.
        assert_allclose(np.triu(np.linalg.inv(model.normal_corr), 1)[~given], 0, atol=1e-6)
        assert np.linalg.eigvalsh(model.normal_corr)[0] > 0


def cycle(*values):
    return {(k, (k + 1) % len(values)): value for k, value in enumerate(values)}


@pytest.mark.parametrize("pairs", [{(0, 1): 1, (1, 2): 0.4, (2, 3): -1}, cycle(1, 0.3, 0.5, 0.2)])
def test_correlation_one_among_the_pairs(pairs):
    model = nb.fit([stats.norm()] * 4, pairs, unspecified="complete")
    assert_allclose([model.achieved_corr[pair] for pair in pairs], list(pairs.values()), atol=1e-8)
    x = model.sample(100, rng=0)
    assert_allclose(x[:, 0], x[:, 1], atol=1e-3)


@pytest.mark.parametrize("values", [(0.9, 0.9, -0.9), (0.9, 0.9, 0.9, -0.9)])
def test_pairs_that_contradict_each_other(values):
    marginals = [stats.norm()] * 5
    with pytest.raises(nb.InfeasibleCorrelation, match="among variable 0, variable 1, variable 2"):
        nb.fit(marginals, cycle(*values), unspecified="complete")
    with pytest.warns(nb.NortaWarning, match="largest miss"):
        model = nb.fit(marginals, cycle(*values), unspecified="complete", on_infeasible="closest")
    # The best is a fan of equal angles over half a turn.
    assert model.sse == pytest.approx(len(values) * (0.9 - np.cos(np.pi / len(values))) ** 2)


def test_valid_pairs_that_norta_cannot_reach_are_repaired_like_a_whole_matrix():
    pairs = cycle(-0.4, 0.8, 0.2)
    with pytest.warns(nb.NortaWarning, match="repaired"):
        whole = nb.fit([stats.uniform()] * 3, pairs)
    with pytest.warns(nb.NortaWarning, match="repaired"):
        model = nb.fit([stats.uniform()] * 4, pairs | {(2, 3): 0.3}, unspecified="complete")
    assert model.sse == pytest.approx(whole.sse, rel=1e-4)


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ({("a", "e"): 0.1}, "unknown variable 'e'"),
        ({("a", "b"): 0.1, ("b", "a"): 0.2}, "both 0.1 and 0.2"),
        ({("a", "a"): 0.1}, "with itself"),
        ({"a": 0.1}, "must be pairs"),
        ({("a", "b"): "high"}, "must be a number"),
        ({("a", "b"): -0.9}, "attainable range"),
        (pd.DataFrame(np.eye(2), list("ae"), list("ae")), "'e' that is no variable"),
        (np.eye(3), "must be 4 x 4"),
    ],
)
def test_bad_pairs(target, message):
    with pytest.raises(ValueError, match=message):
        nb.fit(MARGINALS, target, unspecified="complete")


@pytest.mark.parametrize(
    "entry",
    [
        '[["a", "b", 0.5], ["c", "b", 0.4]]',
        "{ a.b = 0.5, b.c = 0.4 }",
        "[[1], [0.5, 1], [nan, 0.4, 1], [nan, nan, nan, 1]]",
        '"some.csv"',
    ],
)
def test_open_pairs_in_a_problem_file(entry, invoke, tmp_path):
    (tmp_path / "some.csv").write_text(",c,b,a\nc,1\nb,0.4,1\na,,0.5,1\n")
    text = f'correlation = {entry}\n[marginals]\na = "lognorm(1)"\nb = "lognorm(0.5)"\nc = "lognorm(0.8)"\n'
    (path := tmp_path / "p.toml").write_text(text + 'd = "poisson(2)"')
    with pytest.raises(ValueError, match='"zero".*"complete"'):
        invoke("fit", path)
    path.write_text('unspecified = "complete"\n' + path.read_text())
    for rule, flags in (("complete", []), ("zero", ["--unspecified", "zero"])):
        expected = nb.fit(MARGINALS, PAIRS, unspecified=rule).target
        assert_array_equal(json.loads(invoke("fit", path, "--json", *flags))["target"], expected)
    assert_array_equal(
        read_cases([path])[0].problem.target, nb.fit(MARGINALS, PAIRS, unspecified="complete").target
    )


def test_a_search_aims_at_the_completed_target():
    exact = nb.fit(MARGINALS, PAIRS, unspecified="complete")
    found = nb.fit(MARGINALS, PAIRS, unspecified="complete", method="bisection")
    assert_array_equal(found.target, exact.target)
    assert_allclose(found.normal_corr, exact.normal_corr, atol=0.02)


def test_a_labelled_matrix_of_whole_numbers():
    target = pd.DataFrame(np.eye(2, dtype=int), list("ba"), list("ba"))
    assert_array_equal(nb.fit(MARGINALS, target, unspecified="zero").target, np.eye(4))
