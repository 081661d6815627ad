"""What a model asks of its distribution. All arrays are rows of floats."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Self

import numpy as np

from .._util.threads import lazy
from ..copulas.base import Copula
from ..data.variables import Variables
from ..hints import Floats, Ints, Recipe, Rng
from ..sampling.sampler import Sampler
from .conditions import Reading
from .normals import Normals

Conditions = Mapping[int, Reading]  # by the variables' positions, in ascending order


class Joint(ABC):
    """Each part is built when it is first needed."""

    def __init__(self, variables: Variables, copula: Copula) -> None:
        self.variables = variables
        self.copula = copula

    @lazy
    def normals(self) -> Normals:
        return Normals(self.variables.marginals)

    @property
    @abstractmethod
    def matrix(self) -> Floats:
        """Sigma_Z."""

    @property
    @abstractmethod
    def is_of_data(self) -> bool:
        """Whether it keeps an estimate of how its data depend on each other."""

    @property
    @abstractmethod
    def overconfidence(self) -> str:
        """Say how it is far too sure of its own data; or nothing, if it is not."""

    @abstractmethod
    def restricted_to(self, variables: Variables) -> Self:
        """Return the distribution of its first variables, which are these."""

    @abstractmethod
    def sampler(self, conditions: Conditions) -> Sampler: ...

    @abstractmethod
    def cdf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def logpdf(self, x: Floats) -> Floats:
        """Return the log of the density of the continuous values, times the chance of the atoms given them."""

    @abstractmethod
    def to_normal(self, x: Floats, rng: Rng) -> Floats:
        """Return the independent standard normals of x. An atom's own normal is drawn within its interval."""

    @abstractmethod
    def from_normal(self, u: Floats) -> Floats: ...

    @abstractmethod
    def jacobian(self, x: Floats) -> Floats:
        """Return du_i / dx_j at [row, i, j]."""

    @abstractmethod
    def fill(
        self, x: Floats, low: Floats, high: Floats, rng: np.random.Generator, row_numbers: Ints
    ) -> Floats:
        """Return x with a draw for each NaN. The bounds are the normals of the other cells."""

    @abstractmethod
    def recipe(self) -> Recipe:
        """Return all but the variables and the copula."""
