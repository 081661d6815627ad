"""What a worker does: one run, or a check of some answers on fresh vectors."""

import json
from collections.abc import Callable
from typing import Any

from ..._util.threads import serial
from ...correlation.matrices import from_upper, largest_difference, sse, upper
from ...hints import Floats
from ...kernels.stream import new_key
from ...methods.protocol import (
    CONVERGED,
    MAX_EVALUATIONS,
    MISSED,
    NOT_APPLICABLE,
    TIME_LIMIT,
    Problem,
    Solution,
    clock,
)
from .cases import Case
from .environment import environment
from .plan import Job
from .preparing import compile_in_turn, probe, same_probe, turn
from .rows import CONFIRMATION_COLUMNS, Row
from .sandbox import Failure, run_apart

FRESH_VECTORS = 10**6
CUT_SHORT = "cut-short"


_warmed: set[tuple[str, str, str]] = set()


def _run_here(job: Job, repeat: int, expected_probe: list[float]) -> tuple[Solution, float]:
    name = job.method.name
    with turn:
        if not same_probe(probe(name), expected_probe):
            raise ValueError(f"the worker on {environment()['host']} has another version of {name!r}")
        problem = job.case.problem
        if (job.case.digest, name, job.off_grid) not in _warmed:
            job.method.warm_up(problem)
            _warmed.add((job.case.digest, name, job.off_grid))
    rng = job.rng(repeat)
    started = clock()
    solution = job.method.solve(problem, rng)
    return solution, clock() - started


def _reason(job: Job, status: str) -> str:
    if status == MISSED:
        return "its answer meets SSE_target neither by a counted estimate nor by the exact map"
    if status == TIME_LIMIT and job.method.foreign:
        return f"it did not end within {job.conditions['time_limit']:g} s"
    return ""


def _judged(job: Job, solution: Solution, with_trace: bool) -> Row:
    problem = job.case.problem
    achieved = problem.map.evaluate(solution.normal_corr)
    exact_sse = sse(achieved, problem.target)
    status = solution.verdict(exact_sse, job.case.sse_target)
    if job.spared and status == MAX_EVALUATIONS and solution.evaluations < job.conditions["max_evaluations"]:
        status = CUT_SHORT
    trace = [[int(at), float(f"{value:.4g}")] for at, value in solution.trace] if with_trace else []
    return {
        "status": status,
        "solved": status == CONVERGED,
        "reason": _reason(job, status),
        "search_sse": solution.search_sse,
        "exact_sse": exact_sse,
        "largest_miss": largest_difference(achieved, problem.target).size,
        "normal_corr": json.dumps(upper(solution.normal_corr).tolist()),
        "trace": json.dumps(trace),
    }


def _failed(failure: Failure) -> Row:
    return {
        "status": failure.status,
        "solved": False,
        "reason": failure.reason,
        "normal_corr": "[]",
        "trace": "[]",
    }


def run_once(job: Job, repeat: int, expected_probe: list[float]) -> Row:
    outcome: Solution | Failure
    if job.why_not:
        outcome = Failure(NOT_APPLICABLE, job.why_not)
        seconds = 0.0
    elif job.method.foreign:
        outcome, seconds = run_apart(job, repeat)
    else:
        outcome, seconds = _run_here(job, repeat, expected_probe)
    with_trace = repeat == 0  # one run's progress is enough for the figures
    result = _failed(outcome) if isinstance(outcome, Failure) else _judged(job, outcome, with_trace)
    return {
        **job.setting._asdict(),
        **result,
        "evaluations": outcome.evaluations,
        "rejections": outcome.rejections,
        "repeat": repeat,
        "seconds": seconds,
        "environment": environment(),
    }


def confirm_once(job: Job, repeat: int, expected_probe: list[float]) -> Row:
    run = run_once(job, repeat, expected_probe)
    return {name: run.get(name) for name in CONFIRMATION_COLUMNS}


def largest_miss(problem: Problem, normal_corr: Floats) -> float:
    return largest_difference(problem.map.evaluate(normal_corr), problem.target).size


def largest_misses(case: Case, runs: list[Row]) -> list[Row]:
    """Judge the stored answers of an older format, which did not keep their largest misses."""
    return [
        run | {"largest_miss": largest_miss(case.problem, from_upper(json.loads(run["normal_corr"])))}
        for run in runs
    ]


def fresh_sse(job: Job, answers: dict[int, str]) -> list[Row]:
    """Check the answers of some repeats as the papers do: on a million fresh vectors each."""
    problem = job.case.problem
    errors: dict[str, float] = {}  # a method without chance gives one answer again and again
    for repeat, answer in answers.items():
        if answer not in errors:
            sampler = problem.sampler(from_upper(json.loads(answer)))
            key = new_key(job.rng(repeat, "fresh"))
            errors[answer] = sse(sampler.correlation(key, FRESH_VECTORS, problem.measure), problem.target)
    return [
        job.setting._asdict() | {"repeat": repeat, "fresh_sse": errors[answer]}
        for repeat, answer in answers.items()
    ]


def on_one_thread(function: Callable[..., Any], *arguments: Any) -> Any:
    with serial():
        return function(*arguments)


def on_a_cluster(names: tuple[str, ...], function: Callable[..., Any], *arguments: Any) -> Any:
    """Make a call on a cluster's worker, which may have joined just now."""
    compile_in_turn(names)
    return on_one_thread(function, *arguments)
