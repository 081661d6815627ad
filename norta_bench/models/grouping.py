"""One Sigma_Z for each group of a table's rows, and the correlation of the whole."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._util.progress import report
from .._util.threads import lazy
from ..copulas.likelihood import BRIEF, estimate_of, of_scores
from ..correlation.empirical import pearson_with_gaps
from ..correlation.step_map import ACCURACY, StepMap
from ..data.partition import Part
from ..data.variables import Variables
from ..hints import Floats, Ints
from ..joint.gaps import Indicators
from ..joint.group import Group, variables_within
from ..joint.measured import Measured, sampled_correlation
from ..joint.mixture import Mixture
from ..marginals.laws.atoms import atoms_of
from ..marginals.marginal import marginals_of
from ..marginals.tallies import Tallied, Tallies, joined, tally_columns
from .data_rows import Rules, fit_rows, likeliest_matrix, settle_indicators
from .matching import widened

_SMALL = 100  # rows; up to here a group is fitted by kernels alone
_MADE_UP = 0.5  # of what the earlier groups have missed, by each further one
_LEAST_WEIGHT = 1e-12
_MOST_OFFSET = 0.15  # of a group's correlation, to that end


@dataclass(frozen=True, eq=False)
class GroupFitter:
    """The variables and the columns are the whole table's. They end with the indicators, if there are any."""

    variables: Variables
    columns: list[Floats]
    indicators: Indicators | None
    rules: Rules
    makes_up: bool  # a small group aims off, by what the earlier ones have missed of the whole's covariance

    @lazy
    def _owed(self) -> Floats:
        """What the groups so far have missed, in rows times the whole's correlation."""
        return np.zeros((self.variables.size, self.variables.size))

    @lazy
    def _deviations(self) -> Floats:
        return np.array([marginal.deviation for marginal in self.variables.marginals])

    def _closest(
        self, step_map: StepMap, target: Floats, varying: Ints, weights: Floats
    ) -> tuple[Floats, bool]:
        """`weights` turn the group's correlations into its part of the whole's."""
        if not self.makes_up:
            return step_map.closest(target, self.rules.floor)
        block = np.ix_(varying, varying)
        offsets = np.clip(
            _MADE_UP * self._owed[block] / np.maximum(weights, _LEAST_WEIGHT), -_MOST_OFFSET, _MOST_OFFSET
        )
        matrix, repaired = step_map.closest(target + offsets, self.rules.floor)
        self._owed[block] += weights * np.nan_to_num(target - step_map.evaluate(matrix))
        return matrix, repaired

    @lazy
    def _size(self) -> int:
        """The number of variables without the indicators."""
        return self.variables.size if self.indicators is None else self.indicators.of_variables.size

    @lazy
    def _ascending(self) -> list[Floats]:
        return [np.sort(column[~np.isnan(column)]) for column in self.columns]

    def _tallied(self, columns: Floats) -> Tallied:
        """A column without any value in this group borrows even quantiles of the whole column."""
        is_empty = np.isnan(columns).all(axis=1)
        borrowing = columns.copy()
        shares = (np.arange(columns.shape[1]) + 0.5) / columns.shape[1]
        for j in np.flatnonzero(is_empty).tolist():
            borrowing[j] = self._ascending[j][(shares * self._ascending[j].size).astype(int)]
        table = tally_columns(borrowing)
        table.places[is_empty] = -1
        return table

    def _small(self, part: Part, columns: Floats, table: Tallied) -> Group | None:
        """Return None if the rules need the usual fit."""
        rules = self.rules
        tallies = table.tallies
        varying = np.flatnonzero((tallies.sizes > 1) & (table.places >= 0).any(axis=1))
        levels, _, deviations = tallies.standardised(
            tallies.values if rules.measure == "pearson" else tallies.mid_ranks
        )
        step_map = rules.copula.step_map(tallies, levels, varying)
        if step_map is None or rules.measure == "kendall" or varying.size < 2:
            return None
        target = pearson_with_gaps(table.cells(levels)[varying])
        settle_indicators(target, int(np.count_nonzero(varying < self._size)))
        if rules.by_likelihood:
            matrix = estimate_of(list(columns[varying]), rules.copula.latent, BRIEF, shifts=False).matrix
            matrix = likeliest_matrix(matrix, varying.tolist(), self.indicators, rules.floor)
            repaired = False
        else:
            scales = deviations[varying] / self._deviations[varying]
            matrix, repaired = self._closest(
                step_map, target, varying, part.rows.size * np.outer(scales, scales)
            )
        achieved = step_map.evaluate(matrix)
        target = np.where(np.isnan(target), achieved, target)
        estimate = of_scores(Tallied(tallies, table.places[: self._size]))
        matrix, target, achieved = (
            widened(one, varying.tolist(), len(columns)) for one in (matrix, target, achieved)
        )
        return Group(
            part.rows.size, part.key, tallies, matrix, target, achieved, ACCURACY, repaired, estimate
        )

    def _usual(self, part: Part, columns: Floats, tallies: Tallies) -> Group:
        estimate = self.rules.estimate(list(columns[: self._size]))
        # A column that only borrows its values takes no part in the fit.
        own = tally_columns(np.where(np.isnan(columns).all(axis=1, keepdims=True), 0, columns)).tallies
        fit = fit_rows(
            variables_within(own, self.variables), list(columns), self.indicators, estimate, self.rules
        )
        outcome = fit.outcome
        return Group(
            rows=part.rows.size,
            key=part.key,
            tallies=tallies,
            matrix=fit.matrix,
            target=outcome.target,
            achieved=outcome.achieved,
            accuracy=outcome.accuracy,
            repaired=outcome.repaired,
            estimate=estimate,
        )

    def fit(self, parts: Sequence[Part]) -> list[Group]:
        groups = []
        for number, part in enumerate(parts, 1):
            report(f"group {number:,} of {len(parts):,}")
            columns = np.array([column[part.rows] for column in self.columns])
            table = self._tallied(columns)
            small = self._small(part, columns, table) if part.rows.size <= _SMALL else None
            groups.append(small or self._usual(part, columns, table.tallies))
        return groups


