"""Chen's retrospective approximation."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from ..._util.progress import report
from ...errors import check_count, check_positive
from ...hints import Floats
from ...kernels.samples import controlled_correlation
from ..pairwise import Root, solve_pairs
from ..protocol import CONVERGED, MAX_ITERATIONS, SEARCHES, Method, Problem, Solution
from .simulation import normals

_FIRST_STEP = 1e-4  # in the rounds that have no variance to go by
_LEAST_ROUNDS = 4
_MOST_SAMPLES = 10  # in one round
_MOST_DOUBLINGS = 60  # of the step


class _Search:
    """One pair's rounds. Each solves the equation on a fixed sample of its own."""

    def __init__(self, problem: Problem, i: int, j: int, goal: float) -> None:
        self._problem = problem
        self._pair = (i, j)
        self._goal = goal
        self._samples: list[tuple[Floats, Floats, Floats]] = []
        self._roots: list[float] = []
        self._sizes: list[int] = []
        self.evaluations = 0

    @property
    def answer(self) -> float:
        weighted = sum(size * root for size, root in zip(self._sizes, self._roots, strict=True))
        return weighted / sum(self._sizes) if self._roots else self._goal

    @property
    def _deviation(self) -> float:
        """Of a root on a single vector."""
        answer = self.answer
        squares = sum(
            size * (root - answer) ** 2 for size, root in zip(self._sizes, self._roots, strict=True)
        )
        return math.sqrt(squares / (len(self._roots) - 1))

    @property
    def standard_error(self) -> float:
        return self._deviation / math.sqrt(sum(self._sizes))

    def _add_sample(self, size: int, rng: np.random.Generator) -> None:
        first, noise = normals(rng, 2, size)
        self._samples.append((self._problem.values(self._pair[0], first), first, noise))

    def _estimate(self, rho: float) -> float:
        self.evaluations += 1
        lookup = self._problem.lookup
        estimates = [controlled_correlation(lookup, self._pair[1], *sample, rho) for sample in self._samples]
        return sum(estimates) / len(estimates)

    def _bracketed_root(self, rho: float, estimate: float, step: float) -> float:
        """Step towards the target, doubling each time, and interpolate once it is passed."""
        direction = 1 if estimate < self._goal else -1
        for doubling in range(_MOST_DOUBLINGS):
            if rho == direction:
                break
            following = min(max(rho + direction * step * 2**doubling, -1.0), 1.0)
            there = self._estimate(following)
            if direction * (there - self._goal) >= 0 and there != estimate:
                return rho + (following - rho) * (self._goal - estimate) / (there - estimate)
            rho = following
            estimate = there
        return rho

    def run_round(self, size: int, rng: np.random.Generator) -> None:
        start = self.answer
        for _ in range(_MOST_SAMPLES):  # no true correlation is larger than that of the normals
            self._add_sample(size, rng)
            estimate = self._estimate(start)
            if abs(estimate) <= abs(start):
                break
        total = size * len(self._samples)
        step = self._deviation * math.sqrt(1 / sum(self._sizes) + 1 / total) if len(self._roots) > 1 else 0.0
        self._roots.append(self._bracketed_root(start, estimate, step or _FIRST_STEP))
        self._sizes.append(total)
        self._samples.clear()


@dataclass(frozen=True, kw_only=True)
class Chen(Method):
    """Chen's retrospective approximation: the weighted mean of the roots on samples that double in size.

    Parameters
    ----------
    tolerance
        It stops once each pair's answer has this standard error.
    vectors, max_rounds
        The size of the first sample, and the most samples.

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_bench as nb
    >>> nb.fit([stats.expon()] * 2, 0.4, method=nb.methods.Chen(tolerance=0.005), rng=0).sse < 1e-3
    True
    """

    name = "chen"
    family = SEARCHES
    randomised = True
    accuracies = tuple({"tolerance": tolerance} for tolerance in (0.03, 0.01, 0.003, 0.001))

    tolerance: float = 0.01
    vectors: int = 40
    max_rounds: int = 16

    def __post_init__(self) -> None:
        check_positive("tolerance", self.tolerance)
        object.__setattr__(self, "vectors", check_count("vectors", self.vectors, 3))
        object.__setattr__(self, "max_rounds", check_count("max_rounds", self.max_rounds, _LEAST_ROUNDS))

    def solve(self, problem: Problem, rng: np.random.Generator) -> Solution:
        target = problem.target
        pairs = [(i, j) for i, j in itertools.combinations(range(len(target)), 2) if target[i, j]]
        searches = {(i, j): _Search(problem, i, j, float(target[i, j])) for i, j in pairs}
        status = MAX_ITERATIONS
        for done in range(1, self.max_rounds + 1):
            report(f"round {done}")
            for search in searches.values():
                search.run_round(self.vectors * 2 ** (done - 1), rng)
            if done >= _LEAST_ROUNDS and all(
                one.standard_error <= self.tolerance for one in searches.values()
            ):
                status = CONVERGED
                break

        def root(i: int, j: int, goal: float) -> Root:
            return Root(searches[i, j].answer, math.nan, searches[i, j].evaluations, status)

        return solve_pairs(problem, root)
