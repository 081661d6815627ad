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
    """Describe an error in one line, with the innermost place in the user's own code."""
    ours = str(Path(__file__).parents[2])
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith((ours, "<frozen"))
    ]
    own = [frame for frame in frames if "site-packages" not in frame.filename] or frames
    text = type(error).__name__
    if str(error):
        text += f": {brief(error)}"
    if own:
        text += f" (in {own[-1].name}, line {own[-1].lineno})"
    return text


def _run_file(path: Path) -> ModuleType:
    """Run a file from its text, since Python's bytecode cache can miss a quick edit."""
    module = ModuleType(f"_method_file_{hashlib.sha256(os.fsencode(path)).hexdigest()[:8]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return module


def _load(source: str) -> ModuleType:
    is_file = source.endswith(".py")
    path = Path(source).expanduser().resolve()
    if is_file and not path.is_file():
        raise ValueError(f"there is no file {source}")
    folder = str(path.parent if is_file else Path.cwd())
    if folder not in sys.path:  # so that it may import its neighbours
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
    found = getattr(module, name, None)
    if isinstance(found, Method):
        return found
    if not callable(found):
        functions = [
            key for key, value in vars(module).items() if callable(value) and not key.startswith("_")
        ]
        raise ValueError(f"{source}: {unknown('function', name, functions)}")
    return UserFunction.of(found, name)
