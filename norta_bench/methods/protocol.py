"""What every method is given, what it gives back, and how its answer is judged."""

import copy
import math
import sys
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from .._pickles import PickledByRecipe
from .._util.threads import lazy
from ..copulas.base import Copula
from ..copulas.gaussian.copula import GAUSSIAN
from ..correlation.feasibility import check_target
from ..correlation.map import CorrelationMap
from ..data.matrices import ROUNDING
from ..errors import check_choice
from ..hints import MEASURES, ON_INFEASIBLE, Floats
from ..kernels.lookup import Lookup, apply_marginal
from ..kernels.qmc import QmcSum
from ..marginals.for_kernels import build_lookup, trusting
from ..marginals.marginal import Marginal, in_safe_units
from ..sampling.quantiles import Quantiles
from ..sampling.sampler import QuantileSampler
from .estimator import PAPER_POINTS, PairEstimator, build_qmc_sum

CONVERGED = "converged"
MISSED = "missed-target"
OUT_OF_REACH = "out-of-reach"
NO_ROOT = "no-root"
MAX_ITERATIONS = "max-iterations"
MAX_EVALUATIONS = "max-evaluations"
MAX_REJECTIONS = "max-rejections"
TIME_LIMIT = "time-limit"
NOT_APPLICABLE = "not-applicable"
SEARCHES = "Random searches"
ROOT_FINDERS = "Root finders"
FORMULAS = "Formulas and series"

TRACE_LENGTH = 512
_PAPER_SSE_TARGETS = {2: 3e-6, 3: 6e-5, 4: 3.5e-4}

# The CPU time of this thread, which other load on the machine barely moves. Windows counts it too coarsely.
clock = time.perf_counter if sys.platform == "win32" else time.thread_time


def default_sse_target(size: int) -> float:
    """Return the paper's target for two to four variables, and for any other size that of four, per pair."""
    per_pair = _PAPER_SSE_TARGETS[4] / math.comb(4, 2)
    return _PAPER_SSE_TARGETS.get(size, per_pair * max(math.comb(size, 2), 1))


class NotApplicable(ValueError):
    """The method does not serve this kind of problem. In a benchmark that is no failure."""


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
        copula: Copula = GAUSSIAN,
    ) -> None:
        check_choice("on_infeasible", on_infeasible, ON_INFEASIBLE)
        self.marginals = marginals
        self.target = target
        self.strict = on_infeasible == "raise"
        self.given = given  # the objects that the marginals were made from
        self.rounding = rounding  # by which the target may be infeasible, through its type
        self.copula = copula
        check_choice("measure", measure, MEASURES)
        self.measure = measure
        self._qmc_sums: dict[int, QmcSum] = {}
        self._feasible = False

    def with_target(self, target: Floats) -> Self:
        """Return the problem with another target. The two share their tables."""
        other = copy.copy(self)
        other.target = target
        other._feasible = False
        return other

    def with_map(self, correlation_map: CorrelationMap) -> Self:
        """Return the problem of getting closest to the target under another map."""
        other = copy.copy(self)
        other.map = correlation_map
        other.strict = False
        return other

    @lazy
    def map(self) -> CorrelationMap:
        """The exact map. It judges every method, and only `exact` and `bisection` may use it to solve."""
        return self.copula.correlation_map(self.marginals, self.measure)

    @lazy
    def scaled(self) -> list[Marginal]:
        """The marginals in the units of `lookup`."""
        return in_safe_units(self.marginals)

    def values(self, variable: int, z: Floats) -> Floats:
        """Return a variable's values at these normals, in the units of `lookup`."""
        values = np.empty(z.size)
        apply_marginal(self.lookup, variable, z, values)
        return values

    def check_feasible(self) -> None:
        """Refuse marginals that have no correlation and, if the problem is strict, a target that no vector has."""
        self.map.errors  # noqa: B018  (computing them is the first check)
        if self.strict and not self._feasible:
            check_target(self.map, self.target, self.rounding)
            self._feasible = True

    def sampler(self, normal_corr: Floats, factor: Floats | None = None) -> QuantileSampler:
        """Return what draws the vectors of this Sigma_Z."""
        labels = [marginal.label for marginal in self.marginals]
        return self.copula.dependence(normal_corr, labels, factor).sampler(Quantiles(self.marginals))

    @lazy
    def lookup(self) -> Lookup:
        return trusting(build_lookup(self.scaled))

    @lazy
    def step_seven(self) -> PairEstimator:
        """The adaptive search's estimator, at the paper's number of points."""
        return PairEstimator(self.qmc_sum(PAPER_POINTS))

    def qmc_sum(self, points: int) -> QmcSum:
        if points not in self._qmc_sums:
            self._qmc_sums[points] = build_qmc_sum(self.scaled, self.lookup, points)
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
        False  # `search_sse` is a counted estimate of this matrix: by Halton points or fresh vectors
    )

    def verdict(self, exact_sse: float, sse_target: float) -> str:
        """Return the status, which stays "converged" only if the answer meets the target."""
        meets_target = exact_sse < sse_target or (self.counted and self.search_sse < sse_target)
        if self.status != CONVERGED or meets_target:
            return self.status
        return OUT_OF_REACH if self.repaired else MISSED


