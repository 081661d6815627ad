"""Expectations by randomised quasi-Monte Carlo, after Henderson, Chiera and Cooke, "Generating
'dependent' quasi-random numbers"."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats
from scipy.stats import qmc

from .._pickles import PickledByRecipe
from ..errors import check_choice, check_count
from ..hints import ENGINES, Floats
from ..kernels.points import halton, owen_scramble
from ..kernels.stream import new_key
from .engines import chunks, hypercube, inside, sobol_points
from .sampler import Sampler


@dataclass(frozen=True)
class Expectation(PickledByRecipe):
    """What `Model.expectation` returns.

    Attributes
    ----------
    estimate, standard_error
        The mean of independent, unbiased replications, and its standard error.
    half_width, confidence
        `estimate +- half_width` is Student's interval, at this confidence.
    evaluations
        The number of vectors that the function was given.

    Examples
    --------
    >>> from scipy import stats
    >>> import norta_bench as nb
    >>> found = nb.fit([stats.uniform(), stats.expon()], 0.5).expectation(lambda x: x[:, 0], rng=0)
    >>> round(found.estimate, 2), found.evaluations
    (0.5, 12800)
    """

    estimate: float
    half_width: float
    standard_error: float
    confidence: float
    evaluations: int


Replicator = Callable[[], Floats]  # gives the vectors of one more replication


def _plain_sobol(n: int, size: int) -> Floats:
    return np.ascontiguousarray(sobol_points(qmc.Sobol(size, scramble=False), n))


def _shifted(sampler: Sampler, base: Floats, rng: np.random.Generator) -> Replicator:
    return lambda: sampler.transform(inside((base + rng.random(sampler.size)) % 1))


def _scrambled(sampler: Sampler, base: Floats, rng: np.random.Generator) -> Replicator:
    points = np.empty(base.shape)

    def replicate() -> Floats:
        owen_scramble(base, rng.integers(2**64, size=sampler.size, dtype=np.uint64), points)
        return sampler.transform(points)

    return replicate


def _replicator(
    sampler: Sampler, n: int, engine: str, randomization: str, rng: np.random.Generator
) -> Replicator:
    size = sampler.size
    if randomization == "owen" and engine not in ("sobol", "halton"):
        raise ValueError(f"Owen scrambling needs the 'sobol' or 'halton' engine, not {engine!r}")
    if engine == "lhs":
        # Of the independent normals. Stratifying the variables themselves, as `sample` does, would be biased.
        return lambda: sampler.transform(hypercube(size, n, np.random.default_rng(new_key(rng))))
    if engine == "sobol":
        randomised = _shifted if randomization == "shift" else _scrambled
        return randomised(sampler, _plain_sobol(n, size), rng)
    if engine == "halton" and randomization == "shift":
        return _shifted(sampler, halton(n, size), rng)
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
    n = check_count("n", n)
    replications = check_count("replications", replications, 2)
    check_choice("engine", engine, ENGINES)
    check_choice("randomization", randomization, ("shift", "owen"))
    if not 0 < confidence < 1:
        raise ValueError(f"confidence must lie between 0 and 1, not {confidence!r}")
    replicate = _replicator(sampler, n, engine, randomization, rng)
    means = np.empty(replications)
    for replication in range(replications):
        values = np.asarray(g(replicate()), dtype=float)
        if values.shape != (n,):
            raise ValueError(
                f"g must map shape ({n}, {sampler.width}) to ({n},), but returned {values.shape}"
            )
        if not np.isfinite(values).all():
            raise ValueError(f"g returned NaN or infinity in replication {replication}")
        means[replication] = values.mean()
    error = float(means.std(ddof=1)) / math.sqrt(replications)
    half_width = float(stats.t.ppf(0.5 + confidence / 2, replications - 1)) * error
    return Expectation(float(means.mean()), half_width, error, confidence, n * replications)
