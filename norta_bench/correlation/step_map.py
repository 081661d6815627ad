"""The Gaussian correlation map of tallied variables, for work that is done hundreds of times over.

`CorrelationMap` spends longer on preparing one marginal than this spends on a whole small table.
"""

import numpy as np

from ..hints import Floats, Ints
from ..kernels.step_map import (
    EXACT,
    ROUGH,
    TERMS,
    Series,
    StepFunctions,
    descend,
    fill_achieved,
    fill_series,
    solve_pairs,
)
from ..marginals.tallies import Tallies
from .floored import with_floor
from .nearest_search import unit_gram

ACCURACY = 2 * EXACT
_PERHAPS_DEFINITE = 0.02  # by which a rough Sigma_Z may miss the least eigenvalue, if the exact one meets it
_EIGENVALUE_ROUNDING = 1e-12


class StepMap:
    """Pearson's measure of some of the variables, if their values stand for standardised `levels`."""

    def __init__(self, tallies: Tallies, levels: Floats, variables: Ints) -> None:
        size = variables.size
        starts = tallies.starts
        self._steps = StepFunctions(
            starts[variables], starts[variables + 1], tallies.upper, tallies.shares, levels
        )
        self._series = Series(np.empty((size, TERMS)), np.empty((size, TERMS)), np.empty((size, size)))
        fill_series(self._steps, self._series)

    def evaluate(self, normal: Floats) -> Floats:
        achieved = np.empty(normal.shape)
        fill_achieved(self._steps, self._series, normal, achieved)
        return achieved

    def rough_pairwise(self, target: Floats) -> Floats:
        """Return each pair's rho_z. An open pair gets 0."""
        normal = target.copy()
        solve_pairs(self._steps, self._series, target, ROUGH, normal)
        return normal

    def closest(self, target: Floats, floor: float) -> tuple[Floats, bool]:
        """Return the Sigma_Z with no eigenvalue below `floor` that is closest, and whether it took a repair."""
        normal = self.rough_pairwise(target)
        values, vectors = np.linalg.eigh(normal)
        if values[0] > floor - _PERHAPS_DEFINITE:
            solve_pairs(self._steps, self._series, target, EXACT, normal)
            if np.linalg.eigvalsh(normal)[0] > floor - _EIGENVALUE_ROUNDING:
                return normal, False
        kept = values > floor
        root = np.ascontiguousarray(vectors[:, kept] * np.sqrt(values[kept] - floor))
        descend(self._steps, self._series, target, 1 - floor, root)
        return with_floor(unit_gram(root), floor), True
