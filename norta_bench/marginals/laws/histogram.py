"""A histogram: uniform within each bin."""

from typing import Self

import numpy as np

from ...hints import Floats, Recipe
from .base import Law, LawReader, UnusableLaw
from .numerics import normal_from_tails
from .segments import LEAST_STRETCH, Segments


class Histogram(Law):
    kind = "histogram"

    def __init__(self, masses: Floats, bins: Floats) -> None:
        """`masses` need not sum to one."""
        if not (masses.min() >= 0 and 0 < masses.sum() < np.inf and np.all(np.diff(bins) > 0)):
            raise UnusableLaw("needs bins that ascend, and heights that are not negative nor all zero")
        self.masses = masses
        self.bins = bins
        self.support = (float(bins[0]), float(bins[-1]))
        self._below = np.append(0, np.cumsum(masses))
        self._below /= self._below[-1]

    def ppf(self, p: Floats) -> Floats:
        return np.interp(p, self._below, self.bins)

    def isf(self, q: Floats) -> Floats:
        return self.ppf(1 - q)

    def cdf(self, x: Floats) -> Floats:
        return np.interp(x, self.bins, self._below)

    def tails(self, x: float) -> tuple[float, float]:
        below = float(np.interp(x, self.bins, self._below))
        return below, 1 - below

    def _normal_inside(self, x: Floats, strict: bool) -> Floats:
        from_the_top = np.append(0, np.cumsum(self.masses[::-1])) / self.masses.sum()
        return normal_from_tails(self.cdf(x), np.interp(-x, -self.bins[::-1], from_the_top))

    def _log_density_inside(self, x: Floats, z: Floats | None) -> Floats:
        heights = self.masses / self.masses.sum() / np.diff(self.bins)
        right = heights[np.searchsorted(self.bins[1:-1], x, "right")]
        left = heights[np.searchsorted(self.bins[1:-1], x, "left")]
        return np.log(np.where(right > 0, right, left))  # the edge of an empty bin belongs to its neighbour

    def find_segments(self) -> Segments:
        """Return a stretch for each bin, so that the table need not hunt for the kinks between them."""
        breaks = np.unique(self._below)
        return Segments.continuous(breaks[(breaks > 0) & (breaks < 1 - LEAST_STRETCH)])

    def recipe(self) -> Recipe:
        return {"kind": self.kind, "heights": self.masses, "bins": self.bins, "density": False}

    @classmethod
    def from_recipe(cls, recipe: Recipe, read_law: LawReader) -> Self:
        widths = np.diff(recipe["bins"]) if recipe["density"] else 1
        return cls(recipe["heights"] * widths, recipe["bins"])
