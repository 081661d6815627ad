"""Every copula that a saved model may name. An import adds one."""

# ruff: noqa: F401

import dataclasses
import re
from typing import TypeAlias

from .._util.registry import subclasses_in
from ..hints import Recipe
from .base import Copula
from .gaussian.copula import GAUSSIAN, GaussianCopula
from .student.copula import TCopula

COPULAS: list[type[Copula]] = subclasses_in(globals(), Copula)
CopulaLike: TypeAlias = Copula | str | None


def copula_from_recipe(recipe: Recipe) -> Copula:
    parameters = dict(recipe)
    kind = parameters.pop("kind")
    for copula in COPULAS:
        if copula.kind == kind:
            return copula(**parameters)
    raise ValueError(f"this version has no copula {kind!r}, so upgrade it")


def _from_text(text: str) -> Copula:
    found = re.fullmatch(r"\s*(\w+)\s*(?:\(([^()]*)\))?\s*", text.lower())
    kinds = {copula.kind: copula for copula in COPULAS}
    if not found or found[1] not in kinds:
        raise ValueError(
            f"unknown copula {text!r}; write 'gaussian', or 't' with its degrees of freedom, as in 't(4)'"
        )
    kind = kinds[found[1]]
    names = [field.name for field in dataclasses.fields(kind)]
    given = found[2].split(",") if found[2] and found[2].strip() else []
    try:
        values = [
            float(re.sub(rf"^\s*{name}\s*=", "", one))
            for name, one in zip(names[: len(given)], given, strict=True)
        ]
    except ValueError:
        takes = f"a number for {' and '.join(names)}" if names else "no parameter"
        raise ValueError(f"the copula {found[1]!r} takes {takes}, not {found[2]!r}") from None
    return kind(*values)


def as_copula(given: CopulaLike) -> Copula:
    """Return a user's `copula`: an object, its text as on the command line, or None for the Gaussian one."""
    if given is None:
        return GAUSSIAN
    if isinstance(given, str):
        return _from_text(given)
    if not isinstance(given, Copula):
        raise TypeError(f"copula must be such as norta_bench.TCopula(4) or 't(4)', not {given!r:.60}")
    return given
