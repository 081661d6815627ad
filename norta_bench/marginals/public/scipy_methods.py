"""The methods of a frozen SciPy distribution, for every marginal of ours."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtr, ndtri

from ..._pickles import PickledByRecipe
from ..._util.threads import lazy
from ...hints import Floats, Rng
from ..columns import DOUBLES, ColumnType, Levels, Numbers, narrow_float_of
from ..intervals import interval, log_atom_masses, log_likelihoods
from ..laws.base import OwnMarginal
from ..marginal import Marginal, as_marginal

Answer = Callable[[Floats, Floats, Floats], Floats]  # from values, and the two ends of their intervals


class ScipyMethods(OwnMarginal, PickledByRecipe):
    """A subclass says which law it is, and gets these methods.

    For labels and times, `ppf`, `isf`, `interval`, `support` and the moments are those of their scores.
    """

    @lazy
    def _marginal(self) -> Marginal:
        return as_marginal(self)

    @lazy
    def _column(self) -> ColumnType:
        return DOUBLES

    def _at(self, x: ArrayLike, answer: Answer) -> Any:
        given = np.asarray(x, dtype=object if isinstance(self._column, Levels) else None)
        unmasked = np.flatnonzero(~np.broadcast_to(np.ma.getmask(x), given.shape))
        values = self._column.encode(given.ravel()[unmasked], self._marginal.label)
        known = ~np.isnan(values)
        out = np.full(given.size, np.nan)
        out[unmasked[known]] = answer(values[known], *interval(self._marginal, values[known]))
        return out.reshape(given.shape)[()]

    def _quantile(self, z: ArrayLike) -> Any:
        flat = np.ravel(np.ma.filled(z, np.nan))
        low, high = self.support()
        out = np.select([flat == -np.inf, flat == np.inf], [low, high], np.nan)
        finite = np.isfinite(flat)
        out[finite] = self._marginal.quantile(flat[finite])
        return out.reshape(np.shape(z))[()]

    def cdf(self, x: ArrayLike) -> Any:
        """Return P(X <= x).

        Parameters
        ----------
        x
            A value or a label, or an array of them.

        Examples
        --------
        >>> import norta_bench as nb
        >>> from scipy import stats
        >>> rain = nb.ZeroInflated(stats.uniform(0, 4), 0.2)
        >>> round(float(rain.cdf(2)), 6)
        0.6
        """
        return self._at(x, lambda values, low, high: ndtr(high))

    def logcdf(self, x: ArrayLike) -> Any:
        """Return log P(X <= x).

        Parameters
        ----------
        x
            A value or a label, or an array of them.

        Examples
        --------
        >>> import norta_bench as nb
        >>> from scipy import stats
        >>> rain = nb.ZeroInflated(stats.uniform(0, 4), 0.2)
        >>> round(float(rain.logcdf(2)), 4)
        -0.5108
        """
        return self._at(x, lambda values, low, high: log_ndtr(high))

    def sf(self, x: ArrayLike) -> Any:
        """Return P(X > x).

        Parameters
        ----------
        x
            A value or a label, or an array of them.

        Examples
        --------
        >>> import norta_bench as nb
        >>> from scipy import stats
        >>> rain = nb.ZeroInflated(stats.uniform(0, 4), 0.2)
        >>> round(float(rain.sf(2)), 6)
        0.4
        """
        return self._at(x, lambda values, low, high: ndtr(-high))

    def logsf(self, x: ArrayLike) -> Any:
        """Return log P(X > x).

        Parameters
        ----------
        x
            A value or a label, or an array of them.

        Examples
        --------
        >>> import norta_bench as nb
        >>> from scipy import stats
        >>> rain = nb.ZeroInflated(stats.uniform(0, 4), 0.2)
        >>> round(float(rain.logsf(2)), 4)
        -0.9163
        """
        return self._at(x, lambda values, low, high: log_ndtr(-high))

    def pdf(self, x: ArrayLike) -> Any:
        """Return the mass at an atom, and elsewhere the density.

        Parameters
        ----------
        x
            A value or a label, or an array of them.

        Examples
        --------
        >>> import norta_bench as nb
        >>> from scipy import stats
        >>> rain = nb.ZeroInflated(stats.uniform(0, 4), 0.2)
        >>> rain.pdf([0, 2]).round(6).tolist()
        [0.2, 0.2]
        """
        return np.exp(self.logpdf(x))

    def logpdf(self, x: ArrayLike) -> Any:
        """Return the log of `pdf`.

        Parameters
        ----------
        x
            A value or a label, or an array of them.

        Examples
        --------
        >>> import norta_bench as nb
        >>> from scipy import stats
        >>> rain = nb.ZeroInflated(stats.uniform(0, 4), 0.2)
        >>> round(float(rain.logpdf(2)), 4)
        -1.6094
        """
        return self._at(x, partial(log_likelihoods, self._marginal))

    def pmf(self, x: ArrayLike) -> Any:
        """Return P(X = x).

        Parameters
        ----------
        x
            A value or a label, or an array of them.

        Examples
        --------
        >>> import norta_bench as nb
        >>> from scipy import stats
        >>> rain = nb.ZeroInflated(stats.uniform(0, 4), 0.2)
        >>> rain.pmf([0, 2]).round(6).tolist()
        [0.2, 0.0]
        """
        return np.exp(self.logpmf(x))

    def logpmf(self, x: ArrayLike) -> Any:
        """Return log P(X = x).

        Parameters
        ----------
        x
            A value or a label, or an array of them.

        Examples
        --------
        >>> import norta_bench as nb
        >>> from scipy import stats
        >>> rain = nb.ZeroInflated(stats.uniform(0, 4), 0.2)
        >>> round(float(rain.logpmf(0)), 4)
        -1.6094
        """
        return self._at(x, partial(log_atom_masses, self._marginal))

    def ppf(self, q: ArrayLike) -> Any:
        """Return the least x with P(X <= x) >= q.

        Parameters
        ----------
        q
            A probability, or an array of them.

        Examples
        --------
        >>> import norta_bench as nb
        >>> from scipy import stats
        >>> rain = nb.ZeroInflated(stats.uniform(0, 4), 0.2)
        >>> rain.ppf([0.1, 0.6]).round(6).tolist()
        [0.0, 2.0]
        """
        return self._quantile(ndtri(q))

    def isf(self, q: ArrayLike) -> Any:
        """Return the least x with P(X > x) <= q.

        Parameters
        ----------
        q
            A probability, or an array of them.

        Examples
        --------
        >>> import norta_bench as nb
        >>> from scipy import stats
        >>> rain = nb.ZeroInflated(stats.uniform(0, 4), 0.2)
        >>> round(float(rain.isf(0.2)), 6)
        3.0
        """
        return self._quantile(-ndtri(q))

    def interval(self, confidence: ArrayLike) -> tuple[Any, Any]:
        """Return the ends of the range that has this probability, and equal tails.

        Parameters
        ----------
        confidence
            The probability of the range.

        Examples
        --------
        >>> import norta_bench as nb
        >>> from scipy import stats
        >>> rain = nb.ZeroInflated(stats.uniform(0, 4), 0.2)
        >>> [round(float(end), 6) for end in rain.interval(0.5)]
        [0.25, 2.75]
        """
        inside = np.asarray(confidence, dtype=float)
        if np.any((inside < 0) | (inside > 1)):
            raise ValueError(f"confidence must lie from 0 to 1, not at {confidence!r:.60}")
        return self.ppf((1 - inside) / 2), self.isf((1 - inside) / 2)

    def rvs(
        self, size: int | tuple[int, ...] | None = None, random_state: Rng | np.random.RandomState = None
    ) -> Any:
        """Draw independent values: one, or an array of shape `size`. Labels and times come as themselves.

        Parameters
        ----------
        size
            The shape of the result.
        random_state
            A seed, a `numpy.random.Generator` or a `RandomState`.

        Examples
        --------
        >>> import norta_bench as nb
        >>> from scipy import stats
        >>> rain = nb.ZeroInflated(stats.uniform(0, 4), 0.2)
        >>> rain.rvs((2, 3), random_state=0).shape
        (2, 3)
        """
        is_legacy = isinstance(random_state, np.random.RandomState)
        generator: Any = random_state if is_legacy else np.random.default_rng(cast(Rng, random_state))
        z = np.asarray(generator.standard_normal(size))
        values: np.ndarray = self._marginal.quantile(z.ravel())
        if isinstance(self._column, Levels):
            values = np.asarray(self._column.decode(values))
        return values.reshape(z.shape)[()]

    def support(self) -> tuple[float, float]:
        """Return the least and the greatest value.

        Examples
        --------
        >>> import norta_bench as nb
        >>> from scipy import stats
        >>> rain = nb.ZeroInflated(stats.uniform(0, 4), 0.2)
        >>> [float(end) for end in rain.support()]
        [0.0, 4.0]
        """
        return self._marginal.support

    def median(self) -> float:
        """Return `ppf(0.5)`.

        Examples
        --------
        >>> import norta_bench as nb
        >>> from scipy import stats
        >>> rain = nb.ZeroInflated(stats.uniform(0, 4), 0.2)
        >>> round(rain.median(), 6)
        1.5
        """
        return float(self.ppf(0.5))

    def mean(self) -> float:
        """Return the mean. It is NaN where the variance is infinite: the table may then not reach far enough.

        Examples
        --------
        >>> import norta_bench as nb
        >>> from scipy import stats
        >>> rain = nb.ZeroInflated(stats.uniform(0, 4), 0.2)
        >>> round(rain.mean(), 6)
        1.6
        """
        return self._marginal.mean if self.std() < np.inf else np.nan

    def std(self) -> float:
        """Return the standard deviation.

        Examples
        --------
        >>> import norta_bench as nb
        >>> from scipy import stats
        >>> rain = nb.ZeroInflated(stats.uniform(0, 4), 0.2)
        >>> round(rain.std(), 4)
        1.3064
        """
        return self._marginal.deviation

    def var(self) -> float:
        """Return the variance.

        Examples
        --------
        >>> import norta_bench as nb
        >>> from scipy import stats
        >>> rain = nb.ZeroInflated(stats.uniform(0, 4), 0.2)
        >>> round(rain.var(), 4)
        1.7067
        """
        return self.std() ** 2

    def stats(self, moments: str = "mv") -> float | tuple[float, ...]:
        """Return the mean ("m"), the variance ("v"), or both. Higher moments are not computed.

        Parameters
        ----------
        moments
            Which to return.

        Examples
        --------
        >>> import norta_bench as nb
        >>> from scipy import stats
        >>> rain = nb.ZeroInflated(stats.uniform(0, 4), 0.2)
        >>> [round(moment, 4) for moment in rain.stats()]
        [1.6, 1.7067]
        """
        if not moments or not set(moments) <= {"m", "v"}:
            raise ValueError(f'moments must be "m", "v" or "mv", not {moments!r}')
        found = tuple(moment() for letter, moment in (("m", self.mean), ("v", self.var)) if letter in moments)
        return found if len(found) > 1 else found[0]


def column_type_of(given: object) -> ColumnType:
    """Return what the floats of a user's marginal stand for."""
    if isinstance(given, ScipyMethods):
        return given._column
    narrow = narrow_float_of(given)
    return DOUBLES if narrow is None else Numbers(DOUBLES.dtype, narrow)
