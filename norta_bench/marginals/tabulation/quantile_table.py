"""The finished table of a law."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.polynomial.chebyshev import chebder, chebval

from ...hints import Flags, Floats, Ints
from ...kernels.pieces import Pieces, fill_values
from ..laws.segments import MANY_ATOMS

NO_VARIANCE_FROM = 0.05  # the share of the variance beyond a table, from which it counts as infinite
ZONES = np.array([0, 4, 5.5, 7, 8.5, 14.5, 20.5, 26.5, 32.5, 37])  # the |z| at which each starts


@dataclass(frozen=True)
class QuantileTable:
    """A law's curve g(z) = F^-1(Phi(z)) in pieces, with its moments and its errors. Call it to evaluate g."""

    pieces: Pieces
    support: tuple[float, float]
    centre: float  # about the median
    spread: float  # a scale no larger than the deviation, that exists for every distribution
    mean: float
    deviation: float  # infinite if the variance is, or lies beyond double precision
    error: float  # an estimate of what the table's flaws do to a Pearson correlation
    cause: str = ""  # of that error, or of the infinite deviation
    # Those flaws in each zone, as a root mean square over the deviation. They weigh more against a
    # partner that has much of its variance there.
    flaws: Floats = field(default_factory=lambda: np.zeros(ZONES.size))

    @property
    def is_curved(self) -> bool:
        """Whether any piece is more than a step."""
        return len(self.pieces.coefficients) > 0

    @property
    def has_variance(self) -> bool:
        return 0 < self.deviation < np.inf

    def flawed(self, error: float, cause: str) -> "QuantileTable":
        """Return the table with this error added. The cause of the larger part is kept."""
        return replace(self, error=self.error + error, cause=cause if error > self.error else self.cause)

    def __call__(self, z: Floats) -> Floats:
        values = np.empty(z.size)
        fill_values(self.pieces, np.ascontiguousarray(z).ravel(), values)
        return values.reshape(z.shape)

    def slopes(self, z: Floats) -> tuple[Flags, Floats]:
        """Tell which z lie on curved pieces, and return g'(z) for those."""
        upper, _, row, coefficients, _ = self.pieces
        piece = np.minimum(np.searchsorted(upper, z), upper.size - 1)
        curved = row[piece] >= 0
        piece = piece[curved]
        low = upper[piece - 1]
        high = upper[piece]
        derivatives = chebder(coefficients, axis=1)[row[piece]]
        position = (2 * z[curved] - low - high) / (high - low)
        return curved, chebval(position, derivatives.T, tensor=False) * 2 / (high - low)


@functools.cache
def _minus_ones(size: int) -> Ints:
    return np.full(size, -1)


def flat_rows(size: int) -> Ints:
    """Return the `Pieces.row` of a table of steps. Large tables share theirs."""
    if size <= MANY_ATOMS:
        return np.full(size, -1)
    next_power_of_two = 1 << (size - 1).bit_length()
    return _minus_ones(next_power_of_two)[:size]


def end_to_end(tables: Sequence[Pieces]) -> tuple[Pieces, Ints]:
    """Join many tables into one `Pieces`, and return where each starts too."""
    first_rows = np.cumsum([0, *(len(table.coefficients) for table in tables)])
    shifted = [
        table._replace(row=np.where(table.row < 0, -1, table.row + first))
        for table, first in zip(tables, first_rows, strict=False)
    ]
    joined = Pieces(*(np.concatenate(parts) for parts in zip(*shifted, strict=True)))
    return joined, np.cumsum([0, *(table.upper.size for table in tables)])
