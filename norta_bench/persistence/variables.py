"""A model's variables as plain data, for files and pickles."""

from collections.abc import Sequence
from typing import Any

from ..errors import warn
from ..hints import Names
from ..marginals.columns import Column, column_from_recipe, column_recipe
from ..marginals.marginal import Marginal, distinct_shapes, label_of
from ..marginals.registry import law_from_recipe
from ..marginals.tabulation.shape import Shape
from ..marginals.tabulation.tabulated import Tabulated


def variables_content(
    names: Names, marginals: Sequence[Marginal], columns: Sequence[Column]
) -> dict[str, Any]:
    distinct, kind = distinct_shapes(marginals)
    for marginal in distinct:
        if isinstance(marginal.law, Tabulated) and marginal.law.borrowed_mass > 1e-6:
            warn(
                f"{marginal.label} is stored as its table, which is too rough for draws within 1e-9 on "
                f"{marginal.law.borrowed_mass:.2g} of its mass; give it as observations or a histogram"
            )
    return {
        "names": names,
        "columns": list(map(column_recipe, columns)),
        "laws": [marginal.law.recipe() for marginal in distinct],
        "marginals": [
            {"law": law, "loc": one.loc, "scale": one.scale} for law, one in zip(kind, marginals, strict=True)
        ],
    }


def _hashable(name: Any) -> Any:
    return tuple(map(_hashable, name)) if isinstance(name, list) else name


def variables_from(content: dict[str, Any]) -> dict[str, Any]:
    """As the fields of a model."""
    names = _hashable(content["names"])
    shapes = [Shape(law_from_recipe(recipe)) for recipe in content["laws"]]
    marginals = [
        Marginal(label_of(names, k), shapes[entry["law"]], float(entry["loc"]), float(entry["scale"]))
        for k, entry in enumerate(content["marginals"])
    ]
    recipes = content.get("columns", [None] * len(marginals))
    columns = tuple(column_from_recipe(recipe) for recipe, _ in zip(recipes, marginals, strict=True))
    return {"names": names, "_marginals": marginals, "_columns": columns}
