"""The two searches for the nearest correlation matrix: by Newton's method, and by alternating directions."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from .._util.progress import report
from ..hints import Flags, Floats
from .matrices import SUFFICIENT_FALL

NEWTON_STEPS = 200
MOST_HALVINGS = 40
EIGENVALUE_NOISE = 16 * np.finfo(float).eps  # relative
# The Hessian gets a ridge of at most this, which fades with the gradient, and at least that.
_MOST_RIDGE = 1e-6
_LEAST_RIDGE = 1e-14
_LEAST_SCALING = 1e-12
_STEP_ACCURACIES = (1e-7, 1e-2)  # relative, of conjugate gradients
_STEPS_BETWEEN_PENALTIES = 20
_IMBALANCE = 10  # between the two residuals, at which the penalty changes


class Found(NamedTuple):
    matrix: Floats
    converged: bool
    iterations: int


class _Projection:
    """The positive part of G + diag(y), and the dual objective and its derivatives there."""

    def __init__(self, goal: Floats, shift: Floats, diagonal: Floats) -> None:
        self.values, vectors = np.linalg.eigh(goal + np.diag(shift))
        split = int(np.searchsorted(self.values, 0, side="right"))
        self.rest = np.ascontiguousarray(vectors[:, :split])
        self.kept = np.ascontiguousarray(vectors[:, split:])
        self.positive = self.values[split:]
        self.objective = 0.5 * self.positive @ self.positive - diagonal @ shift
        self.gradient = self.kept**2 @ self.positive - diagonal

    def root(self) -> Floats:
        return self.kept * np.sqrt(self.positive)

    def newton_step(self) -> Floats:
        """Solve with the generalised Hessian, which needs only the smaller of the two eigenspaces squared."""
        size = self.values.size
        norm = float(np.linalg.norm(self.gradient))
        mixed = self.positive[:, None] / (self.positive[:, None] - self.values[: self.rest.shape[1]])
        few_kept = 2 * self.positive.size <= size
        small = self.kept if few_kept else self.rest
        large = self.rest if few_kept else self.kept
        weight = mixed if few_kept else 1 - mixed.T
        ridge = min(_MOST_RIDGE, 0.1 * norm) * min(1.0, 1 / np.abs(self.values).max()) + _LEAST_RIDGE
        squared_projector = (small @ small.T) ** 2

        def from_small_space(part: Floats, h: Floats | float) -> Floats:
            return (part if few_kept else h - part) + ridge * h

        def times_hessian(h: Floats) -> Floats:
            cross = weight * ((small * h[:, None]).T @ large)
            return from_small_space(
                squared_projector @ h + 2 * np.einsum("ij,ij->i", small, large @ cross.T), h
            )

        diagonal = np.diag(squared_projector) + 2 * np.einsum("ij,ij->i", small**2, large**2 @ weight.T)
        scaling = np.maximum(from_small_space(diagonal, 1.0), _LEAST_SCALING)
        hessian = LinearOperator((size, size), times_hessian, dtype=float)
        preconditioner = LinearOperator((size, size), lambda residual: residual / scaling, dtype=float)
        accuracy = np.clip(norm / np.sqrt(size), *_STEP_ACCURACIES)
        return cg(hessian, -self.gradient, rtol=accuracy, maxiter=200, M=preconditioner)[0]


def unit_gram(root: Floats) -> Floats:
    """Return the correlation matrix of the rows of `root`."""
    lengths = np.linalg.norm(root, axis=1, keepdims=True)
    rows = root / np.where(lengths > 0, lengths, 1)
    matrix = np.clip(rows @ rows.T, -1, 1)
    np.fill_diagonal(matrix, 1)
    return matrix


def newton(
    matrix: Floats,
    weights: Floats,
    multipliers: Floats | float = 0.0,
    tolerance: float = 1e-9,
    most: int = NEWTON_STEPS,
) -> tuple[Found, Floats]:
    """Search with a weight for each variable, from these multipliers of the diagonal. Return the final ones too.

    See Qi and Sun, "A quadratically convergent Newton method for computing the nearest correlation matrix".
    """
    diagonal = weights / weights.mean()
    goal = matrix * np.sqrt(np.outer(diagonal, diagonal))
    np.fill_diagonal(goal, diagonal)
    shift = np.zeros(len(goal)) + multipliers
    point = _Projection(goal, shift, diagonal)
    for iteration in range(most + 1):
        noise = EIGENVALUE_NOISE * np.abs(point.values).max()
        converged = bool(np.all(np.abs(point.gradient) <= tolerance * diagonal + noise))
        if converged or iteration == most:
            break
        report(f"Newton step {iteration + 1}")
        step = point.newton_step()
        slack = (
            noise * np.abs(point.values).sum()
        )  # near the end the objective's change is lost in its rounding
        for _ in range(MOST_HALVINGS):
            trial = _Projection(goal, shift + step, diagonal)
            if trial.objective <= point.objective + SUFFICIENT_FALL * point.gradient @ step + slack:
                break
            step = step / 2
        shift = shift + step
        point = trial
    return Found(unit_gram(point.root()), converged, iteration), shift


def _positive_root(matrix: Floats) -> Floats:
    zeros = np.zeros(len(matrix))
    return _Projection(matrix, zeros, zeros).root()


def alternating(
    goal: Floats,
    weights: Floats,
    tolerance: float,
    most: int,
    fixed: Flags,
    project: Callable[[Floats], Floats] = _positive_root,
) -> Found:
    """Search with a weight for each entry. That has no cheap dual, so it takes alternating directions (ADMM).

    `project` gives a root of the nearest semidefinite matrix.
    """
    off_diagonal = weights[~np.eye(len(goal), dtype=bool)]
    penalty = float(np.median(off_diagonal[off_diagonal > 0])) if off_diagonal.any() else 1.0
    projected = np.eye(len(goal))
    multiplier = np.zeros(goal.shape)
    for iteration in range(1, most + 1):
        report(f"step {iteration:,}")
        fitted = (weights * goal + penalty * (projected - multiplier)) / (weights + penalty)
        np.copyto(fitted, goal, where=fixed)
        np.fill_diagonal(fitted, 1)
        root = project(fitted + multiplier)
        before = projected
        projected = root @ root.T
        multiplier += fitted - projected
        gap = np.abs(fitted - projected).max()
        change = np.abs(projected - before).max()
        if max(gap, change) <= tolerance:
            return Found(unit_gram(root), True, iteration)
        is_balanced = change / _IMBALANCE <= gap <= _IMBALANCE * change
        if iteration % _STEPS_BETWEEN_PENALTIES == 0 and not is_balanced:
            factor = 2.0 if gap > change else 0.5
            penalty *= factor
            multiplier /= factor
    return Found(unit_gram(root), False, most)
