"""What a worker does: one run, one score on fresh vectors, or one case's cost estimates."""

import dataclasses
import functools
import json
import os
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock
from scipy import stats

from ..correlation.factor import lower_factor
from ..correlation.matrices import from_upper, upper
from ..correlation.repair import sse
from ..kernels.stream import new_key
from ..marginals.adapt import as_marginals
from ..methods.protocol import CONVERGED, Method, Problem, clock
from ..methods.registry import METHODS
from ..methods.searches import Search
from ..sampling.sampler import Sampler
from ..threads import serial
from .environment import environment
from .plan import Job

FRESH_VECTORS = 10**6
OUT_OF_REACH = "out-of-reach"

_turn = threading.Lock()  # a cluster's worker may have several threads, and they share the prepared cases
_warmed: set[tuple[str, str]] = set()


@functools.cache
def probe(name: str) -> list[float]:
    """A method's answer to one small problem. It compiles the method, and tells if its algorithm changed."""
    method = METHODS[name]()
    if isinstance(method, Search):
        method = dataclasses.replace(method, max_evaluations=12)
    marginals = as_marginals(None, [stats.poisson(2), stats.gamma(3), stats.binom(4, 0.3)])
    solution = method.solve(Problem(marginals, from_upper([0.3, -0.5, 0.1])), np.random.default_rng(0))
    return [solution.evaluations, solution.search_sse, *upper(solution.normal_corr).tolist()]


def same_probe(first: list[float], second: list[float]) -> bool:
    return len(first) == len(second) and np.allclose(first, second, rtol=0, atol=1e-7)


def _warm_up(job: Job) -> None:
    """Build the case's tables for this method, outside the timing."""
    if (job.case.definition, job.method.name) not in _warmed:
        method: Method = job.method
        if isinstance(method, Search):
            method = dataclasses.replace(method, max_evaluations=1, max_rejections=100)
        method.solve(job.case.problem, np.random.default_rng(0))
        _warmed.add((job.case.definition, job.method.name))


def run_once(job: Job, repeat: int, expected_probe: list[float]) -> dict[str, Any]:
    with _turn:
        if not same_probe(probe(job.method.name), expected_probe):
            raise ValueError(
                f"the worker on {environment()['host']} has another version of {job.method.name!r}"
            )
        _warm_up(job)
        problem = job.case.problem
    rng, started = job.rng(repeat), clock()
    solution = job.method.solve(problem, rng)
    seconds = clock() - started
    exact_sse = sse(problem.map.evaluate(solution.normal_corr), problem.target)
    missed = solution.repaired and solution.status == CONVERGED and exact_sse >= job.case.sse_target
    return job.setting._asdict() | {
        "repeat": repeat,
        "status": OUT_OF_REACH if missed else solution.status,
        "seconds": seconds,
        "evaluations": solution.evaluations,
        "rejections": solution.rejections,
        "search_sse": solution.search_sse,
        "exact_sse": exact_sse,
        "normal_corr": json.dumps(upper(solution.normal_corr).tolist()),
        # One run's progress is enough for the figures.
        "trace": json.dumps(
            [[int(at), float(f"{value:.4g}")] for at, value in solution.trace] if repeat == 0 else []
        ),
        "environment": environment(),
    }


def fresh_sse(job: Job, answers: dict[int, str]) -> list[dict[str, Any]]:
    """Score the answers of some repeats as the papers do: on a million fresh vectors each."""
    problem, scores = job.case.problem, []
    for repeat, answer in answers.items():
        factor = lower_factor(from_upper(json.loads(answer)))
        assert factor is not None  # every method returns a correlation matrix
        sampler, key = Sampler(problem.marginals, factor), new_key(job.rng(repeat, "fresh"))
        measured = sampler.correlation(key, FRESH_VECTORS, problem.map.measure)
        scores.append(job.setting._asdict() | {"repeat": repeat, "fresh_sse": sse(measured, problem.target)})
    return scores


def on_one_thread(function: Callable[..., Any], *arguments: Any) -> Any:
    with serial():
        return function(*arguments)


@functools.cache
def _compile_in_turn(names: tuple[str, ...]) -> None:
    lock = Path(tempfile.gettempdir()) / f"norta-bench-{getattr(os, 'getuid', str)()}.lock"
    with _turn, FileLock(lock):
        compile_kernels(list(names))


def on_a_cluster(names: tuple[str, ...], function: Callable[..., Any], *arguments: Any) -> Any:
    """A worker may join at any time, and those of one machine must not fill its kernel cache together."""
    _compile_in_turn(names)
    return on_one_thread(function, *arguments)


def compile_kernels(names: list[str]) -> dict[str, list[float]]:
    """Compile all that the workers will call, and return the probes."""
    # A target on its bound takes the routes that the probes leave out.
    problem = Problem(as_marginals(None, [stats.poisson(2)] * 2), np.ones((2, 2)))
    problem.map.evaluate(from_upper([0.9999]))
    problem.map.bounds(-1.0)
    Sampler(problem.marginals, np.eye(2)).draw(new_key(np.random.default_rng(0)), 0, 1)
    return {name: probe(name) for name in names}
