"""The second stage: swaps of values of nearby rank, which reach further only when those gain no more."""

import numpy as np

from .._util.progress import report
from ..hints import Floats, Ints
from ..kernels.stream import new_key, start_stream
from ..kernels.swaps import Search, swap_in_column
from .arrangement import Arrangement

_EXACT = 1e-12
_MOST_SWEEPS = 2000
_MOST_WORK = 4e9  # values read, which takes some seconds
_MOST_STALLS = 7
_PATIENCE = 6  # sweeps without a clear gain make a stall


def _is_enough(largest: float, work: float, table: Arrangement) -> bool:
    """A miss that is already tiny is worth only a little more work."""
    tiny = largest < max(7e-8, 0.5 / table.rows**2)
    return largest < _EXACT or work > (1e7 + 500 * min(table.order.size, 10**5) if tiny else _MOST_WORK)


def swap_towards(
    table: Arrangement, goal: Floats, weights: Floats, free: Ints, rng: np.random.Generator
) -> None:
    """Leaves the best arrangement that it has seen.

    Some misses yield to no single swap, as along a small eigenvalue of the goal. So what stays of the misses is
    added up, and the swaps aim past the goal by that much: the method of multipliers.
    """
    untied = [(table.rows**2 - float(np.sum(np.diff(at) ** 2))) / 2 for at in table.starts]
    units = np.array(untied) ** -0.5 if table.measure == "kendall" else np.empty(0)
    misses, state = weights * (table.achieved() - goal), np.empty(4, np.uint64)
    start_stream(new_key(rng), 0, state)
    search = Search(np.ascontiguousarray(table.columns.T), misses, weights, units, state)
    best, overshoot, largest = table.order.copy(), np.zeros(misses.shape), float(np.abs(misses).max())
    least = last = mark = float(np.vdot(misses, misses))
    work = idle = stalls = 0
    for sweep in range(_MOST_SWEEPS):
        if stalls == _MOST_STALLS or _is_enough(largest, work, table):
            break
        report(f"swaps, round {sweep + 1}, largest miss {largest:.1e}")
        tries = min((1000 + 30 * table.size) << stalls, 1000 + 50 * table.rows)
        # A swap across k ranks changes a correlation by about k / rows^2.
        reach = min(max(table.rows // 100, 4) << stalls, 4 + int(largest * table.rows**2))
        misses += overshoot
        for j in free.tolist():
            swap_in_column(
                search, j, table.order[j], table.starts[j], reach, tries, 0.5 if stalls < 3 else 1e-9
            )
        misses -= overshoot
        work += tries * free.size * (table.size + 30)
        sse = float(np.vdot(misses, misses))
        overshoot, last = (0.997 * overshoot + 0.7 * misses if sse > 0.3 * last else 0.5 * overshoot), sse
        if sse < least:
            least, largest, best[:] = sse, float(np.abs(misses).max()), table.order
        mark, idle = (least, 0) if least < 0.7 * mark else (mark, idle + 1)
        if idle == _PATIENCE:
            idle, stalls, overshoot = 0, stalls + 1, np.zeros(misses.shape)
    table.order[:] = best
    table.each(table.place, free.tolist())
