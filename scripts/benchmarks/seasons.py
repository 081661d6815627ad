"""Time series with seasons: speed, and how well rivers and El Nino are imitated."""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from made_tables import daily_rain, rivers
from scipy import stats

import norta_bench as nb

from .timing import OPTIONS, Result, race, within

_YEARS = 200_000
_PEER_YEARS = 200  # in each of its realisations
_PEER_REALISATIONS = 50
_QUANTILES = [0.11, 0.51, 0.91]  # at 0.1 of 80 years, noise would decide between two observations


def _fitted(data: pd.DataFrame, lags: int) -> nb.SeriesModel:
    with warnings.catch_warnings(action="ignore", category=nb.NortaWarning):
        return nb.fit_series(data, lags=lags, seasons="month")


def speed() -> Iterator[Result]:
    gammas = nb.Seasonal([stats.gamma(shape) for shape in np.linspace(1, 5, 12)])
    for name, series in (
        ("gamma months, 2 lags", nb.fit_series(gammas, [0.6, 0.4], seasons="month")),
        ("observed months, 12 lags", _fitted(rivers(80, 1), 12)),
        ("days of rain in months, 2 lags", _fitted(daily_rain(30), 2)),
    ):
        normals = partial(np.random.default_rng(0).standard_normal, 10**7)
        seconds, _ = race(7, partial(series.sample, 10**7, rng=0), normals)
        yield within(f"10^7 {name}", "NumPy's plain normals", *seconds, 1.5)
    for years in (30, 100):
        (seconds,), (series,) = race(2, partial(_fitted, rivers(years, 20), 3))
        miss = f"repaired, with misses of {np.sqrt(np.mean((series.achieved_acf - series.target) ** 2)):.3f} on average"
        work = f"Fitting 20 sites by 12 months by 3 lags, {years} years"
        yield Result(work, "", seconds, np.nan, f"{seconds:.1f} s", "seconds", seconds < 10, miss)


def _correlations(years: np.ndarray) -> np.ndarray:
    """Return lags 0 and 1 of each month, for an array of the shape (years, 12, sites)."""
    sites = years.shape[2]
    before = np.roll(years.reshape(-1, sites), 1, axis=0).reshape(years.shape)
    found = [np.corrcoef(years[month == 0 :, month].T, before[month == 0 :, month].T) for month in range(12)]
    return np.array([[one[:sites, :sites], one[:sites, sites:]] for one in found])


def _misses(years: np.ndarray, data: np.ndarray) -> str:
    """Give the worst month and site."""
    means = np.abs(years.mean(axis=0) / data.mean(axis=0) - 1).max()
    own, observed = (np.quantile(one, _QUANTILES, axis=0, method="inverted_cdf") for one in (years, data))
    annual = np.abs(years.sum(axis=1).std(axis=0) / data.sum(axis=1).std(axis=0) - 1).max()
    return (
        f"mean {means:.1%}; quantiles {np.abs(own / observed - 1).max():.1%}; "
        f"lags 0 and 1 {np.abs(_correlations(years) - _correlations(data)).max():.3f}; annual deviation {annual:.1%}"
    )


def _by_synhydro(data: pd.DataFrame) -> np.ndarray:
    from synhydro.methods.generation.parametric.sparta import SPARTAGenerator

    generator = SPARTAGenerator()
    generator.fit(data)
    ensemble = generator.generate(_PEER_REALISATIONS, _PEER_YEARS, seed=0)
    return np.vstack([one[data.columns].to_numpy() for one in ensemble.data_by_realization.values()])


def _el_nino() -> pd.DataFrame:
    from statsmodels.datasets import elnino

    by_year = elnino.load_pandas().data.set_index("YEAR")
    index = pd.date_range(f"{by_year.index[0]:.0f}", periods=by_year.size, freq="MS")
    return pd.DataFrame({"temperature": by_year.to_numpy().ravel()}, index)


def imitating() -> Iterator[Result]:
    file = OPTIONS["flows"]
    flows = pd.read_csv(file, index_col=0, parse_dates=True) if file else rivers(80, 2)
    for name, data in (("real rivers" if file else "made rivers", flows), ("El Nino", _el_nino())):
        shape = (-1, 12, data.shape[1])
        observed = data.to_numpy().reshape(shape)
        series = _fitted(data, 12)
        years = series.sample(12 * _YEARS, rng=0).to_numpy().reshape(shape)
        reported = np.abs(_correlations(years) - series.achieved_acf[:, :2]).max()
        measured = f"within {reported:.3f} of the lags that it reports"
        work = f"{_YEARS:,} years of {name}, 12 lags"
        yield Result(
            work, "the data", np.nan, np.nan, measured, "0.01", reported < 0.01, _misses(years, observed)
        )

        def ours(data: pd.DataFrame = data) -> np.ndarray:
            return _fitted(data, 1).sample(12 * _PEER_YEARS, rng=0, paths=_PEER_REALISATIONS)

        seconds, paths = race(2, ours, partial(_by_synhydro, data))
        own, theirs = (_misses(one.reshape(shape), observed) for one in paths)
        work = f"A fit and {_PEER_YEARS * _PEER_REALISATIONS:,} years of {name}, 1 lag"
        ratio = f"{seconds[1] / seconds[0]:.0f}x faster"
        yield Result(work, "synhydro's SPARTA", *seconds, ratio, "", None, f"{own}. Theirs: {theirs}")
