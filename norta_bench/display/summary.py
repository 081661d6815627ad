"""A model's marginals and matrices as tables of text, for a terminal or a notebook."""

import html
import math
from collections.abc import Hashable, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ..correlation.matrices import largest_difference, sse
from ..data.variables import Variables
from ..hints import Floats
from ..marginals.columns import ColumnType, Levels, is_numeric
from ..marginals.marginal import Marginal
from .text_table import TextTable

_MOST_SHOWN = 12  # rows and columns of a matrix
_MOST_LAG_ROWS = 24
_MOST_LISTED = 200  # marginals
_ROUNDING = 1e-10  # of a mean, relative to the deviation


class Correlations(NamedTuple):
    """What a fit came to: matrices for vectors, and a matrix for each lag for a series."""

    measure: str
    target: Floats
    normal: Floats | None  # groups have no common one
    achieved: Floats
    accuracy: float
    repaired: bool


class Tails(NamedTuple):
    """The chance that one of a pair is in a top share of its values, given that the other is."""

    copula: str
    names: list[str]
    shares: Floats  # they fall in even steps of their log
    own: Floats
    gaussian: Floats  # at the same correlation
    limit: float  # of `own`


class Summary(NamedTuple):
    tables: list[TextTable]
    lines: list[str]  # under them

    def as_html(self) -> str:
        parts = [table.html() for table in self.tables] + [
            f"<p>{html.escape(line)}</p>" for line in self.lines
        ]
        return f"<div>{''.join(parts)}</div>"


def moments(variables: Variables, descriptions: Sequence[str] | None = None) -> list[dict[str, Any]]:
    """Describe each variable. With an infinite deviation the mean is left out too: its table may be too short."""
    texts = descriptions or list(map(Marginal.describe, variables.marginals, variables.columns))
    rows = []
    for name, text, marginal in zip(variables.headings, texts, variables.marginals, strict=True):
        row: dict[str, Any] = {"name": name, "distribution": text, "mean": None, "deviation": None}
        if math.isfinite(marginal.deviation):
            row |= {"mean": marginal.mean, "deviation": marginal.deviation}
        rows.append(row)
    return rows


def _scores_are_values(column: ColumnType) -> bool:
    if isinstance(column, Levels) and column.kind == "number":
        return bool(column.scores[0] == column.values[0])
    return is_numeric(column)


def _moment_cells(row: dict[str, Any], column: ColumnType) -> list[str]:
    if not _scores_are_values(column):
        return ["-", "-"]  # those of its scores would mislead
    if row["deviation"] is None:
        return ["-", "infinite"]
    mean = row["mean"] if abs(row["mean"]) > _ROUNDING * row["deviation"] else 0
    return [f"{mean:.6g}", f"{row['deviation']:.6g}"]


def _marginals_table(variables: Variables, descriptions: Sequence[str] | None) -> TextTable:
    listed = zip(moments(variables, descriptions)[:_MOST_LISTED], variables.columns, strict=False)
    rows = [[row["name"], row["distribution"], *_moment_cells(row, column)] for row, column in listed]
    return TextTable.plain("Marginals", ["variable", "distribution", "mean", "deviation"], rows, left=(0, 1))


def matrix_table(title: str, names: list[str], matrix: Floats) -> TextTable:
    shown = names[:_MOST_SHOWN]
    rows = [[name, *(f"{value:z.6f}" for value in matrix[k, :_MOST_SHOWN])] for k, name in enumerate(shown)]
    return TextTable.plain(title, ["", *shown], rows, left=(0,))


def groups_table(shares: Mapping[Hashable, float]) -> TextTable:
    rows = [[f"{label!s:.60}", f"{share:.2%}"] for label, share in islice(shares.items(), _MOST_SHOWN)]
    title = "Groups" if len(rows) == len(shares) else f"The first {len(rows)} of {len(shares):,} groups"
    return TextTable.plain(title, ["group", "share"], rows, left=(0,))


