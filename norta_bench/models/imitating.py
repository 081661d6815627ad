"""`fit_data`: a model of a data set."""

from dataclasses import replace
from typing import Literal

import numpy as np

from .._util.progress import working
from ..correlation.empirical import column_correlation
from ..correlation.matrices import pair_label
from ..data.observations import Observed, list_left_out, observe
from ..errors import check_choice, warn
from ..hints import MEASURES, Floats, Measure, TableLike
from ..marginals.finder import Tally
from ..marginals.marginal import as_marginal, label_of
from .fitting import fit
from .vectors import Model


def _with_constants(model: Model, observed: Observed, varying: list[int]) -> Model:
    """A constant is a variable like the others, with correlation 0 to them all."""
    size = len(observed.floats)

    def widened(matrix: Floats) -> Floats:
        whole = np.eye(size)
        whole[np.ix_(varying, varying)] = matrix
        return whole

    fitted = dict(zip(varying, model._marginals, strict=True))
    marginals = [
        fitted.get(k) or as_marginal([np.nanmin(column)], label_of(observed.names, k))
        for k, column in enumerate(observed.floats)
    ]
    return replace(
        model,
        target=widened(model.target),
        normal_corr=widened(model.normal_corr),
        achieved_corr=widened(model.achieved_corr),
        _factor=None if model._factor is None else widened(model._factor),
        _marginals=marginals,
        names=observed.names,
    )


def imitate(observed: Observed, measure: Measure, progress: bool = True) -> Model:
    """Takes the floats out of `observed`: a large table is not held beside its model."""
    for note in observed.notes:
        warn(note)
    varying, keys = observed.varying(), observed.names or range(len(observed.floats))
    if not varying:
        raise ValueError("every column is constant, so there is no correlation to imitate")
    names = tuple(keys[k] for k in varying)
    with working("Fitting", progress):
        target = column_correlation([observed.floats[k] for k in varying], measure)
    if np.isnan(target).any():
        pair = pair_label(names, *np.argwhere(np.isnan(target))[0])
        raise ValueError(f"{pair} share too few rows for a correlation")
    marginals = {}
    for name, k in zip(names, varying, strict=True):
        column, observed.floats[k] = observed.floats[k], np.empty(0)
        marginals[name] = Tally(column[~np.isnan(column)])
    model = fit(marginals, target, measure=measure, on_infeasible="closest", progress=progress)
    if len(varying) < len(keys):
        model = _with_constants(model, observed, varying)
    return replace(model, names=observed.names, _columns=tuple(observed.columns))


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
        A data frame (pandas, polars, Arrow, ...), a dict of columns, or a dense or sparse 2-D array.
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
    observed = observe(frame, measure, missing)
    if observed.left_out:
        warn(f"these columns are left out: {list_left_out(observed.left_out)}")
    return imitate(observed, measure, progress)
