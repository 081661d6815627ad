"""Compile every kernel, by small jobs that between them call each one in every way that the library does."""

from collections.abc import Callable
from itertools import product

import numpy as np
from scipy import stats

from .._util.quiet import quiet
from ..hints import ENGINES, MEASURES, Floats
from ..methods.registry import METHODS
from ..models.fitting import fit
from ..models.fitting_series import fit_series
from ..models.imitating import fit_data
from ..models.queries import achieved_correlation
from ..rearranging.rearrange import rearrange
from .harness.preparing import compile_kernels

_COPULAS = ("gaussian", "t(4)")
_MIXED = [stats.poisson(2), stats.expon(), stats.binom(3, 0.5)]
_CONDITIONS = (
    {0: 1},
    {1: 1.0},
    {0: 1, 1: (1, 2)},
    {0: 1, 1: (0, 9), 2: (0, 2)},
    {0: {1, 3}},
    {0: {1, 3}, 2: 1},
)


def _sparse_counts() -> Floats:
    """They have so many columns that a large repair is needed."""
    return np.random.default_rng(0).poisson(0.1, (100, 120)).astype(float)


def _methods() -> None:
    compile_kernels([*METHODS, "a function"])


def _maps() -> None:
    for copula, measure in product(_COPULAS, MEASURES):
        achieved_correlation(_MIXED, 0.9999, measure, copula=copula)
        fit([stats.poisson(2)] * 2, 0.99, measure=measure, copula=copula)
    fit([stats.gaussian_kde([0.0, 1.0]), stats.randint(0, 5000)], 0.3).logpdf([0.5, 1])


def _draws() -> None:
    for copula in _COPULAS:
        model = fit(_MIXED, 0.3, copula=copula)
        wide = fit([stats.norm()] * 40, 0.3, copula=copula)
        for engine in ENGINES:
            wide.sample(1, engine=engine)
            for given in (None, *_CONDITIONS):
                model.sample(1, engine=engine, given=given)
    fit([stats.norm()] * 2, 0.999).sample(1, given={0: 0.0, 1: (2, 3)})  # 45 deviations out
    model.expectation(lambda x: x[:, 0], randomization="owen")
    model.expectation(lambda x: x[:, 0], engine="halton")
    fit([np.arange(70_000), stats.norm()], 0.3).sample(1)


def _densities() -> None:
    for copula in _COPULAS:
        model = fit(_MIXED, 0.3, copula=copula)
        model.logpdf(model.from_normal(model.to_normal([1, 1, 1], rng=0)))
        model.logpdf([20, 1, 0])
        model.cdf([1, 1, 1])
        model.complete([[1, np.nan, 2], [np.nan, 1, 2]], rng=0)


def _data() -> None:
    counts = _sparse_counts()
    for measure in MEASURES:
        fit_data(counts, measure=measure)
    gaps = np.where(counts[:, :4] == 2, np.nan, counts[:, :4] + counts[:, 1:5])
    gaps[0, 0] = np.nan
    groups = fit_data(gaps, missing="imitate", rows_per_group=20)
    groups.complete(groups.sample(500, rng=0), rng=0)


def _rearranging() -> None:
    table = fit(_MIXED, 0.3).sample(200, rng=0)
    for measure in MEASURES:
        rearrange(table, 0.5, measure=measure, rng=0)


def _series() -> None:
    for lags in (1, 100):
        fit_series(stats.expon(), 0.5 ** np.arange(1, lags + 1)).sample(200)
    fit_series(stats.expon(), [0.5], seasons=2).sample(9)


_JOBS: dict[str, Callable[[], None]] = {
    "the methods": _methods,
    "the correlation maps": _maps,
    "draws": _draws,
    "densities": _densities,
    "models of data": _data,
    "rearranging": _rearranging,
    "time series": _series,
}


def compile_all(announce: Callable[[str], None] = lambda _: None) -> None:
    """Compile the kernels, or load those that are cached. `announce` gets the name of each part as it starts."""
    with quiet():
        for name, job in _JOBS.items():
            announce(name)
            job()
