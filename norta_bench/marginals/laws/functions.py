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
from ...errors import brief
from ...hints import Floats, Recipe
from .base import UnusableLaw

Function = Callable[[Any], Floats]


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


def _quietly(function: Callable[..., Floats], *x: Any, shapes: tuple[Any, ...] = ()) -> Floats:
    # The tables probe far tails on purpose, and check what comes back.
    with quiet(), np.errstate(all="ignore"):
        return function(*x, *shapes)


def _directly(family: Any, method: str, shapes: tuple[Any, ...], low: float, high: float, x: Any) -> Floats:
    """SciPy's checks cost more than most formulas. For arguments from `low` to `high`, none is needed."""
    x = np.asarray(x, dtype=float)
    with quiet(), np.errstate(all="ignore"):
        if not (x.size and x.ndim and low <= x.min() and x.max() <= high):
            return getattr(family, method)(x, *shapes)
        values = getattr(family, f"_{method}")(x.ravel(), *(np.full(x.size, shape) for shape in shapes))
    return np.asarray(values, dtype=float).reshape(x.shape)


def _zipf_sf(power: float, k: Any) -> Floats:
    """Hurwitz's zeta. Far out, three terms of Euler and Maclaurin's series give every digit, many times faster."""
    start = np.atleast_1d(np.maximum(np.floor(k), 0) + 1)
    sums, near = (
        start ** (1 - power) * (1 / (power - 1) + (0.5 + power / 12 / start) / start),
        start < 1e4 * power,
    )
    sums[near] = special.zeta(power, start[near])
    return sums.reshape(np.shape(k)) / special.zeta(power)


def catalogue_name(family: Any) -> str | None:
    """The name under which `scipy.stats` has this very family, if its name and shapes say all about it."""
    listed: Any = vars(stats).get(str(family.name))
    same = (
        listed is not None and type(listed) is type(family) and (listed.a, listed.b) == (family.a, family.b)
    )
    return family.name if same and family.name != "levy_stable" else None  # that one has settings of its own


def classic_functions(family: Any, shapes: tuple[Any, ...], name: str | None = None) -> Functions:
    """An `rv_continuous` or `rv_discrete`, in its standard form. `name` is its name in the catalogue."""
    discrete = isinstance(family, stats.rv_discrete)
    generic = stats.rv_discrete if discrete else stats.rv_continuous
    plain = name is not None and name != "poisson_binom"
    if plain:
        arrays = tuple(map(np.asarray, shapes))
        valid = _quietly(family._argcheck, *arrays)
        low, high = map(float, family._get_support(*arrays)) if valid else (math.nan, math.nan)
    else:
        low, high = map(float, family.support(*shapes))
    inside = (low, high - 1) if discrete else (math.nextafter(low, high), math.nextafter(high, low))
    chances = (5e-324, 1 - 2.0**-53)

    def bound(method: str, direct: tuple[float, float]) -> Function:
        if plain:
            return partial(_directly, family, method, shapes, *direct)
        return partial(_quietly, getattr(family, method), shapes=shapes)

    def has_own(method: str) -> bool:
        return getattr(type(family), method) is not getattr(generic, method) or method in vars(family)

    return Functions(
        ppf=bound("ppf", chances),
        isf=bound("isf", chances),
        cdf=bound("cdf", inside),
        sf=partial(_zipf_sf, *shapes) if name == "zipf" else bound("sf", inside),
        pmf=bound("pmf", (low, high)) if discrete else None,
        variance=partial(_quietly, family.var, *shapes),
        support=(low, high),
        exact_cdf=has_own("_cdf"),
        exact_sf=name == "zipf" or has_own("_sf"),
        exact_isf=has_own("_isf"),
        searched=not has_own("_ppf"),
        logpdf=None if discrete else bound("logpdf", inside),
        log_tails=None if discrete else (bound("logcdf", inside), bound("logsf", inside)),
        recipe={"kind": "scipy", "name": name, "shapes": [np.asarray(shape).tolist() for shape in shapes]}
        if name
        else None,
    )


def modern_functions(distribution: Any) -> Functions:
    """A `stats.Mixture`, an instance from `stats.make_distribution`, or another of SciPy's newer objects."""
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
    """A user's function may take only flat arrays, or only single numbers."""

    def whole(x: Any) -> Floats:
        return np.asarray(_quietly(function, np.array(x, dtype=float).ravel()), dtype=float).reshape(
            np.shape(x)
        )

    def one_by_one(x: Any) -> Floats:
        return _quietly(np.vectorize(lambda one: np.asarray(function(float(one))).item(), otypes=[float]), x)

    try:
        whole(probe)
    except Exception:  # whatever its author's `if` or `math` call makes of an array
        one_by_one(probe)
        return one_by_one
    return whole


def duck_functions(given: Any) -> Functions:
    """Any object with a `ppf`. Its `isf`, `cdf` and `sf` are used too, if it has them."""
    found, probe = dict[str, Function](), np.array([0.25, 0.5, 0.75])
    for method in ("ppf", "isf", "cdf", "sf"):
        if callable(getattr(given, method, None)):
            try:
                found[method] = _on_any_array(
                    getattr(given, method), found["ppf"](probe) if method in ("cdf", "sf") else probe
                )
            except Exception as error:
                if method == "ppf":
                    raise UnusableLaw(
                        f"has a ppf that does not map a probability to a number: {brief(error)}"
                    ) from None

    def unknown(x: Any) -> Floats:
        return np.full(np.shape(x), np.nan)

    def end(p: float, otherwise: float) -> float:
        with suppress(Exception):
            if not math.isnan(value := float(found["ppf"](p))):
                return value
        return otherwise

    cdf, support = found.get("cdf", unknown), (end(0.0, -math.inf), end(1.0, math.inf))
    if support[0] > support[1]:
        raise UnusableLaw("has a ppf that falls")
    return Functions(
        ppf=found["ppf"],
        isf=found.get("isf", lambda q: found["ppf"](1 - q)),
        cdf=cdf,
        sf=found.get("sf", lambda x: 1 - cdf(x)),
        pmf=None,
        variance=lambda: math.nan,
        support=support,
        exact_cdf="cdf" in found,
        exact_sf="sf" in found,
        exact_isf="isf" in found,
    )
