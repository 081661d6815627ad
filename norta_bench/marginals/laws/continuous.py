"""Distributions that are given by their quantile function."""

import math

import numpy as np
from scipy.integrate import tanhsinh
from scipy.optimize import elementwise
from scipy.special import ndtri_exp

from ...hints import Floats, Recipe
from .base import Law, UnusableLaw
from .functions import Functions
from .numerics import FARTHEST_Z

NO_DENSITY_SO_FAR_OUT = "is known only by its table, which has no density so far out in its tail"
_FAR = 1e-5  # below this, ppf(1 - q) has lost more digits than a table can spare
_LEAST_LOGGED = 1e-320  # stands for a tail of 0, which has no logarithm
_LEAST_TAIL = 1e-310
_LOG_TOLERANCE = 1e-2  # a root that misses by more lies on a step of the survival function
_LEAST_COMPLEMENT = 1e-15  # below this, 1 - q is about 1
_ROUGH_FROM_Z = 4.0  # beyond it, one minus the other tail has lost more digits than a normal can spare
_INTEGRAL_ERROR = 1e-11  # relative


class Continuous(Law):
    """It measures in multiples of `unit`. If it is not from SciPy's catalogue, it may hide atoms."""

    knows_far_tails = True

    def __init__(self, functions: Functions, unit: float = 1.0) -> None:
        self.functions = functions
        self.unit = unit
        self.searches_for_quantiles = functions.searched
        self.may_have_gaps = functions.recipe is None
        self.support = (functions.support[0] / unit, functions.support[1] / unit)

    def ppf(self, p: Floats) -> Floats:
        return self.functions.ppf(p) / self.unit

    def isf(self, q: Floats) -> Floats:
        functions = self.functions
        far = q < _FAR
        sf_is_better = functions.exact_sf and not functions.exact_isf and self.support[1] == np.inf
        if not (sf_is_better and far.any()):
            return functions.isf(q) / self.unit
        values = np.empty(q.shape)
        values[~far] = functions.isf(q[~far])
        values[far] = self._invert_sf(q[far])
        return values / self.unit

    def _invert_sf(self, q: Floats) -> Floats:
        """Solve sf(x) = q on the log scale. The result is NaN where the survival function does not reach q."""

        def excess(x: Floats, log_q: Floats) -> Floats:
            return np.log(np.maximum(self.functions.sf(x), _LEAST_LOGGED)) - log_q

        start, farther = self.functions.isf(np.array([100 * _FAR, _FAR]))
        log_q = np.log(np.maximum(q, _LEAST_TAIL))
        found = elementwise.bracket_root(
            excess, start, farther, xmin=start, factor=8, args=(log_q,), maxiter=170
        )
        root = elementwise.find_root(excess, found.bracket, args=(log_q,), maxiter=200)
        values = np.where(root.success & (np.abs(root.f_x) < _LOG_TOLERANCE), root.x, np.nan)
        # An atom makes sf step over q. There ppf is exact, as long as 1 - q is not 1.
        stepped = np.isnan(values) & (q > _LEAST_COMPLEMENT)
        if self.functions.recipe is None and stepped.any():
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

    def _normal_inside(self, x: Floats, strict: bool) -> Floats:
        functions = self.functions
        z = super()._normal_inside(x, strict)
        if not (functions.log_tails and (functions.exact_cdf or functions.exact_sf)):
            return z
        far = np.abs(z) > FARTHEST_Z  # the tails underflow there, but their logarithms do not
        if far.any():
            log_below, log_above = (tail(x[far] * self.unit) for tail in functions.log_tails)
            z[far] = np.where(z[far] < 0, ndtri_exp(log_below), -ndtri_exp(log_above))
        for side, is_exact in ((-1, functions.exact_cdf), (1, functions.exact_sf)):
            rough = side * z == np.inf if is_exact else side * z > _ROUGH_FROM_Z
            if rough.any():
                integrated = -side * ndtri_exp(self._log_tail_by_density(x[rough], side))
                z[rough] = np.where(np.isfinite(integrated), integrated, z[rough])
        return z

    def _log_tail_by_density(self, x: Floats, side: int) -> Floats:
        """Integrate the density below x (side -1) or above it (1). The result is NaN where that fails."""
        at_start = self.log_density(x)
        room = np.abs(self.support[side > 0] - x)
        width = np.minimum(np.abs(x - self.ppf(np.array([0.5]))), room)

        def relative_density(widths: Floats, start: Floats, width: Floats, at_start: Floats) -> Floats:
            points = start + side * width * widths
            return np.exp(self.log_density(points.ravel()).reshape(points.shape) - at_start)

        found = tanhsinh(relative_density, 0, room / width, args=(x, width, at_start), rtol=_INTEGRAL_ERROR)
        return np.where(found.success, at_start + np.log(width * found.integral), np.nan)

    def _log_density_inside(self, x: Floats, z: Floats | None) -> Floats:
        if self.functions.logpdf is None:  # then its table answers, as far as that reaches
            raise UnusableLaw(NO_DENSITY_SO_FAR_OUT)
        return self.functions.logpdf(x * self.unit) + math.log(self.unit)

    def describe(self, loc: float, scale: float) -> str:
        return self.functions.describe(loc, scale)

    def recipe(self) -> Recipe | None:
        return self.functions.recipe
