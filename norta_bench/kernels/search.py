"""The random searches for Sigma_Z: one loop, with switches for the step, the estimator and the memory."""

import math
from typing import NamedTuple

import numpy as np

from ..hints import Floats, Ints, Words
from .jit import kernel
from .moments import MomentSample, draw_variable, sample_correlation
from .qmc import QmcSum, qmc_correlation
from .stream import normal, start_stream, uniform

UNIFORM, EXPONENTIAL, HALF_NORMAL = range(3)
EVALUATIONS, REJECTIONS, IMPROVEMENTS = range(3)


class SearchState(NamedTuple):
    """All that a search carries from one slice to the next. Matrices use their upper triangles."""

    key: Words  # evaluation e draws its sample from stream e, so cutting one short moves no later number
    proposals: Words  # stream 0
    initial: Floats  # Sigma_initial
    signs: Floats  # S
    best: Floats
    best_sse: Floats  # SSE_compared, as an array of one
    counts: Ints
    trace: Floats  # (evaluation, SSE) of each improvement; the last row is reused when it is full


@kernel
def _propose(search: SearchState, step: int, mean: float, out: Floats) -> None:
    for i in range(out.shape[0]):
        for j in range(i + 1, out.shape[0]):
            if step == UNIFORM:  # Sigma_X + D, with D uniform on (-1 - rho_X, 1 - rho_X)
                out[i, j] = 2 * uniform(search.proposals) - 1
                continue
            if step == EXPONENTIAL:
                size = -math.log(uniform(search.proposals))
            else:
                size = abs(normal(search.proposals)) * math.sqrt(math.pi / 2)
            out[i, j] = search.initial[i, j] + search.signs[i, j] * (mean * size)


@kernel
def try_cholesky(matrix: Floats, factor: Floats) -> bool:
    """Whether the unit-diagonal `matrix` is positive definite, which also keeps it inside (-1, 1)."""
    for j in range(matrix.shape[0]):
        pivot = 1.0
        for i in range(j):
            entry = matrix[i, j]
            for k in range(i):
                entry -= factor[i, k] * factor[j, k]
            factor[j, i] = entry / factor[i, i]
            pivot -= factor[j, i] ** 2
        if not pivot > 0:
            return False
        factor[j, j] = math.sqrt(pivot)
    return True


@kernel
def run_search(
    search: SearchState,
    qmc: QmcSum | None,
    sample: MomentSample | None,
    target: Floats,
    step: int,
    mean: float,
    remembers: bool,
    sse_target: float,
    evaluation_stop: int,
    rejection_stop: int,
) -> bool:
    """Search until the SSE is below `sse_target` (True), or a count reaches its stop (False).

    One of `qmc` and `sample` is None, and its branch is not compiled.
    """
    m = target.shape[0]
    proposal = np.empty((m, m))
    factor = np.empty((m, m))
    estimate = np.empty((m, m))
    state = np.empty(4, np.uint64)
    counts = search.counts
    while counts[EVALUATIONS] < evaluation_stop and counts[REJECTIONS] < rejection_stop:
        _propose(search, step, mean, proposal)
        if not try_cholesky(proposal, factor):
            counts[REJECTIONS] += 1
            continue
        counts[EVALUATIONS] += 1
        start_stream(search.key, counts[EVALUATIONS], state)
        # Once the SSE has reached the best so far, no further pair can change a decision.
        sse = 0.0
        to_beat = search.best_sse[0]
        for j in range(m):
            if sample is not None and sse < to_beat:
                draw_variable(sample, factor, j, state)
            for i in range(j):
                if sse < to_beat:
                    if qmc is not None:
                        estimate[i, j] = qmc_correlation(qmc, i, j, proposal[i, j])
                    if sample is not None:
                        estimate[i, j] = sample_correlation(sample, i, j)
                    sse += (target[i, j] - estimate[i, j]) ** 2
        if not sse < to_beat:
            continue
        search.best_sse[0] = sse
        for i in range(m):
            for j in range(i + 1, m):
                search.best[i, j] = proposal[i, j]
                if remembers:
                    search.initial[i, j] = proposal[i, j]
                    search.signs[i, j] = np.sign(target[i, j] - estimate[i, j])
        row = min(counts[IMPROVEMENTS], search.trace.shape[0] - 1)
        search.trace[row, 0] = counts[EVALUATIONS]
        search.trace[row, 1] = sse
        counts[IMPROVEMENTS] = row + 1
        if sse < sse_target:
            return True
    return False
