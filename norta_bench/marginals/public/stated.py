"""SciPy distributions from what analysts know: three points, two moments, or some quantiles."""

import math
import numbers
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
from scipy import optimize, stats

from ..._util.quiet import quiet
from ...errors import check_positive, unknown
from ..laws.families import shape_names

Frozen: TypeAlias = stats.distributions.rv_frozen

FAMILIES = {
    name: one for name, one in vars(stats).items() if isinstance(one, stats.rv_continuous | stats.rv_discrete)
}
COMMON_NAMES = {
    "normal": "norm",
    "gaussian": "norm",
    "exponential": "expon",
    "exp": "expon",
    "binomial": "binom",
    "lognormal": "lognorm",
    "weibull": "weibull_min",
    "geometric": "geom",
    "negative_binomial": "nbinom",
    "student_t": "t",
    "gumbel": "gumbel_r",
}
_SHAPES = np.geomspace(1e-6, 1e9, 121)  # searched for a change of sign


def _finite(what: str, given: object) -> float:
    if isinstance(given, numbers.Real) and not isinstance(given, bool) and math.isfinite(given):
        return float(given)
    raise ValueError(f"{what} must be a finite number, not {given!r}")


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    return float(optimize.brentq(function, low, high, xtol=1e-300, rtol=1e-15, maxiter=500, disp=False))


def _three_points(
    standard: Callable[..., Frozen], low: float, mode: float, high: float, probabilities: Any
) -> Frozen:
    """`standard(c, loc, scale)` has its mode at the share c of its support."""
    low, mode, high = _finite("low", low), _finite("the mode", mode), _finite("high", high)
    if not low < high:
        raise ValueError(f"low must lie below high, but they are {low:g} and {high:g}")
    chances = np.array((0, 1) if probabilities is None else probabilities, dtype=float)
    if chances.shape != (2,) or not 0 <= chances[0] < chances[1] <= 1:
        raise ValueError(
            f"probabilities must be two that ascend from 0 to 1, such as (0.1, 0.9), not {probabilities!r}"
        )

    def placed(share: float) -> tuple[float, float]:
        first, second = standard(share, 0, 1).ppf(chances)
        scale = (high - low) / (second - first)
        return float(low - scale * first), float(scale)

    def mode_at(share: float) -> float:
        loc, scale = placed(share)
        return loc + scale * share

    if tuple(chances) == (0, 1):
        least, most = low, high
    else:
        least, most = mode_at(0), mode_at(1)
    if not least <= mode <= most:
        raise ValueError(f"the mode must lie from {least:.10g} to {most:.10g}, not at {mode:g}")
    if tuple(chances) == (0, 1):
        return standard((mode - low) / (high - low), low, high - low)
    share = _root(lambda share: mode_at(share) - mode, 0, 1)
    return standard(share, *placed(share))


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


class _Family:
    """A SciPy family, some of whose parameters are fixed."""

    def __init__(self, given: Any, fixed: dict[str, float]) -> None:
        if isinstance(given, str):
            name = COMMON_NAMES.get(given.lower(), given.lower())
            if name not in FAMILIES:
                raise ValueError(unknown("family", given, FAMILIES))
            given = FAMILIES[name]
        if not isinstance(given, stats.rv_continuous | stats.rv_discrete):
            raise ValueError(f'the family must be one of SciPy\'s, such as "lognorm", not {given!r:.60}')
        self.family, self.name, shapes = given, str(given.name), shape_names(given)
        allowed = [*shapes, *["loc"] * bool(shapes), *["scale"] * (self.name == "beta")]
        for key in fixed:
            if key not in allowed:
                raise ValueError(
                    f"{self.name} can have {' or '.join(allowed) or 'nothing'} fixed, not {key!r}"
                )
        self.fixed = {key: _finite(key, value) for key, value in fixed.items()}
        self.free = [shape for shape in shapes if shape not in fixed]
        self.loc = self.fixed.get("loc", 0.0)
        self.scale = check_positive("scale", self.fixed.get("scale", 1.0))

    def __call__(self, *free: float, **placement: float) -> Frozen:
        return self.family(**self.fixed | dict(zip(self.free, free, strict=True)) | placement)

    def standard(self, method: str, *arguments: Any, free: Any = None) -> Any:
        shapes = {key: value for key, value in self.fixed.items() if key not in ("loc", "scale")}
        with quiet(), np.errstate(all="ignore"):
            return getattr(self.family, method)(*arguments, **shapes, **dict.fromkeys(self.free, free))

    def check_solvable(self, conditions: int) -> None:
        """The unknowns are location and scale, or one shape and the scale, or all three."""
        if isinstance(self.family, stats.rv_discrete):
            raise ValueError(f"{self.name} is discrete; of those, only nbinom can be stated, by its moments")
        if len(self.free) > 1 or (self.free and conditions < 3 and self.standard("support", free=2.5)[0] < 0):
            raise ValueError(f"{self.name} has too many parameters to find; give {self.free[0]}=...")
        if not self.free and "loc" in self.fixed:
            raise ValueError(f"{self.name} has too few parameters left to find; do not fix loc")

    def shape_for(self, ratio: Callable[[Any], Any], goal: float, what: str) -> float:
        """The positive shape at which a ratio, which ignores the scale, meets its goal."""
        with np.errstate(all="ignore"):
            ratios = np.array([ratio(shape) for shape in _SHAPES])
            usable = np.isfinite(ratios) & (ratios > 0)
            below = ratios < goal
            brackets = [
                _SHAPES[k : k + 2]
                for k in np.flatnonzero((below[:-1] != below[1:]) & (usable[:-1] | usable[1:]))
            ]
            for bracket in brackets:
                # A moment may be infinite or undefined at one end.
                shape = _root(lambda at: np.nan_to_num(ratio(at), nan=1e300, posinf=1e300) - goal, *bracket)
                if abs(ratio(shape) / goal - 1) < 1e-9:
                    return shape
        reach = (
            f"from {ratios[usable].min():.4g} to {ratios[usable].max():.4g}" if usable.any() else "nowhere"
        )
        raise ValueError(f"for {self.name}, {what} can lie {reach}, not at {goal:.6g}")

    def above_start(self, what: str, value: float) -> float:
        if value <= self.loc:
            raise ValueError(
                f"{self.name} starts at {self.loc:g}, so {what} must lie above that, not at {value:g}; "
                f"loc=... moves its start"
            )
        return value - self.loc

    def within_bounds(self, what: str, value: float) -> float:
        if not self.loc < value < self.loc + self.scale:
            raise ValueError(
                f"{what} of beta must lie between {self.loc:g} and {self.loc + self.scale:g}, not at {value:g}; "
                f"loc=... and scale=... move those bounds"
            )
        return (value - self.loc) / self.scale


