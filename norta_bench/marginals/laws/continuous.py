"""SciPy's continuous distributions."""

from typing import Any

import numpy as np
from scipy import stats
from scipy.optimize import elementwise

from ...kernels.jit import Floats
from .base import Law, Recipe
from .functions import Source, classic_source
from .segments import Segments

_FAR = 1e-5  # below this, ppf(1 - q) has lost more digits than a table can spare


class Continuous(Law):
    def __init__(self, source: Source) -> None:
        self.source, self.support = source, source.support

    def ppf(self, p: Floats) -> Floats:
        return self.source.ppf(p)

    def isf(self, q: Floats) -> Floats:
        source, far = self.source, q < _FAR
        if source.exact_isf or not source.exact_sf or self.support[1] < np.inf or not far.any():
            return source.isf(q)
        values = np.empty(q.shape)
        values[~far], values[far] = source.isf(q[~far]), self._invert_sf(q[far])
        return values

    def _invert_sf(self, q: Floats) -> Floats:
        """NaN where the survival function does not reach q."""

        def excess(x: Floats, log_q: Floats) -> Floats:
            return np.log(np.maximum(self.source.sf(x), 1e-320)) - log_q

        start, farther = self.source.isf(np.array([100 * _FAR, _FAR]))
        arguments = (np.log(np.maximum(q, 1e-310)),)
        found = elementwise.bracket_root(
            excess, start, farther, xmin=start, factor=8, args=arguments, maxiter=170
        )
        root = elementwise.find_root(excess, found.bracket, args=arguments, maxiter=200)
        return np.where(root.success & (np.abs(root.f_x) < 1e-2), root.x, np.nan)

    def has_infinite_variance(self) -> bool:
        return bool(self.source.variance() == np.inf)

    def tails(self, x: float) -> tuple[float, float]:
        return float(self.source.cdf(x)), float(self.source.sf(x))

    def recipe(self) -> Recipe | None:
        return self.source.recipe


class Histogram(Continuous):
    """An `rv_histogram`. Its kinks are known, so the table need not hunt for them."""

    def __init__(self, family: Any) -> None:
        super().__init__(classic_source(family, ()))
        self.family = family

    def find_segments(self) -> Segments:
        breaks = np.unique(self.family.cdf(self.family._hbins))
        return Segments.continuous(breaks[(breaks > 0) & (breaks < 1 - 1e-14)])

    def recipe(self) -> Recipe | None:
        if type(self.family) is not stats.rv_histogram:
            return None
        heights, bins = (np.asarray(part, dtype=float) for part in self.family._histogram)
        return {
            "kind": "histogram",
            "heights": heights,
            "bins": bins,
            "density": self.family._density is not False,
        }
