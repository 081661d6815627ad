"""Groups of rows in their shares, each with its own marginals and its own Sigma_Z."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from itertools import product
from typing import NoReturn, Self

import numpy as np
from scipy.special import logsumexp

from .._util.progress import report, working
from .._util.threads import lazy
from .._util.words import first_few
from ..copulas.base import Copula
from ..data.variables import Variables
from ..errors import NotForGroups
from ..hints import Floats, Ints, Recipe, Rng
from ..marginals.tallies import joined
from ..sampling.groups import MixedSampler, rows_by_group
from ..sampling.sampler import Sampler
from .base import Conditions, Joint
from .conditions import within
from .distribution import JointDistribution
from .group import Group, groups_from_recipe, groups_recipe, variables_within
from .membership import Membership

_LOG_NEGLIGIBLE = -30  # of a group's chance under conditions, over the likeliest group's
_ROWS_TO_JUDGE = 100  # a smaller group is not expected to describe new rows


def _refuse(what: str) -> NoReturn:
    raise NotForGroups(f"a model of groups has no {what}, but each model in its `groups` has one")


def _log_chance(part: JointDistribution, conditions: Conditions) -> float:
    """Return the log chance of conditions on observed values, which are intervals of normals."""
    runs = [one.of_normal.runs or [(one.of_normal.low, one.of_normal.high)] for one in conditions.values()]
    boxes = np.array(list(product(*runs)))
    given = list(conditions)
    labels = [part.variables.labels[j] for j in given]
    dependence = part.copula.dependence(part.matrix[np.ix_(given, given)], labels)
    return float(logsumexp(dependence.log_chance(boxes[:, :, 0], boxes[:, :, 1])))


class Mixture(Joint):
    def __init__(
        self, variables: Variables, copula: Copula, groups: Sequence[Group], by: Sequence[int], is_split: bool
    ) -> None:
        """`by` has the variables that the rows are grouped by. If `is_split`, a tree has split those groups."""
        super().__init__(variables, copula)
        self.groups = groups
        self.by = by
        self.is_split = is_split
        rows = np.array([group.rows for group in groups])
        self.shares = rows / rows.sum()
        self._parts: dict[int, JointDistribution] = {}

    def part(self, number: int) -> JointDistribution:
        """Return one group's own distribution."""
        if number not in self._parts:
            group = self.groups[number]
            variables = variables_within(group.tallies, self.variables)
            self._parts[number] = JointDistribution(
                variables, self.copula, group.matrix, repaired=group.repaired, estimate=group.estimate
            )
        return self._parts[number]

    def _each_part(self) -> Iterator[tuple[float, JointDistribution]]:
        for number, share in enumerate(self.shares):
            report(f"group {number + 1:,} of {self.shares.size:,}")
            yield share, self.part(number)

    @lazy
    def labels(self) -> list[Hashable]:
        """Each group's values of the grouping columns, and then its number, if a tree has found it."""
        keys = np.array([group.key for group in self.groups])
        entries: list[list[Hashable]] = []
        for j, floats in zip(self.by, keys.T, strict=True):
            values = self.variables.columns[j].decode(floats).tolist()
            entries.append(
                [None if np.isnan(key) else value for key, value in zip(floats, values, strict=True)]
            )
        if self.is_split:
            entries.append(list(range(len(self.groups))))
        return entries[0] if len(entries) == 1 else list(zip(*entries, strict=True))

    @property
    def matrix(self) -> Floats:
        _refuse("single normal_corr")

    @property
    def is_of_data(self) -> bool:
        return True

    @lazy
    def overconfidence(self) -> str:
        for number, group in enumerate(self.groups):
            if group.rows >= _ROWS_TO_JUDGE and (fault := self.part(number).overconfidence):
                return f"in the group {self.labels[number]!r}, {fault}"
        return ""

    def restricted_to(self, variables: Variables) -> Self:
        groups = [group.restricted_to(variables.size) for group in self.groups]
        return type(self)(variables, self.copula, groups, self.by, self.is_split)

    @lazy
    def _plain_sampler(self) -> Sampler:
        matrices = np.array([group.matrix for group in self.groups])
        tallies = joined([group.tallies for group in self.groups])
        quick = self.copula.sampler_of_groups(self.shares, matrices, tallies)
        return quick or MixedSampler(self.shares, [part.sampler({}) for _, part in self._each_part()])

    def _weighed(self, conditions: Conditions) -> Iterator[tuple[float, JointDistribution, Conditions]]:
        """Yield each group that has the values asked for, with its log weight and its own form of the conditions."""
        for share, part in self._each_part():
            own = {
                j: found for j in conditions if (found := within(part.variables.marginals[j], conditions[j]))
            }
            if len(own) == len(conditions):
                yield np.log(share) + _log_chance(part, own), part, own

    def sampler(self, conditions: Conditions) -> Sampler:
        if not conditions:
            return self._plain_sampler
        with working("Weighing the groups"):
            weighed = list(self._weighed(conditions))
        greatest = max((log for log, _, _ in weighed), default=-np.inf)
        samplers = []
        weights = []
        for log, part, own in weighed:
            if log > greatest + _LOG_NEGLIGIBLE:
                with suppress(ValueError):  # a singular group's box may have only the chance of rounding
                    samplers.append(part.sampler(own))
                    weights.append(np.exp(log - greatest))
        if not samplers:
            listed = first_few(self.variables.labels[j] for j in conditions)
            raise ValueError(f"the conditions on {listed} together have probability zero in every group")
        return MixedSampler(np.array(weights), samplers)

    def cdf(self, x: Floats) -> Floats:
        chances = np.zeros(len(x))
        for share, part in self._each_part():
            chances += share * part.cdf(x)
        return np.minimum(chances, 1)

    def logpdf(self, x: Floats) -> Floats:
        logs = np.full(len(x), -np.inf)
        for share, part in self._each_part():
            logs = np.logaddexp(logs, np.log(share) + part.logpdf(x))
        return logs

    def to_normal(self, x: Floats, rng: Rng) -> Floats:
        _refuse("normal space")

    def from_normal(self, u: Floats) -> Floats:
        _refuse("normal space")

    def jacobian(self, x: Floats) -> Floats:
        _refuse("normal space")

    @lazy
    def _membership(self) -> Membership:
        return Membership(self.groups, self.variables, self.by)

    def fill(
        self, x: Floats, low: Floats, high: Floats, rng: np.random.Generator, row_numbers: Ints
    ) -> Floats:
        done = np.empty(x.shape)
        for number, rows in rows_by_group(self._membership.draw(x, low, high, rng)):
            report(f"filling group {number + 1:,} of {self.shares.size:,}")
            part = self.part(number)
            own_low, own_high, _ = part.normals.of_given_cells(x[rows], row_numbers[rows])
            done[rows] = part.fill(x[rows], own_low, own_high, rng, row_numbers[rows])
        return done

    def recipe(self) -> Recipe:
        return {"groups": groups_recipe(self.groups), "by": list(self.by), "is_split": self.is_split}

    @classmethod
    def from_recipe(cls, recipe: Recipe, variables: Variables, copula: Copula) -> Self:
        groups = groups_from_recipe(recipe["groups"], variables.size)
        return cls(variables, copula, groups, recipe["by"], recipe["is_split"])
