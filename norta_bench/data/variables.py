"""`Variables`: the names, marginals and column types of a model, as one object."""

from collections.abc import Iterable, Sequence, Sized
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, Self

import numpy as np
from scipy import stats

from .._util.limits import MOST_VARIABLES, check_variables
from .._util.threads import lazy
from .._util.words import plural
from ..errors import warn
from ..hints import Floats, Names, PandasSeries
from ..marginals.columns import DOUBLES, UNSEEN, ColumnType, Numbers, is_numeric, narrow_float_of, rounded_to
from ..marginals.laws.arrays import WHOLE_DOUBLES_END
from ..marginals.marginal import Marginal, marginals_of, naming
from ..marginals.public.scipy_methods import column_type_of
from ..marginals.public.seasonal import Seasonal
from ..marginals.vector_parameters import entries_of
from .containers import in_memory
from .names import check_distinct, headings_of, label_of
from .tables import Table, read_table_or_point


def _counted(items: Iterable[Any], whole: object) -> list[Any]:
    """List the marginals, unless they are too many. An iterator of them may be endless."""
    if isinstance(whole, Sized) and not hasattr(whole, "columns"):
        check_variables(len(whole))
    listed = list(islice(items, MOST_VARIABLES + 1))
    check_variables(len(listed))
    return listed


def split_names(marginals: Any) -> tuple[Names, list[Any]]:
    """Return the names of a user's marginals, if they have any, and the objects themselves."""
    marginals = in_memory(marginals, all_are_variables=True)
    names: Names = None
    with naming("a marginal"):
        if hasattr(marginals, "items"):
            if hasattr(marginals, "columns"):
                check_variables(len(marginals.columns))
            pairs = _counted(marginals.items(), marginals)
            names = tuple(name for name, _ in pairs)
            items = [item for _, item in pairs]
        elif hasattr(marginals, "__iter__") and not isinstance(marginals, str):
            items = _counted((entry for item in marginals for entry in entries_of(item) or [item]), marginals)
        elif (entries := entries_of(marginals)) is not None:
            items = entries
        else:
            raise ValueError(
                f"marginals must be a list or a dict of distributions, not {type(marginals).__name__}"
            )
    if not items:
        raise ValueError("there are no marginals")
    check_distinct(names)
    return names, list(map(in_memory, items))


def as_marginals(names: Names, items: Sequence[Any]) -> list[Marginal]:
    for index, item in enumerate(items):
        if isinstance(item, Seasonal):
            raise ValueError(f"{label_of(names, index)} has seasons, which only fit_series takes")
    return marginals_of([label_of(names, index) for index in range(len(items))], items)


def _atoms_meant(marginal: Marginal, floats: Floats, narrow: str) -> Floats:
    """Take each value of a narrow float for the atom that rounds to it, if there is one."""
    segments = marginal.segments
    levels = segments.level[segments.exact & ~np.isnan(segments.level)]
    if not levels.size:
        return floats
    atoms = marginal.loc + marginal.scale * levels
    rounded = rounded_to(narrow, atoms)
    place = np.minimum(np.searchsorted(rounded, floats), atoms.size - 1)
    is_atom_already = atoms[np.minimum(np.searchsorted(atoms, floats), atoms.size - 1)] == floats
    return np.where((rounded[place] == floats) & ~is_atom_already, atoms[place], floats)


