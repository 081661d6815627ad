"""Spares the runs of memoryless searches that their cost estimate shows to be useless.

Of each case and method, only the settings of least estimated cost run. If such a setting is expected
to need more than its budget, one short run measures its pace, which turns the estimate into a time.
"""

import dataclasses
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from .plan import Job
from .setting import Setting

_CONTENDERS = 2
_PACE_EVALUATIONS = 500


def _contender(job: Job, chance: float) -> Job:
    budget = job.conditions["max_evaluations"]
    if chance * budget >= 1:
        return dataclasses.replace(job, give_up_after=None)
    method = job.method.with_settings(max_evaluations=min(budget, _PACE_EVALUATIONS))
    return dataclasses.replace(job, method=method, repeats=1, spared=True)


def screen(plan: Sequence[Job], estimates: Mapping[Setting, Mapping[str, Any]]) -> list[Job]:
    kept, rivals = [], defaultdict(list)
    for job in plan:
        estimate = estimates[job.setting]
        if job.screened and estimate["chance"] is not None:
            rivals[job.case.number, job.method.name].append(
                (estimate["chance"] - 2 * estimate["chance_error"], job)
            )
        else:
            kept.append(job)
    for ranked in rivals.values():
        if not any(chance > 0 for chance, _ in ranked):  # nothing is known, so all must run
            kept += [job for _, job in ranked]
            continue
        ranked.sort(key=lambda pair: -pair[0])
        kept += [_contender(job, chance) for chance, job in ranked[:_CONTENDERS]]
        kept += [dataclasses.replace(job, repeats=0, spared=True) for _, job in ranked[_CONTENDERS:]]
    return kept
