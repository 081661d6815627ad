"""Where runs happen: local processes, or a Dask cluster."""

import logging
import os
import signal
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, wait
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import Any

from ..._util.quiet import ignoring
from .processes import CHILD_SETTINGS, follow_parent
from .work import on_a_cluster, on_one_thread

Call = tuple[Any, ...]  # a function and its arguments

_QUEUED_PER_WORKER = 24  # enough to keep a worker busy while the store commits
_MOST_TRIES = 10  # Dask itself gives a call up after four dead workers; it may be what kills them
_POLL_SECONDS = 0.5
_RECOUNT_SECONDS = 2  # a cluster's size is asked for no more often
_CONNECT_SECONDS = 10
_WAIT_FOR_WORKERS = 3600  # seconds; a batch queue can be slow


class WorkersLost(OSError):
    """Work cannot go on, but all that finished is saved."""


class Workers(ABC):
    executor: Executor
    wrapper: Callable[..., Any]  # runs a call on the worker
    lost: tuple[type[BaseException], ...]
    retried: tuple[type[BaseException], ...] = ()  # after these, the call is sent again

    @abstractmethod
    def count(self) -> int: ...

    @abstractmethod
    def close(self) -> None:
        """Stop at once, without waiting for the runs under way."""

    def perform(self, calls: Iterable[Call], keep: Callable[[list[Any]], None]) -> None:
        """Hand the results to `keep` as they arrive. On any failure, or Ctrl-C, those that have arrived go first."""
        waiting = iter(calls)
        running: dict[Future[Any], tuple[Call, int]] = {}  # and the number of its try

        def send(call: Call, attempt: int) -> None:
            running[self.executor.submit(self.wrapper, *call)] = call, attempt

        def collect() -> None:
            finished = [one for one in running if one.done() and not one.cancelled() and not one.exception()]
            for future in finished:
                del running[future]
            if finished:
                keep([future.result() for future in finished])

        try:
            while True:  # each turn waits for a call to end, or for `count` to give up
                for call in islice(waiting, max(_QUEUED_PER_WORKER * self.count() - len(running), 0)):
                    send(call, 1)
                if not running:
                    return
                done, _ = wait(running, timeout=_POLL_SECONDS, return_when=FIRST_COMPLETED)
                collect()
                for failed in done & running.keys():
                    call, attempt = running.pop(failed)
                    if attempt == _MOST_TRIES or not isinstance(failed.exception(), self.retried):
                        failed.result()
                    send(call, attempt + 1)
        except self.lost as error:
            collect()
            raise WorkersLost(
                f"a worker or its scheduler died ({type(error).__name__}); "
                f"finished runs are saved, so repeat the command to go on"
            ) from None
        except ImportError as error:
            collect()
            raise WorkersLost(f"every worker and scheduler needs this package installed: {error}") from None
        except KeyboardInterrupt:
            collect()
            raise


class LocalWorkers(Workers):
    """Fresh processes, never forks of this one, which may have threads."""

    def __init__(self, jobs: int | None) -> None:
        import loky

        self.lost = (loky.BrokenProcessPool,)
        self._jobs = jobs or loky.cpu_count()
        self._pool = loky.ProcessPoolExecutor(
            self._jobs, initializer=follow_parent, initargs=(os.getpid(),), env=CHILD_SETTINGS
        )
        self.executor = self._pool
        self.wrapper = on_one_thread
        if threading.current_thread() is threading.main_thread():
            # Workers inherit this, so it covers their imports, which they do while this process compiles.
            before = signal.signal(signal.SIGINT, signal.SIG_IGN)
            try:
                for _ in range(self._jobs):
                    self._pool.submit(on_one_thread, int)
            finally:
                signal.signal(signal.SIGINT, before)

    def perform(self, calls: Iterable[Call], keep: Callable[[list[Any]], None]) -> None:
        # loky replaces a worker that has grown by 300 MB, as a large case makes it. Nothing is lost by that.
        with ignoring("A worker (was restarted|stopped) while some jobs"):
            super().perform(calls, keep)

    def count(self) -> int:
        return self._jobs

    def close(self) -> None:
        self._pool.shutdown(kill_workers=True)


class ClusterWorkers(Workers):
    """Dask runs a dead worker's tasks again elsewhere, and a run's seed makes that the same run."""

    def __init__(self, address: str, methods: list[str], say: Callable[[str], None]) -> None:
        try:
            import distributed
        except ImportError:
            raise ValueError(
                "--scheduler needs Dask: install this package with its extra 'cluster'"
            ) from None
        from distributed.comm import CommClosedError

        # A lost scheduler gets one line from here, not a page of tracebacks from there.
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
        self._say = say
        self._threads = 0
        self._counted = 0.0  # when
        closed = getattr(distributed.client, "ClosedClientError", CancelledError)  # from Dask 2025.4
        self.retried = (distributed.KilledWorker,)
        self.lost = (*self.retried, CancelledError, CommClosedError, closed)
        try:
            self._client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise WorkersLost(f"cannot reach a Dask scheduler at {address}: {error}") from None
        self.executor = self._client.get_executor(pure=False)
        self.wrapper = partial(on_a_cluster, tuple(methods))

    def count(self) -> int:
        if self._client.status == "running" and time.monotonic() - self._counted < _RECOUNT_SECONDS:
            return self._threads
        for second in range(_WAIT_FOR_WORKERS):
            if self._client.status != "running":
                raise CancelledError
            self._threads = sum(self._client.nthreads().values())
            self._counted = time.monotonic()
            if self._threads:
                return self._threads
            if second == 0:
                self._say("Waiting for Dask workers.")
            time.sleep(1)
        raise WorkersLost("the cluster has had no worker for an hour; finished runs are saved")

    def close(self) -> None:
        with suppress(OSError, TimeoutError):
            self._client.close(timeout=1)
