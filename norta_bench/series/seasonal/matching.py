"""From each season's marginals and target correlations to a normal series."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._util.progress import working
from ...errors import warn
from ...hints import Floats
from ...marginals.marginal import Marginal
from .link_map import LinkMap
from .process import Recursion
from .repair import least_eigenvalue, repair_links, with_noise
from .windows import Windows

_ROUNDING = 1e-9  # an eigenvalue no lower than this comes from a singular target
_SHARES_OF_NOISE = (1e-4, 3e-4, 1e-3, 2e-3, 4e-3, 7e-3, 0.01, 0.015, 0.02, 0.03, 0.05, 0.1, 0.2)
# A repaired series must forget its past within so many steps, cycles of seasons, or lags; whichever is longest.
_MEMORY_STEPS = 50
_MEMORY_CYCLES = 5
_LONGEST_MEMORY = 10**4


class SeasonalMatch(NamedTuple):
    by_link: Floats  # the normal correlations; the other arrays are by season and lag
    target: Floats  # with 0 for a constant
    normal: Floats
    achieved: Floats
    accuracy: float
    repaired: bool


def _allowed_memory(windows: Windows, link_map: LinkMap, pairwise: Floats) -> int:
    """A series may also remember twice as long as its first lag alone would make it."""
    first_lags = np.diagonal(windows.by_season(pairwise, link_map.weights)[:, 1], axis1=1, axis2=2)
    of_first_lag = 2 / max(1 - np.abs(first_lags).mean(axis=0).max(), 2 / _LONGEST_MEMORY)
    return int(max(_MEMORY_STEPS, _MEMORY_CYCLES * max(windows.count_of_seasons, windows.lags), of_first_lag))


def _forgetful(windows: Windows, normal: Floats, memory: int) -> Floats:
    """The nearest series may be a sum of waves that never fade. Mix in the least noise with which they do."""
    for share in _SHARES_OF_NOISE:
        noisy = with_noise(windows, normal, share)
        if Recursion(windows, noisy).forgets_within(memory):
            break
    return noisy


def _warn_of_miss(
    marginals: Sequence[Sequence[Marginal]], labels: Sequence[str], match: SeasonalMatch
) -> None:
    if match.repaired:
        cause = "the seasons' correlations are not positive definite in normal space, and were repaired"
    else:
        cause = "the target is out of reach, so this is the closest series"
    misses = np.abs(match.achieved - match.target)
    worst = season, lag, i, j = tuple(map(int, np.unravel_index(misses.argmax(), misses.shape)))
    partner = "" if i == j else f" after {labels[j]}"
    warn(
        f"{cause}: the largest miss is {misses.max():.2e}, at lag {lag} of {marginals[season][i].label}{partner} "
        f"({match.achieved[worst]:.6g} for {match.target[worst]:.6g})"
    )


def match_seasons(
    windows: Windows,
    marginals: Sequence[Sequence[Marginal]],
    labels: Sequence[str],
    target: Floats,
    measure: str,
    strict: bool,
    rounding: float = 0.0,
) -> SeasonalMatch:
    """Do as `match_series`. `marginals` has a list for each season, and `labels` name the series."""
    link_map = LinkMap(windows, marginals, measure)
    weights = link_map.weights
    by_link = windows.by_link(target)
    pairwise, achieved = link_map.solve(by_link, strict, rounding)
    normal = pairwise
    least = least_eigenvalue(windows, pairwise)
    if least < -_ROUNDING:
        with working("Repairing the series"):
            normal = repair_links(windows, link_map, by_link, pairwise)
            normal = _forgetful(windows, normal, _allowed_memory(windows, link_map, pairwise))
        achieved = link_map.evaluate(normal)
    least_accurate = max(link_map.maps, key=lambda one: one.accuracy)
    match = SeasonalMatch(
        by_link=normal,
        target=np.where(windows.by_season(np.ones(weights.shape), weights) > 0, target, 0),
        normal=windows.by_season(normal, weights),
        achieved=windows.by_season(achieved, weights),
        accuracy=least_accurate.accuracy,
        repaired=least < -_ROUNDING,
    )
    if np.abs(match.achieved - match.target).max() > max(least_accurate.rules.promise, match.accuracy):
        _warn_of_miss(marginals, labels, match)
    else:
        least_accurate.warn_if_inaccurate()
    return match
