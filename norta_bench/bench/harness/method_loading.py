"""Methods that text names: "adaptive", "mine.py:secant" or "package.module:function".

The last two run the user's code. Only the command line and `benchmark`'s caller may supply such text,
never a file that we read.
"""

import hashlib
import importlib
import os
import sys
import traceback
from pathlib import Path
from types import ModuleType

from ...errors import brief, unknown
from ...methods.function import UserFunction
from ...methods.protocol import Method
from ...methods.registry import MethodLike, as_method


def describe_error(error: BaseException) -> str:
    """In one line, with the innermost place in the user's own code."""
    ours = str(Path(__file__).parents[2])
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith((ours, "<frozen"))
    ]
    own = [frame for frame in frames if "site-packages" not in frame.filename] or frames
    place = f" (in {own[-1].name}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {brief(error) if str(error) else ''}".removesuffix(": ") + place


def _run_file(path: Path) -> ModuleType:
    """From its text, since Python's bytecode cache can miss a quick edit. It may import its neighbours."""
    module = ModuleType(f"_method_file_{hashlib.sha256(os.fsencode(path)).hexdigest()[:8]}")
    module.__file__, sys.modules[module.__name__] = str(path), module
    exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return module


def _load(source: str) -> ModuleType:
    is_file = source.endswith(".py")
    path = Path(source).expanduser().resolve()
    if is_file and not path.is_file():
        raise ValueError(f"there is no file {source}")
    folder = str(path.parent if is_file else Path.cwd())
    if folder not in sys.path:
        sys.path.append(folder)
    importlib.invalidate_caches()
    try:
        return _run_file(path) if is_file else importlib.import_module(source)
    except (Exception, SystemExit) as error:
        raise ValueError(f"cannot load {source}: {describe_error(error)}") from None


def load_method(given: MethodLike) -> Method:
    if not isinstance(given, str) or not (":" in given or given.endswith(".py")):
        return as_method(given)
    source, _, name = given.rpartition(":")
    if not source or not name.isidentifier():
        raise ValueError(f"name a function as in mine.py:secant or package.module:function, not {given!r}")
    module = _load(source)
    if not callable(found := getattr(module, name, None)) and not isinstance(found, Method):
        functions = [
            key for key, value in vars(module).items() if callable(value) and not key.startswith("_")
        ]
        raise ValueError(f"{source}: {unknown('function', name, functions)}")
    return found if isinstance(found, Method) else UserFunction.of(found, name)
