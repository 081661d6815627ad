"""The runs that a profile and a sweep ask for."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...methods.function import REQUIRED
from ...methods.protocol import Limits, Method
from ...methods.registry import METHODS, MethodLike
from ...methods.searches import STEPS
from .cases import Case
from .method_loading import load_method
from .packing import portable
from .profiles import Profile
from .setting import Setting, Value
from .sweep import Grid, Sweep, combinations, grids_of


@dataclass(frozen=True)
class Job:
    """One setting, and how often to run it."""

    case: Case
    setting: Setting
    method: Method
    conditions: dict[
        str, Any
    ]  # all else that decides the method's answers; stored runs mix only if it is equal
    defaults: dict[str, Value]  # of the swept settings; `setting` leaves out a value that equals its default
    repeats: int
    give_up_after: int | None
    screened: bool = False  # `screening` may change it once its cost is estimated
    spared: bool = False  # its cost is left to the estimate: it runs only to measure the pace, if at all

    def rng(self, repeat: int, purpose: str = "search") -> np.random.Generator:
        """From the run's identity alone, so that no answer depends on order or on the workers."""
        others = self.setting.values
        step, mean = others.pop("step", ""), others.pop("mean", 0.0)  # as stores of every format have them
        identity = (self.conditions["seed"], self.case.number, self.method.name, step, mean)
        digest = hashlib.sha256(repr((*identity, *others.items(), repeat, purpose)).encode()).digest()
        return np.random.default_rng(int.from_bytes(digest))


@dataclass
class _Entry:
    """A method at its defaults, and the settings that the caller's objects fix; None stands for its name."""

    method: Method
    fixed: list[dict[str, Value] | None]


def _entries(methods: Sequence[MethodLike]) -> list[_Entry]:
    entries: dict[str, _Entry] = {}
    for given in (one for k, one in enumerate(methods) if one not in methods[:k]):
        method, fixed = load_method(given), None
        if method.foreign and method.name in (*METHODS, *entries):
            raise ValueError(f"two methods are named {method.name!r}; rename yours, or sweep its settings")
        if not method.foreign and not (isinstance(given, str) and given in METHODS):
            settings, method = method.settings(), type(method)()
            fixed = {
                key: value
                for key, value in settings.items()
                if key in method.grid or value != method.settings()[key]
            }
        entries.setdefault(method.name, _Entry(portable(method), [])).fixed.append(fixed)
    return list(entries.values())


def _variants(
    entry: _Entry, base: Method, grid: Grid, means: Sequence[float]
) -> Iterator[tuple[dict[str, Value], Method]]:
    """The values that name each variant, and the method with them."""
    usual: Grid = {"step": list(STEPS), "mean": list(means)}
    defaults = base.settings()
    for fixed in entry.fixed:
        own = (
            {key: usual[key] for key in base.grid} if fixed is None else {key: [fixed[key]] for key in fixed}
        )
        for changes in combinations(base.name, own | grid):
            method = base.with_settings(**changes)
            checked = {key: method.settings()[key] for key in changes}
            yield (
                {key: value for key, value in checked.items() if key in base.grid or value != defaults[key]},
                method,
            )


def make_plan(
    cases: Sequence[Case],
    profile: Profile,
    *,
    methods: Sequence[MethodLike] | None = None,
    sweep: Sweep | None = None,
    repeats: int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
) -> list[Job]:
    entries = _entries(methods or profile.methods)
    grids = grids_of([entry.method for entry in entries], sweep or {})
    plan: dict[Setting, Job] = {}
    for case in cases:
        for entry in entries:
            name, grid = entry.method.name, grids[entry.method.name]
            budget = profile.budgets.get(name, profile.other_searches)
            seconds = time_limit or (
                profile.function_time_limit if entry.method.foreign else profile.time_limit
            )
            base = entry.method.within(
                Limits(
                    case.sse_target, max_evaluations or budget.max_evaluations, budget.max_rejections, seconds
                )
            )
            swept = {*base.grid, *grid, *(key for fixed in entry.fixed for key in fixed or ())}
            defaults = {
                key: None if value is REQUIRED else value
                for key, value in base.settings().items()
                if key in swept
            }
            # Whoever names settings or a budget wants them run.
            screened = profile.screens and not (grid or any(entry.fixed) or time_limit or max_evaluations)
            for values, method in _variants(entry, base, grid, budget.means):
                method.check(case.problem)
                setting = Setting.of(case.number, name, values)
                plan[setting] = Job(
                    case,
                    setting,
                    method,
                    base.conditions() | {"seed": seed},
                    defaults,
                    repeats or profile.repeats,
                    budget.give_up_after if method.randomised else None,
                    screened,
                )
    return list(plan.values())
