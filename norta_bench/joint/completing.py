"""Missing cells, each drawn given the rest of its row."""

from typing import Any

import numpy as np

from ..data.filling import filled, with_every_variable
from ..data.tables import Table, array_like, frame_like, read_table_or_point
from ..errors import warn
from ..hints import Floats, PandasSeries, Rng
from ..marginals.columns import UNSEEN
from .base import Joint


def _with_draws(joint: Joint, x: Floats, rng: np.random.Generator) -> Floats:
    rows = np.flatnonzero(np.isnan(x).any(axis=1))
    given = np.where(x[rows] == UNSEEN, np.nan, x[rows])
    low, high, unseen = joint.normals.of_given_cells(given, rows)
    if unseen:
        warn(
            f"{unseen:,} given values are not among the model's observations; each counts by its rank among those"
        )
    done = x.copy()
    done[rows] = joint.fill(given, low, high, rng, rows)
    return done


def completed_columns(joint: Joint, table: Table, rng: Rng) -> list[PandasSeries]:
    """Return the columns of a table that has every variable, with draws in the variables' gaps."""
    variables = joint.variables
    given = variables.encode(table, "the frame", "such a cell stays, and tells nothing of its row")
    absent = np.isnan(given)
    generator = np.random.default_rng(rng)
    x = _with_draws(joint, given, generator) if absent.any() else given
    columns = table.as_series()
    for j, place in enumerate(table.places_of(variables.names, variables.size, "the frame")):
        columns[place] = filled(columns[place], absent[:, j], x[absent[:, j], j], variables, j)
    return columns


def complete(joint: Joint, data: Any, rng: Rng) -> Any:
    """Return a copy of a user's table without gaps."""
    table, single = read_table_or_point(data, joint.variables.size, "the frame")
    table = with_every_variable(table, joint.variables)
    columns = completed_columns(joint, table, rng)
    if table.names is None:
        return array_like(columns)[0] if single else array_like(columns)
    done: Any = frame_like(table, columns)
    if not single:
        return done
    import pandas as pd

    return pd.Series(array_like(columns)[0], done.columns, name=getattr(data, "name", None))
