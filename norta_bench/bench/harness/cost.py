"""The expected cost of the searches that have no memory, where it is too high to measure.

Each evaluation succeeds with the same chance p, so their number is geometric with mean 1 / p. An
evaluation at rho succeeds if f(rho) + noise falls in the ball of radius sqrt(SSE_target) around the
target, with f the exact map. Drawing the point of the ball and the noise, and solving for rho, gives

    p = volume * E[q(rho) 1{rho is positive definite} / |f'(rho)|] / P(positive definite),

where q is the proposal density. The noise is normal, with the delta-method covariance of sample
correlations at the answer.
"""

import dataclasses
import json
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

from ...correlation.matrices import upper
from ...hints import Floats
from ...kernels.stream import new_key
from ...methods import Exact
from ...methods.protocol import BlindProposals, Method, Problem
from ...methods.registry import METHODS
from .cases import paper_cases
from .plan import Job
from .records import Records
from .rows import ESTIMATES, Row
from .work import FRESH_VECTORS

MOST_VARIABLES = 6  # beyond this too few uniform proposals are positive definite to count them
_DRAWS = 20_000
_MOST_KURTOSIS = 0.5  # of a sample correlation; with heavy tails or rare events its noise is not normal
_WIDER = 1.3  # noise is drawn wider than it is: N with small steps succeeds only through its tails


def is_estimable(job: Job) -> bool:
    target = job.case.problem.target
    proposals = job.method.blind_proposals(target) if len(target) <= MOST_VARIABLES else None
    return proposals is not None and proposals.sse_target == job.case.sse_target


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


class Estimate(NamedTuple):
    chance: float  # that one evaluation succeeds; 0 if there is no estimate
    chance_error: float  # its standard error
    estimated_exact_sse: float | None = None  # the mean over answers
    estimated_fresh_sse: float | None = None


