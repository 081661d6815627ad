"""Sources of points: pseudo-random, Sobol, Halton and Latin hypercube."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from .._util.quiet import ignoring
from .._util.threads import serial_blas
from ..errors import check_choice
from ..hints import ENGINES, Floats
from ..kernels.stream import new_key
from .sampler import Sampler
from .sequences import continued

MOST_STREAMED_LHS_VALUES = 10_000_000
MOST_HALTON_VARIABLES = 2000  # SciPy holds permutations of each base's digits: half a gigabyte here


def inside(points: Floats) -> Floats:
    """A generated coordinate of exactly 0 or 1 stands for the outermost cell of doubles: take its middle."""
    return np.clip(points, 2.0**-54, 1 - 2.0**-53, out=points)


def in_unit_cube(u: Any, size: int) -> Floats:
    """A user's points as checked rows."""
    points = np.asarray(u, dtype=float)
    if points.ndim not in (1, 2) or points.shape[-1] != size:
        raise ValueError(f"u must have shape (n, {size}), not {points.shape}")
    rows = points.reshape(-1, size)
    if rows.size and not 0 < rows.min() <= rows.max() < 1:
        i, j = np.argwhere(~((rows > 0) & (rows < 1)))[0]
        raise ValueError(
            f"u must lie strictly between 0 and 1, where the normal quantile is finite, but u[{i}, {j}] is "
            f"{rows[i, j]}; scramble a sequence that starts at the origin, or skip that point"
        )
    return rows


def sobol_points(sequence: qmc.QMCEngine, count: int) -> Floats:
    with ignoring("The balance properties"):  # a chunk is not the whole sample
        return sequence.random(count)


def _from_sequence(
    sampler: Sampler, engine: qmc.QMCEngine, parts: Iterator[tuple[int, int]]
) -> Iterator[Floats]:
    if points := continued(engine):
        return (sampler.from_points(points, start, rows) for start, rows in parts)
    return (sampler.transform(inside(sobol_points(engine, rows))) for _, rows in parts)


def chunks(
    sampler: Sampler, count: int, chunk_size: int, engine: str, rng: np.random.Generator
) -> Iterator[Floats]:
    """One sample of `count` rows in parts; at least one part. Arguments are checked before the first."""
    check_choice("engine", engine, ENGINES)
    parts = ((start, min(chunk_size, count - start)) for start in range(0, max(count, 1), chunk_size))
    key = new_key(rng)
    if engine == "random":
        return (sampler.draw(key, start, rows) for start, rows in parts)
    rng = np.random.default_rng(key)  # SciPy would spawn from the generator's seed, and ignore its state
    if engine == "sobol":
        sobol = qmc.Sobol(sampler.size, bits=52, rng=rng)
        return _from_sequence(sampler, sobol, parts)
    if engine == "halton":
        if sampler.size > MOST_HALTON_VARIABLES:
            raise ValueError(
                f"the 'halton' engine serves at most {MOST_HALTON_VARIABLES:,} variables; use 'sobol'"
            )
        return _from_sequence(sampler, qmc.Halton(sampler.size, rng=rng), parts)
    if count > chunk_size and count * sampler.size > MOST_STREAMED_LHS_VALUES:
        raise ValueError(
            f"a Latin hypercube is one design held in memory, so it streams at most "
            f"{MOST_STREAMED_LHS_VALUES:,} values; use the 'sobol' engine"
        )
    if not sampler.stratifies:
        design = hypercube(sampler.size, count, rng)
        return (sampler.transform(design[start : start + rows]) for start, rows in parts)
    z = _stratified(sampler, count, rng)
    return (sampler.values_of(z[start : start + rows]) for start, rows in parts)


def hypercube(size: int, count: int, rng: np.random.Generator) -> Floats:
    return inside(qmc.LatinHypercube(size, rng=rng).random(count))


def _stratified(sampler: Sampler, count: int, rng: np.random.Generator) -> Floats:
    """Normals with one value of each variable in each of `count` strata, in the order of correlated ones.

    See Stein, "Large sample properties of simulations using Latin hypercube sampling".
    """
    with serial_blas():
        z = sampler.factor @ ndtri(hypercube(sampler.size, count, rng)).T
    for variable in z:
        variable[np.argsort(variable)] = ndtri(inside((np.arange(count) + rng.random(count)) / max(count, 1)))
    for follower, leader, sign in sampler.repeated_rows:
        z[follower] = sign * z[leader]
    return z.T
