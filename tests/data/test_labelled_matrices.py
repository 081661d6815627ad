"""Every call that takes a labelled matrix matches it by label."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

import norta_bench as nb

NAMES = ["a", "b", "c"]
SHUFFLED = ["c", "a", "b"]
MARGINALS = {"a": stats.expon(), "b": stats.poisson(3), "c": stats.uniform()}
TARGET = np.array([[1, 0.5, -0.2], [0.5, 1, 0.1], [-0.2, 0.1, 1]])
INDEFINITE = np.array([[1, 0.9, -0.8], [0.9, 1, 0.7], [-0.8, 0.7, 1]])


def labelled(matrix, order=NAMES):
    return pd.DataFrame(matrix, NAMES, NAMES).loc[order, order]


def test_a_target():
    assert_array_equal(nb.fit(MARGINALS, labelled(TARGET, SHUFFLED)).target, TARGET)


def test_a_sigma_z():
    by_label = nb.achieved_correlation(MARGINALS, labelled(TARGET, SHUFFLED))
    assert_array_equal(by_label, nb.achieved_correlation(MARGINALS, TARGET))


def test_the_lags_of_a_series():
    lag_1 = np.array([[0.4, 0.1, 0], [0.2, 0.3, 0], [0, 0.05, 0.1]])
    by_label = nb.fit_series(MARGINALS, [labelled(TARGET, SHUFFLED), labelled(lag_1, SHUFFLED[::-1])])
    assert_array_equal(
        by_label.sample(20, rng=0), nb.fit_series(MARGINALS, [TARGET, lag_1]).sample(20, rng=0)
    )


@pytest.mark.parametrize(
    ("argument", "matrix"),
    [("fixed", INDEFINITE == 0.9), ("weights", np.array([[1, 9, 1], [9, 1, 2], [1, 2, 1.0]]))],
)
def test_the_options_of_the_nearest_matrix(argument, matrix):
    by_label = nb.nearest_correlation(labelled(INDEFINITE), **{argument: labelled(matrix, SHUFFLED)})
    assert_array_equal(by_label.matrix, nb.nearest_correlation(INDEFINITE, **{argument: matrix}).matrix)


def test_a_variable_named_dtype_does_not_hide_a_frames_precision():
    """In single precision, the two triangles may differ in their last digit."""
    names = ["dtype", "b"]
    target = pd.DataFrame([[1, 0.3], [0.3 + 1e-7, 1]], names, names, dtype="float32")
    model = nb.fit(dict.fromkeys(names, stats.norm()), target)
    assert model.target[0, 1] == pytest.approx(0.3, abs=1e-6)
