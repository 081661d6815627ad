"""From whatever a user passes as a marginal to a `Marginal`."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from scipy import stats

from ..kernels.jit import Floats
from .atoms import Atoms
from .continuous import Continuous, Histogram
from .lattice import MOST_VALUES, Lattice
from .law import Law, Marginal
from .polynomial import PolynomialLaw, PolynomialMarginal
from .source import Source, catalogue_name, classic_source, modern_source
from .table import UnusableLaw
from .zero_inflated import InflatedLaw, ZeroInflated

Names = tuple[Hashable, ...] | None
Shared = dict[Hashable, Law]
_CLASSIC = (stats.rv_continuous, stats.rv_discrete)


def shape_names(family: Any) -> list[str]:
    return family.shapes.replace(",", " ").split() if family.shapes else []


def label_of(names: Names, index: int) -> str:
    return f"variable {index}" if names is None else f"variable {names[index]!r}"


def as_observations(given: Any, label: str) -> Floats | None:
    """`given` as a checked array of observations, or None if it is no kind of array."""
    if isinstance(given, str | bytes) or not (isinstance(given, Sequence) or hasattr(given, "__array__")):
        return None
    if np.ma.is_masked(given):
        raise ValueError(f"{label} has masked observations; drop them first")
    try:
        if np.asarray(given).dtype.kind not in "biufO":
            raise TypeError
        observations = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{label} has observations that are not real numbers") from None
    if observations.ndim != 1 or observations.size == 0:
        raise ValueError(
            f"{label} must be a distribution or a 1-D array of observations, not shape {observations.shape}"
        )
    bad = np.flatnonzero(~np.isfinite(observations))
    if bad.size:
        raise ValueError(
            f"{label} has {bad.size} NaN or infinite observations, the first at position {bad[0]}"
        )
    return observations


def law_of(source: Source) -> Law:
    if not source.support[0] <= source.support[1]:
        raise UnusableLaw("has parameters outside their valid range")
    return Continuous(source) if source.pmf is None else Lattice(source, source.pmf)


def _classic(
    family: Any, args: Sequence[Any], keywords: dict[str, Any], label: str, shared: Shared
) -> Marginal:
    names = shape_names(family)
    given = dict(zip([*names, "loc", "scale"], args, strict=False)) | keywords
    if any(name not in given for name in names):
        raise UnusableLaw(f"needs its parameters: write {family.name}({', '.join(names)})")
    if any(
        np.ndim(value) > (family.name == "poisson_binom" and name == "p") for name, value in given.items()
    ):
        raise UnusableLaw("has array parameters; give one distribution for each variable")
    shapes = tuple(given[name] for name in names)
    loc, scale = float(given.get("loc", 0)), float(given.get("scale", 1))
    if not (math.isfinite(loc) and 0 < scale < math.inf):
        raise UnusableLaw(
            f"needs a finite loc and a positive finite scale, not loc={loc:g} and scale={scale:g}"
        )
    key = (
        catalogue_name(family) or id(family),
        *(np.asarray(shape, dtype=float).tobytes() for shape in shapes),
    )
    if key not in shared:
        if isinstance(family, stats.rv_histogram):
            shared[key] = Histogram(family)
        elif hasattr(family, "xk"):
            if not np.isfinite(family.xk).all():
                raise UnusableLaw("has a NaN or infinite value in its support")
            shared[key] = Atoms(np.asarray(family.xk), np.asarray(family.pk))
        elif catalogue_name(family) == "zipfian" and 1 <= family.support(*shapes)[1] <= MOST_VALUES:
            ranks = np.arange(1.0, shapes[1] + 1)  # SciPy sums all n terms again for each value
            shared[key] = Atoms(ranks, ranks ** -float(shapes[0]))
        else:
            shared[key] = law_of(classic_source(family, shapes))
    return Marginal(label, shared[key], loc, scale)


def _other_law(given: Any, label: str, shared: Shared) -> Law:
    if isinstance(given, ZeroInflated):
        return InflatedLaw(as_marginal(given.marginal, label, shared), float(given.p))
    if isinstance(given, PolynomialMarginal):
        return PolynomialLaw(given)
    if hasattr(given, "iccdf") and not isinstance(given, type):
        if np.ndim(given.support()[0]):
            raise UnusableLaw("has array parameters; give one distribution for each variable")
        return law_of(modern_source(given))
    observations = as_observations(given, label)
    if observations is None:
        raise UnusableLaw(f"must be a SciPy distribution or a 1-D array of observations, not {given!r:.80}")
    values, counts = np.unique(observations, return_counts=True)
    return Atoms(values, counts.astype(float))


def as_marginal(given: Any, label: str, shared: Shared | None = None) -> Marginal:
    shared = {} if shared is None else shared
    try:
        if isinstance(given, _CLASSIC):
            return _classic(given, (), {}, label, shared)
        if hasattr(given, "kwds") and isinstance(getattr(given, "dist", None), _CLASSIC):
            return _classic(given.dist, given.args, given.kwds, label, shared)
        if id(given) not in shared:
            shared[id(given)] = _other_law(given, label, shared)
        return Marginal(label, shared[id(given)])
    except UnusableLaw as error:
        raise ValueError(f"{label} {error}") from None


def split_names(marginals: Any) -> tuple[Names, list[Any]]:
    """The names, if `marginals` has any, and its items."""
    if hasattr(marginals, "items"):
        pairs = list(marginals.items())
        names, items = tuple(name for name, _ in pairs), [item for _, item in pairs]
    elif hasattr(marginals, "__iter__") and not isinstance(marginals, str):
        names, items = None, list(marginals)
    else:
        raise ValueError(
            f"marginals must be a list or a dict of distributions, not {type(marginals).__name__}"
        )
    if not items:
        raise ValueError("there are no marginals")
    if names is not None and len(set(names)) < len(names):
        raise ValueError(f"two variables are named {next(name for name in names if names.count(name) > 1)!r}")
    return names, items


def as_marginals(names: Names, items: list[Any]) -> list[Marginal]:
    shared: Shared = {}  # keyed by id where there is nothing better; `items` keeps those objects alive
    return [as_marginal(item, label_of(names, index), shared) for index, item in enumerate(items)]


def distinct_laws(marginals: Sequence[Marginal]) -> tuple[list[Marginal], np.ndarray]:
    """The first marginal of each law, and every marginal's index among those."""
    first: dict[Law, Marginal] = {}
    for marginal in marginals:
        first.setdefault(marginal.law, marginal)
    index = {law: k for k, law in enumerate(first)}
    return list(first.values()), np.array([index[marginal.law] for marginal in marginals])
