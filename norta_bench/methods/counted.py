"""The problem as a user's function sees it: every estimate is counted, traced and held to the budget."""

import hashlib
import math
import time

import numpy as np

from ..correlation.factor import lower_factor
from ..correlation.matrices import sse
from ..data.matrices import read_normal_corr
from ..errors import check_count
from ..hints import Floats, MatrixLike
from ..kernels.moments import MomentSample, new_moment_sample, sample_correlations
from ..kernels.stream import new_key
from .protocol import MAX_EVALUATIONS, MAX_REJECTIONS, TIME_LIMIT, TRACE_LENGTH, Limits, Problem

_MOST_HELD_VALUES = 2**24  # a larger sample is drawn in parts


class BudgetSpent(BaseException):
    """Not an `Exception`, so that a method's own `except Exception` lets it through."""

    def __init__(self, status: str) -> None:
        self.status = status


def _digest(normal: Floats) -> bytes:
    return hashlib.blake2b(normal.tobytes(), digest_size=16).digest()


class Ledger:
    """What one run has spent and seen."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.deadline = time.monotonic() + (limits.time_limit or math.inf)
        self.evaluations = 0
        self.rejections = 0
        self.spent = ""  # the budget that ran out, even if the method caught the exception
        self.best: Floats | None = None
        self.trace: list[tuple[int, float]] = []  # (evaluation, SSE) of each improvement
        self._latest: dict[bytes, float] = {}

    def check_budget(self) -> None:
        if self.evaluations >= self.limits.max_evaluations:
            self.spent = MAX_EVALUATIONS
        elif self.rejections >= self.limits.max_rejections:
            self.spent = MAX_REJECTIONS
        elif time.monotonic() >= self.deadline:
            self.spent = TIME_LIMIT
        if self.spent:
            raise BudgetSpent(self.spent)

    def record(self, normal: Floats, error: float) -> None:
        self.evaluations += 1
        self._latest[_digest(normal)] = error
        least = self.trace[-1][1] if self.trace else math.inf
        if error < least:
            self.best = normal
            self.trace[TRACE_LENGTH - 1 :] = [(self.evaluations, error)]  # a full trace reuses its last entry

    def estimate_at(self, normal: Floats) -> float:
        """Return the SSE of the latest estimate of this very matrix, or NaN if there was none."""
        return self._latest.get(_digest(normal), math.nan)


class CountedProblem:
    """The first argument of a method that is a plain function.

    `marginals` is a list of the objects that the user gave, `target` the read-only target matrix, and
    `measure` its kind of correlation. An answer must bring the sum over pairs of the squared misses
    below `sse_target`.
    """

    def __init__(self, problem: Problem, ledger: Ledger, rng: np.random.Generator) -> None:
        self.marginals = list(problem.given)
        self.measure = problem.map.measure
        self.target = problem.target.copy()
        self.target.flags.writeable = False
        self.sse_target = ledger.limits.sse_target
        self._problem = problem
        self._ledger = ledger
        self._rng = rng
        self._sample: MomentSample | None = None

    def _admitted(self, normal_corr: MatrixLike) -> Floats:
        self._ledger.check_budget()
        return read_normal_corr(normal_corr, None, len(self._problem.target))

    def _recorded(self, normal: Floats, estimate: Floats) -> Floats:
        self._ledger.record(normal, sse(estimate, self._problem.target))
        return estimate

    def qmc(self, normal_corr: MatrixLike) -> Floats:
        """The correlation that `normal_corr` gives, by `QmcEstimator`: pair by pair, so it may be indefinite."""
        if self._problem.map.measure != "pearson":
            raise ValueError("qmc estimates Pearson correlation only; use simulate for ranks")
        normal = self._admitted(normal_corr)
        return self._recorded(normal, self._problem.step_seven(normal))

    def simulate(self, normal_corr: MatrixLike, vectors: int = 50_000) -> Floats:
        """The sample correlation of so many fresh vectors. An indefinite matrix raises `ValueError`."""
        normal = self._admitted(normal_corr)
        vectors = check_count("vectors", vectors, 2)
        factor = lower_factor(normal)
        if factor is None:
            self._ledger.rejections += 1
            raise ValueError("normal_corr is not positive semidefinite, so no vectors can be drawn from it")
        key = new_key(self._rng)
        measure = self._problem.map.measure
        if measure != "pearson" or vectors * len(normal) > _MOST_HELD_VALUES:
            return self._recorded(
                normal, self._problem.sampler(normal, factor).correlation(key, vectors, measure)
            )
        if self._sample is None or self._sample.z.size != vectors:
            self._sample = new_moment_sample(self._problem.lookup, vectors)
        return self._recorded(normal, sample_correlations(self._sample, factor, key))


def prepare_estimators(problem: Problem) -> None:
    """Build and compile all that a function may ask of this problem."""
    limits = Limits(sse_target=1.0, max_evaluations=2, max_rejections=1, time_limit=None)
    counted = CountedProblem(problem, Ledger(limits), np.random.default_rng(0))
    counted.simulate(np.eye(len(problem.target)), 100)
    if counted.measure == "pearson":
        counted.qmc(np.eye(len(problem.target)))
