"""What the rest of the library needs to know of a distribution."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np
from scipy.special import ndtr

from ..._util.threads import lazy
from ...hints import Floats, Recipe
from .numerics import FARTHEST_Z, Curve, evaluate, normal_from_tails
from .segments import Segments

_ONE_STRETCH = Segments.continuous()
_LAST_Z = 8.2  # beyond it, 1 - q is 1
_DIGITS_LOST = 1e-4  # below this, one minus the other tail is too rough
# Enough halvings to narrow each search's interval to the rounding of z.
_HALVINGS_FOR_TAILS = 60
_HALVINGS_FOR_NORMALS = 56


class UnusableLaw(ValueError):
    """Says what is wrong, as the rest of a sentence that starts with the variable's name."""


class Placed(NamedTuple):
    """The variable `loc + scale * X`, where X follows `law`."""

    law: "Law"
    loc: float = 0.0
    scale: float = 1.0


class Cut(NamedTuple):
    """A law given that it lies in a range, and the chance of that range."""

    law: "Law"
    mass: float


LawReader = Callable[[Recipe], "Law"]  # makes the law of any recipe


class Law(ABC):
    """A distribution on the line. Its curve is g(z) = F^-1(Phi(z)).

    A kind of law must give its quantiles and its density. All else has a default.
    """

    kind: ClassVar[str] = ""  # its name in a recipe
    support: tuple[float, float] = (-np.inf, np.inf)
    disorder = 0.0  # the chance of a z at which g falls
    searches_for_quantiles = False  # so they are right only to a root finder's tolerance
    knows_far_tails = False  # so it is worth asking where its own table ends
    may_have_gaps = True  # stretches within its support that have no density
    quantile_reach = 37.5  # the |z| up to which `quantile` serves; beyond it, a tail's probability underflows

    @abstractmethod
    def ppf(self, p: Floats) -> Floats:
        """Return the least x with P(X <= x) >= p."""

    @abstractmethod
    def isf(self, q: Floats) -> Floats:
        """Return `ppf(1 - q)`, with all its digits where q is small."""

    @abstractmethod
    def _log_density_inside(self, x: Floats, z: Floats | None) -> Floats:
        """Return `log_density` for finite values within the support."""

    def quantile(self, z: Floats) -> Floats:
        """Return g(z) by the slow exact route. The upper half uses `isf`, to keep its digits."""
        values = np.empty(z.shape)
        lower = z <= 0
        upper = z > 0
        if lower.any():
            values[lower] = self.ppf(ndtr(z[lower]))
        if upper.any():
            values[upper] = self.isf(ndtr(-z[upper]))
        return values

    def cdf(self, x: Floats) -> Floats | None:
        """Return P(X <= x) by a route other than the quantiles, or None if there is no cheap one."""
        return None

    def sf(self, x: Floats) -> Floats | None:
        """Return P(X > x) by a route that keeps its digits in the far tail, or None if there is none."""
        return None

    def tails(self, x: float) -> tuple[float, float]:
        """Return P(X <= x) and P(X > x), by default by bisection. Only a law with stretches is asked."""
        low = -_LAST_Z
        high = _LAST_Z
        for _ in range(_HALVINGS_FOR_TAILS):
            middle = 0.5 * (low + high)
            if self.quantile(np.array([middle]))[0] <= x:
                low = middle
            else:
                high = middle
        if low == -_LAST_Z:
            return 0.0, 1.0
        if high == _LAST_Z:
            return 1.0, 0.0
        return float(ndtr(low)), float(ndtr(-low))

    def normal_of(self, x: Floats, strict: bool = False) -> Floats:
        """Return the z at which Phi(z) is P(X <= x), or if `strict` P(X < x). It keeps its digits in both tails."""
        low, high = self.support
        under = x <= low if strict else x < low
        over = x > high if strict else x >= high
        z = np.where(under | (x == -np.inf), -np.inf, np.inf)
        inside = ~under & ~over & np.isfinite(x)
        if inside.any():
            with np.errstate(all="ignore"):
                z[inside] = self._normal_inside(x[inside], strict)
        return z

    def _normal_inside(self, x: Floats, strict: bool) -> Floats:
        """Return `normal_of` within the support: from `cdf` and `sf`, and by bisection where those are rough."""
        below = self.cdf(x)
        above = self.sf(x)
        if below is not None and above is not None:
            rough = np.zeros(x.size, dtype=bool)
        elif below is not None:
            above = 1 - below
            rough = above < _DIGITS_LOST
        elif above is not None:
            below = 1 - above
            rough = below < _DIGITS_LOST
        else:
            return self._normal_by_bisection(x, strict)
        z = normal_from_tails(np.clip(below, 0, 1), np.clip(above, 0, 1))
        rough |= np.isnan(z)
        if rough.any():
            z[rough] = self._normal_by_bisection(x[rough], strict)
        return z

    def _normal_by_bisection(self, x: Floats, strict: bool, curve: Curve | None = None) -> Floats:
        """Invert the quantiles, or another `curve` for them. The result is infinite where they do not reach x."""
        low = np.full(x.size, -FARTHEST_Z)
        high = np.full(x.size, FARTHEST_Z)
        seen_before = np.zeros(x.size, dtype=bool)
        seen_after = np.zeros(x.size, dtype=bool)
        for _ in range(_HALVINGS_FOR_NORMALS):
            middle = 0.5 * (low + high)
            values = evaluate(curve or self.quantile, middle)
            known = ~np.isnan(values)
            before = values < x if strict else values <= x
            before = np.where(known, before, middle < 0)  # where the quantiles give out, go inward
            low = np.where(before, middle, low)
            high = np.where(before, high, middle)
            seen_before |= known & before
            seen_after |= known & ~before
        z = np.where(seen_after, 0.5 * (low + high), np.inf)
        return np.where(seen_before, z, -np.inf)

    def log_density(self, x: Floats, z: Floats | None = None) -> Floats:
        """Return the log density of the continuous part. `z` has the normals of x, if they are known already."""
        logs = np.full(x.size, -np.inf)
        inside = (x >= self.support[0]) & (x <= self.support[1]) & np.isfinite(x)
        if inside.any():
            with np.errstate(all="ignore"):
                logs[inside] = self._log_density_inside(x[inside], None if z is None else z[inside])
        return logs

    def log_mass(self, x: Floats) -> Floats:
        """Return log P(X = x) with all its digits, or NaN where the law knows no more than its segments tell."""
        return np.full(x.size, np.nan)

    def most_exact(self) -> "Law":
        """Return the law itself, or the user's own if this one only stands for it."""
        return self

    @lazy
    def segments(self) -> Segments:
        return self.find_segments()

    def find_segments(self) -> Segments:
        """Return the atoms and the continuous stretches that the law knows of."""
        return _ONE_STRETCH

    def has_infinite_variance(self) -> bool:
        """Tell if the law itself says that its variance is infinite, which may be slow to find out."""
        return False

    def without_added_atoms(self) -> Placed:
        """Return the law that is left if the atoms that this one adds to another are taken away."""
        return Placed(self)

    def describe(self, loc: float, scale: float) -> str:
        """Return a few words for the variable `loc + scale * X`."""
        return self.kind.replace("-", " ")

    def recipe(self) -> Recipe | None:
        """Return the plain data that `from_recipe` takes, or None if only a table of this law can be stored."""
        return None

    @classmethod
    def from_recipe(cls, recipe: Recipe, read_law: LawReader) -> "Law":
        """Make the law of a recipe of this kind. `read_law` serves for the recipes inside it."""
        raise ValueError(f"a marginal of kind {cls.kind!r} cannot be loaded")

    @classmethod
    def of_object(cls, given: object) -> Placed | None:
        """Return the law of another library's object, or None if this kind of law does not know the object."""
        return None


class LawWithAtoms(Law):
    """A law that declares atoms. It must truncate itself, so that they stay declared."""

    @abstractmethod
    def cut(self, low: float, high: float) -> Cut | None:
        """Return the law within a part of its support, or None if that part has no probability."""


class DiscreteLaw(LawWithAtoms):
    """A law of nothing but atoms."""

    def _log_density_inside(self, x: Floats, z: Floats | None) -> Floats:
        return np.full(x.size, -np.inf)


class OwnMarginal(ABC):
    """One of this package's own kinds of marginal."""

    @abstractmethod
    def _placed(self, law_of: Callable[[Any], Placed]) -> Placed:
        """Return this marginal's law. `law_of` serves for the marginals inside it."""
