"""To which group a row with gaps belongs.

A group knows only its own few values, so it gives a new row no probability. For this choice it stands in as a normal
distribution of the whole table's normal scores.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from .._util.progress import report
from .._util.threads import run_tasks, serial_blas, slices
from ..data.variables import Variables
from ..hints import Flags, Floats, Ints
from ..kernels.gibbs import fill_log_densities
from ..marginals.intervals import interval
from ..marginals.tallies import joined
from .group import Group

_LEAST_VARIANCE = 1e-4
_ROWS_PER_TASK = 2048


def _scores(low: Floats, high: Floats) -> Floats:
    return ndtri((ndtr(low) + ndtr(high)) / 2)


def _moments_of_scores(groups: Sequence[Group], variables: Variables) -> tuple[Floats, Floats]:
    """Return the means and the variances, with a row for each group."""
    tallies = joined([group.tallies for group in groups])
    variable = tallies.of_each_value(np.tile(np.arange(variables.size), len(groups)))
    scores = np.empty(variable.size)
    for j, marginal in enumerate(variables.marginals):
        scores[variable == j] = _scores(*interval(marginal, tallies.values[variable == j]))
    means = tallies.means_of(scores)
    variances = tallies.means_of((scores - tallies.of_each_value(means)) ** 2)
    return means.reshape(len(groups), -1), variances.reshape(len(groups), -1)


class Membership:
    def __init__(self, groups: Sequence[Group], variables: Variables, by: Sequence[int]) -> None:
        self._groups = groups
        self._by = list(by)
        self._means, variances = _moments_of_scores(groups, variables)
        rows = np.array([[group.rows] for group in groups])
        # One imagined row of the usual variance keeps a constant from ruling a group out.
        usual = np.maximum((rows * variances).sum(axis=0) / rows.sum(), _LEAST_VARIANCE)
        self._deviations = np.sqrt((rows * variances + usual) / (rows + 1))

    def _log_weights(self, number: int, scores: Floats) -> Floats:
        group = self._groups[number]
        assert group.estimate is not None
        covariance = group.estimate.matrix * np.outer(self._deviations[number], self._deviations[number])
        precision = np.linalg.inv(covariance)
        logs = np.empty(len(scores))
        run_tasks(
            lambda part: fill_log_densities(precision, self._means[number], scores[part], logs[part]),
            slices(len(scores), _ROWS_PER_TASK),
        )
        return logs + np.log(group.rows) - 0.5 * np.linalg.slogdet(covariance)[1]

    @staticmethod
    def _fits(keys: Floats, group: Group) -> Flags:
        return np.all((keys == group.key) | np.isnan(keys), axis=1)

    def draw(self, x: Floats, low: Floats, high: Floats, rng: np.random.Generator) -> Ints:
        """Draw each row's group, among those that have its values of the grouping columns; or else among all."""
        keys = x[:, self._by]
        has_group = np.zeros(len(x), dtype=bool)
        for group in self._groups:
            has_group |= self._fits(keys, group)
        keys[~has_group] = np.nan
        scores = _scores(low, high)
        scores[:, self._by] = np.nan
        chosen = np.zeros(len(x), np.int64)
        greatest = np.full(len(x), -np.inf)
        with serial_blas():
            for number, group in enumerate(self._groups):
                report(f"weighing group {number + 1:,} of {len(self._groups):,}")
                rows = np.flatnonzero(self._fits(keys, group))
                # With Gumbel's noise, the greatest log weight is a draw by the weights.
                logs = self._log_weights(number, scores[rows]) + rng.gumbel(size=rows.size)
                chosen[rows[logs > greatest[rows]]] = number
                greatest[rows] = np.maximum(greatest[rows], logs)
        return chosen
