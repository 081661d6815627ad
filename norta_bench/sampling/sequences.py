"""SciPy's scrambled Sobol and Halton sequences, continued by our kernels: any block of them, on any thread.

SciPy has no public way to its scrambling. If a version keeps it elsewhere, or its points are not ours,
these functions return None, and SciPy draws the points itself.
"""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from ..kernels import sequences as kernels
from ..kernels.draw import BLOCK
from .sampler import Points

_LONGEST_PERIOD = 1024
_COMPARED = 4  # points
_AGREEMENT = 1e-14


def _sobol(engine: Any) -> Points:
    directions, shift = (np.ascontiguousarray(part, np.uint64) for part in (engine._sv, engine._shift))
    if directions.shape != (engine.d, kernels.SOBOL_BITS) or shift.shape != (engine.d,):
        raise ValueError
    offsets = np.empty((engine.d, BLOCK), np.uint64)
    kernels.sobol_offsets(directions, offsets)
    return lambda block, out: kernels.sobol_block(directions, shift, offsets, block * BLOCK, out)


def _halton(engine: Any) -> Points:
    terms = []
    offsets = []
    layout = []
    first_term = first_offset = 0
    for shuffles in engine._permutations:  # of one variable's digits, with a row for each place
        places, base = shuffles.shape
        low_places = max(int(math.log(_LONGEST_PERIOD, base)), 1)
        weights = np.divide.accumulate([1.0, *[base] * places])[1:]
        terms.append((shuffles * weights[:, None]).ravel())
        offsets.append(np.empty(base**low_places))
        kernels.halton_offsets(terms[-1], base, low_places, offsets[-1])
        layout.append([base, low_places, places, first_term, first_offset])
        first_term += terms[-1].size
        first_offset += offsets[-1].size
    if len(layout) != engine.d:
        raise ValueError
    arrays = np.concatenate(terms), np.concatenate(offsets), np.array(layout)
    return lambda block, out: kernels.halton_block(*arrays, block * BLOCK, out)


def continued(engine: Any) -> Points | None:
    """Return our own way to the points of a fresh engine, which is left fresh."""
    with suppress(AttributeError, TypeError, ValueError):
        points = _sobol(engine) if hasattr(engine, "bits") else _halton(engine)
        first = np.empty((engine.d, _COMPARED))
        points(0, first)
        expected = engine.random(_COMPARED).T
        engine.reset()
        if np.allclose(first, expected, rtol=0, atol=_AGREEMENT):
            return points
    return None
