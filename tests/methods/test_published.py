"""The published methods: the check values of their specifications, what they serve, and what they share."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import norta_bench as nb
from norta_bench.data.variables import as_marginals
from norta_bench.methods.protocol import Problem
from norta_bench.methods.published import fitted_curve
from norta_bench.methods.published.ferrari_barbiero import rescale_until_met
from norta_bench.methods.published.yahav_shmueli import through_bounds
from norta_bench.methods.registry import METHODS

PUBLISHED = [name for name, method in METHODS.items() if ".published." in method.__module__]
EXPON = stats.expon()
POISSON = stats.poisson(0.8)
TRIALS = [(EXPON, 0.4), (EXPON, -0.6), (POISSON, 0.4), (POISSON, -0.6)]
SIX_DIGITS = 1e-6


def fit(*args, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nb.NortaWarning)
        return nb.fit(*args, **options)


def answer(marginal, goal, method, **options):
    return fit([marginal] * 2, goal, method=method, **options).normal_corr[0, 1]


def achieved(marginal, rho):
    return nb.achieved_correlation([marginal] * 2, rho)[0, 1]


def served_by(name):
    return (
        [stats.gamma(5), EXPON, stats.uniform()]
        if name == "liu-der-kiureghian"
        else [stats.poisson(mean) for mean in (0.8, 3, 10)]
    )


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("liu-der-kiureghian", [0.442672, -0.902568]),
        ("gauss-hermite", [0.446294, -0.909219]),
        (nb.methods.GaussHermite(rule="legendre"), [0.446290, -0.909213]),
        ("fitted-curve", [0.446290, -0.909213, 0.470209, -0.857476]),
        ("xiao-zhou", [0.446290, -0.909213, 0.471377, -0.857520]),
    ],
    ids=str,
)
def test_the_trials_of_two_equal_marginals(method, expected):
    found = [answer(marginal, goal, method) for marginal, goal in TRIALS[: len(expected)]]
    assert_allclose(found, expected, rtol=0, atol=SIX_DIGITS)


def test_seven_nodes_do_not_see_the_steps_of_a_count():
    assert_allclose(
        [answer(*trial, "gauss-hermite") for trial in TRIALS[2:]], [0.394, -0.760], rtol=0, atol=5e-4
    )


@pytest.mark.parametrize(
    ("algorithm", "expected"),
    [("NI1", 0.44691425135), ("NI2a", 0.44685851640), ("NI2b", 0.44683779469), ("NI3", 0.44691432915)],
)
def test_avramidis_gives_the_answers_of_ssj(algorithm, expected):
    def cumulative_as_values(count):
        support = np.arange(count.isf(1e-13))
        values, firsts = np.unique(count.cdf(support), return_index=True)
        masses = count.pmf(support[firsts])
        return stats.rv_discrete(values=(values, masses / masses.sum()))

    marginals = [cumulative_as_values(stats.nbinom(*shape)) for shape in ((15.68, 0.3861), (60.21, 0.6211))]
    model = fit(marginals, 0.43, method=nb.methods.Avramidis(algorithm=algorithm))
    assert model.normal_corr[0, 1] == pytest.approx(expected, abs=1e-10)


def test_yahav_and_shmueli_with_exact_bounds():
    found = [through_bounds(goal, achieved(marginal, -1), 1) for marginal, goal in TRIALS]
    assert_allclose(found, [0.453777, -0.914182, 0.448427, -0.869833], rtol=0, atol=SIX_DIGITS)
    assert through_bounds(0.3, -0.8, 0.8) == pytest.approx(0.375)


@pytest.mark.parametrize(
    ("method", "trial", "expected"),
    [
        *zip(["yahav-shmueli"] * 2, TRIALS[2:], [0.448427, -0.869833], strict=True),
        *zip(["demirtas-hedeker"] * 4, TRIALS, [0.490337, -0.735506, 0.503872, -0.755808], strict=True),
    ],
)
def test_sampled_formulas_scatter_around_their_exact_forms(method, trial, expected):
    found = [answer(*trial, method, rng=seed) for seed in range(12)]
    assert abs(np.mean(found) - expected) < 4 * stats.sem(found) < 0.004


@pytest.mark.parametrize(("trial", "iterations"), list(zip(TRIALS, [5, 9, 5, 6], strict=True)))
def test_ferrari_and_barbiero_take_the_trials_iterations(trial, iterations):
    marginal, goal = trial
    root = rescale_until_met(lambda rho: achieved(marginal, rho), goal, 1e-6, 100)
    assert root.evaluations == iterations + 1
    if marginal is POISSON:
        assert fit([marginal] * 2, goal, method="ferrari-barbiero").evaluations == iterations + 1


def test_papalexiou_fits_the_parameters_of_cosmos():
    problem = Problem(as_marginals(None, [stats.genpareto(0.3)] * 2), np.eye(2))
    correlation = fitted_curve._integral(problem, 0, 1, always_by_panels=True)
    values = np.array([correlation(rho) for rho in fitted_curve._TRANSFORM_POINTS])
    assert_allclose(values[[0, -1]], [0.0549, 0.9134], rtol=0, atol=5e-5)
    # CoSMoS and the plain trial differ from each other by 2e-4.
    assert_allclose(fitted_curve.fit_transform(values, 1, False), [1.6154, 1.2813], rtol=0, atol=3e-4)


@pytest.mark.parametrize(
    ("marginal", "goal", "expected"),
    [
        (stats.beta(2, 3), -0.9, -0.914),
        (stats.binom(2, 0.2), 0.8, 0.944),
        (stats.binom(2, 0.2), -0.5, -0.937),
    ],
)
def test_xiao_and_zhou_give_the_answers_of_their_julia_package(marginal, goal, expected):
    assert answer(marginal, goal, "xiao-zhou", on_infeasible="closest") == pytest.approx(expected, abs=5e-4)


def test_chen_misses_by_about_its_tolerance():
    for tolerance in (0.01, 0.003):
        method = nb.methods.Chen(tolerance=tolerance)
        misses = [answer(EXPON, 0.4, method, rng=seed) - 0.446290 for seed in range(60)]
        assert 0.5 < np.sqrt(np.mean(np.square(misses))) / tolerance < 2


@pytest.mark.parametrize("name", PUBLISHED)
class TestEach:
    def test_is_scored_by_the_exact_map_and_samples(self, name, tmp_path):
        model = fit(served_by(name), 0.3, method=name, rng=0)
        assert_allclose(
            model.achieved_corr, nb.achieved_correlation(served_by(name), model.normal_corr), atol=1e-10
        )
        assert_allclose(model.achieved_corr[np.triu_indices(3, 1)], 0.3, atol=0.08)
        assert_allclose(np.corrcoef(model.sample(100_000, rng=0).T), model.achieved_corr, atol=0.015)
        model.save(tmp_path / "model.norta")
        assert nb.load(tmp_path / "model.norta").method == name

    def test_never_asks_the_exact_map(self, name):
        problem = Problem(as_marginals(None, served_by(name)), np.full((3, 3), 0.3) + 0.7 * np.eye(3))
        METHODS[name]().solve(problem, np.random.default_rng(0))
        assert "map" not in vars(problem)
        assert problem.map is vars(problem)["map"]

    def test_a_seed_repeats_and_matters_only_to_random_methods(self, name):
        first, again, other = (
            fit(served_by(name), 0.3, method=name, rng=seed).normal_corr for seed in (1, 1, 2)
        )
        assert_array_equal(first, again)
        assert np.array_equal(first, other) != METHODS[name].randomised

    def test_returns_a_correlation_matrix_out_of_reach(self, name):
        target = [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]
        model = fit(served_by(name), target, method=name, on_infeasible="closest", rng=0)
        assert_array_equal(np.diag(model.normal_corr), 1)
        assert np.linalg.eigvalsh(model.normal_corr)[0] > -1e-12

    def test_zero_targets_and_single_variables(self, name):
        assert_allclose(fit(served_by(name), 0, method=name, rng=0).achieved_corr, np.eye(3), atol=0.04)
        assert fit(served_by(name)[:1], 1, method=name, rng=0).converged

    def test_every_accuracy_is_a_setting(self, name):
        for accuracy in METHODS[name].accuracies:
            assert accuracy.items() <= METHODS[name](**accuracy).settings().items()


@pytest.mark.parametrize(
    ("method", "marginal", "options", "words"),
    [
        ("avramidis", EXPON, {}, "discrete marginals"),
        ("avramidis", stats.randint(0, 5000), {}, "at most 2,000 values"),
        ("ferrari-barbiero", EXPON, {}, "discrete marginals"),
        ("liu-der-kiureghian", POISSON, {}, "has formulas for"),
        ("yahav-shmueli", stats.binom(3, 0.5), {}, "Poisson"),
        (nb.methods.FittedCurve(curve="papalexiou"), EXPON, {}, "no negative"),
        ("chen", EXPON, {"measure": "kendall"}, "correlation only"),
        ("ferrari-barbiero", POISSON, {"measure": "kendall"}, "correlation only"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_method_names_what_it_does_not_serve(method, marginal, options, words):
    with pytest.raises(ValueError, match=words):
        nb.fit([marginal] * 2, -0.2, method=method, **options)


def test_liu_and_der_kiureghian_warn_beyond_the_fitted_range():
    with pytest.warns(nb.NortaWarning, match="from 0.1 to 0.5"):
        nb.fit([stats.gamma(0.5), stats.norm()], 0.1, method="liu-der-kiureghian")
