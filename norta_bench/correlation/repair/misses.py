"""The SSE of the achieved correlation, and its gradient by Sigma_Z = L L', for a large repair."""

import numpy as np

from ...hints import Floats
from ...kernels.misses import FEWEST_TERMS, Columns, miss_tile
from ...marginals.tabulation.quantile_table import end_to_end
from ..discrete import jumps_of
from ..integrands import ValueIntegrand, expansions_of
from ..map import CorrelationMap
from ..tiles import Reals, by_strips, gram

_LENGTH = 512


def _columns(integrands: list[ValueIntegrand], kind: np.ndarray) -> Columns:
    features, leftover = expansions_of(integrands, _LENGTH)
    counts = FEWEST_TERMS * 2 ** np.arange((_LENGTH // FEWEST_TERMS).bit_length())
    by_variable = (np.ascontiguousarray(part[kind].T) for part in (features, leftover[:, counts - 1]))
    pieces, starts = end_to_end([integrand.pieces for integrand in integrands])
    return Columns(
        next(by_variable), next(by_variable), features, leftover, kind, jumps_of(integrands), pieces, starts
    )


class Misses:
    """Call it with L, of unit rows, for the SSE and the matrix of miss x slope, which the next call overwrites."""

    def __init__(self, correlation_map: CorrelationMap, target: Floats) -> None:
        self._map, self._target, self._out = correlation_map, target, np.empty((0, 0))
        integrands, kind = correlation_map.distinct_integrands
        by_value = [integrand for integrand in integrands if isinstance(integrand, ValueIntegrand)]
        self._columns = _columns(by_value, kind) if by_value else None
        self.tolerance = 1e-6  # of a pair's series

    def __call__(self, factor: Reals, curvature: Floats | None = None) -> tuple[float, Reals]:
        """`curvature`, if given, gets each variable's sum of squared slopes."""
        size = len(factor)
        if self._columns is None:
            return self._by_the_map(factor, curvature)
        if self._out.shape != (size, size) or self._out.dtype != factor.dtype:
            self._out = np.empty((size, size), factor.dtype)

        def work(rows: slice) -> tuple[float, Floats]:
            assert self._columns is not None
            tile, own = factor[rows] @ factor[rows.start :].T, np.zeros(0 if curvature is None else size)
            total = miss_tile(self._columns, self._target, rows.start, tile, self.tolerance, own)
            self._out[rows, rows.start :], self._out[rows.stop :, rows] = tile, tile[:, len(tile) :].T
            self._out[rows, rows] += tile[:, : len(tile)].T
            return total, own

        totals, curvatures = zip(*by_strips(work, size), strict=True)
        if curvature is not None:
            curvature[:] = sum(curvatures)
        return float(sum(totals)), self._out

    def _by_the_map(self, factor: Reals, curvature: Floats | None) -> tuple[float, Reals]:
        normal, slope = np.clip(gram(factor).astype(float), -1, 1), np.zeros(self._target.shape)
        miss = self._map.evaluate(normal, slope, self.tolerance) - self._target
        if curvature is not None:
            curvature[:] = np.minimum(slope**2, 4).sum(axis=1) - 1
        return 0.5 * float(np.vdot(miss, miss)), (miss * slope).astype(factor.dtype)
