"""Correlations that no formula gives, from a fixed sample: what gaps do to them, and the ranks' across groups."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._util.quiet import quiet
from ..correlation.empirical import pearson_with_gaps, row_correlation, standardised
from ..hints import Floats
from ..kernels.stream import new_key
from .base import Joint
from .gaps import Gaps

_BATCHES = 16
_ROWS_TIMES_PAIRS = 10**7
_ROWS_PER_BATCH = (256, 2**14)
_STANDARD_ERRORS = 5


class Measured(NamedTuple):
    matrix: Floats
    errors: Floats  # so many standard errors of each entry


def _measured(joint: Joint, statistic: Callable[[Floats], Floats]) -> Measured:
    """An entry that the sample cannot tell, since a variable is constant there, is 0."""
    rows = int(np.clip(_ROWS_TIMES_PAIRS // (_BATCHES * joint.variables.size**2 // 2), *_ROWS_PER_BATCH))
    sample = joint.sampler({}).draw(new_key(np.random.default_rng(0)), 0, _BATCHES * rows)
    with quiet():
        deviations = np.nanstd([statistic(batch) for batch in np.split(sample, _BATCHES)], axis=0, ddof=1)
        matrix = statistic(sample)
    return Measured(np.nan_to_num(matrix), _STANDARD_ERRORS * np.nan_to_num(deviations) / np.sqrt(_BATCHES))


def sampled_correlation(joint: Joint, measure: str) -> Measured:
    return _measured(joint, lambda rows: row_correlation(rows, measure))


def shift_by_gaps(gaps: Gaps, measure: str) -> Measured:
    """Return by how much a pair's correlation on the rows that have both exceeds that before the gaps are cut."""
    size = gaps.indicators.of_variables.size

    def shift(rows: Floats) -> Floats:
        cut = gaps.indicators.cut(rows)
        if measure != "pearson":
            return row_correlation(cut, measure) - row_correlation(rows[:, :size], measure)
        units = standardised(rows[:, :size].T)
        with_gaps = np.where(np.isnan(cut.T), np.nan, units * np.sqrt(len(rows)))
        shifts = pearson_with_gaps(with_gaps) - units @ units.T
        np.fill_diagonal(shifts, 0)
        return shifts

    return _measured(gaps.joint, shift)


def with_shift_by_gaps(achieved: Floats, accuracy: float, gaps: Gaps, measure: str) -> tuple[Floats, float]:
    """Return the correlation that a sample has on the rows with both of a pair, and its accuracy.

    Any indicators at the end of `achieved` stay as they are.
    """
    shift = shift_by_gaps(gaps, measure)
    shifted = achieved.copy()
    shifted[: len(shift.matrix), : len(shift.matrix)] += shift.matrix
    return np.clip(shifted, -1, 1), accuracy + float(shift.errors.max())
