"""Compile the kernels before any run is timed, and take each method's probe."""

import functools
import os
import tempfile
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, wait
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock
from scipy import stats

from ...copulas.gaussian.sampler import GaussianSampler
from ...correlation.matrices import from_upper, upper
from ...data.variables import as_marginals
from ...kernels.jit import dot
from ...kernels.matrices import mirror
from ...kernels.stream import new_key
from ...methods.counted import prepare_estimators
from ...methods.protocol import Limits, Problem, default_sse_target
from ...methods.registry import METHODS
from ...methods.searches import Search
from ...sampling.quantiles import Quantiles

Probes = dict[str, list[float]]

_PROBE_TOLERANCE = 1e-7  # processors differ in their last digits

turn = threading.Lock()  # a cluster's worker may have several threads, and they share the prepared cases


def _probe_marginals() -> Iterator[list[Any]]:
    """Yield the marginals of the small problem. A method gets the first that it serves."""
    yield [stats.poisson(2), stats.gamma(3), stats.binom(4, 0.3)]
    yield [stats.poisson(2), stats.poisson(3), stats.poisson(4)]
    yield [stats.norm(), stats.gamma(5), stats.expon()]


@functools.cache
def probe(name: str) -> list[float]:
    """Return a method's answer to one small problem. That compiles it, and tells if its algorithm changed."""
    limits = Limits(default_sse_target(3), max_evaluations=12, max_rejections=1_000_000, time_limit=None)
    method = METHODS[name]().within(limits)
    method.compile()
    problems = (
        Problem(as_marginals(None, given), from_upper([0.3, -0.5, 0.1])) for given in _probe_marginals()
    )
    problem = next((problem for problem in problems if not method.why_not(problem)), None)
    if problem is None:
        return []
    solution = method.solve(problem, np.random.default_rng(0))
    own_sse = float(np.nan_to_num(solution.search_sse))  # a formula has none
    return [solution.evaluations, own_sse, *upper(solution.normal_corr).tolist()]


def same_probe(first: list[float], second: list[float]) -> bool:
    return len(first) == len(second) and np.allclose(first, second, rtol=0, atol=_PROBE_TOLERANCE)


@functools.cache
def compile_in_turn(names: tuple[str, ...]) -> None:
    """Compile on a cluster's worker. Those of one machine must not fill its kernel cache together."""
    user = os.getuid() if hasattr(os, "getuid") else ""
    with turn, FileLock(Path(tempfile.gettempdir()) / f"norta-bench-{user}.lock"):
        compile_kernels(names)


def _compile_searches(names: Sequence[str]) -> None:
    """Compile the kernels that draw and search, which call none of the exact map's."""
    marginals = as_marginals(None, [stats.poisson(2)] * 2)
    GaussianSampler(Quantiles(marginals), np.eye(2)).draw(new_key(np.random.default_rng(0)), 0, 1)
    for name in names:
        if name in METHODS and issubclass(METHODS[name], Search):
            probe(name)


def compile_kernels(names: Sequence[str], helper: Executor | None = None) -> Probes:
    """Compile all that the workers will call, and return the probes of the built-in methods.

    A `helper` process takes about half. No kernel may be compiled by both, so the shared ones come first.
    """
    problem = Problem(as_marginals(None, [stats.poisson(2)] * 2), np.ones((2, 2)))
    mirror(np.eye(2))
    dot(np.ones(1), problem.marginals[0].table(np.zeros(1)))
    searches = helper.submit(_compile_searches, names) if helper else None
    # A target on its bound takes the routes that the probes leave out.
    problem.map.evaluate(from_upper([0.9999]))
    problem.map.solve(from_upper([0.9999]))
    problem.map.bounds(-1.0)
    problem.map.pair(0, 1, 1.0).at(0.5)
    problem.map.warn_if_inaccurate()
    if searches:
        wait([searches])  # if it failed, the same work is done here
    _compile_searches(names)
    if set(names) - set(METHODS):
        prepare_estimators(problem)
    return {name: probe(name) for name in names if name in METHODS}
