"""Random numbers for the methods that simulate, from the generator that the searches use too."""

import numpy as np

from ..._util.limits import check_memory
from ...hints import Floats
from ...kernels.draw import block_normals
from ...kernels.stream import new_key

WARM_UP_VECTORS = 100  # the tables that a warm-up builds do not depend on the size of the sample
_COPIES_AT_ONCE = 4


def normals(rng: np.random.Generator, variables: int, vectors: int) -> Floats:
    """Return independent standard normals, with a row for each variable."""
    check_memory(_COPIES_AT_ONCE * variables * vectors, f"a sample of {vectors:,} vectors")
    out = np.empty((variables, vectors))
    block_normals(new_key(rng), 0, out)
    return out
