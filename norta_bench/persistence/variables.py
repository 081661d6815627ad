"""A model's variables as plain data, for files and pickles."""

from typing import Any

from ..data.names import label_of
from ..data.variables import Variables
from ..hints import Recipe
from ..marginals.column_recipes import column_from_recipe, column_recipe
from ..marginals.marginal import Marginal, distinct_shapes
from ..marginals.registry import law_from_recipe
from ..marginals.tabulation.shape import Shape


def variables_recipe(variables: Variables) -> Recipe:
    """Marginals that share a law store it once."""
    distinct, law_numbers = distinct_shapes(variables.marginals)
    return {
        "names": variables.names,
        "name_levels": variables.name_levels,
        "columns": list(map(column_recipe, variables.columns)),
        "laws": [marginal.law_recipe() for marginal in distinct],
        "marginals": [
            {"law": number, "loc": marginal.loc, "scale": marginal.scale}
            for number, marginal in zip(law_numbers.tolist(), variables.marginals, strict=True)
        ],
    }


def _hashable(name: Any) -> Any:
    """Make tuples again of what JSON has turned into lists."""
    return tuple(map(_hashable, name)) if isinstance(name, list) else name


def variables_from_recipe(recipe: Recipe) -> Variables:
    names = _hashable(recipe["names"])
    shapes = [Shape(law_from_recipe(law)) for law in recipe["laws"]]
    marginals = [
        Marginal(label_of(names, k), shapes[entry["law"]], float(entry["loc"]), float(entry["scale"]))
        for k, entry in enumerate(recipe["marginals"])
    ]
    columns = tuple(map(column_from_recipe, recipe["columns"]))
    if len(columns) != len(marginals):
        raise ValueError("its columns and marginals do not match")
    return Variables(names, marginals, columns, _hashable(recipe["name_levels"]))
