"""How far each variable may move a correlation away from what the map says, and why."""

from collections.abc import Sequence

import numpy as np

from ..hints import Floats
from ..marginals.marginal import Marginal
from ..marginals.rounding import moved_share, tie_chance
from .integrands import Integrand

_HEAVY = "has a very heavy tail or an inexact quantile function"
_ROUNDED = "has values so close together that doubles round them"
_ERROR_PER_DISORDER = 12
_LEAST_UNTIED = 1e-16


def _of_values(marginals: Sequence[Marginal], integrands: Sequence[Integrand]) -> dict[str, Floats]:
    """Return each cause's errors in Pearson's measure.

    A flaw far out weighs as much as the partner that has most of its variance there.
    """
    exposure = np.sqrt(np.max([integrand.outer_shares for integrand in dict.fromkeys(integrands)], axis=0))
    far_flaws = np.array([marginal.table.flaws for marginal in marginals])[:, 1:] @ exposure
    return {
        _HEAVY: np.array([integrand.error for integrand in integrands]) + far_flaws,
        _ROUNDED: np.array(list(map(moved_share, marginals))),
    }


def _untied_share(marginal: Marginal) -> float:
    return 1 - marginal.segments.masses.max() if marginal.segments.has_ties else 1.0


def _of_ranks(marginals: Sequence[Marginal], integrands: Sequence[Integrand]) -> dict[str, Floats]:
    """Return each cause's errors in a rank measure. Unknown ties weigh more against a partner that often ties."""
    distinct = {(one.shape, one.loc, one.scale): one for one in marginals}
    chances = {key: tie_chance(one) for key, one in distinct.items()}
    ties = np.array([chances[one.shape, one.loc, one.scale] for one in marginals])
    if ties.any():
        least_untied = max(min(map(_untied_share, marginals)), _LEAST_UNTIED)
        ties = np.minimum(ties * 2 / np.sqrt(least_untied), 1)
    return {
        _HEAVY: np.array([integrand.error for integrand in integrands]),
        _ROUNDED: ties,
        "is not monotone": np.array([_ERROR_PER_DISORDER * marginal.law.disorder for marginal in marginals]),
    }


class Errors:
    def __init__(self, marginals: Sequence[Marginal], integrands: Sequence[Integrand], measure: str) -> None:
        self._marginals = marginals
        self._by_value = measure == "pearson"
        self._by_cause = (
            _of_values(marginals, integrands) if self._by_value else _of_ranks(marginals, integrands)
        )
        self.of_variables: Floats = np.sum(list(self._by_cause.values()), axis=0)

    def worst_cause(self) -> str:
        worst = int(self.of_variables.argmax())
        marginal = self._marginals[worst]
        cause = max(self._by_cause, key=lambda cause: self._by_cause[cause][worst])
        if cause == _HEAVY and self._by_value:
            cause = marginal.table.cause or cause
        return f"{marginal.label} {cause}"
