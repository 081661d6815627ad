"""Pearson's measure, of values or of mid-ranks."""

import math
from collections.abc import Sequence
from typing import Self

import numpy as np

from ..._util.threads import lazy, run_tasks, spans
from ...hints import Floats, Ints
from ...kernels.expansion import hermite_coefficients
from ...kernels.pieces import Pieces, fill_coupled_products, increments, mean_and_variance, outer_shares
from ...kernels.smoothing import condensed, smoothed_values
from ...kernels.thresholds import product_shortfall
from ...marginals.laws.segments import MANY_ATOMS
from ...marginals.tabulation.chebyshev import SHOULDER
from ...marginals.tabulation.quantile_table import ZONES, QuantileTable, end_to_end
from .base import MANY_PIECES, Integrand, common_factor_grid, facing_thresholds


def _standardised(pieces: Pieces, mean: float, deviation: float) -> Pieces:
    coefficients = pieces.coefficients.copy()
    coefficients[:, 0] -= mean
    return pieces._replace(level=(pieces.level - mean) / deviation, coefficients=coefficients / deviation)


class ValueIntegrand(Integrand):
    """Pearson's measure, of values or of mid-ranks."""

    promise, tolerance, lengths, least_blur = 1e-8, 1e-11, (64, 512, 8192), 5e-4

    def __init__(self, table: QuantileTable, error: float) -> None:
        super().__init__(error)
        self._table, self.discrete = table, not len(table.pieces.coefficients)
        self._keeps = table.pieces.upper.size <= MANY_ATOMS  # its pieces and jumps, once they are made

    @property
    def pieces(self) -> Pieces:
        return self._kept_pieces if self._keeps else self._new_pieces()

    @lazy
    def _kept_pieces(self) -> Pieces:
        return self._new_pieces()

    def _new_pieces(self) -> Pieces:
        table = self._table
        pieces = _standardised(table.pieces, table.mean, table.deviation)
        if abs(table.mean) > 1e5 * table.deviation:  # the mean's own rounding shows
            return _standardised(pieces, mean_and_variance(pieces)[0], 1.0)
        return pieces

    @lazy
    def outer_shares(self) -> Floats:  # type: ignore[override]
        return np.minimum(outer_shares(*self.pieces[:4], ZONES[1:]) + self.error, 1)

    @property
    def jumps(self) -> tuple[Floats, Floats]:  # type: ignore[override]
        return self._kept_jumps if self._keeps else self._new_jumps()

    @lazy
    def _kept_jumps(self) -> tuple[Floats, Floats]:
        return self._new_jumps()

    def _new_jumps(self) -> tuple[Floats, Floats]:
        if self.discrete:
            return self._table.pieces.upper[:-1], np.diff(self.pieces.level)
        places, sizes = increments(self.pieces, 1e3)
        at_edges = np.isin(places, self.pieces.upper) & (sizes > 1e-7)
        return places[at_edges], sizes[at_edges]

    def shortfall(self, other: Self, rho: float) -> float | None:
        self._keeps = other._keeps = True  # a pair near its bound asks again and again
        own, others = self.jumps, other.jumps
        facing = facing_thresholds(own[0], others[0], rho)
        if facing is None:
            return None
        return product_shortfall(*own, facing[0], others[1][facing[1]].copy(), abs(rho))[0]

    @lazy
    def _many_jumps(self) -> tuple[Floats, Floats]:
        return condensed(*self.jumps, self.least_blur * 4 / 3)

    def _increments(self, panel: float) -> tuple[Floats, Floats]:
        """The measure dg, for functions that Gauss's rule integrates over such a panel."""
        if self._table.pieces.upper.size < MANY_PIECES:
            return increments(self.pieces, panel)
        return condensed(*(self._many_jumps if self.discrete else increments(self.pieces, panel)), panel / 3)

    @staticmethod
    def groups(length: int) -> Ints:
        return np.arange(length + 1)

    def _features(self, length: int) -> Floats:
        coefficients = np.empty(length)
        hermite_coefficients(*self._increments(min(1.0, 12 / math.sqrt(length))), coefficients)
        return coefficients

    def integral(self, other: Self, rho: float) -> float:
        farthest = max(
            abs(integrand._table.pieces.upper[end]) for integrand in (self, other) for end in (0, -2)
        )
        blur, spacing, half, weights = common_factor_grid(rho, 0.55, min(max(farthest, SHOULDER) + 1, 38.0))

        def centred(integrand: ValueIntegrand) -> Floats:
            values = smoothed_values(*integrand._increments(min(4 * blur, 1.0)), blur, spacing, half)
            return values - weights @ values

        first = centred(self)
        second = first if other is self else centred(other)
        return float((weights * first) @ (second if rho > 0 else second[::-1]))

    @classmethod
    def couplings(cls, integrands: Sequence[Self], left: Ints, right: Ints, sign: Floats) -> Floats:
        products = np.ones(left.size)
        if all(integrand is integrands[0] for integrand in integrands) and np.all(
            sign > 0
        ):  # a variable with its like
            return products
        pieces, starts = end_to_end([integrand.pieces for integrand in integrands])

        def fill(span: tuple[int, int]) -> None:
            part = slice(*span)
            fill_coupled_products(pieces, starts, left[part], right[part], sign[part], products[part])

        run_tasks(fill, spans(0, left.size, 1024))
        return products
