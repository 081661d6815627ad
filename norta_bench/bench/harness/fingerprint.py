"""A digest of all the code and data that a user's function reaches.

Stores know a function by this digest, so what goes into it must not change between releases.
"""

import dis
import functools
import hashlib
import importlib.util
import re
import sys
import sysconfig
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from ..._pickles import first_module

_DEEPEST = 100  # levels of objects within objects
_INSTALLED = (Path(sysconfig.get_path("stdlib")), Path(__file__).parents[2])
_PACKAGE_FOLDERS = {"site-packages", "dist-packages"}
_ADDRESS = re.compile(r"0x[0-9a-fA-F]+")


def is_own_file(file: str | None) -> bool:
    """Tell if this is the user's source, and not part of an installed library."""
    path = Path(file or "")
    if _PACKAGE_FOLDERS & set(path.parts) or any(map(path.is_relative_to, _INSTALLED)):
        return False
    return path.suffix == ".py" and path.is_file()


def _array_parts(array: np.ndarray) -> list[object]:
    content = array.tolist() if array.dtype.hasobject else array.tobytes()
    return [array.shape, str(array.dtype), content]


class Fingerprint:
    """Follows a function into the globals, helpers and files that it names, as far as they are the user's.

    The text of an imported file counts whole. Of a script or a notebook only what the function reaches
    counts, since the call of the benchmark stands there too.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self.modules: dict[str, ModuleType] = {}  # the user's own, that were reached
        self._hash = hashlib.sha256()
        self._seen: dict[int, object] = {}  # the objects are kept, so that no id is used twice
        inner = function.func if isinstance(function, functools.partial) else function
        self._package = str(getattr(inner, "__module__", "")).partition(".")[0]
        self._add(function, 0)
        self.digest = self._hash.hexdigest()[:16]

    def _add(self, value: object, depth: int) -> None:
        if isinstance(value, int | float | complex | str | bytes | None):
            self._hash.update(f"{value!r};".encode(errors="backslashreplace"))
        elif depth < _DEEPEST and (isinstance(value, tuple) or id(value) not in self._seen):
            self._seen[id(value)] = value
            self._hash.update(b"(")
            for part in self._parts(value):
                self._add(part, depth + 1)
            self._hash.update(b")")

    def _add_file(self, file: str | None) -> None:
        with suppress(OSError):
            self._hash.update(Path(str(file)).read_bytes())

    def _enter(self, module_name: str | None) -> bool:
        """Tell if a module is the user's own. If so, its file is added the first time."""
        module = sys.modules.get(module_name or "")
        if module is None or module_name == "__main__":
            return True
        file = getattr(module, "__file__", None)
        in_same_package = bool(file) and module.__name__.partition(".")[0] == self._package
        if not (is_own_file(file) or in_same_package):
            return False
        if module.__name__ not in self.modules:
            self.modules[module.__name__] = module
            self._add_file(file)
        return True

    def _code_parts(self, code: CodeType, names: dict[str, object]) -> list[object]:
        parts: list[object] = [code.co_code, code.co_names, code.co_varnames]
        for step in dis.get_instructions(code):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                parts.append(names.get(step.argval))
            elif step.opname == "IMPORT_NAME":
                with suppress(ImportError, ValueError):
                    found = importlib.util.find_spec(step.argval)
                    if found and is_own_file(found.origin):
                        self._add_file(found.origin)
        for constant in code.co_consts:
            parts.append(self._code_parts(constant, names) if isinstance(constant, CodeType) else constant)
        return parts

    def _function_parts(self, function: FunctionType) -> list[object]:
        closure = function.__closure__ or ()
        captured = [cell.cell_contents for cell in closure if "empty" not in repr(cell)]
        code = self._code_parts(function.__code__, function.__globals__)
        return [code, function.__defaults__, function.__kwdefaults__, captured]

    def _namespace_parts(self, space: ModuleType | type) -> list[object]:
        module_name = space.__name__ if isinstance(space, ModuleType) else space.__module__
        if not self._enter(module_name):
            return [space.__name__]
        members = [
            (name, member)
            for name, member in vars(space).items()
            if not name.startswith("__") or isinstance(member, FunctionType)
        ]
        return [*members, getattr(space, "__bases__", None)]

    def _parts(self, value: object) -> list[object]:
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
            return self._namespace_parts(value)
        if isinstance(value, FunctionType) and self._enter(value.__globals__.get("__name__")):
            return self._function_parts(value)
        if hasattr(value, "__wrapped__"):  # behind a cache or a compiler
            return [value.__wrapped__]
        if isinstance(value, FunctionType):
            # A move of one of our own functions must not set the runs of its callers aside.
            return [first_module(value.__module__, value.__qualname__), value.__qualname__]
        if hasattr(type(value), "__array__"):
            return _array_parts(np.asarray(value))
        if hasattr(value, "__dict__"):
            return [type(value), vars(value)]
        return [_ADDRESS.sub("", repr(value))]
