"""Each season's values and correlations in observed series. NaN marks a gap."""

from collections.abc import Sequence

import numpy as np

from ..._util.progress import report
from ..._util.words import plural
from ...correlation.empirical import column_correlation
from ...data.timeline import Timeline
from ...hints import Floats, Ints
from ...sampling.groups import rows_by_group
from .schedule import Schedule
from .windows import Windows

LEAST_OBSERVATIONS = 3


def seasons_of_steps(schedule: Schedule, timeline: Timeline) -> Ints:
    """Return the season of each step of the data, and -1 where it has no row."""
    of_rows = schedule.of_rows(timeline.table.rows, timeline.row_times)
    return np.nan_to_num(timeline.spread(of_rows.astype(float)), nan=-1).astype(np.int64)


def values_by_season(
    columns: Floats, seasons: Ints, names: Sequence[str], labels: Sequence[str]
) -> list[list[Floats]]:
    """Return for each season a list of each series' values."""
    steps = dict(rows_by_group(seasons))
    found = []
    for season, name in enumerate(names):
        own = [column[~np.isnan(column)] for column in columns[:, steps.get(season, [])]]
        for label, values in zip(labels, own, strict=True):
            if values.size < LEAST_OBSERVATIONS:
                raise ValueError(
                    f"{label} has {plural(values.size, 'observation')} in {name}, and a season needs at least "
                    f"{LEAST_OBSERVATIONS}; give more data, or fewer seasons"
                )
        found.append(own)
    return found


def seasonal_acf(columns: Floats, seasons: Ints, windows: Windows, measure: str) -> tuple[Floats, Floats]:
    """Return the correlations at [season, lag, i, j], and the number of pairs behind each.

    Each link has the plain correlation of its pairs. A season's is the mean of those that exist, by their pairs; or 0.
    """
    size, steps = columns.shape
    shape = (windows.links.lag.size, size, size)
    correlations = np.full(shape, np.nan)
    pairs = np.zeros(shape)
    for lag in range(min(windows.lags + 1, steps)):
        report(f"lag {lag:,} of {windows.lags:,}")
        for link, earlier in rows_by_group(windows.links_of(seasons[lag:], lag, seasons[: steps - lag])):
            both = np.vstack([columns[:, earlier + lag], columns[:, earlier]])
            present = (~np.isnan(both)).astype(float)
            if link >= 0:
                pairs[link] = present[:size] @ present[size:].T
            if link >= 0 and earlier.size > 1:
                correlations[link] = column_correlation(both, measure)[:size, size:]
    weights = np.where(np.isnan(correlations) | (pairs < LEAST_OBSERVATIONS - 1), 0, pairs)
    totals = windows.by_season(weights, np.ones(shape))
    acf = windows.by_season(np.nan_to_num(correlations), weights) / np.where(totals > 0, totals, 1)
    acf[:, 0] = (acf[:, 0] + acf[:, 0].swapaxes(1, 2)) / 2
    counts = windows.by_season(pairs, np.ones(shape))
    counts[:, 0, np.arange(size), np.arange(size)] = np.inf
    return np.clip(acf, -1, 1), counts
