"""Step 7, and the whole adaptive search."""

import itertools
from collections.abc import Iterator
from functools import partial

import numba
import numpy as np
import reference
from scipy import stats

import norta_bench as nb
from norta_bench.harness.cases import Case, facts, paper_cases, paper_folder
from norta_bench.io.problem import read_problem
from norta_bench.kernels import stream
from norta_bench.kernels.qmc import qmc_correlation

from .timing import Result, faster, race, within

_RHOS = np.linspace(-0.9, 0.9, 40)


@numba.njit(fastmath=True)
def _stream(first: np.ndarray, second: np.ndarray, third: np.ndarray) -> float:
    total = 0.0
    for k in range(first.size):
        total += first[k] * (second[k] + third[k])
    return total


def step_seven() -> Iterator[Result]:
    times = []
    for name, marginal in reference.PAPER.items():
        qmc, plain = nb.QmcEstimator([marginal] * 2)._sum, reference.StepSeven([marginal] * 2)
        seconds, (answers, _, expected) = race(
            12,
            lambda qmc=qmc: [qmc_correlation(qmc, 0, 1, rho) for rho in _RHOS],
            lambda qmc=qmc: [_stream(qmc.first_factor[0], qmc.y1, qmc.y2) for _ in _RHOS],
            partial(plain.pair, 0, 1, _RHOS[8]),
        )
        ours, streamed = seconds[0] / _RHOS.size, seconds[1] / _RHOS.size
        times.append((ours, seconds[2]))
        yield within(f"Step-7 sum, {name}", "streaming its three arrays", ours, streamed, 3)
        yield faster(
            f"Step-7 sum, {name}",
            "vectorised SciPy",
            *times[-1],
            25,
            f"differ by {abs(answers[8] - expected):.0e}",
        )
    yield faster("Step-7 sum, geometric mean", "vectorised SciPy", *stats.gmean(times), 150)


def _plain_search(case: Case, step_seven: reference.StepSeven, method: nb.methods.Adaptive) -> tuple:
    """With the kernel's random numbers, and its shortcut of stopping at the pair that loses."""
    target, proposals, least = case.problem.target, np.empty(4, np.uint64), [np.inf]
    stream.start_stream(stream.new_key(np.random.default_rng(0)), 0, proposals)

    def estimate(normal_corr: np.ndarray, _: int) -> np.ndarray:
        estimated, sse = target.copy(), 0.0
        for j, i in sorted((j, i) for i, j in itertools.combinations(range(len(target)), 2)):
            if sse < least[0]:
                estimated[i, j] = estimated[j, i] = step_seven.pair(i, j, normal_corr[i, j])
                sse += (estimated[i, j] - target[i, j]) ** 2
        least[0] = min(least[0], sse)
        return estimated

    def draw_d(_: float) -> float:
        return abs(stream.normal(proposals)) * method.mean * np.sqrt(np.pi / 2)

    return reference.search(
        target, draw_d, estimate, True, case.sse_target, method.max_evaluations, method.max_rejections
    )


def whole_search() -> Iterator[Result]:
    times, gap = [], 0.0
    for case in paper_cases():
        if facts(case)["least_sse"] >= case.sse_target:
            continue
        method = nb.methods.Adaptive(
            mean=0.025, max_evaluations=60, max_rejections=1000, sse_target=case.sse_target
        )
        marginals = list(read_problem(paper_folder() / f"{case.number:02d}.toml").marginals.values())

        def solve(case: Case = case, method: nb.methods.Adaptive = method) -> object:
            return method.solve(case.problem, np.random.default_rng(0))

        solve()
        (ours, theirs, again), (solution, plain, _) = race(
            1, solve, partial(_plain_search, case, reference.StepSeven(marginals), method), solve
        )
        if solution.evaluations != plain[1]:
            raise RuntimeError(f"case {case.number}: the two searches took different steps")
        times.append((min(ours, again), theirs))
        gap = max(gap, np.abs(solution.normal_corr - plain[0]).max())
    yield faster(
        f"Adaptive search, {len(times)} cases, geometric mean",
        "NumPy and SciPy, same steps",
        *stats.gmean(times),
        150,
        f"differ by {gap:.0e}",
    )
