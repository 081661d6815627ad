"""A SciPy family whose parameters are to be found."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from scipy import optimize, stats

from ..._util.quiet import quiet
from ...errors import check_finite, check_positive, unknown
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
_RATIO_TOLERANCE = 1e-9
_HUGE = 1e300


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

        with np.errstate(all="ignore"):
            ratios = np.array([ratio(shape) for shape in _SHAPES])
            usable = np.isfinite(ratios) & (ratios > 0)
            below = ratios < goal
            crossings = (below[:-1] != below[1:]) & (usable[:-1] | usable[1:])
            for k in np.flatnonzero(crossings):
                shape = exact_root(excess, _SHAPES[k], _SHAPES[k + 1])
                if abs(ratio(shape) / goal - 1) < _RATIO_TOLERANCE:
                    return shape
        reach = (
            f"from {ratios[usable].min():.4g} to {ratios[usable].max():.4g}" if usable.any() else "nowhere"
        )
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
