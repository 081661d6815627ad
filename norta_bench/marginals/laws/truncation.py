"""A marginal, given that it lies in a range."""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...hints import Floats, MarginalLike, Recipe
from ..public.categories import check_numeric
from .atoms import Atoms
from .base import Law, OwnMarginal, Placed, UnusableLaw
from .inflated import InflatedLaw
from .lattice import Lattice
from .segments import Segments

_MOST_LISTED = 2**16
_LEAST_MASS = 1e-250  # a table reaches into tails that are a tiny share of this


@dataclass(frozen=True)
class Truncated(OwnMarginal):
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
        cut = _cut(base, float(self.low), float(self.high))
        if cut is None:
            start, end = (base.loc + base.scale * one for one in base.law.support)
            raise UnusableLaw(
                f"has no computable probability from {self.low:g} to {self.high:g}; "
                f"before truncation it runs from {start:g} to {end:g}"
            )
        return base._replace(law=cut[0])


def _standard_end(base: Placed, end: float, side: int) -> float:
    """The law's own value for an end of the range, such that rounding lets no draw pass the end."""
    value = (end - base.loc) / base.scale
    if not math.isfinite(value):
        return value
    step = math.ulp(max(abs(end), abs(base.loc))) / base.scale + math.ulp(value)
    tries = (value + side * shift * step for shift in (1, 0, -1, -2, -4))
    # The outermost that passes: an atom at the end must stay inside.
    return next((one for one in tries if side * (base.loc + base.scale * one - end) <= 0), value)


def _cut(base: Placed, low: float, high: float) -> tuple[Law, float] | None:
    return truncate(base.law, _standard_end(base, low, -1), _standard_end(base, high, 1))


def truncate(law: Law, low: float, high: float) -> tuple[Law, float] | None:
    """The law within the range, and the probability of the range; None if that is zero."""
    if low <= law.support[0] and law.support[1] <= high:
        return law, 1.0
    low, high = max(low, law.support[0]), min(high, law.support[1])
    if low > high:
        return None
    if isinstance(law, Atoms):
        return _of_atoms(law.values, law.weights / law.weights.sum(), low, high)
    if isinstance(law, Lattice):
        return _of_lattice(law, float(np.ceil(low)), float(np.floor(high)))
    if isinstance(law, InflatedLaw):
        inner, zero = _cut(law.base, low, high), law.p * (low <= 0 <= high)
        if inner is None:
            return (Atoms(np.zeros(1), np.ones(1)), zero) if zero else None
        mass = zero + (1 - law.p) * inner[1]
        return InflatedLaw(law.base._replace(law=inner[0]), zero / mass), mass
    cut = TruncatedLaw(law, low, high)
    return (cut, cut.range.mass) if cut.range.mass > _LEAST_MASS else None


def _of_atoms(values: Floats, masses: Floats, low: float, high: float) -> tuple[Law, float] | None:
    inside = (values >= low) & (values <= high) & (masses > 0)
    return (Atoms(values[inside], masses[inside]), float(masses[inside].sum())) if inside.any() else None


@dataclass(frozen=True)
class _Range:
    """Probabilities within a range, from whichever tail of the whole keeps their digits."""

    start: tuple[float, float]  # the whole law's mass below and above the range's start
    end: tuple[float, float]

    @property
    def mass(self) -> float:
        return self.end[0] - self.start[0] if self.start[0] < 0.5 else self.start[1] - self.end[1]

    def below(self, below: Any, above: Any) -> Floats:
        gained = below - self.start[0] if self.start[0] < 0.5 else self.start[1] - above
        return np.clip(gained / self.mass, 0, 1)

    def above(self, below: Any, above: Any) -> Floats:
        left = above - self.end[1] if self.end[1] < 0.5 else self.end[0] - below
        return np.clip(left / self.mass, 0, 1)

    def quantile(self, law: Law, below: Floats, above: Floats) -> Floats:
        lower, upper = self.start[0] + self.mass * below, self.end[1] + self.mass * above
        values = np.empty(lower.shape)
        for side, inverse, chance in ((lower <= upper, law.ppf, lower), (lower > upper, law.isf, upper)):
            if side.any():
                values[side] = inverse(chance[side])
        return values


def _recipe(base: Law, low: float, high: float) -> Recipe | None:
    recipe = base.recipe()
    return recipe and {"kind": "truncated", "base": recipe, "range": np.array([low, high])}


def _of_lattice(law: Lattice, low: float, high: float) -> tuple[Law, float] | None:
    if high - low < _MOST_LISTED:
        values = np.arange(low, high + 1)
        return _of_atoms(values, law.pmf(values), low, high) if values.size else None
    whole = law.functions

    def tails(k: Any) -> tuple[Floats, Floats]:
        above = whole.sf(k)  # SciPy would sum a missing `cdf` term by term, however far out
        return (1 - above if whole.exact_sf and not whole.exact_cdf else whole.cdf(k)), above

    def at_end(k: float) -> tuple[float, float]:
        if math.isinf(k):
            return float(k > 0), float(k < 0)
        above = float(law.survival(np.array([k]))[0])
        return (float(whole.cdf(np.array([k]))[0]) if above > 0.5 else 1 - above), above

    part = _Range(at_end(low - 1), at_end(high))
    if not part.mass > _LEAST_MASS:
        return None

    def pmf(k: Any) -> Floats:
        return np.where((k >= low) & (k <= high), law.pmf(k) / part.mass, 0)

    functions = replace(
        whole,
        ppf=lambda p: np.clip(part.quantile(law, p, 1 - p), low, high),
        isf=lambda q: np.clip(part.quantile(law, 1 - q, q), low, high),
        cdf=lambda k: part.below(*tails(k)),
        sf=lambda k: part.above(*tails(k)),
        pmf=pmf,
        support=(low, high),
        exact_cdf=whole.exact_cdf and (whole.exact_sf or part.mass > 1e-3),
        recipe=_recipe(law, low, high),
    )
    return Lattice(functions, pmf), part.mass


class TruncatedLaw(Law):
    """Of a law that declares no atoms."""

    def __init__(self, base: Law, low: float, high: float) -> None:
        self.base, self.support = base, (low, high)
        self.searches_for_quantiles = base.searches_for_quantiles
        # Just below the start, so that an undeclared atom there stays.
        start = (0.0, 1.0) if low <= base.support[0] else base.tails(math.nextafter(low, -math.inf))
        self.range = _Range(start, (1.0, 0.0) if high >= base.support[1] else base.tails(high))

    def ppf(self, p: Floats) -> Floats:
        return np.clip(self.range.quantile(self.base, p, 1 - p), *self.support)

    def isf(self, q: Floats) -> Floats:
        return np.clip(self.range.quantile(self.base, 1 - q, q), *self.support)

    def tails(self, x: float) -> tuple[float, float]:
        whole = self.base.tails(x)
        return float(self.range.below(*whole)), float(self.range.above(*whole))

    def has_infinite_variance(self) -> bool:
        return math.isinf(self.support[1] - self.support[0]) and self.base.has_infinite_variance()

    def find_segments(self) -> Segments:
        kinks = self.range.below(self.base.segments.below, self.base.segments.above)
        return Segments.continuous(np.unique(kinks[(kinks > 1e-14) & (kinks < 1 - 1e-14)]))

    def recipe(self) -> Recipe | None:
        return _recipe(self.base, *self.support)
