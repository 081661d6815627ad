"""The correlation of data, by each measure. NaN marks a missing value, and a pair uses the rows that have both."""

import numpy as np
from scipy.stats import rankdata

from ..kernels.concordance import fill_taus
from ..kernels.jit import Floats
from ..kernels.series import mirror
from ..progress import working
from ..threads import run_tasks, serial_blas, spans
from .tiles import gram

_VALUES_PER_TASK = 2**21


def _kendall(columns: Floats) -> Floats:
    size, rows = columns.shape
    ranks, levels, orders = np.full((size, rows), -1, np.int32), np.zeros(size, np.int64), []
    for k, column in enumerate(columns):
        order = np.argsort(column)[: rows - np.isnan(column).sum()].astype(np.int32)
        ranks[k, order] = np.cumsum(np.diff(column[order], prepend=column[order[:1]]) != 0)
        levels[k] = ranks[k].max(initial=-1) + 1
        orders.append(order)
    taus = np.empty((size, size))
    tasks = [(i, *span) for i in range(size) for span in spans(i + 1, size, 1 + _VALUES_PER_TASK // rows)]
    run_tasks(
        lambda task: fill_taus(ranks, levels, task[0], orders[task[0]], *task[1:], taus[task[0]]), tasks
    )
    return taus


def _centred(columns: Floats) -> Floats:
    """Scaled by a power of two, and moved by one of its own values first: no size or offset may cost digits."""
    scaled = np.ldexp(columns, -np.frexp(np.nanmax(np.abs(columns), axis=1, keepdims=True))[1])
    scaled -= np.nanmin(scaled, axis=1, keepdims=True)
    scaled -= np.nanmean(scaled, axis=1, keepdims=True)
    return scaled


def observed_correlation(values: Floats, measure: str) -> Floats:
    """`values` has a column for each variable. A pair without a correlation gets NaN."""
    columns = np.ascontiguousarray(values.T)
    with serial_blas(), working("Measuring the data's correlation"), np.errstate(all="ignore"):
        if measure == "kendall":
            matrix = _kendall(columns)
        elif np.isnan(columns).any():
            import pandas as pd

            matrix = (
                pd.DataFrame((_centred(columns) if measure == "pearson" else columns).T)
                .corr(measure)
                .to_numpy(copy=True)
            )
        else:
            centred = _centred(columns if measure == "pearson" else rankdata(columns, axis=1))
            matrix = gram(centred / np.linalg.norm(centred, axis=1, keepdims=True))
    mirror(matrix)
    return np.clip(matrix, -1, 1, out=matrix)
