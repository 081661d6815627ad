"""A repair as Sigma_Z = L L' with unit rows: every L gives a correlation matrix, so nothing is projected.

A step is two matrix products and one pass of the map. Where many eigenvalues were negative, the
answer has low rank, and L is narrow.
"""

import math
from contextlib import closing
from functools import partial
from itertools import islice

import numpy as np

from ..._util.progress import report
from ...hints import Floats
from ..map import CorrelationMap
from ..tiles import Reals, gram, product
from .descent import Preconditioner, descend
from .misses import Misses
from .spectrum import leading

# The start.
_WHOLE_SPECTRUM_UP_TO = 2000  # variables
_FIRST_RANK = 1024  # beyond that
_RANK_SHARE = 0.7  # of the positive eigenvalues
_LEAST_EIGENVALUE = 1e-3
_START_NOISE = 1e-3

# Between stages the metric is renewed, and L may widen or narrow.
_STAGES = (10, 15, *[25] * 38)  # steps
_LIVE_COLUMN = (
    0.01  # of the median squared length; while the shortest has more, the answer may need more columns
)
_DEAD_COLUMN = 2e-3
_SPARE_COLUMNS = 8  # dead ones that stay, to show that they are not needed
_NEW_COLUMN_NOISE = 0.05
_SINGLE_PRECISION_SHOWS = 1e-4  # at this typical miss
_TOLERANCE_PER_MISS = 1e-3  # of a pair's expansion
_TOLERANCE_LIMITS = (1e-10, 1e-5)

# The steps.
_LEAST_WEIGHT = 1e-3  # of a variable
_WEIGHT_POWER = -0.75
_COLUMN_RIDGE = 5  # mean squared lengths
_FIRST_STEP = 0.3
_HISTORY_COPIES = 1.5  # of the matrix, that L-BFGS may hold
_HISTORY_LIMITS = (2, 8)
_PATIENCE = 5  # steps, over which the SSE must keep falling


def _least_fall(size: int) -> float:
    """Return the share by which the SSE must fall. Steps cost as the size cubed, so large problems stop sooner."""
    return max(3e-5 * (size / 1000) ** 1.8, 1e-6)


