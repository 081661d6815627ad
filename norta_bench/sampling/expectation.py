"""Expectations by randomised quasi-Monte Carlo, after Henderson, Chiera and Cooke, "Generating
'dependent' quasi-random numbers"."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats
from scipy.stats import qmc

from ..errors import check_choice, check_count
from ..hints import ENGINES, Floats
from ..kernels.points import halton, owen_scramble
from ..kernels.stream import new_key
from .engines import chunks, hypercube, inside, sobol_points
from .sampler import Sampler


@dataclass(frozen=True)
class Expectation:
    """The interval `estimate +- half_width` is Student's, from independent, unbiased replications."""

    estimate: float
    half_width: float
    standard_error: float
    confidence: float
    evaluations: int


def _replicator(
    sampler: Sampler, n: int, engine: str, randomization: str, rng: np.random.Generator
) -> Callable[[], Floats]:
    size = sampler.size
    if engine in ("random", "lhs"):
        if randomization == "owen":
            raise ValueError(f"Owen scrambling needs the 'sobol' or 'halton' engine, not {engine!r}")
        if engine == "lhs":
            # Of the independent normals. Stratifying the variables themselves, as `sample` does, would be biased.
            return lambda: sampler.transform(hypercube(size, n, np.random.default_rng(new_key(rng))))
    elif randomization == "shift":
        base = sobol_points(qmc.Sobol(size, scramble=False), n) if engine == "sobol" else halton(n, size)
        return lambda: sampler.transform(inside((base + rng.random(size)) % 1))
    elif engine == "sobol":
        base, scrambled = (
            np.ascontiguousarray(sobol_points(qmc.Sobol(size, scramble=False), n)),
            np.empty((n, size)),
        )

        def scramble() -> Floats:
            owen_scramble(base, rng.integers(2**64, size=size, dtype=np.uint64), scrambled)
            return sampler.transform(scrambled)

        return scramble
    # Independent samples, or Halton points under Owen's random digit permutations.
    return lambda: next(chunks(sampler, n, n, engine, rng))


def expectation(
    sampler: Sampler,
    g: Callable[[Any], Any],
    n: int,
    replications: int,
    engine: str,
    randomization: str,
    confidence: float,
    rng: np.random.Generator,
) -> Expectation:
    n, replications = check_count("n", n), check_count("replications", replications, 2)
    check_choice("engine", engine, ENGINES)
    check_choice("randomization", randomization, ("shift", "owen"))
    if not 0 < confidence < 1:
        raise ValueError(f"confidence must lie between 0 and 1, not {confidence!r}")
    replicate, means = _replicator(sampler, n, engine, randomization, rng), np.empty(replications)
    for replication in range(replications):
        values = np.asarray(g(replicate()), dtype=float)
        if values.shape != (n,):
            raise ValueError(f"g must map shape ({n}, {sampler.size}) to ({n},), but returned {values.shape}")
        if not np.isfinite(values).all():
            raise ValueError(f"g returned NaN or infinity in replication {replication}")
        means[replication] = values.mean()
    error = float(means.std(ddof=1)) / math.sqrt(replications)
    half_width = float(stats.t.ppf(0.5 + confidence / 2, replications - 1)) * error
    return Expectation(float(means.mean()), half_width, error, confidence, n * replications)
