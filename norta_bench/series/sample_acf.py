"""The correlations of observed series at each lag. NaN marks a gap."""

import numpy as np
from scipy import fft
from scipy.stats import rankdata

from .._util.progress import report
from ..correlation.empirical import centred, column_correlation
from ..hints import Floats
from .lag_map import with_unit_diagonal


def _lagged_sums(columns: Floats, lags: int) -> Floats:
    """Return at [k, i, j] the sum over t of columns[i, t + k] * columns[j, t]."""
    length = fft.next_fast_len(columns.shape[1] + lags, real=True)
    spectra = fft.rfft(columns, length)
    sums = np.array([fft.irfft(spectrum * spectra.conj(), length)[:, : lags + 1] for spectrum in spectra])
    return sums.transpose(2, 0, 1)


def _kendall_acf(columns: Floats, lags: int) -> Floats:
    size, steps = columns.shape
    acf = np.empty((lags + 1, size, size))
    for k in range(lags + 1):
        report(f"lag {k:,} of {lags:,}")
        later_and_earlier = np.vstack([columns[:, k:], columns[:, : steps - k]])
        acf[k] = column_correlation(later_and_earlier, "kendall")[:size, size:]
    return with_unit_diagonal(acf)


def sample_acf(columns: Floats, lags: int, measure: str) -> Floats:
    """Return the usual estimate, which divides every lag's sum by the whole length, and so is positive definite."""
    if measure == "kendall":
        return _kendall_acf(columns, lags)
    values = centred(rankdata(columns, axis=1, nan_policy="omit") if measure == "spearman" else columns)
    pairs = np.round(_lagged_sums(1.0 - np.isnan(values), lags))
    sums = _lagged_sums(np.nan_to_num(values / np.nanstd(values, axis=1, keepdims=True)), lags)
    shrinkage = 1 - np.arange(lags + 1) / columns.shape[1]
    with np.errstate(all="ignore"):
        acf = np.where(pairs > 0, sums / pairs, np.nan) * shrinkage[:, None, None]
    acf[0] = (acf[0] + acf[0].T) / 2
    return with_unit_diagonal(np.clip(acf, -1, 1))
