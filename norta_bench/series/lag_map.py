"""The exact map at every lag."""

import math
from collections.abc import Sequence

import numpy as np

from ..correlation.map import CorrelationMap
from ..errors import InfeasibleCorrelation
from ..hints import Floats
from ..marginals.marginal import Marginal


def lag_label(marginals: Sequence[Marginal], k: int, i: int, j: int) -> str:
    if len(marginals) == 1:
        return f"lag {k}"
    return f"lag {k} of {marginals[i].label}" + f" after {marginals[j].label}" * bool(i != j)


def with_unit_diagonal(acf: Floats) -> Floats:
    np.fill_diagonal(acf[0], 1)
    return acf


class LagMap:
    """The lags are laid out as the pairs between two sets of copies of the marginals, all else being zero."""

    def __init__(self, marginals: Sequence[Marginal], measure: str, lags: int) -> None:
        self.marginals, self.shape = marginals, (lags + 1, len(marginals), len(marginals))
        self._copies = math.isqrt(lags) + 1
        self._half = self._copies * len(marginals)
        self.map = CorrelationMap(list(marginals) * (2 * self._copies), measure)

    def _packed(self, acf: Floats) -> Floats:
        copies, half, matrix = self._copies, self._half, np.eye(2 * self._half)
        padded = np.zeros((copies**2, *self.shape[1:]))
        padded[: len(acf)] = acf
        np.fill_diagonal(padded[0], 0)
        matrix[:half, half:] = (
            padded.reshape(copies, copies, *self.shape[1:]).swapaxes(1, 2).reshape(half, half)
        )
        matrix[half:, :half] = matrix[:half, half:].T
        return matrix

    def _unpacked(self, matrix: Floats) -> Floats:
        blocks = matrix[: self._half, self._half :].reshape(self._copies, -1, self._copies, self.shape[1])
        acf = blocks.swapaxes(1, 2).reshape(-1, *self.shape[1:])[: self.shape[0]].copy()
        acf[0] = np.triu(acf[0], 1) + np.triu(acf[0], 1).T
        return with_unit_diagonal(acf)

    def evaluate(self, normal: Floats) -> Floats:
        return self._unpacked(self.map.evaluate(self._packed(normal)))

    def with_slopes(self, normal: Floats) -> tuple[Floats, Floats]:
        slopes = np.zeros((2 * self._half,) * 2)
        return self._unpacked(self.map.evaluate(self._packed(normal), slopes)), self._unpacked(slopes)

    def _check_ranges(self, target: Floats, normal: Floats, achieved: Floats, rounding: float) -> None:
        errors = self.map.errors[: self.shape[1]]
        excess = (np.abs(normal) == 1) * normal * (target - achieved) - rounding - errors - errors[:, None]
        excess[0] = np.triu(excess[0], 1)
        if count := np.count_nonzero(excess > 0):
            k, i, j = map(int, np.argwhere(excess > 0)[0])
            low, high = self.map.couplings(np.array([i, i]), np.array([j, j]), np.array([-1.0, 1.0]))
            others = f" ({count:,} are out of range; this is the first)" * bool(count > 1)
            raise InfeasibleCorrelation(
                f"{lag_label(self.marginals, k, i, j)} cannot have {self.map.measure.title()} correlation "
                f"{target[k, i, j]:.10g}: its attainable range is [{low:.10g}, {high:.10g}]{others}; "
                f'on_infeasible="closest" gives the best model instead'
            )

    def solve(self, target: Floats, strict: bool, rounding: float) -> tuple[Floats, Floats]:
        """Each entry's normal correlation, and what that gives."""

        def on_bounds(normal: Floats, achieved: Floats) -> None:
            if strict:
                self._check_ranges(target, self._unpacked(normal), self._unpacked(achieved), rounding)

        normal, achieved = self.map.solve(self._packed(target), on_bounds)
        return self._unpacked(normal), self._unpacked(achieved)
