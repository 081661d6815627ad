"""Carries out what a plan asks for and its store does not yet hold."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from itertools import chain
from typing import Any

from ..methods.protocol import CONVERGED
from ..progress import Progress
from .cases import facts
from .cost import estimate_chances, is_estimable
from .plan import Job, Setting
from .records import Records, is_abandoned
from .store import Store, setting_of
from .summary import best_settings, summarise
from .work import compile_kernels, fresh_sse, run_once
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
    probes = compile_kernels(methods)  # before any worker starts: they would race to fill the cache
    store.register(plan, [facts(case) for case in cases], probes, command)
    if saved := len(store.rows("runs")):
        progress.say(f"Resuming: {store.folder} holds {saved:,} runs already.")
    workers = ClusterWorkers(scheduler, methods, progress.say) if scheduler else LocalWorkers(jobs)
    with closing(workers):
        yield Runner(plan, store, progress, workers, probes)


@dataclass
class Runner:
    plan: Sequence[Job]
    store: Store
    progress: Progress
    workers: Workers
    probes: dict[str, list[float]]

    def complete(self, score_all_settings: bool = False) -> Records:
        """Only each method's best settings are scored on fresh vectors, unless `score_all_settings`."""
        # In two waves, so that abandoning a setting does not depend on the order in which runs end.
        for name, first_wave in (("Runs", True), ("More runs of the settings that work", False)):
            calls = [
                (run_once, job, repeat, self.probes[job.method.name])
                for job, repeat in self._missing(first_wave)
            ]
            self._stage(name, calls, self.store.add_runs)
        unscored = self._unscored(score_all_settings)
        self._stage(
            "Scoring on fresh vectors", unscored, lambda lists: self.store.add_fresh_scores(chain(*lists))
        )
        self._stage(
            "Estimating costs", self._unestimated(), lambda lists: self.store.add_chances(chain(*lists))
        )
        return Records.from_store(self.store)

    def _stage(self, name: str, calls: Sequence[Call], save: Callable[[list[Any]], None]) -> None:
        if not calls:
            return
        with self.progress.stage(name, len(calls)) as advance:

            def keep(results: list[Any]) -> None:
                save(results)
                advance(len(results))

            self.workers.perform(calls, keep)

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

    def _unscored(self, all_settings: bool) -> list[Call]:
        best = best_settings(summarise(Records.from_store(self.store)))
        chosen, stored, calls = set(map(setting_of, best.to_dict("records"))), self._stored(), []
        for job in self.plan:
            if all_settings or job.setting in chosen:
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
