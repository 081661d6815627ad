"""The exact map at every lag."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ..correlation.feasibility import PairsAtBound, check_pairs_at_bound
from ..correlation.map import CorrelationMap
from ..hints import Floats
from ..marginals.marginal import Marginal


def lag_label(marginals: Sequence[Marginal], k: int, i: int, j: int) -> str:
    if len(marginals) == 1:
        return f"lag {k}"
    if i == j:
        return f"lag {k} of {marginals[i].label}"
    return f"lag {k} of {marginals[i].label} after {marginals[j].label}"


def with_unit_diagonal(acf: Floats) -> Floats:
    """Set each series' correlation with itself at lag 0 to 1, in place."""
    np.fill_diagonal(acf[0], 1)
    return acf


class LagMap:
    """Lets the map of vectors serve lags.

    Two sets of copies of the marginals make one large problem. Each lag is the block of pairs between a copy in
    the first set and one in the second, and all other pairs are zero.
    """

    def __init__(self, marginals: Sequence[Marginal], measure: str, lags: int) -> None:
        self._marginals = marginals
        self._size = len(marginals)
        self._lags = lags
        self._copies = math.isqrt(lags) + 1  # in each set
        self._half = self._copies * self._size
        self.map = CorrelationMap(list(marginals) * (2 * self._copies), measure)

    def _packed(self, acf: Floats) -> Floats:
        half = self._half
        padded = np.zeros((self._copies**2, self._size, self._size))
        padded[: len(acf)] = acf
        np.fill_diagonal(padded[0], 0)
        blocks = padded.reshape(self._copies, self._copies, self._size, self._size)
        matrix = np.eye(2 * half)
        matrix[:half, half:] = blocks.swapaxes(1, 2).reshape(half, half)
        matrix[half:, :half] = matrix[:half, half:].T
        return matrix

    def _unpacked(self, matrix: Floats) -> Floats:
        blocks = matrix[: self._half, self._half :].reshape(
            self._copies, self._size, self._copies, self._size
        )
        acf = blocks.swapaxes(1, 2).reshape(-1, self._size, self._size)[: self._lags + 1].copy()
        acf[0] = np.triu(acf[0], 1) + np.triu(acf[0], 1).T
        return with_unit_diagonal(acf)

    def evaluate(self, normal: Floats) -> Floats:
        return self._unpacked(self.map.evaluate(self._packed(normal)))

    def with_slopes(self, normal: Floats) -> tuple[Floats, Floats]:
        """Return the correlations that `normal` gives, and each one's derivative."""
        slopes = np.zeros((2 * self._half, 2 * self._half))
        achieved = self.map.evaluate(self._packed(normal), slopes)
        return self._unpacked(achieved), self._unpacked(slopes)

    def _check_ranges(
        self, target: Floats, rounding: float, packed_normal: Floats, packed_achieved: Floats
    ) -> None:
        normal = self._unpacked(packed_normal)
        at_bound = np.abs(normal) == 1
        at_bound[0] = np.triu(at_bound[0], 1)
        lag, i, j = np.nonzero(at_bound)
        pairs = PairsAtBound(
            i, j, normal[at_bound], target[at_bound], self._unpacked(packed_achieved)[at_bound]
        )
        check_pairs_at_bound(
            self.map, pairs, rounding, lambda k: lag_label(self._marginals, lag[k], i[k], j[k])
        )

    def solve(self, target: Floats, strict: bool, rounding: float) -> tuple[Floats, Floats]:
        """Return each entry's normal correlation, and what that gives."""
        on_bounds = partial(self._check_ranges, target, rounding) if strict else None
        normal, achieved = self.map.solve(self._packed(target), on_bounds)
        return self._unpacked(normal), self._unpacked(achieved)
