"""`fit_data`: a model of a data set."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from .._util.progress import working
from .._util.threads import serial_blas
from .._util.words import plural
from ..copulas.estimate import Estimate
from ..copulas.registry import CopulaLike, as_copula
from ..correlation.matrices import largest_difference
from ..data.names import Positions
from ..data.observations import Observations, list_left_out, observe
from ..data.partition import partition
from ..data.tables import Table, read_table
from ..data.variables import Variables
from ..errors import check_count, warn
from ..hints import DataMethod, Floats, Measure, Missing, TableLike
from ..joint.gaps import Gaps, Indicators
from ..joint.measured import with_shift_by_gaps
from ..joint.mixture import Mixture
from ..methods.exact import Exact
from .data_rows import Rules, fit_rows, match_of, target_of
from .grouping import GroupFitter, whole_correlation, with_mixed_marginals
from .matching import Outcome, miss_in_words, warn_of_misses, widened
from .vectors import Model

_PROMISED = 1e-6  # by every measure


class Reading(NamedTuple):
    """What was taken from a table."""

    rows: int
    columns: int
    layout: str
    left_out: Mapping[Hashable, str]

    @classmethod
    def of(cls, table: Table, observed: Observations) -> Self:
        return cls(table.rows, len(observed.columns), table.layout, {**table.left_out, **observed.left_out})


Announcer = Callable[[Reading], None]


def warn_of_left_out(reading: Reading) -> None:
    if reading.left_out:
        warn(f"these columns are left out: {list_left_out(reading.left_out)}")


@dataclass(frozen=True)
class Imitation:
    """All that a user may ask of a model of data."""

    rules: Rules
    missing: str | None = None
    by: Any = None
    rows_per_group: int | None = None

    def __post_init__(self) -> None:
        if self.rows_per_group is not None:
            object.__setattr__(self, "rows_per_group", check_count("rows_per_group", self.rows_per_group, 2))

    @property
    def rule_for_gaps(self) -> str:
        if self.missing is not None:
            return self.missing
        return "pairwise" if self.rules.by_likelihood else "drop"

    def grouping_keys(self, table: Table) -> list[Hashable]:
        """Return the table's own keys of the columns in `by`."""
        if self.by is None:
            return []
        is_one = not isinstance(self.by, Iterable) or isinstance(self.by, str | bytes)
        listed = (
            [self.by] if is_one or (isinstance(self.by, tuple) and self.by in table.keys) else list(self.by)
        )
        if not listed or len(listed) > table.size or not all(isinstance(key, Hashable) for key in listed):
            raise ValueError(f"by must name a column, or list some, not {self.by!r:.60}")
        positions = Positions(table.names, table.size, "by")
        return list(dict.fromkeys(table.keys[positions[key]] for key in listed))


def _warn_of_open_pairs(target: Floats, labels: Sequence[str]) -> None:
    open_pairs = np.argwhere(np.triu(np.isnan(target)))
    if len(open_pairs):
        i, j = open_pairs[0]
        others = f", and {plural(len(open_pairs) - 1, 'more pair')}," if len(open_pairs) > 1 else ""
        warn(
            f"{labels[i]} and {labels[j]}{others} have no correlation, since they share too "
            f"few rows or one is constant on those; such a pair is left open, and follows from the other pairs"
        )


def _matched(
    variables: Variables, varying: list[int], target: Floats, estimate: Estimate, rules: Rules
) -> Model:
    _warn_of_open_pairs(target, [variables.labels[j] for j in varying])
    match = match_of(variables, target, rules)
    warn_of_misses(match)
    fit = match.fit().widened(varying, variables.size)
    return fit.outcome.model(fit.joint(variables, rules.copula, estimate))


def _indicators_of(columns: list[Floats], missing: str) -> tuple[Indicators | None, list[Floats]]:
    """Return the indicators of the gaps that are to be imitated, and the columns with theirs at the end."""
    indicators, own = Indicators.of_columns(columns) if missing == "imitate" else (None, [])
    return (indicators if own else None), columns + own


