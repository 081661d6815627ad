"""What the methods that simulate share. Their random numbers come from the generator that the searches use too."""

from dataclasses import dataclass

import numpy as np

from ..._util.limits import check_memory
from ...errors import check_count
from ...hints import Floats
from ...kernels.draw import block_normals
from ...kernels.stream import new_key
from ..protocol import Method, Problem

_WARM_UP_VECTORS = 100  # the tables that a warm-up builds do not depend on the size of the sample
_COPIES_AT_ONCE = 4


def normals(rng: np.random.Generator, variables: int, vectors: int) -> Floats:
    """Return independent standard normals, with a row for each variable."""
    check_memory(_COPIES_AT_ONCE * variables * vectors, f"a sample of {vectors:,} vectors")
    out = np.empty((variables, vectors))
    block_normals(new_key(rng), 0, out)
    return out


@dataclass(frozen=True, kw_only=True)
class Simulating(Method):
    """A method that rests on samples of `vectors` rows."""

    randomised = True
    accuracies = tuple({"vectors": vectors} for vectors in (1_000, 10_000, 100_000))

    vectors: int = 100_000

    def __post_init__(self) -> None:
        object.__setattr__(self, "vectors", check_count("vectors", self.vectors, 2))

    def warm_up(self, problem: Problem) -> None:
        self.with_settings(vectors=_WARM_UP_VECTORS).solve(problem, np.random.default_rng(0))
