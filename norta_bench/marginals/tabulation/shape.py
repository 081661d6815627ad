"""From a law to its checked table."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from ..._util.threads import lazy
from ..laws.base import Law, UnusableLaw
from .chebyshev import SHOULDER, tabulate
from .checks import mass_beyond, with_mass_checked, with_tails_checked
from .hidden_atoms import AtomsFound, Watch
from .quantile_table import QuantileTable
from .tabulated import Tabulated

_MOST_FITS = 30


def _checked(table: QuantileTable, law: Law) -> QuantileTable:
    if not len(table.pieces.coefficients):  # a list of atoms is checked where it is made
        return table
    # Quantiles that give out early can make a heavy tail look light, so ask when they do.
    if table.error > 1e-8 and table.deviation < np.inf and law.has_infinite_variance():
        return replace(table, deviation=np.inf)
    return with_mass_checked(table, law)


def _owned(law: Law) -> Tabulated:
    """Nothing is known of such a law, and it can be neither saved nor kept from changing. Its table can."""
    watch, reach = Watch(law), (SHOULDER, SHOULDER)
    for _ in range(_MOST_FITS):
        try:
            table = tabulate(watch, watch.segments, law.support, core=SHOULDER, reach=reach)
        except AtomsFound:
            continue
        if not (len(table.pieces.coefficients) and 0 < table.deviation < np.inf):
            return Tabulated(table, watch.segments, law)
        # A far mode of tiny mass lies beyond the usual end.
        low, high = (mass_beyond(table, law, side) for side in (-1, 1))
        needed = tuple(
            max(known, 3 - ndtri(mass)) if share > 1e-13 else known
            for known, (share, mass) in zip(reach, (low, high), strict=True)
        )
        if needed == reach:
            return Tabulated(with_tails_checked(_checked(table, law), law), watch.segments, law)
        reach = needed  # type: ignore[assignment]
    raise UnusableLaw(
        "has too many flat stretches in its quantile function; give it as a discrete distribution"
    )


class Shape:
    """A law and its table. Marginals that differ only in location and scale share one."""

    def __init__(self, law: Law) -> None:
        self.law = _owned(law) if law.recipe() is None else law

    @lazy
    def table(self) -> QuantileTable:
        law = self.law
        if isinstance(law, Tabulated):
            return law.table
        return _checked(tabulate(law.quantile, law.segments, law.support, monotone=law.disorder == 0), law)
