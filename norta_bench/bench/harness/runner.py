"""Carries out what a plan asks for and its store does not yet hold."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from typing import Any

from ..._util.progress import Progress
from ...methods.protocol import NOT_APPLICABLE
from .case_facts import beyond_norta, facts
from .cost import estimate_costs, is_estimable
from .plan import Job
from .preparing import Probes, compile_kernels
from .records import Records, is_abandoned
from .rows import Row
from .screening import screen
from .setting import KEY, Setting
from .store import Store
from .summary import MEASURED, best_settings, summarise
from .whole_times import measure_precision, measure_setup, precision_jobs
from .work import confirm_once, fresh_sse, largest_misses, run_once
from .workers import Call, ClusterWorkers, LocalWorkers, Workers


@contextmanager
def started(
    plan: Sequence[Job],
    store: Store,
    progress: Progress,
    command: str,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Iterator["Runner"]:
    """Yield a runner whose plan is in the store and whose workers are up."""
    cases = list(dict.fromkeys(job.case for job in plan))
    methods = list(dict.fromkeys(job.method.name for job in plan))
    workers = ClusterWorkers(scheduler, methods, progress.say) if scheduler else LocalWorkers(jobs)
    with closing(workers):
        # Compile before any run, or the workers would race to fill the kernel cache.
        probes = compile_kernels(methods, helper=None if scheduler else workers.executor)
        case_facts = [facts(case) | beyond_norta(case) for case in cases]
        for notice in store.register(plan, case_facts, probes, command):
            progress.say(notice)
        if saved := len(store.rows("runs")):
            progress.say(f"Resuming: {store.folder} holds {saved:,} runs already.")
        yield Runner(plan, store, progress, workers, probes)


@dataclass
class Runner:
    plan: Sequence[Job]
    store: Store
    progress: Progress
    workers: Workers
    probes: Probes
    _announced: set[tuple[str, str]] = field(default_factory=set)

    def complete(self, check_all_settings: bool = False, for_report: bool = False) -> Records:
        """Do what is missing. Unless `check_all_settings`, only the best settings meet fresh vectors.

        A report needs more measurements than the checks of a paper's claims do.
        """
        self._stage("Estimating costs", self._missing_estimates(), self._saver(self.store.add_estimates))
        jobs = screen(self.plan, self._settings())
        self.store.expect(jobs)
        # In two waves, so that abandoning a setting does not depend on the order in which runs end.
        first_runs = self._missing_runs(jobs, first_wave=True)
        self._stage("Runs", first_runs, self._save_runs)
        other_runs = self._missing_runs(jobs, first_wave=False)
        self._stage("More runs of the settings that work", other_runs, self._save_runs)
        if for_report:
            self._measure_for_report(jobs)
        self._stage(
            "Scoring on fresh vectors",
            self._missing_checks(check_all_settings),
            self._saver(self.store.add_fresh_sses),
        )
        return Records.of(self.store.snapshot())

    def _measure_for_report(self, jobs: Sequence[Job]) -> None:
        add_confirmations = partial(self.store.add_runs, table="confirmations")
        add_precisions = partial(self.store.add_runs, table="precisions")
        self._stage("Fresh runs of the best settings", self._missing_confirmations(jobs), add_confirmations)
        self._stage("Set-ups", self._missing_setups(), self._saver(self.store.add_setups))
        self._stage("Error against time", self._missing_precisions(), add_precisions)
        self._stage("Judging older runs", self._missing_misses(), self._saver(self.store.add_largest_misses))

    def _stage(self, name: str, calls: Sequence[Call], save: Callable[[list[Any]], None]) -> None:
        if not calls:
            return
        with self.progress.stage(name, len(calls)) as advance:

            def keep(results: list[Any]) -> None:
                save(results)
                advance(len(results))

            self.workers.perform(calls, keep)

    @staticmethod
    def _saver(add: Callable[[Iterable[Row]], None]) -> Callable[[list[list[Row]]], None]:
        """Return what stores the results of calls that give several rows each."""
        return lambda results: add(chain.from_iterable(results))

    def _save_runs(self, runs: list[Row]) -> None:
        """Store runs. A function's first failure of each kind is told at once, so that its author need not wait."""
        self.store.add_runs(runs)
        for run in runs:
            kind = run["method"], run["status"]
            is_users_own = run["method"] not in self.probes
            if (
                run["reason"]
                and is_users_own
                and run["status"] != NOT_APPLICABLE
                and kind not in self._announced
            ):
                self._announced.add(kind)
                self.progress.say(f"{run['method']} failed in case {run['case']}: {run['reason']}")

    def _settings(self) -> dict[Setting, Row]:
        return {Setting.of_row(row): row for row in self.store.rows("settings")}

    def _stored_runs(self) -> dict[Setting, dict[int, Row]]:
        runs: dict[Setting, dict[int, Row]] = defaultdict(dict)
        for row in self.store.rows("runs"):
            runs[Setting.of_row(row)][row["repeat"]] = row
        return runs

    def _missing_estimates(self) -> list[Call]:
        known = self._settings()
        by_case = defaultdict(list)
        for job in self.plan:
            row = known[job.setting]
            lacking = row["chance"] is None or (row["chance"] > 0 and row["estimated_exact_sse"] is None)
            if lacking and is_estimable(job):
                by_case[job.case].append(job)
        return [(estimate_costs, jobs) for jobs in by_case.values()]

    def _missing_runs(self, jobs: Sequence[Job], first_wave: bool) -> list[Call]:
        stored = self._stored_runs()
        calls: list[Call] = []
        for job in jobs:
            statuses = {repeat: row["status"] for repeat, row in stored[job.setting].items()}
            if is_abandoned(statuses, job.give_up_after):
                continue
            count = job.repeats
            if first_wave and job.give_up_after:
                count = min(count, job.give_up_after)
            probe = self.probes.get(job.method.name, [])
            calls += [(run_once, job, repeat, probe) for repeat in range(count) if repeat not in statuses]
        return calls

    def _missing_confirmations(self, jobs: Sequence[Job]) -> list[Call]:
        """The best of many settings was partly lucky, so its time is taken from runs that had no say in the choice."""
        summary = summarise(Records.of(self.store.snapshot()))
        summary["rivals"] = (
            summary[summary["tried"] > 0].groupby(["case", "method"])["setting"].transform("size")
        )
        best = best_settings(summary)
        chosen = set(
            map(Setting.of_row, best[(best["basis"] == MEASURED) & (best["rivals"] > 1)].to_dict("records"))
        )
        done = {(Setting.of_row(row), row["repeat"]) for row in self.store.rows("confirmations")}
        return [
            (confirm_once, replace(job, confirming=True), repeat, self.probes.get(job.method.name, []))
            for job in jobs
            if job.setting in chosen and not job.spared
            for repeat in range(job.repeats)
            if (job.setting, repeat) not in done
        ]

    def _missing_setups(self) -> list[Call]:
        settings = self._settings()
        stored = self._stored_runs()
        sharing = defaultdict(list)
        for job in self.plan:
            if not job.why_not and settings[job.setting]["setup_seconds"] is None:
                sharing[job.case.number, job.method.name, job.off_grid].append(job)

        def asks_for_estimates(jobs: list[Job]) -> bool:
            return any(run["evaluations"] for job in jobs for run in stored[job.setting].values())

        return [(measure_setup, jobs, asks_for_estimates(jobs)) for jobs in sharing.values()]

    def _missing_precisions(self) -> list[Call]:
        """Only the smallest cases serve: with more variables, a repair would hide the methods' own errors."""
        least_size = min(len(job.case.problem.target) for job in self.plan)
        published = {
            (job.case.number, job.method.name): job
            for job in self.plan
            if job.published is not None and len(job.case.problem.target) == least_size
        }
        done = set(map(Setting.of_row, self.store.rows("precisions")))
        jobs = chain.from_iterable(map(precision_jobs, published.values()))
        return [(measure_precision, job) for job in jobs if job.setting not in done]

    def _missing_misses(self) -> list[Call]:
        cases = {job.case.number: job.case for job in self.plan}
        lacking = defaultdict(list)
        for run in self.store.rows("runs"):
            if run["case"] in cases and run["largest_miss"] is None and run["exact_sse"] is not None:
                lacking[run["case"]].append({name: run[name] for name in (*KEY, "repeat", "normal_corr")})
        return [(largest_misses, cases[number], runs) for number, runs in lacking.items()]

    def _missing_checks(self, all_settings: bool) -> list[Call]:
        """A check needs only the case, so the setting may be one that an earlier command has run."""
        stored = self._stored_runs()
        if all_settings:
            chosen = list(stored)
        else:
            best = best_settings(summarise(Records.of(self.store.snapshot())))
            chosen = [Setting.of_row(row) for row in best.to_dict("records")]
        planned = {(job.setting.case, job.setting.method): job for job in self.plan}
        calls: list[Call] = []
        for setting in chosen:
            job = planned.get((setting.case, setting.method))
            unchecked = (
                row for row in stored[setting].values() if row["solved"] and row["fresh_sse"] is None
            )
            answers = {row["repeat"]: row["normal_corr"] for row in unchecked}
            if job is not None and answers:
                calls.append((fresh_sse, replace(job, setting=setting), answers))
        return calls
