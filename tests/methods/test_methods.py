"""The contract that all methods share, and each search against its printed steps."""

import dataclasses
import warnings

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import norta_bench as nb
from norta_bench.data.variables import as_marginals
from norta_bench.kernels import stream
from norta_bench.methods import searches
from norta_bench.methods.protocol import Problem
from norta_bench.methods.registry import METHODS

PAIR = [reference.PAPER["poisson"], reference.PAPER["gamma"]]
THREE = [reference.PAPER[name] for name in ("binomial", "exponential", "gamma")]
TARGET = np.array([[1, 0.2, -0.6], [0.2, 1, 0.2], [-0.6, 0.2, 1]])


def fit(*args, **options):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the polynomial|the pairwise")
        return nb.fit(*args, **options)


def brief(name):
    method = METHODS[name]()
    return (
        dataclasses.replace(method, max_evaluations=200) if "max_evaluations" in method.settings() else method
    )


# These serve any marginals, and stop on their own estimate of the miss. `test_published.py` has the others.
@pytest.mark.parametrize(
    "name", [name for name, method in METHODS.items() if ".published." not in method.__module__]
)
class TestContract:
    def test_solves_a_pair_and_is_scored_exactly(self, name):
        model = fit(PAIR, -0.5, method=name, rng=0)
        assert (model.converged, model.status, model.method) == (True, "converged", name)
        # Three deviations of the noisiest estimator, 5,000 vectors.
        assert model.achieved_corr[0, 1] == pytest.approx(-0.5, abs=0.03)
        assert model.search_sse < 3e-6
        assert_allclose(model.achieved_corr, nb.achieved_correlation(PAIR, model.normal_corr), atol=1e-10)
        assert model.sse == pytest.approx((model.achieved_corr[0, 1] + 0.5) ** 2)
        assert np.corrcoef(model.sample(200_000, rng=0).T)[0, 1] == pytest.approx(
            model.achieved_corr[0, 1], abs=0.008
        )

    def test_a_seed_repeats(self, name):
        first, second = (fit(THREE, TARGET, method=brief(name), rng=7) for _ in range(2))
        assert_array_equal(first.normal_corr, second.normal_corr)
        assert first.evaluations == second.evaluations

    def test_returns_a_correlation_matrix_even_out_of_reach(self, name):
        model = fit([stats.expon()] * 3, TARGET, method=brief(name), rng=0)
        assert_array_equal(model.normal_corr, model.normal_corr.T)
        assert_array_equal(np.diag(model.normal_corr), 1)
        assert np.linalg.eigvalsh(model.normal_corr)[0] > 0
        assert model.sse > 7.459e-5

    def test_refuses_the_infeasible_unless_asked_for_the_closest(self, name):
        with pytest.raises(nb.InfeasibleCorrelation, match="attainable range"):
            nb.fit([stats.expon()] * 2, -0.8, method=name)
        with pytest.raises(nb.InfeasibleCorrelation, match="eigenvalue"):
            nb.fit([stats.norm()] * 3, -0.6, method=name)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", nb.NortaWarning)
            model = nb.fit([stats.expon()] * 2, -0.8, method=brief(name), on_infeasible="closest", rng=0)
        assert model.achieved_corr[0, 1] == pytest.approx(1 - np.pi**2 / 6, abs=0.04)

    def test_zero_targets_and_single_variables(self, name):
        assert abs(fit(PAIR, 0, method=name, rng=0).achieved_corr[0, 1]) < 0.04
        assert fit(PAIR[:1], 1, method=name, rng=0).converged

    def test_settings_are_frozen_values(self, name):
        assert METHODS[name]() == METHODS[name]()
        with pytest.raises(dataclasses.FrozenInstanceError):
            METHODS[name]().anything = 1


