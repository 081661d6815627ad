"""What a worker measures on a problem that has no tables yet: a method's set-up, and its error against its time."""

import math
import statistics
from collections.abc import Callable, Sequence
from dataclasses import replace

from ...methods.counted import prepare_estimators
from ...methods.protocol import Problem, clock
from .cases import Case
from .environment import environment
from .plan import Job
from .preparing import probe, turn
from .rows import Row
from .setting import Setting
from .work import largest_miss

_MOST_TRIALS = 5
_ENOUGH_SECONDS = 0.02  # of trials; the set-up of a slower method matters too little to repeat


def _setup_seconds(case: Case, work: Callable[[Problem], None]) -> float:
    """Return how much longer some work takes the first time on a problem than the second."""
    trials = []
    first_start = clock()
    for _ in range(_MOST_TRIALS):
        started = clock()
        problem = case.fresh_problem()
        made = clock()
        work(problem)
        first_done = clock()
        work(problem)
        second_done = clock()
        trials.append(made - started + max((first_done - made) - (second_done - first_done), 0))
        if second_done - first_start > _ENOUGH_SECONDS:
            break
    return statistics.median(trials)


def measure_setup(jobs: Sequence[Job], asks_for_estimates: bool) -> list[Row]:
    """Measure the set-up that some jobs share. A user's function has one only if it asks for our estimates."""
    job = jobs[0]
    seconds = 0.0
    if asks_for_estimates or not job.method.foreign:
        work = prepare_estimators if job.method.foreign else job.method.warm_up
        with turn:
            work(job.case.problem)  # imports, and rules that serve every problem, stay out of the time
            seconds = _setup_seconds(job.case, work)
    return [one.setting._asdict() | {"setup_seconds": seconds} for one in jobs]


def precision_jobs(job: Job) -> list[Job]:
    """Return a job for each accuracy of this job's method that serves its case."""
    assert job.published is not None
    jobs = []
    for accuracy in job.published.accuracies:
        method = job.published.with_settings(**accuracy)
        if not method.why_not(job.case.problem):
            jobs.append(
                replace(job, method=method, setting=Setting.of(job.case.number, method.name, accuracy))
            )
    return jobs


def measure_precision(job: Job) -> Row:
    """Return the median time of whole solutions, set-up included, and the root mean square of their largest misses."""
    with turn:
        probe(job.method.name)
        job.method.warm_up(job.case.fresh_problem())
    times = []
    squares = []
    for repeat in range(job.precision_repeats):
        rng = job.rng(repeat, "precision")
        started = clock()
        solution = job.method.solve(job.case.fresh_problem(), rng)
        times.append(clock() - started)
        squares.append(largest_miss(job.case.problem, solution.normal_corr) ** 2)
    measured = {"seconds": statistics.median(times), "largest_miss": math.sqrt(statistics.fmean(squares))}
    return job.setting._asdict() | measured | {"environment": environment()}
