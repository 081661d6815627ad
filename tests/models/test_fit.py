"""Targets that cannot be met, bad input, and `fit_data`."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import norta_bench as nb

EXPONENTIALS = [stats.expon()] * 3
DEFECTIVE = np.array([[1, 0.2, -0.6], [0.2, 1, 0.2], [-0.6, 0.2, 1]])
INDEFINITE = np.array([[1, 0.9, -0.9, 0], [0.9, 1, 0.9, 0], [-0.9, 0.9, 1, 0], [0, 0, 0, 1]])


def test_a_pair_out_of_range_is_named_with_its_range():
    with pytest.raises(nb.InfeasibleCorrelation, match=r"'a' and variable 'b'.*-0.7.*\[-0.644934066\d*, 1\]"):
        nb.fit({"a": stats.expon(), "b": stats.expon()}, -0.7)


@pytest.mark.parametrize("measure", ["pearson", "spearman", "kendall"])
@pytest.mark.parametrize("marginal", [stats.bernoulli(0.2), stats.norm()])
def test_a_target_on_its_bound_is_accepted_and_one_beyond_is_not(measure, marginal):
    marginals = [stats.poisson(0.8), marginal]
    for sign, bound in zip((-1, 1), nb.correlation_bounds(marginals, measure), strict=True):
        model = nb.fit(marginals, bound[0, 1] + sign * 1e-12, measure=measure)
        assert model.achieved_corr[0, 1] == pytest.approx(bound[0, 1], abs=1e-8)
        with pytest.raises(nb.InfeasibleCorrelation):
            nb.fit(marginals, bound[0, 1] + sign * 1e-6, measure=measure)


@pytest.mark.parametrize("measure", ["pearson", "spearman", "kendall"])
@pytest.mark.parametrize("marginal", [stats.binom(3, 0.5), stats.uniform(0, 3), stats.t(3, 1.5)])
def test_plus_and_minus_one(measure, marginal):
    signs = np.array([1, 1, -1])
    x = nb.fit([marginal] * 3, np.outer(signs, signs), measure=measure).sample(2000, rng=0)
    assert_allclose(x[:, 1], x[:, 0], atol=1e-12)
    assert_allclose(x[:, 2], 3 - x[:, 0], atol=1e-9)


def test_a_singular_target_needs_no_repair():
    model = nb.fit([stats.norm()] * 3, -0.5)
    assert not model.repaired
    assert_allclose(model.sample(1000, rng=0).sum(axis=1), 0, atol=1e-5)


def test_an_indefinite_target_names_the_eigenvalue_and_the_culprits():
    with pytest.raises(nb.InfeasibleCorrelation, match=r"eigenvalue is -0\.8") as raised:
        nb.fit(dict.fromkeys("abcd", stats.norm()), INDEFINITE)
    assert [f"'{name}'" in str(raised.value) for name in "abcd"] == [True, True, True, False]


def test_closest_models():
    with pytest.warns(nb.NortaWarning, match="closest model"):
        model = nb.fit(EXPONENTIALS[:2], -0.9, on_infeasible="closest")
    assert model.achieved_corr[0, 1] == pytest.approx(1 - np.pi**2 / 6, abs=1e-9)
    with pytest.warns(nb.NortaWarning, match="repaired"):
        model = nb.fit([stats.norm()] * 4, INDEFINITE, on_infeasible="closest")
    assert_allclose(model.achieved_corr, INDEFINITE.clip(-0.5, 0.5) + 0.5 * np.eye(4), atol=1e-5)


def test_repair_warns_once_and_beats_the_nearest_matrix():
    with pytest.warns(nb.NortaWarning, match=r"largest miss is 8\.09e-03") as caught:
        model = nb.fit(EXPONENTIALS, DEFECTIVE)
    assert len(caught) == 1
    assert caught[0].filename == __file__
    assert model.repaired
    assert np.linalg.eigvalsh(model.normal_corr)[0] > 0
    assert model.sse == pytest.approx(7.4593e-5, rel=1e-4)  # the nearest matrix gives 9.6e-5


def test_repair_under_a_rank_measure_matches_a_plain_search():
    target = np.array([[1, -0.4, 0.2], [-0.4, 1, 0.8], [0.2, 0.8, 1]])

    def plain(angles):
        rho = np.cos([angles[0], angles[1], angles[0] - angles[1]])
        return np.sum((6 / np.pi * np.arcsin(rho / 2) - [-0.4, 0.2, 0.8]) ** 2)

    with pytest.warns(nb.NortaWarning):
        model = nb.fit([stats.cauchy()] * 3, target, measure="spearman")
    least = optimize.minimize(
        plain, [2, 1.4], method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-15}
    ).fun
    assert model.sse == pytest.approx(least, rel=1e-5)


def test_closest_with_many_discrete_pairs_out_of_range():
    marginals = [stats.bernoulli(p) for p in (0.1, 0.3, 0.5, 0.9)]
    target = np.array([[1, 0.9, 0.9, -0.9], [0.9, 1, -0.9, 0.9], [0.9, -0.9, 1, 0.9], [-0.9, 0.9, 0.9, 1]])
    with pytest.warns(nb.NortaWarning, match="repaired"):
        model = nb.fit(marginals, target, on_infeasible="closest")
    start = nb.achieved_correlation(marginals, nb.nearest_correlation(np.sign(target)).matrix)
    assert model.sse < np.sum((start - target) ** 2) / 2
    assert_allclose(np.corrcoef(model.sample(200_000, rng=0).T), model.achieved_corr, atol=0.012)


def test_labels_are_matched_by_name():
    target = pd.DataFrame(
        [[0.1, 1, 0.3], [1, 0.1, 0.2], [0.2, 0.3, 1]], index=list("bca"), columns=list("cba")
    )
    model = nb.fit(dict.fromkeys("abc", stats.norm()), target)
    assert_allclose(model.normal_corr, [[1, 0.3, 0.2], [0.3, 1, 0.1], [0.2, 0.1, 1]], atol=1e-10)
    assert nb.fit([stats.norm()] * 3, target).names == ("c", "b", "a")


def test_one_variable():
    assert nb.fit([stats.poisson(2)], [[1]]).sample(5, rng=0).shape == (5, 1)


def test_the_callers_target_is_neither_changed_nor_frozen():
    target = np.array([[1, 0.3], [0.3 + 1e-13, 1]])
    nb.fit(EXPONENTIALS[:2], target)
    assert target[1, 0] == 0.3 + 1e-13
    assert target.flags.writeable


@pytest.mark.parametrize(
    ("marginal", "message"),
    [
        (stats.cauchy(), "no finite variance.*spearman"),
        (stats.skewcauchy(0.5), "no finite variance"),
        (stats.t(2), "no finite variance"),
        (stats.pareto(2), "no finite variance"),
        (stats.zipf(3), "no finite variance"),
        (stats.yulesimon(2), "no finite variance"),
        (nb.ZeroInflated(stats.t(1.5), 0.5), "no finite variance"),
        (stats.bernoulli(1), "constant"),
        (stats.poisson(0), "constant"),
        ([3, 3, 3], "constant"),
        ([1, np.nan], "NaN.*position 1"),
        (["1", "2"], "not real numbers"),
        ([], "1-D array"),
        ([[1, 2], [3, 4]], "1-D array"),
        (stats.gamma(-1), "valid range"),
        (stats.gamma(np.nan), "valid range"),
        (stats.norm(0, 0), "positive finite scale"),
        (stats.gamma, r"write gamma\(a\)"),
        (stats.norm([0, 1]), "array parameters"),
        (stats.Normal(mu=[0, 1], sigma=1), "array parameters"),
        (stats.randint(0, 10**9), "continuous distribution"),
        (stats.multivariate_normal([0, 0]), "must be a SciPy distribution"),
        ("norm", "must be a SciPy distribution"),
    ],
)
def test_a_bad_marginal_is_named(marginal, message):
    with pytest.raises(ValueError, match=f"variable 'bad' .*{message}"):
        nb.fit({"good": stats.norm(), "bad": marginal}, 0.1)


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ([[1, np.nan], [np.nan, 1]], "NaN for variable 'a' and variable 'b'"),
        ([[1, 0.2], [0.3, 1]], "not symmetric: variable 'a' and variable 'b'"),
        ([[1, 0.2], [0.2, 4]], "diagonal for variable 'b'"),
        (np.eye(3), r"shape \(3, 3\).*2 x 2"),
        ([[1, 0.2], [0.2]], "square matrix"),
        ("0.5", "square matrix"),
        (1.5, "attainable range"),
        (pd.DataFrame(np.eye(2), index=list("ac"), columns=list("ac")), "no row for variable 'b'.*'c'"),
        (pd.DataFrame(np.eye(2), index=list("ac")), "no row for variable 'b'"),
    ],
)
def test_a_bad_target_is_explained(target, message):
    with pytest.raises(ValueError, match=message):
        nb.fit(dict.fromkeys("ab", stats.norm()), target)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"measure": "spearmann"}, "did you mean 'spearman'"),
        ({"method": "adaptiv"}, "did you mean 'adaptive'"),
        ({"method": nb.methods.Adaptive}, r"write Adaptive\(\)"),
        ({"on_infeasible": "clamp"}, "on_infeasible"),
        ({"method": "adaptive", "measure": "kendall"}, "Pearson correlation only"),
    ],
)
def test_a_bad_option_is_explained(options, message):
    with pytest.raises(ValueError, match=message):
        nb.fit(EXPONENTIALS, 0.1, **options)


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    common = rng.normal(size=300)
    count = rng.poisson(np.exp(0.6 * common))
    size = np.exp(common + rng.normal(size=300))
    return pd.DataFrame({"count": count, "size": size, "flag": common + rng.normal(size=300) > 0.5})


@pytest.mark.parametrize("measure", ["pearson", "spearman", "kendall"])
def test_fit_data_imitates_the_data(data, measure):
    model = nb.fit_data(data, measure=measure)
    assert_allclose(model.achieved_corr, data.corr(measure), atol=1e-7)
    sample = model.sample(100_000, rng=0)
    assert_allclose(sample.corr(measure), data.corr(measure), atol=0.02)
    assert all(set(sample[name]) == set(data[name].astype(float)) for name in data)


def test_fit_data_rules_for_missing_values(data):
    data.loc[:9, "size"] = np.nan
    with pytest.warns(nb.NortaWarning, match="10 of 300 rows.*'size'"):
        assert_allclose(nb.fit_data(data).target, data.dropna().corr())
    assert_allclose(nb.fit_data(data, missing="pairwise").target, data.corr())


@pytest.mark.slow
def test_the_library_loads_neither_pandas_nor_the_harness():
    code = (
        "import sys, norta_bench as nb; nb.fit([[1, 2, 3], [1, 2, 5]], 0.3).sample(3);"
        "print([m for m in ('pandas', 'matplotlib', 'norta_bench.bench') if m in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@pytest.mark.filterwarnings("ignore::norta_bench.NortaWarning")
@pytest.mark.parametrize("measure", ["pearson", "spearman"])
def test_data_with_columns_that_are_functions_of_each_other(measure):
    rng = np.random.default_rng(0)
    a = rng.normal(size=200)
    data = pd.DataFrame({"a": a, "exp": np.exp(a), "sign": a > 0, "near": a + 0.05 * rng.normal(size=200)})
    assert_allclose(nb.fit_data(data, measure=measure).achieved_corr, data.corr(measure), atol=2e-3)


def test_a_heavy_tail_that_scipy_cuts_short_is_not_taken_for_a_light_one():
    class CutShort(stats.rv_continuous):
        def _ppf(self, p):
            return np.where(p < 1 - 1e-7, stats.t.ppf(p, 6), np.nan)

        def _stats(self):
            return 0, np.inf, None, None

    with pytest.raises(ValueError, match="no finite variance"):
        nb.fit([CutShort(), stats.norm()], 0.1)
