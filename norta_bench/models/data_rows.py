"""One Sigma_Z for some rows of data: a whole table, or one of its groups."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..copulas.base import Copula
from ..copulas.estimate import Estimate
from ..copulas.gaussian.copula import GAUSSIAN
from ..copulas.likelihood import BRIEF, THOROUGH, estimate_of, estimate_with_dummies
from ..correlation.empirical import column_correlation
from ..correlation.factor import is_definite
from ..correlation.floored import check_floor
from ..correlation.nearest import nearest_above
from ..data.variables import Variables
from ..errors import check_choice
from ..hints import DATA_METHODS, MEASURES, Flags, Floats
from ..joint.gaps import Gaps, Indicators
from ..joint.measured import shift_by_gaps
from ..methods.exact import Exact
from ..methods.protocol import Problem
from .matching import Fit, Match, Outcome, find_match

_MOST_CORRECTIONS = 3  # for what gaps do to the correlations


@dataclass(frozen=True)
class Rules:
    """How a user wants the rows fitted."""

    measure: str = "pearson"
    method: str = "match"
    floor: float = 0.0
    copula: Copula = GAUSSIAN

    def __post_init__(self) -> None:
        check_choice("measure", self.measure, MEASURES)
        check_choice("method", self.method, DATA_METHODS)
        object.__setattr__(self, "floor", check_floor(self.floor))

    @property
    def by_likelihood(self) -> bool:
        return self.method == "likelihood"

    def fitted_to(self, tables: Sequence[Sequence[Floats]]) -> Self:
        """Return the rules with the copula's open parameters estimated, from the columns of each group of rows."""
        return replace(self, copula=self.copula.fitted_to(tables))

    def estimate(self, columns: list[Floats], categories: Sequence[int] = ()) -> Estimate:
        return estimate_with_dummies(
            columns, categories, self.copula.latent, THOROUGH if self.by_likelihood else BRIEF
        )


def varying_of(variables: Variables) -> list[int]:
    return [j for j, marginal in enumerate(variables.marginals) if marginal.segments.level.size > 1]


def settle_indicators(target: Floats, size: int) -> None:
    """Give 0 to the open pairs of the indicators, which follow the first `size` variables.

    One such pair is a column with its own gaps. Only if those are independent do its values keep their shares.
    """
    target[size:] = np.nan_to_num(target[size:])
    target[:, size:] = target[size:].T


def target_of(columns: Sequence[Floats], varying: list[int], size: int, measure: str) -> Floats:
    """Return the correlation of the varying columns, with NaN for the pairs that the data leave open."""
    if not varying:
        return np.empty((0, 0))
    target = column_correlation([columns[j] for j in varying], measure)
    settle_indicators(target, sum(j < size for j in varying))
    return target


def match_of(variables: Variables, target: Floats, rules: Rules) -> Match:
    """Match the varying variables."""
    marginals = [variables.marginals[j] for j in varying_of(variables)]
    return find_match(
        Problem(marginals, target, rules.measure, "closest", copula=rules.copula), Exact(), 0, rules.floor
    )


def _above_floor(matrix: Floats, floor: float, fixed: Flags) -> Floats:
    if is_definite(matrix, -floor):
        return matrix
    return nearest_above(matrix, np.ones(len(matrix)), fixed, floor).matrix


def likeliest_matrix(
    matrix: Floats, varying: Sequence[int], indicators: Indicators | None, floor: float
) -> Floats:
    """Return an estimate among the varying variables as a model's own matrix.

    A column's values keep their shares only if it has no correlation with its own gaps, and an estimate has a little.
    """
    own_gaps = np.zeros(matrix.shape, dtype=bool)
    if indicators is not None:
        of_variables = np.append(indicators.of_variables, np.full(indicators.rates.size, -1))
        own_gaps = of_variables[varying, None] == np.array(varying)
        own_gaps = own_gaps | own_gaps.T
    if own_gaps.any():
        floor = max(floor, np.linalg.eigvalsh(matrix)[0] / 2)
    return _above_floor(np.where(own_gaps, 0, matrix), floor, own_gaps)


def _by_likelihood(
    variables: Variables, target: Floats, indicators: Indicators | None, estimate: Estimate, rules: Rules
) -> Fit:
    varying = varying_of(variables)
    matrix = likeliest_matrix(estimate.matrix[np.ix_(varying, varying)], varying, indicators, rules.floor)
    correlation_map = rules.copula.correlation_map([variables.marginals[j] for j in varying], rules.measure)
    achieved = correlation_map.evaluate(matrix)
    filled = np.where(np.isnan(target), achieved, target)
    return Fit(Outcome(rules.measure, rules.method, filled, achieved, correlation_map.accuracy), matrix)


def _match_despite_gaps(variables: Variables, target: Floats, indicators: Indicators, rules: Rules) -> Fit:
    """Gaps that depend on the values change a pair's correlation on the rows that have both. Aim off by as much."""
    varying = varying_of(variables)
    values = [j for j in varying if j < indicators.of_variables.size]
    of_values = np.ix_(values, values)
    offsets = np.zeros(target.shape)
    for _ in range(_MOST_CORRECTIONS):
        fit = match_of(variables, np.clip(target - offsets, -1, 1), rules).fit()
        joint = fit.widened(varying, variables.size).joint(variables, rules.copula)
        shift = shift_by_gaps(Gaps(indicators, joint), rules.measure)
        corner = offsets[: len(values), : len(values)]
        if np.all(np.abs(shift.matrix[of_values] - corner) <= shift.errors[of_values]):
            break
        corner[:] = shift.matrix[of_values]
    filled = np.where(np.isnan(target), fit.outcome.achieved, target)
    return replace(fit, outcome=replace(fit.outcome, target=filled))


def fit_rows(
    variables: Variables,
    columns: list[Floats],
    indicators: Indicators | None,
    estimate: Estimate,
    rules: Rules,
) -> Fit:
    """Fit without any warning. The variables and the columns end with the indicators, but the estimate has none."""
    varying = varying_of(variables)
    if len(varying) < 2:
        identity = np.eye(variables.size)
        return Fit(Outcome(rules.measure, rules.method, identity, identity, 0.0), identity)
    size = len(estimate.among_variables)
    target = target_of(columns, varying, size, rules.measure)
    has_gaps = varying[-1] >= size
    if rules.by_likelihood:
        # The model's marginals are those of the observed values, so its normals may have no shifts.
        own = (
            estimate_of(columns, rules.copula.latent, THOROUGH, shifts=not has_gaps)
            if has_gaps or estimate.dummies
            else estimate
        )
        fit = _by_likelihood(variables, target, indicators, own, rules)
    elif indicators and has_gaps:
        fit = _match_despite_gaps(variables, target, indicators, rules)
    else:
        fit = match_of(variables, target, rules).fit()
    return fit.widened(varying, variables.size)
