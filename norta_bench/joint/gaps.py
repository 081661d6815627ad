"""Samples with gaps. Each pattern of gaps is a hidden variable, its indicator, which is 1 where a cell is missing."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from .._util.threads import run_tasks, spans
from ..data.variables import Variables
from ..hints import Floats, Ints, Recipe, Words
from ..kernels.groups import cut_gaps
from ..marginals.columns import DOUBLES
from ..marginals.laws.atoms import atoms_of
from ..marginals.marginal import marginals_of
from ..sampling.sampler import Design, Points, Sampler
from .base import Joint
from .conditions import of_range, read_conditions

_ROWS_PER_PART = 2**13


class Indicators(NamedTuple):
    """The indicators come after the variables. Columns that are always missing together share one."""

    of_variables: Ints  # the position of each variable's indicator; -1 if it has no gaps
    rates: Floats

    @classmethod
    def of_columns(cls, columns: Sequence[Floats]) -> tuple[Self, list[Floats]]:
        """Return the indicators of columns with NaN for gaps, and their own columns."""
        positions: dict[bytes, int] = {}
        of_variables = np.full(len(columns), -1)
        for j, column in enumerate(columns):
            if (absent := np.isnan(column)).any():
                of_variables[j] = positions.setdefault(absent.tobytes(), len(columns) + len(positions))
        own = [np.frombuffer(pattern, bool).astype(float) for pattern in positions]
        return cls(of_variables, np.array([column.mean() for column in own])), own

    def added_to(self, variables: Variables) -> Variables:
        owners = [self.of_variables.tolist().index(variables.size + k) for k in range(self.rates.size)]
        labels = [f"the gaps of {variables.labels[j]}" for j in owners]
        laws = [atoms_of(np.arange(2.0), np.array([1 - rate, rate])) for rate in self.rates]
        marginals = [*variables.marginals, *marginals_of(labels, laws)]
        return Variables(None, marginals, (*variables.columns, *[DOUBLES] * len(laws)))

    def cut(self, rows: Floats) -> Floats:
        """Return the variables of rows that have the indicators too, with NaN for each gap."""
        out = np.empty((len(rows), self.of_variables.size))
        cut_gaps(rows, self.of_variables, out)
        return out

    def recipe(self) -> Recipe:
        return self._asdict()

    @classmethod
    def from_recipe(cls, recipe: Recipe, size: int) -> Self:
        own = cls(np.asarray(recipe["of_variables"], np.int64), np.asarray(recipe["rates"], float))
        positions = set(range(size, size + own.rates.size))
        if own.of_variables.shape != (size,) or set(own.of_variables.tolist()) - {-1} != positions:
            raise ValueError("its gaps do not match its variables")
        return own


class _Cutting(Sampler):
    def __init__(self, inner: Sampler, indicators: Indicators) -> None:
        super().__init__(inner.size, indicators.of_variables.size)
        self._inner = inner
        self._indicators = indicators

    def _rows(self, with_indicators: Callable[[int, int], Floats], start: int, count: int) -> Floats:
        """Work in parts, so that the indicators never take much memory."""
        of_variables = self._indicators.of_variables
        out = np.empty((count, of_variables.size))

        def work(span: tuple[int, int]) -> None:
            first = max(span[0], start)
            cut_gaps(
                with_indicators(first, span[1] - first), of_variables, out[first - start : span[1] - start]
            )

        run_tasks(work, spans(start - start % _ROWS_PER_PART, start + count, _ROWS_PER_PART))
        return out

    def draw(self, key: Words, start: int, count: int) -> Floats:
        return self._rows(partial(self._inner.draw, key), start, count)

    def from_points(self, points: Points, start: int, count: int) -> Floats:
        return self._rows(partial(self._inner.from_points, points), start, count)

    def stratified(self, count: int, rng: np.random.Generator) -> Design | None:
        design = self._inner.stratified(count, rng)
        return None if design is None else lambda rows: self._indicators.cut(design(rows))


def _asks_for_gap(condition: Any) -> bool:
    import pandas as pd

    return condition is np.ma.masked or (pd.api.types.is_scalar(condition) and pd.isna(condition))


@dataclass(frozen=True, eq=False)
class Gaps:
    indicators: Indicators
    joint: Joint  # of the variables and the indicators

    @property
    def rates(self) -> Floats:
        """The share of each variable's cells that are missing."""
        marginals = self.joint.variables.marginals
        return np.array([marginals[k].mean if k >= 0 else 0.0 for k in self.indicators.of_variables])

    def sampler(self, given: Mapping[int, Any], variables: Variables) -> Sampler:
        """A missing value as a condition asks for a gap. Any other condition asks for none."""
        of_variables = self.indicators.of_variables.tolist()
        gaps = {j for j, condition in given.items() if of_variables[j] >= 0 and _asks_for_gap(condition)}
        conditions = read_conditions({j: given[j] for j in given if j not in gaps}, variables)
        for j in given:
            if of_variables[j] < 0:
                continue
            state = float(j in gaps)
            reading = of_range(self.joint.variables.marginals[of_variables[j]], state, state)
            if reading is None:
                raise ValueError(f"{variables.labels[j]} is {'never' if state else 'always'} missing here")
            if conditions.setdefault(of_variables[j], reading) != reading:
                raise ValueError(
                    f"the conditions have probability zero: {variables.labels[j]} is always missing together "
                    f"with another of their variables"
                )
        return _Cutting(self.joint.sampler(dict(sorted(conditions.items()))), self.indicators)
