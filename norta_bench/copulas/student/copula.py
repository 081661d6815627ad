"""The t copula's answers."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import stdtr

from ...correlation.map import CorrelationMap
from ...errors import warn
from ...hints import Floats
from ...marginals.marginal import Marginal
from ..base import Copula, Dependence
from ..estimate import Latent
from .dependence import StudentDependence
from .estimating import MOST_ESTIMATED_DF, StudentLatent, likeliest_df
from .mapping.map import SignMap, ValueMap
from .ratios import Ratios, ratios_with

_AS_GOOD_AS_GAUSSIAN = 1e13  # degrees of freedom; more change no result by as much as its accuracy
_SIGNIFICANT_GAIN = 1.353  # in log likelihood: the 5% level for a parameter at the edge of its range


@dataclass(frozen=True)
class TCopula(Copula):
    """Student's t copula, under which extremes come together more often than those of normals.

    Parameters
    ----------
    df
        The degrees of freedom: any real number from 1 up. The fewer, the more the extremes cluster.
        Without it, `fit_data` estimates it.

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_bench as nb
    >>> model = nb.fit([stats.expon(), stats.expon()], 0.5, copula=nb.TCopula(df=4))
    >>> round(float(model.normal_corr[0, 1]), 6), round(float(model.tail_dependence[0, 1]), 2)
    (0.515337, 0.26)
    """

    kind = "t"

    df: float | None = None

    def __post_init__(self) -> None:
        df: object = self.df
        if df is None:
            return
        if not isinstance(df, numbers.Real) or isinstance(df, bool) or not 1 <= float(df) < math.inf:
            hint = (
                "; infinitely many give the Gaussian copula, which is the default" if df == math.inf else ""
            )
            raise ValueError(f"a t copula's df must be a finite number of at least 1, not {df!r}{hint}")
        object.__setattr__(self, "df", float(df))

    @property
    def _ratios(self) -> Ratios:
        if self.df is None:
            raise ValueError(
                "this t copula needs its df, as in TCopula(4) or 't(4)'; only data can estimate it"
            )
        return ratios_with(min(self.df, _AS_GOOD_AS_GAUSSIAN))

    def correlation_map(self, marginals: Sequence[Marginal], measure: str) -> CorrelationMap:
        kind = SignMap if measure == "kendall" else ValueMap
        return kind(marginals, measure, self._ratios)

    def dependence(self, matrix: Floats, labels: Sequence[str], factor: Floats | None = None) -> Dependence:
        return StudentDependence(matrix, labels, factor, self._ratios)

    def tail_dependence(self, matrix: Floats) -> Floats:
        df = self._ratios.df
        with np.errstate(divide="ignore"):
            return 2 * stdtr(df + 1, -np.sqrt((df + 1) * (1 - matrix) / (1 + matrix)))

    def describe(self) -> str:
        return "t" if self.df is None else f"t({self.df:.4g})"

    def fitted_to(self, tables: Sequence[Sequence[Floats]]) -> Self:
        if self.df is not None:
            return self
        df, gain = likeliest_df(tables)
        if gain < _SIGNIFICANT_GAIN:
            found = f"{df:.3g}" if df < MOST_ESTIMATED_DF else f"{df:g}, the most that is tried"
            warn(
                f"the data cannot tell a t copula from the Gaussian one: the likeliest df is {found}, "
                f"and raises the log likelihood by only {gain:.2f}"
            )
        elif df == 1:
            warn(
                "the data's extremes cluster at least as much as at df 1, which is the least that a t copula may have"
            )
        return type(self)(df)

    @property
    def latent(self) -> Latent:
        return StudentLatent(self._ratios)
