"""A Gaussian kernel density estimate, in units of its bandwidth."""

import math
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from scipy import stats
from scipy.special import logsumexp

from ..._util.threads import run_tasks, slices
from ...hints import Floats, Recipe
from ...kernels.mixture import fill_inverses, fill_tails
from .base import Law, LawReader, Placed, UnusableLaw
from .numerics import log_normal_density

_TERMS_PER_TASK = 10**6


class KernelDensity(Law):
    kind = "kernel-density"
    may_have_gaps = False

    def __init__(self, centres: Floats, weights: Floats) -> None:
        """`centres` ascend, and the `weights` are positive and sum to 1."""
        if not (centres.ndim == 1 and centres.size and centres.shape == weights.shape):
            raise ValueError("a kernel density's centres and weights do not match")
        self.centres = centres.astype(float)
        self.weights = weights.astype(float)

    def _parts(self, count: int) -> list[slice]:
        return slices(count, 1 + _TERMS_PER_TASK // self.centres.size)

    def _from_side(self, kernel: Callable[..., None], side: int, given: Floats) -> Floats:
        """Run a kernel for the lower tail (side 1), or for the upper as the lower one of the mirror image (-1)."""
        centres = side * self.centres[::side]
        weights = self.weights[::side].copy()
        before = np.append(0, np.cumsum(weights.astype(np.longdouble))).astype(float)
        flat = np.array(given, dtype=float).ravel()
        out = np.empty(flat.size)
        run_tasks(
            lambda part: kernel(centres, weights, before, flat[part], out[part]), self._parts(flat.size)
        )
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

    def _log_density_inside(self, x: Floats, z: Floats | None) -> Floats:
        logs = np.empty(x.size)
        for part in self._parts(x.size):
            logs[part] = logsumexp(log_normal_density(x[part, None] - self.centres), axis=1, b=self.weights)
        return logs

    def recipe(self) -> Recipe:
        return {"kind": self.kind, "centres": self.centres, "weights": self.weights}

    @classmethod
    def from_recipe(cls, recipe: Recipe, read_law: LawReader) -> Self:
        return cls(recipe["centres"], recipe["weights"])

    @classmethod
    def of_object(cls, given: Any) -> Placed | None:
        if not isinstance(given, stats.gaussian_kde):
            return None
        if given.d != 1:
            raise UnusableLaw(
                f"is a gaussian_kde of {given.d} dimensions; give one estimate for each variable"
            )
        counted = given.weights > 0
        points = given.dataset[0][counted]
        centres, index = np.unique(points, return_inverse=True)
        weights = np.bincount(index, given.weights[counted]).astype(float)
        middle = float(np.median(points))
        bandwidth = math.sqrt(given.covariance[0, 0])
        return Placed(cls((centres - middle) / bandwidth, weights), middle, bandwidth)
