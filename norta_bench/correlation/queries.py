"""The public questions to the correlation map."""

from typing import Any

from ..kernels.jit import Floats
from ..marginals.marginal import as_marginals, split_names
from ..progress import working
from ..threads import serial_blas
from .map import CorrelationMap
from .matrices import read_normal_corr


@serial_blas()
@working("Mapping the correlations")
def achieved_correlation(marginals: Any, normal_corr: Any, measure: str = "pearson") -> Floats:
    """The correlation of X_i = F_i^-1(Phi(Z_i)) when Z has correlation `normal_corr`, pair by pair."""
    names, items = split_names(marginals)
    normal = read_normal_corr(normal_corr, names, len(items))
    correlation_map = CorrelationMap(as_marginals(names, items), measure)
    achieved = correlation_map.evaluate(normal)
    correlation_map.warn_if_inaccurate()
    return achieved


@serial_blas()
@working("Mapping the correlations")
def correlation_bounds(marginals: Any, measure: str = "pearson") -> tuple[Floats, Floats]:
    """The least and the greatest correlation that each pair can have, as matrices with unit diagonals."""
    correlation_map = CorrelationMap(as_marginals(*split_names(marginals)), measure)
    bounds = correlation_map.bounds(-1.0), correlation_map.bounds(1.0)
    correlation_map.warn_if_inaccurate()
    return bounds
