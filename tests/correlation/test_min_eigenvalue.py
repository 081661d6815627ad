"""`min_eigenvalue`, against a general minimiser over the matrices that meet it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import norta_bench as nb

pytestmark = pytest.mark.filterwarnings("ignore::norta_bench.NortaWarning")

SKEWED = [stats.lognorm(0.8), stats.expon(), stats.poisson(1)]
NEEDS_REPAIR = -0.42


def least_eigenvalue(matrix):
    return np.linalg.eigvalsh(matrix)[0]


def matrix_of(entries):
    a, b, c = entries
    return np.array([[1, a, b], [a, 1, c], [b, c, 1]])


def least_by_scipy(loss, floor):
    bound = {"type": "ineq", "fun": lambda entries: least_eigenvalue(matrix_of(entries)) - floor}
    found = optimize.minimize(
        lambda entries: loss(matrix_of(entries)),
        [-0.1, -0.2, -0.3],
        constraints=bound,
        bounds=[(-0.99, 0.99)] * 3,
        tol=1e-13,
    )
    return found.fun


@pytest.mark.parametrize("floor", [1e-3, 0.2])
@pytest.mark.parametrize("measure", ["pearson", "spearman", "kendall"])
def test_a_repair_is_the_closest_model_above_the_floor(floor, measure):
    goal = -0.49 if measure == "spearman" else NEEDS_REPAIR
    with pytest.warns(nb.NortaWarning, match=f"no eigenvalue below {floor:g}: the largest miss"):
        model = nb.fit(SKEWED, goal, measure=measure, min_eigenvalue=floor)

    def sse(matrix):
        return np.sum(np.triu(nb.achieved_correlation(SKEWED, matrix, measure) - goal, 1) ** 2)

    assert model.repaired
    assert least_eigenvalue(model.normal_corr) >= floor - 1e-12
    assert model.sse == pytest.approx(sse(model.normal_corr), rel=1e-6)
    assert model.sse == pytest.approx(least_by_scipy(sse, floor), rel=2e-3)
    assert np.isfinite(model.logpdf(model.sample(5, rng=0))).all()


def test_a_singular_model_names_the_remedy():
    with pytest.raises(ValueError, match="singular.*min_eigenvalue"):
        nb.fit(SKEWED, NEEDS_REPAIR).logpdf([1, 1, 1])


@pytest.mark.filterwarnings("error::norta_bench.NortaWarning")
@pytest.mark.parametrize("target", [0.3, {(0, 1): 0.3, (1, 2): 0.4}])
def test_a_floor_that_is_met_changes_nothing(target):
    plain = nb.fit(SKEWED, target, unspecified="complete")
    floored = nb.fit(SKEWED, target, unspecified="complete", min_eigenvalue=0.01)
    assert_allclose(floored.normal_corr, plain.normal_corr, atol=1e-15)
    assert not floored.repaired


def test_an_open_pair_moves_before_a_given_one_misses():
    """Its greatest determinant is at 0.36, with a least eigenvalue of 0.312. At 0.5 that is 0.365."""
    model = nb.fit(
        [stats.norm()] * 3, {(0, 1): 0.6, (1, 2): 0.6}, unspecified="complete", min_eigenvalue=0.35
    )
    assert_allclose(model.achieved_corr[[0, 1], [1, 2]], 0.6, atol=1e-7)
    assert least_eigenvalue(model.normal_corr) >= 0.35 - 1e-12


def test_twins_are_parted():
    model = nb.fit([stats.norm()] * 2, 1, min_eigenvalue=0.1)
    assert model.normal_corr[0, 1] == pytest.approx(0.9)


@pytest.mark.slow
@pytest.mark.parametrize("rows", [60, 600])
def test_a_large_repair_keeps_the_floor(rows):
    counts = np.random.default_rng(0).poisson(0.3, (rows, 130))
    marginals = list(counts.T)
    target = np.corrcoef(counts.T) * 0.7 + 0.3
    plain = nb.fit(marginals, target, on_infeasible="closest")
    floored = nb.fit(marginals, target, on_infeasible="closest", min_eigenvalue=0.05)
    shrunk = nb.achieved_correlation(marginals, 0.95 * plain.normal_corr + 0.05 * np.eye(130))
    assert least_eigenvalue(floored.normal_corr) >= 0.05 - 1e-10
    assert floored.sse < np.sum(np.triu(shrunk - target, 1) ** 2)


def test_an_infeasible_target_is_still_refused():
    with pytest.raises(nb.InfeasibleCorrelation):
        nb.fit(SKEWED, -0.6, min_eigenvalue=0.1)


@pytest.mark.parametrize("floor", [-0.1, 1, np.nan, "small", True])
def test_a_bad_floor_is_refused(floor):
    with pytest.raises(ValueError, match="min_eigenvalue must be"):
        nb.fit(SKEWED, 0.1, min_eigenvalue=floor)


def test_a_search_refuses_a_floor():
    with pytest.raises(ValueError, match="needs the method 'exact'"):
        nb.fit(SKEWED, 0.1, method="adaptive", min_eigenvalue=0.1)


@pytest.mark.parametrize("weights", [np.ones(3), np.array([1.0, 2, 5])])
def test_the_nearest_matrix_above_a_floor(weights):
    goal = matrix_of([0.9, -0.7, 0.6])

    def loss(matrix):
        return np.sum(np.outer(weights, weights) * (matrix - goal) ** 2)

    found = nb.nearest_correlation(goal, weights, min_eigenvalue=0.1).matrix
    assert least_eigenvalue(found) == pytest.approx(0.1, abs=1e-8)
    assert loss(found) == pytest.approx(least_by_scipy(loss, 0.1), rel=1e-6)


def test_fixed_entries_stay_above_a_floor_or_are_refused():
    goal = matrix_of([0.7, -0.7, 0.6])
    fixed = np.array([[0, 1, 0], [0, 0, 0], [0, 0, 0]], bool)
    found = nb.nearest_correlation(goal, fixed=fixed, min_eigenvalue=0.1).matrix
    assert found[0, 1] == 0.7
    assert least_eigenvalue(found) == pytest.approx(0.1, abs=1e-8)
    with pytest.raises(nb.InfeasibleCorrelation, match="without eigenvalues below 0.4"):
        nb.nearest_correlation(goal, fixed=fixed, min_eigenvalue=0.4)
