"""One face for SciPy's two families of distribution objects."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from ...kernels.jit import Floats
from ...quiet import quiet
from .base import Recipe

Function = Callable[[Any], Floats]


@dataclass(frozen=True)
class Source:
    ppf: Function
    isf: Function
    cdf: Function
    sf: Function
    pmf: Function | None  # None if continuous
    variance: Callable[[], Any]
    support: tuple[float, float]
    exact_sf: bool  # `sf` is more than 1 - cdf
    exact_isf: bool  # `isf` is more than ppf(1 - q)
    recipe: Recipe | None = None


def _quietly(function: Callable[..., Floats], *x: Any, shapes: tuple[Any, ...] = ()) -> Floats:
    # The tables probe far tails on purpose, and check what comes back.
    with quiet(), np.errstate(all="ignore"):
        return function(*x, *shapes)


def _zipf_sf(power: float, k: Any) -> Floats:
    return special.zeta(power, np.maximum(np.floor(k), 0) + 1) / special.zeta(power)


def catalogue_name(family: Any) -> str | None:
    """The name under which `scipy.stats` has this very family, if its name and shapes say all about it."""
    listed: Any = getattr(stats, str(family.name), None)
    same = (
        listed is not None and type(listed) is type(family) and (listed.a, listed.b) == (family.a, family.b)
    )
    return family.name if same and family.name != "levy_stable" else None  # that one has settings of its own


def classic_source(family: Any, shapes: tuple[Any, ...]) -> Source:
    """An `rv_continuous` or `rv_discrete`, in its standard form."""
    discrete = isinstance(family, stats.rv_discrete)
    generic = stats.rv_discrete if discrete else stats.rv_continuous
    name = catalogue_name(family)
    low, high = family.support(*shapes)

    def bound(method: str) -> Function:
        return partial(_quietly, getattr(family, method), shapes=shapes)

    return Source(
        ppf=bound("ppf"),
        isf=bound("isf"),
        cdf=bound("cdf"),
        sf=partial(_zipf_sf, *shapes) if name == "zipf" else bound("sf"),
        pmf=bound("pmf") if discrete else None,
        variance=partial(_quietly, family.var, *shapes),
        support=(float(low), float(high)),
        exact_sf=name == "zipf" or type(family)._sf is not generic._sf,
        exact_isf=type(family)._isf is not generic._isf,
        recipe={"kind": "scipy", "name": name, "shapes": [np.asarray(shape).tolist() for shape in shapes]}
        if name
        else None,
    )


def modern_source(distribution: Any) -> Source:
    """`stats.Normal`, a `stats.Mixture`, or an instance from `stats.make_distribution`."""
    discrete = any(base.__name__ == "DiscreteDistribution" for base in type(distribution).__mro__)
    low, high = distribution.support()

    def bound(method: str) -> Function:
        return partial(_quietly, getattr(distribution, method))

    pmf = bound("pmf") if discrete else None
    # Whether a discrete one's `ccdf` is more than a sum cannot be told, so its `pmf` is summed.
    return Source(
        bound("icdf"),
        bound("iccdf"),
        bound("cdf"),
        bound("ccdf"),
        pmf,
        partial(_quietly, distribution.variance),
        (float(low), float(high)),
        not discrete,
        True,
    )
