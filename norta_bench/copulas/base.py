"""What a copula must do.

It works on the variables' normals, z = Phi^-1(F(x)). Each of those is standard normal under any copula, so the
marginals' tables serve them all. A continuous value is a point in z, and an atom an interval (low, high].
"""

from __future__ import annotations

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import numpy as np

from .._pickles import PickledByRecipe
from ..correlation.map import CorrelationMap
from ..correlation.step_map import StepMap
from ..hints import Floats, Ints, Recipe
from ..marginals.marginal import Marginal
from ..marginals.tallies import Tallies
from ..sampling.quantiles import Quantiles
from ..sampling.sampler import QuantileSampler, Sampler
from .estimate import Latent


class Condition(NamedTuple):
    """What is given of one variable."""

    low: float  # of its normal; the two are equal for a continuous value
    high: float
    least: float  # of its values
    most: float
    runs: tuple[
        tuple[float, float], ...
    ] = ()  # if not all from low to high is allowed: the intervals that are


class Dependence(ABC):
    """The joint distribution of the normals: a copula at one matrix. Arrays have a row for each point."""

    @abstractmethod
    def sampler(self, quantiles: Quantiles) -> QuantileSampler:
        """Return what draws vectors."""

    @abstractmethod
    def conditional_sampler(self, quantiles: Quantiles, conditions: Mapping[int, Condition]) -> Sampler:
        """Return what draws vectors under conditions, which are keyed by the variables' positions."""

    @abstractmethod
    def draw_given(self, low: Floats, high: Floats, rng: np.random.Generator, row_numbers: Ints) -> Floats:
        """Draw each row's normals once, within its own bounds. NaN bounds leave one free. Errors use `row_numbers`."""

    @abstractmethod
    def log_chance(self, low: Floats, high: Floats) -> Floats:
        """Return the log of the chance that every normal is within its bounds."""

    @abstractmethod
    def check_density(self) -> None:
        """Raise `ValueError` if the distribution is singular. The methods below need a density."""

    @abstractmethod
    def log_density(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Return the copula's log density in a row's points, and the log chance of its intervals given those."""

    @abstractmethod
    def to_independent(self, z: Floats) -> Floats:
        """Return the independent standard normals u that give z."""

    @abstractmethod
    def derivative(self, z: Floats) -> Floats:
        """Return du_i / dz_j at [row, i, j], or one matrix that serves every row."""

    @abstractmethod
    def from_independent(self, u: Floats) -> Floats:
        """Undo `to_independent`. This one works for a singular distribution too."""


@dataclass(frozen=True)
class Copula(PickledByRecipe, ABC):
    """A family of dependences, each of which a correlation matrix picks. Its fields are its other parameters."""

    kind: ClassVar[str]  # its name in a saved model, and in text
    zero_is_independent: ClassVar[bool] = False  # whether an entry of 0 makes a pair independent

    @abstractmethod
    def correlation_map(self, marginals: Sequence[Marginal], measure: str) -> CorrelationMap:
        """Return the map from the copula's matrix to the variables' correlation."""

    @abstractmethod
    def dependence(self, matrix: Floats, labels: Sequence[str], factor: Floats | None = None) -> Dependence:
        """Return the copula at this matrix. `labels` are for errors, and `factor` is its lower one, if known."""

    @abstractmethod
    def tail_dependence(self, matrix: Floats) -> Floats:
        """Return the limit of the chance that one of a pair is beyond a quantile, given that the other is."""

    def describe(self) -> str:
        return self.kind

    def fitted_to(self, tables: Sequence[Sequence[Floats]]) -> Self:
        """Return the copula with its open parameters estimated from the columns of some groups of rows."""
        return self

    @property
    def latent(self) -> Latent:
        """What the likelihood works on."""
        return Latent()

    def step_map(self, tallies: Tallies, levels: Floats, variables: Ints) -> StepMap | None:
        """Return a quicker map for a small group of rows, if the copula has one."""
        return None

    def sampler_of_groups(self, shares: Floats, matrices: Floats, tallies: Tallies) -> Sampler | None:
        """Return a quicker sampler than one for each group, if the copula has one. Tallies lie end to end."""
        return None

    def recipe(self) -> Recipe:
        return {"kind": self.kind, **dataclasses.asdict(self)}
