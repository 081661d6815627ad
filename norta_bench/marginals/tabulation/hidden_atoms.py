"""Atoms of a law that does not declare them, as censoring or rounding makes. They are flat stretches of g.

The fit of a table zooms in on every kink, so sooner or later two neighbouring nodes have one value.
`Watch` sees that, finds the atom's ends by bisection, and has the fit start again with it.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ...hints import Flags, Floats
from ..laws.base import Law
from ..laws.numerics import evaluate
from ..laws.segments import Segments
from .chebyshev import SHOULDER, VALUE_ROUNDING

MOST_ATOMS = 2**18
_LEAST_MASS = 1e-12  # smaller flats may come from the rounding of 1 - q
_ROOT_TOLERANCE = 4e-14  # SciPy's own search for a quantile ends this far from an atom
_BISECTIONS = 56
_MOST_ROUNDS = 60
_PROBES = np.array([1e-6, 0.25, 0.5, 0.75, 1 - 1e-6])  # within a gap between atoms


class AtomsFound(Exception):
    """The segments have changed, so the table must be fitted again."""


class _Atoms(NamedTuple):
    """Atom k is the stretch of z from `low[k]` to `high[k]`. They ascend."""

    low: Floats
    high: Floats
    level: Floats


def _mass(low: Floats, high: Floats) -> Floats:
    return np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low))


class Watch:
    """Call it in place of `law.quantile`."""

    def __init__(self, law: Law) -> None:
        self.law, self.segments = law, law.segments
        self._tolerance = _ROOT_TOLERANCE * law.searches_for_quantiles
        atoms, edges = ~np.isnan(law.segments.level), law.segments.edges
        self._atoms = _Atoms(np.append(-np.inf, edges[:-1])[atoms], edges[atoms], law.segments.level[atoms])

    def _g(self, z: Floats) -> Floats:
        return evaluate(self.law.quantile, z)

    def _same(self, first: Floats, second: Floats) -> Flags:
        slack = self._tolerance + VALUE_ROUNDING / 4 * np.abs(first) if self._tolerance else 0
        return np.abs(first - second) <= slack

    def __call__(self, z: Floats) -> Floats:
        values = self.law.quantile(z)
        flat = self._same(values[:, :-1], values[:, 1:]) & (_mass(z[:, :-1], z[:, 1:]) > _LEAST_MASS / 100)
        if flat.any() and self._add(z[:, 1:][flat], values[:, 1:][flat], _LEAST_MASS):
            self._spread(_LEAST_MASS)
            discrete = _mass(*self._gaps()).sum() < 1e-10
            if discrete:
                self._spread(0.0)
            self.segments = self._as_segments(discrete)
            raise AtomsFound
        return values

    def _end(self, z: Floats, level: Floats, side: int) -> Floats:
        inside, outside = z, np.full(z.size, side * SHOULDER)
        # A quantile that gives out may do so before the atom ends.
        endless = self._same(self._g(np.maximum(side * z, 8.0) * side), level)
        for _ in range(_BISECTIONS):
            middle = 0.5 * (inside + outside)
            same = self._same(self._g(middle), level)
            inside, outside = np.where(same, middle, inside), np.where(same, outside, middle)
        return np.where(endless & (side * inside > 8.2), side * np.inf, inside)

    def _add(self, z: Floats, level: Floats, least_mass: float) -> bool:
        """Add the atoms around these points, and tell if there were any."""
        order = np.argsort(z)
        z, level = z[order], level[order]
        first = np.append(True, ~self._same(level[:-1], level[1:]))
        if self._atoms.low.size + first.sum() > MOST_ATOMS:
            return False
        z, level = z[first], level[first]
        low, high = self._end(z, level, -1), self._end(z, level, 1)
        # Where g only creeps from one double to the next, its flats are no atoms: as far again, it has barely moved.
        width = np.minimum(high - low, 1)
        moved = np.zeros(z.size)
        for beside in (low - width, high + width):
            moved = np.fmax(moved, np.abs(self._g(np.clip(beside, -8, 8)) - level))
        real = (moved > 16 * (VALUE_ROUNDING * np.abs(level) + self._tolerance) + 1e-300) | (
            _mass(low, high) == 1
        )
        real &= _mass(low, high) > least_mass
        if self._tolerance:  # take the simplest number that the search may have meant
            short = np.array(
                [float(f"{value:.12g}") if abs(value) > self._tolerance else 0.0 for value in level]
            )
            level = np.where(self._same(level, short), short, level)
        joined = _Atoms(*map(np.append, self._atoms, (low[real], high[real], level[real])))
        levels, index = np.unique(joined.level, return_inverse=True)
        merged = _Atoms(np.full(levels.size, np.inf), np.full(levels.size, -np.inf), levels)
        np.minimum.at(merged.low, index, joined.low)
        np.maximum.at(merged.high, index, joined.high)
        grown = _mass(merged.low, merged.high).sum() > _mass(self._atoms.low, self._atoms.high).sum()
        grown |= levels.size > self._atoms.level.size
        if np.any(merged.high[:-1] > merged.high[1:]):  # g falls; the fit of the table will say so
            return False
        self._atoms = merged
        return bool(grown)

    def _gaps(self) -> tuple[Floats, Floats]:
        low, high = np.append(-np.inf, self._atoms.high), np.append(self._atoms.low, np.inf)
        wide = self._is_gap(low, high)
        return np.maximum(low[wide], -SHOULDER), np.minimum(high[wide], SHOULDER)

    @staticmethod
    def _is_gap(low: Floats, high: Floats) -> Flags:
        """Two atoms that touch are still apart by the rounding of their probabilities."""
        with np.errstate(invalid="ignore"):
            return (high - low > 1e-13) & ((_mass(low, high) > 4e-16) | (high - low > 1e-3) & (low < 6))

    def _spread(self, least_mass: float) -> None:
        """Atoms come in families, so probe the gaps between them: twice, to see if g is flat there."""
        for _ in range(_MOST_ROUNDS):
            low, high = self._gaps()
            z = (low[:, None] + (high - low)[:, None] * _PROBES).ravel()
            twin = z + np.repeat(1e-7 * (high - low), _PROBES.size)
            level = self._g(z)
            flat = self._same(level, self._g(twin))
            if not (flat.any() and self._add(z[flat], level[flat], least_mass)):
                return

    def _as_segments(self, discrete: bool) -> Segments:
        """In a discrete law, what little is left goes to the atom beside it, or in a tail stays unlisted."""
        low, high, level = self._atoms
        gap = self._is_gap(np.append(-np.inf, high), np.append(low, np.inf))
        if discrete:
            gap[1:-1] = False
        # Each atom with the gap before it, and then the last gap.
        edges = np.append(np.column_stack([low, high]), np.inf)
        levels = np.append(np.column_stack([np.full(level.size, np.nan), level]), np.nan)
        keep = np.append(np.column_stack([gap[:-1], np.ones(level.size, bool)]), gap[-1])
        exact = np.ones(edges.size, bool)
        if discrete:
            levels[[0, -1]], exact[[0, -1]] = level[[0, -1]], False
        edges, levels, exact = edges[keep], levels[keep], exact[keep]
        edges[-1] = np.inf
        return Segments(ndtr(edges), ndtr(-edges), levels, exact).pruned()
