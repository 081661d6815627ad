"""Ordered labels with given probabilities."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._util.threads import lazy
from ...errors import check_probabilities
from ...hints import Floats
from ..columns import ColumnType, Levels
from ..laws.atoms import atoms_of
from ..laws.base import Placed
from .scipy_methods import ScipyMethods


def _numbers(what: str, given: Any, count: int) -> Floats:
    try:
        values = np.array(given, dtype=float)
    except (TypeError, ValueError):
        values = np.full(1, np.nan)
    if values.shape != (count,) or not np.isfinite(values).all():
        raise ValueError(f"{count} labels need {count} finite {what}, not {given!r:.80}")
    return values


def _checked_labels(given: Iterable[str | float | bool]) -> tuple[str | float | bool, ...]:
    if isinstance(given, str | set) or not isinstance(given, Iterable):
        raise ValueError(f"labels must be a list, from the lowest to the highest, not {given!r:.80}")
    labels = tuple(label.item() if isinstance(label, np.generic) else label for label in given)
    for label in labels:
        is_nan = isinstance(label, float) and math.isnan(label)
        if not isinstance(label, str | int | float) or is_nan:
            raise ValueError(f"a label must be text, a number or a boolean, not {label!r:.60}")
    if len(set(labels)) < len(labels):
        repeated = next(label for label in labels if labels.count(label) > 1)
        raise ValueError(f"the label {repeated!r} is there twice")
    return labels


@dataclass(frozen=True, init=False)
class Categories(ScipyMethods):
    """An ordered category. Samples hold its labels, and correlations are those of its scores.

    Parameters
    ----------
    labels
        From the lowest to the highest: text, numbers or booleans.
    probabilities
        One for each label; they sum to 1.
    scores
        Numbers that rise with the labels; by default 0, 1, 2, ...

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_bench as nb
    >>> risk = nb.Categories(["low", "mid", "high"], [0.3, 0.4, 0.3])
    >>> nb.fit({"risk": risk, "cost": stats.expon()}, 0.5).sample(100, rng=0)["risk"].max()
    'high'
    """

    labels: tuple[str | float | bool, ...]
    probabilities: tuple[float, ...]
    scores: tuple[float, ...]

    def __init__(
        self,
        labels: Iterable[str | float | bool],
        probabilities: Sequence[float] | Floats,
        scores: Sequence[float] | Floats | None = None,
    ) -> None:
        names = _checked_labels(labels)
        chances = _numbers("probabilities", probabilities, len(names))
        check_probabilities(chances.tolist())
        points = _numbers("scores", range(len(names)) if scores is None else scores, len(names))
        if np.any(np.diff(points) <= 0):
            raise ValueError(f"scores must rise with the labels, but they are {points.tolist()}")
        vars(self).update(labels=names, probabilities=tuple(chances.tolist()), scores=tuple(points.tolist()))

    def _placed(self, law_of: Callable[[Any], Placed]) -> Placed:
        return atoms_of(np.array(self.scores), np.array(self.probabilities))

    @lazy
    def _column(self) -> ColumnType:
        import pandas as pd

        labels = pd.Index(self.labels)
        values = pd.Series(pd.Categorical(labels, labels, ordered=True))
        return Levels("category", np.array(self.scores), values)


def check_numeric(marginal: Any, change: str) -> None:
    if isinstance(marginal, Categories):
        raise ValueError(f"categories cannot be {change}; change their probabilities")
