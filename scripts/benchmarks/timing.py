"""Interleaved timing, and the problems that several parts share."""

import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import psutil
from scipy import stats

import norta_bench as nb

OPTIONS: dict[str, Any] = {"genes": None, "flows": None, "earlier": None}  # from the command line


class Result(NamedTuple):
    work: str
    beside: str
    ours: float  # seconds
    theirs: float
    measured: str
    target: str
    met: bool | None
    accuracy: str = ""


def race(rounds: int, *contestants: Callable[[], Any]) -> tuple[list[float], list[Any]]:
    """Each contestant's least time over rounds in which all take turns, and its last answer."""
    least = [np.inf] * len(contestants)
    answers = [None] * len(contestants)
    for _ in range(rounds):
        for k, contestant in enumerate(contestants):
            answers[k] = None
            started = time.perf_counter()
            answers[k] = contestant()
            least[k] = min(least[k], time.perf_counter() - started)
    return least, answers


def python(*arguments: str, **options: Any) -> Callable[[], Any]:
    """A contestant that is a process of its own."""
    return partial(subprocess.run, [sys.executable, *arguments], check=True, capture_output=True, **options)


@contextmanager
def peak_memory() -> Iterator[Callable[[], int]]:
    """Yields a function that gives the most bytes that this process has gained inside."""
    process = psutil.Process()
    done = threading.Event()
    sizes = [process.memory_info().rss]

    def watch() -> None:
        while not done.wait(0.02):
            sizes.append(process.memory_info().rss)

    threading.Thread(target=watch).start()
    try:
        yield lambda: max(sizes) - sizes[0]
    finally:
        done.set()


def faster(
    work: str, beside: str, ours: float, theirs: float, goal: float | None, accuracy: str = ""
) -> Result:
    target, met = (f"at least {goal:g}x", theirs / ours >= goal) if goal else ("", None)
    return Result(
        work,
        beside,
        ours,
        theirs,
        f"{theirs / ours:,.{int(theirs < 20 * ours)}f}x faster",
        target,
        met,
        accuracy,
    )


def within(work: str, beside: str, ours: float, theirs: float, goal: float, accuracy: str = "") -> Result:
    return Result(
        work,
        beside,
        ours,
        theirs,
        f"{ours / theirs:.2f}x its time",
        f"at most {goal:.3g}x",
        ours / theirs <= goal,
        accuracy,
    )


def continuous_marginals(count: int) -> list[Any]:
    """All different in shape, so that no table is shared."""
    families = (
        lambda s: stats.gamma(1 + 9 * s),
        lambda s: stats.lognorm(0.2 + 0.6 * s),
        lambda s: stats.weibull_min(1 + 3 * s),
        lambda s: stats.beta(1.5 + 4 * s, 5 - 3 * s),
        lambda s: stats.t(5 + 20 * s),
    )
    return [families[k % 5](s) for k, s in enumerate(np.random.default_rng(0).random(count))]


def count_marginals(count: int) -> list[Any]:
    families = (
        lambda s: stats.poisson(0.5 + 30 * s),
        lambda s: stats.nbinom(2 + 8 * s, 0.3),
        lambda s: stats.binom(20, 0.1 + 0.8 * s),
    )
    return [families[k % 3](s) for k, s in enumerate(np.random.default_rng(0).random(count))]


def one_factor(size: int) -> np.ndarray:
    """A dense correlation matrix in which every pair differs, from 0.09 to 0.49."""
    loadings = np.random.default_rng(1).uniform(0.3, 0.7, size)
    matrix = np.outer(loadings, loadings)
    np.fill_diagonal(matrix, 1)
    return matrix


def dense_target(marginals: list[Any]) -> np.ndarray:
    """One that NORTA can reach. With many skewed marginals, `one_factor` itself needs repair."""
    return nb.achieved_correlation(marginals, one_factor(len(marginals)))
