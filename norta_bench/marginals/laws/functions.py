"""One set of functions for every kind of distribution object."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from ..._util.quiet import quiet
from ...errors import brief, warn
from ...hints import Floats, Recipe
from .base import UnusableLaw

Function = Callable[[Any], Floats]

_OPEN_UNIT_INTERVAL = (5e-324, 1 - 2.0**-53)
_ZETA_SERIES_FROM = 1e4  # times the power
_PROBE_CHANCES = np.array([0.25, 0.5, 0.75])


@dataclass(frozen=True)
class Functions:
    ppf: Function
    isf: Function
    cdf: Function
    sf: Function
    pmf: Function | None  # None if continuous
    variance: Callable[[], Any]
    support: tuple[float, float]
    exact_cdf: bool  # `cdf` is a formula, not a sum or an integral that SciPy supplies
    exact_sf: bool  # `sf` is more than 1 - cdf
    exact_isf: bool  # `isf` is more than ppf(1 - q)
    searched: bool = False  # `ppf` is SciPy's search for a root of `cdf`
    recipe: Recipe | None = None  # only SciPy's catalogue has one, and only it is known to hide nothing
    logpdf: Function | None = None
    log_tails: tuple[Function, Function] | None = None  # of `cdf` and `sf`

    def describe(self, loc: float, scale: float) -> str:
        """Return SciPy's own way to write this distribution, such as "gamma(2, scale=3)"."""
        if self.recipe is None:
            return "table"
        arguments = [
            f"{shape:.6g}" if isinstance(shape, int | float) else "..." for shape in self.recipe["shapes"]
        ]
        if loc != 0:
            arguments.append(f"loc={loc:.6g}")
        if scale != 1:
            arguments.append(f"scale={scale:.6g}")
        return f"{self.recipe['name']}({', '.join(arguments)})"


def _quietly(function: Callable[..., Floats], *x: Any, shapes: tuple[Any, ...] = ()) -> Floats:
    # The tables probe far tails on purpose, and check what comes back.
    with quiet(), np.errstate(all="ignore"):
        return function(*x, *shapes)


def _directly(family: Any, method: str, shapes: tuple[Any, ...], low: float, high: float, x: Any) -> Floats:
    """Call a family's own formula if x lies from `low` to `high`. SciPy's checks cost more than most formulas."""
    x = np.asarray(x, dtype=float)
    with quiet(), np.errstate(all="ignore"):
        if not (x.size and x.ndim and low <= x.min() and x.max() <= high):
            return getattr(family, method)(x, *shapes)
        values = getattr(family, f"_{method}")(x.ravel(), *(np.full(x.size, shape) for shape in shapes))
    return np.asarray(values, dtype=float).reshape(x.shape)


def _zipf_sf(power: float, k: Any) -> Floats:
    """Return P(X > k) by Hurwitz's zeta function.

    Far out, three terms of Euler and Maclaurin's series give every digit, many times faster.
    """
    start = np.atleast_1d(np.maximum(np.floor(k), 0) + 1)
    sums = start ** (1 - power) * (1 / (power - 1) + (0.5 + power / 12 / start) / start)
    near = start < _ZETA_SERIES_FROM * power
    sums[near] = special.zeta(power, start[near])
    return sums.reshape(np.shape(k)) / special.zeta(power)


def catalogue_name(family: Any) -> str | None:
    """Return the name under which `scipy.stats` has this very family, if its name and shapes say all about it."""
    listed: Any = vars(stats).get(str(family.name))
    if type(listed) is not type(family) or (listed.a, listed.b) != (family.a, family.b):
        return None
    return None if family.name == "levy_stable" else family.name  # that one has settings of its own


def _direct_support(family: Any, shapes: tuple[Any, ...]) -> tuple[float, float]:
    """Return a family's support without SciPy's slow checks. It is NaN for shapes that are not valid."""
    arrays = tuple(map(np.asarray, shapes))
    if not _quietly(family._argcheck, *arrays):
        return math.nan, math.nan
    return family._get_support(*arrays)


def classic_functions(family: Any, shapes: tuple[Any, ...], name: str | None = None) -> Functions:
    """Wrap an `rv_continuous` or `rv_discrete`, in its standard form. `name` is its name in the catalogue."""
    discrete = isinstance(family, stats.rv_discrete)
    generic = stats.rv_discrete if discrete else stats.rv_continuous
    direct = name is not None and name != "poisson_binom"
    low, high = map(float, _direct_support(family, shapes) if direct else family.support(*shapes))
    inside = (low, high - 1) if discrete else (math.nextafter(low, high), math.nextafter(high, low))

    def bound(method: str, safe_range: tuple[float, float]) -> Function:
        if direct:
            return partial(_directly, family, method, shapes, *safe_range)
        return partial(_quietly, getattr(family, method), shapes=shapes)

    def has_own(method: str) -> bool:
        return getattr(type(family), method) is not getattr(generic, method) or method in vars(family)

    # With none of these, SciPy would derive the density and the cdf from each other without end.
    has_density = not discrete and any(map(has_own, ("_pdf", "_logpdf", "_cdf")))

    recipe = None
    if name:
        recipe = {"kind": "scipy", "name": name, "shapes": [np.asarray(shape).tolist() for shape in shapes]}
    return Functions(
        ppf=bound("ppf", _OPEN_UNIT_INTERVAL),
        isf=bound("isf", _OPEN_UNIT_INTERVAL),
        cdf=bound("cdf", inside),
        sf=partial(_zipf_sf, *shapes) if name == "zipf" else bound("sf", inside),
        pmf=bound("pmf", (low, high)) if discrete else None,
        variance=partial(_quietly, family.var, *shapes),
        support=(low, high),
        exact_cdf=has_own("_cdf"),
        exact_sf=name == "zipf" or has_own("_sf"),
        exact_isf=has_own("_isf"),
        searched=not has_own("_ppf"),
        logpdf=bound("logpdf", inside) if has_density else None,
        log_tails=None if discrete else (bound("logcdf", inside), bound("logsf", inside)),
        recipe=recipe,
    )


