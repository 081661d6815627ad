"""The nearest correlation matrix."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator, cg

from .._util.progress import report, working
from .._util.threads import serial_blas
from ..errors import InfeasibleCorrelation, check_count, check_positive
from ..hints import Floats
from .matrices import as_symmetric
from .max_determinant import contradiction

_MOST_HALVINGS = 40


@dataclass(frozen=True)
class NearestCorrelation:
    matrix: Floats
    converged: bool
    iterations: int


class _Projection:
    """The positive part of G + diag(y), and the dual objective and its derivatives there."""

    def __init__(self, goal: Floats, shift: Floats, diagonal: Floats) -> None:
        self.values, vectors = np.linalg.eigh(goal + np.diag(shift))
        split = int(np.searchsorted(self.values, 0, side="right"))
        self.rest, self.kept = (
            np.ascontiguousarray(vectors[:, :split]),
            np.ascontiguousarray(vectors[:, split:]),
        )
        self.positive = self.values[split:]
        self.objective = 0.5 * self.positive @ self.positive - diagonal @ shift
        self.gradient = self.kept**2 @ self.positive - diagonal

    def root(self) -> Floats:
        return self.kept * np.sqrt(self.positive)

    def newton_step(self) -> Floats:
        """Solve with the generalised Hessian, which needs only the smaller of the two eigenspaces squared."""
        size, norm = self.values.size, float(np.linalg.norm(self.gradient))
        mixed = self.positive[:, None] / (self.positive[:, None] - self.values[: self.rest.shape[1]])
        few_kept = 2 * self.positive.size <= size
        small, large, weight = (
            (self.kept, self.rest, mixed) if few_kept else (self.rest, self.kept, 1 - mixed.T)
        )
        ridge = min(1e-6, 0.1 * norm) * min(1.0, 1 / np.abs(self.values).max()) + 1e-14
        squared_projector = (small @ small.T) ** 2

        def complete(part: Floats, h: Floats | float) -> Floats:
            return (part if few_kept else h - part) + ridge * h

        def product(h: Floats) -> Floats:
            cross = weight * ((small * h[:, None]).T @ large)
            return complete(squared_projector @ h + 2 * np.einsum("ij,ij->i", small, large @ cross.T), h)

        own = np.diag(squared_projector) + 2 * np.einsum("ij,ij->i", small**2, large**2 @ weight.T)
        scaling = np.maximum(complete(own, 1.0), 1e-12)
        hessian = LinearOperator((size, size), product, dtype=float)
        preconditioner = LinearOperator((size, size), lambda residual: residual / scaling, dtype=float)
        accuracy = min(1e-2, max(norm / np.sqrt(size), 1e-7))
        return cg(hessian, -self.gradient, rtol=accuracy, maxiter=200, M=preconditioner)[0]


def _unit_gram(root: Floats) -> Floats:
    """The correlation matrix of the rows of `root`."""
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
    most: int = 200,
) -> tuple[NearestCorrelation, Floats]:
    """Qi and Sun, "A quadratically convergent Newton method for computing the nearest correlation matrix".

    Starts from the given multipliers of the unit diagonal, and returns the final ones too.
    """
    diagonal = weights / weights.mean()
    goal = matrix * np.sqrt(np.outer(diagonal, diagonal))
    np.fill_diagonal(goal, diagonal)
    shift = np.zeros(len(goal)) + multipliers
    point = _Projection(goal, shift, diagonal)
    for iteration in range(most + 1):
        noise = 16 * np.finfo(float).eps * np.abs(point.values).max()
        converged = bool(np.all(np.abs(point.gradient) <= tolerance * diagonal + noise))
        if converged or iteration == most:
            break
        report(f"Newton step {iteration + 1}")
        step = point.newton_step()
        for _ in range(_MOST_HALVINGS):
            trial = _Projection(goal, shift + step, diagonal)
            # Near the end the objective's change is lost in its rounding.
            slack = noise * np.abs(point.values).sum()
            if trial.objective <= point.objective + 1e-4 * point.gradient @ step + slack:
                break
            step = step / 2
        shift, point = shift + step, trial
    return NearestCorrelation(_unit_gram(point.root()), converged, iteration), shift


def _alternating(
    goal: Floats, weights: Floats, tolerance: float, most: int, fixed: Any = False
) -> NearestCorrelation:
    """A weight for each entry has no cheap dual, so this is the alternating direction method of multipliers."""
    off_diagonal = weights[~np.eye(len(goal), dtype=bool)]
    penalty = float(np.median(off_diagonal[off_diagonal > 0])) if off_diagonal.any() else 1.0
    definite, multiplier, zeros = np.eye(len(goal)), np.zeros(goal.shape), np.zeros(len(goal))
    for iteration in range(1, most + 1):
        report(f"step {iteration:,}")
        fitted = (weights * goal + penalty * (definite - multiplier)) / (weights + penalty)
        np.copyto(fitted, goal, where=fixed)
        np.fill_diagonal(fitted, 1)
        root = _Projection(fitted + multiplier, zeros, zeros).root()
        before, definite = definite, root @ root.T
        multiplier += fitted - definite
        gap, change = np.abs(fitted - definite).max(), np.abs(definite - before).max()
        if max(gap, change) <= tolerance:
            return NearestCorrelation(_unit_gram(root), True, iteration)
        if iteration % 20 == 0 and not 0.1 * change <= gap <= 10 * change:
            factor = 2.0 if gap > change else 0.5
            penalty, multiplier = penalty * factor, multiplier / factor
    return NearestCorrelation(_unit_gram(root), False, most)


def _fixed_entries(fixed: Any, goal: Floats) -> Any:
    mask = np.asarray(fixed)
    if mask.shape != goal.shape or not np.isin(mask, (0, 1)).all():
        raise ValueError(f"fixed must be a {len(goal)} x {len(goal)} matrix of booleans")
    mask = (mask.astype(bool) | mask.T.astype(bool)) & ~np.eye(len(goal), dtype=bool)
    blamed = contradiction(np.where(mask | np.eye(len(goal), dtype=bool), goal, np.nan))
    if blamed is not None:
        raise InfeasibleCorrelation(
            f"no correlation matrix has the entries that are fixed among rows {blamed.tolist()!s:.100}"
        )
    return mask


def _holding(goal: Floats, weights: Floats, fixed: Any, tolerance: float, most: int) -> NearestCorrelation:
    """Putting the fixed entries back moves the eigenvalues by the last gap, so that must be far smaller."""
    found = _alternating(goal, weights, min(tolerance, max(tolerance * 1e-4, 1e-14 * len(goal))), most, fixed)
    if not found.converged and np.abs(found.matrix - goal)[fixed].max() > tolerance:
        return found
    return replace(found, matrix=np.where(fixed, goal, found.matrix))


def nearest_correlation(
    matrix: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    fixed: ArrayLike | None = None,
    tolerance: float = 1e-9,
    max_iterations: int | None = None,
) -> NearestCorrelation:
    """The correlation matrix X that minimises the sum of w_ij (X_ij - matrix_ij)^2.

    Parameters
    ----------
    matrix
        Any symmetric matrix.
    weights
        One positive number for each variable, for w_ij = w_i w_j; or a symmetric matrix of the w_ij,
        which may hold zeros and is much slower.
    fixed
        A matrix of booleans: where it or its transpose is true, X keeps the entry of `matrix`.
    tolerance, max_iterations
        When to stop.

    Returns
    -------
    NearestCorrelation
        With `matrix`, `converged` and `iterations`. It is a correlation matrix even if not converged,
        but fixed entries may then have moved.

    Raises
    ------
    InfeasibleCorrelation
        If no correlation matrix has the fixed entries.

    Examples
    --------
    >>> import norta_bench as nb
    >>> nb.nearest_correlation([[1, 1, 0], [1, 1, 1], [0, 1, 1]]).matrix[0].round(4).tolist()
    [1.0, 0.7607, 0.1573]
    """
    goal, _ = as_symmetric(matrix, "the matrix")
    size, tolerance = len(goal), check_positive("tolerance", tolerance)
    most = None if max_iterations is None else check_count("max_iterations", max_iterations)
    with serial_blas(), working("Finding the nearest correlation matrix"):
        given = np.ones(size) if weights is None else weights
        mask = np.False_ if fixed is None else _fixed_entries(fixed, goal)
        if np.ndim(given) == 2:
            entry_weights, _ = as_symmetric(given, "weights", size=size)
            if entry_weights.min() < 0:
                raise ValueError("weights must not be negative")
        else:
            diagonal = np.asarray(given, dtype=float)
            if diagonal.shape != (size,) or not np.all((diagonal > 0) & np.isfinite(diagonal)):
                raise ValueError(
                    f"weights must be {size} positive finite numbers, or a {size} x {size} matrix"
                )
            if not mask.any():
                return newton(goal, diagonal, tolerance=tolerance, most=most or 200)[0]
            entry_weights = np.outer(diagonal, diagonal)
        if mask.any():
            return _holding(goal, entry_weights, mask, tolerance, most or 10_000)
        return _alternating(goal, entry_weights, tolerance, most or 10_000)
