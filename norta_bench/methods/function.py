"""A user's plain function as a method."""

import dataclasses
import functools
import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from ..correlation.factor import lower_factor
from ..correlation.nearest import nearest_correlation
from ..data.matrices import read_normal_corr
from ..hints import Floats
from .counted import BudgetSpent, CountedProblem, Ledger
from .protocol import CONVERGED, Limits, Method, Problem, Solution, default_sse_target
from .searches import Search

REQUIRED = inspect.Parameter.empty


class InvalidAnswer(ValueError):
    """The function returned something that is no correlation matrix."""


def _name_of(function: Callable[..., Any]) -> str:
    while isinstance(function, functools.partial):
        function = function.func
    name = str(getattr(function, "__name__", type(function).__name__))
    return re.sub(r"[^\w-]", "", name) or "function"  # it goes into file names


def _defaults(function: Callable[..., Any], name: str) -> dict[str, Any]:
    """Return the default of each setting: every argument after the problem and the generator."""
    try:
        signature = inspect.signature(function)
        taken = signature.bind_partial("problem", "rng").arguments
    except (TypeError, ValueError):
        raise ValueError(f"a method must take two arguments: write def {name}(problem, rng)") from None
    return {
        key: parameter.default
        for key, parameter in signature.parameters.items()
        if key not in taken and parameter.kind in (parameter.KEYWORD_ONLY, parameter.POSITIONAL_OR_KEYWORD)
    }


@dataclass(frozen=True)
class UserFunction(Method):
    """`function(problem, rng, **settings)` returns Sigma_Z. A budget that runs out leaves its best estimate."""

    randomised = True
    foreign = True

    function: Callable[..., Any]
    name: str = field()
    defaults: dict[str, Any]
    chosen: dict[str, Any] = field(default_factory=dict)
    limits: Limits | None = None

    @classmethod
    def of(cls, function: Callable[..., Any], name: str = "") -> Self:
        name = name or _name_of(function)
        return cls(function, name, _defaults(function, name))

    def settings(self) -> dict[str, Any]:
        return self.defaults | self.chosen

    def with_settings(self, **changes: Any) -> Self:
        return dataclasses.replace(self, chosen=self.chosen | changes)

    def within(self, limits: Limits) -> Self:
        return dataclasses.replace(self, limits=limits)

    def check(self, problem: Problem) -> None:
        for key, value in self.settings().items():
            if value is REQUIRED:
                raise ValueError(
                    f"the setting {key!r} of {self.name!r} has no default; give it one, or sweep it"
                )
        self.check_gaussian(problem)
        problem.check_feasible()

    def new_ledger(self, problem: Problem) -> Ledger:
        target = default_sse_target(len(problem.target))
        return Ledger(self.limits or Limits(target, Search.max_evaluations, Search.max_rejections, None))

    def solve(self, problem: Problem, rng: np.random.Generator) -> Solution:
        return self.solve_on(self.new_ledger(problem), problem, rng)

    def solve_on(self, ledger: Ledger, problem: Problem, rng: np.random.Generator) -> Solution:
        """Solve on a ledger that the caller keeps, which so has the counts of a run that raises."""
        answer = None
        try:
            answer = self.function(CountedProblem(problem, ledger, rng), rng, **self.chosen)
        except BudgetSpent as spent:
            ledger.spent = spent.status
        if ledger.spent:
            normal = problem.target if ledger.best is None else ledger.best
            if lower_factor(normal) is None:
                normal = nearest_correlation(normal).matrix
        else:
            normal = self._checked(answer, len(problem.target))
        return Solution(
            normal,
            ledger.spent or CONVERGED,
            ledger.evaluations,
            ledger.estimate_at(normal),
            ledger.rejections,
            trace=np.array(ledger.trace).reshape(-1, 2),
            counted=True,
        )

    def _checked(self, answer: Any, size: int) -> Floats:
        try:
            if np.ndim(answer) != 2:
                raise ValueError(f"it is {answer!r:.60}")
            normal = read_normal_corr(answer, None, size)
            if lower_factor(normal) is None:
                raise ValueError(f"its least eigenvalue is {np.linalg.eigvalsh(normal)[0]:.2g}")
        except ValueError as error:
            raise InvalidAnswer(f"the answer of {self.name!r} is no correlation matrix: {error}") from None
        return normal
