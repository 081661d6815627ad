"""From rows of values to the variables' normals: a point for a continuous value, and an interval for an atom."""

from collections.abc import Sequence

import numpy as np

from .._util.threads import lazy, run_tasks, serial_blas, slices
from ..hints import Flags, Floats, Ints
from ..kernels.inverse import Inverses, fill_normals_of
from ..marginals.intervals import (
    interval,
    is_thin,
    log_atom_masses,
    log_likelihoods,
    off_the_ends,
)
from ..marginals.inverses import build_inverses
from ..marginals.laws.atoms import Atoms
from ..marginals.marginal import Marginal

_VALUES_PER_TASK = 2**15


class Normals:
    def __init__(self, marginals: Sequence[Marginal]) -> None:
        self._marginals = marginals
        self.with_atoms = [j for j, marginal in enumerate(marginals) if marginal.segments.has_ties]
        self._with_gaps = [
            j
            for j, marginal in enumerate(marginals)
            if marginal.law.may_have_gaps or marginal.segments.has_ties
        ]

    @lazy
    def _inverses(self) -> Inverses:
        with serial_blas():
            return build_inverses(self._marginals)

    def intervals(self, x: Floats, off_ends: bool = True) -> tuple[Floats, Floats]:
        """Return each value's lower and upper normal, and NaN for NaN. Without atoms the two arrays are one.

        With `off_ends`, a continuous value at an end of its support gets a finite normal.
        """
        inverses = self._inverses
        low = np.empty(x.shape)
        parts = slices(len(x), 1 + _VALUES_PER_TASK // x.shape[1])
        missed = sum(run_tasks(lambda part: fill_normals_of(inverses, x[part], low[part]), parts))
        high = low.copy() if self.with_atoms else low
        if missed:
            lacking = np.isnan(low) & ~np.isnan(x)
            for j in np.flatnonzero(lacking.any(axis=0)).tolist():
                rows = np.flatnonzero(lacking[:, j])
                low[rows, j], high[rows, j] = _by_law(self._marginals[j], x[rows, j], off_ends)
        return low, high

    def possible(self, x: Floats, low: Floats, high: Floats) -> Flags:
        """Tell which values can occur."""
        possible = (low < high) | np.isfinite(low)
        for j in self._with_gaps:
            rows = possible[:, j] & is_thin(low[:, j], high[:, j])
            if rows.any():
                logs = log_likelihoods(self._marginals[j], x[rows, j], low[rows, j], high[rows, j])
                possible[rows, j] = logs > -np.inf
        return possible

    def of_given_cells(self, x: Floats, row_numbers: Ints) -> tuple[Floats, Floats, int]:
        """Return the intervals of the cells that are not NaN, and the number of values that were never observed.

        A list of observations need not hold every value of other data. A new one lies between its neighbours, or
        beyond the ends counts as the outermost.
        """
        low, high = self.intervals(x, off_ends=False)
        unseen = ~self.possible(x, low, high) & ~np.isnan(x)
        for j in np.flatnonzero(unseen.any(axis=0)).tolist():
            marginal = self._marginals[j]
            rows = np.flatnonzero(unseen[:, j])
            impossible = rows[np.isinf(x[rows, j])] if isinstance(marginal.law, Atoms) else rows
            if impossible.size:
                row = impossible[0]
                raise ValueError(
                    f"in row {row_numbers[row]}, {marginal.label} = {x[row, j]:.10g} has probability zero"
                )
            edges = np.append(-np.inf, marginal.segments.edges)
            z = low[rows, j]
            low[rows, j] = np.where(z == np.inf, edges[-2], z)
            high[rows, j] = np.where(z == -np.inf, edges[1], z)
        return low, high, int(unseen.sum())

    def first_atom(self, x: Floats, low: Floats, high: Floats) -> tuple[int, int] | None:
        """Return the row and the variable of a value that is an atom, if there is one."""
        for j in self.with_atoms:
            is_atom = log_atom_masses(self._marginals[j], x[:, j], low[:, j], high[:, j]) > -np.inf
            if is_atom.any():
                return int(is_atom.argmax()), j
        return None

    def checked_intervals(self, x: Floats) -> tuple[Floats, Floats]:
        """Return `intervals`, but refuse a value that cannot occur."""
        low, high = self.intervals(x)
        if not self._with_gaps and np.isfinite(low.sum()):
            return low, high
        impossible = ~self.possible(x, low, high)
        if impossible.any():
            row, j = np.argwhere(impossible)[0]
            raise ValueError(
                f"{self._marginals[j].label} cannot be {x[row, j]:.10g} (row {row}): that is outside its support, "
                f"or so far out that it has no normal"
            )
        return low, high


def _by_law(marginal: Marginal, values: Floats, off_ends: bool) -> tuple[Floats, Floats]:
    """Take the slow route, for the values that no table serves."""
    low, high = interval(marginal, values)
    at_end = (low == high) & np.isinf(low)
    if off_ends and at_end.any():
        low[at_end] = high[at_end] = interval(marginal, off_the_ends(marginal, values[at_end]))[1]
    return low, high
