"""The target of a time series as people give it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._util.limits import check_lags
from ..hints import Floats, Names
from .containers import in_memory
from .matrices import in_order_if_named, labels_of, read_matrix, rounding_of, usual_matrix, with_nan_for_gaps
from .names import pair_label
from .variables import split_names


class LaggedTarget(NamedTuple):
    names: Names
    items: list[Any]  # the user's marginals
    target: Floats  # of the shape (p + 1, m, m)
    flat: bool  # it is one series, and was given without lag 0
    rounding: float  # of the type that it was given in


def _is_list_of_matrices(acf: Any) -> bool:
    return isinstance(acf, list | tuple) and len(acf) > 0 and not np.isscalar(acf[0])


def _as_numbers(acf: Any) -> Floats:
    try:
        values = list(map(with_nan_for_gaps, acf)) if _is_list_of_matrices(acf) else with_nan_for_gaps(acf)
        return np.atleast_1d(np.array(values, dtype=float))
    except (TypeError, ValueError):
        raise ValueError(
            "the correlations must be numbers: a list for one series, or matrices for several"
        ) from None


def is_several(marginals: Any) -> bool:
    """Tell a list of marginals from a list of observations, which is one marginal."""
    if isinstance(marginals, list | tuple):
        return not all(map(np.isscalar, marginals))
    return isinstance(marginals, Mapping) or hasattr(marginals, "columns")


def _lags_in_order(acf: Any, names: Names) -> Any:
    """Match each labelled matrix to the names, or without names to the labels of lag 0."""
    if not isinstance(acf, list | tuple):
        return acf
    labels = names or labels_of(acf[0])
    return [in_order_if_named(matrix, labels, f"lag {k}") for k, matrix in enumerate(acf)]


def read_lagged_target(marginals: Any, acf: Any) -> LaggedTarget:
    acf = in_memory(acf)
    if isinstance(acf, list | tuple):
        check_lags(len(acf) - _is_list_of_matrices(acf), 1)  # before a long list is converted
    if _is_list_of_matrices(acf):
        acf = list(map(usual_matrix, acf))
    rounding = rounding_of(acf)
    target = _as_numbers(acf)
    flat = target.ndim == 1
    names, items = split_names([marginals] if flat and not is_several(marginals) else marginals)
    size = len(items)
    if flat and size == 1 and target.size:
        if target[0] == 1 and np.any(target != 1):
            raise ValueError("the autocorrelations start at lag 1, so leave out the 1 of lag 0")
        target = np.append(1.0, target).reshape(-1, 1, 1)
    if target.shape[1:] != (size, size) or len(target) < 2:
        wanted = f"shape (p + 1, {size}, {size}), for lags 0 to p"
        if size == 1:
            wanted += ", or (p,) for lags 1 to p"
        raise ValueError(f"the correlations of {size} series must have {wanted}, not {np.shape(acf)}")
    check_lags(len(target) - 1, size)
    if not flat:
        acf = _lags_in_order(acf, names)
        target = _as_numbers(acf)
    if not np.isfinite(target).all():
        lag, i, j = np.argwhere(~np.isfinite(target))[0]
        pair = "" if size == 1 else f", for {pair_label(names, i, j)}"
        raise ValueError(f"the correlation at lag {lag} is NaN or infinite{pair}")
    if not flat:
        target[0] = read_matrix(with_nan_for_gaps(acf[0]), "lag 0", names, size)
    return LaggedTarget(names, items, target, flat, rounding)
