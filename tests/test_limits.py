"""A job that is too large is refused before its work starts. Any of these would otherwise take minutes."""

import itertools

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse, stats

import norta_bench as nb
from norta_bench._util import limits

WIDE = 200_000
NORMAL = stats.norm()
TOO_WIDE = {
    "fit": lambda: nb.fit([NORMAL] * WIDE, 0.1),
    "a vector of parameters": lambda: nb.fit(stats.norm(np.zeros(WIDE)), 0.1),
    "correlation_bounds": lambda: nb.correlation_bounds([NORMAL] * WIDE),
    "achieved_correlation": lambda: nb.achieved_correlation(dict.fromkeys(range(WIDE), NORMAL), 0.1),
    "QmcEstimator": lambda: nb.QmcEstimator([NORMAL] * WIDE),
    "nearest_correlation": lambda: nb.nearest_correlation(np.broadcast_to(0.0, (WIDE, WIDE))),
    "fit_data": lambda: nb.fit_data(pd.DataFrame(np.zeros((5, WIDE)))),
    "a sparse table": lambda: nb.fit_data(sparse.csr_array((WIDE, WIDE))),
    "a dict": lambda: nb.fit_data(dict.fromkeys(range(WIDE), (1, 2))),
    "fit_series": lambda: nb.fit_series(np.zeros((5, WIDE)), lags=1),
    "rearrange": lambda: nb.rearrange(np.zeros((5, WIDE)), 0.1),
}


@pytest.mark.parametrize("call", TOO_WIDE)
def test_too_many_variables(call):
    with pytest.raises(ValueError, match="there are 200,000 variables; the limit is 20,000"):
        TOO_WIDE[call]()


def test_endless_marginals_and_other_libraries_frames():
    with pytest.raises(ValueError, match="the limit is 20,000"):
        nb.fit(itertools.repeat([1, 2]), 0.1)
    with pytest.raises(ValueError, match="20,001 variables"):
        nb.fit_data(pl.DataFrame(np.zeros((2, 20_001))))


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
def test_a_file_with_too_many_columns(separator, invoke, tmp_path):
    rows = [separator.join(f"c{k}" for k in range(WIDE)), *[separator.join(["1"] * WIDE)] * 5]
    (tmp_path / "t.csv").write_text("\n".join(rows))
    with pytest.raises(ValueError, match="200,000 variables; the limit is 20,000.*--columns"):
        invoke("fit", "--like", "t.csv")


def test_too_many_lags():
    with pytest.raises(ValueError, match="5,000,000 lags; the limit is 1,000,000"):
        nb.fit_series(NORMAL, np.zeros(5 * 10**6))
    with pytest.raises(ValueError, match="5,000,000 lags; the limit is 1,000,000"):
        nb.fit_series(np.arange(9.0), lags=5 * 10**6)
    with pytest.raises(ValueError, match="100 series with 2,500 lags have 25,010,000 correlations"):
        nb.fit_series(np.random.default_rng(0).normal(size=(3000, 100)), lags=2500)


def test_memory_is_checked_beforehand(monkeypatch):
    monkeypatch.setattr(limits, "memory_bytes", lambda: 10**9)
    with pytest.raises(
        ValueError, match="10,000 variables would need about 4.8 GB, and the memory here is 1.0 GB"
    ):
        nb.fit([NORMAL] * 10_000, 0.1)
    for model in (nb.fit([NORMAL] * 2, 0.1), nb.fit_series(NORMAL, [0.1])):
        with pytest.raises(ValueError, match="GB.*`stream`"):
            model.sample(10**9)
        assert len(next(model.stream(10**9)))


def test_what_users_bring_is_within_the_limits(monkeypatch):
    monkeypatch.setattr(limits, "memory_bytes", lambda: 8 * 10**9)
    limits.check_variables(10_000)
    limits.check_lags(100_000, 10)
    with pytest.raises(ValueError, match="GB"):
        limits.check_variables(20_000)
