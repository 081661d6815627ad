"""From independent normals to vectors: a fused kernel for few variables, BLAS for many."""

import hashlib
from collections.abc import Callable, Sequence
from contextlib import nullcontext

import numpy as np

from .._util.progress import working
from .._util.threads import lazy, run_tasks, serial_blas, spans
from ..correlation.empirical import observed_correlation
from ..hints import Floats, Ints, Words
from ..kernels.draw import BLOCK, apply_steps, block_normals, draw_rows, emit, map_rows, transform_rows
from ..kernels.normal import fill_quantiles
from ..marginals.for_kernels import build_lookup, build_steps, is_large
from ..marginals.laws.numerics import unit_for
from ..marginals.marginal import Marginal, distinct_shapes

FUSED_UP_TO = 32  # variables
_VALUES_PER_TASK = 2**18
_PANEL = 128  # rows of the factor in one matrix product, which skips the zeros to their right

Fill = Callable[[int, Floats, Ints], int]


def rows_holding(values: int, variables: int) -> int:
    """Whole blocks of rows that hold about so many values; at least one block."""
    return BLOCK * max(1, values // (BLOCK * variables))


class Sampler:
    """Every block has the same shape and runs on one thread, so no row depends on n or on the thread count."""

    stratifies = True  # its marginals are known, so a Latin hypercube can have their strata

    def __init__(self, marginals: Sequence[Marginal], factor: Floats) -> None:
        self.marginals, self.factor, self.size = marginals, factor, len(factor)
        with serial_blas(), working("Preparing to draw"):
            self.lookup = build_lookup(marginals, large_apart=True)
            steps = {one.shape: build_steps(one) for one in distinct_shapes(marginals)[0] if is_large(one)}
        self._apart = {
            k: (steps[one.shape], one.loc, one.scale) for k, one in enumerate(marginals) if one.shape in steps
        }

    @lazy
    def repeated_rows(self) -> list[tuple[int, int, float]]:
        """Each row of the factor that is an earlier one times a sign: BLAS may round the two differently."""
        first: dict[bytes, tuple[int, float]] = {}
        repeated = []
        for index, row in enumerate(self.factor if not self.factor.diagonal().all() else ()):
            sign = float(np.sign(row[np.flatnonzero(row)[0]]))
            leader, own = first.setdefault(hashlib.sha256(sign * row + 0.0).digest(), (index, sign))
            repeated += [(index, leader, sign * own)] * (leader != index)
        return repeated

    def draw(self, key: Words, start: int, count: int) -> Floats:
        """Rows `start` to `start + count - 1` of the endless sample of `key`."""
        if self.size > FUSED_UP_TO:
            return self._rows(
                start, count, self._by_blocks(lambda block, out: block_normals(key, block, out))
            )
        return self._rows(
            start,
            count,
            lambda first, out, missed: draw_rows(self.lookup, self.factor, key, first, out, missed),
        )

    def correlation(self, key: Words, count: int, measure: str = "pearson") -> Floats:
        """The sample correlation of the first `count` rows of `key`."""
        if measure != "pearson":
            return observed_correlation(self.draw(key, 0, count), measure)
        means = np.array([marginal.mean for marginal in self.marginals])[:, None]
        units = np.array([unit_for(marginal.deviation) for marginal in self.marginals])[:, None]
        sums, products = np.zeros(self.size), np.zeros((self.size, self.size))
        for start, stop in spans(0, count, rows_holding(_VALUES_PER_TASK, self.size)):
            centred = np.subtract(self.draw(key, start, stop - start).T, means, order="C")
            if (units != 1).any():
                centred /= units
            sums += centred.sum(axis=1)
            products += centred @ centred.T
        covariance = products - np.outer(sums, sums) / count
        return covariance / np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))

    def transform(self, points: Floats) -> Floats:
        """QUARTA: y = Phi^-1(u), z = L y, x = F^-1(Phi(z))."""

        def block_of(block: int, out: Floats) -> None:
            rows = points[block * BLOCK : block * BLOCK + out.shape[1]]
            out[:, : len(rows)], out[:, len(rows) :] = rows.T, 0.5

        return self.from_points(block_of, 0, len(points))

    def values_of(self, z: Floats, in_place: bool = False) -> Floats:
        """x = F^-1(Phi(z)), row by row."""
        z = np.ascontiguousarray(z)

        def fill(first: int, out: Floats, missed: Ints) -> int:
            return map_rows(self.lookup, z[first : first + len(out)], out, missed)

        return self._rows(0, len(z), fill, z if in_place else None)

    def from_points(self, points: Callable[[int, Floats], None], start: int, count: int) -> Floats:
        """`points` fills whole blocks, given the number of the first, with a row for each variable."""
        return self._rows(start, count, self._by_blocks(points, uniform=True))

    def _by_blocks(self, source: Callable[[int, Floats], None], uniform: bool = False) -> Fill:
        def fused(first: int, out: Floats, missed: Ints) -> int:
            # Many blocks to a call of the kernel: between calls the threads take turns.
            blocks = range(first // BLOCK, (first + len(out) - 1) // BLOCK + 1)
            points = np.empty((self.size, len(blocks) * BLOCK))
            source(blocks.start, points)
            return transform_rows(self.lookup, self.factor, points, blocks.start * BLOCK - first, out, missed)

        def fill(first: int, out: Floats, missed: Ints) -> int:
            normals, z, misses = np.empty((self.size, BLOCK)), np.empty((self.size, BLOCK)), 0
            for block in range(first // BLOCK, (first + len(out) - 1) // BLOCK + 1):
                source(block, z if uniform else normals)
                if uniform:
                    fill_quantiles(z.ravel(), normals.ravel())
                for top, bottom in spans(0, self.size, _PANEL):
                    np.matmul(self.factor[top:bottom, :bottom], normals[:bottom], out=z[top:bottom])
                for follower, leader, sign in self.repeated_rows:
                    z[follower] = sign * z[leader]
                misses = emit(self.lookup, z, block * BLOCK - first, out, missed, misses)
            return misses

        return fused if self.size <= FUSED_UP_TO else fill

    def _rows(self, start: int, count: int, fill: Fill, into: Floats | None = None) -> Floats:
        out = np.empty((count, self.size)) if into is None else into
        rows_per_task = rows_holding(_VALUES_PER_TASK, self.size)

        def work(span: tuple[int, int]) -> Ints:
            first = max(span[0], start)
            part = out[first - start : span[1] - start]
            missed = np.empty(part.size, np.int64)
            misses = fill(first, part, missed)
            for column, table in self._apart.items():
                apply_steps(*table, part, column)
            return missed[:misses] + (first - start) * self.size

        if count:
            with serial_blas() if self.size > FUSED_UP_TO else nullcontext(), working("Drawing"):
                missed = run_tasks(work, spans(start - start % BLOCK, start + count, rows_per_task))
            self._finish_exactly(out, np.concatenate(missed))
        return out

    def _finish_exactly(self, out: Floats, missed: Ints) -> None:
        """Where no table served, the kernel left z: those few values take the distribution's own quantile."""
        rows, columns = np.divmod(missed, self.size)
        for column in np.unique(columns) if missed.size else ():
            where = rows[columns == column]
            out[where, column] = self.marginals[column].quantile(out[where, column])
