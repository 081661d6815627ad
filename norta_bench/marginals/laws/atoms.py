"""Distributions on finitely many given values: observations, and tables of probabilities."""

import numpy as np

from ...kernels.jit import Floats
from .base import Law, Recipe
from .segments import Segments


class Atoms(Law):
    def __init__(self, values: Floats, weights: Floats) -> None:
        """`values` ascend strictly; `weights` need not sum to one."""
        self.values, self.weights = values[weights > 0].astype(float), weights[weights > 0].astype(float)
        self.support = (float(self.values[0]), float(self.values[-1]))

    def find_segments(self) -> Segments:
        return Segments.from_masses(self.weights, self.values, np.ones(self.values.size, dtype=bool))

    def ppf(self, p: Floats) -> Floats:
        return self.segments.level[np.searchsorted(self.segments.below[:-1], p)]

    def isf(self, q: Floats) -> Floats:
        return self.segments.level[np.searchsorted(-self.segments.above[:-1], -q)]

    def recipe(self) -> Recipe:
        return {"kind": "atoms", "values": self.values, "weights": self.weights}
