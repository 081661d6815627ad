"""L-BFGS on a matrix of unknowns. SciPy's works in double precision only, and takes no preconditioner."""

from collections import deque
from collections.abc import Callable, Generator, Sequence
from typing import NamedTuple

import numpy as np

from ..matrices import SUFFICIENT_FALL
from ..tiles import Reals

Objective = Callable[[Reals], tuple[float, Reals]]  # the value and the gradient
Preconditioner = Callable[[Reals], Reals]

_MOST_TRIALS = 12
_SHRINK_LIMITS = (0.1, 0.5)  # of a step that fails


class _Memory(NamedTuple):
    step: Reals
    change: Reals  # of the gradient
    curvature: float  # their product


class _Move(NamedTuple):
    step: Reals
    point: Reals
    value: float
    gradient: Reals


def _dot(first: Reals, second: Reals) -> float:
    return float(np.vdot(first, second))


def _direction(
    gradient: Reals, history: Sequence[_Memory], precondition: Preconditioner, scale: float
) -> Reals:
    """Apply the inverse Hessian by the two-loop recursion."""
    direction = -gradient
    weights = []
    for step, change, curvature in reversed(history):
        weights.append(_dot(step, direction) / curvature)
        direction -= weights[-1] * change
    direction = precondition(direction)
    direction *= scale
    for (step, change, curvature), weight in zip(history, reversed(weights), strict=True):
        direction += (weight - _dot(change, direction) / curvature) * step
    return direction


def _line_search(
    objective: Objective, point: Reals, value: float, gradient: Reals, step: Reals
) -> _Move | None:
    """Shorten a step until the value falls. Return None if it never does."""
    promise = _dot(gradient, step)
    if not promise < 0:
        return None
    for _ in range(_MOST_TRIALS):
        trial = point + step
        trial_value, trial_gradient = objective(trial)
        if trial_value <= value + SUFFICIENT_FALL * promise:
            return _Move(step, trial, trial_value, trial_gradient)
        to_parabolas_minimum = -promise / (2 * (trial_value - value - promise))
        shrink = min(max(to_parabolas_minimum, _SHRINK_LIMITS[0]), _SHRINK_LIMITS[1])
        step = shrink * step
        promise *= shrink
    return None


def descend(
    objective: Objective, point: Reals, precondition: Preconditioner, memory: int, first_step: float = 1.0
) -> Generator[tuple[float, Reals], None, None]:
    """Yield the value and the point: at the start and after each step, until no step lowers the value."""
    history: deque[_Memory] = deque(maxlen=memory)
    value, gradient = objective(point)
    scale = first_step
    while True:  # the caller takes as many steps as it wants
        yield value, point
        move = _line_search(
            objective, point, value, gradient, _direction(gradient, history, precondition, scale)
        )
        if move is None:
            if not history:
                return
            history.clear()  # and try the gradient alone
            continue
        change = move.gradient - gradient
        curvature = _dot(move.step, change)
        if curvature > 0:
            history.append(_Memory(move.step, change, curvature))
            scale = curvature / _dot(change, precondition(change))
        _, point, value, gradient = move
