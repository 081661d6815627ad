"""The marginals and the target of a series with seasons, as people give them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..hints import Floats, Names
from ..marginals.public.seasonal import Seasonal
from .containers import in_memory
from .lagged_targets import is_several, read_lagged_target
from .names import label_of
from .variables import split_names


class SeasonalTarget(NamedTuple):
    names: Names
    items: list[list[Any]]  # the user's marginals, with a list for each season
    target: Floats  # of the shape (seasons, p + 1, m, m)
    flat: bool
    rounding: float


def _series_of(marginals: Any) -> tuple[Names, list[Any]]:
    if isinstance(marginals, Seasonal) or not is_several(marginals):
        return None, [marginals]
    return split_names(marginals)


def stated_seasons(marginals: Any) -> int | None:
    """Return the number of seasons of the first `Seasonal` among a user's marginals, if there is one."""
    if isinstance(marginals, Mapping):
        marginals = list(marginals.values())
    listed = marginals if isinstance(marginals, list | tuple) else [marginals]
    return next((len(one) for one in listed if isinstance(one, Seasonal)), None)


def _depth(acf: Any) -> int:
    """Return the number of axes of nested lists, which may end in arrays or frames."""
    levels = 0
    while isinstance(acf, list | tuple) and len(acf) and levels < 5:
        acf = acf[0]
        levels += 1
    return levels + len(getattr(acf, "shape", ()))


def _targets_by_season(acf: Any, count: int) -> list[Any]:
    """A target with the axes of a plain series serves every season."""
    acf = in_memory(acf)
    if _depth(acf) not in (2, 4):
        return [acf] * count
    each = list(acf) if isinstance(acf, list | tuple) else list(np.asanyarray(acf))
    if len(each) != count:
        raise ValueError(
            f"there are {count} seasons, but the correlations have {len(each)} along their first axis; one series "
            f"takes the shape (seasons, p), and m series (seasons, p + 1, m, m)"
        )
    return each


def read_seasonal_target(marginals: Any, acf: Any, seasons: list[str]) -> SeasonalTarget:
    """`seasons` has their names."""
    names, series = _series_of(marginals)
    for j, one in enumerate(series):
        if isinstance(one, Seasonal) and len(one) != len(seasons):
            raise ValueError(
                f"{label_of(names, j)} has {len(one)} marginals, but there are {len(seasons)} seasons"
            )
    items = [[one[s] if isinstance(one, Seasonal) else one for one in series] for s in range(len(seasons))]
    found = []
    for season, own, target in zip(seasons, items, _targets_by_season(acf, len(seasons)), strict=True):
        try:
            found.append(read_lagged_target(dict(zip(names, own, strict=True)) if names else own, target))
        except ValueError as error:
            raise ValueError(f"in {season}, {error}") from None
        if found[-1].target.shape != found[0].target.shape:
            raise ValueError(f"{season} has another number of lags than {seasons[0]}")
    target = np.array([one.target for one in found])
    return SeasonalTarget(names, items, target, found[0].flat, max(one.rounding for one in found))
