"""Draws under one set of conditions.

Given the values, the normals have a new mean and covariance. Those with a range are drawn within their box, and
the rest given them: z = mean + slopes @ (boxed normals) + root @ (independent normals).
"""

from collections.abc import Callable, Iterable, Mapping

import numpy as np

from ..._util.threads import serial_blas
from ...hints import Floats, Ints, Words
from ...kernels.boxes import draw_in_box, tilted_box
from ...kernels.conditional import Tangent, emit_within, fill_from_box, fill_under_tangent, random_inputs
from ...kernels.draw import BLOCK
from ...kernels.normal import fill_quantiles
from ...kernels.stream import start_stream
from ...marginals.for_kernels import build_lookup
from ...sampling.quantiles import FUSED_UP_TO, Fill, Quantiles, blocks_covering, rows_holding
from ...sampling.sampler import Points, QuantileSampler
from ..base import Condition
from .regions import Interval, Union, has_room, interval_of, union_of
from .regression import narrow_root, regress
from .rows import AGREEMENT, impossible_together
from .tangent import tangent_for

_VALUES_PER_PART = 2**16  # a part stays in the cache
_CENTRAL = 2.0  # a variable whose normal is expected farther out gets a look-up that is centred there
_TRIAL_DRAWS = 8
_TRIAL_KEY = np.zeros(3, np.uint64)
_SEEDING_UNIFORMS = 2  # with which a row seeds its own proposals in a box of several variables

# Fills one part's boxed normals and its independent ones, given its number. It tells if it succeeded.
PartSource = Callable[[int, Floats, Floats], bool]


