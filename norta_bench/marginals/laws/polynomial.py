"""A polynomial of a standard normal."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.polynomial import Polynomial
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from ...hints import Floats, Recipe
from .base import Law, LawReader, UnusableLaw
from .numerics import log_normal_density

_NEGLIGIBLE = 1e-15  # a chance
_REAL_ROOT = 1e-9  # a smaller imaginary part is rounding
_SEARCHED_Z = 38


class PolynomialLaw(Law):
    kind = "polynomial"
    may_have_gaps = False
    quantile_reach = np.inf

    def __init__(self, coefficients: Sequence[float]) -> None:
        self.polynomial = Polynomial(coefficients)
        self.monotone_range = self._monotone_range()
        low, high = self.monotone_range
        outside = float(ndtr(low) + ndtr(-high))
        self.disorder = outside if outside > _NEGLIGIBLE else 0.0

    def _monotone_range(self) -> tuple[float, float]:
        if self.polynomial.coef[1] <= 0:
            return 0.0, 0.0
        roots = self.polynomial.trim().deriv().roots()
        turns = roots.real[np.abs(roots.imag) < _REAL_ROOT]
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
        low, high = np.clip(self.monotone_range, -_SEARCHED_Z, _SEARCHED_Z)
        goal = np.clip(x, self.polynomial(low), self.polynomial(high))
        z = brentq(lambda at: self.polynomial(at) - goal, low, high, xtol=1e-15, maxiter=200)
        return float(ndtr(z)), float(ndtr(-z))

    def _normal_inside(self, x: Floats, strict: bool) -> Floats:
        if self.disorder:
            raise UnusableLaw("is a polynomial that is not monotone, so its values have no one normal")
        return self._normal_by_bisection(x, strict)

    def _log_density_inside(self, x: Floats, z: Floats | None) -> Floats:
        if z is None:
            z = self.normal_of(x)
        logs = log_normal_density(z) - np.log(self.polynomial.deriv()(z))
        return np.where(np.isfinite(z), logs, -np.inf)

    def recipe(self) -> Recipe:
        return {"kind": self.kind, "coefficients": self.polynomial.coef.tolist()}

    @classmethod
    def from_recipe(cls, recipe: Recipe, read_law: LawReader) -> Self:
        return cls(recipe["coefficients"])
