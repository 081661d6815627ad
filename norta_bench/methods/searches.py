"""The random searches, step for step as printed. They differ in three switches of one kernel."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal, Self

import numpy as np
from scipy import stats

from .._util.progress import report
from ..correlation.matrices import upper
from ..correlation.nearest import nearest_correlation
from ..errors import check_choice, check_count, check_positive
from ..hints import Floats
from ..kernels import search as kernel
from ..kernels.matrices import mirror
from ..kernels.moments import MomentSample, new_moment_sample
from ..kernels.qmc import QmcSum
from ..kernels.stream import new_key, start_stream
from .estimator import PAPER_POINTS
from .protocol import (
    CONVERGED,
    MAX_EVALUATIONS,
    MAX_REJECTIONS,
    SEARCHES,
    TIME_LIMIT,
    TRACE_LENGTH,
    BlindProposals,
    Limits,
    Method,
    Problem,
    Solution,
    clock,
    default_sse_target,
)

STEPS = {"exponential": kernel.EXPONENTIAL, "half-normal": kernel.HALF_NORMAL}
# The kernel returns after about this much work, so that Ctrl-C and the time limit are seen.
_VALUES_PER_SLICE = 8_000_000
_ENTRIES_PER_SLICE = 2_000_000
_OVERHEAD_IN_VALUES = 1000  # of one evaluation
_SSE_TIMES_COUNT = 0.15  # as the paper has it, for two variables
_LEAST_COUNTS = {"max_evaluations": 1, "max_rejections": 1, "points": 1, "vectors": 2}


def _finer_estimates(size: str, counts: tuple[int, ...], **others: float) -> tuple[dict[str, float], ...]:
    """Return settings with ever larger estimates. A search is only as fine as its target, so that shrinks too."""
    return tuple({size: count, "sse_target": _SSE_TIMES_COUNT / count, **others} for count in counts)


@dataclass(frozen=True, kw_only=True)
class Search(Method):
    """A search that runs out of a budget returns its best matrix, and names the budget as its status."""

    randomised = True
    family = SEARCHES
    remembers: ClassVar[bool] = False  # step 9: move Sigma_initial and S to each better proposal

    sse_target: float | None = None
    max_evaluations: int = 10_000
    max_rejections: int = 1_000_000  # proposals that are not positive definite, in all
    time_limit: float | None = None  # seconds

    def __post_init__(self) -> None:
        for name, least in _LEAST_COUNTS.items():
            if hasattr(self, name):
                object.__setattr__(self, name, check_count(name, getattr(self, name), least))
        for name in ("sse_target", "time_limit"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, check_positive(name, getattr(self, name)))

    def within(self, limits: Limits) -> Self:
        return self.with_settings(**limits._asdict())

    def warm_up(self, problem: Problem) -> None:
        self.with_settings(max_evaluations=1, max_rejections=100).solve(problem, np.random.default_rng(0))

    def _goal(self, target: Floats) -> float:
        return self.sse_target or default_sse_target(len(target))

    @abstractmethod
    def _estimator(self, problem: Problem) -> tuple[QmcSum | None, MomentSample | None, int]:
        """Return the two estimators, one of which is None, and the number of values that an evaluation computes."""

    def _proposal(self) -> tuple[int, float]:
        return kernel.UNIFORM, 0.0

    def _first_state(self, target: Floats, rng: np.random.Generator) -> kernel.SearchState:
        size = len(target)
        state = kernel.SearchState(
            key=new_key(rng),
            proposals=np.empty(4, np.uint64),
            initial=target.copy(),
            signs=np.sign(target),
            best=np.eye(size),
            best_sse=np.array([max(size * (size - 1.0), 1.0) if self.remembers else math.inf]),
            counts=np.zeros(3, np.int64),
            trace=np.empty((TRACE_LENGTH, 2)),
        )
        start_stream(state.key, 0, state.proposals)
        return state

    def _spent_budget(self, evaluations: int, rejections: int, deadline: float) -> str | None:
        if evaluations >= self.max_evaluations:
            return MAX_EVALUATIONS
        if rejections >= self.max_rejections:
            return MAX_REJECTIONS
        return TIME_LIMIT if clock() >= deadline else None

    def solve(self, problem: Problem, rng: np.random.Generator) -> Solution:
        target = problem.target
        qmc, sample, values = self._estimator(problem)
        deadline = clock() + (self.time_limit or math.inf)
        state = self._first_state(target, rng)
        settings = (*self._proposal(), self.remembers, self._goal(target))
        evaluations_per_slice = 1 + _VALUES_PER_SLICE // (values + _OVERHEAD_IN_VALUES)
        rejections_per_slice = 1 + _ENTRIES_PER_SLICE // target.size
        evaluations = rejections = improvements = 0
        status = None
        while status is None:  # each slice uses up some of a budget
            evaluation_stop = min(evaluations + evaluations_per_slice, self.max_evaluations)
            rejection_stop = min(rejections + rejections_per_slice, self.max_rejections)
            solved = kernel.run_search(state, qmc, sample, target, *settings, evaluation_stop, rejection_stop)
            evaluations, rejections, improvements = state.counts.tolist()
            report(f"{evaluations:,} evaluations, SSE {state.best_sse[0]:.3g}")
            status = CONVERGED if solved else self._spent_budget(evaluations, rejections, deadline)
        if not improvements:  # nothing to show but the starting point
            return Solution(nearest_correlation(target).matrix, status, evaluations, rejections=rejections)
        mirror(state.best)
        trace = state.trace[:improvements].copy()
        return Solution(
            state.best, status, evaluations, float(state.best_sse[0]), rejections, trace=trace, counted=True
        )


@dataclass(frozen=True, kw_only=True)
class SteppedSearch(Search):
    """Proposes Sigma_initial + S o D, with D exponential or half-normal of the given mean."""

    grid = ("step", "mean")

    step: Literal["exponential", "half-normal"] = "half-normal"
    mean: float = 0.025

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("step", self.step, STEPS)
        object.__setattr__(self, "mean", check_positive("mean", self.mean))

    def _proposal(self) -> tuple[int, float]:
        return STEPS[self.step], self.mean


def _moments(problem: Problem, vectors: int) -> tuple[None, MomentSample, int]:
    return None, new_moment_sample(problem.lookup, vectors), vectors * len(problem.target)


@dataclass(frozen=True, kw_only=True)
class Adaptive(SteppedSearch):
    """Tulyanitikul, Klompon and Srisuradetchai's search, on the Halton estimate.

    Parameters
    ----------
    step, mean
        The distribution of the random step, "exponential" or "half-normal", and its mean.
    points
        The number of Halton points.
    sse_target
        It stops below this sum of squared misses; by default the paper's for that many variables.
    max_evaluations, max_rejections, time_limit
        Budgets: of estimates, of proposals that are not positive definite, and of seconds.

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_bench as nb
    >>> nb.fit([stats.uniform(), stats.expon()], 0.5, method=nb.methods.Adaptive(mean=0.01), rng=0).status
    'converged'
    """

    name = "adaptive"
    accuracies = _finer_estimates("points", (500, 5_000, PAPER_POINTS, 500_000))
    remembers = True
    points: int = PAPER_POINTS

    def _estimator(self, problem: Problem) -> tuple[QmcSum, None, int]:
        return problem.qmc_sum(self.points), None, self.points * math.comb(len(problem.target), 2)


@dataclass(frozen=True, kw_only=True)
class N(SteppedSearch):
    """Klompon and Srisuradetchai's algorithm N: always from the target, on fresh vectors.

    Parameters
    ----------
    step, mean
        The distribution of the random step, "exponential" or "half-normal", and its mean.
    vectors
        The size of the fresh sample that judges a proposal.
    sse_target, max_evaluations, max_rejections, time_limit
        As for `Adaptive`.

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_bench as nb
    >>> nb.fit([stats.uniform(), stats.expon()], 0.5, method=nb.methods.N(), rng=0).status
    'converged'
    """

    name = "n"
    accuracies = _finer_estimates("vectors", (500, 5_000, 50_000), mean=0.15)
    mean: float = 0.075  # it must reach the answer in one step
    vectors: int = 50_000

    def _estimator(self, problem: Problem) -> tuple[None, MomentSample, int]:
        return _moments(problem, self.vectors)

    def blind_proposals(self, target: Floats) -> BlindProposals | None:
        if not target.all():  # a zero never moves, so the proposals have no density
            return None
        start = upper(target)
        signs = np.sign(start)
        family = stats.expon if self.step == "exponential" else stats.halfnorm
        scale = self.mean if self.step == "exponential" else self.mean * math.sqrt(math.pi / 2)

        def draw(count: int, rng: np.random.Generator) -> Floats:
            return start + signs * family.rvs(scale=scale, size=(count, start.size), random_state=rng)

        def density(rho: Floats) -> Floats:
            return family.pdf(signs * (rho - start), scale=scale).prod(axis=1)

        return BlindProposals(draw, density, self.vectors, self._goal(target))


@dataclass(frozen=True, kw_only=True)
class NK(SteppedSearch):
    """Klompon and Srisuradetchai's algorithm NK: N, moving to each better proposal.

    Parameters
    ----------
    step, mean
        The distribution of the random step, "exponential" or "half-normal", and its mean.
    vectors
        The size of the fresh sample that judges a proposal.
    sse_target, max_evaluations, max_rejections, time_limit
        As for `Adaptive`.

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_bench as nb
    >>> nb.fit([stats.uniform(), stats.expon()], 0.5, method=nb.methods.NK(), rng=0).status
    'converged'
    """

    name = "nk"
    accuracies = _finer_estimates("vectors", (500, 5_000, 50_000))
    remembers = True
    vectors: int = 50_000

    def _estimator(self, problem: Problem) -> tuple[None, MomentSample, int]:
        return _moments(problem, self.vectors)


@dataclass(frozen=True, kw_only=True)
class NiavaraniSmith(Search):
    """Niavarani and Smith's blind search: uniform proposals, on fresh vectors.

    Parameters
    ----------
    vectors
        The size of the fresh sample that judges a proposal.
    sse_target, max_evaluations, max_rejections, time_limit
        As for `Adaptive`.

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_bench as nb
    >>> nb.fit([stats.uniform(), stats.expon()], 0.5, method=nb.methods.NiavaraniSmith(), rng=0).status
    'converged'
    """

    name = "niavarani-smith"
    accuracies = _finer_estimates("vectors", (500, 1_500, 5_000))
    vectors: int = 5_000

    def _estimator(self, problem: Problem) -> tuple[None, MomentSample, int]:
        return _moments(problem, self.vectors)

    def blind_proposals(self, target: Floats) -> BlindProposals:
        pairs = math.comb(len(target), 2)
        return BlindProposals(
            lambda count, rng: rng.uniform(-1, 1, (count, pairs)),
            lambda rho: np.full(len(rho), 0.5**pairs),
            self.vectors,
            self._goal(target),
        )
