"""From quantile tables to the flat arrays that kernels read."""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, chebyshev

from ..hints import Floats, Ints
from ..kernels.lookup import APART, CELL_DEGREE, CELLS, CORE, FEW_STEPS, Lookup, Steps
from .laws.atoms import Atoms
from .laws.segments import MANY_ATOMS
from .marginal import Marginal
from .tabulation.batch import VALUE_ROUNDING
from .tabulation.quantile_table import QuantileTable, end_to_end
from .tabulation.refining import AIM
from .tabulation.shape import Shape

_CELL_WIDTH = 2 * CORE / CELLS
_CELL_EDGES = np.linspace(-CORE, CORE, CELLS + 1)
_CELL_NODES = CELL_DEGREE + 3  # the two extra terms measure the error
_JUST_INSIDE = 1 - 2.0**-20  # g may jump at an interval's end
_GUIDE_CELLS_PER_STEP = 8
_GUIDE_SIZES = (256, 2**20)
_LARGE_GUIDE_CELLS = 2**18
_INDEX_ROUNDING = 1e-12  # of the kernel's cell index, in z


@functools.cache
def economiser(degree: int, nodes: int, low: float, high: float) -> tuple[Floats, Floats, Floats]:
    """Prepare to fit short polynomials in a variable t that runs from `low` to `high`.

    Return the nodes, in (0, 1), and two matrices that take values there: to the coefficients of the
    powers of t, and to the Chebyshev terms that are dropped.
    """
    x = chebyshev.chebpts2(nodes) * _JUST_INSIDE
    to_chebyshev = np.linalg.inv(chebyshev.chebvander(x, nodes - 1)).T
    to_powers = np.zeros((degree + 1, degree + 1))
    for k in range(degree + 1):
        to_powers[k, : k + 1] = Chebyshev.basis(k, domain=[low, high]).convert(kind=Polynomial).coef
    return 0.5 * (x + 1), to_chebyshev[:, : degree + 1] @ to_powers, to_chebyshev[:, degree + 1 :]


def short_polynomials(
    table: QuantileTable, starts: Floats, width: float, degree: int, nodes: int, local: tuple[float, float]
) -> tuple[Floats, Floats, Floats]:
    """Fit g on each interval from `starts`, in powers of a variable that spans `local`.

    Return the coefficients, the errors, and g's values at the nodes.
    """
    positions, to_powers, to_dropped = economiser(degree, nodes, *local)
    values = table(starts[:, None] + width * positions)
    rises = values - values[:, :1]
    powers = rises @ to_powers
    powers[:, 0] += values[:, 0]
    return powers, np.abs(rises @ to_dropped).sum(axis=1), values


def _cells(table: QuantileTable) -> Floats:
    """Return a short polynomial for each cell of the core, or NaN where the table itself must be read."""
    starts = _CELL_EDGES[:-1]
    powers, error, values = short_polynomials(table, starts, _CELL_WIDTH, CELL_DEGREE, _CELL_NODES, (0, 1))
    first = values[:, 0]
    size = np.maximum(table.spread, np.abs(first - table.centre))
    rise = np.abs(values[:, -1] - first)
    allowed = np.minimum(AIM.of_spread * size, AIM.of_slope * rise / _CELL_WIDTH)
    allowed += VALUE_ROUNDING * np.abs(first)
    piece = np.searchsorted(table.pieces.upper, starts, side="right")
    in_one_piece = table.pieces.upper[piece] >= _CELL_EDGES[1:]
    powers[~(in_one_piece & table.pieces.trusted[piece] & (error <= allowed))] = np.nan
    return powers


def _guide(table: QuantileTable) -> Ints:
    """Return the step at the start of each cell of the core; or only the first and last step, if few."""
    first, last = np.searchsorted(table.pieces.upper, [-CORE, CORE])
    if last - first <= FEW_STEPS and table.pieces.trusted[first : last + 1].all():
        return np.array([first, last])
    size = int(np.clip(_GUIDE_CELLS_PER_STEP * (last - first), *_GUIDE_SIZES))
    starts = np.linspace(-CORE, CORE, size, endpoint=False)
    return np.searchsorted(table.pieces.upper, starts - _INDEX_ROUNDING)


def is_large(marginal: Marginal) -> bool:
    """Tell if it lists so many observations that it is not copied into a look-up with other tables."""
    return isinstance(marginal.law, Atoms) and marginal.law.values.size > MANY_ATOMS


def build_steps(marginal: Marginal) -> Steps:
    """Return the look-up of one large marginal."""
    pieces = marginal.table.pieces
    guide = np.searchsorted(pieces.upper, np.linspace(-CORE, CORE, _LARGE_GUIDE_CELLS + 1))
    return Steps(pieces.upper, pieces.level, guide.astype(np.uint32))


def _shifted(table: QuantileTable, shift: float) -> QuantileTable:
    if not shift:
        return table
    return replace(table, pieces=table.pieces._replace(upper=table.pieces.upper - shift))


def build_lookup(
    marginals: Sequence[Marginal], large_apart: bool = False, shifts: Floats | None = None
) -> Lookup:
    """Return one look-up for all the marginals, in which those of one shape share a table.

    With `shifts`, each variable is looked up by z - shift, so its quick cells lie around that shift.
    """
    keys = [(one.shape, 0.0 if shifts is None else shifts[j]) for j, one in enumerate(marginals)]
    distinct = dict(zip(keys, marginals, strict=True))
    kind_of = {key: kind for kind, key in enumerate(distinct)}
    apart = np.array([large_apart and is_large(marginal) for marginal in distinct.values()])
    stand_in = Shape(Atoms(np.zeros(1), np.ones(1)))
    tables = [
        _shifted(stand_in.table if is_apart else marginal.table, shift)
        for ((_, shift), marginal), is_apart in zip(distinct.items(), apart, strict=True)
    ]
    pieces, starts = end_to_end([table.pieces for table in tables])
    curved = np.array([table.is_curved for table in tables])
    cells = np.empty((curved.sum(), CELLS, CELL_DEGREE + 1))
    for place, index in enumerate(np.flatnonzero(curved)):
        cells[place] = _cells(tables[index])
    guides = [np.empty(0) if curved[k] else _guide(table) + starts[k] for k, table in enumerate(tables)]
    return Lookup(
        kind=np.array([kind_of[key] for key in keys]),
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
    """Return a look-up that reads the far tails from its tables too, for estimators that cannot leave their kernel."""
    return lookup._replace(pieces=lookup.pieces._replace(trusted=np.ones_like(lookup.pieces.trusted)))