@pytest.mark.slow
@pytest.mark.parametrize(
    "method",
    [
        nb.methods.Adaptive(step="half-normal", mean=0.025, points=3000),
        nb.methods.Adaptive(step="exponential", mean=0.3, points=3000),
        nb.methods.NK(step="exponential", mean=0.025, vectors=2000),
        nb.methods.N(step="half-normal", mean=0.15, vectors=2000),
        nb.methods.NiavaraniSmith(vectors=2000),
    ],
    ids=repr,
)
@pytest.mark.parametrize("seed", [0, 1])
def test_a_plain_search_takes_the_same_steps(method, seed):
    key = stream.new_key(np.random.default_rng(seed))
    proposals = np.empty(4, np.uint64)
    fresh = np.empty(4, np.uint64)
    stream.start_stream(key, 0, proposals)

    def draw_d(rho_x):
        if method.name == "niavarani-smith":
            return stats.uniform(-1 - rho_x, 2).ppf(stream.uniform(proposals))
        if method.step == "exponential":
            return stats.expon(scale=method.mean).isf(stream.uniform(proposals))
        return abs(stream.normal(proposals)) * method.mean / stats.halfnorm.mean()

    def by_moments(normal_corr, evaluation):
        y = np.empty((3, method.vectors))
        stream.start_stream(key, evaluation, fresh)
        stream.fill_normals(fresh, y.ravel())
        z = np.linalg.cholesky(normal_corr) @ y
        return np.corrcoef(
            [marginal.ppf(stats.norm.cdf(row)) for marginal, row in zip(THREE, z, strict=True)]
        )

    step_seven = reference.StepSeven(THREE, 3000)
    estimate = (lambda normal_corr, _: step_seven(normal_corr)) if method.name == "adaptive" else by_moments
    remembers = {"adaptive": True, "nk": True, "n": False, "niavarani-smith": None}[method.name]
    best, evaluations, rejections, trace = reference.search(
        TARGET, draw_d, estimate, remembers, 6e-5, 60, 10**6
    )

    problem = Problem(as_marginals(None, THREE), TARGET)
    solution = dataclasses.replace(method, max_evaluations=60).solve(problem, np.random.default_rng(seed))
    assert (solution.evaluations, solution.rejections) == (evaluations, rejections)
    assert_allclose(solution.trace, trace, atol=1e-9)
    assert_allclose(solution.normal_corr, best, atol=1e-12)


def test_slicing_changes_no_step(monkeypatch):
    method = nb.methods.NK(mean=0.2, vectors=500, max_evaluations=300)
    whole = nb.fit(THREE, TARGET, method=method, rng=1)
    monkeypatch.setattr(searches, "_VALUES_PER_SLICE", 0)
    monkeypatch.setattr(searches, "_ENTRIES_PER_SLICE", 0)
    assert_array_equal(nb.fit(THREE, TARGET, method=method, rng=1).normal_corr, whole.normal_corr)


@pytest.mark.parametrize(
    ("budget", "status"),
    [
        ({"max_evaluations": 5}, "max-evaluations"),
        ({"max_rejections": 50, "mean": 5.0}, "max-rejections"),
        ({"time_limit": 0.01, "max_evaluations": 10**9, "max_rejections": 10**12}, "time-limit"),
    ],
)
def test_an_exhausted_budget_is_named(budget, status):
    model = nb.fit(THREE, TARGET, method=nb.methods.Adaptive(sse_target=1e-30, **budget), rng=0)
    assert (model.converged, model.status) == (False, status)
    assert np.linalg.eigvalsh(model.normal_corr)[0] > 0


@pytest.mark.parametrize(
    "settings",
    [
        {"step": "normal"},
        {"mean": 0},
        {"mean": np.nan},
        {"max_evaluations": 0},
        {"points": 1.5},
        {"time_limit": -1},
    ],
)
def test_bad_settings(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        nb.methods.Adaptive(**settings)


@pytest.mark.parametrize(
    ("name", "tolerance"), [("bisection", 2e-6), ("polynomial", 1e-4), ("false-position", 1e-2)]
)
def test_root_finders_against_the_lognormal_closed_form(name, tolerance):
    rho = fit([stats.lognorm(0.5)] * 2, -0.4, method=name).normal_corr[0, 1]
    assert np.expm1(0.25 * rho) / np.expm1(0.25) == pytest.approx(-0.4, abs=tolerance)


def test_false_position_solves_the_halton_estimate():
    rho = nb.fit(PAIR, -0.5, method="false-position").normal_corr[0, 1]
    assert reference.StepSeven(PAIR).pair(0, 1, rho) == pytest.approx(-0.5, abs=1e-5)
