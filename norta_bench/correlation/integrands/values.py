"""Pearson's measure, of values or of mid-ranks."""

import math
from collections.abc import Sequence
from typing import Self

import numpy as np

from ..._util.threads import lazy, run_tasks, slices
from ...hints import Floats, Ints
from ...kernels.expansion import hermite_coefficients
from ...kernels.pieces import Pieces, fill_coupled_products, increments, mean_and_variance, outer_shares
from ...kernels.smoothing import condensed, smoothed_values
from ...kernels.thresholds import product_shortfall
from ...marginals.laws.segments import MANY_ATOMS
from ...marginals.tabulation.chebyshev import SHOULDER
from ...marginals.tabulation.quantile_table import ZONES, QuantileTable, end_to_end
from .base import MANY_PIECES, FactorGrid, Integrand, common_factor_grid, facing_thresholds

_MEAN_ROUNDING_SHOWS = 1e5  # deviations
_LEAST_JUMP = 1e-7  # deviations; a smaller one between two pieces is their error
_WHOLE_PIECES = 1e3  # a panel that is wider than any piece
_PAIRS_PER_TASK = 1024
_GRID_STEP = 0.55
_GRID_LIMIT = 38.0
# Widths of quadrature panels: times 1 / sqrt(length) for an expansion, and times the blur for an integral.
_EXPANSION_PANEL = 12
_INTEGRAL_PANEL = 4
_CONDENSED_PER_PANEL = 3


def _standardised(pieces: Pieces, mean: float, deviation: float) -> Pieces:
    coefficients = pieces.coefficients.copy()
    coefficients[:, 0] -= mean
    return pieces._replace(level=(pieces.level - mean) / deviation, coefficients=coefficients / deviation)


class ValueIntegrand(Integrand):
    """Pearson's measure, of values or of mid-ranks."""

    promise = 1e-8
    tolerance = 1e-11
    lengths = (64, 512, 8192)
    least_blur = 5e-4

    def __init__(self, table: QuantileTable, error: float) -> None:
        super().__init__(error)
        self._table = table
        self.discrete = not table.is_curved
        # A large table's pieces and jumps are made anew each time, to spare memory.
        self._keeps = table.pieces.upper.size <= MANY_ATOMS

    @property
    def pieces(self) -> Pieces:
        return self._kept_pieces if self._keeps else self._new_pieces()

    @lazy
    def _kept_pieces(self) -> Pieces:
        return self._new_pieces()

    def _new_pieces(self) -> Pieces:
        table = self._table
        pieces = _standardised(table.pieces, table.mean, table.deviation)
        if abs(table.mean) > _MEAN_ROUNDING_SHOWS * table.deviation:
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
        places, sizes = increments(self.pieces, _WHOLE_PIECES)
        at_edges = np.isin(places, self.pieces.upper) & (sizes > _LEAST_JUMP)
        return places[at_edges], sizes[at_edges]

    def shortfall(self, other: Self, rho: float) -> float | None:
        self._keeps = other._keeps = True  # a pair near its bound asks again and again
        places, sizes = self.jumps
        other_places, other_sizes = other.jumps
        facing = facing_thresholds(places, other_places, rho)
        if facing is None:
            return None
        thresholds, order = facing
        return product_shortfall(places, sizes, thresholds, other_sizes[order].copy(), abs(rho))[0]

    @lazy
    def _many_jumps(self) -> tuple[Floats, Floats]:
        """The jumps, condensed for the narrowest panel that is ever asked for."""
        return condensed(*self.jumps, self.least_blur * _INTEGRAL_PANEL / _CONDENSED_PER_PANEL)

    def _increments(self, panel: float) -> tuple[Floats, Floats]:
        """Return the measure dg, for functions that Gauss's rule integrates over such a panel."""
        if self._table.pieces.upper.size < MANY_PIECES:
            return increments(self.pieces, panel)
        places, sizes = self._many_jumps if self.discrete else increments(self.pieces, panel)
        return condensed(places, sizes, panel / _CONDENSED_PER_PANEL)

    @staticmethod
    def groups(length: int) -> Ints:
        return np.arange(length + 1)

    def _features(self, length: int) -> Floats:
        coefficients = np.empty(length)
        hermite_coefficients(*self._increments(min(1.0, _EXPANSION_PANEL / math.sqrt(length))), coefficients)
        return coefficients

    def _smoothed(self, grid: FactorGrid) -> Floats:
        places, sizes = self._increments(min(_INTEGRAL_PANEL * grid.blur, 1.0))
        values = smoothed_values(places, sizes, grid.blur, grid.spacing, grid.half)
        return values - grid.weights @ values

    def integral(self, other: Self, rho: float) -> float:
        farthest = max(np.abs(one._table.pieces.upper[[0, -2]]).max() for one in (self, other))
        grid = common_factor_grid(rho, _GRID_STEP, min(max(farthest, SHOULDER) + 1, _GRID_LIMIT))
        first = self._smoothed(grid)
        second = first if other is self else other._smoothed(grid)
        return float((grid.weights * first) @ (second if rho > 0 else second[::-1]))

    @classmethod
    def couplings(cls, integrands: Sequence[Self], left: Ints, right: Ints, sign: Floats) -> Floats:
        products = np.ones(left.size)
        all_alike = all(integrand is integrands[0] for integrand in integrands)
        if all_alike and np.all(sign > 0):
            return products
        pieces, starts = end_to_end([integrand.pieces for integrand in integrands])

        def fill(part: slice) -> None:
            fill_coupled_products(pieces, starts, left[part], right[part], sign[part], products[part])

        run_tasks(fill, slices(left.size, _PAIRS_PER_TASK))
        return products
