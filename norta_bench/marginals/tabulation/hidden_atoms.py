"""Atoms of a law that does not declare them, as censoring or rounding makes. They are flat stretches of g.

The fit of a table zooms in on every kink, so sooner or later two neighbouring nodes have one value.
`Watch` sees that, finds the atom's ends by bisection, and has the fit start again with it.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ...hints import Flags, Floats
from ..laws.base import Law
from ..laws.numerics import evaluate, normal_mass
from ..laws.segments import Segments
from .batch import TINY, VALUE_ROUNDING
from .chebyshev import SHOULDER

MOST_ATOMS = 2**18
_LEAST_MASS = 1e-12  # smaller flats may come from the rounding of 1 - q
_DISCRETE_BELOW = 1e-10  # the mass between the atoms of a law that has nothing else
_ROOT_TOLERANCE = 4e-14  # SciPy's own search for a quantile ends this far from an atom
_BISECTIONS = 56
_MOST_ROUNDS = 60
_PROBES = np.array([1e-6, 0.25, 0.5, 0.75, 1 - 1e-6])  # within a gap between atoms
_TWIN_STEP = 1e-7  # from a probe to its twin, as a share of the gap
_SAFE_Z = 8.0  # beyond, Phi(z) rounds to 1 and a quantile function may give out
_ENDLESS_Z = 8.2
_LEAST_RISE = 16  # beside an atom, in roundings of its value


class AtomsFound(Exception):
    """The segments have changed, so the table must be fitted again."""


class _Atoms(NamedTuple):
    """Atom k is the stretch of z from `low[k]` to `high[k]`. They ascend."""

    low: Floats
    high: Floats
    level: Floats

    @property
    def mass(self) -> float:
        return normal_mass(self.low, self.high).sum()

    def merged_with(self, other: "_Atoms") -> "_Atoms":
        """Return the atoms of both. Those of one level become one."""
        levels, index = np.unique(np.append(self.level, other.level), return_inverse=True)
        low = np.full(levels.size, np.inf)
        high = np.full(levels.size, -np.inf)
        np.minimum.at(low, index, np.append(self.low, other.low))
        np.maximum.at(high, index, np.append(self.high, other.high))
        return _Atoms(low, high, levels)

    def between(self) -> tuple[Floats, Floats, Flags]:
        """Return the stretches before, between and after the atoms, and which of them are true gaps."""
        low = np.append(-np.inf, self.high)
        high = np.append(self.low, np.inf)
        # Two atoms that touch are still apart by the rounding of their probabilities.
        with np.errstate(invalid="ignore"):
            width = high - low
            has_mass = normal_mass(low, high) > 4e-16
            is_wide = (width > 1e-3) & (low < 6)
            return low, high, (width > 1e-13) & (has_mass | is_wide)

    def gaps(self) -> tuple[Floats, Floats]:
        low, high, is_gap = self.between()
        return np.maximum(low[is_gap], -SHOULDER), np.minimum(high[is_gap], SHOULDER)

    def as_segments(self, discrete: bool) -> Segments:
        """In a discrete law, what little is left goes to the atom beside it, or in a tail stays unlisted."""
        count = self.level.size
        _, _, is_gap = self.between()
        if discrete:
            is_gap[1:-1] = False
        # Each atom with the gap before it, and then the last gap.
        edges = np.append(np.column_stack([self.low, self.high]), np.inf)
        levels = np.append(np.column_stack([np.full(count, np.nan), self.level]), np.nan)
        keep = np.append(np.column_stack([is_gap[:-1], np.ones(count, bool)]), is_gap[-1])
        exact = np.ones(edges.size, bool)
        if discrete:
            levels[[0, -1]] = self.level[[0, -1]]
            exact[[0, -1]] = False
        edges = edges[keep]
        edges[-1] = np.inf
        return Segments(ndtr(edges), ndtr(-edges), levels[keep], exact[keep]).pruned()


class Watch:
    """Stands in for `law.quantile`, and raises `AtomsFound` when it sees a flat stretch that is new."""

    def __init__(self, law: Law) -> None:
        self.law = law
        self.segments = law.segments
        self._tolerance = _ROOT_TOLERANCE if law.searches_for_quantiles else 0.0
        is_atom = ~np.isnan(law.segments.level)
        high = law.segments.edges
        low = np.append(-np.inf, high[:-1])
        self._atoms = _Atoms(low[is_atom], high[is_atom], law.segments.level[is_atom])

    def __call__(self, z: Floats) -> Floats:
        values = self.law.quantile(z)
        flat = self._same(values[:, :-1], values[:, 1:])
        flat &= normal_mass(z[:, :-1], z[:, 1:]) > _LEAST_MASS / 100
        if not (flat.any() and self._add(z[:, 1:][flat], values[:, 1:][flat], _LEAST_MASS)):
            return values
        self._search_gaps(_LEAST_MASS)
        discrete = normal_mass(*self._atoms.gaps()).sum() < _DISCRETE_BELOW
        if discrete:
            self._search_gaps(0.0)
        self.segments = self._atoms.as_segments(discrete)
        raise AtomsFound

    def _g(self, z: Floats) -> Floats:
        return evaluate(self.law.quantile, z)

    def _same(self, first: Floats, second: Floats) -> Flags:
        slack = self._tolerance + VALUE_ROUNDING / 4 * np.abs(first) if self._tolerance else 0
        return np.abs(first - second) <= slack

    def _end(self, z: Floats, level: Floats, side: int) -> Floats:
        """Find one end of the flat stretch around each z."""
        inside = z
        outside = np.full(z.size, side * SHOULDER)
        flat_far_out = self._same(self._g(np.maximum(side * z, _SAFE_Z) * side), level)
        for _ in range(_BISECTIONS):
            middle = 0.5 * (inside + outside)
            same = self._same(self._g(middle), level)
            inside = np.where(same, middle, inside)
            outside = np.where(same, outside, middle)
        return np.where(flat_far_out & (side * inside > _ENDLESS_Z), side * np.inf, inside)

    def _rises_beside(self, flats: _Atoms) -> Flags:
        """Where g only creeps from one double to the next, it has barely moved as far again beside a flat."""
        width = np.minimum(flats.high - flats.low, 1)
        moved = np.zeros(width.size)
        for beside in (flats.low - width, flats.high + width):
            moved = np.fmax(moved, np.abs(self._g(np.clip(beside, -_SAFE_Z, _SAFE_Z)) - flats.level))
        rounding = VALUE_ROUNDING * np.abs(flats.level) + self._tolerance
        return moved > _LEAST_RISE * rounding + TINY

    def _simplest(self, level: Floats) -> Floats:
        """Return the simplest numbers that a search for these quantiles may have meant."""
        if not self._tolerance:
            return level
        short = np.array([float(f"{value:.12g}") if abs(value) > self._tolerance else 0.0 for value in level])
        return np.where(self._same(level, short), short, level)

    def _atoms_around(self, z: Floats, level: Floats, least_mass: float) -> _Atoms:
        flats = _Atoms(self._end(z, level, -1), self._end(z, level, 1), level)
        mass = normal_mass(flats.low, flats.high)
        real = (self._rises_beside(flats) | (mass == 1)) & (mass > least_mass)
        return _Atoms(flats.low[real], flats.high[real], self._simplest(level)[real])

    def _add(self, z: Floats, level: Floats, least_mass: float) -> bool:
        """Add the atoms around these points, and tell if there were any."""
        order = np.argsort(z)
        z = z[order]
        level = level[order]
        first_of_level = np.append(True, ~self._same(level[:-1], level[1:]))
        known = self._atoms
        if known.level.size + first_of_level.sum() > MOST_ATOMS:
            return False
        merged = known.merged_with(self._atoms_around(z[first_of_level], level[first_of_level], least_mass))
        if np.any(merged.high[:-1] > merged.high[1:]):  # g falls; the fit of the table will say so
            return False
        self._atoms = merged
        return bool(merged.mass > known.mass or merged.level.size > known.level.size)

    def _search_gaps(self, least_mass: float) -> None:
        """Atoms come in families, so probe the gaps between them: twice, to see if g is flat there."""
        for _ in range(_MOST_ROUNDS):
            low, high = self._atoms.gaps()
            z = (low[:, None] + (high - low)[:, None] * _PROBES).ravel()
            twin = z + np.repeat(_TWIN_STEP * (high - low), _PROBES.size)
            level = self._g(z)
            flat = self._same(level, self._g(twin))
            if not (flat.any() and self._add(z[flat], level[flat], least_mass)):
                return