def gaps_table(names: Sequence[str], rates: Floats) -> TextTable:
    rows = [[name, f"{rate:.2%}"] for name, rate in zip(names, rates, strict=True) if rate]
    return TextTable.plain("Gaps", ["variable", "missing"], rows[:_MOST_LISTED], left=(0,))


def tails_table(tails: Tails) -> TextTable:
    first, second = (f"{name:.30}" for name in tails.names)
    rows = [
        [f"{100 * share:.3g}%", f"{own:.3f}", f"{gaussian:.3f}"]
        for share, own, gaussian in zip(tails.shares, tails.own, tails.gaussian, strict=True)
        if np.isclose(np.log10(share), np.round(np.log10(share)))
    ]
    title = f"The chance that {second} is in its top share, given that {first} is"
    return TextTable.plain(title, ["top share", tails.copula, "Gaussian, at the same correlation"], rows)


def _verdict(found: Correlations, by_likelihood: bool) -> str:
    if by_likelihood:
        return "Estimated by likelihood, which does not aim at the data's correlation."
    if not found.repaired:
        return "No repair was needed."
    if found.normal is None:
        return "Repaired: in some groups, the pairwise Sigma_Z was no correlation matrix."
    return "Repaired: the pairwise Sigma_Z was no correlation matrix."


def vector_summary(
    variables: Variables,
    found: Correlations,
    descriptions: Sequence[str] | None,
    further: Sequence[TextTable],
    by_likelihood: bool,
    copula: str | None,
) -> Summary:
    """The `further` tables follow that of the marginals. `copula` is None for the Gaussian one."""
    names = variables.headings
    tables = [_marginals_table(variables, descriptions), *further]
    if found.normal is not None:
        tables.append(
            matrix_table(f"Matrix of the copula {copula}" if copula else "Sigma_Z", names, found.normal)
        )
    tables.append(matrix_table(f"Achieved {found.measure.title()} correlation", names, found.achieved))
    lines = [f"The copula is {copula}."] if copula else []
    if len(names) > _MOST_SHOWN:
        lines.append(f"The matrices show the first {_MOST_SHOWN} of {len(names):,} variables.")
    miss = largest_difference(found.achieved, found.target).size
    error = sse(found.achieved, found.target)
    verdict = _verdict(found, by_likelihood)
    lines.append(f"{verdict} Largest miss {miss:.1e}; SSE {error:.3e}; computed to {found.accuracy:.0e}.")
    return Summary(tables, lines)


def series_summary(
    variables: Variables,
    names: Sequence[str],
    found: Correlations,
    descriptions: Sequence[str] | None,
    seasons: Sequence[str],
) -> Summary:
    """`names` are the series'. With `seasons`, the variables and the correlations are given for each."""
    assert found.normal is not None
    several = len(names) > 1
    acfs = [acf if seasons else acf[None] for acf in (found.target, found.normal, found.achieved)]
    count, lags, size, _ = acfs[0].shape
    # The seasons change first, so that the table shows all of them at the first lags.
    distinct_entries = ((k, i, j, s) for k, i, j, s in np.ndindex(lags, size, size, count) if k or i > j)
    rows = []
    for k, i, j, s in islice(distinct_entries, _MOST_LAG_ROWS):
        pair = [names[i], names[j]] if several else []
        rows.append([*seasons[s : s + 1], *pair, str(k), *(f"{acf[s, k, i, j]:z.6f}" for acf in acfs)])
    labels = (["season"] if seasons else []) + (["later", "earlier"] if several else [])
    headings = [*labels, "lag", "target", "normal", "achieved"]
    table = TextTable.plain(f"{found.measure.title()} correlation", headings, rows, left=range(len(labels)))
    lines = []
    if next(distinct_entries, None):
        lines.append(f"The table shows the first rows; the lags run to {lags - 1:,}.")
    kind = "normal series" if seasons else "stationary normal series"
    verdict = f"Repaired: no {kind} met every lag." if found.repaired else "No repair was needed."
    miss = np.abs(found.achieved - found.target).max()
    lines.append(f"{verdict} Largest miss {miss:.1e}; computed to {found.accuracy:.0e}.")
    return Summary([_marginals_table(variables, descriptions), table], lines)
