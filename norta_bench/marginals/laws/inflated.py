"""Extra probability at zero."""

import math
from typing import Any, Self

import numpy as np
from scipy.special import ndtr

from ...hints import Floats, Recipe
from .atoms import Atoms
from .base import Cut, LawReader, LawWithAtoms, Placed
from .numerics import normal_from_tails
from .segments import Segments
from .truncation import truncate_placed


class InflatedLaw(LawWithAtoms):
    """Zero with chance `p`, and otherwise a draw from `base`."""

    kind = "zero-inflated"

    def __init__(self, base: Placed, p: float) -> None:
        self.base = base
        self.p = p
        self.searches_for_quantiles = base.law.searches_for_quantiles
        low, high = (base.loc + base.scale * end for end in base.law.support)
        self.support = (min(low, 0.0), max(high, 0.0))
        self.negative, self.at_most_zero, self.positive = self._base_chances()

    def _base_chances(self) -> tuple[float, float, float]:
        """Return the base's own P(X < 0), P(X <= 0) and P(X > 0)."""
        segments = self.base.law.segments
        level = self.base.loc + self.base.scale * segments.level
        if not segments.is_discrete:
            at_most_zero, positive = self.base.law.tails(self._in_base_units(0.0))
            return at_most_zero - segments.masses[level == 0].sum(), at_most_zero, positive
        below = np.append(0, segments.below)
        above = np.append(1, segments.above)
        negatives = np.sum(level < 0)
        up_to_zero = np.sum(level <= 0)
        return float(below[negatives]), float(below[up_to_zero]), float(above[up_to_zero])

    def _in_base_units(self, x: Any) -> Any:
        return (x - self.base.loc) / self.base.scale

    def tails(self, x: float) -> tuple[float, float]:
        below, above = self.base.law.tails(self._in_base_units(x))
        return (1 - self.p) * below + self.p * (x >= 0), (1 - self.p) * above + self.p * (x < 0)

    def cdf(self, x: Floats) -> Floats | None:
        below = self.base.law.cdf(self._in_base_units(x))
        return None if below is None else (1 - self.p) * below + self.p * (x >= 0)

    def sf(self, x: Floats) -> Floats | None:
        above = self.base.law.sf(self._in_base_units(x))
        return None if above is None else (1 - self.p) * above + self.p * (x < 0)

    def _normal_inside(self, x: Floats, strict: bool) -> Floats:
        z = self.base.law.normal_of(self._in_base_units(x), strict)
        zero_is_below = x > 0 if strict else x >= 0
        below = (1 - self.p) * ndtr(z) + self.p * zero_is_below
        above = (1 - self.p) * ndtr(-z) + self.p * ~zero_is_below
        return normal_from_tails(below, above)

    def _log_density_inside(self, x: Floats, z: Floats | None) -> Floats:
        return self.base.law.log_density(self._in_base_units(x)) + math.log((1 - self.p) / self.base.scale)

    def log_mass(self, x: Floats) -> Floats:
        logs = self.base.law.log_mass(self._in_base_units(x)) + math.log1p(-self.p)
        if self.p == 0:
            return logs
        return np.where(x == 0, np.logaddexp(np.nan_to_num(logs, nan=-np.inf), math.log(self.p)), logs)

    def find_segments(self) -> Segments:
        base = self.base.law.segments
        p = self.p
        rest = 1 - p
        level = self.base.loc + self.base.scale * base.level
        stretch = np.isnan(level)
        # A stretch that spans zero goes to both sides.
        left = np.where(stretch, np.append(0, base.below[:-1]) < self.negative, level < 0)
        right = np.where(stretch, base.above < self.positive, level > 0)
        left_below = rest * np.minimum(base.below[left], self.negative)
        left_above = p + rest * np.maximum(base.above[left], 1 - self.negative)
        return Segments(
            below=np.concatenate([left_below, [p + rest * self.at_most_zero], p + rest * base.below[right]]),
            above=np.concatenate([left_above, [rest * self.positive], rest * base.above[right]]),
            level=np.concatenate([level[left], [0.0], level[right]]),
            exact=np.concatenate([base.exact[left], [True], base.exact[right]]),
            lost_variance=rest * base.lost_variance * self.base.scale**2,
            run_halves=np.concatenate([base.half_widths[left], [0.0], base.half_widths[right]]),
        ).pruned()

    def _quantile(self, below: Floats, above: Floats) -> Floats:
        law, loc, scale = self.base
        rest = 1 - self.p
        negative = below <= rest * self.negative
        not_zero = negative | (above < rest * self.positive)
        base_below = np.where(negative, below, below - self.p) / rest
        base_above = np.where(negative, above - self.p, above) / rest
        lower = not_zero & (base_below <= 0.5)
        upper = not_zero & ~lower
        values = np.zeros(below.shape)
        if lower.any():
            values[lower] = loc + scale * law.ppf(np.maximum(base_below[lower], 0))
        if upper.any():
            values[upper] = loc + scale * law.isf(np.maximum(base_above[upper], 0))
        return values

    def ppf(self, p: Floats) -> Floats:
        return self._quantile(p, 1 - p)

    def isf(self, q: Floats) -> Floats:
        return self._quantile(1 - q, q)

    def cut(self, low: float, high: float) -> Cut | None:
        inner = truncate_placed(self.base, low, high)
        zero = self.p if low <= 0 <= high else 0.0
        if inner is None:
            return Cut(Atoms.constant(0.0), zero) if zero else None
        mass = zero + (1 - self.p) * inner.mass
        return Cut(InflatedLaw(self.base._replace(law=inner.law), zero / mass), mass)

    def without_added_atoms(self) -> Placed:
        law, loc, scale = self.base.law.without_added_atoms()
        return Placed(law, self.base.loc + self.base.scale * loc, self.base.scale * scale)

    def describe(self, loc: float, scale: float) -> str:
        base = self.base.law.describe(scale * self.base.loc, scale * self.base.scale)
        return f"{base}, zero-inflated by {self.p:.6g}"

    def recipe(self) -> Recipe | None:
        inner = self.base.law.recipe()
        if inner is None:
            return None
        return {"kind": self.kind, "p": self.p, "loc": self.base.loc, "scale": self.base.scale, "base": inner}

    @classmethod
    def from_recipe(cls, recipe: Recipe, read_law: LawReader) -> Self:
        return cls(Placed(read_law(recipe["base"]), recipe["loc"], recipe["scale"]), recipe["p"])
