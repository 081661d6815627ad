"""L-BFGS on a matrix of unknowns. SciPy's works in double precision only, and takes no preconditioner."""

from collections import deque
from collections.abc import Callable, Generator

import numpy as np

from ..tiles import Reals

Objective = Callable[[Reals], tuple[float, Reals]]  # the value and the gradient
_MOST_TRIALS = 12


def _dot(first: Reals, second: Reals) -> float:
    return float(np.vdot(first, second))


def descend(
    objective: Objective,
    point: Reals,
    precondition: Callable[[Reals], Reals],
    memory: int,
    first_step: float = 1.0,
) -> Generator[tuple[float, Reals], None, None]:
    """Yields the value and the point: at the start and after each step, until no step lowers the value."""
    history: deque[tuple[Reals, Reals, float]] = deque(maxlen=memory)
    (value, gradient), scale = objective(point), first_step
    while True:  # the caller takes as many steps as it wants
        yield value, point
        direction, weights = -gradient, []
        for step, change, curvature in reversed(history):
            weights.append(_dot(step, direction) / curvature)
            direction -= weights[-1] * change
        direction = precondition(direction)
        direction *= scale
        for (step, change, curvature), weight in zip(history, reversed(weights), strict=True):
            direction += (weight - _dot(change, direction) / curvature) * step
        promise = _dot(gradient, direction)
        for _ in range(_MOST_TRIALS if promise < 0 else 0):
            trial = point + direction
            trial_value, trial_gradient = objective(trial)
            if trial_value <= value + 1e-4 * promise:
                break
            # To the minimum of the parabola through what is known, within limits.
            shrink = min(max(-promise / (2 * (trial_value - value - promise)), 0.1), 0.5)
            direction, promise = shrink * direction, shrink * promise
        else:
            if not history:
                return
            history.clear()
            continue
        change = trial_gradient - gradient
        if (curvature := _dot(direction, change)) > 0:
            history.append((direction, change, curvature))
            scale = curvature / _dot(change, precondition(change))
        point, value, gradient = trial, trial_value, trial_gradient
