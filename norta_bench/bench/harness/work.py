"""What a worker does: one run, or the scores of some answers on fresh vectors."""

import functools
import json
import os
import tempfile
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, wait
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock
from scipy import stats

from ..._util.threads import serial
from ...copulas.gaussian.sampler import GaussianSampler
from ...correlation.matrices import from_upper, sse, upper
from ...data.variables import as_marginals
from ...kernels.jit import dot
from ...kernels.matrices import mirror
from ...kernels.stream import new_key
from ...methods.counted import prepare_estimators
from ...methods.protocol import (
    CONVERGED,
    MAX_EVALUATIONS,
    MISSED,
    TIME_LIMIT,
    Limits,
    Problem,
    Solution,
    clock,
    default_sse_target,
)
from ...methods.registry import METHODS
from ...sampling.quantiles import Quantiles
from .environment import environment
from .plan import Job
from .rows import Row
from .sandbox import Failure, run_apart

FRESH_VECTORS = 10**6
CUT_SHORT = "cut-short"

Probes = dict[str, list[float]]

_turn = threading.Lock()  # a cluster's worker may have several threads, and they share the prepared cases
_warmed: set[tuple[str, str, str]] = set()


@functools.cache
def probe(name: str) -> list[float]:
    """A method's answer to one small problem. It compiles the method, and tells if its algorithm changed."""
    method = METHODS[name]().within(Limits(default_sse_target(3), 12, 1_000_000, None))
    marginals = as_marginals(None, [stats.poisson(2), stats.gamma(3), stats.binom(4, 0.3)])
    solution = method.solve(Problem(marginals, from_upper([0.3, -0.5, 0.1])), np.random.default_rng(0))
    return [solution.evaluations, solution.search_sse, *upper(solution.normal_corr).tolist()]


def same_probe(first: list[float], second: list[float]) -> bool:
    return len(first) == len(second) and np.allclose(first, second, rtol=0, atol=1e-7)


def _run_here(job: Job, repeat: int, expected_probe: list[float]) -> tuple[Solution, float]:
    name = job.method.name
    with _turn:
        if not same_probe(probe(name), expected_probe):
            raise ValueError(f"the worker on {environment()['host']} has another version of {name!r}")
        problem = job.case.problem
        # Settings off the usual grid, such as the number of points, may need tables of their own.
        others = repr({key: value for key, value in job.setting.values.items() if key not in job.method.grid})
        if (job.case.digest, name, others) not in _warmed:
            job.method.warm_up(problem)
            _warmed.add((job.case.digest, name, others))
    rng, started = job.rng(repeat), clock()
    solution = job.method.solve(problem, rng)
    return solution, clock() - started


def _judged(job: Job, solution: Solution, with_trace: bool) -> Row:
    problem, target = job.case.problem, job.case.sse_target
    exact_sse = sse(problem.map.evaluate(solution.normal_corr), problem.target)
    status = solution.verdict(exact_sse, target)
    early = (
        job.spared and status == MAX_EVALUATIONS and solution.evaluations < job.conditions["max_evaluations"]
    )
    reasons = {
        MISSED: "its answer meets SSE_target neither by a counted estimate nor by the exact map",
        TIME_LIMIT: f"it did not end within {job.conditions.get('time_limit') or 0:g} s" * job.method.foreign,
    }
    return {
        "status": CUT_SHORT if early else status,
        "solved": status == CONVERGED,
        "reason": reasons.get(status, ""),
        "search_sse": solution.search_sse,
        "exact_sse": exact_sse,
        "normal_corr": json.dumps(upper(solution.normal_corr).tolist()),
        "trace": json.dumps([[int(at), float(f"{value:.4g}")] for at, value in solution.trace if with_trace]),
    }


def run_once(job: Job, repeat: int, expected_probe: list[float]) -> Row:
    outcome, seconds = (
        run_apart(job, repeat) if job.method.foreign else _run_here(job, repeat, expected_probe)
    )
    if isinstance(outcome, Failure):
        result = {
            "status": outcome.status,
            "solved": False,
            "reason": outcome.reason,
            "normal_corr": "[]",
            "trace": "[]",
        }
    else:
        result = _judged(job, outcome, with_trace=repeat == 0)  # one run's progress is enough for the figures
    counts = {"evaluations": outcome.evaluations, "rejections": outcome.rejections}
    return (
        job.setting._asdict()
        | result
        | counts
        | {"repeat": repeat, "seconds": seconds, "environment": environment()}
    )


def fresh_sse(job: Job, answers: dict[int, str]) -> list[Row]:
    """Score the answers of some repeats as the papers do: on a million fresh vectors each."""
    problem, scores = job.case.problem, []
    for repeat, answer in answers.items():
        sampler = problem.sampler(from_upper(json.loads(answer)))
        key = new_key(job.rng(repeat, "fresh"))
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
        compile_kernels(names)


def on_a_cluster(names: tuple[str, ...], function: Callable[..., Any], *arguments: Any) -> Any:
    """A worker may join at any time, and those of one machine must not fill its kernel cache together."""
    _compile_in_turn(names)
    return on_one_thread(function, *arguments)


def _compile_searches(names: Sequence[str]) -> None:
    """The kernels that draw and search, which call none of the exact map's."""
    marginals = as_marginals(None, [stats.poisson(2)] * 2)
    GaussianSampler(Quantiles(marginals), np.eye(2)).draw(new_key(np.random.default_rng(0)), 0, 1)
    for name in names:
        if name in METHODS and METHODS[name].randomised:
            probe(name)


def compile_kernels(names: Sequence[str], helper: Executor | None = None) -> Probes:
    """Compile all that the workers will call, and return the probes of the built-in methods.

    A `helper` process takes about half. No kernel may be compiled by both, so the shared ones come first.
    """
    problem = Problem(as_marginals(None, [stats.poisson(2)] * 2), np.ones((2, 2)))
    mirror(np.eye(2))
    dot(np.ones(1), problem.marginals[0].table(np.zeros(1)))
    searches = helper.submit(_compile_searches, names) if helper else None
    # A target on its bound takes the routes that the probes leave out.
    problem.map.evaluate(from_upper([0.9999]))
    problem.map.solve(from_upper([0.9999]))
    problem.map.bounds(-1.0)
    problem.map.pair(0, 1, 1.0).at(0.5)
    problem.map.warn_if_inaccurate()
    if searches:
        wait([searches])  # if it failed, the same work is done here
    _compile_searches(names)
    if set(names) - set(METHODS):
        prepare_estimators(problem)
    return {name: probe(name) for name in names if name in METHODS}
