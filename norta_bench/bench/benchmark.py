"""`benchmark`: all that the `run` command does, from Python."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Self

import pandas as pd

from .._pickles import PickledByRecipe
from .._util.progress import Progress
from ..display.text_table import TextTable
from ..errors import check_choice, check_count, check_positive
from ..hints import Recipe
from ..methods.registry import METHODS, MethodLike
from .harness.cases import read_cases
from .harness.plan import Job, make_plan
from .harness.profiles import PROFILES
from .harness.records import Records
from .harness.runner import started
from .harness.selection import select
from .harness.store import exclusive
from .harness.suites import SUITES
from .report.findings import findings
from .report.results import Results
from .report.table_one import short_table, table_frame
from .report.terminal import terminal_report

Selection = int | str | Iterable[int]
File = str | os.PathLike[str]
_PRINTED_WIDTH = 100

_command: ContextVar[str] = ContextVar("command", default="")


@contextmanager
def recorded_as(command: str) -> Iterator[None]:
    """Inside, a store records this command line in place of the call of `benchmark`."""
    token = _command.set(command)
    try:
        yield
    finally:
        _command.reset(token)


class Benchmark(PickledByRecipe):
    """What `benchmark` returns. It prints as Table I; a notebook adds the main results, the leaderboard and a figure.

    Attributes
    ----------
    leaderboard
        A DataFrame with a row for each method, the best first: the `cases` that it serves, how many of them it has
        `solved` by the exact map, its `largest_miss`, and its typical `seconds` with its set-up.
    runs, table, sweep
        All that the store holds, as DataFrames with the columns of runs.csv, table1.csv and sweep.csv.
    findings
        What the runs show, in sentences.
    folder
        Where the store and the report are; None if nothing was kept.

    Examples
    --------
    >>> import norta_bench as nb
    >>> nb.benchmark("exact", cases=[1, 4], profile="quick", progress=False).table["case"].tolist()
    [1, 4]
    """

    def __init__(
        self, _results: Results, folder: Path | None, _methods: Sequence[str] | None, _cases: Sequence[int]
    ) -> None:
        self.folder = folder
        self._results = _results
        # Table I shows those that this call asked for.
        self._methods = _methods
        self._cases = _cases

    @cached_property
    def leaderboard(self) -> pd.DataFrame:
        return self._results.leaderboard.copy()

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
        return terminal_table(self, _PRINTED_WIDTH).terminal(_PRINTED_WIDTH)

    def _repr_html_(self) -> str:
        from .report.write import PAGE_WIDTH, notebook_view

        return notebook_view(self._results, terminal_table(self, PAGE_WIDTH), self.folder)

    def _recipe(self) -> Recipe:
        records = dict(vars(self._results.records))
        return {"records": records, "folder": self.folder, "methods": self._methods, "cases": self._cases}

    @classmethod
    def _from_recipe(cls, recipe: Recipe) -> Self:
        return cls(
            Results(Records(**recipe["records"])), recipe["folder"], recipe["methods"], recipe["cases"]
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Take a pickle of release 1.0.0, which has the methods and cases inside a partial function."""
        shown = state["_short_table"].keywords
        self.folder = state["folder"]
        self._results = Results(Records(**vars(state["_results"].records)))
        self._methods = shown["named"]
        self._cases = shown["cases"]


def terminal_table(result: Benchmark, width: int) -> TextTable:
    """Return the short form of Table I that fits so many columns."""
    return short_table(result._results, width, result._methods, result._cases)


def report_for_terminal(result: Benchmark, width: int) -> str:
    return terminal_report(result._results, width, result._methods, result._cases)


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _selection(given: Selection | None, what: str) -> str:
    """Return a choice of cases or situations as the command line would give it."""
    if given is None:
        return "all"
    if isinstance(given, str):
        return given
    chosen = _listed(given)
    if not chosen:
        raise ValueError(f"no {what} is chosen")
    return ",".join(str(check_count(f"a {what}", number)) for number in chosen)


def _methods(given: MethodLike | Iterable[MethodLike] | None) -> list[MethodLike] | None:
    if given is None:
        return None
    methods: list[MethodLike] = []
    for method in _listed(given):
        methods += METHODS if method == "all" else [method]
    if not methods:
        raise ValueError("no method is chosen")
    return methods


def _checked_seed(seed: int) -> int:
    if type(seed) is int and seed >= 0:  # it may be of any size
        return seed
    return check_count("seed", seed, 0)


def _optional_count(what: str, given: int | None) -> int | None:
    return None if given is None else check_count(what, given)


def _call_in_words(methods: list[str], **arguments: Any) -> str:
    """Return the call as a store records it, without the arguments that are empty."""
    keywords = ", ".join(f"{key}={value!r}" for key, value in arguments.items() if value)
    return f"norta_bench.benchmark({methods}, {keywords})"


def _carry_out(
    plan: Sequence[Job],
    command: str,
    out: File | None,
    jobs: int | None,
    scheduler: str | None,
    shown: Progress,
) -> Results:
    """Run what the store lacks, and write the report. Without `out`, a temporary store serves."""
    with ExitStack() as stack:
        folder = Path(out or stack.enter_context(tempfile.TemporaryDirectory()))
        store = stack.enter_context(exclusive(folder))
        runner = stack.enter_context(started(plan, store, shown, command, jobs, scheduler))
        results = Results(runner.complete(for_report=True))
        if out:
            from .report.write import write_report

            results.records.export(folder)
            shown.say("Writing tables and figures.")
            write_report(results, folder, None if scheduler else runner.workers)
    return results


def benchmark(
    methods: MethodLike | Iterable[MethodLike] | None = None,
    *,
    suite: Literal["paper", "dimension", "hard"] = "paper",
    files: File | Iterable[File] = (),
    cases: Selection | None = None,
    situations: Selection | None = None,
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
    paths = list(map(Path, _listed(files)))
    named = _methods(methods)
    if paths and suite != "paper":
        raise ValueError("give either a suite or your own problem files, not both")
    if jobs is not None and scheduler:
        raise ValueError("jobs counts local workers, so it cannot go with a scheduler")
    if not isinstance(sweep, Mapping | None):
        raise ValueError(f"sweep must be a dict such as {{'mean': [0.01, 0.025]}}, not {sweep!r:.60}")
    jobs = _optional_count("jobs", jobs)
    available = read_cases(paths) if paths else SUITES[suite].cases()
    chosen = select(available, _selection(situations, "situation"), _selection(cases, "case"))
    plan = make_plan(
        chosen,
        SUITES[suite].profile(profile),
        methods=named,
        sweep=sweep,
        repeats=_optional_count("repeats", repeats),
        seed=_checked_seed(seed),
        time_limit=None if time_limit is None else check_positive("time_limit", time_limit),
        max_evaluations=_optional_count("max_evaluations", max_evaluations),
    )
    names = list(dict.fromkeys(job.method.name for job in plan))
    case_numbers = [case.number for case in chosen]
    command = _command.get() or _call_in_words(
        names,
        suite=None if paths else suite,
        files=list(map(str, paths)),
        cases=case_numbers,
        profile=profile,
        sweep=sweep,
        repeats=repeats,
    )
    results = _carry_out(plan, command, out, jobs, scheduler, Progress(progress))
    return Benchmark(results, Path(out) if out else None, names if named else None, case_numbers)
