"""The target of a time series as people give it."""

from typing import Any, NamedTuple

import numpy as np

from ..hints import Floats, Names
from .matrices import in_order_if_named, labels_of, read_matrix
from .variables import split_names


class LaggedTarget(NamedTuple):
    names: Names
    items: list[Any]  # the user's marginals
    target: Floats  # of the shape (p + 1, m, m)
    flat: bool  # it is one series, and was given without lag 0


def _as_numbers(acf: Any) -> Floats:
    try:
        return np.atleast_1d(np.array(acf, dtype=float))
    except (TypeError, ValueError):
        raise ValueError(
            "the correlations must be numbers: a list for one series, or matrices for several"
        ) from None


def _is_several(marginals: Any) -> bool:
    """Tell a list of marginals from a list of observations, which is one marginal."""
    if isinstance(marginals, list | tuple):
        return not all(map(np.isscalar, marginals))
    return isinstance(marginals, dict)


def _lags_in_order(acf: Any, names: Names) -> Any:
    """Match each labelled matrix to the names, or without names to the labels of lag 0."""
    if not isinstance(acf, list | tuple):
        return acf
    labels = names or labels_of(acf[0])
    return [in_order_if_named(matrix, labels, f"lag {k}") for k, matrix in enumerate(acf)]


def read_lagged_target(marginals: Any, acf: Any) -> LaggedTarget:
    target = _as_numbers(acf)
    flat = target.ndim == 1
    names, items = split_names([marginals] if flat and not _is_several(marginals) else marginals)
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
    if not np.isfinite(target).all():
        lag = np.argwhere(~np.isfinite(target))[0, 0]
        raise ValueError(f"the correlation at lag {lag} is NaN or infinite")
    if not flat:
        acf = _lags_in_order(acf, names)
        target = _as_numbers(acf)
        target[0] = read_matrix(np.asarray(acf)[0], "lag 0", names, size)
    return LaggedTarget(names, items, target, flat)
