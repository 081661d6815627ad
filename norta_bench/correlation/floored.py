"""Correlation matrices whose eigenvalues are at least `floor`.

Those are floor I + (1 - floor) C, for any correlation matrix C. So a search among them is the usual search, for C.
"""

import numbers
from collections.abc import Callable, Iterable
from typing import Self

import numpy as np

from ..hints import Floats
from .map import CorrelationMap


def check_floor(given: object) -> float:
    """Return a user's `min_eigenvalue`."""
    if isinstance(given, numbers.Real) and not isinstance(given, bool) and 0 <= float(given) < 1:
        return float(given)
    raise ValueError(f"min_eigenvalue must be at least 0 and below 1, such as 0.001, not {given!r}")


def with_floor(matrix: Floats, floor: float) -> Floats:
    """Return floor I + (1 - floor) C."""
    raised = (1 - floor) * matrix
    np.fill_diagonal(raised, 1)
    return raised


def without_floor(matrix: Floats, floor: float) -> Floats:
    """Undo `with_floor`. Entries may then lie beyond +-1."""
    lowered = matrix / (1 - floor)
    np.fill_diagonal(lowered, 1)
    return lowered


class FlooredMap(CorrelationMap):
    """Another map, as a function of C."""

    is_hermite_series = False

    def __init__(self, inner: CorrelationMap, floor: float) -> None:
        super().__init__(inner.marginals, inner.measure)
        self._inner = inner
        self._floor = floor

    def restricted_to(self, variables: Iterable[int]) -> Self:
        return type(self)(self._inner.restricted_to(variables), self._floor)

    def evaluate(self, normal: Floats, slope: Floats | None = None, tolerance: float = 0.0) -> Floats:
        value = self._inner.evaluate(with_floor(normal, self._floor), slope, tolerance)
        if slope is not None:
            slope[:] = with_floor(slope, self._floor)
        return value

    def solve(
        self, target: Floats, on_bounds: Callable[[Floats, Floats], None] | None = None
    ) -> tuple[Floats, Floats]:
        pairwise, _ = self._inner.solve(target, on_bounds)
        normal = np.clip(without_floor(pairwise, self._floor), -1, 1)
        return normal, self.evaluate(normal)
