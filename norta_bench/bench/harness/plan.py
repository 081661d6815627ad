"""The runs that a profile and a sweep ask for."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from ...methods.function import REQUIRED
from ...methods.protocol import Limits, Method, NotApplicable
from ...methods.registry import METHODS, MethodLike
from ...methods.searches import STEPS
from .cases import Case
from .method_loading import load_method
from .packing import portable
from .profiles import FEW_REPEATS, Profile
from .setting import Setting, Value
from .sweep import Grid, Sweep, combinations, grids_of


@dataclass(frozen=True)
class Job:
    """One setting, and how often to run it."""

    case: Case
    setting: Setting
    method: Method
    # All else that decides the method's answers. Stored runs mix only if it is equal.
    conditions: dict[str, Any]
    defaults: dict[str, Value]  # of the swept settings; `setting` leaves out a value that equals its default
    repeats: int
    give_up_after: int | None
    screened: bool = False  # `screening` may change it once its cost is estimated
    spared: bool = False  # its cost is left to the estimate: it runs only to measure the pace, if at all
    why_not: str = ""  # if the method does not serve the case
    confirming: bool = False  # its runs are fresh ones, of a setting that others have chosen
    # The method at its published settings, if it is to be measured at its other accuracies too; and how often.
    published: Method | None = None
    precision_repeats: int = 0

    @property
    def off_grid(self) -> str:
        """The settings off the usual grid, such as the number of points. Those may need tables of their own."""
        return repr({key: value for key, value in self.setting.values.items() if key not in self.method.grid})

    def rng(self, repeat: int, purpose: str = "search") -> np.random.Generator:
        """Seed a generator from the run's identity alone, so that no answer depends on order or workers."""
        if self.confirming:
            purpose += ", confirming"
        others = self.setting.values
        # Step and mean always count, and come first: the runs in users' stores were seeded so.
        step = others.pop("step", "")
        mean = others.pop("mean", 0.0)
        identity = (self.conditions["seed"], self.case.number, self.method.name, step, mean)
        digest = hashlib.sha256(repr((*identity, *others.items(), repeat, purpose)).encode()).digest()
        return np.random.default_rng(int.from_bytes(digest))


@dataclass
class _Entry:
    """A method at its defaults, and the settings that the caller's objects fix; None stands for its name."""

    method: Method
    fixed: list[dict[str, Value] | None]


def _naming_values(settings: dict[str, Value], default: Method) -> dict[str, Value]:
    """Keep the values that name a variant: those of the usual grid, and any other that is not the default."""
    defaults = default.settings()
    return {key: value for key, value in settings.items() if key in default.grid or value != defaults[key]}


def _entries(methods: Sequence[MethodLike]) -> list[_Entry]:
    entries: dict[str, _Entry] = {}
    for position, given in enumerate(methods):
        if given in methods[:position]:
            continue
        method = load_method(given)
        if method.foreign and method.name in (*METHODS, *entries):
            raise ValueError(f"two methods are named {method.name!r}; rename yours, or sweep its settings")
        fixed = None
        is_only_named = isinstance(given, str) and given in METHODS
        if not (method.foreign or is_only_named):
            default = type(method)()
            fixed = _naming_values(method.settings(), default)
            method = default
        entries.setdefault(method.name, _Entry(portable(method), [])).fixed.append(fixed)
    return list(entries.values())


def _variants(
    entry: _Entry, base: Method, grid: Grid, means: Sequence[float]
) -> Iterator[tuple[dict[str, Value], Method]]:
    """Yield the values that name each variant, and the method with them."""
    usual: Grid = {"step": list(STEPS), "mean": list(means)}
    for fixed in entry.fixed:
        if fixed is None:
            own = {key: usual[key] for key in base.grid}
        else:
            own = {key: [value] for key, value in fixed.items()}
        for changes in combinations(base.name, own | grid):
            method = base.with_settings(**changes)
            checked = {key: method.settings()[key] for key in changes}
            yield _naming_values(checked, base), method


def _swept_defaults(entry: _Entry, base: Method, grid: Grid) -> dict[str, Value]:
    swept = {*base.grid, *grid}
    for fixed in entry.fixed:
        swept.update(fixed or ())
    return {
        key: None if value is REQUIRED else value for key, value in base.settings().items() if key in swept
    }


def _why_not(method: Method, case: Case) -> str:
    try:
        method.check(case.problem)
    except NotApplicable as reason:
        return str(reason)
    return ""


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
    for case, entry in product(cases, entries):
        name = entry.method.name
        grid = grids[name]
        budget = profile.budgets.get(name, profile.other_searches)
        usual_seconds = profile.function_time_limit if entry.method.foreign else profile.time_limit
        evaluations = max_evaluations or budget.max_evaluations
        limits = Limits(case.sse_target, evaluations, budget.max_rejections, time_limit or usual_seconds)
        base = entry.method.within(limits)
        usual_repeats = profile.repeats if methods or name in profile.in_depth else FEW_REPEATS
        # Whoever names settings or a budget wants them run.
        is_asked_for = bool(grid or any(entry.fixed) or time_limit or max_evaluations)
        for values, method in _variants(entry, base, grid, budget.means):
            why_not = _why_not(method, case)
            setting = Setting.of(case.number, name, values)
            plan[setting] = Job(
                case,
                setting,
                method,
                conditions=base.conditions() | {"seed": seed},
                defaults=_swept_defaults(entry, base, grid),
                repeats=1 if why_not else repeats or usual_repeats,
                give_up_after=budget.give_up_after if method.randomised else None,
                screened=profile.screens and not is_asked_for,
                why_not=why_not,
                published=base if None in entry.fixed and not (base.foreign or grid or why_not) else None,
                precision_repeats=profile.precision_repeats,
            )
    return list(plan.values())
