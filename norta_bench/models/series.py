"""A fitted time series."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._util.limits import check_memory
from .._util.threads import lazy
from ..data.tables import Table
from ..data.variables import Variables
from ..display.summary import Correlations, Summary, series_summary
from ..errors import check_count
from ..hints import Figure, Floats, Given, Recipe, Rng, Vectors
from ..kernels.stream import new_key
from ..marginals.columns import Levels
from ..sampling.quantiles import Quantiles
from ..series.predictors import Predictor
from ..series.process import Paths, Process
from ..series.sample_acf import sample_acf
from .base import VALUES_PER_CHUNK, Draws, FittedModel

# A file has these without their underscores.
_STORED_FACTS = ("measure", "accuracy", "repaired", "_flat")
_CORRELATIONS = ("_target", "_normal", "_achieved")

# The path of a figure, from which its own autocorrelation is taken.
_LEAST_STEPS = 100_000
_STEPS_PER_LAG = 10
_MOST_KENDALL_LAGS = 30  # each takes a pass over the path


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SeriesModel(FittedModel):
    """The stationary series X_t = F^-1(Phi(Z_t)), with Z a normal autoregression. Made by `fit_series` or `load`.

    Attributes
    ----------
    names, measure, target
        What was asked for.
    normal_acf, achieved_acf
        The correlations of Z and of X, shaped like `target`.
    accuracy
        A bound on the error of an entry of `achieved_acf`.
    repaired
        Whether no stationary Z met every lag, so that the nearest one was taken.

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_bench as nb
    >>> nb.fit_series(stats.gamma(2), [0.8, 0.64]).achieved_acf.round(8).tolist()
    [0.8, 0.64]
    """

    _kind = "series"

    _flat: bool  # it is one series, and was given without lag 0
    _target: Floats
    _normal: Floats
    _achieved: Floats
    _predictor: Predictor

    def __post_init__(self) -> None:
        for name in _CORRELATIONS:
            getattr(self, name).flags.writeable = False

    def __repr__(self) -> str:
        repaired = ", repaired" if self.repaired else ""
        return f"<SeriesModel of {self._variables.size} series and {self._lags:,} lags: {self.measure}{repaired}>"

    @property
    def _lags(self) -> int:
        return len(self._target) - 1

    def _as_given(self, acf: Floats) -> Floats:
        return acf[1:, 0, 0] if self._flat else acf

    @property
    def target(self) -> Floats:
        return self._as_given(self._target)

    @property
    def normal_acf(self) -> Floats:
        return self._as_given(self._normal)

    @property
    def achieved_acf(self) -> Floats:
        return self._as_given(self._achieved)

    @lazy
    def _process(self) -> Process:
        return Process(self._normal, self._predictor)

    @lazy
    def _quantiles(self) -> Quantiles:
        return Quantiles(self._variables.marginals)

    def _chunks(self, n: int, chunk_size: int | None, rng: Rng, paths: int | None = None) -> Iterator[Floats]:
        """Return at least one chunk, each of the shape (paths, steps, series)."""
        n = check_count("n", n, 0)
        size = self._variables.size
        path_count = 1 if paths is None else check_count("paths", paths)
        if chunk_size is None:
            chunk_size = max(VALUES_PER_CHUNK // (size * path_count), 1)
        steps = check_count("chunk_size", chunk_size)
        held_steps = min(steps, n) + self._lags
        check_memory(held_steps * path_count * size, f"{n:,} steps", "`stream` draws them in parts")
        normals = Paths(self._process, new_key(np.random.default_rng(rng)), path_count)

        def chunk(start: int) -> Floats:
            z = normals.take(min(steps, n - start))
            return self._quantiles.values_of(z.reshape(-1, size), in_place=True).reshape(z.shape)

        return map(chunk, range(0, max(n, 1), steps))

    def _decoded(self, values: Floats, paths: int | None, start: int = 0) -> Any:
        """Return a chunk as the user gets it. One series without a name has no axis for the series."""
        variables = self._variables
        has_no_axis = self._flat and self.names is None
        if paths is None:
            table = variables.decode(values[0], start)
            if not has_no_axis:
                return table
            return table[:, 0] if isinstance(table, np.ndarray) else table[0].rename(None)
        if any(isinstance(column, Levels) for column in variables.columns):
            table = variables.decode(values.reshape(-1, variables.size))
            values = np.asarray(table).reshape(values.shape)
        return values[..., 0] if has_no_axis else values

    def sample(self, n: int, *, rng: Rng = None, paths: int | None = None) -> Vectors:
        """Draw `n` steps, stationary from the first. A longer series starts with the shorter.

        Parameters
        ----------
        n
            The number of steps.
        rng
            A seed or a generator.
        paths
            Draw so many independent paths, along a leading axis of an array.

        Returns
        -------
        ndarray or DataFrame
            Of shape (n,) for one series, and (n, m) for several; a frame if they have names.

        Examples
        --------
        >>> from scipy import stats
        >>> import norta_bench as nb
        >>> nb.fit_series(stats.poisson(3), [0.5]).sample(100, rng=0, paths=4).shape
        (4, 100)
        """
        all_steps = max(check_count("n", n, 0), 1)
        return self._decoded(next(self._chunks(n, all_steps, rng, paths)), paths)

    def stream(
        self, n: int, *, chunk_size: int | None = None, rng: Rng = None, paths: int | None = None
    ) -> Iterator[Vectors]:
        """The steps of `sample` with the same arguments, in memory that does not grow with `n`.

        Parameters
        ----------
        n, rng, paths
            As for `sample`.
        chunk_size
            The steps in each chunk; by default about 8 MB.

        Examples
        --------
        >>> from scipy import stats
        >>> import norta_bench as nb
        >>> [len(chunk) for chunk in nb.fit_series(stats.expon(), [0.5]).stream(250, chunk_size=100, rng=0)]
        [100, 100, 50]
        """
        parts = self._chunks(n, chunk_size, rng, paths)  # checks the arguments now

        def decoded() -> Iterator[Vectors]:
            start = 0
            for part in parts:
                yield self._decoded(part, paths, start)
                start += part.shape[1]

        return decoded()

    def plot(self, *, rng: Rng = 0) -> Figure:
        """For each of the first four series: a path, its values, and its autocorrelation beside the target.

        Parameters
        ----------
        rng
            For the path that is shown.

        Examples
        --------
        >>> from scipy import stats
        >>> import norta_bench as nb
        >>> nb.fit_series(stats.gamma(2), [0.8, 0.64]).plot().savefig("series.png")
        """
        return self._plot(rng, None)

    def _plot(self, rng: Rng, data: Table | None) -> Figure:
        from ..display.series_figure import MOST_SERIES_SHOWN, series_figure

        steps = max(_LEAST_STEPS, _STEPS_PER_LAG * self._lags)
        paths = next(self._chunks(steps, steps, rng))[0].T[:MOST_SERIES_SHOWN]
        lags = min(self._lags, _MOST_KENDALL_LAGS) if self.measure == "kendall" else self._lags
        return series_figure(
            self._variables, paths, sample_acf(paths, lags, self.measure), self._correlations
        )

    @property
    def _correlations(self) -> Correlations:
        return Correlations(
            self.measure, self._target, self._normal, self._achieved, self.accuracy, self.repaired
        )

    def _summary(self, descriptions: Sequence[str] | None) -> Summary:
        return series_summary(self._variables, self._correlations, descriptions)

    def _facts(self) -> dict[str, Any]:
        names = ("measure", "accuracy", "repaired", "target", "normal_acf", "achieved_acf")
        return {name: getattr(self, name) for name in names}

    def _draws(self, count: int, seed: int, engine: str, given: Given, rearrange: bool) -> Draws:
        if engine != "random" or given or rearrange:
            raise ValueError("engines, conditions and rearranging do not apply to a time series")
        one_path = (chunk[0] for chunk in self._chunks(count, None, seed))
        return Draws(one_path, partial(self._plot, seed), "steps")

    def _own_recipe(self) -> Recipe:
        stored = {name.lstrip("_"): getattr(self, name) for name in (*_STORED_FACTS, *_CORRELATIONS)}
        return {"series": stored | self._predictor._asdict()}

    @classmethod
    def _own_fields(cls, recipe: Recipe, variables: Variables) -> dict[str, Any]:
        stored = recipe["series"]

        def array(name: str, *shape: int) -> Floats:
            values = np.array(stored[name.lstrip("_")], float, order="C")
            if values.shape != shape or not values.size:  # kernels check no index
                raise ValueError("a series' arrays do not match")
            return values

        size = variables.size
        lags = len(stored["coefficients"])
        own = {name: stored[name.lstrip("_")] for name in _STORED_FACTS}
        own |= {name: array(name, lags + 1, size, size) for name in _CORRELATIONS}
        own["_predictor"] = Predictor(array("coefficients", lags, size, size), array("root", size, size))
        return own
