"""Extra probability at zero."""

import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...hints import Floats, MarginalLike, Recipe
from ..public.categories import check_numeric
from .base import Law, OwnMarginal, Placed, unit_for
from .segments import Segments


@dataclass(frozen=True)
class ZeroInflated(OwnMarginal):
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


class InflatedLaw(Law):
    def __init__(self, base: Placed, p: float) -> None:
        self.base, self.p, self.searches_for_quantiles = base, p, base.law.searches_for_quantiles
        low, high = (base.loc + base.scale * end for end in base.law.support)
        self.support = (min(low, 0.0), max(high, 0.0))
        segments = base.law.segments
        level = base.loc + base.scale * segments.level
        if np.isnan(level).any():
            self.at_most_zero, self.positive = self._base_tails(0.0)
            self.negative = self.at_most_zero - segments.masses[level == 0].sum()
        else:
            below, above = np.append(0, segments.below), np.append(1, segments.above)
            self.negative, self.positive = float(below[np.sum(level < 0)]), float(above[np.sum(level <= 0)])
            self.at_most_zero = float(below[np.sum(level <= 0)])

    def _base_tails(self, x: float) -> tuple[float, float]:
        return self.base.law.tails((x - self.base.loc) / self.base.scale)

    def tails(self, x: float) -> tuple[float, float]:
        below, above = self._base_tails(x)
        return (1 - self.p) * below + self.p * (x >= 0), (1 - self.p) * above + self.p * (x < 0)

    def cdf(self, x: Floats) -> Floats | None:
        below = self.base.law.cdf((x - self.base.loc) / self.base.scale)
        return None if below is None else (1 - self.p) * below + self.p * (x >= 0)

    def sf(self, x: Floats) -> Floats | None:
        above = self.base.law.sf((x - self.base.loc) / self.base.scale)
        return None if above is None else (1 - self.p) * above + self.p * (x < 0)

    def find_segments(self) -> Segments:
        base, p, rest = self.base.law.segments, self.p, 1 - self.p
        level = self.base.loc + self.base.scale * base.level
        stretch = np.isnan(level)
        # A stretch that spans zero goes to both sides.
        left = np.where(stretch, np.append(0, base.below[:-1]) < self.negative, level < 0)
        right = np.where(stretch, base.above < self.positive, level > 0)
        left_below = rest * np.minimum(base.below[left], self.negative)
        left_above = p + rest * np.maximum(base.above[left], 1 - self.negative)
        return Segments(
            np.concatenate([left_below, [p + rest * self.at_most_zero], p + rest * base.below[right]]),
            np.concatenate([left_above, [rest * self.positive], rest * base.above[right]]),
            np.concatenate([level[left], [0.0], level[right]]),
            np.concatenate([base.exact[left], [True], base.exact[right]]),
            rest * base.lost_variance * self.base.scale**2,
            np.concatenate([base.half_widths[left], [0.0], base.half_widths[right]]),
        ).pruned()

    def _quantile(self, below: Floats, above: Floats) -> Floats:
        p, rest, law = self.p, 1 - self.p, self.base.law
        negative, positive = below <= rest * self.negative, above < rest * self.positive
        base_below = np.where(negative, below, below - p) / rest
        base_above = np.where(negative, above - p, above) / rest
        values, from_below = np.zeros(below.shape), base_below <= 0.5
        for side, inverse, chance in ((from_below, law.ppf, base_below), (~from_below, law.isf, base_above)):
            side = side & (negative | positive)
            if side.any():
                values[side] = self.base.loc + self.base.scale * inverse(np.maximum(chance[side], 0))
        return values

    def ppf(self, p: Floats) -> Floats:
        return self._quantile(p, 1 - p)

    def isf(self, q: Floats) -> Floats:
        return self._quantile(1 - q, q)

    def recipe(self) -> Recipe | None:
        base = self.base.law.recipe()
        return base and {
            "kind": "zero-inflated",
            "p": self.p,
            "loc": self.base.loc,
            "scale": self.base.scale,
            "base": base,
        }
