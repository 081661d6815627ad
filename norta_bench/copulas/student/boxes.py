"""Where ratios may lie: boxes, and what the kernels need to draw within them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._util.threads import run_tasks, slices
from ...hints import Floats
from ...kernels.boxes import LEAST_LOG_CHANCE, Box, empty_box
from ...kernels.ratio_boxes import Radial, draw_ratios_for_rows, fill_from_ratio_boxes, prepare_ratio_box
from ...kernels.stream import new_key
from ..gaussian.regions import boxes_of, has_room, stacked
from .gamma import stirling_rest

_WORK_PER_TASK = 2**12  # rows times the square of the boxed variables


class Envelope(NamedTuple):
    """The proposals for one box. Its chance is their mass, times the share of them that is accepted."""

    box: Box
    touch: float
    rate: float
    log_mass: float


def _has_room(covariance: Floats, low: Floats, high: Floats, df: float) -> bool:
    return has_room(covariance, low * math.sqrt(df), high * math.sqrt(df))


def envelope_of(covariance: Floats, low: Floats, high: Floats, df: float) -> Envelope | None:
    """Return None for a box without any probability."""
    if not (np.all(low < high) and _has_room(covariance, low, high, df)):
        return None
    box = empty_box(low.size)
    touch, rate = prepare_ratio_box(np.ascontiguousarray(covariance), low.copy(), high.copy(), df, box)
    if not (box.bound[0] > LEAST_LOG_CHANCE and rate > 0):
        return None
    # The large terms of the chi and the gamma density cancel, and are left out.
    log_touch = math.log(touch / math.sqrt(df))
    log_rate = math.log(rate / df)
    exponent = df * (log_touch - math.expm1(2 * log_touch) / 2 - log_rate + math.expm1(log_rate))
    constant = math.log(2) / 2 + stirling_rest(df) - stirling_rest(df / 2)
    return Envelope(box, touch, rate, float(box.bound[0]) + exponent + constant)


class RatioUnion(NamedTuple):
    boxes: Box
    radial: Radial
    shares: Floats

    def draw(self, seeds: Floats) -> Floats | None:
        """Return a row of ratios for each row of two uniforms; or None if that fails."""
        out = np.empty((len(seeds), self.boxes.low.shape[1]))
        return out if fill_from_ratio_boxes(*self, np.ascontiguousarray(seeds), out) else None


def ratio_union_of(covariance: Floats, runs: Sequence[Floats], df: float) -> RatioUnion | None:
    """Do as `union_of`."""
    envelopes = [one for low, high in boxes_of(runs) if (one := envelope_of(covariance, low, high, df))]
    if not envelopes:
        return None
    boxes, touches, rates, logs = zip(*envelopes, strict=True)
    weights = np.cumsum(np.exp(np.array(logs) - max(logs)))
    return RatioUnion(
        stacked(boxes), Radial(df, np.array(touches), np.array(rates)), np.append(0, weights / weights[-1])
    )


def within_ratio_boxes(
    covariance: Floats, low: Floats, high: Floats, df: float, rng: np.random.Generator
) -> tuple[Floats, int]:
    """Draw within each row's box. Return the draws, and a row that fails or -1."""
    size = low.shape[1]
    low, high, covariance = map(np.ascontiguousarray, (low, high, covariance))
    key = new_key(rng)
    drawn = np.zeros(low.shape)

    def work(part: slice) -> None:
        room = stacked([empty_box(size)]), Radial(df, np.empty(1), np.empty(1))
        draw_ratios_for_rows(covariance, low[part], high[part], *room, key, part.start, drawn[part])

    run_tasks(work, slices(len(low), 1 + _WORK_PER_TASK // size**2))
    if np.isnan(drawn).any():
        return drawn, int(np.isnan(drawn[:, 0]).argmax())
    suspects = np.flatnonzero(((drawn < low) | (drawn > high)).any(axis=1))  # as in `within_boxes`
    return drawn, next((int(k) for k in suspects if not _has_room(covariance, low[k], high[k], df)), -1)
