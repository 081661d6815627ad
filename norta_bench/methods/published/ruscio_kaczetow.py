"""Ruscio and Kaczetow's iteration on one fixed sample."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..._util.progress import report
from ...correlation.empirical import column_correlation
from ...correlation.factor import lower_factor
from ...correlation.matrices import sse
from ...errors import check_count
from ...hints import MEASURES, Floats
from ..pairwise import nearest_definite
from ..protocol import CONVERGED, MAX_ITERATIONS, SEARCHES, Problem, Solution
from .simulation import Simulating, normals

_FACTORING_STEPS = 50
_SETTLED = 1e-3  # a smaller change in the communalities ends the factoring


def principal_axes(matrix: Floats, factors: int) -> Floats:
    """Return the loadings of so many common factors, by iterating on the communalities."""
    reduced = matrix.copy()
    for _ in range(_FACTORING_STEPS):
        values, vectors = np.linalg.eigh(reduced)
        loadings = (vectors * np.sqrt(np.maximum(values, 0)))[:, : -factors - 1 : -1]
        communalities = (loadings**2).sum(axis=1)
        if np.abs(communalities - reduced.diagonal()).max() < _SETTLED:
            break
        np.fill_diagonal(reduced, communalities)
    # An eigenvector's sign is arbitrary, and a change of it would make another sample.
    return np.clip(loadings * np.where(loadings[0] < 0, -1, 1), -1, 1)


class _Sample:
    """Sorted draws of each marginal, and the normal scores that put them in order."""

    def __init__(self, problem: Problem, rows: int, factors: int, rng: np.random.Generator) -> None:
        size = len(problem.target)
        self._measure = problem.measure
        self._ascending = [problem.values(k, z) for k, z in enumerate(np.sort(normals(rng, size, rows)))]
        self._shared = normals(rng, factors, rows)
        self._own = normals(rng, size, rows)

    def correlation(self, normal: Floats) -> Floats:
        loadings = principal_axes(normal, len(self._shared))
        uniqueness = np.sqrt(np.maximum(1 - (loadings**2).sum(axis=1), 0))
        columns = loadings @ self._shared + uniqueness[:, None] * self._own
        for column, ascending in zip(columns, self._ascending, strict=True):
            column[np.argsort(column)] = ascending
        return np.nan_to_num(column_correlation(columns, self._measure))


@dataclass(frozen=True, kw_only=True)
class RuscioKaczetow(Simulating):
    """Ruscio and Kaczetow's iteration: it adds the misses of one fixed sample to Sigma_Z, for any measure.

    Parameters
    ----------
    vectors
        The size of that sample, to which the answer is tuned.
    factors
        Of the factor analysis that forms the normals; by default one fewer than the variables.
    max_failures, max_iterations
        It stops after so many trials in a row that are no better, or after so many in all.

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_bench as nb
    >>> nb.fit([stats.expon()] * 3, 0.4, method=nb.methods.RuscioKaczetow(), measure="kendall", rng=0).sse < 1e-3
    True
    """

    name = "ruscio-kaczetow"
    family = SEARCHES
    measures = MEASURES
    accuracies = tuple({"vectors": vectors} for vectors in (300, 1_000, 3_000, 10_000, 30_000))

    vectors: int = 10_000
    factors: int | None = None
    max_failures: int = 5
    max_iterations: int = 200

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("max_failures", "max_iterations"):
            object.__setattr__(self, name, check_count(name, getattr(self, name)))
        if self.factors is not None:
            object.__setattr__(self, "factors", check_count("factors", self.factors))

    def solve(self, problem: Problem, rng: np.random.Generator) -> Solution:
        target = problem.target
        size = len(target)
        sample = _Sample(problem, self.vectors, min(self.factors or max(size - 1, 1), size), rng)
        trial = best = target.copy()
        best_misses = np.zeros(target.shape)
        least_sse = math.inf
        failures = 0
        for iteration in range(1, self.max_iterations + 1):
            report(f"trial {iteration}")
            achieved = sample.correlation(trial)
            if sse(achieved, target) < least_sse:
                best = trial
                best_misses = target - achieved
                np.fill_diagonal(best_misses, 0)
                least_sse = sse(achieved, target)
                failures = 0
            else:
                failures += 1
            if failures == self.max_failures:
                break
            trial = best + best_misses / 2**failures
        factor = lower_factor(best) if np.abs(best).max() <= 1 else None
        return Solution(
            best if factor is not None else nearest_definite(best),
            CONVERGED if failures == self.max_failures else MAX_ITERATIONS,
            iteration,
            least_sse,
            repaired=factor is None,
            factor=factor,
        )
