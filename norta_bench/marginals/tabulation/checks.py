"""A finished table against its law's distribution function, which the table was not made from."""

from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np
from scipy.special import ndtr, ndtri

from ...hints import Floats
from ..laws.base import Law
from ..laws.numerics import Curve, evaluate
from .batch import TINY, VALUE_ROUNDING
from .quantile_table import NO_VARIANCE_FROM, QuantileTable

_Z = np.linspace(-5.93, 6.07, 17)  # none is a node or an edge of the fit
_P = ndtr(_Z)
_PARTNER = 1 + np.abs(_Z)  # a bound on a usual partner's standardised value there
_P_ROUNDING = 1e-15
_AGREEMENT = 1e-13  # in probability
_WORST_ERROR = 2.0  # no two correlations differ by more
_DISTANCES = 2.0 ** np.arange(1, 120)  # beyond a table's end, in deviations
_LEAST_DECAY = 1e-6  # of a tail over all those distances
_UNKNOWN_FROM = 1e-7  # a tail of this mass could hold anything
_TAIL_MARGIN = 8  # from the least share of the variance in a tail to the error stated for it


class Beyond(NamedTuple):
    """What a law has beyond one end of its table."""

    share: float  # of the variance, at least
    mass: float  # the probability that holds that share


def with_mass_checked(table: QuantileTable, law: Law) -> QuantileTable:
    """Add an error where the table and the law disagree on a probability.

    By Hoeffding's identity, a covariance moves with the area between two distribution functions.
    """
    x = table(_Z)
    slack = VALUE_ROUNDING * np.abs(x) + TINY
    bracket = law.cdf(np.concatenate([x - slack, x + slack]))
    if bracket is None or not table.has_variance:
        return table
    below, above = bracket.reshape(2, -1)
    excess = np.fmax(np.fmax(below - _P, _P - above) - _P_ROUNDING, 0)
    if excess.max() < _AGREEMENT:
        return table

    # Across a gap or an atom, a small excess would stand for a long way. What counts is how far x is off.
    def shift_to(p: Floats) -> Floats:
        return np.abs(table(ndtri(np.clip(p, 1e-17, 1 - 1e-16))) - x)

    shifts = np.maximum(shift_to(_P - excess), shift_to(_P + excess))
    weights = np.gradient(_P) * (_PARTNER + np.abs(x - table.mean) / table.deviation)
    error = float(weights @ np.where(excess > 0, shifts, 0)) / table.deviation
    cause = (
        "has a quantile function and a distribution function that disagree, "
        f"by {excess.max():.1e} in probability"
    )
    return table.flawed(min(error, _WORST_ERROR), cause)


def beyond_table(table: QuantileTable, law: Law, side: int) -> Beyond:
    """Ask the law's distribution function about the lower tail (`side` -1) or the upper one (1)."""
    end = -1 if side > 0 else 0
    x = table.pieces.level[end] + side * table.deviation * _DISTANCES
    x = x[side * x < side * law.support[end]]
    tail_at = law.sf if side > 0 else law.cdf
    if not x.size or tail_at(x[:1]) is None:
        return Beyond(0.0, 0.0)
    tail = np.nan_to_num(evaluate(cast(Curve, tail_at), x))
    tail = np.minimum.accumulate(np.maximum(tail, 0))
    if tail[-1] > _LEAST_DECAY * tail[0]:  # it has stopped at the rounding of one minus the other tail
        return Beyond(0.0, 0.0)
    shares = tail * _DISTANCES[: x.size] ** 2
    return Beyond(float(shares.max()), float(tail[shares.argmax()]))


def with_tails_checked(table: QuantileTable, law: Law) -> QuantileTable:
    """Add an error for what a law may hold beyond where its quantile function gives out."""
    if not table.has_variance or table.pieces.upper.size < 2:
        return table
    for side in (-1, 1):
        end = -1 if side > 0 else 0
        if table.pieces.trusted[end]:
            continue
        tail_starts = table.pieces.upper[-2 if side > 0 else 0]
        missing = float(ndtr(-side * tail_starts))
        share = beyond_table(table, law, side).share
        cause = f"has a quantile function that gives out at tail probability {missing:.1e}"
        if share >= NO_VARIANCE_FROM:
            return replace(table, deviation=np.inf, cause=f"{cause}, before much of its variance")
        is_unknown = missing > _UNKNOWN_FROM and np.isinf(law.support[end])
        table = table.flawed(1.0 if is_unknown else _TAIL_MARGIN * share, cause)
    return table
