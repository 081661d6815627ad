"""What the engines need of anything that draws vectors."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from .._util.threads import spans
from ..correlation.empirical import row_correlation
from ..hints import Floats, Words
from ..kernels.draw import BLOCK
from ..marginals.laws.numerics import unit_for
from .quantiles import VALUES_PER_TASK, Quantiles, rows_holding

# Fills whole blocks of uniform points, given the number of the first. Each variable is a row.
Points = Callable[[int, Floats], None]
# Gives some rows of a sample that is laid out already.
Design = Callable[[slice], Floats]


class Sampler(ABC):
    """Every block has the same shape and runs on one thread, so no row depends on n or on the thread count."""

    def __init__(self, size: int, width: int | None = None) -> None:
        self.size = size  # the coordinates of a point
        self.width = size if width is None else width  # the variables of a vector

    @abstractmethod
    def draw(self, key: Words, start: int, count: int) -> Floats:
        """Return `count` rows, from row `start` on, of the endless pseudo-random sample of `key`."""

    @abstractmethod
    def from_points(self, points: Points, start: int, count: int) -> Floats:
        """Return the vectors of `count` uniform points, from point `start` on."""

    def stratified(self, count: int, rng: np.random.Generator) -> Design | None:
        """Return a sample with one value of each variable in each of `count` equally likely strata.

        None says that the marginals are not known, as under conditions.
        """
        return None

    def transform(self, points: Floats) -> Floats:
        """Return the vectors of rows of uniform points."""

        def fill_blocks(block: int, out: Floats) -> None:
            rows = points[block * BLOCK : block * BLOCK + out.shape[1]]
            out[:, : len(rows)] = rows.T
            out[:, len(rows) :] = 0.5  # any valid point will do, since these are not written

        return self.from_points(fill_blocks, 0, len(points))

    def of_unit_cube(self, points: Floats) -> Floats:
        """Do as `transform`, for points with just one coordinate for each variable."""
        return self.transform(points)


class QuantileSampler(Sampler):
    """Draws one normal for each variable, and looks its value up."""

    def __init__(self, quantiles: Quantiles, further: int = 0) -> None:
        """A point may have `further` coordinates besides those of the variables."""
        super().__init__(quantiles.size + further, quantiles.size)
        self.quantiles = quantiles

    def correlation(self, key: Words, count: int, measure: str = "pearson") -> Floats:
        """Return the sample correlation of the first `count` rows of `key`."""
        if measure != "pearson":
            return row_correlation(self.draw(key, 0, count), measure)
        marginals = self.quantiles.marginals
        means = np.array([marginal.mean for marginal in marginals])[:, None]
        units = np.array([unit_for(marginal.deviation) for marginal in marginals])[:, None]
        sums = np.zeros(self.width)
        products = np.zeros((self.width, self.width))
        for start, stop in spans(0, count, rows_holding(VALUES_PER_TASK, self.width)):
            centred = np.subtract(self.draw(key, start, stop - start).T, means, order="C")
            if (units != 1).any():
                centred /= units
            sums += centred.sum(axis=1)
            products += centred @ centred.T
        covariance = products - np.outer(sums, sums) / count
        return covariance / np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))
