"""From marginals and target correlations to a stationary normal series."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from .._util.progress import working
from ..errors import warn
from ..hints import Floats
from ..marginals.marginal import Marginal
from .lag_map import LagMap, lag_label, with_unit_diagonal
from .predictors import Predictor, autoregression
from .repair import repair_series
from .repeats import Repeats

# Shares of white noise. A sequence that the last makes definite was singular, or indefinite by rounding alone.
_TRACES_OF_NOISE = (1e-12, 1e-10, 1e-9)
_NOISE_PER_CHANGE = 0.01  # after a repair, for each unit of its largest change
_MOST_USUAL_NOISE = 1e-3
_LAST_RESORT_NOISE = 0.1


class SeriesMatch(NamedTuple):
    normal: Floats
    achieved: Floats
    predictor: Predictor
    accuracy: float
    repaired: bool


def _with_noise(acf: Floats, share: float) -> Floats:
    return with_unit_diagonal((1 - share) * acf)


def _is_nearly_stationary(acf: Floats) -> bool:
    return autoregression(_with_noise(acf, _TRACES_OF_NOISE[-1])) is not None


def _with_least_noise(acf: Floats, shares: Iterable[float]) -> tuple[Floats, Predictor]:
    for share in shares:
        noisy = _with_noise(acf, share)
        if predictor := autoregression(noisy):
            return noisy, predictor
    raise ArithmeticError("no stationary series was found")


def _stationary(lag_map: LagMap, target: Floats, pairwise: Floats) -> tuple[Floats, Predictor, bool]:
    """Return stationary normal correlations, their predictor, and whether they took a repair."""
    if predictor := autoregression(pairwise):
        return pairwise, predictor, False
    if _is_nearly_stationary(pairwise):
        return *_with_least_noise(pairwise, _TRACES_OF_NOISE), False
    with working("Repairing the series"):
        normal = repair_series(lag_map, target, pairwise)
    # The nearest is a sum of waves that never fade. A little noise lets a long path show the marginal.
    change = np.abs(normal - pairwise).max()
    share = float(np.clip(_NOISE_PER_CHANGE * change, _TRACES_OF_NOISE[-1], _MOST_USUAL_NOISE))
    return *_with_least_noise(normal, (share, 100 * share, _LAST_RESORT_NOISE)), True


def _warn_of_miss(marginals: Sequence[Marginal], target: Floats, achieved: Floats, repaired: bool) -> None:
    if not repaired:
        cause = "the target is out of reach, so this is the closest series"
    elif _is_nearly_stationary(target):
        cause = "the correlations are not positive definite in normal space, and were repaired"
    else:
        cause = "the correlations are not positive definite in normal space, nor as they are given, and were repaired"
    misses = np.abs(achieved - target)
    worst = np.unravel_index(misses.argmax(), misses.shape)
    warn(
        f"{cause}: the largest miss is {misses.max():.2e}, at {lag_label(marginals, *map(int, worst))} "
        f"({achieved[worst]:.6g} for {target[worst]:.6g})"
    )


def _with_exact_repeats(
    marginals: Sequence[Marginal], target: Floats, pairwise: Floats, measure: str
) -> tuple[Floats, Predictor, bool] | None:
    """Do as `_stationary`, but keep series at correlation +-1 so. Even a trace of noise would part two counts."""
    repeats = Repeats.of(pairwise)
    if repeats is None:
        return None
    lag_map = LagMap([marginals[k] for k in repeats.leaders], measure, len(target) - 1)
    normal, predictor, repaired = _stationary(lag_map, repeats.narrowed(target), repeats.narrowed(pairwise))
    return repeats.widened(normal), repeats.padded(predictor), repaired


def match_series(
    marginals: Sequence[Marginal], target: Floats, measure: str, strict: bool, rounding: float = 0.0
) -> SeriesMatch:
    """If `strict`, a lag that is out of range by more than `rounding` is refused."""
    lag_map = LagMap(marginals, measure, len(target) - 1)
    pairwise, achieved = lag_map.solve(target, strict, rounding)
    normal, predictor, repaired = _stationary(lag_map, target, pairwise)
    if normal is not pairwise:
        achieved = lag_map.evaluate(normal)
    accuracy = lag_map.map.accuracy
    allowed_miss = max(lag_map.map.rules.promise, accuracy)
    noise_misses = not repaired and np.abs(achieved - target).max() > allowed_miss
    if noise_misses and (exact := _with_exact_repeats(marginals, target, pairwise, measure)):
        normal, predictor, repaired = exact
        achieved = lag_map.evaluate(normal)
    missed = bool(np.abs(achieved - target).max() > allowed_miss)
    if missed:
        _warn_of_miss(marginals, target, achieved, repaired)
    else:
        lag_map.map.warn_if_inaccurate()
    return SeriesMatch(normal, achieved, predictor, accuracy, repaired and missed)