@dataclass(frozen=True, eq=False)
class Variables:
    """Inside a model all values are floats, with a column for each variable. This converts to and from those."""

    names: Names
    marginals: Sequence[Marginal]
    columns: Sequence[ColumnType]
    name_levels: Names = None  # if the names came from a MultiIndex

    @classmethod
    def stated(cls, names: Names, items: Sequence[Any]) -> Self:
        """Make the variables of a user's marginals."""
        return cls(names, as_marginals(names, items), tuple(map(column_type_of, items)))

    @property
    def size(self) -> int:
        return len(self.marginals)

    @lazy
    def labels(self) -> list[str]:
        """How messages name the variables."""
        return [marginal.label for marginal in self.marginals]

    @property
    def headings(self) -> list[str]:
        """How files and figures name the variables."""
        return headings_of(self.names, self.size)

    @lazy
    def are_doubles(self) -> bool:
        return all(column == DOUBLES for column in self.columns)

    @lazy
    def _takes_doubles_as_they_are(self) -> bool:
        return all(isinstance(column, Numbers) and column.narrow is None for column in self.columns)

    @lazy
    def as_doubles(self) -> Self:
        """Plain numbers under the same names, such as the variables' normals."""
        normal = as_marginals(None, [stats.norm()])[0]
        marginals = [replace(normal, label=label) for label in self.labels]
        return replace(self, marginals=marginals, columns=(DOUBLES,) * self.size)

    def encode_column(
        self, variable: int, given: PandasSeries | np.ndarray, faults: list[str] | None = None
    ) -> Floats:
        column = self.columns[variable]
        floats = column.encode(given, self.labels[variable], faults)
        narrow = narrow_float_of(given)
        if narrow and isinstance(column, Numbers):
            return _atoms_meant(self.marginals[variable], floats, narrow)
        return floats

    def encode_value(self, variable: int, value: Any) -> float:
        is_number = isinstance(value, float | np.number) or (
            type(value) is int and abs(value) < WHOLE_DOUBLES_END
        )
        values = np.empty(1, np.asarray(value).dtype if is_number else object)
        values[0] = None if value is np.ma.masked else value
        return float(self.encode_column(variable, values)[0])

    def encode(self, table: Table, what: str, if_unseen: str = "") -> Floats:
        """Return a table's rows as floats in C order, with NaN for a missing value. They may share its memory.

        With `if_unseen`, which says what becomes of it, an unknown label is `UNSEEN`. It is still an error if every
        row has one.
        """
        places = table.places_of(self.names, self.size, what)
        given = table.columns
        is_numeric_array = isinstance(given, np.ndarray) and given.dtype.kind in "biuf"
        if is_numeric_array and self._takes_doubles_as_they_are and not narrow_float_of(given):
            rows = np.ascontiguousarray(np.transpose(given), dtype=float)
            return rows if rows.flags.writeable else rows.copy()  # kernels are compiled for writeable arrays
        rows = np.empty((table.rows, self.size))
        faults: list[str] | None = [] if if_unseen else None
        for j, place in enumerate(places):
            rows[:, j] = self.encode_column(j, given[place], faults)
        if faults:
            count = int(np.count_nonzero((rows == UNSEEN).any(axis=1)))
            if count == len(rows):
                raise ValueError(faults[0])
            warn(f"{faults[0]} (unknown labels are in {plural(count, 'row')}); {if_unseen}")
        return rows

    def _is_ready_point(self, points: object) -> bool:
        """Tell if this is one point of finite doubles. Optimisers pass thousands, so those skip the reader."""
        if type(points) is not np.ndarray or points.shape != (self.size,) or points.dtype != np.float64:
            return False
        return self._takes_doubles_as_they_are and bool(np.isfinite(points).all())

    def read_points(
        self, points: Any, what: str = "x", finite: bool = False, if_unseen: str = ""
    ) -> tuple[Floats, bool]:
        """Return a user's points as rows of floats without a gap. Tell too if it was a single point."""
        if self._is_ready_point(points):
            return points[None].copy(), True
        table, single = read_table_or_point(points, self.size, what)
        rows = self.encode(table, what, if_unseen)
        with np.errstate(all="ignore"):
            if np.isfinite(rows.sum()):
                return rows, single
        wrong = ~np.isfinite(rows) if finite else np.isnan(rows)
        if wrong.any():
            row, j = np.argwhere(wrong)[0]
            fault = "infinite" if np.isinf(rows[row, j]) else "missing or NaN"
            raise ValueError(f"{what} is {fault} for {self.labels[j]} in row {row}")
        return rows, single

    def _column_index(self) -> Any:
        import pandas as pd

        if self.name_levels is None:
            return list(self.names or ())
        return pd.MultiIndex.from_tuples(self.names, names=self.name_levels)

    def decode(self, floats: Floats, start: int = 0) -> Any:
        """Return rows of floats as a DataFrame, whose index counts from `start`.

        It is an array instead, if there are no names and one NumPy type serves all columns.
        """
        if self.names is None and self.are_doubles:
            return floats
        import pandas as pd

        index = pd.RangeIndex(start, start + len(floats))
        if self.are_doubles:
            return pd.DataFrame(floats, index, self._column_index(), copy=False)
        parts = [
            part if column == DOUBLES else column.decode(part)
            for column, part in zip(self.columns, floats.T, strict=True)
        ]
        frame = pd.DataFrame(dict(enumerate(parts))).set_axis(index)
        if self.names is not None:
            return frame.set_axis(self._column_index(), axis=1)
        dtypes = set(frame.dtypes)
        return frame.to_numpy() if len(dtypes) == 1 and isinstance(dtypes.pop(), np.dtype) else frame

    def decode_points(self, floats: Floats, single: bool) -> Any:
        """Undo `read_points`. A single point is an array, which holds objects only if labels or times need that."""
        if not single:
            return self.decode(floats)
        if all(map(is_numeric, self.columns)):
            return floats[0]
        return np.asarray(self.decode(floats))[0]
