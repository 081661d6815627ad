"""A distribution with a vector of parameters stands for one variable for each entry."""

from typing import Any

import numpy as np

from .finder import is_frozen, is_modern, own_dimensions, parameters_of
from .laws.base import UnusableLaw


class _Entry:
    """One variable of a newer SciPy object. It evaluates them all, and keeps its own."""

    def __init__(self, whole: Any, index: int) -> None:
        self._whole, self._index = whole, index

    def __getattr__(self, name: str) -> Any:
        method = getattr(
            self._whole, {"ppf": "icdf", "isf": "iccdf", "cdf": "cdf", "sf": "ccdf"}.get(name, "-")
        )
        return lambda x: method(x[:, None])[:, self._index]


def _checked_length(shape: tuple[int, ...]) -> int:
    if len(shape) > 1:
        raise UnusableLaw(f"has parameters of shape {shape}; a vector gives one variable for each entry")
    return shape[0]


def _modern_entries(given: Any, count: int) -> list[Any]:
    if type(given).__name__ not in ("Normal", "Uniform", "Binomial"):
        return [_Entry(given, k) for k in range(count)]
    names = {"Normal": ("mu", "sigma"), "Uniform": ("a", "b"), "Binomial": ("n", "p")}[type(given).__name__]
    return [
        type(given)(**{name: np.broadcast_to(getattr(given, name), count)[k] for name in names})
        for k in range(count)
    ]


def entries_of(given: Any) -> list[Any] | None:
    """None unless `given` is such a distribution."""
    if is_frozen(given):
        family, parameters = given.dist, parameters_of(given.dist, given.args, given.kwds)
        if all(isinstance(value, int | float) for value in parameters.values()):
            return None
        arrays = {name: np.asarray(value) for name, value in parameters.items()}
        ranks = {name: value.ndim - own_dimensions(family, name) for name, value in arrays.items()}
        if shape := np.broadcast_shapes(*(value.shape[: ranks[name]] for name, value in arrays.items())):
            return [
                family(
                    **{
                        name: value[k % len(value)] if ranks[name] else value
                        for name, value in arrays.items()
                    }
                )
                for k in range(_checked_length(shape))
            ]
    elif is_modern(given) and (shape := np.shape(given.support()[0])):
        return _modern_entries(given, _checked_length(shape))
    return None
