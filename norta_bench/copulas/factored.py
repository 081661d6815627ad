"""What every dependence has that is built on the lower factor L of its matrix."""

from collections.abc import Sequence

import numpy as np

from .._util.threads import lazy
from ..correlation.factor import lower_factor
from ..hints import Floats
from .base import Dependence
from .gaussian.regression import SINGULAR, inverse_of_lower


class FactoredDependence(Dependence):
    def __init__(self, matrix: Floats, labels: Sequence[str], factor: Floats | None) -> None:
        self._matrix = matrix
        self._labels = labels
        self._known_factor = factor

    @lazy
    def _factor(self) -> Floats:
        factor = lower_factor(self._matrix) if self._known_factor is None else self._known_factor
        if factor is None:
            raise ValueError("normal_corr is not positive semidefinite")
        return factor

    def _check_variances(self, variances: Floats) -> None:
        if variances.min() <= SINGULAR:
            raise ValueError(
                f"this model is singular, so it has no density, and no way back to independent normals: "
                f"{self._labels[int(variances.argmin())]} is a function of the others. Correlations of +-1 do that, "
                f"and so does a repair. Fit it with min_eigenvalue=0.001 (--min-eigenvalue) for the closest model "
                f"that has a density"
            )

    @lazy
    def _inverse(self) -> Floats:
        self._check_variances(np.diag(self._factor) ** 2)  # each given the earlier variables
        inverse = inverse_of_lower(self._factor)
        self._check_variances(1 / (inverse**2).sum(axis=0))  # each given all others
        return inverse

    def check_density(self) -> None:
        self._inverse  # noqa: B018  (computing it is the check)
