"""The nearest correlation matrix with fixed entries, by Newton's method on the multipliers of those entries.

It is the method of Qi and Sun, with a multiplier for each fixed entry beside those of the diagonal.
"""

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from .._util.progress import report
from ..hints import Flags, Floats
from .matrices import SUFFICIENT_FALL
from .nearest_search import EIGENVALUE_NOISE, MOST_HALVINGS, Found, unit_gram

FIXED_NEWTON_STEPS = 60
_MOST_RIDGE = 1e-11
_LEAST_RIDGE = 1e-14
_STEP_ACCURACIES = (1e-8, 1e-2)  # relative, of conjugate gradients
_MOST_INNER_STEPS = 200


class _Point:
    """The positive part of G + Y, where Y is zero outside the fixed entries, and the dual objective there."""

    def __init__(self, goal: Floats, fixed: Flags, wanted: Floats, multipliers: Floats) -> None:
        self._fixed = fixed
        self.multipliers = multipliers
        self.values, self._vectors = np.linalg.eigh(goal + self._spread(multipliers))
        self._positive = np.maximum(self.values, 0)
        self.root = self._vectors * np.sqrt(self._positive)
        self.objective = 0.5 * self._positive @ self._positive - wanted @ multipliers
        self.gradient = (self.root @ self.root.T)[fixed] - wanted

    def _spread(self, entries: Floats) -> Floats:
        matrix = np.zeros(self._fixed.shape)
        matrix[self._fixed] = entries
        return 0.5 * (matrix + matrix.T)

    def newton_step(self) -> Floats:
        vectors = self._vectors
        gaps = self.values[:, None] - self.values
        rises = self._positive[:, None] - self._positive
        slopes = np.where(gaps == 0, self.values > 0, rises / np.where(gaps == 0, 1, gaps))
        norm = float(np.linalg.norm(self.gradient))
        ridge = min(_MOST_RIDGE, norm) + _LEAST_RIDGE

        def times_hessian(entries: Floats) -> Floats:
            turned = slopes * (vectors.T @ self._spread(entries) @ vectors)
            return (vectors @ turned @ vectors.T)[self._fixed] + ridge * entries

        hessian = LinearOperator((self.gradient.size,) * 2, times_hessian, dtype=float)
        accuracy = np.clip(norm, *_STEP_ACCURACIES)
        return cg(hessian, -self.gradient, rtol=accuracy, maxiter=_MOST_INNER_STEPS)[0]


class FixedProjector:
    """Projects matrices on the semidefinite ones that have given entries. A search starts where the last ended."""

    def __init__(self, wanted: Floats, fixed: Flags, tolerances: Floats, most: int) -> None:
        """`fixed` includes the diagonal, and `tolerances` has one for each entry."""
        self._fixed = fixed
        self._wanted = wanted[fixed]
        self._tolerances = tolerances[fixed]
        self._most = most
        self._multipliers: Floats = np.zeros(self._wanted.size)
        self.converged = False
        self.steps = 0

    def _along(self, goal: Floats, point: _Point, noise: float) -> _Point:
        step = point.newton_step()
        slack = (
            noise * np.abs(point.values).sum()
        )  # near the end the objective's change is lost in its rounding
        for _ in range(MOST_HALVINGS):
            trial = _Point(goal, self._fixed, self._wanted, point.multipliers + step)
            if trial.objective <= point.objective + SUFFICIENT_FALL * point.gradient @ step + slack:
                break
            step = step / 2
        return trial

    def __call__(self, goal: Floats) -> Floats:
        """Return a root of the projection."""
        point = _Point(goal, self._fixed, self._wanted, self._multipliers)
        for step in range(self._most + 1):
            noise = EIGENVALUE_NOISE * np.abs(point.values).max()
            self.converged = bool(np.all(np.abs(point.gradient) <= self._tolerances + noise))
            if self.converged or step == self._most:
                break
            report(f"Newton step {step + 1}")
            point = self._along(goal, point, noise)
        self.steps = step
        self._multipliers = point.multipliers
        return point.root


def projector_for(goal: Floats, weights: Floats, fixed: Flags, tolerance: float, most: int) -> FixedProjector:
    """Return the projector for a matrix whose rows and columns are scaled by the roots of `weights`."""
    scales = np.sqrt(np.outer(weights, weights))
    diagonal = np.eye(len(goal), dtype=bool)
    return FixedProjector(np.where(diagonal, 1, goal) * scales, fixed | diagonal, tolerance * scales, most)


def newton_with_fixed(goal: Floats, weights: Floats, fixed: Flags, tolerance: float, most: int) -> Found:
    """Search with a weight for each variable."""
    weights = weights / weights.mean()
    project = projector_for(goal, weights, fixed, tolerance, most)
    scaled = goal * np.sqrt(np.outer(weights, weights))
    np.fill_diagonal(scaled, weights)
    root = project(scaled)
    return Found(unit_gram(root), project.converged, project.steps)
