"""A model's marginals, as users see them."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from ...display.summary import describe
from ...hints import Floats, Names
from ..columns import Column, Levels
from ..encoding import encode
from ..intervals import interval, log_densities, log_masses
from ..laws.base import OwnMarginal, Placed
from ..marginal import Marginal


class Distribution(OwnMarginal):
    """One variable's distribution, with the methods of a frozen SciPy one. `fit` takes it as a marginal.

    For labels and times, `ppf`, `isf`, `support` and the moments are those of their scores.
    """

    def __init__(self, marginal: Marginal, column: Column) -> None:
        self._marginal, self._column = marginal, column

    def __repr__(self) -> str:
        return f"<{describe(self._marginal, self._column)}>"

    def _placed(self, law_of: Callable[[Any], Placed]) -> Placed:
        return Placed(self._marginal.law, self._marginal.loc, self._marginal.scale)

    def _at(self, x: Any, answer: Callable[[Floats, Floats, Floats], Floats]) -> Any:
        given = np.asarray(x, dtype=object if isinstance(self._column, Levels) else None)
        values = encode(self._column, given.ravel(), self._marginal.label)
        known, out = ~np.isnan(values), np.full(values.size, np.nan)
        out[known] = answer(values[known], *interval(self._marginal, values[known]))
        return out.reshape(given.shape)[()]

    def cdf(self, x: ArrayLike) -> Any:
        return self._at(x, lambda values, low, high: ndtr(high))

    def sf(self, x: ArrayLike) -> Any:
        return self._at(x, lambda values, low, high: ndtr(-high))

    def logpdf(self, x: ArrayLike) -> Any:
        """Of the mass at an atom, and elsewhere of the density."""
        return self._at(
            x,
            lambda values, low, high: np.where(
                low < high, log_masses(low, high), log_densities(self._marginal, values, low)
            ),
        )

    def pdf(self, x: ArrayLike) -> Any:
        return np.exp(self.logpdf(x))

    def pmf(self, x: ArrayLike) -> Any:
        return self._at(x, lambda values, low, high: np.exp(log_masses(low, high)))

    def _quantile(self, z: Any) -> Any:
        flat, (low, high) = np.ravel(z), self.support()
        out = np.where(np.isnan(flat), np.nan, np.where(flat < 0, low, high))
        out[np.isfinite(flat)] = self._marginal.quantile(flat[np.isfinite(flat)])
        return out.reshape(np.shape(z))[()]

    def ppf(self, q: ArrayLike) -> Any:
        return self._quantile(ndtri(q))

    def isf(self, q: ArrayLike) -> Any:
        return self._quantile(-ndtri(q))

    def support(self) -> tuple[float, float]:
        low, high = (self._marginal.loc + self._marginal.scale * end for end in self._marginal.law.support)
        return low, high

    def median(self) -> float:
        return float(self.ppf(0.5))

    def mean(self) -> float:
        """NaN where the variance is infinite: the table may then not reach far enough."""
        return self._marginal.mean if self.std() < np.inf else np.nan

    def std(self) -> float:
        return self._marginal.deviation

    def var(self) -> float:
        return self.std() ** 2


class _ByName(dict[Hashable, Distribution]):
    def __missing__(self, key: Hashable) -> Distribution:
        if isinstance(key, int | np.integer) and -len(self) <= key < len(self):
            return list(self.values())[key]
        raise KeyError(key)


def public_marginals(
    names: Names, marginals: Sequence[Marginal], columns: Sequence[Column]
) -> dict[Hashable, Distribution] | list[Distribution]:
    each = [Distribution(*pair) for pair in zip(marginals, columns, strict=True)]
    return each if names is None else _ByName(zip(names, each, strict=True))
