"""Profiles: which methods run, how often, and on what budgets."""

from dataclasses import dataclass

from ...methods.registry import METHODS

MEANS = (0.3, 0.15, 0.075, 0.05, 0.025, 0.01, 0.005)
_UNBOUNDED = 10**15
FEW_REPEATS = 3
_SLOW = ("nk",)  # at their published settings, they would take more than all the others together


@dataclass(frozen=True)
class Budget:
    max_evaluations: int
    max_rejections: int
    means: tuple[float, ...] = MEANS
    give_up_after: int | None = None  # abandon a setting whose first so many runs all use up a budget


@dataclass(frozen=True)
class Profile:
    methods: tuple[str, ...]
    repeats: int
    budgets: dict[str, Budget]
    function_time_limit: float  # a user's function always has one, since it may hang
    time_limit: float | None = None
    other_searches: Budget = Budget(1_000, 1_000_000, give_up_after=2)
    screens: bool = True  # spare the runs that a cost estimate shows to be useless
    precision_repeats: int = 3  # at each accuracy of a method, for its error against its time
    # Unless they are named, only these methods get all repeats. The others' times vary little.
    in_depth: tuple[str, ...] = tuple(METHODS)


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
        function_time_limit=10,
        precision_repeats=1,
    ),
    "default": Profile(
        tuple(name for name in METHODS if name not in _SLOW),
        repeats=10,
        budgets={
            "adaptive": Budget(1_500, 300_000, give_up_after=1),
            "niavarani-smith": Budget(10_000, 1_000_000, give_up_after=2),
            "n": Budget(200, 300_000, give_up_after=1),
            "nk": Budget(300, 300_000, give_up_after=2),
        },
        function_time_limit=30,
        in_depth=("adaptive", "niavarani-smith", "n", "nk", "exact"),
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
        function_time_limit=120,
        precision_repeats=7,
        screens=False,
    ),
    "paper": Profile(
        tuple(METHODS),
        repeats=10,
        budgets={},
        function_time_limit=900,
        precision_repeats=7,
        time_limit=900,
        other_searches=Budget(_UNBOUNDED, _UNBOUNDED),
        screens=False,
    ),
}
