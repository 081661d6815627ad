"""Some ratios given others. They are ratios again, about a regression, with more spread and degrees of freedom."""

import numpy as np

from ..._util.threads import lazy
from ...hints import Flags, Floats, Ints
from ...kernels.boxes import LEAST_VARIANCE
from ..gaussian.regression import inverse_of_lower, narrow_root, pivoted_root, regress
from .ratios import Ratios, lengths_of, ratios_with

_ROUNDING = 1e-4  # in t, by which a value that the known ones settle may miss its range


class Given:
    """Given the `known` ratios, all are means + spread Y / r, where Y has `covariance`."""

    def __init__(self, matrix: Floats, df: float, known: Ints) -> None:
        self.known = known
        self._slopes, self.covariance = regress(matrix, known)
        root, self._used = pivoted_root(matrix[np.ix_(known, known)])
        self._whitening = inverse_of_lower(root[self._used]) if self._used.size else np.empty((0, 0))
        self.df = df + self._used.size
        self.is_settled: Flags = np.diag(self.covariance) <= LEAST_VARIANCE

    @property
    def ratios(self) -> Ratios:
        return ratios_with(self.df)

    def at(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the means of all variables and a column of spreads, for rows of the known ratios."""
        lengths = lengths_of(x[:, self._used] @ self._whitening.T)
        return x @ self._slopes.T, np.hypot(1, lengths)[:, None]

    def holds_zero(self, low: Floats, high: Floats) -> Flags:
        """Tell if a settled variable lies within these bounds on Y / r."""
        slack = _ROUNDING / np.sqrt(self.df)
        return (low <= slack) & (high >= -slack)

    @lazy
    def _unknown(self) -> Ints:
        return np.setdiff1d(np.arange(len(self.covariance)), self.known)

    @lazy
    def root(self) -> Floats:
        """Of the covariance of the unknown variables."""
        return narrow_root(self.covariance[np.ix_(self._unknown, self._unknown)])

    def completed(self, x: Floats, normals: Floats) -> Floats:
        """Return all ratios for rows of the known ones.

        The first column of the independent `normals` gives the radius, and one for each column of `root` gives Y.
        """
        whole, spreads = self.at(x)
        whole[:, self.known] = x
        spreads *= self.ratios.inverse_radii(normals[:, :1])
        whole[:, self._unknown] += spreads * (normals[:, 1:] @ self.root.T)
        return whole
