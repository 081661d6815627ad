"""A polynomial of a standard normal."""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import Polynomial
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from ...hints import Floats, Recipe
from .base import Law, UnusableLaw

_NEGLIGIBLE = 1e-15


class PolynomialLaw(Law):
    def __init__(self, coefficients: Sequence[float]) -> None:
        self.polynomial = Polynomial(coefficients)
        self.monotone_range = low, high = self._monotone_range()
        outside = float(ndtr(low) + ndtr(-high))
        self.disorder = outside if outside > _NEGLIGIBLE else 0.0

    def _monotone_range(self) -> tuple[float, float]:
        if self.polynomial.coef[1] <= 0:
            return 0.0, 0.0
        roots = self.polynomial.trim().deriv().roots()
        turns = roots.real[np.abs(roots.imag) < 1e-9]
        return float(turns[turns < 0].max(initial=-np.inf)), float(turns[turns > 0].min(initial=np.inf))

    def quantile(self, z: Floats) -> Floats:
        return self.polynomial(z)

    def ppf(self, p: Floats) -> Floats:
        return self.polynomial(ndtri(p))

    def isf(self, q: Floats) -> Floats:
        return self.polynomial(-ndtri(q))

    def tails(self, x: float) -> tuple[float, float]:
        if self.disorder:
            raise UnusableLaw("is a polynomial that is not monotone, so it has no distribution function here")
        low, high = np.clip(self.monotone_range, -38, 38)
        goal = np.clip(x, self.polynomial(low), self.polynomial(high))
        z = brentq(lambda at: self.polynomial(at) - goal, low, high, xtol=1e-15, maxiter=200)
        return float(ndtr(z)), float(ndtr(-z))

    def recipe(self) -> Recipe:
        return {"kind": "polynomial", "coefficients": self.polynomial.coef.tolist()}
