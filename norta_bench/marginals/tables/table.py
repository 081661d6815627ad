"""The finished table of a law."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...kernels.jit import Floats, Ints
from ...kernels.pieces import Pieces, fill_values


@dataclass(frozen=True)
class Table:
    pieces: Pieces
    support: tuple[float, float]
    centre: float  # about the median
    spread: float  # a scale no larger than the deviation, that exists for every distribution
    mean: float
    deviation: float  # infinite if the variance is, or lies beyond double precision
    error: float  # an estimate of what the table's flaws do to a Pearson correlation

    def __call__(self, z: Floats) -> Floats:
        values = np.empty(z.size)
        fill_values(self.pieces, np.ascontiguousarray(z).ravel(), values)
        return values.reshape(z.shape)


def end_to_end(tables: Sequence[Pieces]) -> tuple[Pieces, Ints]:
    """Many tables as one `Pieces`, and where each starts."""
    first_rows = np.cumsum([0, *(len(table.coefficients) for table in tables)])
    shifted = [
        table._replace(row=np.where(table.row < 0, -1, table.row + first))
        for table, first in zip(tables, first_rows, strict=False)
    ]
    joined = Pieces(*(np.concatenate(parts) for parts in zip(*shifted, strict=True)))
    return joined, np.cumsum([0, *(table.upper.size for table in tables)])
