"""Scans of a matrix in strips, against NumPy on the whole."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from norta_bench.correlation import matrices


@pytest.fixture(params=[1, 100, 2**20])
def strips(request, monkeypatch):
    monkeypatch.setattr(matrices, "_ENTRIES_PER_SCAN", request.param)


@pytest.mark.parametrize("size", [1, 2, 37])
def test_pairs_are_those_above_the_diagonal(strips, size):
    left, right = np.random.default_rng(size).random((2, size, size))
    assert_array_equal(matrices.pairs_where(np.less, left, right), np.nonzero(np.triu(left < right, 1)))


@pytest.mark.parametrize("share", [0, 0.02, 1])
def test_variables_with_nan(strips, share):
    is_nan = np.triu(np.random.default_rng(0).random((37, 37)) < share, 1)
    found = matrices.variables_with_nan(np.where(is_nan, np.nan, 0))
    assert_array_equal(found, is_nan.any(axis=0) | is_nan.any(axis=1))
