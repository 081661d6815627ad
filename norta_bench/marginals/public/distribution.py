"""A model's marginals, as users see them."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import Any, Self, TypeAlias

import numpy as np

from ..._pickles import PickledByRecipe
from ...hints import Names, Recipe
from ..column_recipes import column_from_recipe, column_recipe
from ..columns import DOUBLES, ColumnType
from ..laws.base import Placed
from ..marginal import Marginal
from ..registry import law_from_recipe
from ..tabulation.shape import Shape
from .scipy_methods import ScipyMethods


class Distribution(ScipyMethods):
    """An entry of `model.marginals`, with the methods of a frozen SciPy distribution. `fit` takes it as a marginal.

    For labels and times, `ppf`, `isf`, `interval`, `support` and the moments are those of their scores.

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_bench as nb
    >>> claims = nb.fit({"claims": stats.poisson(2), "cost": stats.expon()}, 0.5).marginals["claims"]
    >>> round(claims.mean(), 9), float(claims.ppf(0.99))
    (2.0, 6.0)
    """

    class _ByName(PickledByRecipe, dict[Hashable, "Distribution"]):
        """Distributions by name. A position serves too."""

        def __missing__(self, key: Hashable) -> Distribution:
            if isinstance(key, int | np.integer) and -len(self) <= key < len(self):
                return list(self.values())[key]
            raise KeyError(key)

        def _recipe(self) -> Recipe:
            return {"items": list(self.items())}

        @classmethod
        def _from_recipe(cls, recipe: Recipe) -> Self:
            return cls(recipe["items"])

    def __init__(self, _marginal: Marginal, _column: ColumnType) -> None:
        self._marginal = _marginal
        self._column = _column

    def __repr__(self) -> str:
        return f"<{self._marginal.describe(self._column)}>"

    def _placed(self, law_of: Callable[[Any], Placed]) -> Placed:
        return Placed(self._marginal.law, self._marginal.loc, self._marginal.scale)

    def _recipe(self) -> Recipe:
        marginal = self._marginal
        return {
            "label": marginal.label,
            "law": marginal.law_recipe(),
            "loc": marginal.loc,
            "scale": marginal.scale,
            "column": column_recipe(self._column),
        }

    @classmethod
    def _from_recipe(cls, recipe: Recipe) -> Self:
        shape = Shape(law_from_recipe(recipe["law"]))
        marginal = Marginal(recipe["label"], shape, recipe["loc"], recipe["scale"])
        return cls(marginal, column_from_recipe(recipe["column"]))

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Take a pickle of release 1.0.0, in which None stands for plain doubles."""
        self._marginal = state["_marginal"]
        self._column = state["_column"] or DOUBLES

    def __deepcopy__(self, memo: object = None) -> Self:
        return self  # it cannot change

    __copy__ = __deepcopy__


Distributions: TypeAlias = dict[Hashable, Distribution] | list[Distribution]


def public_marginals(
    names: Names, marginals: Sequence[Marginal], columns: Sequence[ColumnType]
) -> Distributions:
    each = [Distribution(marginal, column) for marginal, column in zip(marginals, columns, strict=True)]
    return each if names is None else Distribution._ByName(zip(names, each, strict=True))
