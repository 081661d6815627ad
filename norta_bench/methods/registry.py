"""Methods by name."""

from typing import Any

from ..errors import check_choice
from . import NK, Adaptive, Bisection, Exact, FalsePosition, N, NiavaraniSmith, Polynomial
from .protocol import Method

METHODS: dict[str, type[Method]] = {
    method.name: method
    for method in (Exact, Adaptive, NiavaraniSmith, N, NK, Bisection, FalsePosition, Polynomial)
}


def as_method(given: Any) -> Method:
    if isinstance(given, Method):
        return given
    if isinstance(given, type) and issubclass(given, Method):
        raise ValueError(f"method must be a settings object or a name: write {given.__name__}()")
    check_choice("method", given, METHODS)
    return METHODS[given]()
