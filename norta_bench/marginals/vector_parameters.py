"""A distribution with a vector of parameters stands for one variable for each entry."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._util.limits import check_variables
from ..hints import Floats
from .laws.base import UnusableLaw
from .laws.families import arguments_of, is_frozen, is_modern, own_dimensions

_MODERN_METHODS = {"ppf": "icdf", "isf": "iccdf", "cdf": "cdf", "sf": "ccdf"}
_MODERN_PARAMETERS = {"Normal": ("mu", "sigma"), "Uniform": ("a", "b"), "Binomial": ("n", "p")}


class _Entry:
    """One variable of a newer SciPy object. It evaluates them all, and keeps its own."""

    def __init__(self, whole: Any, index: int) -> None:
        self._whole = whole
        self._index = index

    def __getattr__(self, name: str) -> Callable[[Floats], Floats]:
        if name not in _MODERN_METHODS:
            raise AttributeError(name)
        method = getattr(self._whole, _MODERN_METHODS[name])
        return lambda x: method(x[:, None])[:, self._index]


def _checked_length(shape: tuple[int, ...]) -> int:
    if len(shape) > 1:
        raise UnusableLaw(f"has parameters of shape {shape}; a vector gives one variable for each entry")
    check_variables(shape[0])
    return shape[0]


def _modern_entries(given: Any) -> list[Any] | None:
    shape = np.shape(given.support()[0])
    if not shape:
        return None
    count = _checked_length(shape)
    names = _MODERN_PARAMETERS.get(type(given).__name__)
    if names is None:
        return [_Entry(given, k) for k in range(count)]
    vectors = {name: np.broadcast_to(getattr(given, name), count) for name in names}
    return [type(given)(**{name: vector[k] for name, vector in vectors.items()}) for k in range(count)]


def _frozen_entries(given: Any) -> list[Any] | None:
    arguments = arguments_of(given)
    if all(isinstance(value, int | float) for value in arguments.values()):
        return None
    arrays = {name: np.asarray(value) for name, value in arguments.items()}
    extra_axes = {name: value.ndim - own_dimensions(given.dist, name) for name, value in arrays.items()}
    shape = np.broadcast_shapes(*(value.shape[: extra_axes[name]] for name, value in arrays.items()))
    if not shape:
        return None

    def entry(k: int) -> Any:
        own = {name: value[k % len(value)] if extra_axes[name] else value for name, value in arrays.items()}
        return given.dist(**own)

    return [entry(k) for k in range(_checked_length(shape))]


def entries_of(given: Any) -> list[Any] | None:
    """Return a distribution for each entry of the parameters, or None if `given` has no vector of them."""
    if is_frozen(given):
        return _frozen_entries(given)
    if is_modern(given):
        return _modern_entries(given)
    return None
