"""Many pairs of discrete variables near rho_z = +-1, by the sum over their close thresholds."""

from collections.abc import Callable, Sequence

import numpy as np

from .._util.threads import run_tasks, slices
from ..hints import Floats, Ints
from ..kernels.thresholds import Jumps, fill_shortfalls, solve_shortfalls
from .integrands import Integrand, SignIntegrand

# Steps of a variable. The cost of a pair grows as their square, so with more than a few the longest series
# comes first, and a minimiser, which asks again and again, interpolates.
FEW_STEPS = 30
MOST_STEPS = 300
_PAIRS_PER_TASK = 512


def jumps_of(integrands: Sequence[Integrand], most_steps: int = FEW_STEPS) -> Jumps:
    """List each integrand's jumps, and their mirror image. They are empty if it is not discrete, or has too many."""
    all_places = []
    all_sizes = []
    for integrand in integrands:
        is_served = integrand.discrete and integrand.jumps[0].size <= most_steps
        places, sizes = integrand.jumps if is_served else (np.empty(0), np.empty(0))
        all_places += [places, -places[::-1]]
        all_sizes += [sizes, sizes[::-1]]
    starts = np.cumsum([0, *map(len, all_places)])
    concordance = isinstance(integrands[0], SignIntegrand)
    return Jumps(np.concatenate(all_places), np.concatenate(all_sizes), starts, concordance)


class DiscretePairs:
    """Those of the given pairs of integrands that this route serves."""

    def __init__(self, integrands: Sequence[Integrand], left: Ints, right: Ints, most_steps: int) -> None:
        self._jumps = jumps_of(integrands, most_steps)
        listed = np.diff(self._jumps.starts)[::2] > 0
        self.served = listed[left] & listed[right]
        self._left = left[self.served]
        self._right = right[self.served]

    def _run(self, kernel: Callable[..., None], *given: Floats) -> tuple[Floats, Floats]:
        """Run a kernel that takes arrays with an entry for each pair, and fills two more."""
        results = np.empty(self._left.size), np.empty(self._left.size)
        arrays = (self._left, self._right, *given, *results)
        parts = slices(self._left.size, _PAIRS_PER_TASK)
        run_tasks(lambda part: kernel(self._jumps, *(array[part] for array in arrays)), parts)
        return results

    def evaluate(self, rho: Floats, bound: Floats) -> tuple[Floats, Floats]:
        """Return the values and the slopes."""
        lost, slope = self._run(fill_shortfalls, rho)
        return bound - np.sign(rho) * lost, slope

    def solve(self, goal: Floats, bound: Floats) -> tuple[Floats, Floats]:
        """Return rho_z, and the values that it gives."""
        rho, lost = self._run(solve_shortfalls, np.sign(goal), np.abs(bound - goal))
        return rho, bound - np.sign(goal) * lost
