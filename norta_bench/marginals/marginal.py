"""One variable: its name, its shape, its location and its scale."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtr

from .._util.progress import report
from .._util.threads import lazy
from ..errors import warn
from ..hints import Floats, Recipe
from .columns import DOUBLES, ColumnType, Levels
from .far_tails import far_quantiles, recovered_quantiles
from .finder import LawFinder
from .laws.arrays import WHOLE_DOUBLES_END
from .laws.base import Law, UnusableLaw
from .laws.numerics import unit_for
from .laws.segments import Segments
from .tabulation.quantile_table import QuantileTable
from .tabulation.shape import Shape
from .tabulation.tabulated import Tabulated

_HARMLESS_ROUGH_MASS = 1e-6


@contextmanager
def naming(label: str) -> Iterator[None]:
    """Turn a law's complaint into an error that names the variable."""
    try:
        yield
    except UnusableLaw as error:
        raise ValueError(f"{label} {error}") from None


@dataclass(frozen=True)
class Marginal:
    """The variable `loc + scale * X`, where X has `shape`. Its errors name the variable."""

    label: str
    shape: Shape
    loc: float = 0.0
    scale: float = 1.0

    @property
    def law(self) -> Law:
        return self.shape.law

    @lazy
    def segments(self) -> Segments:
        with naming(self.label):
            return self.law.segments

    @lazy
    def table(self) -> QuantileTable:
        report(f"tabulating {self.label}")
        with naming(self.label):
            return self.shape.table

    @property
    def support(self) -> tuple[float, float]:
        low, high = self.law.support
        return self.loc + self.scale * low, self.loc + self.scale * high

    @property
    def mean(self) -> float:
        return self.loc + self.scale * self.table.mean

    @property
    def deviation(self) -> float:
        return self.scale * self.table.deviation

    @property
    def is_constant(self) -> bool:
        return self.segments.level.size == 1 and self.segments.has_ties

    @property
    def is_count(self) -> bool:
        """Whether every value is a whole number that a double holds exactly."""
        if not self.segments.is_discrete:
            return False
        values = self.loc + self.scale * self.segments.level[self.segments.exact]
        return bool(np.all((values == np.round(values)) & (np.abs(values) <= WHOLE_DOUBLES_END)))

    def quantile(self, z: Floats) -> Floats:
        """Return F^-1(Phi(z)) by the law's own slow, exact route. It is finite, or an error."""
        far = np.abs(z) > self.law.quantile_reach
        standard = self.law.quantile(np.where(far, 0, z))
        if far.any():
            standard[far] = far_quantiles(self.law, z[far])
        lost = np.isnan(standard) & ~far & ~np.isnan(z)
        if lost.any():
            standard[lost] = recovered_quantiles(self.law, z[lost])
        with np.errstate(over="ignore"):
            values = self.loc + self.scale * standard
        failed = ~np.isfinite(values)
        if failed.any():
            nearest = np.abs(z[failed]).min()
            where = (
                f"tail probability {ndtr(-nearest):.3g}"
                if ndtr(-nearest)
                else f"a normal of size {nearest:.4g}"
            )
            raise ValueError(f"{self.label} has no computable quantile at {where}")
        return values

    def describe(self, column: ColumnType = DOUBLES) -> str:
        """Return a few words for the distribution. Levels say more than the law of their scores would."""
        if isinstance(column, Levels):
            return column.describe()
        return self.law.describe(self.loc, self.scale)

    def law_recipe(self) -> Recipe:
        """Return the recipe of the law, with a warning if a copy made from it would draw less exactly."""
        law = self.law
        if isinstance(law, Tabulated) and law.borrowed_mass > _HARMLESS_ROUGH_MASS:
            warn(
                f"{self.label} is stored as its table, which is too rough for draws within 1e-9 on "
                f"{law.borrowed_mass:.2g} of its mass; give it as observations or a histogram"
            )
        recipe = law.recipe()
        assert recipe is not None  # a shape replaces any law without one by its table
        return recipe


def marginals_of(labels: Sequence[str], items: Sequence[Any]) -> list[Marginal]:
    """Make a marginal of each of a user's objects. Those with equal laws share one shape."""
    law_of = LawFinder()
    shapes: dict[Law, Shape] = {}
    marginals = []
    for label, item in zip(labels, items, strict=True):
        report(f"reading {label}")
        with naming(label):
            law, loc, scale = law_of(item)
            if law not in shapes:
                shapes[law] = Shape(law)
        marginals.append(Marginal(label, shapes[law], loc, scale))
    return marginals


def as_marginal(given: Any, label: str = "the marginal") -> Marginal:
    return marginals_of([label], [given])[0]


def distinct_shapes(marginals: Sequence[Marginal]) -> tuple[list[Marginal], np.ndarray]:
    """Return the first marginal of each shape, and every marginal's index among those."""
    first: dict[Shape, Marginal] = {}
    for marginal in marginals:
        first.setdefault(marginal.shape, marginal)
    index = {shape: k for k, shape in enumerate(first)}
    return list(first.values()), np.array([index[marginal.shape] for marginal in marginals])


def in_safe_units(marginals: Sequence[Marginal]) -> list[Marginal]:
    """Rescale marginals for sums of products. The correlations stay, but no square under- or overflows."""
    rescaled = []
    for marginal in marginals:
        unit = unit_for(max(abs(marginal.loc), marginal.scale))
        if unit != 1:
            marginal = replace(marginal, loc=marginal.loc / unit, scale=marginal.scale / unit)
        rescaled.append(marginal)
    return rescaled
