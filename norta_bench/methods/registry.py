"""Methods by name, as settings objects, or as functions."""

from collections.abc import Callable
from typing import Any

from .. import methods
from .._util.registry import subclasses_in
from ..errors import check_choice
from .function import UserFunction
from .protocol import Method

MethodLike = str | Method | Callable[..., Any]

METHODS: dict[str, type[Method]] = {method.name: method for method in subclasses_in(vars(methods), Method)}


def as_method(given: MethodLike) -> Method:
    if isinstance(given, Method):
        return given
    if isinstance(given, type):
        raise ValueError(f"method must be a settings object, a name or a function: write {given.__name__}()")
    if callable(given):
        return UserFunction.of(given)
    check_choice("method", given, METHODS)
    return METHODS[given]()
