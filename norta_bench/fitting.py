"""`fit` and `fit_data`."""

from typing import Any

import numpy as np

from .correlation.map import MEASURES
from .correlation.matrices import largest_difference, pair_label, rounding_of, sse
from .correlation.observed import observed_correlation
from .correlation.targets import Unspecified, read_target
from .errors import check_choice, warn
from .kernels.jit import Floats
from .marginals.laws.from_object import as_doubles
from .marginals.marginal import Names, as_marginals, label_of, naming, split_names
from .methods import Exact
from .methods.protocol import MISSED, Problem, default_sse_target
from .methods.registry import MethodLike, as_method
from .model import Model
from .progress import working
from .threads import serial_blas


def fit(
    marginals: Any,
    target: Any,
    *,
    method: MethodLike = "exact",
    measure: str = "pearson",
    on_infeasible: str = "raise",
    unspecified: Unspecified = "raise",
    rng: Any = None,
    progress: bool = True,
) -> Model:
    """The NORTA model X_i = F_i^-1(Phi(Z_i)) with these marginals and this correlation.

    marginals: a list, or a dict by name, of SciPy distributions, 1-D arrays of observations,
        `ZeroInflated` or `PolynomialMarginal`.
    target: a matrix; a DataFrame, matched to the names by label; or one number for every pair.
    method: a settings object from `norta_bench.methods`, its name, or your own `function(problem, rng)`.
    measure: "pearson", "spearman" or "kendall" (tau-b).
    on_infeasible: "raise" `InfeasibleCorrelation` for a target that no vector can have, or fit the "closest".
    rng: a seed or generator, for the random searches.
    progress: whether a fit that takes seconds says what it is doing, on a terminal or in a notebook.

    A valid target that NORTA cannot reach is repaired, with one `NortaWarning` that gives the miss.
    """
    chosen = as_method(method)
    names, items = split_names(marginals)
    names, matrix = read_target(target, names, len(items), unspecified)
    with serial_blas(), working("Fitting", progress):
        problem = Problem(
            as_marginals(names, items), matrix, measure, on_infeasible, items, rounding_of(target)
        )
        solution = Exact().complete(problem) if np.isnan(matrix).any() else None
        if solution is None or not isinstance(chosen, Exact):
            chosen.check(problem)
            solution = chosen.solve(problem, np.random.default_rng(rng))
        matrix = problem.target
        achieved = (
            problem.map.evaluate(solution.normal_corr) if solution.achieved is None else solution.achieved
        )
    status = solution.status
    if chosen.foreign:  # a function has no stopping rule that we know of, so its answer is judged
        status = solution.verdict(sse(achieved, matrix), default_sse_target(len(items)))
    model = Model(
        names=names,
        measure=measure,
        method=chosen.name,
        target=matrix,
        normal_corr=solution.normal_corr,
        achieved_corr=achieved,
        accuracy=problem.map.accuracy,
        status=status,
        evaluations=solution.evaluations,
        search_sse=solution.search_sse,
        repaired=solution.repaired,
        _marginals=list(problem.marginals),
        _factor=solution.factor,
    )
    if not (model.repaired and largest_miss(model)[0] > 10 * model.accuracy):  # else that miss says it all
        problem.map.warn_if_inaccurate()
    if solution.flaws:
        more = len(solution.flaws) - 3
        warn("; ".join(solution.flaws[:3]) + (f"; and {more} more" if more > 0 else ""))
    if model.repaired:
        warn(f"the pairwise Sigma_Z is no correlation matrix, and was repaired: {_miss(model)}")
    elif status == MISSED:
        warn(f"the answer of {chosen.name!r} does not meet the target: {_miss(model)}")
    elif isinstance(chosen, Exact) and largest_miss(model)[0] > max(
        problem.map.rules.promise, model.accuracy
    ):
        warn(f"the target is out of reach, so this is the closest model: {_miss(model)}")
    return model


def largest_miss(model: Model) -> tuple[float, int, int]:
    return largest_difference(model.achieved_corr, model.target)


def _miss(model: Model) -> str:
    size, i, j = largest_miss(model)
    return (
        f"the largest miss is {size:.2e}, for {pair_label(model.names, i, j)} "
        f"({model.achieved_corr[i, j]:.6g} for {model.target[i, j]:.6g}), and the SSE is {model.sse:.3e}"
    )


def _numeric_table(frame: Any) -> tuple[Names, Floats]:
    import pandas as pd

    if (
        type(frame) is np.ndarray
        and frame.ndim == 2
        and frame.dtype.kind in "biuf"
        and frame.size
        and -(2.0**53) < float(frame.min()) <= float(frame.max()) < 2**53
    ):
        return None, frame.astype(float)  # pandas would take it apart column by column
    if not hasattr(frame, "items") and np.ndim(frame) != 2:
        raise ValueError(
            f"the data must be a DataFrame, a dict of columns or a 2-D array, not {np.ndim(frame)}-D"
        )
    names, columns = split_names(pd.DataFrame(frame).infer_objects())
    names = names if hasattr(frame, "items") else None
    for k, column in enumerate(columns):
        if column.dtype.kind not in "biuf":
            raise ValueError(
                f"{label_of(names, k)} holds {column.dtype} values, not numbers; encode it or drop it"
            )
        if column.dtype.kind in "iu":
            with naming(label_of(names, k)):
                as_doubles(column.dropna().to_numpy())
    values = np.column_stack([column.to_numpy(dtype=float, na_value=np.nan) for column in columns])
    if np.isinf(values).any():
        row, k = np.argwhere(np.isinf(values))[0]
        raise ValueError(f"{label_of(names, k)} is infinite in row {row}")
    return names, values


def fit_data(frame: Any, *, measure: str = "pearson", missing: str = "drop", progress: bool = True) -> Model:
    """A model that imitates a data set: each column's own values and frequencies, and the data's correlation.

    `missing="drop"` leaves out every row with a missing value, and warns how many. With "pairwise", a
    marginal uses all of its column and a pair all the rows that have both; such a matrix may be
    infeasible, and then the closest model is fitted, with a warning.
    """
    check_choice("measure", measure, MEASURES)
    check_choice("missing", missing, ("drop", "pairwise"))
    names, values = _numeric_table(frame)
    absent = np.isnan(values)
    incomplete = absent.any(axis=1)
    if missing == "drop" and incomplete.any():
        worst = label_of(names, int(absent.sum(axis=0).argmax()))
        note = f"{incomplete.sum():,} of {len(values):,} rows have a missing value, most of them in {worst}"
        if np.count_nonzero(~incomplete) < 2:
            raise ValueError(f'{note}; drop that column, or use missing="pairwise"')
        warn(f"{note}; those rows are left out")
        values = values[~incomplete]
    if len(values) < 2:
        raise ValueError(f"the data needs at least two rows, but has {len(values)}")
    columns = [column[~np.isnan(column)] for column in values.T]
    for k, column in enumerate(columns):
        if column.size == 0 or column.min() == column.max():
            raise ValueError(
                f"{label_of(names, k)} is {'constant' if column.size else 'empty'}, so it has no correlation"
            )
    with working("Fitting", progress):
        target = observed_correlation(values, measure)
    if np.isnan(target).any():
        raise ValueError(
            f"{pair_label(names, *np.argwhere(np.isnan(target))[0])} share too few rows for a correlation"
        )
    marginals = columns if names is None else dict(zip(names, columns, strict=True))
    return fit(marginals, target, measure=measure, on_infeasible="closest", progress=progress)
