"""Time series."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import stats

import norta_bench as nb

from .timing import Result, race, within


def _normals(count: int) -> np.ndarray:
    return np.random.default_rng(0).standard_normal(count)


def draws_and_long_memory() -> Iterator[Result]:
    for name, marginal in (("gamma", stats.gamma(2)), ("Poisson", stats.poisson(3))):
        series = nb.fit_series(marginal, [0.8, 0.64])
        seconds, (x, _) = race(7, partial(series.sample, 10**7, rng=0), partial(_normals, 10**7))
        error = max(abs(np.corrcoef(x[k:], x[:-k])[0, 1] - 0.8**k) for k in (1, 2))
        yield within(
            f"10^7 {name} values, 2 lags",
            "NumPy's plain normals",
            *seconds,
            1.5,
            f"sampling error {error:.0e}",
        )
    target = (1 + 1.8 * np.arange(1, 10**5 + 1)) ** (-1 / 3)
    (seconds,), (series,) = race(2, partial(nb.fit_series, stats.gamma(5), target))
    miss = f"miss {np.abs(series.achieved_acf - target).max():.0e}"
    yield Result(
        "Fitting 10^5 lags of long memory",
        "",
        seconds,
        np.nan,
        f"{seconds:.1f} s",
        "seconds",
        seconds < 10,
        miss,
    )
    seconds, _ = race(3, *(partial(series.sample, count, rng=0) for count in (10**7, 10**6)))
    yield Result(
        "10^7 values of it",
        "a tenth of that",
        *seconds,
        f"{seconds[0] / seconds[1]:.1f}x its time",
        "about 10x",
        None,
    )
