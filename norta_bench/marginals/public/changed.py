"""Marginals that change another: `Truncated` and `ZeroInflated`."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ...hints import MarginalLike
from ..laws.base import Placed, UnusableLaw
from ..laws.inflated import InflatedLaw
from ..laws.numerics import unit_for
from ..laws.truncation import truncate_placed
from .categories import check_numeric
from .scipy_methods import ScipyMethods


@dataclass(frozen=True)
class ZeroInflated(ScipyMethods):
    """Zero with probability `p`, and otherwise a draw from `marginal`.

    Parameters
    ----------
    marginal
        Any that `fit` takes, but for categories.
    p
        At least 0, and below 1.

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_bench as nb
    >>> model = nb.fit([nb.ZeroInflated(stats.expon(), 0.25), stats.norm()], 0.5)
    >>> round(float(model.marginals[0].pmf(0)), 9)
    0.25
    """

    marginal: MarginalLike
    p: float

    def __post_init__(self) -> None:
        check_numeric(self.marginal, "zero-inflated")
        if isinstance(self.p, bool) or not isinstance(self.p, numbers.Real) or not 0 <= float(self.p) < 1:
            raise ValueError(f"the zero inflation p must be at least 0 and below 1, not {self.p!r}")

    def _placed(self, law_of: Callable[[Any], Placed]) -> Placed:
        law, loc, scale = law_of(self.marginal)
        unit = unit_for(max(abs(loc), scale))
        return Placed(InflatedLaw(Placed(law, loc / unit, scale / unit), float(self.p)), scale=unit)


@dataclass(frozen=True)
class Truncated(ScipyMethods):
    """Any marginal, given that it lies from `low` to `high`, both included.

    Parameters
    ----------
    marginal
        Any that `fit` takes, but for categories.
    low, high
        Either may be left out.

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_bench as nb
    >>> model = nb.fit([nb.Truncated(stats.poisson(2), low=1), nb.Truncated(stats.norm(), -1, 1)], 0.5)
    >>> float(model.sample(1000, rng=0)[:, 0].min())
    1.0
    """

    marginal: MarginalLike
    low: float = -math.inf
    high: float = math.inf

    def __post_init__(self) -> None:
        check_numeric(self.marginal, "truncated")
        ends = (self.low, self.high)
        if not all(isinstance(end, numbers.Real) for end in ends) or not self.low < self.high:
            raise ValueError(f"a truncation needs two numbers with low below high, not {ends!r}")

    def _placed(self, law_of: Callable[[Any], Placed]) -> Placed:
        base = law_of(self.marginal)
        cut = truncate_placed(base, float(self.low), float(self.high))
        if cut is None:
            start, end = (base.loc + base.scale * one for one in base.law.support)
            raise UnusableLaw(
                f"has no computable probability from {self.low:g} to {self.high:g}; "
                f"before truncation it runs from {start:g} to {end:g}"
            )
        return base._replace(law=cut.law)
