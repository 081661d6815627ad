"""The compile flags and the cache policy of every kernel."""

import gc
import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.compiler import Compiler

from ..hints import Floats
from .cache import ForgivingCache

whole_number: Any = np.int64  # wraps a constant argument, or numba compiles a version for it
Compiled = TypeVar("Compiled", bound=Callable[..., Any])

_digests: dict[str, str] = {}


def _digest(module_name: str) -> str:
    """A hash of a kernel module, and of the kernel modules that it imports from."""
    if module_name not in _digests:
        module = sys.modules[module_name]
        homes = {getattr(value, "__module__", None) or "" for value in vars(module).values()}
        imported = sorted(home for home in homes - {module_name} if home.startswith(f"{__package__}."))
        loader: Any = module.__loader__  # it reads from a zip too
        source = loader.get_data(module.__file__) + "".join(map(_digest, imported)).encode()
        _digests[module_name] = hashlib.sha256(source).hexdigest()[:8]
    return _digests[module_name]


class _UncollectedCompiler(Compiler):
    """Python's garbage collector rests while it works. Its passes over numba's objects took a fifth of the time."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        was_enabled = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if was_enabled:
                gc.enable()


def _compile(function: Compiled, fastmath: set[str], inline: str = "never") -> Compiled:
    # numba's cache misses an edit to a callee in another file. It files by name, so the name carries the hash.
    function.__qualname__ += f"_{_digest(function.__module__)}"
    options = {"nogil": True, "error_model": "numpy", "fastmath": fastmath, "inline": inline}
    compiled = numba.njit(pipeline_class=_UncollectedCompiler, **options)(function)
    with suppress(RuntimeError, OSError, ValueError):  # there is no writable cache folder
        compiled._cache = ForgivingCache(function)
    return cast(Compiled, compiled)


def kernel(function: Compiled) -> Compiled:
    """Fused multiply-add only: NaN and infinity keep their meaning."""
    return _compile(function, {"contract"})


def inlined(function: Compiled) -> Compiled:
    """For small helpers of hot loops, and for steps that a kernel calls once.

    numba optimises a called kernel again within each caller, so every level of calls adds to the time of compiling.
    """
    return _compile(function, {"contract"}, inline="always")


def reduction(function: Compiled) -> Compiled:
    """For sums, which vectorise only if their terms may be reordered."""
    return _compile(function, {"contract", "reassoc", "nsz"})


@reduction
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for k in range(left.size):
        total += left[k] * right[k]
    return total


def cache_folder() -> str | None:
    """Return where the kernels are cached, or None if they cannot be."""
    return cast(Any, dot).stats.cache_path
