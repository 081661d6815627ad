"""Threads for kernels that release the GIL.

Plain threads stand in for numba's `parallel`: they compile faster, survive a fork, may be entered
from several threads at once, and let Ctrl-C through between tasks.
"""

import functools
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

import numba
from threadpoolctl import ThreadpoolController

Task = TypeVar("Task")
Result = TypeVar("Result")

_local = threading.local()
_blas_lock = threading.RLock()


def thread_count() -> int:
    """Follows `NUMBA_NUM_THREADS` and `numba.set_num_threads`."""
    if getattr(_local, "serial", False):
        return 1
    try:
        numba.threading_layer()
    except ValueError:  # `get_num_threads` would start numba's own pool
        return int(numba.config.NUMBA_NUM_THREADS)
    return int(numba.get_num_threads())


def run_tasks(work: Callable[[Task], Result], tasks: Sequence[Task]) -> list[Result]:
    workers = min(thread_count(), len(tasks))
    if workers <= 1:
        return [work(task) for task in tasks]
    pool = ThreadPoolExecutor(workers)
    try:
        return list(pool.map(work, tasks))
    finally:
        pool.shutdown(cancel_futures=True)


def spans(start: int, stop: int, step: int) -> list[tuple[int, int]]:
    return [(first, min(first + step, stop)) for first in range(start, stop, step)]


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
def _controller() -> Any:
    import scipy.linalg  # noqa: F401  (SciPy has its own BLAS, which must be loaded to be found)

    return ThreadpoolController()


@contextmanager
def serial_blas() -> Iterator[None]:
    """BLAS on one thread, where its rounding must not depend on the thread count."""
    with _blas_lock, _controller().limit(limits=1, user_api="blas"):
        yield
