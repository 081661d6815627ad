"""What all of the harness's child processes share."""

import os
import signal
import threading
import time
from contextlib import suppress

import psutil

_THREAD_COUNTS = (
    "NUMBA_NUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
CHILD_SETTINGS = {"NORTA_BENCH_PROGRESS": "0"} | dict.fromkeys(_THREAD_COUNTS, "1")
_WATCH_SECONDS = 0.3


def follow_parent(parent: int) -> None:
    """Ctrl-C is the parent's to handle, and a child must not outlive it, even after `kill -9`."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        with suppress(psutil.Error):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_WATCH_SECONDS)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
