"""Distributions that are given by their quantile function."""

import numpy as np
from scipy.optimize import elementwise

from ...hints import Floats, Recipe
from .base import Law
from .functions import Functions

_FAR = 1e-5  # below this, ppf(1 - q) has lost more digits than a table can spare


class Continuous(Law):
    """It measures in multiples of `unit`. If it is not from SciPy's catalogue, it may hide atoms."""

    def __init__(self, functions: Functions, unit: float = 1.0) -> None:
        self.functions, self.unit, self.searches_for_quantiles = functions, unit, functions.searched
        self.support = (functions.support[0] / unit, functions.support[1] / unit)

    def ppf(self, p: Floats) -> Floats:
        return self.functions.ppf(p) / self.unit

    def isf(self, q: Floats) -> Floats:
        functions, far = self.functions, q < _FAR
        if functions.exact_isf or not functions.exact_sf or self.support[1] < np.inf or not far.any():
            return functions.isf(q) / self.unit
        values = np.empty(q.shape)
        values[~far], values[far] = functions.isf(q[~far]), self._invert_sf(q[far])
        return values / self.unit

    def _invert_sf(self, q: Floats) -> Floats:
        """NaN where the survival function does not reach q."""
        sf = self.functions.sf

        def excess(x: Floats, log_q: Floats) -> Floats:
            return np.log(np.maximum(sf(x), 1e-320)) - log_q

        start, farther = self.functions.isf(np.array([100 * _FAR, _FAR]))
        arguments = (np.log(np.maximum(q, 1e-310)),)
        found = elementwise.bracket_root(
            excess, start, farther, xmin=start, factor=8, args=arguments, maxiter=170
        )
        root = elementwise.find_root(excess, found.bracket, args=arguments, maxiter=200)
        values = np.where(root.success & (np.abs(root.f_x) < 1e-2), root.x, np.nan)
        # An atom makes sf step over q. There ppf is exact, as long as 1 - q is not 1.
        if self.functions.recipe is None and (stepped := np.isnan(values) & (q > 1e-15)).any():
            values[stepped] = self.functions.isf(q[stepped])
        return values

    def has_infinite_variance(self) -> bool:
        return bool(self.functions.variance() == np.inf)

    def cdf(self, x: Floats) -> Floats | None:
        return self.functions.cdf(x * self.unit) if self.functions.exact_cdf else None

    def sf(self, x: Floats) -> Floats | None:
        return self.functions.sf(x * self.unit) if self.functions.exact_sf else None

    def tails(self, x: float) -> tuple[float, float]:
        if self.recipe() is None:  # its cdf may overlook an atom at x
            return super().tails(x)
        return float(self.functions.cdf(x * self.unit)), float(self.functions.sf(x * self.unit))

    def recipe(self) -> Recipe | None:
        return self.functions.recipe
