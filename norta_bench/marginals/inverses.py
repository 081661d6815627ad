"""The tables that take continuous values back to their normals."""

from collections.abc import Sequence

import numpy as np

from ..hints import Floats
from ..kernels.inverse import CELLS, DEGREE, REACH, Inverses
from .for_kernels import economiser
from .marginal import Marginal, distinct_shapes, naming

_EDGES = np.linspace(-REACH, REACH, CELLS + 1)
_TOLERANCE = 1e-11  # in z
_NODES = DEGREE + 3
# A cell must be wider than these, for doubles to resolve it.
_LEAST_RELATIVE_WIDTH = 1e-7
_LEAST_WIDTH = 1e-290


def _no_cells() -> Floats:
    return np.full((CELLS, DEGREE + 2), np.nan)


def _fitted_cells(marginal: Marginal, starts: Floats, widths: Floats) -> Floats:
    """Fit a polynomial to the law's own normals in each cell. It is NaN if its dropped terms are too large."""
    positions, to_powers, to_dropped = economiser(DEGREE, _NODES, 0, 1)
    x = starts[:, None] + widths[:, None] * positions
    with naming(marginal.label), np.errstate(all="ignore"):
        z = marginal.law.normal_of(x.ravel()).reshape(x.shape)
        rises = z - z[:, :1]
        fitted = np.column_stack([1 / widths, rises @ to_powers])
        fitted[:, 1] += z[:, 0]
        rounding = np.spacing(np.abs(x[:, -1])) / widths * np.abs(rises[:, -1])
        accurate = np.abs(rises @ to_dropped).sum(axis=1) <= _TOLERANCE + 2 * rounding
    fitted[~accurate] = np.nan
    return fitted


def _edges_and_cells(marginal: Marginal) -> tuple[Floats, Floats]:
    edges = np.maximum.accumulate(marginal.table(_EDGES))
    widths = np.diff(edges)
    segment = np.searchsorted(marginal.segments.edges, _EDGES)
    in_one_stretch = (segment[:-1] == segment[1:]) & np.isnan(marginal.segments.level[segment[1:]])
    usable = in_one_stretch & (widths > np.maximum(_LEAST_RELATIVE_WIDTH * np.abs(edges[1:]), _LEAST_WIDTH))
    cells = _no_cells()
    if usable.any():
        cells[usable] = _fitted_cells(marginal, edges[:-1][usable], widths[usable])
    return edges, cells


def build_inverses(marginals: Sequence[Marginal]) -> Inverses:
    distinct, kind = distinct_shapes(marginals)
    curved = np.array([one.table.is_curved for one in distinct])
    # Part 0 serves all that have only atoms.
    parts: list[tuple[Floats, Floats]] = [(np.zeros(CELLS + 1), _no_cells())]
    parts += [_edges_and_cells(one) for one in distinct if one.table.is_curved]
    part_of_kind = np.where(curved, np.cumsum(curved), 0)
    return Inverses(
        kind=part_of_kind[kind],
        loc=np.array([one.loc for one in marginals]),
        scale=np.array([one.scale for one in marginals]),
        edges=np.array([edges for edges, _ in parts]),
        cells=np.array([cells for _, cells in parts]),
    )
