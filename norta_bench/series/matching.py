"""From marginals and target correlations to a stationary series."""

from typing import Any

import numpy as np

from .._util.progress import working
from ..errors import warn
from ..hints import Floats, Measure, Names
from ..marginals.columns import stated_column
from ..marginals.marginal import as_marginals
from ..models.series import SeriesModel
from .lag_map import LagMap, lag_label, with_unit_diagonal
from .predictors import Predictor, autoregression
from .repair import repair

_MOST_ENTRIES = 2 * 10**7


def _eased(acf: Floats, share: float) -> Floats:
    """Mixed with that share of white noise."""
    return with_unit_diagonal((1 - share) * acf)


def _stationary(lag_map: LagMap, target: Floats, pairwise: Floats) -> tuple[Floats, Predictor, bool]:
    """And whether it took a repair. A singular sequence, or one that is so by rounding, needs only a trace of noise."""
    if predictor := autoregression(pairwise):
        return pairwise, predictor, False
    if autoregression(_eased(pairwise, 1e-9)):
        normal, shares, repaired = pairwise, [1e-12, 1e-10, 1e-9], False
    else:
        with working("Repairing the series"):
            normal = repair(lag_map, target, pairwise)
        # The nearest is a sum of waves that never fade. A little noise lets a long path show the marginal.
        share = float(np.clip(0.01 * np.abs(normal - pairwise).max(), 1e-9, 1e-3))
        shares, repaired = [share, 100 * share, 0.1], True
    for share in shares:
        if predictor := autoregression(_eased(normal, share)):
            return _eased(normal, share), predictor, repaired
    raise ArithmeticError("no stationary series was found")


def match(
    names: Names,
    items: list[Any],
    target: Floats,
    flat: bool,
    measure: Measure,
    strict: bool,
    rounding: float,
) -> SeriesModel:
    if target.size > _MOST_ENTRIES:
        raise ValueError(f"these series have {target.size:,} correlations; the limit is {_MOST_ENTRIES:,}")
    marginals = as_marginals(names, items)
    lag_map = LagMap(marginals, measure, len(target) - 1)
    pairwise, achieved = lag_map.solve(target, strict, rounding)
    normal, predictor, repaired = _stationary(lag_map, target, pairwise)
    achieved = achieved if normal is pairwise else lag_map.evaluate(normal)
    misses, accuracy = np.abs(achieved - target), lag_map.map.accuracy
    missed = misses.max() > max(lag_map.map.rules.promise, accuracy)
    if missed:
        worst = np.unravel_index(misses.argmax(), misses.shape)
        cause = "the target is out of reach, so this is the closest series"
        if repaired:
            where = (
                "in normal space"
                if autoregression(_eased(target, 1e-9))
                else "in normal space, nor as they are given"
            )
            cause = f"the correlations are not positive definite {where}, and were repaired"
        warn(
            f"{cause}: the largest miss is {misses.max():.2e}, at {lag_label(marginals, *map(int, worst))} "
            f"({achieved[worst]:.6g} for {target[worst]:.6g})"
        )
    else:
        lag_map.map.warn_if_inaccurate()
    return SeriesModel(
        names=names,
        measure=measure,
        accuracy=accuracy,
        repaired=bool(repaired and missed),
        _flat=flat,
        _target=target,
        _normal=normal,
        _achieved=achieved,
        _predictor=predictor,
        _marginals=marginals,
        _columns=tuple(map(stated_column, items)),
    )
