"""A fitted time series."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import __version__
from .._util.threads import lazy
from ..display.summary import as_html, series_summary
from ..errors import check_count
from ..hints import Figure, Floats, Measure, Names, Rng, Vectors
from ..kernels.stream import new_key
from ..marginals.columns import Column, Levels, as_table
from ..marginals.marginal import Marginal
from ..persistence.archive import write_archive
from ..persistence.variables import variables_content, variables_from
from ..sampling.sampler import Sampler
from ..series.predictors import Predictor
from ..series.process import Paths, Process

_FACTS = ("measure", "accuracy", "repaired", "_flat")
_CORRELATIONS = ("_target", "_normal", "_achieved")
_VALUES_PER_CHUNK = 2**20


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SeriesModel:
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

    names: Names
    measure: Measure
    accuracy: float
    repaired: bool
    _flat: bool  # it is one series, and was given without lag 0
    _target: Floats
    _normal: Floats
    _achieved: Floats
    _predictor: Predictor
    _marginals: list[Marginal]
    _columns: tuple[Column, ...]

    def __post_init__(self) -> None:
        for name in _CORRELATIONS:
            getattr(self, name).flags.writeable = False

    def __repr__(self) -> str:
        size, lags = len(self._marginals), len(self._target) - 1
        return (
            f"<SeriesModel of {size} series and {lags:,} lags: {self.measure}{', repaired' * self.repaired}>"
        )

    def _repr_html_(self) -> str:
        return as_html(*series_summary(self))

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
    def _sampler(self) -> Sampler:
        return Sampler(self._marginals, np.eye(len(self._marginals)))

    def _chunks(self, n: int, steps: int | None, rng: Rng, paths: int | None = None) -> Iterator[Floats]:
        """Of the shape (paths, steps, series); at least one."""
        n, size = check_count("n", n, 0), len(self._marginals)
        count = 1 if paths is None else check_count("paths", paths)
        steps = (
            max(_VALUES_PER_CHUNK // (size * count), 1) if steps is None else check_count("chunk_size", steps)
        )
        normals = Paths(self._process, new_key(np.random.default_rng(rng)), count)
        parts = (normals.take(min(steps, n - start)) for start in range(0, max(n, 1), steps))
        return (self._sampler.values_of(z.reshape(-1, size), in_place=True).reshape(z.shape) for z in parts)

    def _shaped(self, values: Floats, paths: int | None, start: int = 0) -> Any:
        if paths is None:
            table = as_table(values[0], self.names, self._columns, start)
            if not self._flat or self.names is not None:
                return table
            return table[:, 0] if isinstance(table, np.ndarray) else table[0].rename(None)
        if any(isinstance(column, Levels) for column in self._columns):
            rows = values.reshape(-1, len(self._columns))
            values = np.asarray(as_table(rows, None, self._columns)).reshape(values.shape)
        return values[..., 0] if self._flat and self.names is None else values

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
        return self._shaped(next(self._chunks(n, max(check_count("n", n, 0), 1), rng, paths)), paths)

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
        chunks = self._chunks(n, chunk_size, rng, paths)

        def shaped(start: int = 0) -> Iterator[Vectors]:
            for chunk in chunks:
                yield self._shaped(chunk, paths, start)
                start += chunk.shape[1]

        return shaped()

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
        from ..display.series_figure import series_figure
        from ..display.style import styled

        with styled():
            return series_figure(self, rng)

    def _content(self) -> dict[str, Any]:
        return {
            "written_by": __version__,
            "series": {name.lstrip("_"): getattr(self, name) for name in (*_FACTS, *_CORRELATIONS)}
            | self._predictor._asdict(),
            **variables_content(self.names, self._marginals, self._columns),
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the series to a file that `load` opens in every later version.

        Parameters
        ----------
        path
            Used exactly; no suffix is added.

        Examples
        --------
        >>> from scipy import stats
        >>> import norta_bench as nb
        >>> nb.fit_series(stats.gamma(2), [0.8, 0.64]).save("rain.norta")
        """
        write_archive(path, self._content())

    def __reduce__(self) -> tuple[Any, ...]:
        return series_from_content, (self._content(),)


def series_from_content(content: dict[str, Any]) -> SeriesModel:
    """Pickles name this function, so it keeps its name and its place."""
    stored, variables = content["series"], variables_from(content)
    arrays = {
        name: np.array(stored[name.lstrip("_")], float, order="C")
        for name in (*_CORRELATIONS, *Predictor._fields)
    }
    size, lags = len(variables["_marginals"]), len(arrays["coefficients"])
    shapes = [(lags + 1, size, size)] * 3 + [(lags, size, size), (size, size)]
    if not lags or [array.shape for array in arrays.values()] != shapes:  # kernels check no index
        raise ValueError("a series' arrays do not match")
    predictor = Predictor(*map(arrays.pop, Predictor._fields))
    fields: dict[str, Any] = {name: stored[name.lstrip("_")] for name in _FACTS} | arrays | variables
    return SeriesModel(_predictor=predictor, **fields)
