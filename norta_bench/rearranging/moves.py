"""The first stage: add a little of the other columns to each, and put its own values back in the new order.

The least such move is x_j += sum_k A_jk x_k with a symmetric A. Putting the values back undoes whatever part of
that is a function of x_j. So, to first order, correlation (j, k) changes by (A R_j)_jk + (A R_k)_kj, where R_j
is the covariance of the columns given column j. Each step solves that for A, damped after Levenberg and
Marquardt.
"""

import math

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg
from scipy.special import ndtr

from .._util.progress import report
from .._util.threads import run_tasks, slices
from ..hints import Floats, Ints
from ..kernels.swaps import sum_by_rank
from .arrangement import Arrangement

_MOST_MOVES = 200
_MOST_GROUPS = 32
_MOST_MEANS = 2**24
_MOST_ROWS = 2**15  # that R_j is estimated from
_LEAST_ROWS_PER_GROUP = 30
_OUTERMOST_CUT = 2.6  # in z; the groups of ranks are even in z
_LEAST_VARIANCE = 1e-30
_VALUES_PER_TASK = 2**18
_LEAST_ROWS_PER_TASK = 1024

# Misses in units of 1 / rows. Below the first, the gaps between extreme values matter, and swaps do better.
_FAR_MISS = 20
_SMALL_ENOUGH_MISS = 0.1
# While far and once near: the share of the least SSE that counts as a gain, and the moves allowed without one.
_FAR_RULE = (0.9, 6)
_NEAR_RULE = (0.4, 2)
_FIRST_CAUTION = 4.0
_CAUTION_AFTER_LOSS = 4
_RELIEF_AFTER_GAIN = 1.5


def _rank_cuts(rows: int, size: int) -> Ints:
    groups = max(min(_MOST_GROUPS, rows // _LEAST_ROWS_PER_GROUP, _MOST_MEANS // size**2), 1)
    inner = ndtr(np.linspace(-_OUTERMOST_CUT, _OUTERMOST_CUT, groups + 1)[1:-1])
    return np.unique(np.concatenate([[0], (rows * inner).astype(int), [rows]]))


class _Response:
    """How the correlations answer a move. R_j is what is left after a line in x_j, and means by its rank."""

    def __init__(self, arrangement: Arrangement, free: Ints) -> None:
        size = arrangement.size
        stride = math.ceil(arrangement.rows / _MOST_ROWS)
        part = np.ascontiguousarray(arrangement.columns[:, ::stride].T) * np.sqrt(stride)
        part -= part.mean(axis=0)
        self.free = free
        self.covariance = part.T @ part
        variances = np.maximum(self.covariance[free, free], _LEAST_VARIANCE)
        self.slopes = self.covariance[free] / np.sqrt(variances)[:, None]

        cuts = _rank_cuts(len(part), size)
        sums = np.empty((size, cuts.size - 1, size))

        def fill(j: int) -> None:
            order = arrangement.order[j]
            if stride > 1:
                order = order[order % stride == 0] // stride
            sum_by_rank(part, order, cuts, sums[j])

        arrangement.each(fill, free.tolist())
        sums = sums[free]
        own = sums[np.arange(free.size), :, free] / variances[:, None]
        on_the_line = own[:, :, None] * self.covariance[free, None]
        self.means = (sums - on_the_line) / np.sqrt(np.diff(cuts))[:, None]

    def __call__(self, move: Floats) -> Floats:
        rows = move[self.free]
        by_ranks = (self.means @ rows[:, :, None]).transpose(0, 2, 1) @ self.means
        by_line = np.einsum("ij,ij->i", rows, self.slopes)[:, None] * self.slopes
        change = np.zeros(move.shape)
        change[self.free] = rows @ self.covariance - by_line - by_ranks[:, 0]
        return change + change.T

    def solve(self, wanted: Floats, weights: Floats, damping: float) -> Floats:
        """Return the free columns' rows of the move that gives the wanted change, roughly."""

        def damped_response(flat: Floats) -> Floats:
            move = flat.reshape(wanted.shape)
            return (weights * self(move) + damping * move).ravel()

        operator = LinearOperator((wanted.size, wanted.size), damped_response, dtype=float)
        move, _ = cg(operator, wanted.ravel(), rtol=1e-2, maxiter=100)
        return move.reshape(wanted.shape)[self.free]


def _spread(ascending: Floats, starts: Ints) -> Floats:
    """Spread equal values out to half way to their neighbours: else no small move would change their order."""
    if starts.size > ascending.size:
        return ascending
    levels = ascending[starts[:-1]]
    counts = np.diff(starts)
    halves = np.diff(levels) / 2
    edges = np.concatenate([levels[:1] - halves[0], levels[:-1] + halves, levels[-1:] + halves[-1]])
    spread = np.interp(np.arange(ascending.size) + 0.5, starts, edges)
    return np.where(np.repeat(counts, counts) > 1, spread, ascending)


class _Mover:
    """Adds a move to the free columns, and puts their own values back in the new order."""

    def __init__(self, arrangement: Arrangement, free: Ints) -> None:
        self._arrangement = arrangement
        self._place = {j: k for k, j in enumerate(free.tolist())}
        self._spread = {j: _spread(arrangement.ascending[j], arrangement.starts[j]) for j in self._place}
        self._shifts = np.zeros((free.size, arrangement.rows))
        self._parts = slices(
            arrangement.rows, max(_VALUES_PER_TASK // arrangement.size, _LEAST_ROWS_PER_TASK)
        )

    def _reorder(self, j: int) -> None:
        order = self._arrangement.order[j]
        order[:] = order[np.argsort(self._spread[j] + self._shifts[self._place[j]][order])]
        self._arrangement.place(j)

    def apply(self, move: Floats) -> None:
        columns = self._arrangement.columns
        run_tasks(lambda part: np.matmul(move, columns[:, part], out=self._shifts[:, part]), self._parts)
        self._arrangement.each(self._reorder, list(self._place))


def move_towards(arrangement: Arrangement, goal: Floats, weights: Floats, free: Ints) -> None:
    """Move the free columns until that gains no more, and leave the best arrangement that was seen."""
    mover = _Mover(arrangement, free)
    best = arrangement.order.copy()
    least_error = last_error = np.inf
    caution = _FIRST_CAUTION
    idle = 0
    for step in range(1, _MOST_MOVES + 1):
        misses = weights * (arrangement.achieved() - goal)
        error = float(np.vdot(misses, misses)) / 2
        report(f"move {step}, SSE {error:.2g}")
        largest = np.abs(misses).max() * arrangement.rows
        gain, patience = _FAR_RULE if largest > _FAR_MISS else _NEAR_RULE
        idle = 0 if error < gain * least_error else idle + 1
        if error < least_error:
            least_error = error
            best[:] = arrangement.order
        if idle >= patience or largest < _SMALL_ENOUGH_MISS or step == _MOST_MOVES:
            break
        caution = caution * _CAUTION_AFTER_LOSS if error > last_error else caution / _RELIEF_AFTER_GAIN
        last_error = error
        damping = caution * np.sqrt(error / arrangement.size)
        mover.apply(_Response(arrangement, free).solve(-misses, weights, damping))
    if error > least_error:
        arrangement.restore(best, free.tolist())
