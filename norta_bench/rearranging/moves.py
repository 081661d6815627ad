"""The first stage: add a little of the other columns to each, and put its own values back in the new order.

The least such move is x_j += sum_k A_jk x_k with a symmetric A. Putting the values back undoes whatever part of
that is a function of x_j. So, to first order, correlation (j, k) changes by (A R_j)_jk + (A R_k)_kj, where R_j
is the covariance of the columns given column j. Each step solves that for A, damped after Levenberg and
Marquardt.
"""

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg
from scipy.special import ndtr

from .._util.progress import report
from .._util.threads import run_tasks, spans
from ..hints import Floats, Ints
from ..kernels.swaps import sum_by_rank
from .arrangement import Arrangement

_MOST_MOVES = 200
_MOST_GROUPS = 32
_MOST_MEANS = 2**24
_MOST_ROWS = 2**15  # that R_j is estimated from


class _Response:
    """How the correlations answer a move. R_j is what is left after a line in x_j, and means by its rank."""

    def __init__(self, table: Arrangement, free: Ints) -> None:
        size, stride = table.size, -(-table.rows // _MOST_ROWS)
        part = np.ascontiguousarray(table.columns[:, ::stride].T) * np.sqrt(stride)
        part -= part.mean(axis=0)
        rows = len(part)
        self.free, self.covariance = free, part.T @ part
        self.slopes = self.covariance[free] / np.sqrt(np.maximum(self.covariance[free, free], 1e-30))[:, None]
        groups = max(min(_MOST_GROUPS, rows // 30, _MOST_MEANS // size**2), 1)
        cuts = np.unique(np.r_[0, (rows * ndtr(np.linspace(-2.6, 2.6, groups + 1)[1:-1])).astype(int), rows])
        self.means = np.empty((size, cuts.size - 1, size))

        def fill(j: int) -> None:
            order = table.order[j]
            sum_by_rank(
                part, order if stride == 1 else order[order % stride == 0] // stride, cuts, self.means[j]
            )

        table.each(fill, free.tolist())
        sums = self.means[free]
        own = sums[np.arange(free.size), :, free] / np.maximum(self.covariance[free, free], 1e-30)[:, None]
        self.means = (sums - own[:, :, None] * self.covariance[free, None]) / np.sqrt(np.diff(cuts))[:, None]

    def __call__(self, move: Floats) -> Floats:
        rows, change = move[self.free], np.zeros(move.shape)
        undone = (self.means @ rows[:, :, None]).transpose(0, 2, 1) @ self.means
        along = np.einsum("ij,ij->i", rows, self.slopes)[:, None] * self.slopes
        change[self.free] = rows @ self.covariance - along - undone[:, 0]
        return change + change.T

    def solve(self, wanted: Floats, weights: Floats, damping: float) -> Floats:
        def product(flat: Floats) -> Floats:
            move = flat.reshape(wanted.shape)
            return (weights * self(move) + damping * move).ravel()

        operator = LinearOperator((wanted.size,) * 2, product, dtype=float)
        return cg(operator, wanted.ravel(), rtol=1e-2, maxiter=100)[0].reshape(wanted.shape)[self.free]


def _spread(ascending: Floats, starts: Ints) -> Floats:
    """Equal values spread out to half way to their neighbours: else no small move would change their order."""
    if starts.size > ascending.size:
        return ascending
    levels, counts = ascending[starts[:-1]], np.diff(starts)
    halves = np.diff(levels) / 2
    edges = np.concatenate([levels[:1] - halves[0], levels[:-1] + halves, levels[-1:] + halves[-1]])
    spread = np.interp(np.arange(ascending.size) + 0.5, starts, edges)
    return np.where(np.repeat(counts, counts) > 1, spread, ascending)


def move_towards(table: Arrangement, goal: Floats, weights: Floats, free: Ints) -> None:
    """Leaves the best arrangement that it has seen."""
    place = {int(j): k for k, j in enumerate(free)}
    spread = {j: _spread(table.ascending[j], table.starts[j]) for j in place}
    shifts, best = np.zeros((free.size, table.rows)), table.order.copy()
    parts = [slice(*span) for span in spans(0, table.rows, max(2**18 // table.size, 1024))]

    def reorder(j: int) -> None:
        order = table.order[j]
        order[:] = order[np.argsort(spread[j] + shifts[place[j]][order])]
        table.place(j)

    def apply(move: Floats) -> None:
        run_tasks(lambda part: np.matmul(move, table.columns[:, part], out=shifts[:, part]), parts)
        table.each(reorder, list(place))

    least, last, caution, idle = np.inf, np.inf, 4.0, 0
    for step in range(_MOST_MOVES):
        misses = weights * (table.achieved() - goal)
        sse, largest = float(np.vdot(misses, misses)) / 2, np.abs(misses).max()
        report(f"move {step + 1}, SSE {sse:.2g}")
        far = largest * table.rows > 20  # nearer, the gaps between extreme values matter, and swaps do better
        idle = 0 if sse < (0.9 if far else 0.4) * least else idle + 1
        if sse < least:
            least, best[:] = sse, table.order
        if idle >= (6 if far else 2) or largest * table.rows < 0.1 or step == _MOST_MOVES - 1:
            break
        caution, last = (caution * 4 if sse > last else caution / 1.5), sse
        apply(_Response(table, free).solve(-misses, weights, caution * np.sqrt(sse / table.size)))
    if sse > least:
        table.order[:] = best
        table.each(table.place, list(place))
