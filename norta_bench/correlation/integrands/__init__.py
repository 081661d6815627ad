"""What each measure makes of one marginal: its expansion, its double integral, and its bounds."""

import hashlib
import math

import numpy as np
from scipy.special import ndtr

from ...marginals.laws.segments import Segments
from ...marginals.marginal import Marginal
from ...marginals.tabulation.chebyshev import tabulate
from ...marginals.tabulation.quantile_table import QuantileTable
from .base import Integrand, expansions_of
from .signs import SignIntegrand
from .values import ValueIntegrand

__all__ = [
    "Integrand",
    "SignIntegrand",
    "ValueIntegrand",
    "check_varies",
    "expansions_of",
    "integrand_of",
    "tie_pattern",
]
_LEAST_DEVIATION = 1e-140  # products of smaller ones underflow


def _merged(segments: Segments) -> Segments:
    """Join neighbouring stretches, since ranks do not see kinks."""
    stretch = np.isnan(segments.level)
    keep = ~(stretch & np.append(stretch[1:], False))
    if keep.all():
        return segments
    return Segments(segments.below[keep], segments.above[keep], segments.level[keep], segments.exact[keep])


def tie_pattern(segments: Segments) -> bytes:
    """Return a digest that is equal for marginals that rank measures cannot tell apart."""
    if not segments.has_ties:
        return b""
    merged = _merged(segments)
    return hashlib.sha256(merged.edges.tobytes() + np.isnan(merged.level).tobytes()).digest()


def _mid_ranks(segments: Segments) -> QuantileTable:
    centred_ranks = 0.5 * (np.append(0, segments.below[:-1]) - segments.above)
    level = np.where(np.isnan(segments.level), np.nan, centred_ranks)
    ranks = Segments(segments.below, segments.above, level, segments.exact)
    return tabulate(lambda z: ndtr(z) - 0.5, ranks, (-0.5, 0.5))


def check_varies(marginal: Marginal, measure: str) -> None:
    """Refuse a marginal for which the measure is not defined."""
    if marginal.is_constant:
        raise ValueError(f"{marginal.label} is constant, so it has no correlation")
    if measure != "pearson" or _LEAST_DEVIATION < marginal.table.deviation < math.inf:
        return
    fault = marginal.table.cause or "has no finite variance, or none that double precision can reach"
    if marginal.table.deviation < 1:
        fault = "has values so close together that their variance underflows"
    raise ValueError(
        f"{marginal.label} {fault}, so it has no Pearson correlation here; use a rank measure, 'spearman' or 'kendall'"
    )


def integrand_of(marginal: Marginal, measure: str) -> Integrand:
    if measure == "pearson":
        return ValueIntegrand(marginal.table, marginal.table.error)
    segments = _merged(marginal.segments)
    if measure == "kendall":
        return SignIntegrand(segments, 0.0)
    ranks = _mid_ranks(segments)
    return ValueIntegrand(ranks, ranks.error)
