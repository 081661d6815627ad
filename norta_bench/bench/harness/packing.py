"""A user's function as bytes that any worker can run."""

import functools
import io
import pickle
import sys
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from types import FunctionType
from typing import Any

from ...methods.function import REQUIRED, UserFunction
from ...methods.protocol import Method
from .fingerprint import Fingerprint, is_own_file

_CACHE = type(functools.cache(len))


@dataclass(frozen=True)
class Packed:
    """A pickled function. It is unpickled at its first call, so that only the process which runs it loads its code."""

    digest: str
    content: bytes = field(repr=False)
    search_path: tuple[str, ...]  # for the imports inside the function, where the disk is shared

    def __call__(self, *arguments: Any, **settings: Any) -> Any:
        return self.load()(*arguments, **settings)

    @functools.cache  # noqa: B019  (a process serves few functions, and must keep what they compile)
    def load(self) -> Callable[..., Any]:
        sys.path += [folder for folder in self.search_path if folder not in sys.path]
        return pickle.loads(self.content)


def _cached(function: Callable[..., Any], settings: dict[str, Any]) -> Callable[..., Any]:
    return functools.lru_cache(**settings)(function)


def _pickled(function: Callable[..., Any]) -> bytes:
    import cloudpickle

    by_value = {"__main__", *cloudpickle.list_registry_pickle_by_value()}

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, value: Any) -> Any:
            """A function behind `functools.cache` would go by its name alone, which a worker cannot import."""
            inner = getattr(value, "__wrapped__", None) if isinstance(value, _CACHE) else None
            if isinstance(inner, FunctionType) and (
                inner.__module__ in by_value or "<locals>" in inner.__qualname__
            ):
                return _cached, (inner, value.cache_parameters())
            return super().reducer_override(value)

    file = io.BytesIO()
    Pickler(file).dump(function)
    return file.getvalue()


def pack(function: Callable[..., Any], name: str) -> Packed:
    """Pickle a function. The user's own modules go by value, since a cluster's workers do not have them."""
    import cloudpickle

    found = Fingerprint(function)
    search_path = tuple(str(Path(folder).resolve()) for folder in sys.path)
    with ExitStack() as stack:
        for module_name, module in found.modules.items():
            is_registered = module_name in cloudpickle.list_registry_pickle_by_value()
            if is_own_file(module.__file__) and not is_registered:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            return Packed(found.digest, _pickled(function), search_path)
        except (pickle.PicklingError, TypeError, ValueError, RecursionError) as error:
            raise ValueError(
                f"{name!r} cannot be sent to the workers, since it uses an object that cannot be copied "
                f"({error}); make that object inside the function"
            ) from None


@dataclass(frozen=True)
class PackedFunction(UserFunction):
    """A user's function in a form that any worker can unpickle."""

    function: Packed

    def conditions(self) -> dict[str, Any]:
        assert self.limits is not None
        limits = {key: value for key, value in self.limits._asdict().items() if key != "sse_target"}
        return limits | {"source": self.function.digest, "revision": self.revision}


def portable(method: Method) -> Method:
    """Return a method in a form that any worker can unpickle."""
    if not isinstance(method, UserFunction):
        return method
    # Other defaults may be the user's own objects. They stay inside the packed function.
    plain = {
        key: value if value is REQUIRED or isinstance(value, int | float | str | None) else "(default)"
        for key, value in method.defaults.items()
    }
    return PackedFunction(
        pack(method.function, method.name), method.name, plain, method.chosen, method.limits
    )