class SuccessChance:
    def __init__(self, problem: Problem, sse_target: float) -> None:
        self.target, self.size, self.goal = problem.target, len(problem.target), upper(problem.target)
        self._landings: dict[int, tuple[Floats, Floats, Floats]] = {}
        self.radius = math.sqrt(sse_target)
        self.grid = 0.998 * np.sin(np.linspace(-np.pi / 2, np.pi / 2, 81))
        slopes = np.zeros((self.grid.size, self.size, self.size))
        values = [
            problem.map.evaluate(np.full(slope.shape, rho), slope)
            for rho, slope in zip(self.grid, slopes, strict=True)
        ]
        self.values, self.slopes = np.array(list(map(upper, values))).T, np.array(list(map(upper, slopes))).T
        self.noise_root = self._noise_root(problem)

    @staticmethod
    def _rng(purpose: str, *more: int) -> np.random.Generator:
        """The same numbers for every setting: none depends on which others are there, and they rank well."""
        return np.random.default_rng([*purpose.encode(), *more])

    def _noise_root(self, problem: Problem) -> Floats:
        rng = self._rng("noise")
        sampler = problem.sampler(Exact().solve(problem, rng).normal_corr)
        x = stats.zscore(sampler.draw(new_key(rng), 0, 100_000))
        first, second = (x[:, side] for side in np.triu_indices(self.size, 1))
        influence = first * second - 0.5 * np.mean(first * second, axis=0) * (first**2 + second**2)
        self.kurtosis = float(np.max(stats.kurtosis(influence)))
        values, vectors = np.linalg.eigh(np.atleast_2d(np.cov(influence.T)))
        return vectors * np.sqrt(np.maximum(values, 0))

    def _successes(self, proposals: BlindProposals) -> tuple[Floats, Floats]:
        """The exact correlations of evaluations that succeed, and their weights inside the expectation."""
        if proposals.vectors not in self._landings:
            self._landings[proposals.vectors] = self._land(proposals.vectors)
        exact, rho, weight = self._landings[proposals.vectors]
        return exact, weight * proposals.density(rho)

    def _land(self, vectors: int) -> tuple[Floats, Floats, Floats]:
        """The part that all settings share: exact correlations, their rho_z, and the weights but for q."""
        rng, pairs, shape = self._rng("landings", vectors), self.goal.size, (_DRAWS, self.goal.size)
        direction, noise = rng.standard_normal(shape), _WIDER * rng.standard_normal(shape)
        ball = direction * (rng.random(_DRAWS) ** (1 / pairs) / np.linalg.norm(direction, axis=1))[:, None]
        exact = self.goal + self.radius * ball - noise @ self.noise_root.T / math.sqrt(vectors)
        weight = _WIDER**pairs * np.exp(-0.5 * (1 - _WIDER**-2) * np.sum(noise**2, axis=1))
        rho = np.empty(shape)
        for k, (values, slopes) in enumerate(zip(self.values, self.slopes, strict=True)):
            rho[:, k] = np.interp(exact[:, k], values, self.grid)
            attainable = (exact[:, k] > values[0]) & (exact[:, k] < values[-1])
            weight *= attainable / np.maximum(np.interp(rho[:, k], self.grid, slopes), 1e-12)
        return exact, rho, weight * _definite(rho, self.size)

    def _proposals(self, method: Method) -> BlindProposals:
        proposals = method.blind_proposals(self.target)
        assert proposals is not None
        return proposals

    def fresh_sses(self, method: Method, runs: int) -> Floats:
        """What the answers of so many runs would score on fresh vectors."""
        rng, (exact, weight) = self._rng("answers"), self._successes(self._proposals(method))
        answers = rng.choice(exact, runs, p=weight / weight.sum())
        noise = rng.standard_normal(answers.shape) @ self.noise_root.T / math.sqrt(FRESH_VECTORS)
        return np.sum((answers + noise - self.goal) ** 2, axis=1)

    def __call__(self, method: Method) -> Estimate:
        pairs, proposals = self.goal.size, self._proposals(method)
        if not self.kurtosis <= _MOST_KURTOSIS * proposals.vectors:
            return Estimate(0.0, 0.0)
        exact, terms = self._successes(proposals)
        accepted = _definite(proposals.draw(_DRAWS, self._rng("proposals")), self.size)
        if accepted.mean() < 0.5:  # a small share needs more draws
            accepted = _definite(proposals.draw(5 * _DRAWS, self._rng("proposals")), self.size)
        if not (accepted.any() and terms.mean() > 1e-200):
            return Estimate(0.0, 0.0)
        volume = math.pi ** (pairs / 2) / math.gamma(pairs / 2 + 1) * self.radius**pairs
        relative = math.hypot(
            *(float(np.std(part / part.mean())) / math.sqrt(part.size) for part in (terms, accepted))
        )
        chance = min(volume * float(terms.mean() / accepted.mean()), 1.0)
        exact_sse = float(np.average(np.sum((exact - self.goal) ** 2, axis=1), weights=terms))
        fresh_noise = float(np.sum(self.noise_root**2)) / FRESH_VECTORS
        return Estimate(chance, chance * relative, exact_sse, exact_sse + fresh_noise)


def estimate_costs(jobs: Sequence[Job]) -> list[Row]:
    """For jobs of one case."""
    estimate = SuccessChance(jobs[0].case.problem, jobs[0].case.sse_target)
    return [job.setting._asdict() | estimate(job.method)._asdict() for job in jobs]


def with_paper_estimates(records: Records) -> Records:
    """Format 1 kept no estimates of errors. For the paper's cases, whose definitions we have, add them."""
    settings = records.settings.copy()
    lacking = settings[(settings["chance"] > 0) & settings["estimated_exact_sse"].isna()]
    for case in paper_cases() if len(lacking) else ():
        rows = lacking[lacking["case"] == case.number]
        if len(rows) and records.cases[case.number]["digest"] == case.digest:
            estimate = SuccessChance(case.problem, case.sse_target)
            for row in rows.itertuples():
                found = estimate(METHODS[row.method](**json.loads(row.setting)))
                settings.loc[row.Index, ESTIMATES[2:]] = np.array(found[2:], dtype=float)
    return dataclasses.replace(records, settings=settings)
