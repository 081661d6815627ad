"""`Seasonal`: a marginal for each season of a time series."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any, Self

from ..._pickles import PickledByRecipe
from ..._util.limits import MOST_VARIABLES
from ...hints import MarginalLike, Recipe
from ..vector_parameters import entries_of


class Seasonal(PickledByRecipe, Sequence[Any]):
    """One series' marginals, season by season, for `fit_series`. It is a sequence of them.

    Parameters
    ----------
    marginals
        One of any kind for each season, from January, Monday or midnight on. A number is a season that always has
        that value.

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_bench as nb
    >>> rain = nb.Seasonal([stats.gamma(2, scale=30), 0, stats.expon(scale=5)])
    >>> nb.fit_series(rain, [0.3], seasons=3).sample(300, rng=0)[1::3].max().item()
    0.0
    """

    def __init__(self, marginals: Iterable[MarginalLike | float]) -> None:
        listed = entries_of(marginals)
        if listed is None:
            if isinstance(marginals, str | Mapping) or not isinstance(marginals, Iterable):
                raise ValueError(
                    f"Seasonal takes a list with a marginal for each season, not {marginals!r:.60}"
                )
            listed = list(islice(marginals, MOST_VARIABLES + 1))
        if not 0 < len(listed) <= MOST_VARIABLES:
            raise ValueError(f"Seasonal needs from 1 to {MOST_VARIABLES:,} seasons")
        self._marginals = tuple([one] if isinstance(one, numbers.Real) else one for one in listed)

    def __len__(self) -> int:
        return len(self._marginals)

    def __getitem__(self, season: Any) -> Any:
        return self._marginals[season]

    def __repr__(self) -> str:
        return f"<Seasonal of {len(self)} marginals>"

    def _recipe(self) -> Recipe:
        return {"marginals": list(self._marginals)}

    @classmethod
    def _from_recipe(cls, recipe: Recipe) -> Self:
        return cls(recipe["marginals"])
