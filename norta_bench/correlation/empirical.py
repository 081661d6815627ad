"""The correlation of data, by each measure. NaN marks a missing value, and a pair uses the rows that have both."""

from collections.abc import Sequence

import numpy as np
from scipy.stats import rankdata

from .._util.progress import working
from .._util.threads import run_tasks, serial_blas, spans
from ..hints import Floats
from ..kernels.concordance import fill_taus
from ..kernels.matrices import mirror
from .tiles import gram

Columns = Sequence[Floats] | Floats

_VALUES_PER_TASK = 2**21
_LEAST_VARIANCE = 1e-12  # of a standardised column; less is rounding


def _kendall(columns: Columns) -> Floats:
    """Return tau-b above the diagonal."""
    size = len(columns)
    rows = columns[0].size
    ranks = np.full((size, rows), -1, np.int32)
    levels = np.zeros(size, np.int64)
    orders = []
    for k, column in enumerate(columns):
        present = rows - np.isnan(column).sum()
        order = np.argsort(column)[:present].astype(np.int32)  # NaN sorts last
        ascending = column[order]
        ranks[k, order] = np.cumsum(np.diff(ascending, prepend=ascending[:1]) != 0)
        levels[k] = ranks[k].max(initial=-1) + 1
        orders.append(order)
    taus = np.empty((size, size))

    def work(task: tuple[int, int, int]) -> None:
        i, first, stop = task
        fill_taus(ranks, levels, i, orders[i], first, stop, taus[i])

    run_tasks(
        work, [(i, *span) for i in range(size) for span in spans(i + 1, size, 1 + _VALUES_PER_TASK // rows)]
    )
    return taus


def centred(columns: Floats) -> Floats:
    """Centre each row. It is first scaled by a power of two, and moved by one of its own values, to lose no digits."""
    scaled = np.ldexp(columns, -np.frexp(np.nanmax(np.abs(columns), axis=1, keepdims=True))[1])
    scaled -= np.nanmin(scaled, axis=1, keepdims=True)
    scaled -= np.nanmean(scaled, axis=1, keepdims=True)
    return scaled


def standardised(columns: Columns, by_ranks: bool = False) -> Floats:
    """Return centred rows of length 1, whose products are the correlations. Strips spare copies of the table."""
    out = np.empty((len(columns), columns[0].size))
    for first, stop in spans(0, len(columns), 1 + _VALUES_PER_TASK // (4 * columns[0].size)):
        strip = np.ascontiguousarray(columns[first:stop])
        rows = centred(rankdata(strip, axis=1) if by_ranks else strip)
        out[first:stop] = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    return out


def pearson_with_gaps(columns: Floats) -> Floats:
    """Return each pair's correlation on the rows that have both, by matrix products.

    That loses digits unless the columns are standardised already.
    """
    present = (~np.isnan(columns)).astype(float)
    values = np.nan_to_num(columns)
    rows = np.maximum(present @ present.T, 1)
    means = values @ present.T / rows  # at [i, j], that of i on the rows that have j
    variances = values**2 @ present.T / rows - means**2
    variances[variances < _LEAST_VARIANCE] = np.nan
    covariances = values @ values.T / rows - means * means.T
    matrix = np.clip(covariances / np.sqrt(variances * variances.T), -1, 1)
    mirror(matrix)
    return matrix


def column_correlation(columns: Columns, measure: str) -> Floats:
    """Return the correlation of arrays that are one variable each. A pair without a correlation gets NaN."""
    with serial_blas(), working("Measuring the data's correlation"), np.errstate(all="ignore"):
        if measure == "kendall":
            matrix = _kendall(columns)
        elif any(np.isnan(column).any() for column in columns):
            import pandas as pd

            table = np.asarray(columns)
            frame = pd.DataFrame((centred(table) if measure == "pearson" else table).T)
            matrix = frame.corr(measure).to_numpy(copy=True)
        else:
            matrix = gram(standardised(columns, measure == "spearman"))
    mirror(matrix)
    return np.clip(matrix, -1, 1, out=matrix)


def row_correlation(values: Floats, measure: str) -> Floats:
    """Return the correlation of a table that has a row for each observation."""
    return column_correlation(np.ascontiguousarray(values.T), measure)
