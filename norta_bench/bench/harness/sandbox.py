"""Runs a user's function in a process of its own, so that a hang or a crash costs only that run.

It guards against mistakes, not against malice. Each worker thread keeps one such process from run to
run. A plain subprocess serves, because Dask's workers may not start `multiprocessing` children.
"""

import faulthandler
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

import numpy as np
import psutil

from ...methods.counted import BudgetSpent, prepare_estimators
from ...methods.function import InvalidAnswer
from ...methods.protocol import TIME_LIMIT, Solution
from .method_loading import describe_error
from .packing import PackedFunction
from .plan import Job
from .processes import CHILD_SETTINGS, follow_parent

# The statuses of runs that left no answer.
ERROR = "error"
INVALID_ANSWER = "invalid-answer"
CRASHED = "crashed"

_PREPARATION = 600  # seconds for imports, compiling and tables
_GRACE = 2  # seconds beyond the time limit, for a run that still listens to report itself
_ORPHAN_GRACE = 10 * _GRACE  # after which a child ends itself
_WARM_UP_EVALUATIONS = 2
_LONGEST_WAIT = 1e6  # seconds; timers overflow at some point

_local = threading.local()


class Failure(NamedTuple):
    """A run that left no answer."""

    status: str
    reason: str
    evaluations: int = 0
    rejections: int = 0


Outcome = tuple[Solution | Failure, float]  # and the seconds


def _time_limit(job: Job) -> float:
    return min(job.conditions["time_limit"], _LONGEST_WAIT)


class _Child:
    def __init__(self) -> None:
        search_path = os.pathsep.join(map(os.path.abspath, sys.path))
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve({os.getpid()})"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | CHILD_SETTINGS | {"PYTHONPATH": search_path},
        )
        # The seconds that the child's next step may take, or its outcome, or None once it is dead.
        self._replies: queue.SimpleQueue[float | Outcome | None] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self.process.stdout is not None
        with suppress(EOFError, OSError, pickle.UnpicklingError), self.process.stdout:
            while True:  # until the process ends
                self._replies.put(pickle.load(self.process.stdout))
        self._replies.put(None)

    def _kill(self) -> None:
        with suppress(psutil.Error):
            for process in psutil.Process(self.process.pid).children(recursive=True):
                process.kill()
        self.process.kill()
        self.process.wait()

    def _cause_of_death(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(_GRACE)
        self._kill()
        code = self.process.returncode
        cause = f"exit code {code}" if code >= 0 else signal.strsignal(-code)
        return f"its process ended with {cause}"

    def run(self, job: Job, repeat: int) -> Outcome:
        assert self.process.stdin is not None
        with suppress(OSError):  # a dead child shows as the end of its replies
            pickle.dump((job, repeat), self.process.stdin)
            self.process.stdin.flush()
        reply: float | Outcome | None = _PREPARATION
        while isinstance(reply, int | float):
            allowed = reply
            started = time.monotonic()
            try:
                reply = self._replies.get(timeout=allowed + _GRACE)
            except queue.Empty:
                self._kill()
                return Failure(TIME_LIMIT, f"it did not end within {allowed:g} s, and was killed"), allowed
        if reply is None:
            return Failure(CRASHED, self._cause_of_death()), time.monotonic() - started
        return reply


def run_apart(job: Job, repeat: int) -> Outcome:
    if not hasattr(_local, "child") or _local.child.process.poll() is not None:
        _local.child = _Child()
    return _local.child.run(job, repeat)


@contextmanager
def _alarm(seconds: float) -> Iterator[None]:
    """End a loop that asks for no estimate. Where it cannot, the parent kills this process."""

    def ring(*_: object) -> None:
        raise BudgetSpent(TIME_LIMIT)

    with open(os.devnull, "w") as nowhere:
        # This one needs no GIL, so it works even if the parent is gone and C code hangs.
        faulthandler.dump_traceback_later(seconds + _ORPHAN_GRACE, exit=True, file=nowhere)
        if sys.platform != "win32":
            signal.signal(signal.SIGALRM, ring)
            signal.setitimer(signal.ITIMER_REAL, seconds)
        try:
            yield
        finally:
            faulthandler.cancel_dump_traceback_later()
            if sys.platform != "win32":
                signal.setitimer(signal.ITIMER_REAL, 0)


def _attempt(job: Job, method: PackedFunction, rng: np.random.Generator) -> Outcome:
    # All threads count, since the function may start some.
    clock = time.perf_counter if sys.platform == "win32" else time.process_time
    problem = job.case.problem
    limit = _time_limit(job)
    ledger = method.new_ledger(problem)
    result: Solution | Failure
    seconds = 0.0
    try:
        with _alarm(limit):
            started = clock()
            try:
                result = method.solve_on(ledger, problem, rng)
            finally:
                seconds = clock() - started
    except BudgetSpent:  # the alarm rang just after the function
        result = Failure(TIME_LIMIT, "")
    except InvalidAnswer as error:
        result = Failure(INVALID_ANSWER, str(error))
    except BaseException as error:  # `sys.exit` too
        result = Failure(ERROR, describe_error(error))
    if isinstance(result, Failure):
        result = result._replace(evaluations=ledger.evaluations, rejections=ledger.rejections)
    if result.status == TIME_LIMIT:  # a function that waits uses no CPU time, and must not look cheap for it
        seconds = max(seconds, limit)
    return result, seconds


def serve(parent: int) -> None:
    """Be the child: answer requests until there are no more."""
    follow_parent(parent)
    # The pipes move aside, so that what the function reads and prints cannot disturb them.
    stdin, stdout, stderr = range(3)
    requests = os.fdopen(os.dup(stdin), "rb")
    replies = os.fdopen(os.dup(stdout), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), stdin)
    os.dup2(stderr, stdout)
    prepared: set[str] = set()

    def reply(message: float | Outcome) -> None:
        sys.stdout.flush()
        replies.write(pickle.dumps(message))
        replies.flush()

    def run(job: Job, repeat: int) -> Outcome:
        method = job.method
        assert isinstance(method, PackedFunction) and method.limits
        try:
            method.function.load()
        except BaseException as error:
            return Failure(ERROR, f"the worker cannot load it: {describe_error(error)}"), 0.0
        if job.case.digest not in prepared:
            prepared.add(job.case.digest)
            prepare_estimators(job.case.problem)
        if method.function.digest not in prepared:  # its imports and compiling stay out of the timing
            prepared.add(method.function.digest)
            reply(_time_limit(job))
            brief = method.within(method.limits._replace(max_evaluations=_WARM_UP_EVALUATIONS))
            result, seconds = _attempt(job, brief, job.rng(repeat))
            if result.status == TIME_LIMIT:
                return result, seconds
        reply(_time_limit(job))
        return _attempt(job, method, job.rng(repeat))

    with suppress(EOFError):
        while True:  # until the worker closes the pipe
            reply(run(*pickle.load(requests)))
