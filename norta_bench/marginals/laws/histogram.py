"""A histogram: uniform within each bin."""

import numpy as np

from ...hints import Floats, Recipe
from .base import Law, UnusableLaw
from .segments import Segments


class Histogram(Law):
    def __init__(self, masses: Floats, bins: Floats) -> None:
        """`masses` need not sum to one."""
        if not (masses.min() >= 0 and 0 < masses.sum() < np.inf and np.all(np.diff(bins) > 0)):
            raise UnusableLaw("needs bins that ascend, and heights that are not negative nor all zero")
        self.masses, self.bins, self.support = masses, bins, (float(bins[0]), float(bins[-1]))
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

    def find_segments(self) -> Segments:
        """Its kinks are known, so the table need not hunt for them."""
        breaks = np.unique(self._below)
        return Segments.continuous(breaks[(breaks > 0) & (breaks < 1 - 1e-14)])

    def recipe(self) -> Recipe:
        return {"kind": "histogram", "heights": self.masses, "bins": self.bins, "density": False}
