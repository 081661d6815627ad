"""Every copula that a saved model may name. An import adds one."""

# ruff: noqa: F401

from .._util.registry import subclasses_in
from ..hints import Recipe
from .base import Copula
from .gaussian.copula import GaussianCopula

COPULAS: list[type[Copula]] = subclasses_in(globals(), Copula)


def copula_from_recipe(recipe: Recipe) -> Copula:
    parameters = dict(recipe)
    kind = parameters.pop("kind")
    for copula in COPULAS:
        if copula.kind == kind:
            return copula(**parameters)
    raise ValueError(f"this version has no copula {kind!r}, so upgrade it")
