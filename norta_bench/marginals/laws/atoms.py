"""Distributions on finitely many given values: observations, and tables of probabilities."""

import numpy as np

from ..._util.threads import spans
from ...hints import Floats, Recipe
from .base import Law
from .segments import MANY_ATOMS, Segments, shares


class _ManyAtoms(Segments):
    """Holds only what draws need. The probabilities are summed again whenever they are asked for."""

    _weights: Floats

    def __init__(self, counts: Floats, level: Floats) -> None:
        edges, exact = np.cumsum(counts, dtype=float), np.ones(level.size, dtype=bool)
        total = edges[-1]
        for part in (slice(*span) for span in spans(0, level.size, MANY_ATOMS)):
            edges[part] = Segments(
                edges[part] / total, (total - edges[part]) / total, level[part], exact[part]
            ).edges
        vars(self).update(_weights=counts, level=level, exact=exact, edges=edges)

    @property
    def below(self) -> Floats:
        return shares(self._weights)[0]

    @property
    def above(self) -> Floats:
        return shares(self._weights)[1]


class Atoms(Law):
    def __init__(self, values: Floats, weights: Floats) -> None:
        """`values` ascend strictly; `weights` need not sum to one."""
        self.values, self.weights = values[weights > 0].astype(float, copy=False), weights[weights > 0]
        if self.values.size > MANY_ATOMS and weights.dtype.kind in "iu":
            self.weights = self.weights.astype(np.min_scalar_type(int(weights.max())))
        else:
            self.weights = self.weights.astype(float, copy=False)
        self.support = (float(self.values[0]), float(self.values[-1]))

    def find_segments(self) -> Segments:
        if self.weights.dtype.kind == "u":
            return _ManyAtoms(self.weights, self.values)
        return Segments.from_masses(self.weights, self.values, np.ones(self.values.size, dtype=bool))

    def ppf(self, p: Floats) -> Floats:
        return self.segments.level[np.searchsorted(self.segments.below[:-1], p)]

    def isf(self, q: Floats) -> Floats:
        return self.segments.level[np.searchsorted(-self.segments.above[:-1], -q)]

    def recipe(self) -> Recipe:
        return {"kind": "atoms", "values": self.values, "weights": self.weights}
