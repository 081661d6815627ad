"""A finished table against its law's distribution function, which the table was not made from."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from ...hints import Floats
from ..laws.base import Law
from ..laws.numerics import evaluate
from .chebyshev import VALUE_ROUNDING
from .quantile_table import NO_VARIANCE_FROM, QuantileTable

_Z = np.linspace(-5.93, 6.07, 17)  # none is a node or an edge of the fit
_P = ndtr(_Z)
_PARTNER = 1 + np.abs(_Z)
_DISTANCES = 2.0 ** np.arange(1, 120)
_UNKNOWN_FROM = 1e-7  # a tail of this mass could hold anything


def with_mass_checked(table: QuantileTable, law: Law) -> QuantileTable:
    """By Hoeffding's identity, a covariance moves with the area between two distribution functions."""
    x = table(_Z)
    slack = VALUE_ROUNDING * np.abs(x) + 1e-300
    bracket = law.cdf(np.concatenate([x - slack, x + slack]))
    if bracket is None or not 0 < table.deviation < np.inf:
        return table
    excess = np.fmax(np.fmax(bracket[: _Z.size] - _P, _P - bracket[_Z.size :]) - 1e-15, 0)
    if excess.max() < 1e-13:
        return table
    # Across a gap or an atom, a small excess would stand for a long way; what counts is how far x itself is off.
    shifts = np.maximum(
        *(np.abs(table(ndtri(np.clip(_P + sign * excess, 1e-17, 1 - 1e-16))) - x) for sign in (-1, 1))
    )
    weights = np.gradient(_P) * (_PARTNER + np.abs(x - table.mean) / table.deviation)
    error = float(weights @ np.where(excess > 0, shifts, 0)) / table.deviation
    cause = f"has a quantile function and a distribution function that disagree, by {excess.max():.1e} in probability"
    return table.flawed(min(error, 2.0), cause)


def mass_beyond(table: QuantileTable, law: Law, side: int) -> tuple[float, float]:
    """The least share of the variance that lies beyond one end of the table, and the mass that holds it."""
    end = table.pieces.level[-1 if side > 0 else 0]
    x = end + side * table.deviation * _DISTANCES
    x = x[side * x < side * law.support[side > 0]]
    beyond = law.sf if side > 0 else law.cdf
    if not x.size or beyond(x[:1]) is None:
        return 0.0, 0.0
    tail: Floats = np.nan_to_num(evaluate(beyond, x))  # type: ignore[arg-type]
    tail = np.minimum.accumulate(np.maximum(tail, 0))
    if tail[-1] > 1e-6 * tail[0]:  # it has stopped at the rounding of one minus the other tail
        return 0.0, 0.0
    shares = tail * _DISTANCES[: x.size] ** 2
    return float(shares.max()), float(tail[shares.argmax()])


def with_tails_checked(table: QuantileTable, law: Law) -> QuantileTable:
    """For a law that may hold anything beyond where its quantile function gives out."""
    for side in (-1, 1) if 0 < table.deviation < np.inf else ():
        end = -1 if side > 0 else 0
        if table.pieces.trusted[end] or table.pieces.upper.size < 2:
            continue
        missing = float(ndtr(-side * table.pieces.upper[-2 if side > 0 else 0]))
        share, _ = mass_beyond(table, law, side)
        cause = f"has a quantile function that gives out at tail probability {missing:.1e}"
        if share >= NO_VARIANCE_FROM:
            return replace(table, deviation=np.inf, cause=f"{cause}, before much of its variance")
        unknown = missing > _UNKNOWN_FROM and np.isinf(law.support[side > 0])
        table = table.flawed(1.0 if unknown else 8 * share, cause)
    return table
