"""One variable: its name, its shape, its location and its scale."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtr

from .._util.progress import report
from .._util.threads import lazy
from ..errors import unknown
from ..hints import Floats, Names
from .finder import LawFinder
from .laws.arrays import WHOLE_DOUBLES_END
from .laws.base import Law, UnusableLaw
from .laws.numerics import unit_for
from .laws.segments import Segments
from .tabulation.quantile_table import QuantileTable
from .tabulation.shape import Shape
from .vector_parameters import entries_of


def label_of(names: Names, index: int) -> str:
    return f"variable {index}" if names is None else f"variable {names[index]!r}"


class Positions:
    """Finds a variable by its name, or else by its position."""

    def __init__(self, names: Names, size: int, where: str) -> None:
        self._names, self._where = names, where
        self._known: dict[Hashable, int] = {k: k for k in range(size)}
        self._known |= {name: k for k, name in enumerate(names or ())}

    def __getitem__(self, key: Hashable) -> int:
        if key in self._known:
            return self._known[key]
        if self._names is None:
            fault = f"unknown variable {key!r}; without names, they are 0 to {len(self._known) - 1}"
        else:
            fault = unknown("variable", key, map(str, self._names))
        raise ValueError(f"{self._where} has an {fault}")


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
    def is_count(self) -> bool:
        """Whether every value is a whole number that a double holds exactly."""
        if not self.segments.is_discrete:
            return False
        values = self.loc + self.scale * self.segments.level[self.segments.exact]
        return bool(np.all((values == np.round(values)) & (np.abs(values) <= WHOLE_DOUBLES_END)))

    def quantile(self, z: Floats) -> Floats:
        """Return F^-1(Phi(z)) by the law's own slow, exact route."""
        values = self.loc + self.scale * self.law.quantile(z)
        if np.isnan(values).any():
            tail = ndtr(-np.abs(z[np.isnan(values)])).max()
            raise ValueError(f"{self.label} has no computable quantile at tail probability {tail:.3g}")
        return values

    def describe(self) -> str:
        return self.law.describe(self.loc, self.scale)


def split_names(marginals: Any) -> tuple[Names, list[Any]]:
    """The names, if `marginals` has any, and its items."""
    names: Names = None
    with naming("a marginal"):
        if hasattr(marginals, "items"):
            pairs = list(marginals.items())
            names, items = tuple(name for name, _ in pairs), [item for _, item in pairs]
        elif hasattr(marginals, "__iter__") and not isinstance(marginals, str):
            items = [entry for item in marginals for entry in entries_of(item) or [item]]
        elif (entries := entries_of(marginals)) is not None:
            items = entries
        else:
            raise ValueError(
                f"marginals must be a list or a dict of distributions, not {type(marginals).__name__}"
            )
    if not items:
        raise ValueError("there are no marginals")
    check_distinct(names)
    return names, items


def check_distinct(names: Names) -> None:
    if names is not None and len(set(names)) < len(names):
        raise ValueError(f"two variables are named {next(name for name in names if names.count(name) > 1)!r}")


def _marginals(labels: Sequence[str], items: Sequence[Any]) -> list[Marginal]:
    law_of, shapes, marginals = LawFinder(), dict[Law, Shape](), []
    for label, item in zip(labels, items, strict=True):
        report(f"reading {label}")
        with naming(label):
            law, loc, scale = law_of(item)
            if law not in shapes:
                shapes[law] = Shape(law)
        marginals.append(Marginal(label, shapes[law], loc, scale))
    return marginals


def as_marginal(given: Any, label: str) -> Marginal:
    return _marginals([label], [given])[0]


def as_marginals(names: Names, items: Sequence[Any]) -> list[Marginal]:
    return _marginals([label_of(names, index) for index in range(len(items))], items)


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
