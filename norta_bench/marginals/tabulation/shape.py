"""From a law to its checked table."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from ..._util.threads import lazy
from ..laws.base import Law, UnusableLaw
from .chebyshev import NEGLIGIBLE_VARIANCE, SHOULDER, tabulate
from .checks import beyond_table, with_mass_checked, with_tails_checked
from .hidden_atoms import AtomsFound, Watch
from .quantile_table import QuantileTable
from .tabulated import Tabulated

_MOST_FITS = 30
_DOUBTFUL_ERROR = 1e-8
_PAST_A_MODE = 3  # how far in z a table goes beyond the mass that it has missed


def _checked(table: QuantileTable, law: Law) -> QuantileTable:
    if not table.is_curved:  # a list of atoms is checked where it is made
        return table
    # Quantiles that give out early can make a heavy tail look light, so ask when they do.
    if table.error > _DOUBTFUL_ERROR and table.deviation < np.inf and law.has_infinite_variance():
        return replace(table, deviation=np.inf)
    return with_mass_checked(table, law)


def _reach_needed(table: QuantileTable, law: Law, side: int, reach: float) -> float:
    """A far mode of tiny mass lies beyond the usual end of a table."""
    beyond = beyond_table(table, law, side)
    if beyond.share > NEGLIGIBLE_VARIANCE:
        return max(reach, _PAST_A_MODE - ndtri(beyond.mass))
    return reach


def _as_tabulated(law: Law) -> Tabulated:
    """Replace a law without a recipe by its table, which can be saved and cannot change."""
    watch = Watch(law)
    reach = [SHOULDER, SHOULDER]
    for _ in range(_MOST_FITS):
        try:
            table = tabulate(watch, watch.segments, law.support, core=SHOULDER, reach=reach)
        except AtomsFound:
            continue
        if not (table.is_curved and table.has_variance):
            return Tabulated(table, watch.segments, law)
        needed = [_reach_needed(table, law, -1, reach[0]), _reach_needed(table, law, 1, reach[1])]
        if needed == reach:
            return Tabulated(with_tails_checked(_checked(table, law), law), watch.segments, law)
        reach = needed
    raise UnusableLaw(
        "has too many flat stretches in its quantile function; give it as a discrete distribution"
    )


class Shape:
    """A law and its table. Marginals that differ only in location and scale share one."""

    def __init__(self, law: Law) -> None:
        self.law = _as_tabulated(law) if law.recipe() is None else law

    @lazy
    def table(self) -> QuantileTable:
        law = self.law
        if isinstance(law, Tabulated):
            return law.table
        table = tabulate(law.quantile, law.segments, law.support, monotone=law.disorder == 0)
        return _checked(table, law)
