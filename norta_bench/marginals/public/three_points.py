"""SciPy distributions from a minimum, a mode and a maximum."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import stats

from ...errors import check_finite, check_positive
from .family import Frozen, exact_root


def _three_points(
    standard: Callable[..., Frozen],
    low: float,
    mode: float,
    high: float,
    probabilities: tuple[float, float] | None,
) -> Frozen:
    """Place a family by three points. `standard(share, loc, scale)` has its mode at that share of its support."""
    low = check_finite("low", low)
    mode = check_finite("the mode", mode)
    high = check_finite("high", high)
    if not low < high:
        raise ValueError(f"low must lie below high, but they are {low:g} and {high:g}")
    chances = np.array((0, 1) if probabilities is None else probabilities, dtype=float)
    if chances.shape != (2,) or not 0 <= chances[0] < chances[1] <= 1:
        raise ValueError(
            f"probabilities must be two that ascend from 0 to 1, such as (0.1, 0.9), not {probabilities!r}"
        )
    if tuple(chances) == (0, 1):
        _check_mode(mode, low, high)
        return standard((mode - low) / (high - low), low, high - low)

    def loc_and_scale(share: float) -> tuple[float, float]:
        first, second = standard(share, 0, 1).ppf(chances)
        scale = (high - low) / (second - first)
        return float(low - scale * first), float(scale)

    def mode_at(share: float) -> float:
        loc, scale = loc_and_scale(share)
        return loc + scale * share

    _check_mode(mode, mode_at(0), mode_at(1))
    share = exact_root(lambda share: mode_at(share) - mode, 0, 1)
    return standard(share, *loc_and_scale(share))


def _check_mode(mode: float, least: float, most: float) -> None:
    if not least <= mode <= most:
        raise ValueError(f"the mode must lie from {least:.10g} to {most:.10g}, not at {mode:g}")


def pert(
    low: float,
    mode: float,
    high: float,
    *,
    probabilities: tuple[float, float] | None = None,
    weight: float = 4.0,
) -> Frozen:
    """The PERT distribution, as a frozen `scipy.stats.beta`.

    Parameters
    ----------
    low, mode, high
        The minimum, the likeliest value and the maximum.
    probabilities
        Makes `low` and `high` the quantiles at these two probabilities.
    weight
        Of the mode in the mean, (minimum + weight * mode + maximum) / (weight + 2).

    Examples
    --------
    >>> import norta_bench as nb
    >>> [round(float(end), 2) for end in nb.pert(100, 150, 200, probabilities=(0.1, 0.9)).support()]
    [51.33, 248.67]
    """
    weight = check_positive("weight", weight)

    def standard(share: float, loc: float, scale: float) -> Frozen:
        return stats.beta(1 + weight * share, 1 + weight * (1 - share), loc, scale)

    return _three_points(standard, low, mode, high, probabilities)


def triangular(
    low: float, mode: float, high: float, *, probabilities: tuple[float, float] | None = None
) -> Frozen:
    """The triangular distribution, as a frozen `scipy.stats.triang`.

    Parameters
    ----------
    low, mode, high
        The minimum, the likeliest value and the maximum.
    probabilities
        Makes `low` and `high` the quantiles at these two probabilities.

    Examples
    --------
    >>> import norta_bench as nb
    >>> nb.triangular(3, 8, 10, probabilities=(0.1, 0.9)).ppf([0.1, 0.9]).round(9).tolist()
    [3.0, 10.0]
    """
    return _three_points(stats.triang, low, mode, high, probabilities)
