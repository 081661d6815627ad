"""What the rest of the library needs to know of a distribution."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from ..kernels.jit import Floats
from ..threads import lazy
from .table import Segments, Table, UnusableLaw
from .tabulate import tabulate

Recipe = dict[str, Any]


class Law(ABC):
    """A distribution on the line. Marginals that differ only in location and scale share one."""

    support: tuple[float, float] = (-np.inf, np.inf)
    disorder = 0.0  # the chance of a z at which g falls

    @abstractmethod
    def ppf(self, p: Floats) -> Floats: ...

    @abstractmethod
    def isf(self, q: Floats) -> Floats: ...

    def tails(self, x: float) -> tuple[float, float]:
        """P(X <= x) and P(X > x); needed only where x is inside a continuous stretch."""
        raise UnusableLaw("has no distribution function")

    def recipe(self) -> Recipe | None:
        """What rebuilds this law from a file, or None if only its table can be stored."""
        return None

    def find_segments(self) -> Segments:
        return Segments.continuous()

    def find_table(self) -> Table:
        return tabulate(self.quantile, self.segments, self.support, monotone=self.disorder == 0)

    def quantile(self, z: Floats) -> Floats:
        """g(z) by the slow exact route. The upper half uses the survival function, to keep its digits."""
        values = np.empty(z.shape)
        for side, inverse, sign in ((z <= 0, self.ppf, 1), (z > 0, self.isf, -1)):
            if side.any():
                values[side] = inverse(ndtr(sign * z[side]))
        return values

    @lazy
    def segments(self) -> Segments:
        return self.find_segments()

    @lazy
    def table(self) -> Table:
        return self.find_table()


@dataclass(frozen=True)
class Marginal:
    """The variable `loc + scale * X`, where X follows `law`. Its errors name the variable."""

    label: str
    law: Law
    loc: float = 0.0
    scale: float = 1.0

    def _prepared(self, part: str) -> Any:
        try:
            return getattr(self.law, part)
        except UnusableLaw as error:
            raise ValueError(f"{self.label} {error}") from None

    @property
    def segments(self) -> Segments:
        return self._prepared("segments")

    @property
    def table(self) -> Table:
        return self._prepared("table")

    @property
    def mean(self) -> float:
        return self.loc + self.scale * self.table.mean

    @property
    def deviation(self) -> float:
        return self.scale * self.table.deviation

    @property
    def is_count(self) -> bool:
        """Whether every value is a whole number that a double holds exactly."""
        if np.isnan(self.segments.level).any():
            return False
        values = self.loc + self.scale * self.segments.level[self.segments.exact]
        return bool(np.all((values == np.round(values)) & (np.abs(values) <= 2**53)))

    def quantile(self, z: Floats) -> Floats:
        values = self.loc + self.scale * self.law.quantile(z)
        if np.isnan(values).any():
            tail = ndtr(-np.abs(z[np.isnan(values)])).max()
            raise ValueError(f"{self.label} has no computable quantile at tail probability {tail:.3g}")
        return values