class ConditionalSampler(QuantileSampler):
    # The boxed normals are drawn within an interval or a union of boxes, under a tangent, or else within `_box`.
    _region: Interval | Union | None = None
    _tangent: Tangent | None = None

    def __init__(self, quantiles: Quantiles, matrix: Floats, conditions: Mapping[int, Condition]) -> None:
        super().__init__(quantiles)
        self._given = list(conditions)
        unbounded = Condition(-np.inf, np.inf, -np.inf, np.inf)
        every = [conditions.get(j, unbounded) for j in range(self.size)]
        low, high = np.array([(one.low, one.high) for one in every]).T
        self._ends = np.array([(one.least, one.most) for one in every])  # of each variable's values
        is_split = np.array([len(one.runs) > 1 for one in every])
        points = np.flatnonzero(low == high)
        boxed = np.flatnonzero((low < high) & ((low > -np.inf) | (high < np.inf) | is_split))

        means, covariance = self._given_points(matrix, points, low[points])
        self._boxed = boxed.size
        among_boxed = covariance[np.ix_(boxed, boxed)]
        if is_split.any():
            runs = [np.array(every[j].runs or [(low[j], high[j])]) - means[j] for j in boxed]
            typical = self._prepare_union(among_boxed, runs)
        elif boxed.size > 1:
            typical = self._prepare_box(among_boxed, (low - means)[boxed], (high - means)[boxed])
        elif boxed.size == 1:
            (j,) = boxed
            typical = self._prepare_interval(covariance[j, j], low[j] - means[j], high[j] - means[j])
        else:
            typical = np.empty(0)
        self._weights = self._linear_map(covariance, points, boxed)

        # A variable with one value needs no normal: its two ends set it.
        settled = self._ends[:, 0] == self._ends[:, 1]
        self._weights[settled] = 0
        means[settled] = 0
        self._centre_lookup(means + self._weights[:, : boxed.size] @ typical)
        self._offsets = means - self._shifts
        self._kernel_ends = self._ends.copy()
        self._kernel_ends[list(quantiles.apart)] = -np.inf, np.inf  # those leave the kernel as z

    def _impossible(self, variables: Iterable[int]) -> ValueError:
        return impossible_together([one.label for one in self.quantiles.marginals], variables)

    def _given_points(self, matrix: Floats, points: Ints, z: Floats) -> tuple[Floats, Floats]:
        """Return the mean and the covariance of all normals, given the values of some."""
        slopes, covariance = regress(matrix, points)
        means = slopes @ z
        if np.any(np.abs(means[points] - z) > AGREEMENT):
            raise self._impossible(points)
        return means, covariance

    def _prepare_box(self, covariance: Floats, low: Floats, high: Floats) -> Floats:
        """Choose how to draw within the box. Return the mean of a few draws, which show that it can be done."""
        if not has_room(covariance, low, high):
            raise self._impossible(self._given)
        self._box = tilted_box(covariance, low, high)
        trials = np.zeros((_TRIAL_DRAWS, low.size))
        state = np.empty(4, np.uint64)
        start_stream(_TRIAL_KEY, 0, state)
        if not all(draw_in_box(self._box, state, np.empty(low.size), trial) for trial in trials):
            raise self._impossible(self._given)
        typical = trials.mean(axis=0)
        self._tangent = tangent_for(covariance, low, high, typical)
        return typical

    def _prepare_interval(self, variance: float, low: float, high: float) -> Floats:
        """Do as `_prepare_box`, for one variable."""
        self._region = interval_of(variance, low, high)
        if self._region is None:
            raise self._impossible(self._given)
        uniforms, trials = np.empty((2, 1, _TRIAL_DRAWS))
        random_inputs(_TRIAL_KEY, 0, uniforms, np.empty((0, 0)))
        self._region.fill(uniforms, trials)
        return trials.mean(axis=1)

    def _prepare_union(self, covariance: Floats, runs: list[Floats]) -> Floats:
        """Do as `_prepare_box`, for variables that may each lie in several intervals."""
        self._region = union_of(covariance, runs)
        uniforms = np.random.default_rng(0).random((_SEEDING_UNIFORMS, _TRIAL_DRAWS))
        trials = np.empty((len(runs), _TRIAL_DRAWS))
        if self._region is None or not self._region.fill(uniforms, trials):
            raise self._impossible(self._given)
        return trials.mean(axis=1)

    def _linear_map(self, covariance: Floats, points: Ints, boxed: Ints) -> Floats:
        """Return the matrix that takes the boxed normals, and then independent ones, to all normals."""
        free = np.setdiff1d(np.arange(self.size), np.append(points, boxed))
        slopes, covariance = regress(covariance, boxed)
        slopes[boxed] = np.eye(boxed.size)
        root = narrow_root(covariance[np.ix_(free, free)])
        weights = np.hstack([slopes, np.zeros((self.size, root.shape[1]))])
        weights[free, boxed.size :] = root
        return weights

    def _centre_lookup(self, centres: Floats) -> None:
        """Look each variable up by z - shift, so that its quick cells lie where its normals are expected."""
        self._shifts = np.where(np.abs(centres) > _CENTRAL, np.round(centres), 0)
        self._shifts[list(self.quantiles.apart)] = 0
        self._lookup = self.quantiles.lookup
        if self._shifts.any():
            self._lookup = build_lookup(self.quantiles.marginals, large_apart=True, shifts=self._shifts)

    def _by_parts(self, source: PartSource, rows_per_part: int) -> Fill:
        fused = self.size <= FUSED_UP_TO and self._weights.size > 0
        weights = self._weights if fused else np.empty((0, 0))

        def fill(first: int, out: Floats, missed: Ints) -> int:
            inputs = np.empty((self._weights.shape[1], rows_per_part))
            misses = 0
            for part in blocks_covering(first, len(out), rows_per_part):
                if not source(part, inputs[: self._boxed], inputs[self._boxed :]):
                    raise self._impossible(self._given)
                terms = inputs if fused else self._weights @ inputs
                at = part * rows_per_part - first
                misses = emit_within(
                    self._lookup, weights, terms, self._offsets, self._kernel_ends, at, out, missed, misses
                )
            return misses

        return fill

    def _rows(self, start: int, count: int, fill: Fill) -> Floats:
        """Do as `Quantiles.rows`, but let no rounding carry a value past the ends of its condition."""
        out = np.empty((count, self.size))
        with serial_blas():
            rows, columns = self.quantiles.fill_from_tables(start, out, fill)
            out[rows, columns] += self._shifts[columns]
            self.quantiles.finish_exactly(out, rows, columns)
        out[rows, columns] = np.clip(out[rows, columns], *self._ends[columns].T)
        for j in self.quantiles.apart:
            out[:, j] = np.clip(out[:, j], *self._ends[j])
        return out

    def _from_uniforms(self, uniforms: Floats, boxed: Floats) -> bool:
        if self._region is not None:
            return self._region.fill(uniforms, boxed)
        return not self._boxed or fill_from_box(self._box, uniforms, boxed)

    def draw(self, key: Words, start: int, count: int) -> Floats:
        uniforms_per_row = 0 if self._tangent else min(self._boxed, _SEEDING_UNIFORMS)

        def source(part: int, boxed: Floats, normals: Floats) -> bool:
            uniforms = np.empty((uniforms_per_row, boxed.shape[1]))
            random_inputs(key, 2 * part, uniforms, normals)
            if self._tangent:
                return fill_under_tangent(self._tangent, key, 2 * part + 1, boxed)
            return self._from_uniforms(uniforms, boxed)

        is_quick = self._boxed < 2 or self._tangent is not None
        rows_per_part = rows_holding(_VALUES_PER_PART, self.size) if is_quick else BLOCK
        return self._rows(start, count, self._by_parts(source, rows_per_part))

    def from_points(self, points: Points, start: int, count: int) -> Floats:
        def source(block: int, boxed: Floats, normals: Floats) -> bool:
            uniforms = np.empty((self.size, BLOCK))
            points(block, uniforms)
            fill_quantiles(uniforms[self._boxed :][: len(normals)].ravel(), normals.ravel())
            return self._from_uniforms(uniforms[: self._boxed], boxed)

        return self._rows(start, count, self._by_parts(source, BLOCK))