def _unit_rows(rows: Reals) -> Reals:
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def _start(guess: Floats) -> Reals:
    if len(guess) <= _WHOLE_SPECTRUM_UP_TO:
        values, vectors = np.linalg.eigh(guess.astype(np.float32))
        rank = math.ceil(_RANK_SHARE * min(int(np.sum(values > 0)), len(guess) // 2))
    else:
        rank = _FIRST_RANK
        values, vectors = leading(guess, rank)
    factor = vectors[:, -rank:] * np.sqrt(np.maximum(values[-rank:], _LEAST_EIGENVALUE))
    # A variable that is independent of the rest may have no part in these vectors.
    noise = np.random.default_rng(0).standard_normal(factor.shape, np.float32)
    return _unit_rows(factor + _START_NOISE / math.sqrt(rank) * noise)


def _sse_and_gradient(misses: Misses, rows: Reals) -> tuple[float, Reals]:
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    factor = rows / lengths
    error, pulls = misses(factor)
    gradient = product(pulls, factor)
    gradient -= factor * np.einsum("ij,ij->i", gradient, factor)[:, None]  # a row's length does not matter
    gradient *= 2 / lengths
    return error, gradient


class _Minimiser:
    """Holds L, and what the present stage has measured at it."""

    def __init__(self, correlation_map: CorrelationMap, target: Floats, guess: Floats) -> None:
        self._size = len(target)
        self._promise = correlation_map.rules.promise
        self._misses = Misses(correlation_map, target)
        self._curvature = np.empty(self._size)  # each variable's sum of squared slopes
        self._steps_taken = 0
        self.factor = _start(guess)

    def _measure(self) -> float:
        """Renew the weights and the precision, and return the typical miss."""
        error, _ = self._misses(self.factor, self._curvature)
        typical_miss = math.sqrt(2 * error) / self._size
        self._misses.tolerance = float(np.clip(_TOLERANCE_PER_MISS * typical_miss, *_TOLERANCE_LIMITS))
        if typical_miss < _SINGLE_PRECISION_SHOWS:
            self.factor = self.factor.astype(float)
        self._weights = self._curvature / self._curvature.mean() + _LEAST_WEIGHT
        self._turn_to_principal_axes()
        return typical_miss

    def _turn_to_principal_axes(self) -> None:
        """Make the columns of L orthogonal under the weights, with their squared lengths ascending."""
        weighted = self.factor * np.sqrt(self._weights)[:, None].astype(self.factor.dtype)
        lengths, turn = np.linalg.eigh(gram(weighted.T))
        self.factor = product(self.factor, turn)
        self._lengths = np.maximum(lengths, 0)

    def _may_need_columns(self) -> bool:
        return self.factor.shape[1] < self._size and self._lengths[0] > _LIVE_COLUMN * np.median(
            self._lengths
        )

    def _widen(self, seed: int) -> None:
        rank = self.factor.shape[1]
        extra = min(rank // 3 + 4, self._size - rank)
        noise = (
            np.random.default_rng(seed).standard_normal((self._size, extra))
            * _NEW_COLUMN_NOISE
            / math.sqrt(extra)
        )
        self.factor = _unit_rows(np.hstack([self.factor, noise.astype(self.factor.dtype)]))
        self._turn_to_principal_axes()

    def _prune(self) -> None:
        """Drop the columns that have died away, since they only cost time."""
        dead = int(np.sum(self._lengths < _DEAD_COLUMN * np.median(self._lengths)))
        dropped = max(dead - _SPARE_COLUMNS, 0)
        self.factor = _unit_rows(self.factor[:, dropped:])
        self._lengths = self._lengths[dropped:]

    def _preconditioner(self) -> Preconditioner:
        by_row = self._size / (2 * self._curvature.mean()) * self._weights[:, None] ** _WEIGHT_POWER
        by_column = 1 / (self._lengths + _COLUMN_RIDGE * self._lengths.mean())
        metric = by_row.astype(self.factor.dtype) * by_column.astype(self.factor.dtype)
        return lambda direction: metric * direction

    def _descend(self, steps: int) -> bool:
        """Take up to so many steps, and tell if the SSE has stopped falling."""
        matrix_bytes = np.dtype(float).itemsize * self._size**2
        memory = int(np.clip(_HISTORY_COPIES * matrix_bytes // (2 * self.factor.nbytes), *_HISTORY_LIMITS))
        objective = partial(_sse_and_gradient, self._misses)
        errors: list[float] = []
        stalled = False
        with closing(descend(objective, self.factor, self._preconditioner(), memory, _FIRST_STEP)) as path:
            for error, factor in islice(path, steps + 1):
                self.factor = factor
                self._steps_taken += 1
                report(f"step {self._steps_taken}, SSE {error:.6g}")
                errors.append(error)
                stalled = (
                    len(errors) > _PATIENCE
                    and errors[-1 - _PATIENCE] - error < _least_fall(self._size) * error
                )
                if stalled:
                    break
        self.factor = _unit_rows(self.factor)
        return stalled or len(errors) <= steps

    def run(self) -> bool:
        """Go through the stages, and tell if the minimisation converged."""
        stalled = False
        for stage, steps in enumerate(_STAGES):
            typical_miss = self._measure()
            if stage and self._may_need_columns():
                self._widen(seed=stage)
            elif stalled or typical_miss < 0.1 * self._promise:
                return True
            elif stage:
                self._prune()
            stalled = self._descend(steps)
        return typical_miss < self._promise


def by_factor(correlation_map: CorrelationMap, target: Floats, guess: Floats) -> tuple[Floats, bool]:
    """Return Sigma_Z, and whether the minimisation converged. It starts from the leading eigenvectors of `guess`."""
    minimiser = _Minimiser(correlation_map, target, guess)
    converged = minimiser.run()
    factor = _unit_rows(minimiser.factor.astype(float))
    del minimiser  # it holds a matrix
    normal = gram(factor, out=None if guess is target else guess)
    return np.clip(normal, -1, 1, out=normal), converged
