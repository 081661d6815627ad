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
from .rows import Row
from .work import FRESH_VECTORS

MOST_VARIABLES = 6  # beyond this too few uniform proposals are positive definite to count them
_DRAWS = 20_000
_MOST_KURTOSIS = 0.5  # of a sample correlation; with heavy tails or rare events its noise is not normal
_WIDER = 1.3  # noise is drawn wider than it is: N with small steps succeeds only through its tails
_NOISE_VECTORS = 100_000
_GRID = 0.998 * np.sin(np.linspace(-np.pi / 2, np.pi / 2, 81))  # of rho_z, closest near the ends
_LEAST_SLOPE = 1e-12
_LEAST_WEIGHT = 1e-200
_FEW_DEFINITE = 0.5  # a smaller share of the proposals needs more draws
_MORE_DRAWS = 5 * _DRAWS


def is_estimable(job: Job) -> bool:
    target = job.case.problem.target
    if job.why_not or len(target) > MOST_VARIABLES:
        return False
    proposals = job.method.blind_proposals(target)
    return proposals is not None and proposals.sse_target == job.case.sse_target


def _definite(rho: Floats, size: int) -> Floats:
    """Return 1 for each row of `rho` that is the upper triangle of a positive definite matrix, and else 0."""
    rows, columns = np.triu_indices(size, 1)
    matrix = np.ones((size, size, len(rho)))
    matrix[rows, columns] = rho.T
    matrix[columns, rows] = rho.T
    definite = np.ones(len(rho), dtype=bool)
    for _ in range(size - 1):  # Gaussian elimination, whose pivots must all be positive
        pivot = np.where(definite, matrix[0, 0], np.inf)
        matrix = matrix[1:, 1:] - matrix[1:, :1] * matrix[:1, 1:] / pivot
        definite &= matrix[0, 0] > 0
    return definite.astype(float)


def _rng(purpose: str, *more: int) -> np.random.Generator:
    """Every setting gets the same numbers, so that none depends on which others are there, and they rank well."""
    return np.random.default_rng([*purpose.encode(), *more])


def _map_on_grid(problem: Problem) -> tuple[Floats, Floats]:
    """Return f and f' on the grid, with a row for each pair."""
    values = []
    slopes = []
    for rho in _GRID:
        slope = np.zeros(problem.target.shape)
        values.append(upper(problem.map.evaluate(np.full(slope.shape, rho), slope)))
        slopes.append(upper(slope))
    return np.array(values).T, np.array(slopes).T


def _noise(problem: Problem) -> tuple[Floats, float]:
    """Return a root of the covariance of one vector's share of the sample correlations, and their worst kurtosis."""
    rng = _rng("noise")
    sampler = problem.sampler(Exact().solve(problem, rng).normal_corr)
    x = stats.zscore(sampler.draw(new_key(rng), 0, _NOISE_VECTORS))
    first, second = (x[:, side] for side in np.triu_indices(len(problem.target), 1))
    influence = first * second - 0.5 * np.mean(first * second, axis=0) * (first**2 + second**2)
    values, vectors = np.linalg.eigh(np.atleast_2d(np.cov(influence.T)))
    return vectors * np.sqrt(np.maximum(values, 0)), float(np.max(stats.kurtosis(influence)))


def _relative_error(terms: Floats) -> float:
    """Return the standard error of their mean, as a share of it."""
    return float(np.std(terms / terms.mean())) / math.sqrt(terms.size)


class Estimate(NamedTuple):
    chance: float  # that one evaluation succeeds; 0 if there is no estimate
    chance_error: float  # its standard error
    estimated_exact_sse: float | None = None  # the mean over answers
    estimated_fresh_sse: float | None = None


class _Landings(NamedTuple):
    """Evaluations that succeed, one to a row. All settings with one number of vectors share them."""

    exact: Floats  # f(rho)
    rho: Floats
    weight: Floats  # inside the expectation, but for q


