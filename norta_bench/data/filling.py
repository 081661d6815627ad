"""Drawn values into the gaps of a user's columns. A given cell never changes."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._util.quiet import quiet
from .._util.words import folded
from ..errors import warn
from ..hints import Flags, Floats, PandasSeries
from ..marginals.columns import Levels
from .containers import fits_doubles
from .tables import Axes, Table
from .variables import Variables


def with_every_variable(table: Table, variables: Variables) -> Table:
    """Add an empty column for each variable that a table lacks, unless it has none of them."""
    import pandas as pd

    if not table.is_matched_by_name(variables.names, variables.size):
        return table
    present = set(table.keys)
    lacking = [name for name in variables.names or () if name not in present]
    if len(lacking) in (0, variables.size):
        return table
    others = {folded(str(name)): name for name in present - set(variables.names or ())}
    for name in lacking:
        if (similar := others.get(folded(str(name)))) is not None:
            warn(f"variable {name!r} is drawn whole, since the column {similar!r} is spelled otherwise")
    assert table.axes is not None  # a table with names has come through a frame
    header = table.axes.columns
    return replace(
        table,
        names=(*table.keys, *lacking),
        columns=[*table.as_series(), *[pd.Series(np.full(table.rows, np.nan))] * len(lacking)],
        axes=Axes(table.axes.rows, header.append(pd.Index(lacking)).set_names(header.names)),
    )


def _as_text(levels: Levels, floats: Floats) -> PandasSeries:
    texts = levels.values.astype(str) if levels.texts is None else levels.texts
    return texts.take(levels.positions(floats)).reset_index(drop=True)


def _in_form_of(given: PandasSeries, floats: Floats, variables: Variables, variable: int) -> PandasSeries:
    """Return drawn values in the form of the given ones: as labels, as scores, or spelled out as text."""
    import pandas as pd

    column = variables.columns[variable]
    are_text = len(given) > 0 and pd.api.types.infer_dtype(given.astype(object)) == "string"
    if not isinstance(column, Levels):
        numbers = pd.Series(floats)
        return numbers.map(lambda number: repr(number).removesuffix(".0")) if are_text else numbers
    if len(given) and column.are_scores(given):
        return pd.Series(floats)
    return _as_text(column, floats) if are_text else column.decode(floats)


def _in_types_of(original: PandasSeries, drawn: PandasSeries) -> Iterator[PandasSeries]:
    """Yield conversions of drawn values to a column's own type. Any of them may have changed a value."""
    import pandas as pd

    if isinstance(drawn.dtype, pd.CategoricalDtype):
        drawn = drawn.astype(drawn.cat.categories.dtype)
    forms = [drawn]
    if isinstance(drawn.dtype, pd.DatetimeTZDtype):
        forms.append(drawn.dt.tz_localize(None))
    for form in forms:
        with suppress(TypeError, ValueError, OverflowError, NotImplementedError), quiet():
            converted = form.astype(original.dtype)
            yield converted


def _common_type(given: PandasSeries, drawn: PandasSeries) -> object:
    """Return a type that holds both the given values and the drawn ones."""
    are_numbers = given.dtype.kind in "iuf" and drawn.dtype.kind == "f"
    return float if are_numbers and (given.dtype.kind == "f" or fits_doubles(given)) else object


def _holds_draws(typed: PandasSeries, floats: Floats, variables: Variables, variable: int) -> bool:
    """Tell if converted values still stand for the drawn ones. A narrow float may round a continuous value."""
    is_continuous = not variables.marginals[variable].segments.is_discrete
    if typed.dtype.kind == "f" and is_continuous:
        return bool(np.isfinite(typed.to_numpy(float)).all())
    with suppress(ValueError):
        return bool(np.array_equal(variables.encode_column(variable, typed), floats))
    return False


def filled(
    original: PandasSeries, absent: Flags, floats: Floats, variables: Variables, variable: int
) -> PandasSeries:
    """Return a column with these values of a variable in its gaps, in the column's own type if that holds them."""
    import pandas as pd

    if not absent.any():
        return original
    given = original[~absent]
    drawn = _in_form_of(given, floats, variables, variable)
    has_no_type = not len(given) and (original.dtype in (object, float) or original.dtype.kind == "O")
    if has_no_type:
        return drawn
    fitting = (one for one in _in_types_of(original, drawn) if _holds_draws(one, floats, variables, variable))
    typed = next(fitting, None)
    if typed is None:
        if not len(given):
            return drawn
        common = _common_type(given, drawn)
        given = given.astype(common)
        typed = drawn.astype(common)
    with quiet():  # pandas 2 announces a change in the type of empty parts, but both parts have one type
        return pd.concat([given, typed.set_axis(original.index[absent])]).sort_index()


def with_spellings(table: Table, columns: list[PandasSeries]) -> Table:
    """Return a file's table with filled columns. A drawn value is spelled as the file spells it elsewhere."""
    spellings = dict(table.spellings)
    for key, before, after in zip(table.keys, table.as_series(), columns, strict=True):
        if key in spellings and before.hasnans:
            present = before.notna()
            known = dict(zip(after[present], spellings[key][present], strict=True))
            drawn = after[~present].dropna().astype(object).map(lambda value: known.get(value, str(value)))  # noqa: B023
            spellings[key] = spellings[key].astype(object).where(present, drawn)
    return replace(table, columns=columns, spellings=spellings)