def _with_gaps(outcome: Outcome, gaps: Gaps) -> Outcome:
    """Return the outcome with the correlation that a sample has on the rows that have both of a pair."""
    achieved, accuracy = with_shift_by_gaps(outcome.achieved, outcome.accuracy, gaps, outcome.measure)
    return replace(outcome, achieved=achieved, accuracy=accuracy)


def _is_missed(outcome: Outcome) -> bool:
    miss = largest_difference(outcome.achieved, outcome.target).size
    return outcome.method != "likelihood" and miss > max(outcome.accuracy, _PROMISED)


def _of_all_rows(
    variables: Variables, columns: list[Floats], estimate: Estimate, missing: str, rules: Rules
) -> Model:
    indicators, columns = _indicators_of(columns, missing)
    if indicators is None:
        fit = fit_rows(variables, columns, None, estimate, rules)
        return fit.outcome.model(fit.joint(variables, rules.copula, estimate))
    extended = indicators.added_to(variables)
    fit = fit_rows(extended, columns, indicators, estimate, rules)
    gaps = Gaps(indicators, fit.joint(extended, rules.copula))
    outcome = _with_gaps(fit.outcome, gaps)
    if _is_missed(outcome):
        miss = miss_in_words(outcome.achieved, outcome.target, extended.labels)
        warn(f"no model has all the correlations of the values and the gaps, so this is the closest: {miss}")
    corner = (slice(variables.size),) * 2
    outcome = replace(outcome, target=outcome.target[corner].copy(), achieved=outcome.achieved[corner].copy())
    joint = fit.joint(extended, rules.copula, estimate).restricted_to(variables)
    return outcome.model(joint, gaps)


def _of_groups(observed: Observations, by: list[int], asked: Imitation) -> Model:
    variables = observed.variables()
    values = [scored.floats for scored in observed.columns]
    indicators, columns = _indicators_of(values, asked.rule_for_gaps)
    unordered = [scored.unordered for scored in observed.columns] + [False] * (len(columns) - len(values))
    extended = variables if indicators is None else indicators.added_to(variables)
    is_split = asked.rows_per_group is not None
    parts = partition(columns, unordered, by, asked.rows_per_group)
    rules = asked.rules.fitted_to([[column[part.rows] for column in values] for part in parts])
    fitter = GroupFitter(
        extended, columns, indicators, rules, makes_up=is_split and rules.measure == "pearson"
    )
    groups = fitter.fit(parts)
    if asked.rule_for_gaps == "pairwise":
        variables = extended = with_mixed_marginals(variables, groups)
    mixture = Mixture(extended, rules.copula, groups, by, is_split).restricted_to(variables)
    achieved, errors = whole_correlation(mixture, rules.measure)
    varying = observed.varying
    target = widened(target_of(values, varying, variables.size, rules.measure), varying, variables.size)
    repaired = sum(group.repaired for group in groups)
    method = rules.method if rules.by_likelihood else Exact.name
    outcome = Outcome(rules.measure, method, target, achieved, float(errors.max()), repaired > 0)
    gaps = None
    if indicators:
        hidden = [replace(group, estimate=None) for group in groups]
        gaps = Gaps(indicators, Mixture(extended, rules.copula, hidden, by, is_split))
        outcome = _with_gaps(outcome, gaps)
    outcome = replace(outcome, target=np.where(np.isnan(target), outcome.achieved, target))
    if _is_missed(outcome):
        miss = miss_in_words(outcome.achieved, outcome.target, variables.labels)
        warn(f"{repaired:,} of {plural(len(groups), 'group')} needed a repair; in the whole model, {miss}")
    return outcome.model(mixture, gaps)


def _grouping_columns(keys: list[Hashable], observed: Observations) -> list[int]:
    for key in keys:
        if key in observed.left_out:
            raise ValueError(f"the column {key!r} cannot group the rows: {observed.left_out[key]}")
    return [list(observed.keys).index(key) for key in keys]


