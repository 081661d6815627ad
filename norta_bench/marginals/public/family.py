"""A SciPy family whose parameters are to be found."""

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
from scipy import optimize, stats
from scipy.integrate import tanhsinh

from ..._util.quiet import quiet
from ...errors import check_finite, check_positive, unknown
from ...hints import Floats
from ..laws.families import CLASSIC, shape_names

Frozen: TypeAlias = stats.distributions.rv_frozen

FAMILIES = {name: one for name, one in vars(stats).items() if isinstance(one, CLASSIC)}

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
_TYPICAL_SHAPE = 2.5
_TYPICAL_SHAPES = (0.3, 0.8, 2.0, 7.0)  # some families take only whole ones, or only those below 1
_MOST_DEAD_STEPS = 3  # in a row, over which a ratio has given out or no longer changes
_RATIO_TOLERANCE = 1e-9
_UNCHANGED = 1e-10  # relative
_SETTLING = 1e-4  # relative; such steps no longer show in a message
_STEPS_TO_GOAL = 100  # a settling ratio never covers so many of its present steps
_MOMENT_ERROR = 1e-12  # relative
_SPLITS = (
    0,
    0.01,
    0.5,
    0.99,
    1,
)  # the probabilities at which an integral is cut, so that it cannot miss the bulk
_MOST_LEVELS = 5  # of an integral's refinement
_HUGE = 1e300


class _Scan:
    """Walks over the shapes from a typical one outward, since SciPy may take minutes for an extreme one."""

    def __init__(self, ratio: Callable[[float], float]) -> None:
        self._ratio = ratio
        self.seen: dict[int, float] = {}  # the ratios, by their places in `_SHAPES`

    def _at(self, place: int) -> float:
        if place not in self.seen:
            self.seen[place] = self._ratio(_SHAPES[place])
        return self.seen[place]

    def _steps(self, start: int, side: int, goal: float) -> Iterator[tuple[int, int]]:
        was_usable = False
        dead_steps = 0
        last_change = 0.0
        for place in range(start + side, _SHAPES.size if side > 0 else -1, side):
            before = self._at(place - side)
            now = self._at(place)
            was_usable |= _is_usable(before)
            change = abs(now - before)
            is_settling = change < min(last_change, _SETTLING * now, abs(goal - now) / _STEPS_TO_GOAL)
            has_changed = _is_usable(now) and not (is_settling or change <= _UNCHANGED * now)
            last_change = change
            dead_steps = 0 if has_changed or not was_usable else dead_steps + 1
            if _is_usable(before) or _is_usable(now):
                yield min(place, place - side), max(place, place - side)
            if dead_steps == _MOST_DEAD_STEPS:
                return

    def crossings(self, goal: float) -> Iterator[tuple[float, float]]:
        """Yield neighbouring shapes between which the ratio passes its goal, first on the side that leads there."""
        start = int(np.searchsorted(_SHAPES, _TYPICAL_SHAPE))
        rises = self._at(start + 1) > self._at(start)
        sides = (1, -1) if rises == (self._at(start) < goal) else (-1, 1)
        for side in sides:
            for left, right in self._steps(start, side, goal):
                if (self.seen[left] < goal) != (self.seen[right] < goal):
                    yield _SHAPES[left], _SHAPES[right]


def _is_usable(ratio: float) -> bool:
    return 0 < ratio < np.inf


def exact_root(function: Callable[[float], float], low: float, high: float) -> float:
    """Return a root between two points of opposite sign, to the last digits."""
    return float(optimize.brentq(function, low, high, xtol=1e-300, rtol=1e-15, maxiter=500, disp=False))


def _scipy_family(given: str | stats.rv_continuous) -> Any:
    if isinstance(given, str):
        name = COMMON_NAMES.get(given.lower(), given.lower())
        if name not in FAMILIES:
            raise ValueError(unknown("family", given, FAMILIES))
        return FAMILIES[name]
    if not isinstance(given, CLASSIC):
        raise ValueError(f'the family must be one of SciPy\'s, such as "lognorm", not {given!r:.60}')
    return given


