"""Profiles, and the runs that a profile asks for."""

import dataclasses
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..methods.protocol import Method
from ..methods.registry import METHODS
from ..methods.searches import STEPS, Search, SteppedSearch
from .cases import Case

MEANS = (0.3, 0.15, 0.075, 0.05, 0.025, 0.01, 0.005)
_UNBOUNDED = 10**15


@dataclass(frozen=True)
class Budget:
    max_evaluations: int
    max_rejections: int
    means: tuple[float, ...] = MEANS
    give_up_after: int | None = None  # abandon a setting whose first so many runs all fail


@dataclass(frozen=True)
class Profile:
    methods: tuple[str, ...]
    repeats: int
    budgets: dict[str, Budget]
    time_limit: float | None = None
    other_searches: Budget = Budget(1_000, 1_000_000, give_up_after=2)


PROFILES = {
    "quick": Profile(
        ("adaptive", "niavarani-smith", "exact"),
        repeats=3,
        budgets={
            "adaptive": Budget(300, 30_000, MEANS[3:]),
            "niavarani-smith": Budget(2_000, 100_000, give_up_after=2),
            "n": Budget(100, 100_000, MEANS[:4], give_up_after=1),
            "nk": Budget(200, 100_000, MEANS[4:], give_up_after=1),
        },
    ),
    "default": Profile(
        ("adaptive", "niavarani-smith", "n", "exact"),
        repeats=10,
        budgets={
            "adaptive": Budget(1_500, 300_000),
            "niavarani-smith": Budget(10_000, 1_000_000, give_up_after=2),
            "n": Budget(200, 300_000, give_up_after=1),
            "nk": Budget(300, 300_000, give_up_after=2),
        },
    ),
    "hour": Profile(
        tuple(METHODS),
        repeats=10,
        budgets={
            "adaptive": Budget(20_000, 3_000_000),
            "niavarani-smith": Budget(750_000, 100_000_000, give_up_after=2),
            "n": Budget(2_000, 3_000_000, give_up_after=2),
            "nk": Budget(1_000, 3_000_000, give_up_after=2),
        },
    ),
    "paper": Profile(tuple(METHODS), 10, {}, time_limit=900, other_searches=Budget(_UNBOUNDED, _UNBOUNDED)),
}


class Setting(NamedTuple):
    """A cell of the sweep. Methods without a step distribution have the step "" and the mean 0."""

    case: int
    method: str
    step: str
    mean: float


@dataclass(frozen=True)
class Job:
    """One setting, and how often to run it."""

    case: Case
    setting: Setting
    method: Method
    repeats: int
    give_up_after: int | None
    seed: int

    def rng(self, repeat: int, purpose: str = "search") -> np.random.Generator:
        """From the run's identity alone, so that no answer depends on order or on the workers."""
        identity = repr((self.seed, *self.setting, repeat, purpose))
        return np.random.default_rng(int.from_bytes(hashlib.sha256(identity.encode()).digest()))

    def conditions(self) -> dict[str, Any]:
        """All that decides this method's answers besides the setting; stored runs mix only if it is equal."""
        own = {
            key: value
            for key, value in vars(self.method).items()
            if key not in ("step", "mean", "sse_target")
        }
        return own | {"revision": self.method.revision, "seed": self.seed}


def make_plan(
    cases: Sequence[Case],
    profile: Profile,
    *,
    methods: Sequence[str] | None = None,
    repeats: int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
) -> list[Job]:
    plan = []
    for case in cases:
        for name in methods or profile.methods:
            base, budget = METHODS[name](), profile.budgets.get(name, profile.other_searches)
            base.check(case.problem)
            if isinstance(base, Search):
                base = dataclasses.replace(
                    base,
                    sse_target=case.sse_target,
                    max_evaluations=max_evaluations or budget.max_evaluations,
                    max_rejections=budget.max_rejections,
                    time_limit=time_limit or profile.time_limit,
                )
            variants: dict[tuple[str, float], Method] = {("", 0.0): base}
            if isinstance(base, SteppedSearch):
                variants = {
                    (step, mean): dataclasses.replace(base, step=step, mean=mean)
                    for step in STEPS
                    for mean in budget.means
                }
            give_up_after = budget.give_up_after if base.randomised else None
            plan += [
                Job(
                    case,
                    Setting(case.number, name, *variant),
                    method,
                    repeats or profile.repeats,
                    give_up_after,
                    seed,
                )
                for variant, method in variants.items()
            ]
    return plan