def with_mixed_marginals(variables: Variables, groups: Sequence[Group]) -> Variables:
    """Return the marginals that the groups give together. They are the table's own, unless it has gaps."""
    laws = []
    for j in range(variables.size):
        values = np.concatenate([group.tallies.values[group.tallies.span(j)] for group in groups])
        weights = np.concatenate(
            [group.rows * group.tallies.shares[group.tallies.span(j)] for group in groups]
        )
        distinct, places = np.unique(values, return_inverse=True)
        laws.append(atoms_of(distinct, np.bincount(places, weights)))
    return replace(variables, marginals=marginals_of(variables.labels, laws))


def whole_correlation(mixture: Mixture, measure: str) -> Measured:
    """Return the correlation across the groups. Pearson's is the sum of the covariance within and between them."""
    if measure != "pearson":
        return sampled_correlation(mixture, measure)
    groups = mixture.groups
    tallies = joined([group.tallies for group in groups])
    _, means, deviations = tallies.standardised(tallies.values)
    means = means.reshape(len(groups), -1)
    deviations = deviations.reshape(means.shape)
    means = means - means[0]  # a large common part would cost the next step digits
    means -= mixture.shares @ means
    units = np.maximum(np.abs(means), deviations).max(axis=0)
    units[units == 0] = 1
    means /= units
    deviations /= units
    covariance = (mixture.shares * means.T) @ means
    for share, group, own in zip(mixture.shares, groups, deviations, strict=True):
        covariance += share * np.outer(own, own) * group.achieved
    scales = np.sqrt(np.diag(covariance))
    scales[scales == 0] = 1
    matrix = np.clip((covariance + covariance.T) / 2 / np.outer(scales, scales), -1, 1)
    np.fill_diagonal(matrix, 1)
    return Measured(matrix, np.full(matrix.shape, max(ACCURACY, *(group.accuracy for group in groups))))
