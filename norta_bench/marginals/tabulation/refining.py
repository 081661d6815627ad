"""Fit pieces to g(z), and split them until they are good enough.

Inside the core they must be good enough to sample from. Outside it they need only serve for moments.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...hints import Flags, Floats
from ...kernels.lookup import CORE
from ..laws.numerics import Curve, evaluate
from ..laws.segments import Segments
from .batch import Batch, Scales, Tolerance, batch_of, join, nodes_between

_LARGEST = 1e150  # squares must not overflow
_CHILDREN = 4  # of a piece that is split
_MOST_ROUNDS = 24
_MOST_SPLITS = 2000  # in one round
_NARROWEST = 1e-12
_NARROWEST_INVALID = 0.25  # such a piece is split only to find where the curve gives out
AIM = Tolerance(of_spread=2e-10, of_slope=1e-8)
_HARMLESS = 1e-12
_HARMLESS_AT_WORST = 1e-10
_STEP_INSIDE = 3e-14  # from a segment's edge, as a share of it
_LEAST_GAIN = 32  # the factor by which splitting lowers the error of a smooth piece
_NOISE_SHARE = 1e-5  # an error below this share of the values may be rounding
_NOISY_FROM_Z = 3


@dataclass(frozen=True)
class Fitter:
    """Makes pieces of `curve`, which is g on the stretches of `segments` that are no atoms."""

    curve: Curve
    segments: Segments
    support: tuple[float, float]
    core: float
    monotone: bool

    def fit(self, low: Floats, high: Floats) -> Batch:
        nodes = self._nodes(low, high)
        values = evaluate(self.curve, nodes)
        valid = np.all(np.abs(values) < _LARGEST, axis=1)
        values[~valid] = 0
        if self.monotone:
            valid &= ~_falls(values)
            valid &= ~self._stands_still(low, high, values)
        return batch_of(low, high, nodes, values, valid)

    def _nodes(self, low: Floats, high: Floats) -> Floats:
        nodes = nodes_between(low, high)
        if self.segments.edges.size == 1:
            return nodes
        # g may jump at a segment's edge, so stay just inside.
        longest_step = 1e-3 * (0.5 * (high - low))
        for column, edge, inward in ((0, low, 1), (-1, high, -1)):
            step = np.minimum(_STEP_INSIDE * (1 + np.abs(edge)), longest_step)
            nodes[:, column] += inward * step * np.isin(edge, self.segments.edges)
        return nodes

    def _stands_still(self, low: Floats, high: Floats, values: Floats) -> Flags:
        """An endless tail that stands still has run out of digits, and would pass for a light one."""
        in_endless_tail = np.zeros(low.size, bool)
        if math.isinf(self.support[0]):
            in_endless_tail |= high <= -CORE
        if math.isinf(self.support[1]):
            in_endless_tail |= low >= CORE
        return in_endless_tail & np.any(values[:, 1:] == values[:, :-1], axis=1)

    def _too_rough(self, batch: Batch, scales: Scales) -> Flags:
        width = batch.high - batch.low
        rough = (batch.error > batch.allowed_error(scales, AIM)) & (width > _NARROWEST)
        outside = (batch.low < -self.core) | (batch.high > self.core)
        if (rough & outside).any():
            harmful = batch.harm(scales.centre, scales.deviation) > _HARMLESS
            harmful |= batch.worst_harm() > _HARMLESS_AT_WORST * scales.deviation
            rough &= ~outside | harmful
        return np.where(batch.valid, rough, width > _NARROWEST_INVALID)

    def refine(self, batch: Batch, scales: Scales) -> Batch:
        finished = []
        to_split = self._too_rough(batch, scales)
        for _ in range(_MOST_ROUNDS):
            if not 0 < to_split.sum() <= _MOST_SPLITS:
                break
            finished.append(batch.take(~to_split))
            parents = batch.take(to_split)
            widths = parents.high - parents.low
            cuts = parents.low[:, None] + widths[:, None] * np.linspace(0, 1, _CHILDREN + 1)
            cuts[:, -1] = parents.high
            batch = self.fit(cuts[:, :-1].ravel(), cuts[:, 1:].ravel())
            to_split = self._too_rough(batch, scales) & ~_is_noise(batch, parents, scales)
        return join([*finished, batch])


def _falls(values: Floats) -> Flags:
    """Tell which pieces fall by more than noise explains."""
    fall = np.max(values[:, :-1] - values[:, 1:], axis=1)
    rise = np.abs(values[:, -1] - values[:, 0])
    return fall > 0.1 * rise + 1e-6 * np.abs(values[:, 0]) + 1e-12


def _is_noise(children: Batch, parents: Batch, scales: Scales) -> Flags:
    """A kink troubles one child. Noise in the distribution's own code troubles most, and never ends."""
    errors = np.sort(children.error.reshape(-1, _CHILDREN), axis=1)
    stuck = np.isfinite(errors[:, -1]) & (errors[:, 1] > parents.error / _LEAST_GAIN)
    # Many kinks look alike at first, but only rounding is this small or this far out.
    size = np.maximum(scales.spread, np.abs(parents.values).max(axis=1))
    small = parents.error < _NOISE_SHARE * size
    far_out = np.maximum(-parents.high, parents.low) >= _NOISY_FROM_Z
    return np.repeat(stuck & (small | far_out), _CHILDREN)
