"""A fitted time series."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._util.limits import check_memory
from ..data.clock import Clock, Start
from ..data.tables import Table, read_table_or_column
from ..data.variables import Variables
from ..display.summary import Correlations, Summary, moments, series_summary
from ..errors import check_count
from ..hints import Figure, Floats, Given, Ints, Recipe, Rng, TableLike, Vectors, When
from ..kernels.stream import new_key
from ..marginals.columns import Levels
from ..marginals.public.distribution import Distribution
from ..marginals.public.seasonal import Seasonal
from ..series.base import Dynamics
from ..series.predictors import Predictor
from ..series.process import Stationary
from ..series.seasonal.process import Periodic
from .base import VALUES_PER_CHUNK, Draws, FittedModel
from .series_views import listed_by_season, periodic_figure, stationary_figure

# A file has these without their underscores.
_STORED_FACTS = ("measure", "accuracy", "repaired", "_flat")
_CORRELATIONS = ("_target", "_normal", "_achieved")

# The path of a figure, from which its own autocorrelation is taken.
_LEAST_STEPS = 100_000
_STEPS_PER_LAG = 10
# With seasons, it is only looked at.
_CYCLES_SHOWN = 3
_STEPS_SHOWN = (120, 1100)


class _Placing(NamedTuple):
    """Where a path starts."""

    anchor: int  # for the schedule of seasons
    times: Callable[[Ints], Any] | None  # gives the times of steps, if the user asked for those


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SeriesModel(FittedModel):
    """The series X_t = F^-1(Phi(Z_t)), with Z a normal autoregression. Made by `fit_series` or `load`.

    With seasons, F and the autoregression change with them.

    Attributes
    ----------
    names, measure, target
        What was asked for.
    normal_acf, achieved_acf
        The correlations of Z and of X, shaped like `target`. With seasons, all have a first axis for those.
    accuracy
        A bound on the error of an entry of `achieved_acf`.
    repaired
        Whether no normal series Z met every lag, so that the nearest one was taken.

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
    _dynamics: Dynamics
    _clock: Clock | None  # if its steps have times

    def __post_init__(self) -> None:
        for name in _CORRELATIONS:
            getattr(self, name).flags.writeable = False

    def __repr__(self) -> str:
        repaired = ", repaired" if self.repaired else ""
        seasons = f" in {len(self.seasons):,} seasons" if self.seasons else ""
        size = f"{self._variables.size} series and {self._lags:,} lags"
        return f"<SeriesModel of {size}{seasons}: {self.measure}{repaired}>"

    @property
    def _periodic(self) -> Periodic | None:
        return self._dynamics if isinstance(self._dynamics, Periodic) else None

    @property
    def seasons(self) -> tuple[str, ...]:
        """The seasons' names, in the order of the correlations' first axis. Without seasons there are none."""
        return tuple(self._periodic.windows.schedule.names) if self._periodic else ()

    @property
    def marginals(self) -> Any:
        """Each series' `Distribution`, or with seasons a `Seasonal` of them, in a dict by name or else in a list."""
        if not self._periodic:
            return super().marginals
        each: list[Any] = [
            Seasonal(Distribution(one, column) for one in self._periodic.marginals_of(j))
            for j, column in enumerate(self._variables.columns)
        ]
        return each if self.names is None else Distribution._ByName(zip(self.names, each, strict=True))

    @property
    def _lags(self) -> int:
        return self._target.shape[-3] - 1

    def _as_given(self, acf: Floats) -> Floats:
        return acf[..., 1:, 0, 0] if self._flat else acf

    @property
    def target(self) -> Floats:
        return self._as_given(self._target)

    @property
    def normal_acf(self) -> Floats:
        return self._as_given(self._normal)

    @property
    def achieved_acf(self) -> Floats:
        return self._as_given(self._achieved)

    def _placed(self, start: When, steps: int) -> _Placing:
        schedule = self._periodic.windows.schedule if self._periodic else None
        if (
            isinstance(start, numbers.Integral)
            and not isinstance(start, bool)
            and schedule
            and schedule.is_cyclic
        ):
            if not 0 <= int(start) < len(schedule.names):
                raise ValueError(
                    f"start={start} is no season; those are numbered from 0 to {len(schedule.names) - 1}"
                )
            return _Placing(int(start), None)
        if start is None:
            return _Placing(schedule.anchor(None) if schedule else 0, None)
        first = Start.read(start)
        if self._clock is None:
            raise ValueError(
                "this series has no times, so it cannot start at one; fit it to data with dates, "
                "or state it with a step, such as step='day'"
            )
        self._clock.check(first.time, steps)
        return _Placing(schedule.anchor(first.time) if schedule else 0, partial(self._clock.index, first))

    def _chunks(
        self, n: int, chunk_size: int | None, rng: Rng, placing: _Placing, paths: int | None = None
    ) -> Iterator[Floats]:
        """Return at least one chunk, each of the shape (paths, steps, series)."""
        size = self._variables.size
        path_count = 1 if paths is None else check_count("paths", paths)
        if chunk_size is None:
            chunk_size = max(VALUES_PER_CHUNK // (size * path_count), 1)
        steps = check_count("chunk_size", chunk_size)
        held_steps = min(steps, n) + self._lags
        check_memory(held_steps * path_count * size, f"{n:,} steps", "`stream` draws them in parts")
        take = self._dynamics.drawer(new_key(np.random.default_rng(rng)), path_count, placing.anchor)
        return (take(min(steps, n - first)) for first in range(0, max(n, 1), steps))

    def _one_path(self, values: Floats, placing: _Placing, first: int) -> Any:
        """One series without a name has no axis for the series."""
        table = self._variables.decode(values, first)
        if placing.times:
            import pandas as pd

            table = pd.DataFrame(table, copy=False).set_axis(
                placing.times(np.arange(first, first + len(values)))
            )
        if self._flat and self.names is None:
            return table[:, 0] if isinstance(table, np.ndarray) else table[0].rename(None)
        return table

    def _decoded(self, values: Floats, placing: _Placing, paths: int | None, first: int = 0) -> Any:
        """Return a chunk as the user gets it."""
        if paths is None:
            return self._one_path(values[0], placing, first)
        variables = self._variables
        if any(isinstance(column, Levels) for column in variables.columns):
            table = variables.decode(values.reshape(-1, variables.size))
            values = np.asarray(table).reshape(values.shape)
        return values[..., 0] if self._flat and self.names is None else values

    def sample(self, n: int, *, rng: Rng = None, paths: int | None = None, start: When = None) -> Vectors:
        """Draw `n` steps, with the right distribution from the first. A longer series starts with the shorter.

        Parameters
        ----------
        n
            The number of steps.
        rng
            A seed or a generator.
        paths
            Draw so many independent paths, along a leading axis of an array.
        start
            The time of the first step, such as "2030-01-01". It sets the season, and gives one path a time index.
            For a period in rows, it may be a season's number instead. By default a path starts as the data did, or in
            the first season.

        Returns
        -------
        ndarray or DataFrame
            Of shape (n,) for one series, and (n, m) for several; a frame if they have names. With times, it is a
            pandas Series or a frame.

        Examples
        --------
        >>> from scipy import stats
        >>> import norta_bench as nb
        >>> nb.fit_series(stats.poisson(3), [0.5]).sample(100, rng=0, paths=4).shape
        (4, 100)
        """
        n = check_count("n", n, 0)
        placing = self._placed(start, n)
        return self._decoded(next(self._chunks(n, max(n, 1), rng, placing, paths)), placing, paths)

    def stream(
        self,
        n: int,
        *,
        chunk_size: int | None = None,
        rng: Rng = None,
        paths: int | None = None,
        start: When = None,
    ) -> Iterator[Vectors]:
        """The steps of `sample` with the same arguments, in memory that does not grow with `n`.

        Parameters
        ----------
        n, rng, paths, start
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
        n = check_count("n", n, 0)
        placing = self._placed(start, n)
        parts = self._chunks(n, chunk_size, rng, placing, paths)  # checks the arguments now

        def decoded() -> Iterator[Vectors]:
            first = 0
            for part in parts:
                yield self._decoded(part, placing, paths, first)
                first += part.shape[1]

        return decoded()

    def plot(self, *, rng: Rng = 0, data: TableLike | None = None) -> Figure:
        """For each of the first four series: a path, its values, and its autocorrelation beside the target.

        With seasons: a path, and each season's quantiles and correlation at lag 1.

        Parameters
        ----------
        rng
            For the path that is shown.
        data
            Observations to show beside the model, as `fit_series` takes them.

        Examples
        --------
        >>> from scipy import stats
        >>> import norta_bench as nb
        >>> nb.fit_series(stats.gamma(2), [0.8, 0.64]).plot().savefig("series.png")
        """
        return self._plot(rng, None if data is None else read_table_or_column(data)[0])

    def _plot(self, rng: Rng, data: Table | None) -> Figure:
        periodic = self._periodic
        steps = max(_LEAST_STEPS, _STEPS_PER_LAG * self._lags)
        if periodic:
            steps = int(np.clip(_CYCLES_SHOWN * periodic.windows.schedule.steps_per_cycle, *_STEPS_SHOWN))
        (path,) = next(self._chunks(steps, steps, rng, self._placed(None, steps)))
        if periodic:
            return periodic_figure(self._variables, periodic, path, self._correlations, data)
        return stationary_figure(self._variables, path, self._correlations, data)

    @property
    def _correlations(self) -> Correlations:
        return Correlations(
            self.measure, self._target, self._normal, self._achieved, self.accuracy, self.repaired
        )

    @property
    def _listed_variables(self) -> Variables:
        return listed_by_season(self._variables, self._periodic) if self._periodic else self._variables

    def _summary(self, descriptions: Sequence[str] | None) -> Summary:
        names = self._variables.headings
        return series_summary(self._listed_variables, names, self._correlations, descriptions, self.seasons)

    def _facts(self) -> dict[str, Any]:
        names = ("measure", "accuracy", "repaired", "target", "normal_acf", "achieved_acf")
        facts = {name: getattr(self, name) for name in names}
        if self.seasons:
            facts |= {"seasons": self.seasons, "marginals": moments(self._listed_variables)}
        return facts

    def _draws(self, count: int, seed: int, engine: str, given: Given, rearrange: bool) -> Draws:
        if engine != "random" or given or rearrange:
            raise ValueError("engines, conditions and rearranging do not apply to a time series")
        return series_draws(self, count, seed, None)

    def _own_recipe(self) -> Recipe:
        stored = {name.lstrip("_"): getattr(self, name) for name in (*_STORED_FACTS, *_CORRELATIONS)}
        if isinstance(self._dynamics, Stationary):
            stored |= self._dynamics.predictor._asdict()
        return {
            "series": stored,
            "seasons": self._periodic.recipe() if self._periodic else None,
            "clock": asdict(self._clock) if self._clock else None,
        }

    @classmethod
    def _own_fields(cls, recipe: Recipe, variables: Variables) -> dict[str, Any]:
        stored = recipe["series"]

        def array(name: str, *shape: int) -> Floats:
            values = np.array(stored[name.lstrip("_")], float, order="C")
            if values.shape != shape or not values.size:  # kernels check no index
                raise ValueError("a series' arrays do not match")
            return values

        size = variables.size
        lags = np.shape(stored["target"])[-3] - 1
        own = {name: stored[name.lstrip("_")] for name in _STORED_FACTS}
        own["_clock"] = recipe["clock"] and Clock(**recipe["clock"])
        if recipe["seasons"] and lags > 0:
            periodic = Periodic.from_recipe(recipe["seasons"], variables, lags, own["_clock"])
            shape = (periodic.windows.count_of_seasons, lags + 1, size, size)
            return own | {name: array(name, *shape) for name in _CORRELATIONS} | {"_dynamics": periodic}
        own |= {name: array(name, lags + 1, size, size) for name in _CORRELATIONS}
        predictor = Predictor(array("coefficients", lags, size, size), array("root", size, size))
        return own | {"_dynamics": Stationary(variables.marginals, own["_normal"], predictor)}


def series_draws(model: SeriesModel, count: int, seed: int, start: When) -> Draws:
    """Return the path that `model.sample` gives, as a file's writer takes it."""
    placing = model._placed(start, count)
    one_path = (chunk[0] for chunk in model._chunks(count, None, seed, placing))
    return Draws(one_path, partial(model._plot, seed), "steps", times=placing.times)