def modern_functions(distribution: Any) -> Functions:
    """Wrap a `stats.Mixture`, an instance from `stats.make_distribution`, or another of SciPy's newer objects."""
    discrete = any(base.__name__ == "DiscreteDistribution" for base in type(distribution).__mro__)
    low, high = distribution.support()

    def bound(method: str) -> Function:
        return partial(_quietly, getattr(distribution, method))

    # Whether a discrete one's `cdf` and `ccdf` are more than sums cannot be told, so its `pmf` is summed.
    return Functions(
        ppf=bound("icdf"),
        isf=bound("iccdf"),
        cdf=bound("cdf"),
        sf=bound("ccdf"),
        pmf=bound("pmf") if discrete else None,
        variance=partial(_quietly, distribution.variance),
        support=(float(low), float(high)),
        exact_cdf=not discrete,
        exact_sf=not discrete,
        exact_isf=True,
        logpdf=None if discrete else bound("logpdf"),
        log_tails=None if discrete else (bound("logcdf"), bound("logccdf")),
    )


def _on_any_array(function: Callable[[Any], Any], probe: Floats) -> Function:
    """Make a user's function take arrays of any shape. It may take only flat ones, or only single numbers."""

    def all_at_once(x: Any) -> Floats:
        values = _quietly(function, np.array(x, dtype=float).ravel())
        return np.asarray(values, dtype=float).reshape(np.shape(x))

    def of_number(x: float) -> float:
        return np.asarray(function(float(x))).item()

    def one_by_one(x: Any) -> Floats:
        return _quietly(np.vectorize(of_number, otypes=[float]), x)

    try:
        all_at_once(probe)
    except Exception:  # whatever its author's `if` or `math` call makes of an array
        one_by_one(probe)
        return one_by_one
    return all_at_once


class _Optional:
    """A method of a user's object that we can do without. Where it fails, `otherwise` answers, with one warning."""

    def __init__(self, function: Function, otherwise: Function, what: str) -> None:
        self._function = function
        self._otherwise = otherwise
        self._what = what
        self._has_failed = False

    def __call__(self, x: Any) -> Floats:
        try:
            return self._function(x)
        except Exception as error:  # it is the user's code
            if not self._has_failed:
                self._has_failed = True
                _warn_of_failure(self._what, error, "wherever it fails")
        return self._otherwise(x)


def _warn_of_failure(what: str, error: Exception, where: str) -> None:
    warn(f"{what} raised {type(error).__name__}: {brief(error)}; the object's ppf serves instead, {where}")


def _optional_method(given: Any, name: str, probe: Floats, otherwise: Function) -> Function | None:
    """Return a method of a user's object, or None if it has none that works."""
    if not callable(getattr(given, name, None)):
        return None
    what = f"{type(given).__name__}.{name}"
    try:
        return _Optional(_on_any_array(getattr(given, name), probe), otherwise, what)
    except NotImplementedError:  # a base class only declares it
        return None
    except Exception as error:  # it is the user's code
        _warn_of_failure(what, error, "everywhere")
        return None


def _end_of_support(ppf: Function, p: float, otherwise: float) -> float:
    with suppress(Exception):
        value = float(ppf(p))
        if not math.isnan(value):
            return value
    return otherwise


def _not_known(x: Any) -> Floats:
    return np.full(np.shape(x), np.nan)


def duck_functions(given: Any) -> Functions:
    """Wrap any object with a `ppf`. Its `isf`, `cdf` and `sf` are used too, if it has them."""
    try:
        ppf = _on_any_array(given.ppf, _PROBE_CHANCES)
        quartiles = ppf(_PROBE_CHANCES)
    except Exception as error:  # it is the user's code
        raise UnusableLaw(f"has a ppf that does not map a probability to a number: {brief(error)}") from None

    def isf_by_ppf(q: Floats) -> Floats:
        return ppf(1 - q)

    isf = _optional_method(given, "isf", _PROBE_CHANCES, isf_by_ppf)
    cdf = _optional_method(given, "cdf", quartiles, _not_known)
    sf = _optional_method(given, "sf", quartiles, _not_known)
    support = (_end_of_support(ppf, 0.0, -math.inf), _end_of_support(ppf, 1.0, math.inf))
    if support[0] > support[1]:
        raise UnusableLaw("has a ppf that falls")
    below = cdf or _not_known
    return Functions(
        ppf=ppf,
        isf=isf or isf_by_ppf,
        cdf=below,
        sf=sf or (lambda x: 1 - below(x)),
        pmf=None,
        variance=lambda: math.nan,
        support=support,
        exact_cdf=cdf is not None,
        exact_sf=sf is not None,
        exact_isf=isf is not None,
    )
