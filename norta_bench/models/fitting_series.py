"""`fit_series`."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .._util.limits import check_lags
from .._util.progress import working
from .._util.threads import serial_blas
from ..copulas.gaussian.copula import GAUSSIAN
from ..copulas.registry import CopulaLike, as_copula
from ..data.lagged_targets import read_lagged_target
from ..data.observations import Observations, observe_series
from ..data.tables import Table, read_table_or_column
from ..data.variables import Variables
from ..errors import check_choice, check_count, warn
from ..hints import (
    MEASURES,
    ON_INFEASIBLE,
    Floats,
    MarginalLike,
    Marginals,
    Measure,
    OnInfeasible,
    TableLike,
)
from ..series.matching import SeriesMatch, match_series
from ..series.sample_acf import sample_acf
from .imitating import Announcer, Reading, warn_of_left_out
from .series import SeriesModel


def check_gaussian(copula: CopulaLike) -> None:
    if as_copula(copula) != GAUSSIAN:
        raise ValueError(
            "a time series has the Gaussian copula only: the t copula's one radius would be shared by a whole path, "
            "and no path would then show its marginal"
        )


def _model_of(
    variables: Variables, target: Floats, match: SeriesMatch, measure: Measure, flat: bool
) -> SeriesModel:
    return SeriesModel(
        measure=measure,
        accuracy=match.accuracy,
        repaired=match.repaired,
        _variables=variables,
        _flat=flat,
        _target=target,
        _normal=match.normal,
        _achieved=match.achieved,
        _predictor=match.predictor,
    )


def _target_of(observed: Observations, lags: int, measure: str) -> Floats:
    columns = np.array([scored.floats for scored in observed.columns])
    steps = columns.shape[1]
    if lags > steps - 2:
        raise ValueError(f"{steps:,} observations allow at most {steps - 2:,} lags, not {lags:,}")
    for note in observed.notes:
        warn(note)
    if gaps := np.count_nonzero(np.isnan(columns)):
        warn(f"{gaps:,} values are missing; each lag uses the pairs that have both")
    target = sample_acf(columns, lags, measure)
    if np.isnan(target).any():
        lag = np.argwhere(np.isnan(target))[0, 0]
        raise ValueError(f"too few pairs of observations are {lag} steps apart for a correlation")
    return target


def imitate_series(
    table: Table,
    lags: int,
    measure: Measure,
    announce: Announcer,
    *,
    flat_if_single: bool,
    named: bool = True,
) -> SeriesModel:
    """Fit a series to a table whose rows are steps in time. A flat one gives its correlations without lag 0."""
    lags = check_count("lags", lags)
    check_lags(lags, 1)
    observed = observe_series(table, measure, lags)
    check_lags(lags, len(observed.columns))
    announce(Reading.of(table, observed))
    del table
    if not named:
        observed = replace(observed, names=None, name_levels=None)
    with serial_blas(), working("Fitting"):
        target = _target_of(observed, lags, measure)
        variables = observed.variables()
        match = match_series(variables.marginals, target, measure, strict=False)
    return _model_of(variables, target, match, measure, flat_if_single and variables.size == 1)


def fit_series(
    marginals: MarginalLike | Marginals | TableLike,
    acf: ArrayLike | None = None,
    *,
    lags: int | None = None,
    measure: Measure = "pearson",
    copula: CopulaLike = None,
    on_infeasible: OnInfeasible = "raise",
    progress: bool = True,
) -> SeriesModel:
    """A stationary time series with any marginal, and exactly these correlations at lags 1 to p.

    Beyond lag p, the normal process behind it continues as an autoregression.

    Parameters
    ----------
    marginals
        One marginal of any kind that `fit` takes, or a list or a dict of them. With `lags`, observations: a
        1-D array, or any table that `fit_data` takes. An index or a column of times gives their order and gaps.
    acf
        For one series, the autocorrelations at lags 1, 2, ... For m series, an array of shape (p + 1, m, m),
        where [k, i, j] is the correlation of series i at time t + k with series j at time t.
    lags
        In place of `acf`: imitate the observations, up to this lag.
    measure, on_infeasible, progress
        As for `fit`.
    copula
        Only the Gaussian one is served.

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
    check_choice("on_infeasible", on_infeasible, ON_INFEASIBLE)
    check_gaussian(copula)
    if (acf is None) == (lags is None):
        raise ValueError("give either the correlations, or lags= to imitate observations")
    with serial_blas(), working("Fitting", progress):
        if lags is not None:
            table, flat = read_table_or_column(marginals)
            return imitate_series(table, lags, measure, warn_of_left_out, flat_if_single=flat, named=not flat)
        names, items, target, flat, rounding = read_lagged_target(marginals, acf)
        variables = Variables.stated(names, items)
        match = match_series(variables.marginals, target, measure, on_infeasible == "raise", rounding)
        return _model_of(variables, target, match, measure, flat)
