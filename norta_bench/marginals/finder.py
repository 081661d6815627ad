"""From whatever a user passes as a marginal to a law."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from scipy import stats

from .laws.arrays import as_observations
from .laws.atoms import tally
from .laws.base import OwnMarginal, Placed, UnusableLaw
from .laws.families import (
    ARRAY_PARAMETERS,
    CLASSIC,
    arguments_of,
    checked_parameters,
    is_frozen,
    is_modern,
    law_of_family,
    law_of_functions,
)
from .laws.functions import catalogue_name, duck_functions, modern_functions
from .registry import LAWS


def _as_classic(given: Any) -> tuple[Any, dict[str, Any]] | None:
    """Return the classic family and the arguments that `given` stands for, if there are any.

    SciPy's simplest new objects have twins in its catalogue, which a model can rebuild from numbers.
    """
    if isinstance(given, CLASSIC):
        return given, {}
    if is_frozen(given):
        return given.dist, arguments_of(given)
    if isinstance(given, stats.Normal) and type(given).__module__.startswith("scipy."):
        return stats.norm, {"loc": given.mu, "scale": given.sigma}
    if type(given) is stats.Binomial:
        return stats.binom, {"n": given.n, "p": given.p}
    return None


def _law_of_foreign(given: Any) -> Placed:
    if is_modern(given):
        if np.ndim(given.support()[0]):
            raise UnusableLaw(ARRAY_PARAMETERS)
        return law_of_functions(modern_functions(given))
    for law in LAWS:
        if placed := law.of_object(given):
            return placed
    if callable(getattr(given, "ppf", None)):
        return law_of_functions(duck_functions(given))
    observations = as_observations(given)
    if observations is None:
        raise UnusableLaw(
            f"must be a SciPy distribution, an object with a ppf, or a 1-D array of observations, not {given!r:.80}"
        )
    return tally(observations)


class LawFinder:
    """Finds the laws of one problem's marginals, and gives equal ones the same law."""

    def __init__(self) -> None:
        # By id where there is nothing better. The caller keeps those objects alive.
        self._known: dict[Hashable, Placed] = {}

    def __call__(self, given: Any) -> Placed:
        if isinstance(given, Placed):
            return given
        if classic := _as_classic(given):
            return self._law_of_classic(*classic)
        if id(given) not in self._known:
            is_ours = isinstance(given, OwnMarginal)
            self._known[id(given)] = given._placed(self) if is_ours else _law_of_foreign(given)
        return self._known[id(given)]

    def _law_of_classic(self, family: Any, arguments: dict[str, Any]) -> Placed:
        shapes, loc, scale = checked_parameters(family, arguments)
        name = catalogue_name(family)
        hashable_shapes = (tuple(shape) if isinstance(shape, list) else shape for shape in shapes)
        key = (name or id(family), *hashable_shapes)
        if key not in self._known:
            self._known[key] = law_of_family(family, shapes, name)
        standard = self._known[key]
        return Placed(standard.law, loc, scale * standard.scale)
