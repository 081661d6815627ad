"""Step 3: tables become the flat arrays that kernels read."""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, chebyshev

from ..hints import Floats
from ..kernels.lookup import APART, CELL_DEGREE, CELLS, CORE, FEW_STEPS, Lookup, Steps
from .laws.atoms import Atoms
from .laws.segments import MANY_ATOMS
from .marginal import Marginal
from .tabulation.chebyshev import VALUE_ROUNDING
from .tabulation.quantile_table import QuantileTable, end_to_end
from .tabulation.shape import Shape

_CELL_WIDTH = 2 * CORE / CELLS
_CELL_EDGES = np.linspace(-CORE, CORE, CELLS + 1)


@functools.cache
def economiser(degree: int, nodes: int, low: float, high: float) -> tuple[Floats, Floats, Floats]:
    """Nodes in (0, 1); the map from values there to powers of t in (low, high); and to the dropped terms."""
    x = chebyshev.chebpts2(nodes) * (1 - 2.0**-20)
    to_chebyshev = np.linalg.inv(chebyshev.chebvander(x, nodes - 1)).T
    to_powers = np.zeros((degree + 1, degree + 1))
    for k in range(degree + 1):
        to_powers[k, : k + 1] = Chebyshev.basis(k, domain=[low, high]).convert(kind=Polynomial).coef
    return 0.5 * (x + 1), to_chebyshev[:, : degree + 1] @ to_powers, to_chebyshev[:, degree + 1 :]


def short_polynomials(
    table: QuantileTable, starts: Floats, width: float, degree: int, nodes: int, local: tuple[float, float]
) -> tuple[Floats, Floats, Floats]:
    """For each interval from `starts`: g in powers of a variable that spans `local`, the error, g's values."""
    positions, to_powers, to_dropped = economiser(degree, nodes, *local)
    values = table(starts[:, None] + width * positions)
    rises = values - values[:, :1]
    powers = rises @ to_powers
    powers[:, 0] += values[:, 0]
    return powers, np.abs(rises @ to_dropped).sum(axis=1), values


def _cells(table: QuantileTable) -> Floats:
    powers, error, values = short_polynomials(
        table, _CELL_EDGES[:-1], _CELL_WIDTH, CELL_DEGREE, CELL_DEGREE + 3, (0, 1)
    )
    first, last = values[:, 0], values[:, -1]
    size = np.maximum(table.spread, np.abs(first - table.centre))
    allowed = np.minimum(2e-10 * size, 1e-8 * np.abs(last - first) / _CELL_WIDTH) + VALUE_ROUNDING * np.abs(
        first
    )
    piece = np.searchsorted(table.pieces.upper, _CELL_EDGES[:-1], side="right")
    in_one_piece = table.pieces.upper[piece] >= _CELL_EDGES[1:]
    powers[~(in_one_piece & table.pieces.trusted[piece] & (error <= allowed))] = np.nan
    return powers


def _guide(table: QuantileTable) -> np.ndarray:
    first, last = np.searchsorted(table.pieces.upper, [-CORE, CORE])
    if last - first <= FEW_STEPS and table.pieces.trusted[first : last + 1].all():
        return np.array([first, last])
    size = int(np.clip(8 * (last - first), 256, 2**20))
    # The margin covers the rounding of the kernel's cell index.
    return np.searchsorted(table.pieces.upper, np.linspace(-CORE, CORE, size, endpoint=False) - 1e-12)


def is_large(marginal: Marginal) -> bool:
    """Such a list of observations is not copied into a look-up with other tables."""
    return isinstance(marginal.law, Atoms) and marginal.law.values.size > MANY_ATOMS


def build_steps(marginal: Marginal) -> Steps:
    upper, level = marginal.table.pieces[:2]
    return Steps(upper, level, np.searchsorted(upper, np.linspace(-CORE, CORE, 2**18 + 1)).astype(np.uint32))


def _shifted(table: QuantileTable, shift: float) -> QuantileTable:
    return replace(table, pieces=table.pieces._replace(upper=table.pieces.upper - shift)) if shift else table


def build_lookup(
    marginals: Sequence[Marginal], large_apart: bool = False, shifts: Floats | None = None
) -> Lookup:
    """With `shifts`, each variable is looked up by z - shift, so its quick cells lie around that shift."""
    keys = [(one.shape, 0.0 if shifts is None else shifts[j]) for j, one in enumerate(marginals)]
    first = dict(zip(keys, marginals, strict=True))
    kind_of = {key: k for k, key in enumerate(first)}
    distinct, kind = list(first.values()), np.array([kind_of[key] for key in keys])
    apart = np.array([large_apart and is_large(marginal) for marginal in distinct])
    stand_in = Shape(Atoms(np.zeros(1), np.ones(1)))
    tables = [(stand_in if away else one).table for one, away in zip(distinct, apart, strict=True)]
    tables = [_shifted(table, shift) for table, (_, shift) in zip(tables, first, strict=True)]
    pieces, starts = end_to_end([table.pieces for table in tables])
    curved = np.array([len(table.pieces.coefficients) > 0 for table in tables])
    cells = np.empty((curved.sum(), CELLS, CELL_DEGREE + 1))
    for place, index in enumerate(np.flatnonzero(curved)):
        cells[place] = _cells(tables[index])
    guides = [np.empty(0) if curved[k] else _guide(table) + starts[k] for k, table in enumerate(tables)]
    return Lookup(
        kind=kind,
        loc=np.array([marginal.loc for marginal in marginals]),
        scale=np.array([marginal.scale for marginal in marginals]),
        pieces=pieces,
        starts=starts,
        support=np.array([table.support for table in tables]),
        cell_table=np.where(curved, np.cumsum(curved) - 1, np.where(apart, APART, -1)),
        cells=cells,
        guide=np.concatenate(guides).astype(np.uint32),
        guide_starts=np.cumsum([0, *(guide.size for guide in guides)]),
    )


def trusting(lookup: Lookup) -> Lookup:
    """For estimators, which cannot leave their kernel: the far tails come from the tables too."""
    return lookup._replace(pieces=lookup.pieces._replace(trusted=np.ones_like(lookup.pieces.trusted)))
