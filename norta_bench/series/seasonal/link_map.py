"""The exact map for every link."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy import stats

from ..._util.progress import report
from ..._util.threads import lazy, slices
from ...correlation.feasibility import PairsAtBound, check_pairs_at_bound
from ...correlation.integrands import Integrand, integrand_of
from ...correlation.map import CorrelationMap
from ...hints import Flags, Floats
from ...marginals.marginal import Marginal, as_marginal
from ...marginals.tabulation.shape import Shape
from .windows import Windows

_VARIABLES_PER_SIDE = 64  # of one map


class _SharingMap(CorrelationMap):
    """Its integrands, and so their expansions, serve other maps too."""

    def __init__(self, marginals: Sequence[Marginal], measure: str, shared: dict[Shape, Integrand]) -> None:
        super().__init__(marginals, measure)
        self._shared = shared

    def _integrand_of(self, marginal: Marginal) -> Integrand:
        if marginal.shape not in self._shared:
            self._shared[marginal.shape] = integrand_of(marginal, self.measure)
        return self._shared[marginal.shape]


class LinkMap:
    """Lets the map of vectors serve links, a few at a time.

    The later variables of those links are one half of a problem, and the earlier ones the other. Each link is a block
    between the halves, and all other pairs are zero. Arrays have the shape (links, m, m).
    """

    def __init__(self, windows: Windows, marginals: Sequence[Sequence[Marginal]], measure: str) -> None:
        """`marginals` has a list for each season."""
        self._windows = windows
        self._marginals = marginals
        self.varies: Flags = np.array([[not one.is_constant for one in season] for season in marginals])
        self.weights = windows.weights(self.varies)
        stand_in = as_marginal(stats.norm())  # for a constant, whose pairs stay at zero
        usable = [[stand_in if one.is_constant else one for one in season] for season in marginals]
        later, _, earlier, _ = windows.links
        shared: dict[Shape, Integrand] = {}
        self._parts = slices(later.size, max(_VARIABLES_PER_SIDE // windows.size, 1))
        self.maps = [
            _SharingMap([one for s in [*later[part], *earlier[part]] for one in usable[s]], measure, shared)
            for part in self._parts
        ]

    @lazy
    def is_free(self) -> Flags:
        """The entries that are to be found: those of varying pairs, each once."""
        is_free = self.weights > 0
        is_free[self._windows.links.lag == 0] &= np.tri(self._windows.size, k=-1, dtype=bool)
        return is_free

    def _packed(self, by_link: Floats, part: slice) -> Floats:
        links, size, _ = by_link[part].shape
        blocks = np.zeros((links, size, links, size))
        blocks[np.arange(links), :, np.arange(links)] = np.where(self.is_free[part], by_link[part], 0)
        half = links * size
        matrix = np.eye(2 * half)
        matrix[:half, half:] = blocks.reshape(half, half)
        matrix[half:, :half] = matrix[:half, half:].T
        return matrix

    def _unpacked(self, matrix: Floats) -> Floats:
        size = self._windows.size
        half = len(matrix) // 2
        links = np.arange(half // size)
        return matrix[:half, half:].reshape(links.size, size, links.size, size)[links, :, links]

    def _joined(self, matrices: Sequence[Floats]) -> Floats:
        return self._windows.with_diagonal(np.concatenate(list(map(self._unpacked, matrices))) * self.is_free)

    def evaluate(self, normal: Floats) -> Floats:
        pairs = zip(self.maps, self._parts, strict=True)
        return self._joined([one.evaluate(self._packed(normal, part)) for one, part in pairs])

    def with_slopes(self, normal: Floats) -> tuple[Floats, Floats]:
        slopes = [np.zeros((one.size, one.size)) for one in self.maps]
        triples = zip(self.maps, self._parts, slopes, strict=True)
        achieved = [one.evaluate(self._packed(normal, part), slope) for one, part, slope in triples]
        return self._joined(achieved), self._joined(slopes)

    def _check_ranges(
        self, index: int, target: Floats, rounding: float, normal: Floats, achieved: Floats
    ) -> None:
        one = self.maps[index]
        i, j = np.nonzero(np.triu(np.abs(normal) == 1, 1))
        lags = self._windows.links.lag[self._parts[index]][i // self._windows.size]
        pairs = PairsAtBound(i, j, normal[i, j], target[i, j], achieved[i, j])
        check_pairs_at_bound(
            one,
            pairs,
            rounding,
            lambda k: f"lag {lags[k]} of {one.marginals[i[k]].label} after {one.marginals[j[k]].label}",
        )

    def solve(self, target: Floats, strict: bool, rounding: float) -> tuple[Floats, Floats]:
        """Return each entry's normal correlation, and what that gives."""
        found = []
        for index, (one, part) in enumerate(zip(self.maps, self._parts, strict=True)):
            report(f"link {part.stop:,} of {len(target):,}")
            packed = self._packed(target, part)
            check: Callable[[Floats, Floats], None] = partial(self._check_ranges, index, packed, rounding)
            found.append(one.solve(packed, check if strict else None))
        normals, achieved = zip(*found, strict=True)
        return self._joined(normals), self._joined(achieved)
