"""`PolynomialMarginal`: a polynomial of a standard normal."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._util.threads import lazy
from ...errors import warn
from ...hints import Floats, MarginalLike
from ..laws.arrays import as_observations
from ..laws.base import Placed
from ..laws.numerics import unit_for
from ..laws.polynomial import PolynomialLaw
from ..marginal import as_marginal, naming
from ..polynomial_fits import (
    PolynomialFit,
    checked_coefficients,
    checked_degree,
    match_percentiles,
    match_pwm,
    match_sample_pwm,
    paper_percentiles,
)
from .scipy_methods import ScipyMethods


@dataclass(frozen=True)
class PolynomialMarginal(ScipyMethods):
    """X = a_0 + a_1 Z + ... + a_n Z^n for a standard normal Z; usable wherever a marginal is.

    Parameters
    ----------
    coefficients
        From a_0 up.

    Examples
    --------
    >>> import norta_bench as nb
    >>> float(nb.PolynomialMarginal((0, 1, 0, 0.1))(2))
    2.8
    """

    coefficients: tuple[float, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "coefficients", checked_coefficients(self.coefficients))

    @classmethod
    def from_pwm(cls, marginal: MarginalLike, degree: int = 9) -> PolynomialMarginal:
        """Match the first `degree + 1` probability weighted moments of a distribution, or of observations.

        Parameters
        ----------
        marginal
            Any that `fit` takes.
        degree
            Of the polynomial. A warning says if the fit is ill-conditioned, or not monotone.

        Examples
        --------
        >>> import numpy as np
        >>> from scipy import stats
        >>> import norta_bench as nb
        >>> np.round(nb.PolynomialMarginal.from_pwm(stats.norm(3, 2), degree=1).coefficients, 6).tolist()
        [3.0, 2.0]
        """
        degree = checked_degree(degree)
        with naming("the marginal"):
            observations = as_observations(marginal)
        if observations is None:
            return _announced(match_pwm(as_marginal(marginal), degree))
        return _announced(match_sample_pwm(observations, degree))

    @classmethod
    def from_percentiles(
        cls,
        marginal: MarginalLike,
        degree: int = 19,
        *,
        alpha: float = 1e-4,
        probabilities: ArrayLike | None = None,
    ) -> PolynomialMarginal:
        """Least squares on percentiles.

        Parameters
        ----------
        marginal, degree
            As for `from_pwm`.
        alpha, probabilities
            Where to match: at `probabilities`, or else at Xiao's 45 from alpha to 1 - alpha.

        Examples
        --------
        >>> from scipy import stats
        >>> import norta_bench as nb
        >>> round(float(nb.PolynomialMarginal.from_percentiles(stats.lognorm(1))(1)), 4)
        2.7183
        """
        points = paper_percentiles(alpha) if probabilities is None else np.asarray(probabilities, dtype=float)
        return _announced(match_percentiles(as_marginal(marginal), checked_degree(degree), points))

    def __call__(self, z: ArrayLike) -> Floats:
        return np.polynomial.polynomial.polyval(np.asarray(z, dtype=float), self.coefficients)

    @lazy
    def monotone_range(self) -> tuple[float, float]:
        """The interval of z around zero on which the polynomial rises; (0, 0) if it falls at zero."""
        return PolynomialLaw(self.coefficients).monotone_range

    def _placed(self, law_of: Callable[[Any], Placed]) -> Placed:
        unit = unit_for(max(map(abs, self.coefficients)))
        return Placed(PolynomialLaw(np.divide(self.coefficients, unit).tolist()), scale=unit)


def _announced(fit: PolynomialFit) -> PolynomialMarginal:
    if fit.flaws:
        warn(f"the polynomial of degree {len(fit.coefficients) - 1} {', and '.join(fit.flaws)}")
    return PolynomialMarginal(fit.coefficients)
