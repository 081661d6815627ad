"""What every method is given, and what it gives back."""

import sys
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np

from ..correlation.feasibility import check_target
from ..correlation.map import CorrelationMap
from ..errors import check_choice
from ..kernels.jit import Floats
from ..kernels.lookup import Lookup
from ..kernels.qmc import QmcSum
from ..marginals.law import Marginal
from ..marginals.lookup import build_lookup, trusting
from .estimator import build_qmc_sum

CONVERGED = "converged"

# The CPU time of this thread, which other load on the machine barely moves. Windows counts it too coarsely.
clock = time.perf_counter if sys.platform == "win32" else time.thread_time


class Problem:
    """Marginals and a target, with the tables that methods share. Each is built on first use."""

    def __init__(
        self,
        marginals: Sequence[Marginal],
        target: Floats,
        measure: str = "pearson",
        on_infeasible: str = "raise",
    ) -> None:
        check_choice("on_infeasible", on_infeasible, ("raise", "closest"))
        self.marginals, self.target, self.strict = marginals, target, on_infeasible == "raise"
        self.map = CorrelationMap(marginals, measure)
        self._qmc_sums: dict[int, QmcSum] = {}

    @cached_property
    def lookup(self) -> Lookup:
        return trusting(build_lookup(self.marginals))

    def qmc_sum(self, points: int) -> QmcSum:
        if points not in self._qmc_sums:
            self._qmc_sums[points] = build_qmc_sum(self.marginals, self.lookup, points)
        return self._qmc_sums[points]


@dataclass(frozen=True)
class Solution:
    normal_corr: Floats  # always a correlation matrix
    status: str = CONVERGED
    evaluations: int = 0
    search_sse: float = float("nan")  # the method's own estimate
    rejections: int = 0
    repaired: bool = False
    trace: Floats = field(default_factory=lambda: np.empty((0, 2)))  # (evaluation, SSE) of each improvement
    achieved: Floats | None = None  # by the exact map, if the method has it already
    factor: Floats | None = None  # likewise
    flaws: tuple[str, ...] = ()  # to warn of


class Method(ABC):
    """A frozen settings object."""

    name: ClassVar[str]
    revision: ClassVar[int] = 1  # raise it when a seed's answer changes: stored runs then no longer mix
    randomised: ClassVar[bool] = False

    def check(self, problem: Problem) -> None:
        if problem.map.measure != "pearson":
            raise ValueError(f"method {self.name!r} matches Pearson correlation only; use 'exact' for ranks")
        if problem.strict:
            check_target(problem.map, problem.target)

    @abstractmethod
    def solve(self, problem: Problem, rng: np.random.Generator) -> Solution: ...