class Limits(NamedTuple):
    """What a benchmark asks of one run, and allows it."""

    sse_target: float
    max_evaluations: int
    max_rejections: int
    time_limit: float | None


class BlindProposals(NamedTuple):
    """The proposals of a search without memory, whose cost can be estimated. Each is an upper triangle in a row."""

    draw: Callable[[int, np.random.Generator], Floats]
    density: Callable[[Floats], Floats]
    vectors: int  # the fresh vectors that judge a proposal
    sse_target: float


class Method(PickledByRecipe, ABC):
    """A frozen dataclass of settings. `fit` and the harness know a method through this class alone."""

    _public_module = "methods"

    name: str
    revision: ClassVar[int] = 1  # raise it when a seed's answer changes: stored runs then no longer mix
    randomised: ClassVar[bool] = False
    grid: ClassVar[tuple[str, ...]] = ()  # the settings that a benchmark sweeps without being asked
    foreign: ClassVar[bool] = False  # a user's code, which a benchmark runs in a process of its own
    family: ClassVar[str] = ""  # figures show the methods of one family together
    measures: ClassVar[tuple[str, ...]] = ("pearson",)
    # Settings from rough to fine, at which a benchmark measures error against time.
    accuracies: ClassVar[Sequence[Mapping[str, Any]]] = ({},)

    def settings(self) -> dict[str, Any]:
        return dict(vars(self))

    def with_settings(self, **changes: Any) -> Self:
        return type(self)(**self.settings() | changes)

    def within(self, limits: Limits) -> Self:
        """Return the method under a benchmark's limits. Root finders need none: their iterations are bounded."""
        return self

    def conditions(self) -> dict[str, Any]:
        """Return all that decides the answers, besides the case and the grid. Stored runs mix only if it is equal."""
        own = {key: value for key, value in self.settings().items() if key not in (*self.grid, "sse_target")}
        return own | {"revision": self.revision}

    def blind_proposals(self, target: Floats) -> BlindProposals | None:
        return None

    def why_not(self, problem: Problem) -> str:
        """Say which marginals or targets the method serves, if this problem's are not among them."""
        return ""

    def check(self, problem: Problem) -> None:
        """Refuse a problem that the method does not serve, or whose target no vector can have."""
        if problem.measure not in self.measures:
            served = " and ".join(measure.title() for measure in self.measures)
            raise NotApplicable(
                f"method {self.name!r} matches {served} correlation only; use 'exact' for ranks"
            )
        self.check_gaussian(problem)
        if reason := self.why_not(problem):
            raise NotApplicable(f"method {self.name!r} {reason}; 'exact' serves all")
        problem.check_feasible()

    def check_gaussian(self, problem: Problem) -> None:
        if problem.copula != GAUSSIAN:
            raise NotApplicable(f"method {self.name!r} serves the Gaussian copula only; use 'exact'")

    def compile(self) -> None:
        """Compile the kernels that only settings other than the default need."""
        return

    def warm_up(self, problem: Problem) -> None:
        """Build the tables and compile the code that `solve` needs, so that a timed run does not."""
        self.solve(problem, np.random.default_rng(0))

    @abstractmethod
    def solve(self, problem: Problem, rng: np.random.Generator) -> Solution: ...
