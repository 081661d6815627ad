"""Step 7, and the whole adaptive search."""

import itertools
from collections.abc import Callable, Iterator
from functools import partial

import numba
import numpy as np
import reference
from scipy import stats

import norta_bench as nb
from norta_bench.bench.harness.case_facts import facts
from norta_bench.bench.harness.cases import Case, paper_cases
from norta_bench.kernels import stream

from .timing import Result, faster, race, within

_MATRICES = [np.array([[1, rho], [rho, 1]]) for rho in np.linspace(-0.9, 0.9, 10)]


@numba.njit(fastmath=True)
def _stream(first: np.ndarray, second: np.ndarray, third: np.ndarray) -> float:
    total = 0.0
    for k in range(first.size):
        total += first[k] * (second[k] + third[k])
    return total


def _at_each(estimate: Callable[[np.ndarray], np.ndarray]) -> Callable[[], list[float]]:
    return lambda: [estimate(matrix)[0, 1] for matrix in _MATRICES]


def step_seven() -> Iterator[Result]:
    """Each contestant's turn is the same ten calls."""
    times = []
    streams = []
    for name, marginal in reference.PAPER.items():
        plain = reference.StepSeven([marginal] * 2)
        arrays = plain.first[0], plain.y1, plain.y2
        seconds, (answers, expected, _) = race(
            8,
            _at_each(nb.QmcEstimator([marginal] * 2)),
            _at_each(plain),
            lambda arrays=arrays: [_stream(*arrays) for _ in _MATRICES],
        )
        ours, theirs, streamed = np.array(seconds) / len(_MATRICES)
        times.append((ours, theirs))
        streams.append((ours / streamed, name, ours, streamed))
        gap = f"differ by {np.abs(np.subtract(answers, expected)).max():.0e}"
        yield faster(f"Step 7, {name}", "vectorised SciPy", ours, theirs, 25, gap)
    yield faster("Step 7, geometric mean", "vectorised SciPy", *stats.gmean(times), 150)
    _, name, *worst = max(streams)
    yield within(f"Step 7, at worst ({name})", "streaming its three arrays", *worst, 3)


def _plain_search(case: Case, method: nb.methods.Adaptive) -> tuple:
    """With the kernel's random numbers, and its shortcut of stopping at the pair that loses."""
    target = case.problem.target
    proposals = np.empty(4, np.uint64)
    least = [np.inf]
    step_seven = reference.StepSeven(case.problem.given)
    stream.start_stream(stream.new_key(np.random.default_rng(0)), 0, proposals)

    def estimate(normal_corr: np.ndarray, _: int) -> np.ndarray:
        estimated = target.copy()
        sse = 0.0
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
    times = []
    gap = 0.0
    for case in paper_cases():
        if facts(case)["least_sse"] >= case.sse_target:
            continue
        method = nb.methods.Adaptive(
            mean=0.025, max_evaluations=60, max_rejections=1000, sse_target=case.sse_target
        )
        fit = partial(nb.fit, case.problem.given, case.problem.target, method=method, rng=0)
        (ours, theirs), (solution, plain) = race(2, fit, partial(_plain_search, case, method))
        if solution.evaluations != plain[1]:
            raise RuntimeError(f"case {case.number}: the two searches took different steps")
        times.append((ours, theirs))
        gap = max(gap, np.abs(solution.normal_corr - plain[0]).max())
    yield faster(
        f"Adaptive search with its set-up, {len(times)} cases, geometric mean",
        "NumPy and SciPy, same steps",
        *stats.gmean(times),
        150,
        f"differ by {gap:.0e}",
    )
