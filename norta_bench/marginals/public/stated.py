"""SciPy distributions from what analysts know: two moments, or some quantiles."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
from scipy import stats

from ..._util.quiet import quiet
from ...errors import check_finite, check_positive
from ...hints import Floats
from .family import Family, Frozen, exact_root

_LOG_SHAPE_LIMIT = 200  # beta's second shape is searched from exp(-limit) to exp(limit)
_TOLERANCE = 1e-6  # of an answer: relative in its moments, and in the smaller tail at each quantile
_ROUNDING = 1e-14  # relative, of a value
_BLUR = 1e-3  # more probability than this within a value's rounding makes its quantile meaningless


def _not_met(found: Frozen, what: str, values: Floats) -> ValueError:
    return ValueError(
        f"no {found.dist.name} was found that meets these values: the nearest has the {what} "
        f"{', '.join(f'{value:.6g}' for value in values)}"
    )


def _checked_moments(found: Frozen, mean: float, std: float) -> Frozen:
    with quiet(), np.errstate(all="ignore"):
        moments = np.array([found.mean(), found.std()])
    if not np.all(np.abs(moments - (mean, std)) <= _TOLERANCE * std + _ROUNDING * abs(mean)):
        raise _not_met(found, "mean and deviation", moments)
    return found


def _checked_chances(found: Frozen, chances: Floats, values: Floats) -> Frozen:
    """Check by `cdf`, since the answer came from `ppf`. Each value may be off by its own rounding."""
    slack = _TOLERANCE * np.minimum(chances, 1 - chances) + np.finfo(float).eps
    rounding = 4 * np.abs(np.spacing(values))
    with quiet(), np.errstate(all="ignore"):
        least, own, most = found.cdf([values - rounding, values, values + rounding])
    if not np.all((least - slack <= chances) & (chances <= most + slack) & (most - least < _BLUR)):
        raise _not_met(found, "probabilities", own)
    return found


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
    centre, variance = family.moments()
    if not 0 < variance < math.inf:
        raise ValueError(f"this {family.name} has no finite deviation; state it by its quantiles")
    scale = std / math.sqrt(variance)
    return family(loc=mean - scale * centre, scale=scale)


def _shape_and_scale_from_moments(family: Family, mean: float, std: float) -> Frozen:
    def variation(shape: float) -> float:
        centre, variance = family.moments(shape)
        return float(np.sqrt(variance) / centre)

    excess = family.above_start("the mean", mean)
    # Closed forms keep their digits at any ratio.
    if family.name == "lognorm":
        shape = math.sqrt(math.log1p((std / excess) ** 2))
    elif family.name == "gamma":
        shape = 1 / (std / excess) ** 2
    else:
        shape = family.shape_for(variation, std / excess, "std / mean")
    return family(shape, scale=excess / family.moments(shape)[0])


def _with_moments(family: Family, mean: float, std: float) -> Frozen:
    if family.name == "nbinom" and len(family.free) == 2:
        return _nbinom_from_moments(family, mean, std)
    if family.name == "beta" and len(family.free) == 2:
        return _beta_from_moments(family, mean, std)
    family.check_solvable(2)
    if family.free:
        return _shape_and_scale_from_moments(family, mean, std)
    return _placement_from_moments(family, mean, std)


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
    return _checked_moments(_with_moments(chosen, mean, std), mean, std)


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


def _with_quantiles(family: Family, chances: Floats, values: Floats) -> Frozen:
    if family.name == "beta" and len(family.free) == 2:
        return _beta_from_quantiles(family, chances, values)
    family.check_solvable(chances.size)
    if family.free and chances.size == 2:
        return _shape_and_scale_from_quantiles(family, chances, values)
    shape = _shape_from_three_quantiles(family, chances, values) if family.free else None
    return _placement_from_quantiles(family, chances, values, shape)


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
    return _checked_chances(_with_quantiles(chosen, chances, values), chances, values)
