"""numba's disk cache, made so that it can only save time, and never stop a program."""

import os
from contextlib import suppress
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock

if hasattr(os, "register_at_fork"):  # a child forked while another thread compiles would wait for ever
    os.register_at_fork(
        before=global_compiler_lock.acquire,
        after_in_parent=global_compiler_lock.release,
        after_in_child=global_compiler_lock.release,
    )


class ForgivingCache(FunctionCache):
    """A damaged entry is compiled again, and a full or read-only disk is done without."""

    def _forget(self) -> None:
        with suppress(OSError):
            self.flush()

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:  # unpickling damaged bytes can raise anything
            self._forget()
            return None

    def save_overload(self, *arguments: Any) -> None:
        try:
            super().save_overload(*arguments)
        except Exception:  # saving reads the index first
            self._forget()
