"""The runs of seasons that p + 1 steps can have, and the correlations within them.

A *link* is a season, a lag, and the season that lies so many steps before. Where each season lasts one step, the first
two settle the third. With days in months they do not: the day before a day of May is in May or in April. Each link has
an m x m matrix of correlations, and a window's matrix is made of those. If all windows' matrices are positive
semidefinite, a normal series has them all (Dym and Gohberg, "Extensions of band matrices with band inverses").
"""

from typing import NamedTuple

import numpy as np

from ..._util.limits import TooLarge
from ..._util.threads import lazy
from ...hints import Flags, Floats, Ints
from .schedule import Schedule

_MOST_ENTRIES = 5 * 10**7  # of all windows' matrices


class Links(NamedTuple):
    later: Ints
    lag: Ints
    earlier: Ints
    share: Floats  # of the later season's steps


class Windows:
    def __init__(self, schedule: Schedule, lags: int, size: int) -> None:
        self.schedule = schedule
        self.lags = lags
        self.size = size
        self.count_of_seasons = len(schedule.names)
        self._check_size(self.count_of_seasons)
        runs, weights = schedule.windows(lags)
        self.seasons, number = np.unique(runs, axis=0, return_inverse=True)  # of each window, oldest first
        self._check_size(len(self.seasons))
        weights = np.bincount(number.ravel(), weights)
        latest = self.seasons[:, -1]
        keys = self._keys(latest[:, None], np.arange(lags + 1), self.seasons[:, ::-1])
        self._link_keys, link = np.unique(keys, return_inverse=True)
        shares = np.bincount(
            link.ravel(), np.repeat(weights / np.bincount(latest, weights)[latest], lags + 1)
        )
        rest, earlier = np.divmod(self._link_keys, self.count_of_seasons)
        later, lag = np.divmod(rest, lags + 1)
        self.links = Links(later, lag, earlier, shares.astype(float))

    def _check_size(self, windows: int) -> None:
        entries = windows * ((self.lags + 1) * self.size) ** 2
        if entries > _MOST_ENTRIES:
            raise TooLarge(
                f"{self.size:,} series with {self.lags:,} lags in {windows:,} runs of seasons have {entries:,} "
                f"correlations; the limit is {_MOST_ENTRIES:,}"
            )

    def _keys(self, later: Ints, lag: Ints | int, earlier: Ints) -> Ints:
        return (later * (self.lags + 1) + lag) * self.count_of_seasons + earlier

    def links_of(self, later: Ints, lag: Ints | int, earlier: Ints) -> Ints:
        """Return the links' numbers, and -1 for those that do not occur."""
        keys = self._keys(later, lag, earlier)
        found = np.minimum(np.searchsorted(self._link_keys, keys), self._link_keys.size - 1)
        return np.where((self._link_keys[found] == keys) & (later >= 0) & (earlier >= 0), found, -1)

    @lazy
    def places(self) -> Ints:
        """Where each entry of each window's matrix stands among the links' entries. Lag 0 uses its lower half."""
        size = self.size
        step, series = np.divmod(np.arange((self.lags + 1) * size), size)
        row = np.maximum.outer(np.arange(step.size), np.arange(step.size))
        column = np.minimum.outer(np.arange(step.size), np.arange(step.size))
        links = self.links_of(
            self.seasons[:, step[row]], step[row] - step[column], self.seasons[:, step[column]]
        )
        return (links * size + series[row]) * size + series[column]

    def matrices(self, by_link: Floats) -> Floats:
        return by_link.ravel()[self.places]

    def with_diagonal(self, by_link: Floats) -> Floats:
        """Make each link of lag 0 symmetric from its lower half, with a unit diagonal."""
        whole = by_link.copy()
        lower = np.tril(by_link[self.links.lag == 0], -1)
        whole[self.links.lag == 0] = lower + lower.swapaxes(1, 2) + np.eye(self.size)
        return whole

    def weights(self, varies: Flags) -> Floats:
        """Return each entry's share in its season's correlation. `varies` has a row for each season."""
        later, lag, earlier, share = self.links
        weights = share[:, None, None] * (varies[later][:, :, None] & varies[earlier][:, None, :])
        totals = self._summed(weights)[later, lag]
        return weights / np.where(totals > 0, totals, 1)

    def _summed(self, by_link: Floats) -> Floats:
        sums = np.zeros((self.count_of_seasons, self.lags + 1, self.size, self.size))
        np.add.at(sums, (self.links.later, self.links.lag), by_link)
        return sums

    def by_season(self, by_link: Floats, weights: Floats) -> Floats:
        """Return the weighted sums at [season, lag], with 1 for a series and itself."""
        sums = self._summed(by_link * weights)
        sums[:, 0, np.arange(self.size), np.arange(self.size)] = 1
        return sums

    def by_link(self, by_season: Floats) -> Floats:
        return by_season[self.links.later, self.links.lag]

    @lazy
    def numbers(self) -> dict[bytes, int]:
        """Each window's number, by the bytes of its seasons."""
        return {window.tobytes(): number for number, window in enumerate(self.seasons)}

    @lazy
    def following(self) -> Ints:
        """Where the row of the window after each window and a further season starts, or a negative number.

        In a period of rows, one column serves every season.
        """
        seasons = self.seasons
        options = (
            [(seasons[:, -1] + 1) % self.count_of_seasons]
            if self.schedule.is_cyclic
            else range(self.count_of_seasons)
        )
        columns = []
        for season in options:
            moved = np.column_stack([seasons[:, 1:], np.broadcast_to(season, len(seasons))])
            columns.append([self.numbers.get(window.tobytes(), -1) for window in moved])
        return np.column_stack(columns) * len(columns)