class SuccessChance:
    """Estimates for one problem. Call it with a method."""

    def __init__(self, problem: Problem, sse_target: float) -> None:
        self.target = problem.target
        self.size = len(problem.target)
        self.goal = upper(problem.target)
        self.radius = math.sqrt(sse_target)
        self.values, self.slopes = _map_on_grid(problem)
        self.noise_root, self.kurtosis = _noise(problem)
        self._landings: dict[int, _Landings] = {}

    def _land(self, vectors: int) -> _Landings:
        rng = _rng("landings", vectors)
        pairs = self.goal.size
        direction = rng.standard_normal((_DRAWS, pairs))
        noise = _WIDER * rng.standard_normal((_DRAWS, pairs))
        distance = rng.random(_DRAWS) ** (1 / pairs)
        in_ball = direction * (distance / np.linalg.norm(direction, axis=1))[:, None]
        exact = self.goal + self.radius * in_ball - noise @ self.noise_root.T / math.sqrt(vectors)
        weight = _WIDER**pairs * np.exp(-0.5 * (1 - _WIDER**-2) * np.sum(noise**2, axis=1))
        rho = np.empty(exact.shape)
        for k, (values, slopes) in enumerate(zip(self.values, self.slopes, strict=True)):
            rho[:, k] = np.interp(exact[:, k], values, _GRID)
            attainable = (exact[:, k] > values[0]) & (exact[:, k] < values[-1])
            weight *= attainable / np.maximum(np.interp(rho[:, k], _GRID, slopes), _LEAST_SLOPE)
        return _Landings(exact, rho, weight * _definite(rho, self.size))

    def _successes(self, proposals: BlindProposals) -> tuple[Floats, Floats]:
        """Return the exact correlations of evaluations that succeed, and their weights inside the expectation."""
        if proposals.vectors not in self._landings:
            self._landings[proposals.vectors] = self._land(proposals.vectors)
        landings = self._landings[proposals.vectors]
        return landings.exact, landings.weight * proposals.density(landings.rho)

    def _proposals(self, method: Method) -> BlindProposals:
        proposals = method.blind_proposals(self.target)
        assert proposals is not None
        return proposals

    def _accepted(self, proposals: BlindProposals) -> Floats:
        accepted = _definite(proposals.draw(_DRAWS, _rng("proposals")), self.size)
        if accepted.mean() < _FEW_DEFINITE:
            return _definite(proposals.draw(_MORE_DRAWS, _rng("proposals")), self.size)
        return accepted

    def fresh_sses(self, method: Method, runs: int) -> Floats:
        """Simulate the SSE on fresh vectors of the answers of so many runs."""
        rng = _rng("answers")
        exact, weight = self._successes(self._proposals(method))
        answers = rng.choice(exact, runs, p=weight / weight.sum())
        noise = rng.standard_normal(answers.shape) @ self.noise_root.T / math.sqrt(FRESH_VECTORS)
        return np.sum((answers + noise - self.goal) ** 2, axis=1)

    def __call__(self, method: Method) -> Estimate:
        proposals = self._proposals(method)
        if not self.kurtosis <= _MOST_KURTOSIS * proposals.vectors:
            return Estimate(0.0, 0.0)
        exact, terms = self._successes(proposals)
        accepted = self._accepted(proposals)
        if not (accepted.any() and terms.mean() > _LEAST_WEIGHT):
            return Estimate(0.0, 0.0)
        pairs = self.goal.size
        volume = math.pi ** (pairs / 2) / math.gamma(pairs / 2 + 1) * self.radius**pairs
        chance = min(volume * float(terms.mean() / accepted.mean()), 1.0)
        relative_error = math.hypot(_relative_error(terms), _relative_error(accepted))
        exact_sse = float(np.average(np.sum((exact - self.goal) ** 2, axis=1), weights=terms))
        fresh_noise = float(np.sum(self.noise_root**2)) / FRESH_VECTORS
        return Estimate(chance, chance * relative_error, exact_sse, exact_sse + fresh_noise)


def estimate_costs(jobs: Sequence[Job]) -> list[Row]:
    """Estimate the costs of some jobs of one case."""
    case = jobs[0].case
    estimate = SuccessChance(case.problem, case.sse_target)
    return [job.setting._asdict() | estimate(job.method)._asdict() for job in jobs]


def with_paper_estimates(records: Records) -> Records:
    """Add the estimates of errors, which format 1 did not keep. Only the paper's cases have known definitions."""
    settings = records.settings.copy()
    lacking = settings[(settings["chance"] > 0) & settings["estimated_exact_sse"].isna()]
    if lacking.empty:
        return records
    for case in paper_cases():
        rows = lacking[lacking["case"] == case.number]
        if rows.empty or records.cases[case.number]["digest"] != case.digest:
            continue
        estimate = SuccessChance(case.problem, case.sse_target)
        for row in rows.itertuples():
            found = estimate(METHODS[row.method](**json.loads(row.setting)))
            errors = np.array([found.estimated_exact_sse, found.estimated_fresh_sse], dtype=float)
            settings.loc[row.Index, ["estimated_exact_sse", "estimated_fresh_sse"]] = errors
    return dataclasses.replace(records, settings=settings)