def imitate(table: Table, asked: Imitation, announce: Announcer, progress: bool = True) -> Model:
    """Fit a model to a table's rows. The table and its floats are let go as soon as possible, since they are large."""
    rules = asked.rules
    keys = asked.grouping_keys(table)
    observed = observe(replace(table, chosen=[*table.chosen, *keys]), rules.measure, asked.rule_for_gaps)
    announce(Reading.of(table, observed))
    del table
    for note in observed.notes:
        warn(note)
    columns = [scored.floats for scored in observed.columns]
    has_gaps = asked.rule_for_gaps == "imitate" and any(np.isnan(column).any() for column in columns)
    varying = observed.varying
    if not (varying or has_gaps):
        raise ValueError("every column is constant, so there is no correlation to imitate")
    if has_gaps and not rules.copula.zero_is_independent:
        warn(
            "under this copula no column is independent of its own gaps: its extreme values go missing more often "
            "than its others, so a sample has somewhat fewer of them than the data"
        )
    with serial_blas(), working("Fitting", progress):
        if keys or asked.rows_per_group:
            return _of_groups(observed, _grouping_columns(keys, observed), asked)
        rules = rules.fitted_to([columns])
        variables = observed.variables()
        estimate = rules.estimate(columns, [j for j in varying if observed.columns[j].unordered])
        if has_gaps or rules.by_likelihood:
            return _of_all_rows(variables, columns, estimate, asked.rule_for_gaps, rules)
        target = target_of(columns, varying, variables.size, rules.measure)
        del observed, columns
        return _matched(variables, varying, target, estimate, rules)


def fit_data(
    frame: TableLike,
    *,
    measure: Measure = "pearson",
    missing: Missing | None = None,
    method: DataMethod = "match",
    copula: CopulaLike = None,
    by: Hashable | Sequence[Hashable] = None,
    rows_per_group: int | None = None,
    min_eigenvalue: float = 0.0,
    progress: bool = True,
) -> Model:
    """A model that imitates a data set: each column's own values and shares, and the data's correlation.

    Parameters
    ----------
    frame
        A data frame (pandas, polars, Arrow, Dask, ...), a dict of columns, or a dense, masked or sparse 2-D array.
        Its columns may hold numbers, booleans, categories, dates and times. Names and free text are left out.
    measure
        The correlation to imitate: "pearson", "spearman" or "kendall".
    missing
        "drop" leaves out every row with a missing value. With "pairwise", a marginal uses all of its
        column, and a pair all the rows that have both. "imitate" does the same, and gives samples gaps like the
        data's. The default is "drop", or with the method "likelihood" it is "pairwise".
    method
        "match" meets the data's correlation. "likelihood" estimates Sigma_Z from the ranks instead, which suits
        conditions and densities better.
    copula
        As for `fit`. `TCopula()`, or "t", estimates the degrees of freedom by likelihood.
    by
        A column, or a list of them. Each group of rows with equal values there gets its own model.
    rows_per_group
        Find groups of similar rows, each of at least so many. Small groups come close to copying the rows.
    min_eigenvalue
        As for `fit`.
    progress
        Whether a fit that takes seconds says what it is doing.

    Warns
    -----
    NortaWarning
        Of columns and rows left out, of the order chosen for categories, and of any miss.

    Examples
    --------
    >>> import pandas as pd
    >>> import norta_bench as nb
    >>> data = pd.DataFrame({"age": [23, 31, 45, 52, 67], "owner": [False, True, False, True, True]})
    >>> nb.fit_data(data).sample(1000, rng=0).dtypes.astype(str).tolist()
    ['float64', 'bool']
    >>> nb.fit_data(data, by="owner").group_shares
    {False: 0.4, True: 0.6}
    """
    asked = Imitation(Rules(measure, method, min_eigenvalue, as_copula(copula)), missing, by, rows_per_group)
    return imitate(read_table(frame, all_are_variables=True), asked, warn_of_left_out, progress)
