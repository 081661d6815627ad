"""A law, given that it lies in a range."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from ...hints import Floats, Recipe
from .base import Cut, Law, LawReader, LawWithAtoms, Placed
from .numerics import normal_from_tails
from .segments import LEAST_STRETCH, Segments

LEAST_MASS = 1e-250  # a table reaches into tails that are a tiny share of this
_ROUNDING_STEPS = (1, 0, -1, -2, -4)  # to try around the end of a range, from outside in


def truncate(law: Law, low: float, high: float) -> Cut | None:
    """Return the law within a closed range, or None if the range has no probability."""
    if low <= law.support[0] and law.support[1] <= high:
        return Cut(law, 1.0)
    low = max(low, law.support[0])
    high = min(high, law.support[1])
    if low > high:
        return None
    if isinstance(law, LawWithAtoms):
        return law.cut(low, high)
    truncated = TruncatedLaw(law, low, high)
    return Cut(truncated, truncated.range.mass) if truncated.range.mass > LEAST_MASS else None


def _standard_end(placed: Placed, end: float, side: int) -> float:
    """Return the law's own value for an end of the range, such that rounding lets no draw pass the end."""
    value = (end - placed.loc) / placed.scale
    if not math.isfinite(value):
        return value
    step = math.ulp(max(abs(end), abs(placed.loc))) / placed.scale + math.ulp(value)
    # Take the outermost that passes: an atom at the end must stay inside.
    for steps in _ROUNDING_STEPS:
        trial = value + side * steps * step
        if side * (placed.loc + placed.scale * trial - end) <= 0:
            return trial
    return value


def truncate_placed(placed: Placed, low: float, high: float) -> Cut | None:
    """Truncate the law of `loc + scale * X`, for a range of that variable. The result is a law of X."""
    return truncate(placed.law, _standard_end(placed, low, -1), _standard_end(placed, high, 1))


def truncation_recipe(base: Law, low: float, high: float) -> Recipe | None:
    inner = base.recipe()
    if inner is None:
        return None
    return {"kind": TruncatedLaw.kind, "base": inner, "range": np.array([low, high])}


def describe_truncation(base: Law, ends: tuple[float, float], loc: float, scale: float) -> str:
    low, high = (loc + scale * end for end in ends)
    return f"{base.describe(loc, scale)}, truncated to [{low:.6g}, {high:.6g}]"


@dataclass(frozen=True)
class Range:
    """Probabilities within a range, from whichever tail of the whole law keeps their digits."""

    start: tuple[float, float]  # the whole law's mass below and above the range's start
    end: tuple[float, float]  # the same at its end

    @property
    def mass(self) -> float:
        if self.start[0] < 0.5:
            return self.end[0] - self.start[0]
        return self.start[1] - self.end[1]

    def below(self, below: Floats | float, above: Floats | float) -> Floats:
        """Return the share of the range under a point, from the whole law's two tails there."""
        gained = below - self.start[0] if self.start[0] < 0.5 else self.start[1] - above
        return np.clip(gained / self.mass, 0, 1)

    def above(self, below: Floats | float, above: Floats | float) -> Floats:
        """Return the share of the range over a point, from the whole law's two tails there."""
        left = above - self.end[1] if self.end[1] < 0.5 else self.end[0] - below
        return np.clip(left / self.mass, 0, 1)

    def quantile(self, law: Law, below: Floats, above: Floats) -> Floats:
        """Return the points that have these shares of the range under and over them."""
        whole_below = self.start[0] + self.mass * below
        whole_above = self.end[1] + self.mass * above
        values = np.empty(whole_below.shape)
        lower = whole_below <= whole_above
        upper = whole_below > whole_above
        if lower.any():
            values[lower] = law.ppf(whole_below[lower])
        if upper.any():
            values[upper] = law.isf(whole_above[upper])
        return values


class TruncatedLaw(Law):
    """The truncation of a law that cannot truncate itself."""

    kind = "truncated"

    def __init__(self, base: Law, low: float, high: float) -> None:
        self.base = base
        self.support = (low, high)
        self.searches_for_quantiles = base.searches_for_quantiles
        self.may_have_gaps = base.may_have_gaps
        # Just below the start, so that an undeclared atom there stays.
        start = (0.0, 1.0) if low <= base.support[0] else base.tails(math.nextafter(low, -math.inf))
        end = (1.0, 0.0) if high >= base.support[1] else base.tails(high)
        self.range = Range(start, end)

    def ppf(self, p: Floats) -> Floats:
        return np.clip(self.range.quantile(self.base, p, 1 - p), *self.support)

    def isf(self, q: Floats) -> Floats:
        return np.clip(self.range.quantile(self.base, 1 - q, q), *self.support)

    def tails(self, x: float) -> tuple[float, float]:
        whole = self.base.tails(x)
        return float(self.range.below(*whole)), float(self.range.above(*whole))

    def _normal_inside(self, x: Floats, strict: bool) -> Floats:
        z = self.base.normal_of(x, strict)
        whole = (ndtr(z), ndtr(-z))
        return normal_from_tails(self.range.below(*whole), self.range.above(*whole))

    def _log_density_inside(self, x: Floats, z: Floats | None) -> Floats:
        return self.base.log_density(x) - math.log(self.range.mass)

    def has_infinite_variance(self) -> bool:
        return math.isinf(self.support[1] - self.support[0]) and self.base.has_infinite_variance()

    def find_segments(self) -> Segments:
        base = self.base.segments
        kinks = self.range.below(base.below, base.above)
        if base.has_ties:  # a table of a user's law, with the atoms that were found in it
            low, high = self.support
            masses = np.where((base.level < low) | (base.level > high), 0, np.diff(kinks, prepend=0))
            return Segments.from_masses(masses, base.level, base.exact, run_halves=base.run_halves)
        inside = (kinks > LEAST_STRETCH) & (kinks < 1 - LEAST_STRETCH)
        return Segments.continuous(np.unique(kinks[inside]))

    def describe(self, loc: float, scale: float) -> str:
        return describe_truncation(self.base, self.support, loc, scale)

    def recipe(self) -> Recipe | None:
        return truncation_recipe(self.base, *self.support)

    @classmethod
    def from_recipe(cls, recipe: Recipe, read_law: LawReader) -> Law:
        cut = truncate(read_law(recipe["base"]), *recipe["range"].tolist())
        if cut is None:
            raise ValueError("a truncated marginal has no probability")
        return cut.law
