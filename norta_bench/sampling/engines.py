"""Sources of points: pseudo-random, Sobol, Halton and Latin hypercube."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.stats import qmc

from .._util.quiet import ignoring
from ..errors import check_choice
from ..hints import ENGINES, Floats
from ..kernels.sequences import GREATEST_POINT, LEAST_POINT, SOBOL_BITS
from ..kernels.stream import new_key
from .sampler import Sampler
from .sequences import continued

MOST_STREAMED_LHS_VALUES = 10_000_000
MOST_HALTON_VARIABLES = 2000  # SciPy holds permutations of each base's digits: half a gigabyte here


Parts = Iterator[tuple[int, int]]  # each one's first row, and its number of rows


def inside(points: Floats) -> Floats:
    """Move generated coordinates off 0 and 1, in place. Those stand for the outermost cells of doubles."""
    return np.clip(points, LEAST_POINT, GREATEST_POINT, out=points)


def check_in_unit_cube(rows: Floats, labels: Sequence[str]) -> None:
    if rows.size and not 0 < rows.min() <= rows.max() < 1:
        i, j = np.argwhere(~((rows > 0) & (rows < 1)))[0]
        raise ValueError(
            f"u must lie strictly between 0 and 1, where the normal quantile is finite, but u[{i}, {j}] is "
            f"{rows[i, j]}, for {labels[j]}; scramble a sequence that starts at the origin, or skip that point"
        )


def sobol_points(sequence: qmc.QMCEngine, count: int) -> Floats:
    with ignoring("The balance properties"):  # a chunk is not the whole sample
        return sequence.random(count)


def hypercube(size: int, count: int, rng: np.random.Generator) -> Floats:
    return inside(qmc.LatinHypercube(size, rng=rng).random(count))


def _from_sequence(sampler: Sampler, engine: qmc.QMCEngine, parts: Parts) -> Iterator[Floats]:
    if points := continued(engine):
        return (sampler.from_points(points, start, rows) for start, rows in parts)
    return (sampler.transform(inside(sobol_points(engine, rows))) for _, rows in parts)


def _from_hypercube(sampler: Sampler, count: int, parts: Parts, rng: np.random.Generator) -> Iterator[Floats]:
    if stratified := sampler.stratified(count, rng):
        return (stratified(slice(start, start + rows)) for start, rows in parts)
    design = hypercube(sampler.size, count, rng)
    return (sampler.transform(design[start : start + rows]) for start, rows in parts)


def chunks(
    sampler: Sampler, count: int, chunk_size: int, engine: str, rng: np.random.Generator
) -> Iterator[Floats]:
    """Return one sample of `count` rows in parts; at least one part. Arguments are checked before the first."""
    check_choice("engine", engine, ENGINES)
    parts = ((start, min(chunk_size, count - start)) for start in range(0, max(count, 1), chunk_size))
    key = new_key(rng)
    if engine == "random":
        return (sampler.draw(key, start, rows) for start, rows in parts)
    rng = np.random.default_rng(key)  # SciPy would spawn from the generator's seed, and ignore its state
    if engine == "sobol":
        return _from_sequence(sampler, qmc.Sobol(sampler.size, bits=SOBOL_BITS, rng=rng), parts)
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
    return _from_hypercube(sampler, count, parts, rng)
