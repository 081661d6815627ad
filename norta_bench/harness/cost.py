"""The expected cost of the searches that have no memory, where it is too high to measure.

Each evaluation succeeds with the same chance p, so their number is geometric with mean 1 / p. An
evaluation at rho succeeds if f(rho) + noise falls in the ball of radius sqrt(SSE_target) around the
target, with f the exact map. Drawing the point of the ball and the noise, and solving for rho, gives

    p = volume * E[q(rho) 1{rho is positive definite} / |f'(rho)|] / P(positive definite),

where q is the proposal density. The noise is normal, with the delta-method covariance of sample
correlations at the answer.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats

from ..correlation.factor import lower_factor
from ..correlation.matrices import upper
from ..kernels.jit import Floats
from ..kernels.stream import new_key
from ..methods import Exact, N, NiavaraniSmith
from ..methods.protocol import Method, Problem
from ..sampling.sampler import Sampler
from .plan import Job

MOST_VARIABLES = 6  # beyond this too few uniform proposals are positive definite to count them
_DRAWS = 20_000
_WIDER = 1.3  # noise is drawn wider than it is: N with small steps succeeds only through its tails


def is_estimable(method: Method, target: Floats) -> bool:
    if len(target) > MOST_VARIABLES:
        return False
    # N never moves a zero, so its proposals have no density.
    return isinstance(method, NiavaraniSmith) or (isinstance(method, N) and bool(target.all()))


def _definite(rho: Floats, size: int) -> Floats:
    """1 for each row of `rho` that is the upper triangle of a positive definite matrix: by elimination."""
    rows, columns = np.triu_indices(size, 1)
    matrix = np.ones((size, size, len(rho)))
    matrix[rows, columns] = matrix[columns, rows] = rho.T
    definite = np.ones(len(rho), dtype=bool)
    for _ in range(size - 1):
        matrix = matrix[1:, 1:] - matrix[1:, :1] * matrix[:1, 1:] / np.where(definite, matrix[0, 0], np.inf)
        definite &= matrix[0, 0] > 0
    return definite.astype(float)


def _step_law(method: N) -> Any:
    family = stats.expon if method.step == "exponential" else stats.halfnorm
    return family(scale=method.mean / family.mean())


class SuccessChance:
    def __init__(self, problem: Problem, sse_target: float, rng: np.random.Generator) -> None:
        self.rng, self.size, self.goal = rng, len(problem.target), upper(problem.target)
        self.radius = math.sqrt(sse_target)
        self.grid = 0.998 * np.sin(np.linspace(-np.pi / 2, np.pi / 2, 81))
        slopes = np.zeros((self.grid.size, self.size, self.size))
        values = [
            problem.map.evaluate(np.full(slope.shape, rho), slope)
            for rho, slope in zip(self.grid, slopes, strict=True)
        ]
        self.values, self.slopes = np.array(list(map(upper, values))).T, np.array(list(map(upper, slopes))).T
        self.noise_root = self._noise_root(problem)

    def _noise_root(self, problem: Problem) -> Floats:
        factor = lower_factor(Exact().solve(problem, self.rng).normal_corr)
        assert factor is not None
        x = stats.zscore(Sampler(problem.marginals, factor).draw(new_key(self.rng), 0, 100_000))
        first, second = (x[:, side] for side in np.triu_indices(self.size, 1))
        influence = first * second - 0.5 * np.mean(first * second, axis=0) * (first**2 + second**2)
        values, vectors = np.linalg.eigh(np.atleast_2d(np.cov(influence.T)))
        return vectors * np.sqrt(np.maximum(values, 0))

    def _successes(self, method: N | NiavaraniSmith) -> tuple[Floats, Floats]:
        """The exact correlations of evaluations that succeed, and their weights inside the expectation."""
        rng, pairs, shape = self.rng, self.goal.size, (_DRAWS, self.goal.size)
        direction, noise = rng.standard_normal(shape), _WIDER * rng.standard_normal(shape)
        ball = direction * (rng.random(_DRAWS) ** (1 / pairs) / np.linalg.norm(direction, axis=1))[:, None]
        exact = self.goal + self.radius * ball - noise @ self.noise_root.T / math.sqrt(method.vectors)
        weight = _WIDER**pairs * np.exp(-0.5 * (1 - _WIDER**-2) * np.sum(noise**2, axis=1))
        rho = np.empty(shape)
        for k, (values, slopes) in enumerate(zip(self.values, self.slopes, strict=True)):
            rho[:, k] = np.interp(exact[:, k], values, self.grid)
            attainable = (exact[:, k] > values[0]) & (exact[:, k] < values[-1])
            weight *= attainable / np.maximum(np.interp(rho[:, k], self.grid, slopes), 1e-12)
        if isinstance(method, N):
            weight *= _step_law(method).pdf(np.sign(self.goal) * (rho - self.goal)).prod(axis=1)
        else:
            weight *= 0.5**pairs
        return exact, weight * _definite(rho, self.size)

    def fresh_sses(self, method: N | NiavaraniSmith, runs: int, vectors: int) -> Floats:
        """What the answers of so many runs would score on fresh vectors."""
        exact, weight = self._successes(method)
        answers = self.rng.choice(exact, runs, p=weight / weight.sum())
        noise = self.rng.standard_normal(answers.shape) @ self.noise_root.T / math.sqrt(vectors)
        return np.sum((answers + noise - self.goal) ** 2, axis=1)

    def __call__(self, method: N | NiavaraniSmith) -> tuple[float, float]:
        """The chance that one evaluation succeeds, and the standard error of that estimate."""
        pairs, (_, terms) = self.goal.size, self._successes(method)
        if isinstance(method, N):
            proposals = self.goal + np.sign(self.goal) * _step_law(method).rvs((_DRAWS, pairs), self.rng)
        else:
            proposals = self.rng.uniform(-1, 1, (5 * _DRAWS, pairs))
        accepted = _definite(proposals, self.size)
        if not (accepted.any() and terms.mean() > 1e-200):
            return 0.0, 0.0
        volume = math.pi ** (pairs / 2) / math.gamma(pairs / 2 + 1) * self.radius**pairs
        relative = math.hypot(
            *(float(np.std(part / part.mean())) / math.sqrt(part.size) for part in (terms, accepted))
        )
        chance = min(volume * float(terms.mean() / accepted.mean()), 1.0)
        return chance, chance * relative


def estimate_chances(jobs: Sequence[Job]) -> list[dict[str, Any]]:
    """For jobs of one case. Each has its own random numbers, so that none depends on which others are there."""
    case = jobs[0].case
    chance_of, estimates = SuccessChance(case.problem, case.sse_target, np.random.default_rng(0)), []
    for job in jobs:
        assert isinstance(job.method, N | NiavaraniSmith)
        chance_of.rng = job.rng(0, "estimate")
        chance, error = chance_of(job.method)
        estimates.append(job.setting._asdict() | {"chance": chance, "chance_error": error})
    return estimates
