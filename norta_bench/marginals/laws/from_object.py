"""From whatever a user passes as a marginal to a law."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from scipy import stats

from ...kernels.jit import Floats
from .atoms import Atoms
from .base import Law, OwnMarginal, Placed, UnusableLaw
from .continuous import Continuous, Histogram
from .functions import Source, catalogue_name, classic_source, modern_source
from .lattice import MOST_VALUES, Lattice

Shared = dict[Hashable, Law]
_CLASSIC = (stats.rv_continuous, stats.rv_discrete)


def shape_names(family: Any) -> list[str]:
    return family.shapes.replace(",", " ").split() if family.shapes else []


def as_observations(given: Any) -> Floats | None:
    """`given` as a checked array of observations, or None if it is no kind of array."""
    if isinstance(given, str | bytes) or not (isinstance(given, Sequence) or hasattr(given, "__array__")):
        return None
    if np.ma.is_masked(given):
        raise UnusableLaw("has masked observations; drop them first")
    try:
        if np.asarray(given).dtype.kind not in "biufO":
            raise TypeError
        observations = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        raise UnusableLaw("has observations that are not real numbers") from None
    if observations.ndim != 1 or observations.size == 0:
        raise UnusableLaw(
            f"must be a distribution or a 1-D array of observations, not shape {observations.shape}"
        )
    bad = np.flatnonzero(~np.isfinite(observations))
    if bad.size:
        raise UnusableLaw(f"has {bad.size} NaN or infinite observations, the first at position {bad[0]}")
    return observations


def law_of(source: Source) -> Law:
    if not source.support[0] <= source.support[1]:
        raise UnusableLaw("has parameters outside their valid range")
    return Continuous(source) if source.pmf is None else Lattice(source, source.pmf)


def _classic(family: Any, args: Sequence[Any], keywords: dict[str, Any], shared: Shared) -> Placed:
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
    return Placed(shared[key], loc, scale)


def _other_law(given: Any) -> Law:
    if hasattr(given, "iccdf") and not isinstance(given, type):
        if np.ndim(given.support()[0]):
            raise UnusableLaw("has array parameters; give one distribution for each variable")
        return law_of(modern_source(given))
    observations = as_observations(given)
    if observations is None:
        raise UnusableLaw(f"must be a SciPy distribution or a 1-D array of observations, not {given!r:.80}")
    values, counts = np.unique(observations, return_counts=True)
    return Atoms(values, counts.astype(float))


class LawFinder:
    """Finds the laws of one problem's marginals, and gives equal ones the same law."""

    def __init__(self) -> None:
        self._classic: Shared = {}
        self._by_identity: dict[int, Placed] = {}  # the caller keeps those objects alive

    def __call__(self, given: Any) -> Placed:
        if isinstance(given, _CLASSIC):
            return _classic(given, (), {}, self._classic)
        if hasattr(given, "kwds") and isinstance(getattr(given, "dist", None), _CLASSIC):
            return _classic(given.dist, given.args, given.kwds, self._classic)
        if id(given) not in self._by_identity:
            own = isinstance(given, OwnMarginal)
            self._by_identity[id(given)] = given._placed(self) if own else Placed(_other_law(given))
        return self._by_identity[id(given)]
