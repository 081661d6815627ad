"""A Gaussian kernel density estimate, in units of its bandwidth."""

from collections.abc import Callable

import numpy as np

from ..._util.threads import run_tasks, spans
from ...hints import Floats, Recipe
from ...kernels.mixture import fill_inverses, fill_tails
from .base import Law

_TERMS_PER_TASK = 10**6


class KernelDensity(Law):
    def __init__(self, centres: Floats, weights: Floats) -> None:
        """`centres` ascend, and the `weights` are positive and sum to 1."""
        if not (centres.ndim == 1 and centres.size and centres.shape == weights.shape):
            raise ValueError("a kernel density's centres and weights do not match")
        self.centres, self.weights = centres.astype(float), weights.astype(float)

    def _from_side(self, kernel: Callable[..., None], side: int, given: Floats) -> Floats:
        """The upper tail is the lower tail of the mirror image."""
        centres, weights = side * self.centres[::side], self.weights[::side].copy()
        before = np.append(0, np.cumsum(weights.astype(np.longdouble))).astype(float)
        flat, out = np.array(given, dtype=float).ravel(), np.empty(np.size(given))
        parts = [slice(*span) for span in spans(0, flat.size, 1 + _TERMS_PER_TASK // centres.size)]
        run_tasks(lambda part: kernel(centres, weights, before, flat[part], out[part]), parts)
        return out.reshape(np.shape(given))

    def ppf(self, p: Floats) -> Floats:
        return self._from_side(fill_inverses, 1, p)

    def isf(self, q: Floats) -> Floats:
        return -self._from_side(fill_inverses, -1, q)

    def cdf(self, x: Floats) -> Floats:
        return self._from_side(fill_tails, 1, x)

    def sf(self, x: Floats) -> Floats:
        return self._from_side(fill_tails, -1, -x)

    def tails(self, x: float) -> tuple[float, float]:
        return float(self.cdf(np.array([x]))[0]), float(self.sf(np.array([x]))[0])

    def recipe(self) -> Recipe:
        return {"kind": "kernel-density", "centres": self.centres, "weights": self.weights}
