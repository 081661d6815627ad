"""Missing cells, each drawn given the rest of its row."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..copulas.gaussian.regression import fill_given
from ..data.points import places_of
from ..data.tables import columns_of, dense, frame_like
from ..errors import warn
from ..hints import Floats, Names, PandasSeries
from ..marginals.columns import Column, Levels
from ..marginals.encoding import encode
from ..marginals.laws.atoms import Atoms
from ..sampling.sampler import Sampler
from .normals import NormalSpace

EASING = 1e-3  # of a repaired Sigma_Z, towards independence


def _intervals(space: NormalSpace, x: Floats, row_numbers: Any) -> tuple[Floats, Floats]:
    """A list of observations need not hold every value of other data: a new one lies between its neighbours."""
    low, high = space.intervals(x, off_ends=False)
    impossible, new = ~space.possible(x, low, high) & ~np.isnan(x), 0
    for j in np.flatnonzero(impossible.any(axis=0)).tolist():
        marginal, rows = space.marginals[j], np.flatnonzero(impossible[:, j])
        if not isinstance(marginal.law, Atoms):
            raise ValueError(
                f"in row {row_numbers[rows[0]]}, {marginal.label} = {x[rows[0], j]:.10g} has probability zero"
            )
        edges, z = np.append(-np.inf, marginal.segments.edges), low[rows, j]
        low[rows, j], high[rows, j] = np.where(z == np.inf, edges[-2], z), np.where(z == -np.inf, edges[1], z)
        new += rows.size
    if new:
        warn(
            f"{new:,} given values are not among the model's observations; each counts by its rank among those"
        )
    return low, high


def _draw(
    space: NormalSpace, sampler: Sampler, x: Floats, repaired: bool, rng: np.random.Generator
) -> Floats:
    rows, correlation = np.flatnonzero(np.isnan(x).any(axis=1)), space.normal_corr
    if not rows.size:
        return x
    if repaired:
        warn(
            f"a repaired model is singular, and gives most real rows probability zero; "
            f"cells are drawn with its Sigma_Z times {1 - EASING:g} off the diagonal"
        )
        correlation = (1 - EASING) * correlation + EASING * np.eye(len(correlation))
    absent = np.isnan(x[rows])
    z = fill_given(correlation, *_intervals(space, x[rows], rows), rng, space.labels, rows)
    x[rows] = np.where(absent, sampler.values_of(np.where(absent, z, 0)), x[rows])
    return x


def _filled(series: PandasSeries, floats: Floats, column: Column) -> PandasSeries:
    """In the type that the column came in, where that can hold the draws."""
    import pandas as pd

    absent = series.isna().to_numpy()
    if not absent.any():
        return series
    if not isinstance(column, Levels) or (series.dtype.kind == "f" and not absent.all()):
        drawn = pd.Series(floats)
    else:
        drawn = column.decode(floats[absent]).set_axis(series.index[absent])
        if absent.all():
            return drawn
        drawn = series.astype(object).mask(absent, drawn.astype(object))
    try:
        typed = drawn.astype(series.dtype)
    except (TypeError, ValueError):
        return drawn
    return (
        typed
        if series.dtype.kind == "f"
        or typed.astype(object).equals(drawn.astype(object))
        or (typed == drawn).all()
        else drawn
    )


def complete(
    space: NormalSpace,
    sampler: Sampler,
    frame: Any,
    names: Names,
    columns: Sequence[Column],
    repaired: bool,
    rng: Any,
) -> Any:
    frame = dense(frame)
    if isinstance(frame, np.ndarray) and frame.ndim == 1 and not frame.dtype.names:
        return complete(space, sampler, frame[None], names, columns, repaired, rng)[0]
    given, parts = columns_of(frame)
    places = places_of(given, len(parts), names, len(columns), "the frame")
    x = np.column_stack(
        [encode(*one) for one in zip(columns, (parts[k] for k in places), space.labels, strict=True)]
    )
    x = _draw(space, sampler, np.ascontiguousarray(x), repaired, np.random.default_rng(rng))
    for j, k in enumerate(places):
        parts[k] = _filled(parts[k], x[:, j], columns[j])
    done = frame_like(frame, given, parts)
    return done.to_numpy(copy=True) if given is None else done
