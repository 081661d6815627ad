import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose
from scipy import optimize

import norta_bench as nb


def random_symmetric(size, seed, scale=1.0):
    upper = np.triu(np.random.default_rng(seed).uniform(-scale, scale, (size, size)), 1)
    return upper + upper.T + np.eye(size)


def assert_optimal(matrix, goal, weights, tolerance):
    """The problem is convex, so these conditions prove the minimum."""
    gradient = weights * (matrix - goal)
    slack = gradient - np.diag(np.diag(gradient @ matrix))
    assert np.array_equal(np.diag(matrix), np.ones(len(matrix)))
    assert np.linalg.eigvalsh(matrix)[0] > -1e-12
    assert np.linalg.eigvalsh(slack)[0] > -tolerance
    assert_allclose(slack @ matrix, 0, atol=tolerance)


@pytest.mark.slow
@pytest.mark.parametrize(("size", "scale"), [(3, 3), (12, 1), (25, 0.25)])
def test_equals_alternating_projections(size, scale):
    goal = random_symmetric(size, size, scale)
    result = nb.nearest_correlation(goal)
    assert result.converged
    assert 0 < result.iterations < 12
    assert_allclose(result.matrix, reference.nearest_by_projections(goal), atol=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_weights_of_both_kinds(seed):
    rng = np.random.default_rng(seed)
    goal = random_symmetric(15, seed)
    by_variable = rng.uniform(0.1, 5, 15)
    by_entry = np.maximum(random_symmetric(15, seed + 9) + 0.8, 0)
    for given, weights in ((by_variable, np.outer(by_variable, by_variable)), (by_entry, by_entry)):
        result = nb.nearest_correlation(goal, weights=given)
        assert result.converged
        assert_optimal(result.matrix, goal, weights, 1e-6)


@pytest.mark.parametrize("goal", [random_symmetric(120, 0), random_symmetric(10, 1, 1e3), -np.ones((4, 4))])
def test_hard_inputs(goal):
    result = nb.nearest_correlation(goal)
    assert result.converged
    assert_optimal(result.matrix, goal, 1, 1e-6 * np.abs(goal).max())


def test_a_correlation_matrix_comes_back_at_once():
    goal = random_symmetric(6, 0, 0.2)
    result = nb.nearest_correlation(goal)
    assert result.iterations == 0
    assert_allclose(result.matrix, goal, atol=1e-14)


def test_running_out_of_iterations_is_reported():
    result = nb.nearest_correlation(random_symmetric(30, 0), max_iterations=1)
    assert not result.converged
    assert np.linalg.eigvalsh(result.matrix)[0] > -1e-12


@pytest.mark.parametrize("weights", [[1, 2], [1, 0, 1], -np.ones((3, 3)), np.ones((2, 2))])
def test_bad_weights(weights):
    with pytest.raises(ValueError, match="weights"):
        nb.nearest_correlation(np.eye(3), weights)


@pytest.mark.slow
@pytest.mark.parametrize("size", [4, 9, 20])
def test_fixed_entries_equal_alternating_projections(size):
    goal = random_symmetric(size, size)
    fixed = np.zeros((size, size), dtype=bool)
    goal[:3, :3] = [[1, 0.6, -0.3], [0.6, 1, 0.2], [-0.3, 0.2, 1]]
    fixed[:3, :3] = True
    fixed[0, -1] = True
    result = nb.nearest_correlation(goal, fixed=fixed)
    fixed = fixed | fixed.T | np.eye(size, dtype=bool)
    expected = goal
    correction = 0
    for _ in range(3000):  # Dykstra's method
        values, vectors = np.linalg.eigh(shifted := expected - correction)
        definite = vectors * np.maximum(values, 0) @ vectors.T
        expected = np.where(fixed, goal, definite)
        correction = definite - shifted
    assert result.converged
    assert np.array_equal(result.matrix[fixed], goal[fixed])
    assert np.linalg.eigvalsh(result.matrix)[0] > -1e-11
    assert_allclose(result.matrix, expected, atol=1e-8)


def test_fixed_entries_that_contradict_each_other():
    goal = np.eye(4)
    goal[1:, 1:] = [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]
    with pytest.raises(nb.InfeasibleCorrelation, match=r"rows \[1, 2, 3\]"):
        nb.nearest_correlation(goal, fixed=goal != 0)


@pytest.mark.parametrize("entry", [0.9999, -0.999999, 0.5, 1, -1])
@pytest.mark.parametrize(
    "weights", [None, [1, 3, 9], [[0, 1, 2], [1, 0, 7], [2, 7, 0]]], ids=["none", "vector", "matrix"]
)
def test_a_fixed_entry_near_one_is_met(entry, weights):
    """On the boundary, the third vector lies in the plane of the others, so one angle is all that is free."""
    goal = np.array([[1, entry, -0.8], [entry, 1, 0.7 * np.sign(entry)], [-0.8, 0.7 * np.sign(entry), 1]])
    found = nb.nearest_correlation(goal, weights, fixed=goal == entry)
    by_entry = (
        np.ones((3, 3))
        if weights is None
        else np.outer(weights, weights)
        if np.ndim(weights) == 1
        else np.array(weights)
    )

    def third_row(angle):
        return np.cos([angle, angle - np.arccos(entry)])

    def distance(angle):
        return by_entry[2, :2] @ (third_row(angle) - goal[2, :2]) ** 2

    start = min(np.linspace(-np.pi, np.pi, 20_001), key=distance)
    best = optimize.minimize_scalar(distance, bounds=(start - 1e-3, start + 1e-3), options={"xatol": 1e-12}).x
    assert found.converged
    assert found.matrix[0, 1] == entry
    assert_allclose(found.matrix[2, :2], third_row(best), atol=1e-6)
