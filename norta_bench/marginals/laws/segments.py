"""A distribution's atoms and continuous stretches."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ..._util.threads import lazy
from ...hints import Flags, Floats

MANY_ATOMS = 2**16  # beyond this, memory is spared at every step
LEAST_STRETCH = 1e-14  # of probability; a kink nearer to an end is not worth a segment

# A point that sits on an atom's upper edge, up to rounding, belongs to that atom, as in `ppf`.
_EDGE_NUDGE = 8e-15


def shares(masses: Floats) -> tuple[Floats, Floats]:
    """Return, for each mass, the share of the total up to and with it, and the share after it."""
    if masses.dtype.kind == "u":  # counts, whose sums are exact
        below = np.cumsum(masses, dtype=float)
        return below / below[-1], (below[-1] - below) / below[-1]
    wide = masses.astype(np.longdouble)
    below = np.cumsum(wide)
    from_the_top = np.cumsum(wide[::-1])[::-1]
    above = np.append(from_the_top[1:], 0)
    return (below / below[-1]).astype(float), (above / below[-1]).astype(float)


def masses_between(below: Floats, above: Floats) -> Floats:
    """Undo `shares`, from whichever tail keeps the digits."""
    from_below = below - np.concatenate([[0], below[:-1]])
    from_above = np.concatenate([[1], above[:-1]]) - above
    return np.where(below <= 0.5, from_below, from_above)


@dataclass(frozen=True)
class Segments:
    """The unit interval, cut into atoms and continuous stretches, from left to right."""

    below: Floats  # the probability up to each segment's upper edge
    above: Floats  # 1 - below, without the cancellation
    level: Floats  # an atom's value; NaN for a stretch
    exact: Flags  # False where one level stands for many far-out atoms
    lost_variance: float = 0.0  # what those stand-ins get wrong
    run_halves: Floats | None = None  # if they are runs of whole numbers: from the level to the last of them

    @classmethod
    def continuous(cls, breaks: Floats | Sequence[float] = ()) -> "Segments":
        below = np.append(breaks, 1.0)
        return cls(below, 1 - below, np.full(below.size, np.nan), np.ones(below.size, dtype=bool))

    @classmethod
    def from_masses(
        cls,
        masses: Floats,
        level: Floats,
        exact: Flags,
        lost_variance: float = 0.0,
        run_halves: Floats | None = None,
    ) -> "Segments":
        return cls(*shares(masses), level, exact, lost_variance, run_halves).pruned()

    def pruned(self) -> "Segments":
        """Return these segments without those that have no mass."""
        edges = np.maximum.accumulate(self.edges)
        keep = edges > np.append(-np.inf, edges[:-1])
        if keep.all():
            return self
        below, above, level = (part[keep] for part in (self.below, self.above, self.level))
        halves = None if self.run_halves is None else self.run_halves[keep]
        return Segments(below, above, level, self.exact[keep], self.lost_variance, halves)

    @property
    def half_widths(self) -> Floats:
        return np.zeros(self.level.size) if self.run_halves is None else self.run_halves

    @lazy
    def edges(self) -> Floats:
        """The segments' upper edges in z; the last is infinite."""
        z = np.where(self.below <= 0.5, 1, -1) * ndtri(np.minimum(self.below, self.above))
        return z + np.where(np.isfinite(z), _EDGE_NUDGE * (1 + np.abs(z)), 0)

    @lazy
    def masses(self) -> Floats:
        return masses_between(self.below, self.above)

    @lazy
    def has_ties(self) -> bool:
        return not np.isnan(self.level).all()

    @lazy
    def is_discrete(self) -> bool:
        return not np.isnan(self.level).any()
