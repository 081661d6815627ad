"""One vector of normals for each row of conditions, under the t copula."""

from collections.abc import Callable

import numpy as np

from ...hints import Floats, Ints
from ..gaussian.rows import AGREEMENT, Roles, within_boxes
from .boxes import within_ratio_boxes
from .given import Given
from .ratios import Ratios

# Makes the error for some variables, whose conditions are impossible in one of the rows.
Refusal = Callable[[Ints, int], ValueError]


def _within(
    given: Given, boxed: Ints, low: Floats, high: Floats, rng: np.random.Generator
) -> tuple[Floats, int]:
    """Do as `within_boxes`. A single variable is drawn by way of its own normal."""
    covariance = given.covariance[np.ix_(boxed, boxed)]
    if boxed.size != 1:
        return within_ratio_boxes(covariance, low, high, given.df, rng) if boxed.size else (low, -1)
    deviation = np.sqrt(covariance[0, 0])
    ratios = given.ratios
    z, failed = within_boxes(
        np.eye(1), ratios.normals_of(low / deviation), ratios.normals_of(high / deviation), rng
    )
    return deviation * ratios.of_normals(z), failed


def draw_alike(
    matrix: Floats,
    ratios: Ratios,
    roles: Roles,
    low: Floats,
    high: Floats,
    rng: np.random.Generator,
    refusal: Refusal,
) -> Floats:
    """Draw rows whose variables have the same roles: first the boxed ones, and then the free."""
    _, points, boxed = roles
    given = Given(matrix, ratios.df, points)
    at_points = ratios.of_normals(low[:, points])
    means, spreads = given.at(at_points)
    disagrees = (np.abs(ratios.normals_of(means[:, points]) - low[:, points]) > AGREEMENT).any(axis=1)
    if disagrees.any():
        raise refusal(points, int(disagrees.argmax()))

    least, most = ((ratios.of_normals(z[:, boxed]) - means[:, boxed]) / spreads for z in (low, high))
    settled = given.is_settled[boxed]
    is_outside = ~given.holds_zero(least[:, settled], most[:, settled]).all(axis=1)
    if is_outside.any():
        raise refusal(np.union1d(points, boxed), int(is_outside.argmax()))
    drawn = boxed[~settled]
    within, failed = _within(given, drawn, least[:, ~settled], most[:, ~settled], rng)
    if failed >= 0:
        raise refusal(np.union1d(points, boxed), failed)

    rest = Given(matrix, ratios.df, np.append(points, drawn))
    known = np.hstack([at_points, means[:, drawn] + spreads * within])
    z = ratios.normals_of(rest.completed(known, rng.standard_normal((len(low), 1 + rest.root.shape[1]))))
    z[:, points] = low[:, points]
    z[:, boxed] = np.clip(z[:, boxed], low[:, boxed], high[:, boxed])
    return z
