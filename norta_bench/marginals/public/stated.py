"""SciPy distributions from what analysts know: two moments, or some quantiles."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
from scipy import stats

from ...errors import check_finite, check_positive
from ...hints import Floats
from .family import Family, Frozen, exact_root

_LOG_SHAPE_LIMIT = 200  # beta's second shape is searched from exp(-limit) to exp(limit)


def _nbinom_from_moments(family: Family, mean: float, std: float) -> Frozen:
    excess = family.above_start("the mean", mean)
    if std**2 <= excess:
        raise ValueError(f"with this mean, std of nbinom must exceed {math.sqrt(excess):.6g}, not be {std:g}")
    return family(excess**2 / (std**2 - excess), excess / std**2)


def _beta_from_moments(family: Family, mean: float, std: float) -> Frozen:
    share = family.within_bounds("the mean", mean)
    most = family.scale * math.sqrt(share * (1 - share))
    if std >= most:
        raise ValueError(f"with this mean, std of beta must lie below {most:.6g}, not at {std:g}")
    total = (most / std) ** 2 - 1
    return family(share * total, (1 - share) * total)


def _placement_from_moments(family: Family, mean: float, std: float) -> Frozen:
    centre, variance = map(float, family.standard("stats"))
    if not 0 < variance < math.inf:
        raise ValueError(f"this {family.name} has no finite deviation; state it by its quantiles")
    scale = std / math.sqrt(variance)
    return family(loc=mean - scale * centre, scale=scale)


def _shape_and_scale_from_moments(family: Family, mean: float, std: float) -> Frozen:
    def variation(shape: float) -> float:
        centre, variance = family.standard("stats", free=shape)
        return float(np.sqrt(variance) / centre)

    excess = family.above_start("the mean", mean)
    # Closed forms keep their digits at any ratio.
    if family.name == "lognorm":
        shape = math.sqrt(math.log1p((std / excess) ** 2))
    elif family.name == "gamma":
        shape = 1 / (std / excess) ** 2
    else:
        shape = family.shape_for(variation, std / excess, "std / mean")
    return family(shape, scale=excess / float(family.standard("mean", free=shape)))


def from_moments(family: str | stats.rv_continuous, mean: float, std: float, **fixed: float) -> Frozen:
    """The frozen SciPy distribution of a family that has this mean and this standard deviation.

    Parameters
    ----------
    family
        SciPy's name, or the family itself. Without a shape parameter ("norm", "uniform", "gumbel_r", ...)
        it is moved and scaled. With one ("lognorm", "gamma", "weibull_min", ...) it starts at 0.
        "beta" lies between 0 and 1, and "nbinom" serves for counts.
    mean, std
        Of the variable itself, also for "lognorm".
    **fixed
        SciPy's parameters that are known: `df=5` for "t", `loc` for another start, `scale` for "beta".

    Raises
    ------
    ValueError
        If the family has no such member. The message says what is possible.

    Examples
    --------
    >>> import norta_bench as nb
    >>> cost = nb.from_moments("lognorm", mean=500, std=100)
    >>> round(float(cost.mean()), 9), round(float(cost.std()), 9)
    (500.0, 100.0)
    """
    chosen = Family(family, fixed)
    mean = check_finite("the mean", mean)
    std = check_positive("std", std)
    if chosen.name == "nbinom" and len(chosen.free) == 2:
        return _nbinom_from_moments(chosen, mean, std)
    if chosen.name == "beta" and len(chosen.free) == 2:
        return _beta_from_moments(chosen, mean, std)
    chosen.check_solvable(2)
    if chosen.free:
        return _shape_and_scale_from_moments(chosen, mean, std)
    return _placement_from_moments(chosen, mean, std)


def _checked_quantiles(family: Family, quantiles: Mapping[float, float]) -> tuple[Floats, Floats]:
    """Return the probabilities in ascending order, and their values."""
    if not isinstance(quantiles, Mapping):
        raise ValueError("quantiles must map probabilities to values, such as {0.1: 20, 0.9: 90}")
    pairs = sorted(
        (check_finite("a probability", p), check_finite("a quantile", x)) for p, x in quantiles.items()
    )
    counts = (2, 3) if len(family.free) == 1 and "loc" not in family.fixed else (2,)
    if len(pairs) not in counts:
        raise ValueError(f"{family.name} takes {' or '.join(map(str, counts))} quantiles, not {len(pairs)}")
    chances, values = np.array(pairs).T
    if not 0 < chances[0] <= chances[-1] < 1:
        raise ValueError(f"probabilities must lie strictly between 0 and 1, not at {chances.tolist()}")
    if np.any(np.diff(values) <= 0):
        raise ValueError(f"quantiles must rise with their probabilities, but they are {values.tolist()}")
    return chances, values


def _beta_from_quantiles(family: Family, chances: Floats, values: Floats) -> Frozen:
    first, second = (family.within_bounds("a quantile", value) for value in values)

    def partner(a: float) -> float:
        """Return the b that meets the first quantile."""

        def excess(log_b: float) -> float:
            return stats.beta.cdf(first, a, math.exp(log_b)) - chances[0]

        return math.exp(exact_root(excess, -_LOG_SHAPE_LIMIT, _LOG_SHAPE_LIMIT))

    def chance_of_second(a: float) -> float:
        return stats.beta.cdf(second, a, partner(a))

    a = family.shape_for(chance_of_second, chances[1], "the second value's probability")
    return family(a, partner(a))


def _shape_and_scale_from_quantiles(family: Family, chances: Floats, values: Floats) -> Frozen:
    def ratio(shape: float) -> float:
        lower, upper = family.standard("ppf", chances, free=shape)
        return upper / lower

    first = family.above_start("a quantile", values[0])
    shape = family.shape_for(ratio, (values[1] - family.loc) / first, "the ratio of the quantiles")
    return family(shape, scale=float(first / family.standard("ppf", chances, free=shape)[0]))


def _shape_from_three_quantiles(family: Family, chances: Floats, values: Floats) -> float:
    def gap_ratio(points: Floats) -> float:
        lower, upper = np.diff(points)
        return upper / lower

    return family.shape_for(
        lambda shape: gap_ratio(family.standard("ppf", chances, free=shape)),
        float(gap_ratio(values)),
        "the upper gap between the quantiles, over the lower one,",
    )


def _placement_from_quantiles(family: Family, chances: Floats, values: Floats, shape: float | None) -> Frozen:
    points = family.standard("ppf", chances, free=shape)
    if not np.isfinite(points).all():
        raise ValueError(f"{family.name} does not allow {family.given}")
    scale = float((values[-1] - values[0]) / (points[-1] - points[0]))
    shapes = () if shape is None else (shape,)
    return family(*shapes, loc=float(values[0] - scale * points[0]), scale=scale)


def from_quantiles(
    family: str | stats.rv_continuous, quantiles: Mapping[float, float], **fixed: float
) -> Frozen:
    """The frozen SciPy distribution of a continuous family that has these quantiles.

    Parameters
    ----------
    family, **fixed
        As for `from_moments`.
    quantiles
        Two values by their probabilities. A family with one shape parameter may have three, and its
        start is then found too.

    Raises
    ------
    ValueError
        If the family has no such member. The message says what is possible.

    Examples
    --------
    >>> import norta_bench as nb
    >>> nb.from_quantiles("lognorm", {0.1: 20, 0.9: 90}).ppf([0.1, 0.9]).round(9).tolist()
    [20.0, 90.0]
    """
    chosen = Family(family, fixed)
    chances, values = _checked_quantiles(chosen, quantiles)
    if chosen.name == "beta" and len(chosen.free) == 2:
        return _beta_from_quantiles(chosen, chances, values)
    chosen.check_solvable(chances.size)
    if chosen.free and chances.size == 2:
        return _shape_and_scale_from_quantiles(chosen, chances, values)
    shape = _shape_from_three_quantiles(chosen, chances, values) if chosen.free else None
    return _placement_from_quantiles(chosen, chances, values, shape)
