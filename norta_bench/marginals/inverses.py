"""The tables that take continuous values back to their normals."""

from collections.abc import Sequence

import numpy as np

from ..hints import Floats
from ..kernels.inverse import CELLS, DEGREE, REACH, Inverses
from .for_kernels import economiser
from .marginal import Marginal, distinct_shapes, naming
from .tails import normal_quantile

_EDGES = np.linspace(-REACH, REACH, CELLS + 1)
_TOLERANCE = 1e-11  # in z
_NODES = DEGREE + 3


def _cells(marginal: Marginal) -> tuple[Floats, Floats]:
    """Each polynomial is fitted to the law's own distribution function, and checked by its dropped terms."""
    table, segments = marginal.table, marginal.segments
    edges, cells = np.maximum.accumulate(table(_EDGES)), np.full((CELLS, DEGREE + 2), np.nan)
    segment = np.searchsorted(segments.edges, _EDGES)
    widths = np.diff(edges)
    # Cells within one stretch, and wide enough for doubles to resolve.
    usable = (segment[:-1] == segment[1:]) & np.isnan(segments.level[segment[1:]])
    usable &= widths > np.maximum(1e-7 * np.abs(edges[1:]), 1e-290)
    if usable.any():
        positions, to_powers, to_dropped = economiser(DEGREE, _NODES, 0, 1)
        x = edges[:-1][usable, None] + widths[usable, None] * positions
        with naming(marginal.label), np.errstate(all="ignore"):
            z = normal_quantile(marginal.law, x.ravel()).reshape(x.shape)
            rises = z - z[:, :1]
            fitted = np.column_stack([1 / widths[usable], rises @ to_powers])
            fitted[:, 1] += z[:, 0]
            rounding = np.spacing(np.abs(x[:, -1])) / widths[usable] * np.abs(rises[:, -1])
            fitted[~(np.abs(rises @ to_dropped).sum(axis=1) <= _TOLERANCE + 2 * rounding)] = np.nan
        cells[usable] = fitted
    return edges, cells


def build_inverses(marginals: Sequence[Marginal]) -> Inverses:
    distinct, kind = distinct_shapes(marginals)
    curved = np.array([len(one.table.pieces.coefficients) > 0 for one in distinct])
    parts: list[tuple[Floats, Floats]] = [
        (np.zeros(CELLS + 1), np.full((CELLS, DEGREE + 2), np.nan))
    ]  # for all that have only atoms
    parts += [_cells(one) for one, has_curve in zip(distinct, curved, strict=True) if has_curve]
    return Inverses(
        (curved * np.cumsum(curved))[kind],
        np.array([one.loc for one in marginals]),
        np.array([one.scale for one in marginals]),
        *(np.array(arrays) for arrays in zip(*parts, strict=True)),
    )
