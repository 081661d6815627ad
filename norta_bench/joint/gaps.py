"""Missing cells, each drawn given the rest of its row."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..copulas.base import Copula, Dependence
from ..data.tables import frame_like, read_table
from ..errors import warn
from ..hints import Floats, Ints, PandasSeries, Rng
from ..marginals.columns import ColumnType, Levels
from ..marginals.laws.atoms import Atoms
from .distribution import JointDistribution

_EASING = 1e-3  # of a repaired Sigma_Z, towards independence


def eased(copula: Copula, matrix: Floats, labels: Sequence[str]) -> Dependence:
    """Return a repaired model's dependence, weakened just enough to have a density."""
    warn(
        f"a repaired model is singular, and gives most real rows probability zero; "
        f"cells are drawn with its Sigma_Z times {1 - _EASING:g} off the diagonal"
    )
    return copula.dependence((1 - _EASING) * matrix + _EASING * np.eye(len(matrix)), labels)


def _intervals(joint: JointDistribution, x: Floats, row_numbers: Ints) -> tuple[Floats, Floats]:
    """Return the normals of the given cells.

    A list of observations need not hold every value of other data. A new one lies between its neighbours, or
    beyond the ends counts as the outermost.
    """
    low, high = joint.normals.intervals(x, off_ends=False)
    unseen = ~joint.normals.possible(x, low, high) & ~np.isnan(x)
    for j in np.flatnonzero(unseen.any(axis=0)).tolist():
        marginal = joint.variables.marginals[j]
        rows = np.flatnonzero(unseen[:, j])
        if not isinstance(marginal.law, Atoms):
            row = rows[0]
            raise ValueError(
                f"in row {row_numbers[row]}, {marginal.label} = {x[row, j]:.10g} has probability zero"
            )
        edges = np.append(-np.inf, marginal.segments.edges)
        z = low[rows, j]
        low[rows, j] = np.where(z == np.inf, edges[-2], z)
        high[rows, j] = np.where(z == -np.inf, edges[1], z)
    if unseen.any():
        warn(
            f"{unseen.sum():,} given values are not among the model's observations; "
            f"each counts by its rank among those"
        )
    return low, high


def _with_draws(
    joint: JointDistribution, dependence: Dependence, x: Floats, rng: np.random.Generator
) -> Floats:
    rows = np.flatnonzero(np.isnan(x).any(axis=1))
    given = x[rows]
    absent = np.isnan(given)
    z = dependence.draw_given(*_intervals(joint, given, rows), rng, rows)
    done = x.copy()
    done[rows] = np.where(absent, joint.quantiles.values_of(np.where(absent, z, 0)), given)
    return done


def _in_type_of(original: PandasSeries, filled: PandasSeries) -> PandasSeries:
    """Return a filled column in the type that it came in, where that can hold the draws."""
    try:
        typed = filled.astype(original.dtype)
    except (TypeError, ValueError):
        return filled
    if (
        original.dtype.kind == "f"
        or typed.astype(object).equals(filled.astype(object))
        or (typed == filled).all()
    ):
        return typed
    return filled


def _filled(original: PandasSeries, floats: Floats, column: ColumnType) -> PandasSeries:
    import pandas as pd

    absent = original.isna().to_numpy()
    if not absent.any():
        return original
    if isinstance(column, Levels) and absent.all():
        return column.decode(floats)
    if not isinstance(column, Levels) or original.dtype.kind == "f":
        return _in_type_of(original, pd.Series(floats))
    drawn = column.decode(floats[absent]).set_axis(original.index[absent])
    return _in_type_of(original, original.astype(object).mask(absent, drawn.astype(object)))


def complete(joint: JointDistribution, dependence: Callable[[], Dependence], data: Any, rng: Rng) -> Any:
    """Return a copy of a user's table without gaps. `dependence` is asked only if there is a gap to fill."""
    if isinstance(data, np.ndarray) and data.ndim == 1 and not data.dtype.names:
        return complete(joint, dependence, data[None], rng)[0]
    variables = joint.variables
    table = read_table(data)
    x = variables.encode(table, "the frame")
    generator = np.random.default_rng(rng)
    if np.isnan(x).any():
        x = _with_draws(joint, dependence(), x, generator)
    columns = table.as_series()
    for j, place in enumerate(table.places_of(variables.names, variables.size, "the frame")):
        columns[place] = _filled(columns[place], x[:, j], variables.columns[j])
    done: Any = frame_like(table, columns)
    return done.to_numpy(copy=True) if table.names is None else done
