"""The SSE of the achieved correlation, and its gradient by Sigma_Z = L L', for a large repair."""

import numpy as np

from ...hints import Floats
from ...kernels.misses import FEWEST_TERMS, MOST_SQUARED_SLOPE, ExpansionColumns, miss_tile
from ...marginals.tabulation.quantile_table import end_to_end
from ..discrete import jumps_of
from ..integrands import ValueIntegrand, expansions_of
from ..map import CorrelationMap
from ..tiles import Reals, by_strips, gram

_LENGTH = 512  # of the expansions
_FIRST_TOLERANCE = 1e-6


def _columns(correlation_map: CorrelationMap) -> ExpansionColumns | None:
    """Return what the kernel needs, or None if it cannot serve this map."""
    if not correlation_map.is_hermite_series:
        return None
    distinct, kind = correlation_map.distinct_integrands
    integrands = [integrand for integrand in distinct if isinstance(integrand, ValueIntegrand)]
    if not integrands:
        return None
    features, leftover = expansions_of(integrands, _LENGTH)
    doublings = (_LENGTH // FEWEST_TERMS).bit_length()
    counts = FEWEST_TERMS * 2 ** np.arange(doublings)
    pieces, starts = end_to_end([integrand.pieces for integrand in integrands])
    return ExpansionColumns(
        terms=np.ascontiguousarray(features[kind].T),
        leftover=np.ascontiguousarray(leftover[:, counts - 1][kind].T),
        features=features,
        row_leftover=leftover,
        kind=kind,
        jumps=jumps_of(integrands),
        pieces=pieces,
        starts=starts,
    )


class Misses:
    """Call it with L, of unit rows, for the SSE and the matrix of miss x slope, which the next call overwrites."""

    def __init__(self, correlation_map: CorrelationMap, target: Floats) -> None:
        self._map = correlation_map
        self._target = target
        self._out = np.empty((0, 0))
        self._columns = _columns(correlation_map)
        self.tolerance = _FIRST_TOLERANCE  # of a pair's expansion

    def __call__(self, factor: Reals, curvature: Floats | None = None) -> tuple[float, Reals]:
        """`curvature`, if given, gets each variable's sum of squared slopes."""
        if self._columns is None:
            return self._by_the_map(factor, curvature)
        return self._by_tiles(self._columns, factor, curvature)

    def _by_tiles(
        self, columns: ExpansionColumns, factor: Reals, curvature: Floats | None
    ) -> tuple[float, Reals]:
        size = len(factor)
        if self._out.shape != (size, size) or self._out.dtype != factor.dtype:
            self._out = np.empty((size, size), factor.dtype)

        def work(rows: slice) -> tuple[float, Floats]:
            tile = factor[rows] @ factor[rows.start :].T
            own_curvature = np.zeros(0 if curvature is None else size)
            total = miss_tile(columns, self._target, rows.start, tile, self.tolerance, own_curvature)
            height = len(tile)
            self._out[rows, rows.start :] = tile
            self._out[rows.stop :, rows] = tile[:, height:].T
            self._out[rows, rows] += tile[:, :height].T
            return total, own_curvature

        totals, curvatures = zip(*by_strips(work, size), strict=True)
        if curvature is not None:
            curvature[:] = sum(curvatures)
        return float(sum(totals)), self._out

    def _by_the_map(self, factor: Reals, curvature: Floats | None) -> tuple[float, Reals]:
        normal = np.clip(gram(factor).astype(float), -1, 1)
        slope = np.zeros(self._target.shape)
        miss = self._map.evaluate(normal, slope, self.tolerance) - self._target
        if curvature is not None:
            curvature[:] = np.minimum(slope**2, MOST_SQUARED_SLOPE).sum(axis=1) - 1  # less the diagonal
        return 0.5 * float(np.vdot(miss, miss)), (miss * slope).astype(factor.dtype)
