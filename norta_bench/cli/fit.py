"""`fit`: a user's own problem."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..report.table import Table
from .models import FILE, Source, column_names, model_options
from .terminal import show, width

if TYPE_CHECKING:
    from ..model import Model

_MOST_SHOWN = 12
_MOST_LISTED = 200


def _moments(model: "Model", descriptions: list[str]) -> list[dict[str, Any]]:
    """The mean is left out with an infinite deviation: its table may not reach far enough."""
    return [
        {
            "name": name,
            "distribution": text,
            "mean": one.mean if finite else None,
            "deviation": one.deviation if finite else None,
        }
        for name, text, one in zip(column_names(model), descriptions, model._marginals, strict=True)
        for finite in [math.isfinite(one.deviation)]
    ]


def _moment_cells(row: dict[str, Any]) -> list[str]:
    if row["deviation"] is None:
        return ["-", "infinite"]
    # A mean that is zero but for rounding is shown as zero.
    return [
        f"{row['mean'] if abs(row['mean']) > 1e-10 * row['deviation'] else 0:.6g}",
        f"{row['deviation']:.6g}",
    ]


def _show_model(model: "Model", moments: list[dict[str, Any]]) -> None:
    from ..fitting import largest_miss

    rows = [[row["name"], row["distribution"], *_moment_cells(row)] for row in moments[:_MOST_LISTED]]
    headings = [("", heading) for heading in ("variable", "distribution", "mean", "deviation")]
    show(Table("Marginals", headings, rows, left=frozenset({0, 1})).terminal(width()))
    names = column_names(model)
    for title, matrix in (
        ("Sigma_Z", model.normal_corr),
        (f"Achieved {model.measure.title()} correlation", model.achieved_corr),
    ):
        body = [
            [name, *(f"{value:z.6f}" for value in row[:_MOST_SHOWN])]
            for name, row in zip(names[:_MOST_SHOWN], matrix, strict=False)
        ]
        show(
            Table(
                title, [("", name) for name in ["", *names[:_MOST_SHOWN]]], body, left=frozenset({0})
            ).terminal(width())
        )
    if len(names) > _MOST_SHOWN:
        show(f"The matrices show the first {_MOST_SHOWN} of {len(names):,} variables; --json has everything.")
    repair = (
        "Repaired: the pairwise Sigma_Z was no correlation matrix."
        if model.repaired
        else "No repair was needed."
    )
    show(
        f"{repair} Largest miss {largest_miss(model)[0]:.1e}; SSE {model.sse:.3e}; computed to {model.accuracy:.0e}."
    )


@click.command()
@model_options
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@click.option("--save", type=FILE, help="Save the model, for `sample` or `norta_bench.load`.")
def fit(as_json: bool, save: Path | None, **options: Any) -> None:
    """Find Sigma_Z for the problem in FILE, and show what it achieves."""
    source = Source(**options)
    source.check(save)
    model, descriptions = source.model(save)
    moments = _moments(model, descriptions)
    if save:
        model.save(save)
    source.draw(model)
    if not as_json:
        _show_model(model, moments)
        return
    facts = {
        name: getattr(model, name)
        for name in ("measure", "sse", "accuracy", "repaired", "converged", "status")
    }
    matrices = {name: getattr(model, name).tolist() for name in ("target", "normal_corr", "achieved_corr")}
    show(json.dumps({"names": column_names(model), "marginals": moments, **facts, **matrices}))
