"""Draws under one set of conditions.

Given the values, the normals have a new mean and covariance. Those with a range are drawn within their box, and
the rest given them: z = mean + slopes @ (boxed normals) + root @ (independent normals).
"""

from collections.abc import Callable

import numpy as np

from ..._util.threads import serial_blas
from ...hints import Floats, Ints, Words
from ...joint.conditions import Condition
from ...kernels.boxes import draw, empty_box, prepare
from ...kernels.conditional import emit_within, fill_from_box, fill_under_tangent, random_inputs
from ...kernels.draw import BLOCK
from ...kernels.normal import fill_quantiles
from ...kernels.stream import start_stream
from ...marginals.for_kernels import build_lookup
from ...sampling.sampler import FUSED_UP_TO, Fill, Sampler, rows_holding
from .regression import AGREEMENT, contradiction, regress, root_of
from .tangent import tangent_for

_VALUES_PER_PART = 2**16  # a part stays in the cache
_CENTRAL = 2.0  # a variable whose normal is expected farther out gets a look-up that is centred there
_TRIAL_DRAWS = 8


class ConditionalSampler(Sampler):
    stratifies = False

    def __init__(self, plain: Sampler, normal_corr: Floats, conditions: dict[int, Condition]) -> None:
        self.marginals, self.size, self._apart = plain.marginals, plain.size, plain._apart
        self._labels, self._given = [one.label for one in self.marginals], list(conditions)
        low, high = np.full(self.size, -np.inf), np.full(self.size, np.inf)
        self._ends = np.column_stack([low, high])
        for j, condition in conditions.items():
            low[j], high[j], *self._ends[j] = condition
        points = np.flatnonzero(low == high)
        boxed = np.flatnonzero((low < high) & ((low > -np.inf) | (high < np.inf)))
        free = np.setdiff1d(np.arange(self.size), np.r_[points, boxed])
        with serial_blas():
            slopes, covariance = regress(normal_corr, points)
            means = slopes @ low[points]
            if np.any(np.abs(means[points] - low[points]) > AGREEMENT):
                raise contradiction(self._labels, points)
            self._box, self._boxed = empty_box(boxed.size), boxed.size
            typical = self._prepare(
                covariance[np.ix_(boxed, boxed)], (low - means)[boxed], (high - means)[boxed]
            )
            slopes, covariance = regress(covariance, boxed)
            slopes[boxed] = np.eye(boxed.size)
            root = root_of(covariance[np.ix_(free, free)])
            self._map = np.hstack([slopes, np.zeros((self.size, root.shape[1]))])
            self._map[free, boxed.size :] = root
            # A variable with one value needs no normal: its two ends set it.
            settled = self._ends[:, 0] == self._ends[:, 1]
            self._map[settled], means[settled] = 0, 0
            centres = means + self._map[:, : boxed.size] @ typical
            self._shifts = np.where(np.abs(centres) > _CENTRAL, np.round(centres), 0)
            self._shifts[list(self._apart)] = 0
            self._offsets = means - self._shifts
            self.lookup = (
                build_lookup(self.marginals, True, self._shifts) if self._shifts.any() else plain.lookup
            )
        self._kernel_ends = self._ends.copy()
        self._kernel_ends[list(self._apart)] = -np.inf, np.inf  # those leave the kernel as z

    def _prepare(self, covariance: Floats, low: Floats, high: Floats) -> Floats:
        """Returns the mean of a few draws, which also show that the box can be drawn from."""
        trials, state = np.zeros((_TRIAL_DRAWS, low.size)), np.empty(4, np.uint64)
        if low.size:
            prepare(covariance, low, high, self._box)
            start_stream(np.zeros(3, np.uint64), 0, state)
            if not all(draw(self._box, state, np.empty(low.size), trial) for trial in trials):
                raise contradiction(self._labels, self._given)
        self._tangent = tangent_for(covariance, low, high, trials.mean(axis=0)) if low.size > 1 else None
        return trials.mean(axis=0)

    def _by_parts(self, source: Callable[[int, Floats, Floats], bool], rows: int) -> Fill:
        """`source` fills a part of so many rows with its boxed and its independent normals, or fails."""

        def fill(first: int, out: Floats, missed: Ints) -> int:
            inputs = np.empty((self._map.shape[1], rows))
            fused, misses = self.size <= FUSED_UP_TO and self._map.size, 0
            for part in range(first // rows, (first + len(out) - 1) // rows + 1):
                if not source(part, inputs[: self._boxed], inputs[self._boxed :]):
                    raise contradiction(self._labels, self._given)
                weights, terms = (self._map, inputs) if fused else (np.empty((0, 0)), self._map @ inputs)
                at = part * rows - first
                misses = emit_within(
                    self.lookup, weights, terms, self._offsets, self._kernel_ends, at, out, missed, misses
                )
            return misses

        return fill

    def _rows(self, start: int, count: int, fill: Fill, into: Floats | None = None) -> Floats:
        with serial_blas():
            out = super()._rows(start, count, fill, into)
        for j in self._apart:
            out[:, j] = np.clip(out[:, j], *self._ends[j])
        return out

    def _finish_exactly(self, out: Floats, missed: Ints) -> None:
        rows, columns = np.divmod(missed, self.size)
        out[rows, columns] += self._shifts[columns]
        super()._finish_exactly(out, missed)
        out[rows, columns] = np.clip(out[rows, columns], *self._ends[columns].T)

    def _from_uniforms(self, uniforms: Floats, boxed: Floats) -> bool:
        return not self._boxed or fill_from_box(self._box, uniforms, boxed)

    def draw(self, key: Words, start: int, count: int) -> Floats:
        def source(part: int, boxed: Floats, normals: Floats) -> bool:
            uniforms = np.empty((0 if self._tangent else min(self._boxed, 2), boxed.shape[1]))
            random_inputs(key, 2 * part, uniforms, normals)
            if self._tangent:
                return fill_under_tangent(self._tangent, key, 2 * part + 1, boxed)
            return self._from_uniforms(uniforms, boxed)

        quick = self._boxed < 2 or self._tangent
        return self._rows(
            start,
            count,
            self._by_parts(source, rows_holding(_VALUES_PER_PART, self.size) if quick else BLOCK),
        )

    def from_points(self, points: Callable[[int, Floats], None], start: int, count: int) -> Floats:
        def source(block: int, boxed: Floats, normals: Floats) -> bool:
            points(block, cube := np.empty((self.size, BLOCK)))
            fill_quantiles(cube[self._boxed :][: len(normals)].ravel(), normals.ravel())
            return self._from_uniforms(cube[: self._boxed], boxed)

        return self._rows(start, count, self._by_parts(source, BLOCK))
