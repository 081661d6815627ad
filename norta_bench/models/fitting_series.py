"""`fit_series`."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._util.progress import working
from .._util.threads import serial_blas
from ..correlation.matrices import read_matrix, rounding_of
from ..data.observations import Observed, list_left_out, observe
from ..data.tables import dense
from ..errors import check_choice, check_count, warn
from ..hints import MEASURES, Floats, MarginalLike, Marginals, Measure, Names, OnInfeasible, TableLike
from ..marginals.columns import Levels
from ..marginals.finder import Tally
from ..marginals.marginal import split_names
from ..series.matching import match
from ..series.sample_acf import observed_acf
from .series import SeriesModel


def _read_target(marginals: Any, acf: Any) -> tuple[Names, list[Any], Floats, bool]:
    try:
        target = np.atleast_1d(np.array(acf, dtype=float))
    except (TypeError, ValueError):
        raise ValueError(
            "the correlations must be numbers: a list for one series, or matrices for several"
        ) from None
    flat = target.ndim == 1
    listed = isinstance(marginals, list | tuple) and any(not np.isscalar(one) for one in marginals)
    names, items = split_names(
        marginals if not flat or listed or isinstance(marginals, dict) else [marginals]
    )
    size = len(items)
    if flat and size == 1 and target.size:
        if target[0] == 1 and np.any(target != 1):
            raise ValueError("the autocorrelations start at lag 1, so leave out the 1 of lag 0")
        target = np.append(1.0, target).reshape(-1, 1, 1)
    if target.shape[1:] != (size, size) or len(target) < 2:
        wanted = f"shape (p + 1, {size}, {size}), for lags 0 to p" + ", or (p,) for lags 1 to p" * (size == 1)
        raise ValueError(f"the correlations of {size} series must have {wanted}, not {np.shape(acf)}")
    for k, _, _ in np.argwhere(~np.isfinite(target))[:1]:
        raise ValueError(f"the correlation at lag {k} is NaN or infinite")
    target[0] = read_matrix(target[0] if flat else np.asarray(acf)[0], "lag 0", names, size)[1]
    return names, items, target, flat


def observe_series(data: Any, measure: str, *options: Any) -> Observed:
    """Without the columns that only tell the time, or never change."""
    observed = observe(data, measure, "pairwise", *options)
    keys, varying = observed.names or range(len(observed.floats)), set(observed.varying())
    for k, column in enumerate(observed.columns):
        steps = np.diff(observed.floats[k][~np.isnan(observed.floats[k])])
        if k not in varying:
            observed.left_out[keys[k]] = "constant"
        elif (
            isinstance(column, Levels)
            and column.kind == "time"
            and (np.all(steps >= 0) or np.all(steps <= 0))
        ):
            observed.left_out[keys[k]] = "the time"
            if steps.min() < 0:
                observed.floats = [one[::-1] for one in observed.floats]
                observed.notes.append(
                    f"the rows are read from the last to the first, since {keys[k]!r} falls"
                )
    kept = [k for k, key in enumerate(keys) if key not in observed.left_out]
    if not kept:
        raise ValueError(f"no column is a series: {list_left_out(observed.left_out)}")
    return replace(
        observed,
        names=tuple(keys[k] for k in kept) if observed.names or len(kept) < len(keys) else None,
        floats=[observed.floats[k] for k in kept],
        columns=[observed.columns[k] for k in kept],
    )


def imitate_series(observed: Observed, lags: int, measure: Measure, flat: bool = False) -> SeriesModel:
    columns, lags = np.array(observed.floats), check_count("lags", lags)
    if lags > columns.shape[1] - 2:
        raise ValueError(
            f"{columns.shape[1]:,} observations allow at most {columns.shape[1] - 2:,} lags, not {lags:,}"
        )
    gaps = np.count_nonzero(np.isnan(columns))
    for note in [
        *observed.notes,
        *[f"{gaps:,} values are missing; each lag uses the pairs that have both"] * bool(gaps),
    ]:
        warn(note)
    with serial_blas(), working("Fitting"):
        target = observed_acf(columns, lags, measure)
        for k, _, _ in np.argwhere(np.isnan(target))[:1]:
            raise ValueError(f"too few pairs of observations are {k} steps apart for a correlation")
        items = [Tally(column[~np.isnan(column)]) for column in columns]
        model = match(observed.names, items, target, flat, measure, False, 0.0)
    return replace(model, _columns=tuple(observed.columns))


def fit_series(
    marginals: MarginalLike | Marginals | TableLike,
    acf: ArrayLike | None = None,
    *,
    lags: int | None = None,
    measure: Measure = "pearson",
    on_infeasible: OnInfeasible = "raise",
    progress: bool = True,
) -> SeriesModel:
    """A stationary time series with any marginal, and exactly these correlations at lags 1 to p.

    Beyond lag p, the normal process behind it continues as an autoregression.

    Parameters
    ----------
    marginals
        One marginal of any kind that `fit` takes, or a list or a dict of them. With `lags`, observations in
        the order of time: a 1-D array, or any table that `fit_data` takes.
    acf
        For one series, the autocorrelations at lags 1, 2, ... For m series, an array of shape (p + 1, m, m),
        where [k, i, j] is the correlation of series i at time t + k with series j at time t.
    lags
        In place of `acf`: imitate the observations, up to this lag.
    measure, on_infeasible, progress
        As for `fit`.

    Raises
    ------
    InfeasibleCorrelation
        With a lag that the marginals cannot attain, and its range.

    Warns
    -----
    NortaWarning
        With the miss, if the correlations are not positive definite in normal space and were repaired.

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_bench as nb
    >>> rain = nb.fit_series(nb.ZeroInflated(stats.gamma(0.7, scale=8), 0.6), [0.4, 0.2])
    >>> x = rain.sample(10**6, rng=0)
    >>> nb.fit_series(x, lags=2).achieved_acf.round(1).tolist()
    [0.4, 0.2]
    """
    check_choice("measure", measure, MEASURES)
    check_choice("on_infeasible", on_infeasible, ("raise", "closest"))
    if (acf is None) == (lags is None):
        raise ValueError("give either the correlations, or lags= to imitate observations")
    with serial_blas(), working("Fitting", progress):
        if lags is None:
            return match(*_read_target(marginals, acf), measure, on_infeasible == "raise", rounding_of(acf))
        data = dense(marginals)
        flat = not hasattr(data, "columns") and not isinstance(data, dict) and np.ndim(data) == 1
        if flat and not getattr(getattr(data, "dtype", None), "names", None):
            plain = isinstance(data, np.ndarray | list | tuple)
            data = (
                np.asarray(data)[:, None]
                if plain
                else data.to_frame()
                if hasattr(data, "to_frame")
                else {0: data}
            )
        else:
            flat = False
        observed = observe_series(data, measure)
        if observed.left_out:
            warn(f"these columns are left out: {list_left_out(observed.left_out)}")
        return imitate_series(replace(observed, names=None) if flat else observed, lags, measure, flat)
