"""A distribution's answers at a user's points, with a warning wherever they would mislead."""

import numpy as np

from ..errors import warn
from ..hints import Floats
from ..marginals.columns import UNSEEN
from ..marginals.laws.atoms import Atoms
from .base import Joint

_MANY_VALUES = 20  # a list of more is taken for observations


def warn_if_too_sure(joint: Joint) -> None:
    if joint.overconfidence:
        warn(
            f"this model is far too sure of its own data: {joint.overconfidence}. To reason about real rows, fit it "
            f'with method="likelihood" (--method likelihood)'
        )


def _cause_of_zeros(joint: Joint, x: Floats) -> str:
    """Say why rows have probability zero, if that is only because the model lists the values that it has seen."""
    for marginal, values in zip(joint.variables.marginals, x.T, strict=True):
        law = marginal.law
        if isinstance(law, Atoms) and (joint.is_of_data or law.values.size > _MANY_VALUES):
            new = values[~np.isin(values, marginal.loc + marginal.scale * law.values)]
            if new.size:
                return f"{marginal.label} is never {new[0]:.10g} there"
    return "no group has all the values of such a row" if joint.is_of_data else ""


def logpdf_at(joint: Joint, x: Floats) -> Floats:
    logs = joint.logpdf(x)
    warn_if_too_sure(joint)
    impossible = (logs == -np.inf) & ~(x == UNSEEN).any(axis=1)  # unknown labels have had their warning
    if impossible.any() and (cause := _cause_of_zeros(joint, x[impossible])):
        warn(
            f"logpdf is -inf for {impossible.sum():,} of {len(x):,} rows, since the model knows only the values that "
            f"were observed: {cause}. For a density between them, give `fit` smooth marginals, such as gaussian_kde"
        )
    return logs


def cdf_at(joint: Joint, x: Floats) -> Floats:
    return np.where((x == UNSEEN).any(axis=1), np.nan, joint.cdf(x))
