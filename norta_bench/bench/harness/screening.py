"""Spares the runs of memoryless searches that their cost estimate shows to be useless.

Of each case and method, only the settings of least estimated cost run. If such a setting is expected
to need more than its budget, one short run measures its pace, which turns the estimate into a time.
"""

import dataclasses
from collections import defaultdict
from collections.abc import Mapping, Sequence

from .plan import Job
from .rows import Row
from .setting import Setting

_CONTENDERS = 2
_PACE_EVALUATIONS = 500


def _contender(job: Job, chance: float) -> Job:
    budget = job.conditions["max_evaluations"]
    if chance * budget >= 1:
        return dataclasses.replace(job, give_up_after=None)
    method = job.method.with_settings(max_evaluations=min(budget, _PACE_EVALUATIONS))
    return dataclasses.replace(job, method=method, repeats=1, spared=True)


def screen(plan: Sequence[Job], estimates: Mapping[Setting, Row]) -> list[Job]:
    def cautious_chance(job: Job) -> float:
        estimate = estimates[job.setting]
        return estimate["chance"] - 2 * estimate["chance_error"]

    kept = []
    rivals = defaultdict(list)
    for job in plan:
        if job.screened and estimates[job.setting]["chance"] is not None:
            rivals[job.case.number, job.method.name].append(job)
        else:
            kept.append(job)
    for jobs in rivals.values():
        if not any(cautious_chance(job) > 0 for job in jobs):  # nothing is known, so all must run
            kept += jobs
            continue
        ranked = sorted(jobs, key=cautious_chance, reverse=True)
        kept += [_contender(job, cautious_chance(job)) for job in ranked[:_CONTENDERS]]
        kept += [dataclasses.replace(job, repeats=0, spared=True) for job in ranked[_CONTENDERS:]]
    return kept
