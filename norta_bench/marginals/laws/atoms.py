"""Distributions on finitely many given values: observations, and tables of probabilities."""

import math
from typing import Any, Self

import numpy as np

from ..._util.threads import slices
from ...hints import Floats, Recipe
from .base import Cut, DiscreteLaw, LawReader, Placed, UnusableLaw
from .numerics import unit_for
from .segments import MANY_ATOMS, Segments, shares

_SUM_TOLERANCE = 1e-9  # of an empirical distribution's probabilities


class _ManyAtoms(Segments):
    """Holds only what draws need. The probabilities are summed again whenever they are asked for."""

    _weights: Floats

    def __init__(self, counts: Floats, level: Floats) -> None:
        edges = np.cumsum(counts, dtype=float)
        exact = np.ones(level.size, dtype=bool)
        total = edges[-1]
        for part in slices(level.size, MANY_ATOMS):
            below = edges[part] / total
            above = (total - edges[part]) / total
            edges[part] = Segments(below, above, level[part], exact[part]).edges
        vars(self).update(_weights=counts, level=level, exact=exact, edges=edges)

    @property
    def below(self) -> Floats:
        return shares(self._weights)[0]

    @property
    def above(self) -> Floats:
        return shares(self._weights)[1]


class Atoms(DiscreteLaw):
    kind = "atoms"

    def __init__(self, values: Floats, weights: Floats) -> None:
        """`values` ascend strictly; `weights` need not sum to one."""
        self.values = values[weights > 0].astype(float, copy=False)
        self.weights = weights[weights > 0]
        if self.values.size > MANY_ATOMS and weights.dtype.kind in "iu":
            self.weights = self.weights.astype(np.min_scalar_type(int(weights.max())))
        else:
            self.weights = self.weights.astype(float, copy=False)
        self.support = (float(self.values[0]), float(self.values[-1]))

    @classmethod
    def constant(cls, value: float) -> Self:
        return cls(np.full(1, value), np.ones(1))

    def find_segments(self) -> Segments:
        if self.weights.dtype.kind == "u":
            return _ManyAtoms(self.weights, self.values)
        return Segments.from_masses(self.weights, self.values, np.ones(self.values.size, dtype=bool))

    def ppf(self, p: Floats) -> Floats:
        return self.segments.level[np.searchsorted(self.segments.below[:-1], p)]

    def isf(self, q: Floats) -> Floats:
        return self.segments.level[np.searchsorted(-self.segments.above[:-1], -q)]

    def _normal_inside(self, x: Floats, strict: bool) -> Floats:
        # A value too rare to move an edge has no segment.
        count_below = np.searchsorted(self.segments.level, x, "left" if strict else "right")
        return np.where(count_below > 0, self.segments.edges[count_below - 1], -np.inf)

    def log_mass(self, x: Floats) -> Floats:
        place = np.minimum(np.searchsorted(self.values, x), self.values.size - 1)
        logs = np.log(self.weights[place].astype(float) / self.weights.sum(dtype=float))
        return np.where(self.values[place] == x, logs, -np.inf)

    def cut(self, low: float, high: float) -> Cut | None:
        return cut_atoms(self.values, self.weights / self.weights.sum(), low, high)

    def describe(self, loc: float, scale: float) -> str:
        return f"{self.values.size:,} values" if self.values.size > 1 else "constant"

    def recipe(self) -> Recipe:
        return {"kind": self.kind, "values": self.values, "weights": self.weights}

    @classmethod
    def from_recipe(cls, recipe: Recipe, read_law: LawReader) -> Self:
        return cls(recipe["values"], recipe["weights"])

    @classmethod
    def of_object(cls, given: object) -> Placed | None:
        steps = _empirical_steps(given)
        if steps is None:
            return None
        values, below = steps
        if abs(below[-1] - 1) > _SUM_TOLERANCE:
            raise UnusableLaw(
                f"is an ecdf of censored data, which leaves probability {1 - below[-1]:.3g} without a value"
            )
        distinct, index = np.unique(values, return_inverse=True)
        return atoms_of(distinct, np.bincount(index, np.diff(below, prepend=0)).astype(float))


def _empirical_steps(given: Any) -> tuple[Floats, Floats] | None:
    """Return the values and the distribution function of SciPy's `ecdf`, or of statsmodels' `ECDF`."""
    classes = {one.__name__ for one in type(given).__mro__}
    if "ECDFResult" in classes:
        return given.cdf.quantiles, given.cdf.probabilities
    if "EmpiricalDistributionFunction" in classes:
        below = given.probabilities if given._kind == "cdf" else 1 - given.probabilities
        return given.quantiles, below
    if classes & {"ECDF", "ECDFDiscrete"} and hasattr(given, "y"):
        return given.x[1:], given.y[1:]
    return None


def atoms_of(values: Floats, weights: np.ndarray) -> Placed:
    """Return the law of values that ascend strictly, in units in which their squares are safe."""
    if not (math.isfinite(values[0]) and math.isfinite(values[-1])):
        raise UnusableLaw("has a NaN or infinite value in its support")
    unit = unit_for(max(-values[0], values[-1]))
    if unit != 1 and not np.array_equal(values / unit * unit, values):  # the least would underflow
        unit = 1.0
    return Placed(Atoms(values / unit, weights), scale=unit)


def tally(observations: Floats) -> Placed:
    """Return the law of finite observations. It keeps only their distinct values, and the count of each."""
    values, counts = np.unique(observations, return_counts=True)
    return atoms_of(values, counts)


def cut_atoms(values: Floats, masses: Floats, low: float, high: float) -> Cut | None:
    inside = (values >= low) & (values <= high) & (masses > 0)
    if not inside.any():
        return None
    return Cut(Atoms(values[inside], masses[inside]), float(masses[inside].sum()))
