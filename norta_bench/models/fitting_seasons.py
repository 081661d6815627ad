"""A series with seasons, from stated marginals or from observations."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._util.limits import check_variables
from .._util.words import plural
from ..data.clock import Clock
from ..data.names import label_of
from ..data.observations import Observations
from ..data.seasonal_targets import SeasonalTarget
from ..data.timeline import Timeline
from ..data.variables import Variables
from ..hints import Floats, Measure, Names
from ..marginals.columns import DOUBLES, ColumnType, Levels
from ..marginals.laws.atoms import tally
from ..marginals.marginal import marginals_of
from ..marginals.public.scipy_methods import column_type_of
from ..series.seasonal.matching import match_seasons
from ..series.seasonal.observed import LEAST_OBSERVATIONS, seasonal_acf, seasons_of_steps, values_by_season
from ..series.seasonal.process import Periodic, in_season
from ..series.seasonal.schedule import Schedule
from ..series.seasonal.windows import Windows
from .series import SeriesModel


def _of_all_seasons(
    names: Names, seasons: Sequence[str], items: Sequence[Sequence[Any]], columns: Sequence[ColumnType]
) -> Variables:
    """Return each season's variables in turn."""
    check_variables(len(seasons) * len(columns), "each series counts once for each season")
    labels = [in_season(label_of(names, j), season) for season in seasons for j in range(len(columns))]
    return Variables(
        None, marginals_of(labels, [one for own in items for one in own]), tuple(columns) * len(seasons)
    )


def _of_series(names: Names, of_seasons: Variables, size: int) -> Variables:
    """Let one season stand for each series, where it only matters whether all its values are counts."""
    marginals = []
    for j in range(size):
        own = of_seasons.marginals[j::size]
        marginal = next((one for one in own if not one.is_count), own[0])
        marginals.append(replace(marginal, label=label_of(names, j)))
    return Variables(names, marginals, of_seasons.columns[:size])


def _model_of(
    variables: Variables,
    of_seasons: Variables,
    windows: Windows,
    target: Floats,
    clock: Clock | None,
    measure: Measure,
    *,
    flat: bool,
    strict: bool = False,
    rounding: float = 0.0,
) -> SeriesModel:
    size = variables.size
    marginals = [of_seasons.marginals[first : first + size] for first in range(0, of_seasons.size, size)]
    match = match_seasons(windows, marginals, variables.labels, target, measure, strict, rounding)
    return SeriesModel(
        measure=measure,
        accuracy=match.accuracy,
        repaired=match.repaired,
        _variables=variables,
        _flat=flat,
        _target=match.target,
        _normal=match.normal,
        _achieved=match.achieved,
        _dynamics=Periodic(windows, of_seasons, match.by_link),
        _clock=clock,
    )


def _are_same_levels(first: ColumnType, second: ColumnType) -> bool:
    if not (isinstance(first, Levels) and isinstance(second, Levels)):
        return False
    return first.values.equals(second.values) and np.array_equal(first.scores, second.scores)


def _common_type(label: str, items: Sequence[Any]) -> ColumnType:
    first, *others = map(column_type_of, items)
    if not any(isinstance(one, Levels) for one in (first, *others)):
        return first if all(one == first for one in others) else DOUBLES
    for other in others:
        if not _are_same_levels(first, other):
            raise ValueError(
                f"{label} must have the same labels and scores in every season; some may have probability 0"
            )
    return first


def stated_seasons_model(
    stated: SeasonalTarget, schedule: Schedule, clock: Clock | None, measure: Measure, strict: bool
) -> SeriesModel:
    names, items, target, flat, rounding = stated
    columns = [_common_type(label_of(names, j), own) for j, own in enumerate(zip(*items, strict=True))]
    windows = Windows(schedule, target.shape[1] - 1, len(columns))
    of_seasons = _of_all_seasons(names, schedule.names, items, columns)
    variables = _of_series(names, of_seasons, len(columns))
    return _model_of(
        variables, of_seasons, windows, target, clock, measure, flat=flat, strict=strict, rounding=rounding
    )


def _check_pairs(windows: Windows, of_seasons: Variables, pairs: Floats) -> None:
    varies = np.array([not one.is_constant for one in of_seasons.marginals]).reshape(-1, windows.size)
    weights = windows.weights(varies)
    lacking = (windows.by_season(np.ones(weights.shape), weights) > 0) & (pairs < LEAST_OBSERVATIONS - 1)
    if lacking.any():
        season, lag, i, _ = np.argwhere(lacking)[0].tolist()
        raise ValueError(
            f"{of_seasons.labels[season * windows.size + i]} has too few pairs of observations "
            f"{plural(lag, 'step')} apart for a correlation; give more data, or fewer lags"
        )


def observed_seasons_model(
    observed: Observations,
    columns: Floats,
    timeline: Timeline,
    schedule: Schedule,
    lags: int,
    measure: Measure,
    flat: bool,
) -> SeriesModel:
    size = len(columns)
    seasons = seasons_of_steps(schedule, timeline)
    values = values_by_season(
        columns, seasons, schedule.names, [label_of(observed.names, j) for j in range(size)]
    )
    windows = Windows(schedule, lags, size)
    laws = [list(map(tally, own)) for own in values]
    of_seasons = _of_all_seasons(
        observed.names, schedule.names, laws, [scored.column for scored in observed.columns]
    )
    target, pairs = seasonal_acf(columns, seasons, windows, measure)
    _check_pairs(windows, of_seasons, pairs)
    variables = replace(_of_series(observed.names, of_seasons, size), name_levels=observed.name_levels)
    return _model_of(variables, of_seasons, windows, target, timeline.row_times.clock, measure, flat=flat)
