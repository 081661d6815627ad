"""How a table's normals depend on each other, by likelihood; and draws of its missing cells from that."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from .._util.threads import lazy, run_tasks, serial_blas, slices
from ..hints import Floats, Recipe, Words
from ..kernels.gibbs import redraw_rows
from ..kernels.stream import new_key

_NARROW = 0.05  # a narrower interval of normals counts as its middle
_FILLING_SWEEPS = 15
_WORK_PER_TASK = 2**18  # rows times the square of the variables
_LEAST_ROWS_PER_TASK = 8


def narrowed(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Return the bounds with narrow intervals closed, and with NaN, which marks a gap, opened to infinity."""
    with np.errstate(invalid="ignore"):
        is_narrow = high - low < _NARROW
        middles = (low + high) / 2
    is_gap = np.isnan(low)
    return (
        np.where(is_gap, -np.inf, np.where(is_narrow, middles, low)),
        np.where(is_gap, np.inf, np.where(is_narrow, middles, high)),
    )


class Dummy(NamedTuple):
    """A further normal, which is above a threshold just where a category has one of its labels.

    A category's own normal can tell of the other columns only what rises or falls with the order of its labels.
    """

    variable: int
    within: float  # a normal of the category that stands for the label
    threshold: float


def _with_dummies(low: Floats, high: Floats, dummies: Sequence[Dummy]) -> tuple[Floats, Floats]:
    lows = [low]
    highs = [high]
    for variable, within, threshold in dummies:
        has_label = (low[:, [variable]] < within) & (within <= high[:, [variable]])
        is_gap = np.isnan(low[:, [variable]])
        lows.append(np.where(has_label, threshold, -np.inf))
        highs.append(np.where(has_label | is_gap, np.inf, threshold))
    return np.hstack(lows), np.hstack(highs)


@dataclass(frozen=True, eq=False)
class Estimate:
    """A distribution of the normals that a table's ranks give.

    Where gaps depend on other columns, a column's observed values are no fair sample of it. Its normals over all
    rows then have another centre than 0, and another spread than 1.
    """

    matrix: Floats  # a positive definite correlation matrix
    centres: Floats
    spreads: Floats
    dummies: Sequence[Dummy] = ()  # their normals follow the variables' in the arrays

    @property
    def among_variables(self) -> Floats:
        size = len(self.matrix) - len(self.dummies)
        return self.matrix[:size, :size]

    @classmethod
    def of_matrix(cls, matrix: Floats) -> Self:
        return cls(matrix, np.zeros(len(matrix)), np.ones(len(matrix)))

    @lazy
    def _precision(self) -> Floats:
        with serial_blas():
            return np.linalg.inv(self.matrix) / np.outer(self.spreads, self.spreads)

    def redraw(self, low: Floats, high: Floats, sweeps: int, key: Words, z: Floats) -> None:
        """Move each row of z within its `narrowed` bounds."""
        precision = self._precision

        def work(part: slice) -> None:
            redraw_rows(precision, self.centres, low[part], high[part], sweeps, key, part.start, z[part])

        run_tasks(work, slices(len(z), max(_WORK_PER_TASK // z.shape[1] ** 2, _LEAST_ROWS_PER_TASK)))

    def squared_distances(self, rows: Floats) -> Floats:
        centred = rows - self.centres
        with serial_blas():
            return np.einsum("ij,ij->i", centred @ self._precision, centred)

    def draw_given(self, latent: "Latent", low: Floats, high: Floats, rng: np.random.Generator) -> Floats:
        """Do as `Dependence.draw_given`. No row is impossible here."""
        size = low.shape[1]
        low, high = map(latent.of_normals, narrowed(*_with_dummies(low, high, self.dummies)))
        values = np.clip(0.0, low, high)
        latent.redraw(self, low, high, _FILLING_SWEEPS, rng, values)
        return latent.normals_of(values[:, :size])

    def recipe(self) -> Recipe:
        return {
            "matrix": self.matrix,
            "centres": self.centres,
            "spreads": self.spreads,
            "dummies": list(map(list, self.dummies)),
        }

    @classmethod
    def from_recipe(cls, recipe: Recipe, size: int) -> Self:
        matrix, centres, spreads = (
            np.asarray(recipe[key], float) for key in ("matrix", "centres", "spreads")
        )
        dummies = [Dummy(*stored) for stored in recipe["dummies"]]
        size += len(dummies)
        if (matrix.shape, centres.shape, spreads.shape) != ((size, size), (size,), (size,)):
            raise ValueError("its matrix for missing cells does not match its variables")
        return cls(matrix, centres, spreads, dummies)


class Latent:
    """The values that an `Estimate` describes under a copula. Under the Gaussian one, they are the normals."""

    def of_normals(self, z: Floats) -> Floats:
        return z

    def normals_of(self, values: Floats) -> Floats:
        return values

    def weights(self, estimate: Estimate, values: Floats) -> Floats:
        """Return how much each row counts towards the next estimate."""
        return np.ones(len(values))

    def redraw(
        self,
        estimate: Estimate,
        low: Floats,
        high: Floats,
        sweeps: int,
        rng: np.random.Generator,
        values: Floats,
    ) -> None:
        """Move each row of values within its bounds."""
        estimate.redraw(low, high, sweeps, new_key(rng), values)
