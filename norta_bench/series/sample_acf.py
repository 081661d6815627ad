"""The correlations of observed series at each lag. NaN marks a gap."""

import numpy as np
from scipy import fft
from scipy.stats import rankdata

from .._util.progress import report
from ..correlation.empirical import centred, column_correlation
from ..hints import Floats
from .lag_map import with_unit_diagonal


def _lagged_sums(columns: Floats, lags: int) -> Floats:
    length = fft.next_fast_len(columns.shape[1] + lags, real=True)
    spectra = fft.rfft(columns, length)
    return np.array([fft.irfft(one * spectra.conj(), length)[:, : lags + 1] for one in spectra]).transpose(
        2, 0, 1
    )


def observed_acf(columns: Floats, lags: int, measure: str) -> Floats:
    """The usual estimate, which divides every lag's sum by the whole length, and so is positive definite."""
    size, rows = columns.shape
    if measure == "kendall":
        acf = np.empty((lags + 1, size, size))
        for k in range(lags + 1):
            report(f"lag {k:,} of {lags:,}")
            acf[k] = column_correlation(np.vstack([columns[:, k:], columns[:, : rows - k]]), measure)[
                :size, size:
            ]
        return with_unit_diagonal(acf)
    values = centred(rankdata(columns, axis=1, nan_policy="omit") if measure == "spearman" else columns)
    pairs = np.round(_lagged_sums(1.0 - np.isnan(values), lags))
    sums = _lagged_sums(np.nan_to_num(values / np.nanstd(values, axis=1, keepdims=True)), lags)
    with np.errstate(all="ignore"):
        acf = np.where(pairs > 0, sums / pairs, np.nan) * (1 - np.arange(lags + 1) / rows)[:, None, None]
    acf[0] = (acf[0] + acf[0].T) / 2
    return with_unit_diagonal(np.clip(acf, -1, 1))
