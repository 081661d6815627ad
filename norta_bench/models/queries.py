"""The public questions to the correlation map."""

from __future__ import annotations

from .._util.progress import working
from .._util.threads import serial_blas
from ..copulas.registry import CopulaLike, as_copula
from ..correlation.map import CorrelationMap
from ..data.matrices import read_normal_corr
from ..data.variables import as_marginals, split_names
from ..hints import Floats, Marginals, MatrixLike, Measure


@serial_blas()
@working("Mapping the correlations")
def achieved_correlation(
    marginals: Marginals, normal_corr: MatrixLike, measure: Measure = "pearson", *, copula: CopulaLike = None
) -> Floats:
    """The correlation of X_i = F_i^-1(Phi(Z_i)) when Z has correlation `normal_corr`, pair by pair.

    Parameters
    ----------
    marginals, measure, copula
        As for `fit`.
    normal_corr
        Sigma_Z: a matrix, or one number for every pair. It need not be positive definite.

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_bench as nb
    >>> round(float(nb.achieved_correlation([stats.expon(), stats.expon()], -0.9)[0, 1]), 4)
    -0.5953
    """
    names, items = split_names(marginals)
    normal = read_normal_corr(normal_corr, names, len(items))
    correlation_map = as_copula(copula).correlation_map(as_marginals(names, items), measure)
    achieved = correlation_map.evaluate(normal)
    correlation_map.warn_if_inaccurate()
    return achieved


@serial_blas()
@working("Mapping the correlations")
def correlation_bounds(marginals: Marginals, measure: Measure = "pearson") -> tuple[Floats, Floats]:
    """The least and the greatest correlation that each pair can have, as matrices with unit diagonals.

    They are the same under every copula.

    Parameters
    ----------
    marginals, measure
        As for `fit`.

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_bench as nb
    >>> low, high = nb.correlation_bounds([stats.expon(), stats.expon()])
    >>> round(float(low[0, 1]), 4), float(high[0, 1])
    (-0.6449, 1.0)
    """
    names, items = split_names(marginals)
    correlation_map = CorrelationMap(as_marginals(names, items), measure)
    low = correlation_map.bounds(-1.0)
    high = correlation_map.bounds(1.0)
    correlation_map.warn_if_inaccurate()
    return low, high
