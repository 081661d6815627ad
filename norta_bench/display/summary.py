"""A model's marginals and matrices as tables of text, for a terminal or a notebook."""

import html
import math
from collections.abc import Sequence
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..correlation.matrices import largest_difference
from ..marginals.columns import Column, Levels
from ..marginals.marginal import Marginal

if TYPE_CHECKING:
    from ..models.series import SeriesModel
    from ..models.vectors import Model

_MOST_SHOWN = 12
_MOST_LISTED = 200


class Part(NamedTuple):
    title: str
    headings: list[str]
    rows: list[list[str]]
    words: int  # the leading columns that are not numbers


def column_names(model: "Model | SeriesModel") -> list[str]:
    return (
        [f"x{k + 1}" for k in range(len(model._marginals))]
        if model.names is None
        else list(map(str, model.names))
    )


def describe(marginal: Marginal, column: Column) -> str:
    if not isinstance(column, Levels):
        return marginal.describe()
    count = len(column.values)
    if count == 1:
        return f"always {column.text(0):.40}"
    if count <= 4 and column.kind in ("category", "boolean"):
        return " < ".join(f"{column.text(k):.14}" for k in range(count))
    what = {"category": "labels", "time": "times"}.get(column.kind, "values")
    return f"{count:,} {what}, {column.text(0):.20} to {column.text(-1):.20}"


def moments(model: "Model | SeriesModel", descriptions: Sequence[str] | None = None) -> list[dict[str, Any]]:
    """The mean is left out with an infinite deviation: its table may not reach far enough."""
    texts = descriptions or list(map(describe, model._marginals, model._columns))
    return [
        {
            "name": name,
            "distribution": text,
            "mean": one.mean if finite else None,
            "deviation": one.deviation if finite else None,
        }
        for name, text, one in zip(column_names(model), texts, model._marginals, strict=True)
        for finite in [math.isfinite(one.deviation)]
    ]


def _moment_cells(row: dict[str, Any], column: Column) -> list[str]:
    if (
        isinstance(column, Levels)
        and column.kind != "boolean"
        and (column.kind != "number" or column.scores[0] != column.values[0])
    ):
        return ["-", "-"]  # those of its scores would mislead
    if row["deviation"] is None:
        return ["-", "infinite"]
    # A mean that is zero but for rounding is shown as zero.
    return [
        f"{row['mean'] if abs(row['mean']) > 1e-10 * row['deviation'] else 0:.6g}",
        f"{row['deviation']:.6g}",
    ]


def _marginals_part(model: "Model | SeriesModel", descriptions: Sequence[str] | None) -> Part:
    rows = [
        [row["name"], row["distribution"], *_moment_cells(row, column)]
        for row, column in zip(moments(model, descriptions)[:_MOST_LISTED], model._columns, strict=False)
    ]
    return Part("Marginals", ["variable", "distribution", "mean", "deviation"], rows, 2)


def series_summary(
    model: "SeriesModel", descriptions: Sequence[str] | None = None
) -> tuple[list[Part], list[str]]:
    names, correlations = column_names(model), (model._target, model._normal, model._achieved)
    every = ((k, i, j) for k, i, j in np.ndindex(model._target.shape) if k or i > j)
    entries = list(islice(every, 2 * _MOST_SHOWN + 1))
    pair = ["later", "earlier"] * (len(names) > 1)
    rows = [
        [*[names[i], names[j]][: len(pair)], str(k), *(f"{one[k, i, j]:z.6f}" for one in correlations)]
        for k, i, j in entries[: 2 * _MOST_SHOWN]
    ]
    lags = Part(
        f"{model.measure.title()} correlation",
        [*pair, "lag", "target", "normal", "achieved"],
        rows,
        len(pair),
    )
    lines = [f"The table shows the first rows; the lags run to {len(model._target) - 1:,}."] * (
        len(entries) > len(rows)
    )
    repair = (
        "Repaired: no stationary normal series met every lag." if model.repaired else "No repair was needed."
    )
    miss = np.abs(model._achieved - model._target).max()
    lines.append(f"{repair} Largest miss {miss:.1e}; computed to {model.accuracy:.0e}.")
    return [_marginals_part(model, descriptions), lags], lines


def summary(model: "Model", descriptions: Sequence[str] | None = None) -> tuple[list[Part], list[str]]:
    """Tables, and the lines under them."""
    names, parts = column_names(model), [_marginals_part(model, descriptions)]
    for title, matrix in (
        ("Sigma_Z", model.normal_corr),
        (f"Achieved {model.measure.title()} correlation", model.achieved_corr),
    ):
        body = [
            [name, *(f"{value:z.6f}" for value in row[:_MOST_SHOWN])]
            for name, row in zip(names[:_MOST_SHOWN], matrix, strict=False)
        ]
        parts.append(Part(title, ["", *names[:_MOST_SHOWN]], body, 1))
    lines = [f"The matrices show the first {_MOST_SHOWN} of {len(names):,} variables."] * (
        len(names) > _MOST_SHOWN
    )
    repair = (
        "Repaired: the pairwise Sigma_Z was no correlation matrix."
        if model.repaired
        else "No repair was needed."
    )
    miss = largest_difference(model.achieved_corr, model.target)[0]
    return parts, [
        *lines,
        f"{repair} Largest miss {miss:.1e}; SSE {model.sse:.3e}; computed to {model.accuracy:.0e}.",
    ]


def as_html(parts: list[Part], lines: list[str]) -> str:
    def row(tag: str, cells: list[str], words: int) -> str:
        sides = ("left" if k < words else "right" for k in range(len(cells)))
        return "".join(
            f'<{tag} style="text-align: {side}; padding: 2px 8px">{html.escape(cell)}</{tag}>'
            for side, cell in zip(sides, cells, strict=True)
        )

    tables = (
        f"<h4>{html.escape(title)}</h4><table><thead><tr>{row('th', headings, words)}</tr></thead><tbody>"
        + "".join(f"<tr>{row('td', cells, words)}</tr>" for cells in rows)
        + "</tbody></table>"
        for title, headings, rows, words in parts
    )
    return f"<div>{''.join(tables)}{''.join(f'<p>{html.escape(line)}</p>' for line in lines)}</div>"
