"""A law together with its table."""

from dataclasses import replace

import numpy as np

from ...threads import lazy
from ..laws.base import Law
from .chebyshev import tabulate
from .table import Table
from .tabulated import Tabulated


class Shape:
    """Marginals that differ only in location and scale share one, and so one table."""

    def __init__(self, law: Law) -> None:
        self.law = law

    @lazy
    def table(self) -> Table:
        law = self.law
        if isinstance(law, Tabulated):
            return law.table
        table = tabulate(law.quantile, law.segments, law.support, monotone=law.disorder == 0)
        # Quantiles that give out early can make a heavy tail look light, so ask when they do.
        if table.error > 1e-8 and table.deviation < np.inf and law.has_infinite_variance():
            return replace(table, deviation=np.inf)
        return table
