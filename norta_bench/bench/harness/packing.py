"""A user's function as bytes that any worker can run, with a digest of all the code and data that it uses."""

import dis
import functools
import hashlib
import importlib.util
import pickle
import re
import sys
import sysconfig
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from ..._pickles import first_module
from ...methods.function import REQUIRED, UserFunction
from ...methods.protocol import Method

_DEEPEST = 100  # levels of objects within objects
_INSTALLED = (Path(sysconfig.get_path("stdlib")), Path(__file__).parents[2])


def _is_own_file(file: str | None) -> bool:
    """Whether this is the user's source, and not part of an installed library."""
    path = Path(file or "")
    installed = {"site-packages", "dist-packages"} & set(path.parts) or any(
        map(path.is_relative_to, _INSTALLED)
    )
    return path.suffix == ".py" and not installed and path.is_file()


class _Fingerprint:
    """Follows a function into the globals, helpers and files that it names, as far as they are the user's.

    The text of an imported file counts whole. Of a script or a notebook only what the function reaches
    counts, since the call of the benchmark stands there too.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self.hash, self.modules = hashlib.sha256(), dict[str, ModuleType]()
        self._seen: dict[int, Any] = {}  # the objects are kept, so that no id is used twice
        inner = function.func if isinstance(function, functools.partial) else function
        self._package = str(getattr(inner, "__module__", "")).partition(".")[0]
        self.add(function, 0)

    def _is_own(self, module_name: str | None) -> bool:
        module = sys.modules.get(module_name or "")
        if module is None or module_name == "__main__":
            return True
        file = getattr(module, "__file__", None)
        if not (_is_own_file(file) or (file and module.__name__.partition(".")[0] == self._package)):
            return False
        if module.__name__ not in self.modules:
            self.modules[module.__name__] = module
            self._add_file(file)
        return True

    def _add_file(self, file: str | None) -> None:
        with suppress(OSError):
            self.hash.update(Path(str(file)).read_bytes())

    def _code_parts(self, code: CodeType, names: dict[str, Any]) -> list[Any]:
        parts: list[Any] = [code.co_code, code.co_names, code.co_varnames]
        for step in dis.get_instructions(code):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                parts.append(names.get(step.argval))
            elif step.opname == "IMPORT_NAME":
                with suppress(ImportError, ValueError):
                    found = importlib.util.find_spec(step.argval)
                    if found and _is_own_file(found.origin):
                        self._add_file(found.origin)
        constants = (
            self._code_parts(one, names) if isinstance(one, CodeType) else one for one in code.co_consts
        )
        return [*parts, *constants]

    def _parts(self, value: Any) -> list[Any]:
        if isinstance(value, dict):
            return list(value.items())
        if isinstance(value, list | tuple):
            return list(value)
        if isinstance(value, set | frozenset):
            return sorted(value, key=repr)
        if isinstance(value, functools.partial):
            return [value.func, value.args, value.keywords]
        if isinstance(value, MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, property):
            return [value.fget]
        if isinstance(value, ModuleType | type):
            is_module = isinstance(value, ModuleType)
            if not self._is_own(value.__name__ if is_module else value.__module__):
                return [value.__name__]
            members = [
                item
                for item in vars(value).items()
                if not item[0].startswith("__") or isinstance(item[1], FunctionType)
            ]
            return [*members, getattr(value, "__bases__", None)]
        if isinstance(value, FunctionType) and self._is_own(value.__globals__.get("__name__")):
            cells = [cell.cell_contents for cell in value.__closure__ or () if "empty" not in repr(cell)]
            return [
                self._code_parts(value.__code__, value.__globals__),
                value.__defaults__,
                value.__kwdefaults__,
                cells,
            ]
        if hasattr(value, "__wrapped__"):  # behind a cache or a compiler
            return [value.__wrapped__]
        if isinstance(value, FunctionType):
            # A move of one of our own functions must not set the runs of its callers aside.
            return [first_module(value.__module__, value.__qualname__), value.__qualname__]
        if hasattr(type(value), "__array__"):
            array = np.asarray(value)
            return [
                array.shape,
                str(array.dtype),
                array.tolist() if array.dtype.hasobject else array.tobytes(),
            ]
        if hasattr(value, "__dict__"):
            return [type(value), vars(value)]
        return [re.sub(r"0x[0-9a-fA-F]+", "", repr(value))]

    def add(self, value: Any, depth: int) -> None:
        if isinstance(value, int | float | complex | str | bytes | None):
            self.hash.update(f"{value!r};".encode(errors="backslashreplace"))
        elif depth < _DEEPEST and (isinstance(value, tuple) or id(value) not in self._seen):
            self._seen[id(value)] = value
            self.hash.update(b"(")
            for part in self._parts(value):
                self.add(part, depth + 1)
            self.hash.update(b")")


@dataclass(frozen=True)
class Packed:
    """Unpickled at the first call, so that only the process which runs the function loads its code."""

    digest: str
    content: bytes = field(repr=False)
    search_path: tuple[str, ...]  # for the imports inside the function, where the disk is shared

    def __call__(self, *arguments: Any, **settings: Any) -> Any:
        return self.load()(*arguments, **settings)

    @functools.cache  # noqa: B019  (a process serves few functions, and must keep what they compile)
    def load(self) -> Callable[..., Any]:
        sys.path += [folder for folder in self.search_path if folder not in sys.path]
        return pickle.loads(self.content)


def pack(function: Callable[..., Any], name: str) -> Packed:
    """The user's own modules go by value, since a cluster's workers do not have them."""
    import cloudpickle

    found = _Fingerprint(function)
    search_path = tuple(str(Path(folder).resolve()) for folder in sys.path)
    with ExitStack() as stack:
        for module_name, module in found.modules.items():
            if (
                _is_own_file(module.__file__)
                and module_name not in cloudpickle.list_registry_pickle_by_value()
            ):
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            return Packed(found.hash.hexdigest()[:16], cloudpickle.dumps(function), search_path)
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
