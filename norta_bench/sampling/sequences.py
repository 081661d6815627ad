"""SciPy's scrambled Sobol and Halton sequences, continued by our kernels: any block of them, on any thread.

SciPy has no public way to its scrambling. If a version keeps it elsewhere, or its points are not ours,
these functions return None, and SciPy draws the points itself.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from ..hints import Floats
from ..kernels import sequences as kernels
from ..kernels.draw import BLOCK

Points = Callable[
    [int, Floats], None
]  # fills whole blocks, given the number of the first; each variable is a row

_LONGEST_PERIOD = 1024
_COMPARED = 4  # points


def _sobol(engine: Any) -> Points:
    directions, shift = (np.ascontiguousarray(part, np.uint64) for part in (engine._sv, engine._shift))
    if directions.shape != (engine.d, kernels.SOBOL_BITS) or shift.shape != (engine.d,):
        raise ValueError
    offsets = np.empty((engine.d, BLOCK), np.uint64)
    kernels.sobol_offsets(directions, offsets)
    return lambda block, out: kernels.sobol_block(directions, shift, offsets, block * BLOCK, out)


def _halton(engine: Any) -> Points:
    terms, offsets, layout, starts = [], [], [], np.zeros(2, np.int64)
    for permutations in engine._permutations:
        places, base = permutations.shape
        low_places = max(int(math.log(_LONGEST_PERIOD, base)), 1)
        weights = np.divide.accumulate([1.0, *[base] * places])[1:]
        terms.append((permutations * weights[:, None]).ravel())
        offsets.append(np.empty(base**low_places))
        kernels.halton_offsets(terms[-1], base, low_places, offsets[-1])
        layout.append([base, low_places, places, *starts])
        starts += terms[-1].size, offsets[-1].size
    if len(layout) != engine.d:
        raise ValueError
    tables = np.concatenate(terms), np.concatenate(offsets), np.array(layout)
    return lambda block, out: kernels.halton_block(*tables, block * BLOCK, out)


def continued(engine: Any) -> Points | None:
    """The engine must be fresh, and is left so."""
    with suppress(AttributeError, TypeError, ValueError):
        points, first = (
            (_sobol if hasattr(engine, "bits") else _halton)(engine),
            np.empty((engine.d, _COMPARED)),
        )
        points(0, first)
        expected = engine.random(_COMPARED).T
        engine.reset()
        if np.allclose(first, expected, rtol=0, atol=1e-14):
            return points
    return None
