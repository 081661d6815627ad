"""Carries out what a plan asks for and its store does not yet hold."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

from ..._util.progress import Progress
from .cases import beyond_norta, facts
from .cost import estimate_costs, is_estimable
from .plan import Job
from .records import Records, is_abandoned
from .rows import Row
from .screening import screen
from .setting import Setting
from .store import Store
from .summary import best_settings, summarise
from .work import Probes, compile_kernels, fresh_sse, run_once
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
    """A runner whose plan is in the store and whose workers are up."""
    cases = list(dict.fromkeys(job.case for job in plan))
    methods = list(dict.fromkeys(job.method.name for job in plan))
    workers = ClusterWorkers(scheduler, methods, progress.say) if scheduler else LocalWorkers(jobs)
    with closing(workers):
        probes = compile_kernels(
            methods, None if scheduler else workers.executor
        )  # first: workers would race to it
        for notice in store.register(
            plan, [facts(case) | beyond_norta(case) for case in cases], probes, command
        ):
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

    def complete(self, score_all_settings: bool = False) -> Records:
        """Only each method's best settings are scored on fresh vectors, unless `score_all_settings`."""
        self._stage(
            "Estimating costs", self._unestimated(), lambda lists: self.store.add_estimates(chain(*lists))
        )
        jobs = screen(self.plan, self._settings())
        self.store.expect(jobs)
        # In two waves, so that abandoning a setting does not depend on the order in which runs end.
        for name, first_wave in (("Runs", True), ("More runs of the settings that work", False)):
            calls = [
                (run_once, job, repeat, self.probes.get(job.method.name, []))
                for job, repeat in self._missing(jobs, first_wave)
            ]
            self._stage(name, calls, self._save_runs)
        unscored = self._unscored(score_all_settings)
        self._stage(
            "Scoring on fresh vectors", unscored, lambda lists: self.store.add_fresh_scores(chain(*lists))
        )
        return Records.of(self.store.snapshot())

    def _stage(self, name: str, calls: Sequence[Call], save: Callable[[list[Any]], None]) -> None:
        if not calls:
            return
        with self.progress.stage(name, len(calls)) as advance:

            def keep(results: list[Any]) -> None:
                save(results)
                advance(len(results))

            self.workers.perform(calls, keep)

    def _save_runs(self, runs: list[Row]) -> None:
        """A function's first failure of each kind is told at once, so that its author need not wait."""
        self.store.add_runs(runs)
        for run in runs:
            kind = run["method"], run["status"]
            if run["reason"] and run["method"] not in self.probes and kind not in self._announced:
                self._announced.add(kind)
                self.progress.say(f"{run['method']} failed in case {run['case']}: {run['reason']}")

    def _settings(self) -> dict[Setting, Row]:
        return {Setting.of_row(row): row for row in self.store.rows("settings")}

    def _stored(self) -> dict[Setting, dict[int, Row]]:
        runs: dict[Setting, dict[int, Row]] = defaultdict(dict)
        for row in self.store.rows("runs"):
            runs[Setting.of_row(row)][row["repeat"]] = row
        return runs

    def _missing(self, jobs: Sequence[Job], first_wave: bool) -> list[tuple[Job, int]]:
        stored, missing = self._stored(), []
        for job in jobs:
            done = {repeat: row["status"] for repeat, row in stored[job.setting].items()}
            if not is_abandoned(done, job.give_up_after):
                count = min(job.repeats, job.give_up_after or job.repeats) if first_wave else job.repeats
                missing += [(job, repeat) for repeat in range(count) if repeat not in done]
        return missing

    def _unscored(self, all_settings: bool) -> list[Call]:
        """By the plan's cases: an answer's score needs no more, so the best setting may be an earlier command's."""
        best = best_settings(summarise(Records.of(self.store.snapshot())))
        stored, calls = self._stored(), []
        chosen = stored.keys() if all_settings else map(Setting.of_row, best.to_dict("records"))
        kin = {job.setting[:2]: job for job in self.plan}
        for setting in [one for one in chosen if one[:2] in kin]:
            rows = (row for row in stored[setting].values() if row["solved"] and row["fresh_sse"] is None)
            if answers := {row["repeat"]: row["normal_corr"] for row in rows}:
                calls.append((fresh_sse, replace(kin[setting[:2]], setting=setting), answers))
        return calls

    def _unestimated(self) -> list[Call]:
        known, by_case = self._settings(), defaultdict(list)
        for job in self.plan:
            row = known[job.setting]
            lacking = row["chance"] is None or (row["chance"] > 0 and row["estimated_exact_sse"] is None)
            if lacking and is_estimable(job):
                by_case[job.case].append(job)
        return [(estimate_costs, jobs) for jobs in by_case.values()]
