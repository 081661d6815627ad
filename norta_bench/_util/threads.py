"""Threads for kernels that release the GIL, and state that is safe among threads and across a fork.

Plain threads stand in for numba's `parallel`: they compile faster, survive a fork, may be entered
from several threads at once, and let Ctrl-C through between tasks.
"""

import functools
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from itertools import repeat
from typing import TYPE_CHECKING, Any, TypeVar

import numba
from threadpoolctl import ThreadpoolController

from .progress import report

Task = TypeVar("Task")
Result = TypeVar("Result")

_local = threading.local()
_SECONDS_BEFORE_REPORTS = 0.5  # a shorter batch is a step of a loop that reports for itself

if TYPE_CHECKING:
    from functools import cached_property as lazy
else:

    class lazy:
        """`cached_property` without Python 3.11's lock, which all instances share and a fork can leave held."""

        def __init__(self, compute: Callable[[Any], Any]) -> None:
            self.compute = compute
            self.__doc__ = compute.__doc__

        def __get__(self, instance: Any, owner: type | None = None) -> Any:
            if instance is None:
                return self
            return vars(instance).setdefault(self.compute.__name__, self.compute(instance))


def thread_count() -> int:
    """Return the number of threads to use, which follows `NUMBA_NUM_THREADS` and `numba.set_num_threads`."""
    if getattr(_local, "serial", False):
        return 1
    try:
        numba.threading_layer()
    except ValueError:  # `get_num_threads` would start numba's own pool
        return int(numba.config.NUMBA_NUM_THREADS)
    return int(numba.get_num_threads())


def _start_helpers(work: Callable[[], None], count: int) -> list[threading.Thread]:
    """Start up to `count` threads. None may start, as when Python is shutting down."""
    helpers = []
    with suppress(RuntimeError):
        for _ in range(count):
            helper = threading.Thread(target=work)
            helper.start()
            helpers.append(helper)
    return helpers


def run_tasks(work: Callable[[Task], Result], tasks: Sequence[Task]) -> list[Result]:
    """Return `work(task)` for each task. This thread takes turns with its helpers."""
    if len(tasks) <= 1:
        return [work(task) for task in tasks]
    waiting = iter(range(len(tasks)))
    results: list[Any] = [None] * len(tasks)
    failures: list[BaseException] = []
    started = time.monotonic()

    def take_turns() -> None:
        try:
            with serial(), serial_blas() if _blas.users else nullcontext():
                for index in waiting:
                    if failures:
                        return
                    if time.monotonic() - started > _SECONDS_BEFORE_REPORTS:
                        report(f"part {index + 1:,} of {len(tasks):,}")
                    results[index] = work(tasks[index])
        except BaseException as error:
            failures.append(error)

    try:
        helpers = _start_helpers(take_turns, min(thread_count(), len(tasks)) - 1)
        take_turns()
        for helper in helpers:
            helper.join()
    except BaseException as error:  # Ctrl-C: the helpers stop after their present task
        failures.append(error)
    if failures:
        raise failures[0]
    return results


def spans(start: int, stop: int, step: int) -> list[tuple[int, int]]:
    """Cut a range into parts of at most `step` numbers, and return each part's start and stop."""
    return [(first, min(first + step, stop)) for first in range(start, stop, step)]


def slices(size: int, step: int) -> list[slice]:
    """Cut an axis of this size into slices of at most `step` entries."""
    return [slice(first, stop) for first, stop in spans(0, size, step)]


@contextmanager
def serial() -> Iterator[None]:
    """Keep this thread's kernels on this thread."""
    before = getattr(_local, "serial", False)
    _local.serial = True
    try:
        yield
    finally:
        _local.serial = before


@functools.cache
def _blas_libraries() -> list[Any]:
    import scipy.linalg  # noqa: F401  (SciPy has its own BLAS, which must be loaded to be found)

    return ThreadpoolController().select(user_api="blas").lib_controllers


def _set_blas_threads(counts: Iterable[int]) -> None:
    for library, count in zip(_blas_libraries(), counts, strict=False):
        # Recent threadpoolctl ignores every thread but the first that sets a count. We take turns ourselves.
        getattr(library, "_real_set_num_threads", library.set_num_threads)(count)


class _BlasLimit:
    """Every thread that enters lowers BLAS's thread count, and the last to leave restores it."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.users: list[int] = []  # a thread's identity, once for each time that it has entered
        self.usual: list[int] = []  # the thread counts to restore

    def enter(self) -> None:
        with self.lock:
            self.usual = self.usual or [library.num_threads for library in _blas_libraries()]
            self.users.append(threading.get_ident())
            if self.users.count(self.users[-1]) == 1:  # some builds keep a count for each thread
                _set_blas_threads(repeat(1))

    def leave(self) -> None:
        with self.lock:
            with suppress(ValueError):
                self.users.remove(threading.get_ident())
            self._restore_if_unused()

    def _restore_if_unused(self) -> None:
        if self.usual and not self.users:
            _set_blas_threads(self.usual)
            self.usual = []

    def after_fork(self) -> None:
        """Only the forking thread lives on in the child."""
        self.users = [user for user in self.users if user == threading.get_ident()]
        self._restore_if_unused()
        self.lock.release()


_blas = _BlasLimit()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_blas.lock.acquire, after_in_parent=_blas.lock.release, after_in_child=_blas.after_fork
    )


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread. Its own threads change the rounding, and stall each other when the cores are busy."""
    try:
        _blas.enter()
        yield
    finally:
        _blas.leave()
