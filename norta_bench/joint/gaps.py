"""Missing cells, each drawn given the rest of its row."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..copulas.base import Copula, Dependence
from ..data.filling import filled, with_every_variable
from ..data.tables import array_like, frame_like, read_table_or_point
from ..errors import warn
from ..hints import Floats, Ints, Rng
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
        impossible = rows[np.isinf(x[rows, j])] if isinstance(marginal.law, Atoms) else rows
        if impossible.size:
            row = impossible[0]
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


def complete(joint: JointDistribution, dependence: Callable[[], Dependence], data: Any, rng: Rng) -> Any:
    """Return a copy of a user's table without gaps. `dependence` is asked only if there is a gap to fill."""
    variables = joint.variables
    table, single = read_table_or_point(data, variables.size, "the frame")
    table = with_every_variable(table, variables)
    given = variables.encode(table, "the frame")
    absent = np.isnan(given)
    generator = np.random.default_rng(rng)
    x = _with_draws(joint, dependence(), given, generator) if absent.any() else given
    columns = table.as_series()
    for j, place in enumerate(table.places_of(variables.names, variables.size, "the frame")):
        columns[place] = filled(columns[place], absent[:, j], x[absent[:, j], j], variables, j)
    if table.names is None:
        return array_like(columns)[0] if single else array_like(columns)
    done: Any = frame_like(table, columns)
    if not single:
        return done
    import pandas as pd

    return pd.Series(array_like(columns)[0], done.columns, name=getattr(data, "name", None))
