"""`fit_series`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._util.limits import check_lags
from .._util.progress import working
from .._util.threads import serial_blas
from ..copulas.gaussian.copula import GAUSSIAN
from ..copulas.registry import CopulaLike, as_copula
from ..data.clock import Clock
from ..data.lagged_targets import read_lagged_target
from ..data.observations import Observations, observe_series
from ..data.seasonal_targets import read_seasonal_target, stated_seasons
from ..data.tables import Table, read_table_or_column
from ..data.timeline import find_timeline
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
    Seasons,
    Step,
    TableLike,
)
from ..series.matching import SeriesMatch, match_series
from ..series.process import Stationary
from ..series.sample_acf import sample_acf
from ..series.seasonal.detection import strong_season
from ..series.seasonal.schedule import clock_for, schedule_of
from .fitting_seasons import observed_seasons_model, stated_seasons_model
from .imitating import Announcer, Reading, warn_of_left_out
from .series import SeriesModel


def check_gaussian(copula: CopulaLike) -> None:
    if as_copula(copula) != GAUSSIAN:
        raise ValueError(
            "a time series has the Gaussian copula only: the t copula's one radius would be shared by a whole path, "
            "and no path would then show its marginal"
        )


def _model_of(
    variables: Variables,
    target: Floats,
    match: SeriesMatch,
    measure: Measure,
    flat: bool,
    clock: Clock | None,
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
        _dynamics=Stationary(variables.marginals, match.normal, match.predictor),
        _clock=clock,
    )


def _columns_of(observed: Observations, lags: int) -> Floats:
    columns = np.array([scored.floats for scored in observed.columns])
    steps = columns.shape[1]
    if lags > steps - 2:
        raise ValueError(f"{steps:,} observations allow at most {steps - 2:,} lags, not {lags:,}")
    for note in observed.notes:
        warn(note)
    if gaps := np.count_nonzero(np.isnan(columns)):
        warn(f"{gaps:,} values are missing; each lag uses the pairs that have both")
    return columns


def _target_of(columns: Floats, lags: int, measure: str) -> Floats:
    target = sample_acf(columns, lags, measure)
    if np.isnan(target).any():
        lag = np.argwhere(np.isnan(target))[0, 0]
        raise ValueError(f"too few pairs of observations are {lag} steps apart for a correlation")
    return target


def _warn_of_season(columns: Floats, labels: Sequence[str], clock: Clock | None) -> None:
    if found := strong_season(columns, clock):
        kind = f"by {found.seasons}" if isinstance(found.seasons, str) else f"of {found.seasons:,} rows"
        warn(
            f"{labels[found.series]} has a strong season {kind}, which explains {found.share:.0%} of the variance of "
            f"its ranks and is not imitated; give seasons={found.seasons!r} (--seasons {found.seasons}), "
            f"or seasons=1 to do without"
        )


def imitate_series(
    table: Table,
    lags: int,
    seasons: object,
    measure: Measure,
    announce: Announcer,
    *,
    flat_if_single: bool,
    named: bool = True,
) -> SeriesModel:
    """Fit a series to a table whose rows are steps in time. A flat one gives its correlations without lag 0."""
    lags = check_count("lags", lags)
    check_lags(lags, 1)
    timeline = find_timeline(table, lags)
    clock = timeline.row_times.clock
    schedule = None if seasons is None else schedule_of(seasons, clock)
    observed = observe_series(timeline, measure, lags)
    check_lags(lags, len(observed.columns))
    announce(Reading.of(table, observed))
    del table
    if not named:
        observed = replace(observed, names=None, name_levels=None)
    flat = flat_if_single and len(observed.columns) == 1
    with serial_blas(), working("Fitting"):
        columns = _columns_of(observed, lags)
        if schedule is not None and schedule.asked != 1:
            return observed_seasons_model(observed, columns, timeline, schedule, lags, measure, flat)
        target = _target_of(columns, lags, measure)
        variables = observed.variables()
        if schedule is None:
            _warn_of_season(columns, variables.labels, clock)
        match = match_series(variables.marginals, target, measure, strict=False)
    return _model_of(variables, target, match, measure, flat, clock)


def _stated_series(
    marginals: Any, acf: Any, seasons: object, step: object, measure: Measure, strict: bool
) -> SeriesModel:
    seasons = stated_seasons(marginals) if seasons is None else seasons
    clock = clock_for(seasons, step)
    if seasons is None:
        names, items, target, flat, rounding = read_lagged_target(marginals, acf)
    else:
        schedule = schedule_of(seasons, clock)
        stated = read_seasonal_target(marginals, acf, schedule.names)
        if seasons != 1:
            return stated_seasons_model(stated, schedule, clock, measure, strict)
        names, (items,), (target,), flat, rounding = stated
    variables = Variables.stated(names, items)
    match = match_series(variables.marginals, target, measure, strict, rounding)
    return _model_of(variables, target, match, measure, flat, clock)


def fit_series(
    marginals: MarginalLike | Marginals | TableLike,
    acf: ArrayLike | None = None,
    *,
    lags: int | None = None,
    seasons: Seasons = None,
    step: Step = None,
    measure: Measure = "pearson",
    copula: CopulaLike = None,
    on_infeasible: OnInfeasible = "raise",
    progress: bool = True,
) -> SeriesModel:
    """A time series with any marginal, and exactly these correlations at lags 1 to p; perhaps with seasons.

    Beyond lag p, the normal process behind it continues as an autoregression.

    Parameters
    ----------
    marginals
        One marginal of any kind that `fit` takes, or a list or a dict of them; each may be `Seasonal`. With `lags`,
        observations: a 1-D array, or any table that `fit_data` takes. An index or a column of times gives their order
        and gaps.
    acf
        For one series, the autocorrelations at lags 1, 2, ... For m series, an array of shape (p + 1, m, m),
        where [k, i, j] is the correlation of series i at time t + k with series j at time t.
        A further first axis gives each season its own: [s, k - 1] is then the correlation of a step in season s with
        the one k steps before.
    lags
        In place of `acf`: imitate the observations, up to this lag.
    seasons
        A period in rows, or the calendar's "month", "quarter", "weekday" or "hour". Each season gets its own marginals
        and correlations.
    step
        The time between a stated series' rows, such as "day", "3 hours" or "month". By default it is one season of the
        calendar. Observations tell their own.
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
        Also if observations have a strong season, and none was asked for.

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
    if lags is not None and (step is not None or stated_seasons(marginals)):
        raise ValueError("step= and Seasonal state a series, so they go with correlations and not with lags=")
    with serial_blas(), working("Fitting", progress):
        if lags is not None:
            table, flat = read_table_or_column(marginals)
            return imitate_series(
                table, lags, seasons, measure, warn_of_left_out, flat_if_single=flat, named=not flat
            )
        return _stated_series(marginals, acf, seasons, step, measure, on_infeasible == "raise")
