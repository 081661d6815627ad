"""The moment estimator: sample correlations of fresh NORTA vectors, one variable at a time."""

import math
from typing import NamedTuple

import numpy as np

from ..hints import Floats, Words
from .draw import combine
from .jit import dot, kernel, reduction, whole_number
from .lookup import Lookup, apply_marginal
from .stream import fill_normals, start_stream


class MomentSample(NamedTuple):
    lookup: Lookup
    normals: Floats  # (variables, vectors), work space
    values: Floats  # likewise; centred
    z: Floats  # (vectors,), work space
    norms: Floats  # (variables,)


def new_moment_sample(lookup: Lookup, vectors: int) -> MomentSample:
    m = lookup.kind.size
    return MomentSample(
        lookup, np.empty((m, vectors)), np.empty((m, vectors)), np.empty(vectors), np.empty(m)
    )


@reduction
def _mean(values: Floats) -> float:
    total = 0.0
    for k in range(values.size):
        total += values[k]
    return total / values.size


@kernel
def draw_variable(sample: MomentSample, factor: Floats, variable: int, state: Words) -> None:
    """Draw one more variable of the sample; those before it must be there already."""
    values = sample.values[variable]
    fill_normals(state, sample.normals[variable])
    combine(factor[variable], sample.normals, variable, sample.z)
    apply_marginal(sample.lookup, variable, sample.z, values)
    mean = _mean(values)
    for k in range(values.size):
        values[k] -= mean
    sample.norms[variable] = math.sqrt(dot(values, values))


@kernel
def sample_correlation(sample: MomentSample, i: int, j: int) -> float:
    return dot(sample.values[i], sample.values[j]) / (sample.norms[i] * sample.norms[j])


@kernel
def sample_correlations(sample: MomentSample, factor: Floats, key: Words) -> Floats:
    state = np.empty(4, np.uint64)
    out = np.empty(factor.shape)
    start_stream(key, whole_number(0), state)
    for j in range(factor.shape[0]):
        draw_variable(sample, factor, j, state)
        out[j, j] = 1.0
        for i in range(j):
            out[i, j] = out[j, i] = sample_correlation(sample, i, j)
    return out
