"""From normals to values, x = F^-1(Phi(z)), for many rows at once."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext

import numpy as np

from .._util.progress import working
from .._util.threads import run_tasks, serial_blas, spans
from ..hints import Floats, Ints
from ..kernels.draw import BLOCK, apply_steps, map_rows
from ..marginals.for_kernels import build_lookup, build_steps, is_large
from ..marginals.marginal import Marginal, distinct_shapes

FUSED_UP_TO = 32  # variables; up to here one kernel does all, and beyond BLAS is quicker
VALUES_PER_TASK = 2**18

# Fills rows, given the number of the first. Where no table serves it leaves z, lists the flat
# position in its last argument, and returns how many those are.
Fill = Callable[[int, Floats, Ints], int]


def rows_holding(values: int, variables: int) -> int:
    """Return the rows in the whole blocks that hold about so many values; at least one block."""
    return BLOCK * max(1, values // (BLOCK * variables))


def blocks_covering(first: int, count: int, rows_per_block: int = BLOCK) -> range:
    """Return the numbers of the blocks that hold `count` rows from row `first` on."""
    return range(first // rows_per_block, (first + count - 1) // rows_per_block + 1)


class Quantiles:
    """The marginals' tables, as kernels read them."""

    def __init__(self, marginals: Sequence[Marginal]) -> None:
        self.marginals = marginals
        self.size = len(marginals)
        with serial_blas(), working("Preparing to draw"):
            self.lookup = build_lookup(marginals, large_apart=True)
            steps = {one.shape: build_steps(one) for one in distinct_shapes(marginals)[0] if is_large(one)}
        # These variables leave the kernels as z, and are looked up afterwards.
        self.apart = {k: steps[one.shape] for k, one in enumerate(marginals) if one.shape in steps}

    def values_of(self, z: Floats, in_place: bool = False) -> Floats:
        """Return the values of rows of normals."""
        z = np.ascontiguousarray(z)

        def fill(first: int, out: Floats, missed: Ints) -> int:
            return map_rows(self.lookup, z[first : first + len(out)], out, missed)

        return self.rows(0, len(z), fill, z if in_place else None)

    def rows(self, start: int, count: int, fill: Fill, into: Floats | None = None) -> Floats:
        """Return `count` rows from row `start` on, as `fill` makes them."""
        out = np.empty((count, self.size)) if into is None else into
        self.finish_exactly(out, *self.fill_from_tables(start, out, fill))
        return out

    def fill_from_tables(self, start: int, out: Floats, fill: Fill) -> tuple[Ints, Ints]:
        """Run `fill` on all threads. Return the rows and columns of `out` at which it has left z."""

        def work(span: tuple[int, int]) -> Ints:
            first = max(span[0], start)
            part = out[first - start : span[1] - start]
            missed = np.empty(part.size, np.int64)
            misses = fill(first, part, missed)
            for column, steps in self.apart.items():
                marginal = self.marginals[column]
                apply_steps(steps, marginal.loc, marginal.scale, part, column)
            return missed[:misses] + (first - start) * self.size

        if not len(out):
            return np.empty(0, np.int64), np.empty(0, np.int64)
        tasks = spans(start - start % BLOCK, start + len(out), rows_holding(VALUES_PER_TASK, self.size))
        with serial_blas() if self.size > FUSED_UP_TO else nullcontext(), working("Drawing"):
            missed = np.concatenate(run_tasks(work, tasks))
        return np.divmod(missed, self.size)

    def finish_exactly(self, out: Floats, rows: Ints, columns: Ints) -> None:
        """Replace the few z that no table served by the distribution's own quantiles."""
        if not rows.size:
            return
        for column in np.unique(columns):
            where = rows[columns == column]
            out[where, column] = self.marginals[column].quantile(out[where, column])
