"""Ordered labels with given probabilities."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import check_probabilities
from ...hints import Floats
from ..laws.atoms import atoms_of
from ..laws.base import OwnMarginal, Placed


def _numbers(what: str, given: Any, count: int) -> Floats:
    try:
        values = np.array(given, dtype=float)
    except (TypeError, ValueError):
        values = np.full(1, np.nan)
    if values.shape != (count,) or not np.isfinite(values).all():
        raise ValueError(f"{count} labels need {count} finite {what}, not {given!r:.80}")
    return values


@dataclass(frozen=True, init=False)
class Categories(OwnMarginal):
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
        if isinstance(labels, str | set) or not isinstance(labels, Iterable):
            raise ValueError(f"labels must be a list, from the lowest to the highest, not {labels!r:.80}")
        names = tuple(label.item() if isinstance(label, np.generic) else label for label in labels)
        for label in names:
            if not isinstance(label, str | int | float) or label != label:
                raise ValueError(f"a label must be text, a number or a boolean, not {label!r:.60}")
        if len(set(names)) < len(names):
            raise ValueError(
                f"the label {next(one for one in names if names.count(one) > 1)!r} is there twice"
            )
        chances = _numbers("probabilities", probabilities, len(names))
        check_probabilities(chances.tolist())
        points = _numbers("scores", range(len(names)) if scores is None else scores, len(names))
        if np.any(np.diff(points) <= 0):
            raise ValueError(f"scores must rise with the labels, but they are {points.tolist()}")
        vars(self).update(labels=names, probabilities=tuple(chances.tolist()), scores=tuple(points.tolist()))

    def _placed(self, law_of: Callable[[Any], Placed]) -> Placed:
        return atoms_of(np.array(self.scores), np.array(self.probabilities))


def check_numeric(marginal: Any, change: str) -> None:
    if isinstance(marginal, Categories):
        raise ValueError(f"categories cannot be {change}; change their probabilities")
