"""`fit_data`: a model of a data set."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from typing import Literal, NamedTuple, Self

import numpy as np

from .._util.progress import working
from .._util.threads import serial_blas
from .._util.words import plural
from ..correlation.empirical import column_correlation
from ..data.names import pair_label
from ..data.observations import Observations, list_left_out, observe
from ..data.tables import Table, read_table
from ..errors import check_choice, warn
from ..hints import MEASURES, Floats, Measure, TableLike
from ..methods.exact import Exact
from ..methods.protocol import Problem
from .matching import find_match, model_of
from .vectors import Model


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


def _target_of(observed: Observations, varying: list[int], measure: str) -> Floats:
    """Return the data's correlation, with NaN for the pairs that the data leave open."""
    target = column_correlation([observed.columns[k].floats for k in varying], measure)
    open_pairs = np.argwhere(np.triu(np.isnan(target)))
    if len(open_pairs):
        i, j = open_pairs[0]
        others = f", and {plural(len(open_pairs) - 1, 'more pair')}," if len(open_pairs) > 1 else ""
        warn(
            f"{pair_label(observed.names, varying[i], varying[j])}{others} have no correlation, since they share too "
            f"few rows or one is constant on those; such a pair is left open, and follows from the other pairs"
        )
    return target


def imitate(
    table: Table, measure: Measure, missing: str, announce: Announcer, progress: bool = True
) -> Model:
    """Fit a model to a table's rows. The table and its floats are let go as soon as possible, since they are large."""
    observed = observe(table, measure, missing)
    announce(Reading.of(table, observed))
    del table
    for note in observed.notes:
        warn(note)
    varying = observed.varying
    if not varying:
        raise ValueError("every column is constant, so there is no correlation to imitate")
    with serial_blas(), working("Fitting", progress):
        target = _target_of(observed, varying, measure)
        variables = observed.variables()
        del observed
        marginals = [variables.marginals[k] for k in varying]
        match = find_match(Problem(marginals, target, measure, "closest"), Exact())
    return model_of(variables, match, varying)


def fit_data(
    frame: TableLike,
    *,
    measure: Measure = "pearson",
    missing: Literal["drop", "pairwise"] = "drop",
    progress: bool = True,
) -> Model:
    """A model that imitates a data set: each column's own values and shares, and the data's correlation.

    Parameters
    ----------
    frame
        A data frame (pandas, polars, Arrow, Dask, ...), a dict of columns, or a dense, masked or sparse 2-D array.
        Its columns may hold numbers, booleans, categories, dates and times. Names and free text are left out.
    measure
        The correlation to imitate.
    missing
        "drop" leaves out every row with a missing value. With "pairwise", a marginal uses all of its
        column, and a pair all the rows that have both.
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
    """
    check_choice("measure", measure, MEASURES)
    return imitate(read_table(frame, all_are_variables=True), measure, missing, warn_of_left_out, progress)