class Family:
    """A SciPy family, some of whose parameters are fixed. Call it with the others for a frozen distribution."""

    def __init__(self, family: str | stats.rv_continuous, fixed: dict[str, float]) -> None:
        self.family = _scipy_family(family)
        self.name = str(self.family.name)
        shapes = shape_names(self.family)
        allowed = [*shapes, "loc"] if shapes else []
        if self.name == "beta":
            allowed.append("scale")
        for key in fixed:
            if key not in allowed:
                raise ValueError(
                    f"{self.name} can have {' or '.join(allowed) or 'nothing'} fixed, not {key!r}"
                )
        self.given = fixed
        self.fixed = {key: check_finite(key, value) for key, value in fixed.items()}
        self.free = [shape for shape in shapes if shape not in fixed]
        self.loc = self.fixed.get("loc", 0.0)
        self.scale = check_positive("scale", self.fixed.get("scale", 1.0))

    def __call__(self, *free: float, **placement: float) -> Frozen:
        return self.family(**self.fixed | dict(zip(self.free, free, strict=True)) | placement)

    def standard(self, method: str, *arguments: Any, free: float | None = None) -> Any:
        """Call one of SciPy's methods at loc 0 and scale 1, with `free` for the shape that is not fixed."""
        shapes = {key: value for key, value in self.fixed.items() if key not in ("loc", "scale")}
        with quiet(), np.errstate(all="ignore"):
            return getattr(self.family, method)(*arguments, **shapes, **dict.fromkeys(self.free, free))

    def _has_own(self, *methods: str) -> bool:
        return any(
            getattr(type(self.family), name) is not getattr(stats.rv_continuous, name) for name in methods
        )

    def _expectation(self, function: Callable[[Floats], Floats], free: float | None) -> float:
        """Integrate over the quantiles if they have a formula, and else over the density. NaN if that fails."""

        def of_tails(chance: Floats) -> Floats:
            lower, upper = (self.standard(tail, chance, free=free) for tail in ("ppf", "isf"))
            return function(lower) + function(upper)

        def weighted(x: Floats) -> Floats:
            return function(x) * self.standard("pdf", x, free=free)

        with quiet():
            if self._has_own("_ppf"):
                parts = tanhsinh(of_tails, 0, 0.5, rtol=_MOMENT_ERROR, maxlevel=_MOST_LEVELS)
            else:
                ends = self.standard("ppf", _SPLITS, free=free)
                parts = tanhsinh(weighted, ends[:-1], ends[1:], rtol=_MOMENT_ERROR)
        is_accurate = np.sum(parts.error) <= 10 * _MOMENT_ERROR * np.sum(np.abs(parts.integral))
        return float(np.sum(parts.integral)) if is_accurate else np.nan

    def moments(self, free: float | None = None) -> tuple[float, float]:
        """Return the mean and the variance at loc 0 and scale 1. SciPy's own integrals for them may take minutes."""
        if not self._has_own("_stats", "_munp") and not np.isnan(self.standard("support", free=free)[0]):
            mean = self._expectation(lambda x: x, free)
            variance = self._expectation(lambda x: (x - mean) ** 2, free)
            if np.isfinite(variance) or not self._has_own("_ppf"):
                return mean, variance
        mean, variance = self.standard("stats", free=free)
        return float(mean), float(variance)

    def _needs_location(self) -> bool:
        """Tell if the family has no natural start, so that its location is one more unknown."""
        return self.standard("support", free=_TYPICAL_SHAPE)[0] < 0

    def check_solvable(self, conditions: int) -> None:
        """Check that the unknowns are location and scale, or one shape and the scale, or all three."""
        if isinstance(self.family, stats.rv_discrete):
            raise ValueError(f"{self.name} is discrete; of those, only nbinom can be stated, by its moments")
        if len(self.free) > 1 or (self.free and conditions < 3 and self._needs_location()):
            raise ValueError(f"{self.name} has too many parameters to find; give {self.free[0]}=...")
        if not self.free and "loc" in self.fixed:
            raise ValueError(f"{self.name} has too few parameters left to find; do not fix loc")

    def shape_for(self, ratio: Callable[[float], float], goal: float, what: str) -> float:
        """Return the positive shape at which a ratio, which ignores the scale, meets its goal."""

        def excess(shape: float) -> float:
            # A moment may be infinite or undefined at one end of a bracket.
            return np.nan_to_num(ratio(shape), nan=_HUGE, posinf=_HUGE) - goal

        def meets(value: float) -> bool:
            return abs(value / goal - 1) < _RATIO_TOLERANCE

        scan = _Scan(ratio)
        with np.errstate(all="ignore"):
            typical = list(filter(_is_usable, map(ratio, _TYPICAL_SHAPES)))
            if len(typical) > 1 and all(map(meets, typical)):
                raise ValueError(
                    f"these values do not determine the shape of {self.name}, since every shape meets them; "
                    f"give {self.free[0]}=... and two quantiles, or three that are not symmetric"
                )
            for low, high in scan.crossings(goal):
                shape = exact_root(excess, low, high)
                if meets(ratio(shape)):
                    return shape
        for place, value in scan.seen.items():
            if meets(value):  # the goal is the ratio's limit, which it reaches without passing
                return float(_SHAPES[place])
        usable = list(filter(_is_usable, scan.seen.values()))
        reach = f"from {min(usable):.4g} to {max(usable):.4g}" if usable else "nowhere"
        raise ValueError(f"for {self.name}, {what} can lie {reach}, not at {goal:.6g}")

    def above_start(self, what: str, value: float) -> float:
        """Return a value's distance from the start of the support."""
        if value <= self.loc:
            raise ValueError(
                f"{self.name} starts at {self.loc:g}, so {what} must lie above that, not at {value:g}; "
                f"loc=... moves its start"
            )
        return value - self.loc

    def within_bounds(self, what: str, value: float) -> float:
        """Return a value as a share of beta's support."""
        if not self.loc < value < self.loc + self.scale:
            raise ValueError(
                f"{what} of beta must lie between {self.loc:g} and {self.loc + self.scale:g}, not at {value:g}; "
                f"loc=... and scale=... move those bounds"
            )
        return (value - self.loc) / self.scale
