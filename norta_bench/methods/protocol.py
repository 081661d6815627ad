"""What every method is given, what it gives back, and how its answer is judged."""

import sys
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from .._util.threads import lazy
from ..correlation.feasibility import check_target
from ..correlation.map import CorrelationMap
from ..correlation.matrices import ROUNDING
from ..errors import check_choice
from ..hints import Floats
from ..kernels.lookup import Lookup
from ..kernels.qmc import QmcSum
from ..marginals.for_kernels import build_lookup, trusting
from ..marginals.marginal import Marginal, in_safe_units
from .estimator import PAPER_POINTS, PairEstimator, build_qmc_sum

CONVERGED = "converged"
MISSED = "missed-target"
OUT_OF_REACH = "out-of-reach"
MAX_EVALUATIONS, MAX_REJECTIONS, TIME_LIMIT = "max-evaluations", "max-rejections", "time-limit"
TRACE_LENGTH = 512
_PAPER_SSE_TARGETS = {2: 3e-6, 3: 6e-5, 4: 3.5e-4}

# The CPU time of this thread, which other load on the machine barely moves. Windows counts it too coarsely.
clock = time.perf_counter if sys.platform == "win32" else time.thread_time


def default_sse_target(size: int) -> float:
    """The paper's for two to four variables; beyond that, its four-variable target per pair."""
    return _PAPER_SSE_TARGETS.get(size, _PAPER_SSE_TARGETS[4] / 6 * max(size * (size - 1) / 2, 1))


class Problem:
    """Marginals and a target, with the tables that methods share. Each is built on first use."""

    def __init__(
        self,
        marginals: Sequence[Marginal],
        target: Floats,
        measure: str = "pearson",
        on_infeasible: str = "raise",
        given: Sequence[Any] = (),
        rounding: float = ROUNDING,
    ) -> None:
        check_choice("on_infeasible", on_infeasible, ("raise", "closest"))
        self.marginals, self.target, self.strict = marginals, target, on_infeasible == "raise"
        self.given = given  # the objects that the marginals were made from
        self.rounding = rounding  # by which the target may be infeasible, through its type
        self.map = CorrelationMap(marginals, measure)
        self._qmc_sums: dict[int, QmcSum] = {}
        self._feasible = False

    def check_feasible(self) -> None:
        if self.strict and not self._feasible:
            check_target(self.map, self.target, self.rounding)
            self._feasible = True

    @lazy
    def lookup(self) -> Lookup:
        return trusting(build_lookup(in_safe_units(self.marginals)))

    @lazy
    def step_seven(self) -> PairEstimator:
        return PairEstimator(self.qmc_sum(PAPER_POINTS))

    def qmc_sum(self, points: int) -> QmcSum:
        if points not in self._qmc_sums:
            self._qmc_sums[points] = build_qmc_sum(in_safe_units(self.marginals), self.lookup, points)
        return self._qmc_sums[points]


@dataclass(frozen=True)
class Solution:
    normal_corr: Floats  # always a correlation matrix
    status: str = CONVERGED
    evaluations: int = 0
    search_sse: float = float("nan")  # the method's own estimate
    rejections: int = 0
    repaired: bool = False
    trace: Floats = field(default_factory=lambda: np.empty((0, 2)))  # (evaluation, SSE) of each improvement
    achieved: Floats | None = None  # by the exact map, if the method has it already
    factor: Floats | None = None  # likewise
    flaws: tuple[str, ...] = ()  # to warn of
    counted: bool = (
        False  # `search_sse` is a counted estimate (Halton points or fresh vectors) of this matrix
    )

    def verdict(self, exact_sse: float, sse_target: float) -> str:
        """The status, which stays "converged" only if the answer meets the target."""
        if (
            self.status != CONVERGED
            or exact_sse < sse_target
            or (self.counted and self.search_sse < sse_target)
        ):
            return self.status
        return OUT_OF_REACH if self.repaired else MISSED


class Limits(NamedTuple):
    """What a benchmark asks of one run, and allows it."""

    sse_target: float
    max_evaluations: int
    max_rejections: int
    time_limit: float | None


class BlindProposals(NamedTuple):
    """Of a search without memory, whose cost can be estimated. Proposals are upper triangles, one to a row."""

    draw: Callable[[int, np.random.Generator], Floats]
    density: Callable[[Floats], Floats]
    vectors: int  # the fresh vectors that judge a proposal
    sse_target: float


class Method(ABC):
    """A frozen dataclass of settings. `fit` and the harness know a method through this class alone."""

    name: str
    revision: ClassVar[int] = 1  # raise it when a seed's answer changes: stored runs then no longer mix
    randomised: ClassVar[bool] = False
    grid: ClassVar[tuple[str, ...]] = ()  # the settings that a benchmark sweeps without being asked
    foreign: ClassVar[bool] = False  # a user's code, which a benchmark runs in a process of its own

    def settings(self) -> dict[str, Any]:
        return dict(vars(self))

    def with_settings(self, **changes: Any) -> Self:
        return type(self)(**self.settings() | changes)

    def within(self, limits: Limits) -> Self:
        """Root finders need no limits from outside: their iterations are bounded."""
        return self

    def portable(self) -> Self:
        """In a form that any worker can unpickle."""
        return self

    def conditions(self) -> dict[str, Any]:
        """All that decides the answers, besides the case and the grid. Stored runs mix only if it is equal."""
        own = {key: value for key, value in self.settings().items() if key not in (*self.grid, "sse_target")}
        return own | {"revision": self.revision}

    def blind_proposals(self, target: Floats) -> BlindProposals | None:
        return None

    def check(self, problem: Problem) -> None:
        if problem.map.measure != "pearson":
            raise ValueError(f"method {self.name!r} matches Pearson correlation only; use 'exact' for ranks")
        problem.check_feasible()

    def warm_up(self, problem: Problem) -> None:
        """Build the tables and compile the code that `solve` needs, so that a timed run does not."""
        self.solve(problem, np.random.default_rng(0))

    @abstractmethod
    def solve(self, problem: Problem, rng: np.random.Generator) -> Solution: ...
