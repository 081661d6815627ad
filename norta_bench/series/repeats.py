"""Series whose normal is another's, or its negative. Only the first of those takes part in the autoregression."""

from typing import NamedTuple, Self

import numpy as np

from ..hints import Floats, Ints
from .predictors import Predictor

_AGREEMENT = 1e-9  # between the lags of two series that are one


class Repeats(NamedTuple):
    leaders: Ints  # the series that repeat no earlier one
    sources: Ints  # for every series, its leader's place among those
    signs: Floats

    @classmethod
    def of(cls, acf: Floats) -> Self | None:
        """Find them in normal correlations, or return None if no series repeats another."""
        size = acf.shape[1]
        firsts = np.argmax(np.abs(acf[0]) == 1, axis=1)
        leaders, sources = np.unique(firsts, return_inverse=True)
        if leaders.size == size:
            return None
        repeats = cls(leaders, sources, acf[0, np.arange(size), firsts])
        agrees = np.abs(repeats.widened(repeats.narrowed(acf)) - acf).max() <= _AGREEMENT
        return repeats if agrees else None

    def narrowed(self, matrices: Floats) -> Floats:
        return np.ascontiguousarray(matrices[..., self.leaders[:, None], self.leaders])

    def widened(self, acf: Floats) -> Floats:
        return acf[:, self.sources[:, None], self.sources] * np.outer(self.signs, self.signs)

    def padded(self, predictor: Predictor) -> Predictor:
        """Return the leaders' predictor in the shape of all series, with zeros for the others."""

        def of_all(matrices: Floats) -> Floats:
            whole = np.zeros((*matrices.shape[:-2], self.signs.size, self.signs.size))
            whole[..., self.leaders[:, None], self.leaders] = matrices
            return whole

        return Predictor(*map(of_all, predictor))