def _two_shapes_from_moments(family: _Family, mean: float, std: float) -> Frozen:
    if family.name == "nbinom":
        excess = family.above_start("the mean", mean)
        if std**2 <= excess:
            raise ValueError(
                f"with this mean, std of nbinom must exceed {math.sqrt(excess):.6g}, not be {std:g}"
            )
        return family(excess**2 / (std**2 - excess), excess / std**2)
    share = family.within_bounds("the mean", mean)
    most = family.scale * math.sqrt(share * (1 - share))
    if std >= most:
        raise ValueError(f"with this mean, std of beta must lie below {most:.6g}, not at {std:g}")
    total = (most / std) ** 2 - 1
    return family(share * total, (1 - share) * total)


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
    chosen, mean, std = _Family(family, fixed), _finite("the mean", mean), check_positive("std", std)
    if chosen.name in ("beta", "nbinom") and len(chosen.free) == 2:
        return _two_shapes_from_moments(chosen, mean, std)
    chosen.check_solvable(2)
    if not chosen.free:
        centre, variance = map(float, chosen.standard("stats"))
        if not 0 < variance < math.inf:
            raise ValueError(f"this {chosen.name} has no finite deviation; state it by its quantiles")
        scale = std / math.sqrt(variance)
        return chosen(loc=mean - scale * centre, scale=scale)

    def variation(shape: float) -> float:
        centre, variance = chosen.standard("stats", free=shape)
        return float(np.sqrt(variance) / centre)

    excess = chosen.above_start("the mean", mean)
    if chosen.name in ("lognorm", "gamma"):  # closed forms keep their digits at any ratio
        squared = (std / excess) ** 2
        shape = math.sqrt(math.log1p(squared)) if chosen.name == "lognorm" else 1 / squared
    else:
        shape = chosen.shape_for(variation, std / excess, "std / mean")
    return chosen(shape, scale=excess / float(chosen.standard("mean", free=shape)))


def _beta_from_quantiles(family: _Family, chances: Any, values: Any) -> Frozen:
    first, second = (family.within_bounds("a quantile", value) for value in values)

    def partner(a: float) -> float:
        """The b that meets the first quantile."""
        return math.exp(_root(lambda log: stats.beta.cdf(first, a, math.exp(log)) - chances[0], -200, 200))

    a = family.shape_for(
        lambda a: stats.beta.cdf(second, a, partner(a)), chances[1], "the second value's probability"
    )
    return family(a, partner(a))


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
    chosen = _Family(family, fixed)
    if not isinstance(quantiles, Mapping):
        raise ValueError("quantiles must map probabilities to values, such as {0.1: 20, 0.9: 90}")
    pairs = sorted((_finite("a probability", p), _finite("a quantile", x)) for p, x in quantiles.items())
    counts = (2, 3) if len(chosen.free) == 1 and "loc" not in fixed else (2,)
    if len(pairs) not in counts:
        raise ValueError(f"{chosen.name} takes {' or '.join(map(str, counts))} quantiles, not {len(pairs)}")
    chances, values = np.array(pairs).T
    if not 0 < chances[0] <= chances[-1] < 1:
        raise ValueError(f"probabilities must lie strictly between 0 and 1, not at {chances.tolist()}")
    if np.any(np.diff(values) <= 0):
        raise ValueError(f"quantiles must rise with their probabilities, but they are {values.tolist()}")
    if chosen.name == "beta" and len(chosen.free) == 2:
        return _beta_from_quantiles(chosen, chances, values)
    chosen.check_solvable(len(pairs))

    def standard(shape: float | None) -> Any:
        return chosen.standard("ppf", chances, free=shape)

    if chosen.free and len(pairs) == 2:
        first = chosen.above_start("a quantile", values[0])
        goal = (values[1] - chosen.loc) / first
        shape = chosen.shape_for(
            lambda at: np.divide(*standard(at)[::-1]), goal, "the ratio of the quantiles"
        )
        return chosen(shape, scale=float(first / standard(shape)[0]))
    shapes = []
    if chosen.free:
        goal = float(np.divide(*np.diff(values)[::-1]))
        what = "the upper gap between the quantiles, over the lower one,"
        shapes = [chosen.shape_for(lambda at: np.divide(*np.diff(standard(at))[::-1]), goal, what)]
    points = standard(shapes[0] if shapes else None)
    if not np.isfinite(points).all():
        raise ValueError(f"{chosen.name} does not allow {fixed}")
    scale = float((values[-1] - values[0]) / (points[-1] - points[0]))
    return chosen(*shapes, loc=float(values[0] - scale * points[0]), scale=scale)
