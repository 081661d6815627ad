"""What a figure and a summary show of a series, and of data beside it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..data.tables import Table
from ..data.timeline import Timeline, find_timeline
from ..data.variables import Variables
from ..display.summary import Correlations
from ..hints import Figure, Floats
from ..marginals.columns import UNSEEN
from ..series.sample_acf import sample_acf
from ..series.seasonal.observed import seasonal_acf, seasons_of_steps
from ..series.seasonal.process import Periodic, in_season
from ..series.seasonal.windows import Windows

MOST_SERIES_SHOWN = 4
_MOST_KENDALL_LAGS = 30  # each takes a pass over the path


def _observed(variables: Variables, data: Table) -> tuple[Floats, Timeline]:
    """Return a row for each series that is shown, with NaN for a gap."""
    timeline = find_timeline(data, lags=1)
    rows = variables.encode(timeline.table, "data", "the figure leaves such cells out")[:, :MOST_SERIES_SHOWN]
    rows = np.where(np.isinf(rows) | (rows == UNSEEN), np.nan, rows)
    return np.array([timeline.spread(column) for column in rows.T]), timeline


def stationary_figure(variables: Variables, path: Floats, found: Correlations, data: Table | None) -> Figure:
    from ..display.series_figure import Shown, series_figure

    def shown(columns: Floats) -> Shown:
        lags = min(len(found.target) - 1, columns.shape[1] - 1)
        lags = min(lags, _MOST_KENDALL_LAGS) if found.measure == "kendall" else lags
        return Shown(columns, sample_acf(columns, lags, found.measure))

    observed = None if data is None else shown(_observed(variables, data)[0])
    return series_figure(variables, shown(path.T[:MOST_SERIES_SHOWN]), found, observed)


def periodic_figure(
    variables: Variables, periodic: Periodic, path: Floats, found: Correlations, data: Table | None
) -> Figure:
    from ..display.season_figure import NORMALS_SHOWN, SHARES_SHOWN, BySeason, season_figure

    schedule = periodic.windows.schedule
    shown = min(variables.size, MOST_SERIES_SHOWN)
    quantiles = [[one.quantile(NORMALS_SHOWN) for one in periodic.marginals_of(j)] for j in range(shown)]
    own = BySeason(path.T[:shown], np.array(quantiles), np.diagonal(found.achieved[:, 1], 0, 1, 2).T)
    if data is None:
        return season_figure(variables, schedule.names, own, found, None)
    columns, timeline = _observed(variables, data)
    seasons = seasons_of_steps(schedule, timeline)
    observed = np.full(own.quantiles.shape, np.nan)
    for j, season in np.ndindex(observed.shape[:2]):
        if (values := columns[j, (seasons == season) & ~np.isnan(columns[j])]).size:
            observed[j, season] = np.quantile(values, SHARES_SHOWN, method="inverted_cdf")
    acf, pairs = seasonal_acf(columns, seasons, Windows(schedule, 1, shown), found.measure)
    first_lags = np.diagonal(np.where(pairs > 1, acf, np.nan)[:, 1], 0, 1, 2).T
    return season_figure(variables, schedule.names, own, found, BySeason(columns, observed, first_lags))


def listed_by_season(variables: Variables, periodic: Periodic) -> Variables:
    """Return every season's variables under names for a table, one series after another."""
    seasons: Sequence[str] = periodic.windows.schedule.names
    names = tuple(in_season(name, season) for name in variables.headings for season in seasons)
    marginals = [one for j in range(variables.size) for one in periodic.marginals_of(j)]
    columns = [column for column in variables.columns for _ in seasons]
    return replace(variables, names=names, marginals=marginals, columns=columns)
