"""Carries out what a plan asks for and its store does not yet hold."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass
from itertools import chain
from typing import Any, Protocol

from ..methods.protocol import CONVERGED
from .cases import facts
from .cost import estimate_chances, is_estimable
from .plan import Job, Setting
from .records import Records, is_abandoned
from .store import Store, setting_of
from .summary import best_settings, summarise
from .work import compile_kernels, fresh_sse, run_once
from .workers import Call, ClusterWorkers, LocalWorkers, Workers


class Progress(Protocol):
    def say(self, message: str) -> None: ...

    def stage(self, name: str, total: int) -> AbstractContextManager[Callable[[int], None]]:
        """Yields a function that takes the number of steps just done."""


@dataclass
class Runner:
    plan: Sequence[Job]
    store: Store
    progress: Progress
    jobs: int | None = None
    scheduler: str | None = None
    score_all_settings: bool = False  # on fresh vectors; otherwise only each method's best

    def run(self, command: str) -> Records:
        cases = list(dict.fromkeys(job.case for job in self.plan))
        methods = list(dict.fromkeys(job.method.name for job in self.plan))
        probes = compile_kernels(methods)  # before any worker starts: they would race to fill the cache
        self.store.register(self.plan, [facts(case) for case in cases], probes, command)
        if saved := len(self.store.rows("runs")):
            self.progress.say(f"Resuming: {self.store.folder} holds {saved:,} runs already.")
        workers = (
            ClusterWorkers(self.scheduler, methods, self.progress.say)
            if self.scheduler
            else LocalWorkers(self.jobs)
        )
        with closing(workers):
            # In two waves, so that abandoning a setting does not depend on the order in which runs end.
            for name, first_wave in (("Runs", True), ("More runs of the settings that work", False)):
                calls = [
                    (run_once, job, repeat, probes[job.method.name])
                    for job, repeat in self._missing(first_wave)
                ]
                self._stage(workers, name, calls, self.store.add_runs)
            self._stage(
                workers,
                "Scoring on fresh vectors",
                self._unscored(),
                lambda lists: self.store.add_fresh_scores(chain(*lists)),
            )
            self._stage(
                workers,
                "Estimating costs",
                self._unestimated(),
                lambda lists: self.store.add_chances(chain(*lists)),
            )
        return Records.from_store(self.store)

    def _stage(
        self, workers: Workers, name: str, calls: Sequence[Call], save: Callable[[list[Any]], None]
    ) -> None:
        if not calls:
            return
        with self.progress.stage(name, len(calls)) as advance:

            def keep(results: list[Any]) -> None:
                save(results)
                advance(len(results))

            workers.perform(calls, keep)

    def _stored(self) -> dict[Setting, dict[int, dict[str, Any]]]:
        runs: dict[Setting, dict[int, dict[str, Any]]] = defaultdict(dict)
        for row in self.store.rows("runs"):
            runs[setting_of(row)][row["repeat"]] = row
        return runs

    def _missing(self, first_wave: bool) -> list[tuple[Job, int]]:
        stored, missing = self._stored(), []
        for job in self.plan:
            done = {repeat: row["status"] for repeat, row in stored[job.setting].items()}
            if not is_abandoned(done, job.give_up_after):
                count = min(job.repeats, job.give_up_after or job.repeats) if first_wave else job.repeats
                missing += [(job, repeat) for repeat in range(count) if repeat not in done]
        return missing

    def _unscored(self) -> list[Call]:
        best = best_settings(summarise(Records.from_store(self.store)))
        chosen, stored, calls = set(map(setting_of, best.to_dict("records"))), self._stored(), []
        for job in self.plan:
            if self.score_all_settings or job.setting in chosen:
                rows = (
                    row
                    for row in stored[job.setting].values()
                    if row["status"] == CONVERGED and row["fresh_sse"] is None
                )
                if answers := {row["repeat"]: row["normal_corr"] for row in rows}:
                    calls.append((fresh_sse, job, answers))
        return calls

    def _unestimated(self) -> list[Call]:
        known = {setting_of(row) for row in self.store.rows("settings") if row["chance"] is not None}
        by_case = defaultdict(list)
        for job in self.plan:
            if job.setting not in known and is_estimable(job.method, job.case.problem.target):
                by_case[job.case].append(job)
        return [(estimate_chances, jobs) for jobs in by_case.values()]
