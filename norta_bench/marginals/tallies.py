"""The observed values of many variables in flat arrays. Thousands of small marginals cost little in this form."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .._util.threads import lazy
from ..hints import Floats, Ints
from .laws.atoms import atoms_of
from .laws.base import Placed
from .laws.numerics import log_normal_density


@dataclass(frozen=True, eq=False)
class Tallies:
    """Variable j has the distinct values from `starts[j]` up to `starts[j + 1]`. They ascend."""

    starts: Ints
    values: Floats
    counts: Ints

    @lazy
    def sizes(self) -> Ints:
        """The number of each variable's distinct values."""
        return np.diff(self.starts)

    def of_each_value(self, of_variables: np.ndarray) -> np.ndarray:
        return np.repeat(of_variables, self.sizes)

    @lazy
    def _counts_below_and_total(self) -> tuple[Ints, Ints]:
        running = np.append(0, np.cumsum(self.counts))
        at_starts = running[self.starts]
        return running[:-1] - self.of_each_value(at_starts[:-1]), self.of_each_value(np.diff(at_starts))

    @lazy
    def shares(self) -> Floats:
        return self.counts / self._counts_below_and_total[1]

    @lazy
    def mid_ranks(self) -> Floats:
        below, total = self._counts_below_and_total
        return (below + self.counts / 2) / total

    @lazy
    def lower(self) -> Floats:
        """The lower end of each value's interval of normals."""
        below, total = self._counts_below_and_total
        return ndtri(below / total)

    @lazy
    def upper(self) -> Floats:
        below, total = self._counts_below_and_total
        return ndtri((below + self.counts) / total)

    @lazy
    def normal_scores(self) -> Floats:
        """The mean of a normal within each value's interval."""
        return (np.exp(log_normal_density(self.lower)) - np.exp(log_normal_density(self.upper))) / self.shares

    def means_of(self, levels: Floats) -> Floats:
        """Return each variable's mean, if its values stand for these levels. No variable may be empty."""
        return np.add.reduceat(self.shares * levels, self.starts[:-1])

    def standardised(self, levels: Floats) -> "Standardised":
        """Give each variable's ascending levels the mean 0 and the deviation 1. A constant gets 0."""
        least = levels[self.starts[:-1]]
        halves = levels / 2 - self.of_each_value(least / 2)  # the whole difference may overflow
        half_ranges = halves[self.starts[1:] - 1]
        scaled = halves / self.of_each_value(np.where(half_ranges > 0, half_ranges, 1))
        means = self.means_of(scaled)
        centred = scaled - self.of_each_value(means)
        deviations = np.sqrt(self.means_of(centred**2))
        standard = centred / self.of_each_value(np.where(deviations > 0, deviations, 1))
        return Standardised(standard, least + half_ranges * means * 2, half_ranges * deviations * 2)

    def span(self, variable: int) -> slice:
        return slice(self.starts[variable], self.starts[variable + 1])

    def law(self, variable: int) -> Placed:
        return atoms_of(self.values[self.span(variable)], self.counts[self.span(variable)])


class Standardised(NamedTuple):
    levels: Floats
    means: Floats  # that the variables had
    deviations: Floats


class Tallied(NamedTuple):
    """A table, as its tallies and each cell's place among their values."""

    tallies: Tallies
    places: Ints  # with a row for each variable; -1 for a gap

    def cells(self, levels: Floats, gap: float = np.nan) -> Floats:
        """Return the table with each value replaced by its level."""
        return np.append(levels, gap)[self.places]


def tally_columns(columns: Floats) -> Tallied:
    """Tally an array that has a row for each variable, and NaN for a gap."""
    ascending = np.sort(columns, axis=1)  # NumPy's `argsort` is many times slower where most values tie
    present = ~np.isnan(ascending)
    is_first = present.copy()
    is_first[:, 1:] &= ascending[:, 1:] != ascending[:, :-1]
    starts = np.append(0, np.cumsum(np.count_nonzero(is_first, axis=1)))
    counts = np.diff(np.flatnonzero(is_first[present]), append=np.count_nonzero(present))
    tallies = Tallies(starts, ascending[is_first], counts)
    places = np.empty(columns.shape, np.int64)
    for j, column in enumerate(columns):
        places[j] = starts[j] + tallies.values[tallies.span(j)].searchsorted(column)
    places[np.isnan(columns)] = -1
    return Tallied(tallies, places)


def joined(parts: list[Tallies]) -> Tallies:
    """Return the variables of all the parts, end to end."""
    starts = np.append(0, np.cumsum(np.concatenate([part.sizes for part in parts])))
    values = np.concatenate([part.values for part in parts])
    return Tallies(starts, values, np.concatenate([part.counts for part in parts]))
