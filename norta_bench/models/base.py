"""What every fitted model has, and what the rest of the package may ask of one."""

from __future__ import annotations

import math
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

from .._pickles import PickledByRecipe
from .._version import __version__
from ..data.tables import Table
from ..data.variables import Variables
from ..display.summary import Summary, moments
from ..hints import Figure, Floats, Given, Ints, Measure, Names, Recipe, Rng
from ..marginals.public.distribution import Distributions, public_marginals
from ..persistence.archive import upgraded, write_archive
from ..persistence.variables import variables_from_recipe, variables_recipe

VALUES_PER_CHUNK = 2**20


class Draws(NamedTuple):
    """A sample as a file's writer takes it."""

    chunks: Iterator[Floats]
    figure: Callable[[Table | None], Figure]  # takes the data to show beside the sample
    unit: str  # what a row is called
    largest_miss: float = math.nan  # if the sample was rearranged
    has_gaps: bool = False
    times: Callable[[Ints], Any] | None = None  # gives pandas' index of some rows, if they have times


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FittedModel(PickledByRecipe, ABC):
    """A model cannot change. A pickle holds what its file does, and none of the user's objects, since SciPy
    unpickles some of those wrongly."""

    _kind: ClassVar[str]  # as a saved file names it

    measure: Measure
    accuracy: float
    repaired: bool
    _variables: Variables

    @property
    def names(self) -> Names:
        """The variables' names, or None if they have none."""
        return self._variables.names

    @property
    def marginals(self) -> Distributions:
        """Each variable's `Distribution`, in a dict if they have names, and else in a list."""
        variables = self._variables
        return public_marginals(variables.names, variables.marginals, variables.columns)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to a file that `load` opens in every later version. It holds no pickle.

        Parameters
        ----------
        path
            Used exactly; no suffix is added.

        Examples
        --------
        >>> from scipy import stats
        >>> import norta_bench as nb
        >>> nb.fit([stats.expon(), stats.poisson(3)], 0.5).save("claims.norta")
        """
        write_archive(path, self._recipe())

    @abstractmethod
    def plot(self, *, rng: Rng = 0) -> Figure:
        """Draw the model, from a sample."""

    def _recipe(self) -> Recipe:
        head = {"written_by": __version__, "model": self._kind}
        return head | self._own_recipe() | variables_recipe(self._variables)

    @classmethod
    def _from_recipe(cls, recipe: Recipe) -> Self:
        recipe = upgraded(recipe)
        variables = variables_from_recipe(recipe)
        return cls(_variables=variables, **cls._own_fields(recipe, variables))

    @abstractmethod
    def _own_recipe(self) -> Recipe:
        """Return all that is stored besides the variables."""

    @classmethod
    @abstractmethod
    def _own_fields(cls, recipe: Recipe, variables: Variables) -> dict[str, Any]:
        """Undo `_own_recipe`."""

    @abstractmethod
    def _summary(self, descriptions: Sequence[str] | None) -> Summary: ...

    @abstractmethod
    def _facts(self) -> dict[str, Any]:
        """Return what `fit --json` prints, besides the variables."""

    @abstractmethod
    def _plot(self, rng: Rng, data: Table | None) -> Figure: ...

    @abstractmethod
    def _draws(self, count: int, seed: int, engine: str, given: Given, rearrange: bool) -> Draws: ...

    def _repr_html_(self) -> str:
        return self._summary(None).as_html()

    def __deepcopy__(self, memo: object = None) -> Self:
        return self

    __copy__ = __deepcopy__


# These are functions, and not methods, so that a model's own surface holds only what is public.


def variables_of(model: FittedModel) -> Variables:
    return model._variables


def summary_of(model: FittedModel, descriptions: Sequence[str] | None = None) -> Summary:
    """Return the model as tables of text. `descriptions` replace the marginals' own."""
    return model._summary(descriptions)


def facts_of(model: FittedModel, descriptions: Sequence[str] | None = None) -> dict[str, Any]:
    """Return the model as plain values and arrays."""
    variables = model._variables
    head = {"names": variables.headings, "marginals": moments(variables, descriptions)}
    return head | model._facts()


def figure_of(model: FittedModel, data: Table | None) -> Figure:
    """Return `model.plot()`, beside data that have been read already."""
    return model._plot(0, data)


def draws_of(model: FittedModel, count: int, seed: int, engine: str, given: Given, rearrange: bool) -> Draws:
    """Return the sample that `model.sample` gives for these arguments, as floats."""
    return model._draws(count, seed, engine, given, rearrange)


def model_from_recipe(recipe: Recipe, kinds: Iterable[type[FittedModel]]) -> Any:
    """Make a model of the one of `kinds` that the recipe names."""
    named = upgraded(recipe)["model"]
    for kind in kinds:
        if kind._kind == named:
            return kind._from_recipe(recipe)
    raise ValueError(f"this version has no kind of model {named!r}, so upgrade it")
