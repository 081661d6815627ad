"""A strong season in observed series, for which the user has not asked."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft, stats

from ...data.clock import YEAR, Clock
from ...hints import Floats, Ints
from .schedule import UNITS, Calendar

_MOST_STEPS = 200_000
_MOST_SERIES = 20
_LEAST_CYCLES = 4
_STRONG = 0.1  # of the variance of a series' ranks
_FALSE_ALARMS = 1e-4

_TINY = 1e-12
_HARMONICS = 4  # the strongest wave may be one of these

_FINER = 8  # the spectrum's frequencies, than those of the series' own length
_CLEARLY_MORE = 1.1  # a later candidate must explain so many times as much


class Season(NamedTuple):
    seasons: int | str  # as `fit_series` takes it
    series: int
    share: float


class _Candidate(NamedTuple):
    seasons: int | str
    of_steps: Ints
    trials: int  # the periods that it was chosen from


def _chance_of_luck(centred: Floats, seasons: Ints, cycles: Ints) -> float:
    """Test the seasons' means, with the cycles as repeats.

    Within a cycle the steps may depend on each other in any way, so a season gets only the two degrees of freedom of
    one wave. That is Greenhouse and Geisser's correction.
    """
    count = int(seasons.max()) + 1
    cells, cell = np.unique(cycles * count + seasons, return_inverse=True)
    means = np.bincount(cell, centred) / np.bincount(cell)
    share = _share_between(means - means.mean(), cells % count)
    repeats = cells.size / np.unique(seasons).size - 1
    if repeats < _LEAST_CYCLES - 1:
        return 1.0
    return float(stats.f.sf(repeats * share / max(1 - share, _TINY), 2, 2 * repeats))


def _share_between(centred: Floats, seasons: Ints) -> float:
    between = np.sum(np.bincount(seasons, centred) ** 2 / np.maximum(np.bincount(seasons), 1))
    return float(between / max(float(centred @ centred), _TINY))


def _explained(ranks: Floats, candidate: _Candidate) -> float:
    """Return the share of the variance that the seasons' means explain, or 0 if that is weak or may be luck."""
    present = ~np.isnan(ranks)
    seasons = candidate.of_steps[present]
    centred = ranks[present] - ranks[present].mean()
    used = int(np.count_nonzero(np.bincount(seasons)))
    share = 1 - (1 - _share_between(centred, seasons)) * (seasons.size - 1) / max(seasons.size - used, 1)
    if share < _STRONG:
        return 0.0
    cycles = np.cumsum(np.diff(candidate.of_steps, prepend=0) < 0, dtype=np.int64)[present]
    return share if _chance_of_luck(centred, seasons, cycles) * candidate.trials < _FALSE_ALARMS else 0.0


def _of_calendar(clock: Clock | None, steps: int) -> Iterator[_Candidate]:
    """Quarters are tried only where months would give no more seasons."""
    for unit in ("hour", "weekday", "quarter" if clock and clock.length > YEAR // 6 else "month"):
        if clock is not None and 2 * clock.length <= UNITS[unit].cycle:
            schedule = Calendar(unit, clock)
            yield _Candidate(unit, schedule.seasons(schedule.anchor(None), 0, steps), 1)


def _of_strongest_wave(ranks: Floats) -> Iterator[_Candidate]:
    power = np.abs(fft.rfft(np.nan_to_num(ranks - np.nanmean(ranks)), _FINER * ranks.size))
    first = _FINER * _LEAST_CYCLES
    if power.size > first:
        wave = _FINER * ranks.size / (first + power[first:].argmax())
        for period in sorted({round(k * wave) for k in range(1, _HARMONICS + 1)}):
            yield _Candidate(period, np.arange(ranks.size) % period, ranks.size // _LEAST_CYCLES)


def strong_season(columns: Floats, clock: Clock | None) -> Season | None:
    """Return the strongest season of the first series that has one. Those of the calendar come first."""
    columns = columns[:_MOST_SERIES, :_MOST_STEPS]
    of_calendar = list(_of_calendar(clock, columns.shape[1]))
    for series, column in enumerate(columns):
        if np.isnan(column).all():
            continue
        ranks = stats.rankdata(column, nan_policy="omit")
        for candidates in (of_calendar, _of_strongest_wave(ranks)):
            best = Season(0, series, 0.0)
            for candidate in candidates:
                if (share := _explained(ranks, candidate)) > _CLEARLY_MORE * best.share:
                    best = Season(candidate.seasons, series, share)
            if best.seasons:
                return best
    return None
