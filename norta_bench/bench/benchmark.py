"""`benchmark`: all that the `run` command does, from Python."""

import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from .._util.progress import Progress
from ..errors import check_choice, check_count, check_positive
from ..methods.registry import METHODS, MethodLike
from .harness.cases import read_cases, select
from .harness.plan import make_plan
from .harness.profiles import PROFILES
from .harness.runner import started
from .harness.store import exclusive
from .harness.suites import SUITES
from .report.findings import findings
from .report.results import Results
from .report.table_one import short_table, table_frame

Numbers = int | str | Iterable[int]
File = str | os.PathLike[str]

_command: ContextVar[str] = ContextVar("command", default="")


@contextmanager
def recorded_as(command: str) -> Iterator[None]:
    """Inside, a store records this command line in place of the call of `benchmark`."""
    token = _command.set(command)
    try:
        yield
    finally:
        _command.reset(token)


class Benchmark:
    """What `benchmark` returns. It prints as Table I, and in a notebook adds the findings and a figure.

    `runs`, `table` and `sweep` hold all that the store does, with the columns of runs.csv, table1.csv and
    sweep.csv. `folder` has the store and the report; it is None if nothing was kept.
    """

    def __init__(
        self, results: Results, folder: Path | None, methods: Sequence[str] | None, cases: Sequence[int]
    ) -> None:
        self.folder, self._results = folder, results
        self._short_table = partial(short_table, results, named=methods, cases=cases)

    @cached_property
    def runs(self) -> pd.DataFrame:
        return self._results.records.runs_table()

    @cached_property
    def table(self) -> pd.DataFrame:
        return table_frame(self._results)

    @cached_property
    def sweep(self) -> pd.DataFrame:
        return self._results.records.with_values(self._results.summary)

    @cached_property
    def findings(self) -> list[str]:
        return findings(self._results)

    def __repr__(self) -> str:
        return self._short_table(100).terminal(100)

    def _repr_html_(self) -> str:
        from .report.write import PAGE_WIDTH, notebook_view

        return notebook_view(self._results, self._short_table(PAGE_WIDTH), self.folder)


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _selection(given: Numbers | None, what: str) -> str:
    if given is None or isinstance(given, str):
        return "all" if given is None else given
    if not (numbers := _listed(given)):
        raise ValueError(f"no {what} is chosen")
    return ",".join(str(check_count(f"a {what}", number)) for number in numbers)


def _methods(given: MethodLike | Iterable[MethodLike] | None) -> list[MethodLike] | None:
    if given is None:
        return None
    if not (listed := _listed(given)):
        raise ValueError("no method is chosen")
    return [method for one in listed for method in (METHODS if one == "all" else [one])]


def benchmark(
    methods: MethodLike | Iterable[MethodLike] | None = None,
    *,
    suite: Literal["paper", "dimension", "hard"] = "paper",
    files: File | Iterable[File] = (),
    cases: Numbers | None = None,
    situations: Numbers | None = None,
    profile: Literal["quick", "default", "hour", "paper"] = "default",
    sweep: Mapping[str, Any] | None = None,
    repeats: int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: File | None = None,
    progress: bool = True,
) -> Benchmark:
    """Run methods on benchmark cases, in worker processes, and compare them.

    Parameters
    ----------
    methods
        Names (also "all" and "mine.py:secant"), settings objects from `norta_bench.methods`, which run at
        their own settings, and your own functions `f(problem, rng, **settings)`. By default the profile's.
    suite, files
        The cases: a suite; or problem files, and folders of them.
    cases, situations
        Which of those to run: numbers, or text such as "1,4-6". By default all.
    profile
        The default methods, repeats and budgets.
    sweep
        For a setting, the values to run every method that has it at. "method.setting" is for one method.
    repeats, time_limit, max_evaluations
        In place of the profile's. The time limit is in seconds, for one run.
    seed
        With a run's case, method, setting and repeat, it fixes the run.
    jobs, scheduler
        The number of local workers (by default all cores), or the address of a Dask scheduler.
    out
        The folder for the store and the report; the same call resumes there. By default nothing is kept.
    progress
        Whether to show progress and messages.

    Raises
    ------
    ValueError
        For a bad argument, or if `out` holds runs under other conditions. A method's own failure is not
        raised: it is in `runs`, as `status` and `reason`.

    Examples
    --------
    >>> import norta_bench as nb
    >>> result = nb.benchmark(["adaptive", "exact"], cases=[1], profile="quick", progress=False)
    >>> bool(result.runs["solved"].all())
    True
    """
    check_choice("suite", suite, SUITES)
    check_choice("profile", profile, PROFILES)
    paths, named = list(map(Path, _listed(files))), _methods(methods)
    if paths and suite != "paper":
        raise ValueError("give either a suite or your own problem files, not both")
    if jobs is not None and scheduler:
        raise ValueError("jobs counts local workers, so it cannot go with a scheduler")
    if not isinstance(sweep, Mapping | None):
        raise ValueError(f"sweep must be a dict such as {{'mean': [0.01, 0.025]}}, not {sweep!r:.60}")
    jobs = None if jobs is None else check_count("jobs", jobs)
    available = read_cases(paths) if paths else SUITES[suite].cases()
    chosen = select(available, _selection(situations, "situation"), _selection(cases, "case"))
    plan = make_plan(
        chosen,
        SUITES[suite].profile(profile),
        methods=named,
        sweep=sweep,
        repeats=None if repeats is None else check_count("repeats", repeats),
        seed=seed if type(seed) is int and seed >= 0 else check_count("seed", seed, 0),
        time_limit=None if time_limit is None else check_positive("time_limit", time_limit),
        max_evaluations=None if max_evaluations is None else check_count("max_evaluations", max_evaluations),
    )
    names, numbers = list(dict.fromkeys(job.method.name for job in plan)), [case.number for case in chosen]
    call = {
        "suite": not paths and suite,
        "files": list(map(str, paths)),
        "cases": numbers,
        "profile": profile,
        "sweep": sweep,
        "repeats": repeats,
    }
    command = (
        _command.get()
        or f"norta_bench.benchmark({names}, {', '.join(f'{key}={value!r}' for key, value in call.items() if value)})"
    )
    with ExitStack() as stack:
        folder, shown = Path(out or stack.enter_context(tempfile.TemporaryDirectory())), Progress(progress)
        store = stack.enter_context(exclusive(folder))
        runner = stack.enter_context(started(plan, store, shown, command, jobs, scheduler))
        results = Results(runner.complete())
        if out:
            from .report.write import write_report

            results.records.export(folder)
            shown.say("Writing tables and figures.")
            write_report(results, folder, None if scheduler else runner.workers)
    return Benchmark(results, folder if out else None, names if named else None, numbers)
